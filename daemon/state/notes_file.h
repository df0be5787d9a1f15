/* The file devices.json in the state folder. device_notes.h has its text. */
#ifndef DAEMON_STATE_NOTES_FILE_H
#define DAEMON_STATE_NOTES_FILE_H

#include "config/config.h"
#include "daemon/state/state_dir.h"
#include "valve/image/image.h"

struct notes_file;

/* Reads the file into the image, before the plant is created. Returns NULL when out of memory. */
struct notes_file *notes_file_open(struct state_dir *dir, const struct config *config,
                                   struct image *image);

/* Both take a struct notes_file, and are for saver_start. The first writes the image's memories. */
save_function notes_file_save;
void notes_file_close(void *context);

#endif
