/* A long answer, printed part by part as the client takes it, so that it needs little memory. */
#ifndef BRIDGE_HTTP_STREAM_H
#define BRIDGE_HTTP_STREAM_H

#include <microhttpd.h>
#include <stdio.h>

enum stream_step {
    STREAM_MORE,
    STREAM_END,
    STREAM_FAILED, /* the client sees a broken download, and not a short one */
};

/* Prints one part, which may be empty. They count from 0. */
typedef enum stream_step stream_printer(void *context, size_t part, FILE *out);

/* Copies `context`, and prints the first part at once. NULL if that fails. */
struct MHD_Response *stream_open(stream_printer *print, const void *context, size_t context_size);

#endif
