/* All valves of the gateway, and what concerns them all. Bus thread only, and no system calls. */
#ifndef VALVE_VALVE_SET_H
#define VALVE_VALVE_SET_H

#include "valve/image/image.h"
#include "valve/valve.h"

struct valve_set;

/* `all_stop` has the SOURCE_BITs of the sources that held it when the daemon last ran. */
struct valve_set *valve_set_create(struct image *image, unsigned all_stop, int64_t now_us);
void valve_set_destroy(struct valve_set *set);

struct valve *valve_set_at(struct valve_set *set, size_t index);

/* Notices that the gateway has stalled. Call it before any driver learns of a new time. */
void valve_set_note_time(struct valve_set *set, int64_t now_us);

/* Applies the requests that wait in the image, and then all that is due. */
void valve_set_advance(struct valve_set *set, int64_t now_us);

/* When valve_set_advance must be called at the latest. It is 20 ms away at most. */
int64_t valve_set_deadline(const struct valve_set *set);

/* The daemon is about to exit: every valve goes safe, and none starts again. */
void valve_set_close(struct valve_set *set, int64_t now_us);

#endif
