#include "daemon/recorder/reel.h"

#include "base/clock.h"

#include <stdlib.h>
#include <string.h>

#define STRIP_CELLS 256U

/* It ends early if the bus pauses for longer than a cell can tell. */
struct strip {
    struct strip *newer;
    uint64_t first_place;
    int64_t first_us;
    size_t count;
    struct cell cells[STRIP_CELLS];
};

struct reel {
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

struct reel *reel_create(size_t capacity, int64_t span_us)
{
    struct reel *reel = calloc(1, sizeof *reel);
    if (reel != NULL) {
        /* One for the rounding, and one for the newest, which may be all but empty. */
        reel->most_strips = capacity / STRIP_CELLS + 2;
        reel->span_us = span_us;
    }
    return reel;
}

static struct strip *take_oldest(struct reel *reel)
{
    struct strip *strip = reel->oldest;
    reel->oldest = strip->newer;
    reel->strip_count--;
    return strip;
}

void reel_destroy(struct reel *reel)
{
    while (reel != NULL && reel->oldest != NULL) {
        free(take_oldest(reel));
    }
    free(reel);
}

static bool can_spare_oldest(const struct reel *reel, int64_t now_us)
{
    if (reel->oldest == reel->newest) {
        return false;
    }
    const struct strip *second = reel->oldest->newer;
    return reel->strip_count >= reel->most_strips ||
           (reel->end - second->first_place >= REEL_LEAST_FRAMES &&
            now_us - second->first_us > reel->span_us);
}

static bool begin_strip(struct reel *reel, int64_t at_us)
{
    struct strip *strip = can_spare_oldest(reel, at_us) ? take_oldest(reel) : malloc(sizeof *strip);
    if (strip == NULL) {
        return false;
    }
    strip->newer = NULL;
    strip->first_place = reel->end;
    strip->first_us = at_us;
    strip->count = 0;
    *(reel->newest != NULL ? &reel->newest->newer : &reel->oldest) = strip;
    reel->newest = strip;
    reel->strip_count++;
    return true;
}

bool reel_add(struct reel *reel, struct cell cell, int64_t at_us)
{
    const struct strip *last = reel->newest;
    bool fits =
        last != NULL && last->count < STRIP_CELLS && at_us - last->first_us <= CELL_MAX_AFTER_US;
    if (!fits && !begin_strip(reel, at_us)) {
        return false;
    }
    struct strip *strip = reel->newest;
    cell.after_us = (uint32_t)later(at_us - strip->first_us, 0) & CELL_MAX_AFTER_US;
    strip->cells[strip->count++] = cell;
    reel->end++;
    return true;
}

static int64_t time_in(const struct strip *strip, size_t i)
{
    return strip->first_us + strip->cells[i].after_us;
}

uint64_t reel_place_at(const struct reel *reel, int64_t at_us)
{
    for (const struct strip *strip = reel->oldest; strip != NULL; strip = strip->newer) {
        if (time_in(strip, strip->count - 1) >= at_us) {
            size_t i = 0;
            while (time_in(strip, i) < at_us) {
                i++;
            }
            return strip->first_place + i;
        }
    }
    return reel->end;
}

size_t reel_read(const struct reel *reel, uint64_t *place, struct passage *passages, size_t max)
{
    if (reel->oldest != NULL && *place < reel->oldest->first_place) {
        *place = reel->oldest->first_place;
    }
    size_t count = 0;
    for (const struct strip *strip = reel->oldest; strip != NULL && count < max;
         strip = strip->newer) {
        for (; count < max && *place - strip->first_place < strip->count; (*place)++) {
            size_t i = (size_t)(*place - strip->first_place);
            const struct cell *cell = &strip->cells[i];
            passages[count++] =
                (struct passage){time_in(strip, i), cell_frame(cell), cell->was_sent};
        }
    }
    return count;
}
