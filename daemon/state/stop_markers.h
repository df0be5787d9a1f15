/* All-stop over a restart: an empty file in the state folder for each way that holds it. */
#ifndef DAEMON_STATE_STOP_MARKERS_H
#define DAEMON_STATE_STOP_MARKERS_H

#include "daemon/state/state_dir.h"
#include "valve/image/image.h"

/*
 * Puts the all-stop that the folder has into the image, and then keeps the folder as the image is.
 * A folder that cannot be read counts as a stop by valvectl. NULL if the system has no room.
 */
struct saver *stop_markers_start(struct state_dir *dir, struct image *image, bool has_modbus);

#endif
