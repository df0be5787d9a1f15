/*
 * A tape's frames, at 16 bytes each. It grows with the traffic, and lets a frame go once it is
 * older than the span and there are many, or at its capacity. One thread at a time may use it.
 */
#ifndef DAEMON_RECORDER_FRAME_BUFFER_H
#define DAEMON_RECORDER_FRAME_BUFFER_H

#include "daemon/recorder/capture.h"

/* However old, so many are kept: a quiet bus can afford a reader that is far behind. */
#define FRAME_BUFFER_LEAST_FRAMES 16384U

#define CELL_MAX_AFTER_US ((1 << 28) - 1)

/* A passage, with its time counted from an instant that its keeper knows. */
struct cell {
    uint32_t id : 29;
    uint32_t extended : 1;
    uint32_t remote : 1;
    uint32_t was_sent : 1;
    uint32_t length : 4;
    uint32_t after_us : 28;
    uint8_t data[FRAME_MAX_LENGTH];
};

struct cell cell_of(const struct frame *frame, bool was_sent);
struct frame cell_frame(const struct cell *cell);

struct frame_buffer;

/* NULL when out of memory. */
struct frame_buffer *frame_buffer_create(size_t capacity, int64_t span_us);

/* Takes NULL. */
void frame_buffer_destroy(struct frame_buffer *frame_buffer);

/* Times never run backwards. False when out of memory. */
bool frame_buffer_add(struct frame_buffer *frame_buffer, struct cell cell, int64_t at_us);

/* As capture_place_at and capture_read. */
uint64_t frame_buffer_place_at(const struct frame_buffer *frame_buffer, int64_t at_us);
size_t frame_buffer_read(const struct frame_buffer *frame_buffer, uint64_t *place,
                         struct captured_frame *captured, size_t max);

#endif
