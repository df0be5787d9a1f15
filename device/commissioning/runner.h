/*
 * Runs a bus's procedures (valve/procedure.h), one at a time. A procedure's frames take a part of
 * the room that the drivers' frames leave. It is passive, like the fieldbus. Bus thread only.
 */
#ifndef DEVICE_COMMISSIONING_RUNNER_H
#define DEVICE_COMMISSIONING_RUNNER_H

#include "device/fieldbus.h"
#include "valve/image/image.h"

/* Sets a link's bit rate. Neither call blocks, or calls the runner back. */
struct bitrate_ops {
    void *context;
    bool (*can_set)(void *context, uint32_t bitrate);
    /* The link goes down, takes no further frame at the old rate, and comes up at the new one. */
    void (*set)(void *context, uint32_t bitrate);
};

struct runner;

/* NULL when out of memory. Until it is given bitrate_ops, the bit rate is fixed. */
struct runner *runner_create(struct image *image, size_t bus, struct fieldbus *fieldbus,
                             struct valve_set *valves);
void runner_destroy(struct runner *runner);
void runner_set_bitrate_ops(struct runner *runner, struct bitrate_ops bitrate_ops);

/* Starts a procedure that has been ordered, and runs the steps that are due. */
void runner_advance(struct runner *runner, int64_t now_us);
void runner_link_changed(struct runner *runner, bool is_up, int64_t now_us);

/* From now on, a procedure is cancelled unless it has changed something already. */
void runner_close(struct runner *runner);

bool runner_is_running(const struct runner *runner);

/* True while a procedure is at another bit rate. The drivers then get no frame and no link event.
 */
bool runner_is_exclusive(const struct runner *runner);

/* Only while a procedure runs. runner_receive is true if the drivers must not get the frame. */
bool runner_receive(struct runner *runner, const struct frame *frame, int64_t now_us);
bool runner_next_frame(struct runner *runner, struct frame *frame, int64_t now_us);
int64_t runner_next_frame_us(const struct runner *runner);
int64_t runner_deadline(const struct runner *runner);

#endif
