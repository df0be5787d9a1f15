/* Reads a request's parameters, and sends answers through libmicrohttpd. */
#include "bridge/http/exchange.h"

#include "base/array.h"
#include "base/text.h"
#include "bridge/json/payloads.h"

#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#define MESSAGE_SIZE 256

/* Other sites may put the page in a frame: it has no control to abuse, and HMIs embed it. */
static const char *const common_headers[][2] = {
    {"Cache-Control", "no-store"},
    {"Content-Security-Policy", "default-src 'self'; base-uri 'none'; form-action 'none'"},
    {"X-Content-Type-Options", "nosniff"},
    {"Allow", "GET, HEAD"},
};

const char *exchange_parameter(const struct exchange *exchange, const char *key)
{
    const char *value = NULL;
    if (MHD_lookup_connection_value_n(exchange->connection, MHD_GET_ARGUMENT_KIND, key, strlen(key),
                                      &value, NULL) != MHD_YES) {
        return NULL;
    }
    return value != NULL ? value : "";
}

struct unknown_search {
    const char *const *known;
    const char *unknown;
};

static enum MHD_Result note_unknown(void *context, enum MHD_ValueKind kind, const char *key,
                                    const char *value)
{
    (void)kind;
    (void)value;
    struct unknown_search *search = context;
    for (const char *const *known = search->known; *known != NULL; known++) {
        if (strcmp(*known, key) == 0) {
            return MHD_YES;
        }
    }
    search->unknown = key;
    return MHD_NO;
}

const char *exchange_unknown_parameter(const struct exchange *exchange, const char *const *known)
{
    struct unknown_search search = {known, NULL};
    MHD_get_connection_values(exchange->connection, MHD_GET_ARGUMENT_KIND, note_unknown, &search);
    return search.unknown;
}

static enum MHD_Result queue(const struct exchange *exchange, unsigned status,
                             struct MHD_Response *response, const char *type)
{
    if (response == NULL) {
        return MHD_NO;
    }
    MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, type);
    for (size_t i = 0; i < ARRAY_LENGTH(common_headers); i++) {
        MHD_add_response_header(response, common_headers[i][0], common_headers[i][1]);
    }
    enum MHD_Result result = MHD_queue_response(exchange->connection, status, response);
    MHD_destroy_response(response);
    return result;
}

enum MHD_Result answer_with(const struct exchange *exchange, struct MHD_Response *response,
                            const char *type, const char *file_name)
{
    if (response != NULL && file_name != NULL) {
        char disposition[MESSAGE_SIZE];
        text_format(disposition, sizeof disposition, "attachment; filename=\"%s\"", file_name);
        MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_DISPOSITION, disposition);
    }
    return queue(exchange, MHD_HTTP_OK, response, type);
}

/* Takes over `text`, which may be NULL. */
static struct MHD_Response *response_of_text(char *text, size_t size)
{
    struct MHD_Response *response =
        text == NULL ? NULL : MHD_create_response_from_buffer_with_free_callback(size, text, free);
    if (response == NULL) {
        free(text);
    }
    return response;
}

static struct MHD_Response *response_of_json(json_t *value)
{
    char *text = json_dumps(value, PAYLOAD_FORMAT);
    json_decref(value);
    return response_of_text(text, text != NULL ? strlen(text) : 0);
}

enum MHD_Result answer_json(const struct exchange *exchange, json_t *value)
{
    return queue(exchange, MHD_HTTP_OK, response_of_json(value), TYPE_JSON);
}

enum MHD_Result answer_error(const struct exchange *exchange, unsigned status, const char *format,
                             ...)
{
    char message[MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    text_vformat(message, sizeof message, format, arguments);
    va_end(arguments);
    json_t *error = json_pack("{s:s}", "error", message);
    return queue(exchange, status, response_of_json(error), TYPE_JSON);
}

enum MHD_Result answer_strbuf(const struct exchange *exchange, struct strbuf *strbuf,
                              const char *type, const char *file_name)
{
    if (!strbuf_close(strbuf)) {
        return MHD_NO;
    }
    return answer_with(exchange, response_of_text(strbuf->text, strbuf->size), type, file_name);
}

/* ---- Streams ---- */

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
