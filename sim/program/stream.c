/* Queues and writes the bytes for a non-blocking descriptor. */
#include "sim/program/stream.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

bool stream_queue(struct stream *stream, const void *bytes, size_t length, size_t limit)
{
    size_t needed = stream->length + length;
    if (needed > limit) {
        return false;
    }
    if (needed > stream->capacity) {
        char *grown = realloc(stream->bytes, 2 * needed);
        if (grown == NULL) {
            return false;
        }
        stream->bytes = grown;
        stream->capacity = 2 * needed;
    }
    if (length > 0) {
        memcpy(stream->bytes + stream->length, bytes, length);
    }
    stream->length = needed;
    return true;
}

void stream_skip(struct stream *stream, size_t length)
{
    if (length > 0) {
        stream->length -= length;
        memmove(stream->bytes, stream->bytes + length, stream->length);
    }
}

void stream_flush(struct stream *stream)
{
    if (stream->length == 0) {
        return;
    }
    ssize_t written = write(stream->fd, stream->bytes, stream->length);
    if (written >= 0) {
        stream_skip(stream, (size_t)written);
    } else if (errno != EAGAIN) {
        stream->length = 0;
    }
}

void stream_watch(struct stream *stream, struct waiter *waiter)
{
    waiter_add(waiter, stream->fd, stream->length > 0 ? POLLIN | POLLOUT : POLLIN,
               &stream->readable);
}

void stream_close(struct stream *stream)
{
    if (stream->fd >= 0) {
        close(stream->fd);
    }
    free(stream->bytes);
    *stream = (struct stream){.fd = -1};
}
