/* Stores frames in a list of chunks, and reuses the oldest chunk. */
#include "daemon/recorder/frame_buffer.h"

#include "base/clock.h"

#include <stdlib.h>
#include <string.h>

#define CHUNK_FRAMES 256U

/* A chunk ends early if the bus pauses for longer than `after_us` can hold. */
struct chunk {
    struct chunk *newer;
    uint64_t first_position;
    int64_t first_us;
    size_t count;
    struct packed_frame frames[CHUNK_FRAMES];
};

struct frame_buffer {
    size_t most_chunks;
    int64_t span_us;
    size_t chunk_count;
    uint64_t end;
    struct chunk *oldest;
    struct chunk *newest;
};

struct packed_frame pack_frame(const struct frame *frame, bool was_sent)
{
    struct packed_frame packed = {
        .id = frame->id & FRAME_MAX_EXTENDED_ID,
        .extended = frame->extended,
        .remote = frame->remote,
        .was_sent = was_sent,
        .length = (uint32_t)earlier(frame->length, FRAME_MAX_LENGTH) & 0xFU,
    };
    memcpy(packed.data, frame->data, sizeof packed.data);
    return packed;
}

struct frame unpack_frame(const struct packed_frame *packed)
{
    struct frame frame = {packed->id, packed->extended, packed->remote, .length = packed->length};
    memcpy(frame.data, packed->data, sizeof frame.data);
    return frame;
}

struct frame_buffer *frame_buffer_create(size_t capacity, int64_t span_us)
{
    struct frame_buffer *buffer = calloc(1, sizeof *buffer);
    if (buffer != NULL) {
        /* One more for the rounding, and one for the newest chunk, which may be almost empty. */
        buffer->most_chunks = capacity / CHUNK_FRAMES + 2;
        buffer->span_us = span_us;
    }
    return buffer;
}

static struct chunk *take_oldest(struct frame_buffer *buffer)
{
    struct chunk *chunk = buffer->oldest;
    buffer->oldest = chunk->newer;
    buffer->chunk_count--;
    return chunk;
}

void frame_buffer_destroy(struct frame_buffer *buffer)
{
    while (buffer != NULL && buffer->oldest != NULL) {
        free(take_oldest(buffer));
    }
    free(buffer);
}

static bool can_spare_oldest(const struct frame_buffer *buffer, int64_t now_us)
{
    if (buffer->oldest == buffer->newest) {
        return false;
    }
    const struct chunk *second = buffer->oldest->newer;
    return buffer->chunk_count >= buffer->most_chunks ||
           (buffer->end - second->first_position >= FRAME_BUFFER_LEAST_FRAMES &&
            now_us - second->first_us > buffer->span_us);
}

static bool begin_chunk(struct frame_buffer *buffer, int64_t at_us)
{
    struct chunk *chunk =
        can_spare_oldest(buffer, at_us) ? take_oldest(buffer) : malloc(sizeof *chunk);
    if (chunk == NULL) {
        return false;
    }
    chunk->newer = NULL;
    chunk->first_position = buffer->end;
    chunk->first_us = at_us;
    chunk->count = 0;
    *(buffer->newest != NULL ? &buffer->newest->newer : &buffer->oldest) = chunk;
    buffer->newest = chunk;
    buffer->chunk_count++;
    return true;
}

bool frame_buffer_add(struct frame_buffer *buffer, struct packed_frame packed, int64_t at_us)
{
    const struct chunk *last = buffer->newest;
    bool fits =
        last != NULL && last->count < CHUNK_FRAMES && at_us - last->first_us <= PACKED_MAX_AFTER_US;
    if (!fits && !begin_chunk(buffer, at_us)) {
        return false;
    }
    struct chunk *chunk = buffer->newest;
    packed.after_us = (uint32_t)later(at_us - chunk->first_us, 0) & PACKED_MAX_AFTER_US;
    chunk->frames[chunk->count++] = packed;
    buffer->end++;
    return true;
}

static int64_t time_in(const struct chunk *chunk, size_t i)
{
    return chunk->first_us + chunk->frames[i].after_us;
}

uint64_t frame_buffer_position_at(const struct frame_buffer *buffer, int64_t at_us)
{
    for (const struct chunk *chunk = buffer->oldest; chunk != NULL; chunk = chunk->newer) {
        if (time_in(chunk, chunk->count - 1) >= at_us) {
            size_t i = 0;
            while (time_in(chunk, i) < at_us) {
                i++;
            }
            return chunk->first_position + i;
        }
    }
    return buffer->end;
}

size_t frame_buffer_read(const struct frame_buffer *buffer, uint64_t *position,
                         struct captured_frame *captured, size_t max)
{
    if (buffer->oldest != NULL && *position < buffer->oldest->first_position) {
        *position = buffer->oldest->first_position;
    }
    size_t count = 0;
    for (const struct chunk *chunk = buffer->oldest; chunk != NULL && count < max;
         chunk = chunk->newer) {
        for (; count < max && *position - chunk->first_position < chunk->count; (*position)++) {
            size_t i = (size_t)(*position - chunk->first_position);
            const struct packed_frame *packed = &chunk->frames[i];
            captured[count++] =
                (struct captured_frame){time_in(chunk, i), unpack_frame(packed), packed->was_sent};
        }
    }
    return count;
}
