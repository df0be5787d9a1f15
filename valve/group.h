/* All valves of the gateway, and what concerns them all. Bus thread only, and no system calls. */
#ifndef VALVE_GROUP_H
#define VALVE_GROUP_H

#include "valve/image.h"
#include "valve/valve.h"

struct valve_group;

/* `all_stop` has the WAY_BITs of those that held it when the daemon last ran. */
struct valve_group *valve_group_create(struct image *image, unsigned all_stop, int64_t now_us);
void valve_group_destroy(struct valve_group *group);

struct valve *valve_group_at(struct valve_group *group, size_t index);

/* Notices that the gateway has stalled. Call it before any driver learns of a new time. */
void valve_group_note_time(struct valve_group *group, int64_t now_us);

/* Applies the requests that wait in the image, and then all that is due. */
void valve_group_advance(struct valve_group *group, int64_t now_us);

/* When valve_group_advance must be called at the latest. It is 20 ms away at most. */
int64_t valve_group_deadline(const struct valve_group *group);

/* The daemon is about to exit: every valve goes safe, and none starts again. */
void valve_group_close(struct valve_group *group, int64_t now_us);

#endif
