/* The file devices.json in the state folder. device_notes.h has its text. */
#ifndef DAEMON_STATE_NOTES_FILE_H
#define DAEMON_STATE_NOTES_FILE_H

#include "config/config.h"
#include "daemon/state/saver.h"
#include "daemon/state/state_dir.h"
#include "valve/image.h"

/*
 * Reads the file into the image, before the bus thread starts, and then keeps the file as the image
 * is. NULL if the system has no room.
 */
struct saver *notes_file_start(struct state_dir *dir, const struct config *config,
                               struct image *image);

#endif
