/* The files in page/, which embed.cmake puts into the program. */
#ifndef BRIDGE_HTTP_ASSETS_H
#define BRIDGE_HTTP_ASSETS_H

#include <stddef.h>

struct asset {
    const char *path;
    const char *type;
    const unsigned char *bytes;
    size_t size;
};

/* Ends with one that has no path. */
extern const struct asset assets[];

#endif
