/*
 * The frames of a capture, at 16 bytes each. The buffer grows with the traffic. It drops a frame
 * that is older than the span if it has many, or when it is full. For one thread at a time.
 */
#ifndef DAEMON_RECORDER_FRAME_BUFFER_H
#define DAEMON_RECORDER_FRAME_BUFFER_H

#include "daemon/recorder/capture.h"

/* This many are kept however old they are, so on a quiet bus a reader may be far behind. */
#define FRAME_BUFFER_LEAST_FRAMES 16384U

#define PACKED_MAX_AFTER_US ((1 << 28) - 1)

/* A captured frame. Its time counts from a base time that its container holds. */
struct packed_frame {
    uint32_t id : 29;
    uint32_t extended : 1;
    uint32_t remote : 1;
    uint32_t was_sent : 1;
    uint32_t length : 4;
    uint32_t after_us : 28;
    uint8_t data[FRAME_MAX_LENGTH];
};

struct packed_frame pack_frame(const struct frame *frame, bool was_sent);
struct frame unpack_frame(const struct packed_frame *packed);

struct frame_buffer;

/* Returns NULL when out of memory. */
struct frame_buffer *frame_buffer_create(size_t capacity, int64_t span_us);

/* Accepts NULL. */
void frame_buffer_destroy(struct frame_buffer *buffer);

/* Times never run backwards. Returns false when out of memory. */
bool frame_buffer_add(struct frame_buffer *buffer, struct packed_frame packed, int64_t at_us);

/* As capture_position_at and capture_read. */
uint64_t frame_buffer_position_at(const struct frame_buffer *buffer, int64_t at_us);
size_t frame_buffer_read(const struct frame_buffer *buffer, uint64_t *position,
                         struct captured_frame *captured, size_t max);

#endif
