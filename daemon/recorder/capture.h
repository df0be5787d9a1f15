/* The last seconds of one CAN bus, in memory. The bus thread adds to it, and any other may read. */
#ifndef DAEMON_RECORDER_CAPTURE_H
#define DAEMON_RECORDER_CAPTURE_H

#include "can/frame.h"
#include "device/listen/sdo_values.h"
#include "valve/spec.h"

/* It holds this much of a bus that is full of short frames, and more of a quiet one. */
#define CAPTURE_SECONDS 7

struct captured_frame {
    int64_t at_us;
    struct frame frame;
    bool was_sent; /* by this gateway */
};

struct capture;

/* Returns NULL when out of memory. */
struct capture *capture_create(const struct plant_spec *plant, size_t bus);
void capture_destroy(struct capture *capture);

/* For the bus thread. It neither waits nor makes a system call. `capture` may be NULL. */
void capture_add(struct capture *capture, const struct frame *frame, bool was_sent, int64_t now_us);

/*
 * Moves the added frames into the buffer, as each call below does. Call it several times a second.
 */
void capture_collect(struct capture *capture);

/* Frames have positions, which count up. Returns that of the first frame at or after `at_us`. */
uint64_t capture_position_at(struct capture *capture, int64_t at_us);

/* Copies up to `max` frames, and moves `position` past them and past any that were dropped. */
size_t capture_read(struct capture *capture, uint64_t *position, struct captured_frame *captured,
                    size_t max);

/* How many frames were lost because they were not collected in time. */
uint32_t capture_missed(const struct capture *capture);

/* What has been overheard about a CANopen node since the start. */
void capture_notes(struct capture *capture, uint8_t address, struct sdo_values *notes);

/* The wall clock minus the monotonic clock. */
int64_t capture_wall_offset_us(void);

#endif
