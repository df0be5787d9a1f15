/* Writes a file so that its name always has the whole old file, or the whole new one. */
#ifndef CLI_TERMINAL_SAVING_H
#define CLI_TERMINAL_SAVING_H

#include <stdbool.h>
#include <stddef.h>

/* True once the file and its name are on the disk. False with errno set. */
bool save_file(const char *path, const char *bytes, size_t size, bool may_replace);

#endif
