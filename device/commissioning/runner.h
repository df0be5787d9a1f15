/*
 * Runs a bus's procedures (valve/procedure.h), one at a time. It stands between the link and the
 * fieldbus: the drivers' frames go first, and a procedure's take a part of what room is left. It is
 * passive, like the fieldbus. Bus thread only.
 */
#ifndef DEVICE_COMMISSIONING_RUNNER_H
#define DEVICE_COMMISSIONING_RUNNER_H

#include "device/fieldbus.h"
#include "valve/image/image.h"

/* The way to a link's bit rate. Neither call blocks, or calls the runner back. */
struct bitrate_ops {
    void *context;
    bool (*can_set)(void *context, uint32_t bitrate);
    /* The link goes down, takes no further frame at the old rate, and comes up at the new one. */
    void (*set)(void *context, uint32_t bitrate);
};

struct runner;

/* NULL when out of memory. Until it is given a tuner, the bit rate is fixed. */
struct runner *runner_create(struct image *image, size_t bus, struct fieldbus *fieldbus,
                             struct valve_set *valves);
void runner_destroy(struct runner *runner);
void runner_set_bitrate_ops(struct runner *runner, struct bitrate_ops bitrate_ops);

/* Each of these takes the place of the fieldbus's call of the same name. */
void runner_link_up(struct runner *runner, int64_t now_us);
void runner_link_down(struct runner *runner, const char *why, int64_t now_us);
void runner_advance(struct runner *runner, int64_t now_us);
void runner_receive(struct runner *runner, const struct frame *frame, int64_t now_us);
bool runner_next_frame(struct runner *runner, struct frame *frame, int64_t now_us);
int64_t runner_deadline(const struct runner *runner);
int64_t runner_next_frame_us(const struct runner *runner);
void runner_close(struct runner *runner, int64_t now_us);
bool runner_is_closed(const struct runner *runner);

#endif
