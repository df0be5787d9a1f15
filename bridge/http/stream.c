#include "bridge/http/stream.h"

#include "bridge/http/exchange.h"

#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#define BLOCK_BYTES ((size_t)16 * 1024)

struct stream {
    stream_printer *print;
    size_t next_part;
    enum stream_step step;
    struct strbuf part;
    size_t sent; /* of the part */
    max_align_t context[];
};

static void print_next(struct stream *stream)
{
    free(stream->part.text);
    stream->sent = 0;
    stream->step = STREAM_FAILED;
    if (strbuf_open(&stream->part)) {
        enum stream_step step =
            stream->print(stream->context, stream->next_part++, stream->part.out);
        stream->step = strbuf_close(&stream->part) ? step : STREAM_FAILED;
    }
}

/* An empty part gives 0 bytes. The library then asks again, after serving the other clients. */
static ssize_t read_stream(void *context, uint64_t position, char *buffer, size_t room)
{
    (void)position;
    struct stream *stream = context;
    if (stream->sent == stream->part.size && stream->step == STREAM_END) {
        return MHD_CONTENT_READER_END_OF_STREAM;
    }
    if (stream->sent == stream->part.size && stream->step == STREAM_MORE) {
        print_next(stream);
    }
    if (stream->step == STREAM_FAILED) {
        return MHD_CONTENT_READER_END_WITH_ERROR;
    }
    size_t left = stream->part.size - stream->sent;
    size_t size = left < room ? left : room;
    memcpy(buffer, stream->part.text + stream->sent, size);
    stream->sent += size;
    return (ssize_t)size;
}

static void destroy(void *context)
{
    struct stream *stream = context;
    free(stream->part.text);
    free(stream);
}

struct MHD_Response *stream_open(stream_printer *print, const void *context, size_t context_size)
{
    struct stream *stream = calloc(1, sizeof *stream + context_size);
    if (stream == NULL) {
        return NULL;
    }
    stream->print = print;
    memcpy(stream->context, context, context_size);
    print_next(stream);
    struct MHD_Response *response = NULL;
    if (stream->step != STREAM_FAILED) {
        response = MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, BLOCK_BYTES, read_stream,
                                                     stream, destroy);
    }
    if (response == NULL) {
        destroy(stream);
    }
    return response;
}
