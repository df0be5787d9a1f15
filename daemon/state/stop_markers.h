/*
 * Keeps all-stop over a restart: an empty file in the state folder for each source that holds it.
 */
#ifndef DAEMON_STATE_STOP_MARKERS_H
#define DAEMON_STATE_STOP_MARKERS_H

#include "daemon/state/state_dir.h"
#include "valve/image/image.h"

/*
 * Copies the folder's all-stop into the image, and from then on the image's into the folder. A
 * folder that cannot be read counts as a stop by valvectl. Returns NULL when out of memory.
 */
struct saver *stop_markers_start(struct state_dir *dir, struct image *image, bool has_modbus);

#endif
