/*
 * All valves and all buses together: everything that the bus thread does, except its system calls.
 * The bus loop runs it in real time, and the scenario tests in virtual time.
 */
#ifndef DAEMON_PLANT_H
#define DAEMON_PLANT_H

#include "can/frame.h"
#include "can/link/link.h"
#include "device/commissioning/runner.h"
#include "valve/image/image.h"

#include <stdbool.h>
#include <stdint.h>

struct plant;

/* `all_stop` has the SOURCE_BIT of each source that still holds it. NULL when out of memory. */
struct plant *plant_create(struct image *image, unsigned all_stop, int64_t now_us);
void plant_destroy(struct plant *plant);

/* Applies the requests that wait, and does all that is due. */
void plant_advance(struct plant *plant, int64_t now_us);
int64_t plant_deadline(const struct plant *plant);

/* `index` is that of a bus. */
void plant_link_changed(struct plant *plant, size_t index, enum link_state state, int64_t now_us);
void plant_set_bitrate_ops(struct plant *plant, size_t index, struct bitrate_ops bitrate_ops);
void plant_link_counted(struct plant *plant, size_t index, struct link_counters counters);
void plant_receive(struct plant *plant, size_t index, const struct frame *frame, int64_t now_us);
bool plant_next_frame(struct plant *plant, size_t index, struct frame *frame, int64_t now_us);

/* PROFIBUS has bytes in place of frames. `out` has room for the longest telegram. */
void plant_receive_bytes(struct plant *plant, size_t index, const uint8_t *bytes, size_t size,
                         int64_t now_us);
size_t plant_next_bytes(struct plant *plant, size_t index, uint8_t *out, int64_t now_us);

/* When plant_next_frame will have a frame that it has just held back, or NEVER. */
int64_t plant_next_frame_us(const struct plant *plant, size_t index);

/* Makes every valve safe. The plant is closed once each has been given its safe command. */
void plant_close(struct plant *plant, int64_t now_us);
bool plant_is_closed(const struct plant *plant);

/* The last call before the exit: logs the valves that have not shown their safe state. */
void plant_name_unconfirmed(const struct plant *plant, int64_t now_us);

#endif
