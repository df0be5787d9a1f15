/* A non-blocking descriptor, and the bytes that wait to be written to it. */
#ifndef SIM_PROGRAM_STREAM_H
#define SIM_PROGRAM_STREAM_H

#include "sim/program/waiter.h"

/* An empty stream is all zeros except for `fd`. */
struct stream {
    int fd;
    bool readable;
    char *bytes;
    size_t length;
    size_t capacity;
};

/* False, and nothing is added, if more than `limit` bytes would then wait. */
bool stream_queue(struct stream *stream, const void *bytes, size_t length, size_t limit);

/* Forgets the first bytes that wait. */
void stream_skip(struct stream *stream, size_t length);

/* Writes what there is room for. If the far end has gone, the bytes are dropped. */
void stream_flush(struct stream *stream);

void stream_watch(struct stream *stream, struct waiter *waiter);

/* Leaves `fd` at -1, and may be called again. */
void stream_close(struct stream *stream);

#endif
