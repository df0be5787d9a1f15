/* Stores frames in a list of chunks, and reuses the oldest chunk. */
#include "daemon/recorder/frame_buffer.h"

#include "base/clock.h"

#include <stdlib.h>
#include <string.h>

#define STRIP_CELLS 256U

/* A chunk ends early if the bus pauses for longer than `after_us` can hold. */
struct strip {
    struct strip *newer;
    uint64_t first_place;
    int64_t first_us;
    size_t count;
    struct cell cells[STRIP_CELLS];
};

struct frame_buffer {
    size_t most_strips;
    int64_t span_us;
    size_t strip_count;
    uint64_t end;
    struct strip *oldest;
    struct strip *newest;
};

struct cell cell_of(const struct frame *frame, bool was_sent)
{
    struct cell cell = {
        .id = frame->id & FRAME_MAX_EXTENDED_ID,
        .extended = frame->extended,
        .remote = frame->remote,
        .was_sent = was_sent,
        .length = (uint32_t)earlier(frame->length, FRAME_MAX_LENGTH) & 0xFU,
    };
    memcpy(cell.data, frame->data, sizeof cell.data);
    return cell;
}

struct frame cell_frame(const struct cell *cell)
{
    struct frame frame = {cell->id, cell->extended, cell->remote, .length = cell->length};
    memcpy(frame.data, cell->data, sizeof frame.data);
    return frame;
}

struct frame_buffer *frame_buffer_create(size_t capacity, int64_t span_us)
{
    struct frame_buffer *frame_buffer = calloc(1, sizeof *frame_buffer);
    if (frame_buffer != NULL) {
        /* One more for the rounding, and one for the newest chunk, which may be almost empty. */
        frame_buffer->most_strips = capacity / STRIP_CELLS + 2;
        frame_buffer->span_us = span_us;
    }
    return frame_buffer;
}

static struct strip *take_oldest(struct frame_buffer *frame_buffer)
{
    struct strip *strip = frame_buffer->oldest;
    frame_buffer->oldest = strip->newer;
    frame_buffer->strip_count--;
    return strip;
}

void frame_buffer_destroy(struct frame_buffer *frame_buffer)
{
    while (frame_buffer != NULL && frame_buffer->oldest != NULL) {
        free(take_oldest(frame_buffer));
    }
    free(frame_buffer);
}

static bool can_spare_oldest(const struct frame_buffer *frame_buffer, int64_t now_us)
{
    if (frame_buffer->oldest == frame_buffer->newest) {
        return false;
    }
    const struct strip *second = frame_buffer->oldest->newer;
    return frame_buffer->strip_count >= frame_buffer->most_strips ||
           (frame_buffer->end - second->first_place >= FRAME_BUFFER_LEAST_FRAMES &&
            now_us - second->first_us > frame_buffer->span_us);
}

static bool begin_strip(struct frame_buffer *frame_buffer, int64_t at_us)
{
    struct strip *strip =
        can_spare_oldest(frame_buffer, at_us) ? take_oldest(frame_buffer) : malloc(sizeof *strip);
    if (strip == NULL) {
        return false;
    }
    strip->newer = NULL;
    strip->first_place = frame_buffer->end;
    strip->first_us = at_us;
    strip->count = 0;
    *(frame_buffer->newest != NULL ? &frame_buffer->newest->newer : &frame_buffer->oldest) = strip;
    frame_buffer->newest = strip;
    frame_buffer->strip_count++;
    return true;
}

bool frame_buffer_add(struct frame_buffer *frame_buffer, struct cell cell, int64_t at_us)
{
    const struct strip *last = frame_buffer->newest;
    bool fits =
        last != NULL && last->count < STRIP_CELLS && at_us - last->first_us <= CELL_MAX_AFTER_US;
    if (!fits && !begin_strip(frame_buffer, at_us)) {
        return false;
    }
    struct strip *strip = frame_buffer->newest;
    cell.after_us = (uint32_t)later(at_us - strip->first_us, 0) & CELL_MAX_AFTER_US;
    strip->cells[strip->count++] = cell;
    frame_buffer->end++;
    return true;
}

static int64_t time_in(const struct strip *strip, size_t i)
{
    return strip->first_us + strip->cells[i].after_us;
}

uint64_t frame_buffer_place_at(const struct frame_buffer *frame_buffer, int64_t at_us)
{
    for (const struct strip *strip = frame_buffer->oldest; strip != NULL; strip = strip->newer) {
        if (time_in(strip, strip->count - 1) >= at_us) {
            size_t i = 0;
            while (time_in(strip, i) < at_us) {
                i++;
            }
            return strip->first_place + i;
        }
    }
    return frame_buffer->end;
}

size_t frame_buffer_read(const struct frame_buffer *frame_buffer, uint64_t *place,
                         struct captured_frame *captured, size_t max)
{
    if (frame_buffer->oldest != NULL && *place < frame_buffer->oldest->first_place) {
        *place = frame_buffer->oldest->first_place;
    }
    size_t count = 0;
    for (const struct strip *strip = frame_buffer->oldest; strip != NULL && count < max;
         strip = strip->newer) {
        for (; count < max && *place - strip->first_place < strip->count; (*place)++) {
            size_t i = (size_t)(*place - strip->first_place);
            const struct cell *cell = &strip->cells[i];
            captured[count++] =
                (struct captured_frame){time_in(strip, i), cell_frame(cell), cell->was_sent};
        }
    }
    return count;
}
