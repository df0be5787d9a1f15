/* Creates folders. */
#ifndef BASE_PATH_H
#define BASE_PATH_H

#include <stdbool.h>

/* Creates the folder and those above it, like `mkdir -p`. False with errno set. */
bool path_make_folders(const char *path);

#endif
