/* One HTTP request, and the functions that answer it. Each returns the result for libmicrohttpd. */
#ifndef BRIDGE_HTTP_EXCHANGE_H
#define BRIDGE_HTTP_EXCHANGE_H

#include "base/strbuf.h"
#include "bridge/http/server.h"
#include "bridge/modbus/tags.h"

#include <jansson.h>
#include <microhttpd.h>
#include <stdio.h>

#define TYPE_JSON "application/json"
#define TYPE_CSV "text/csv; charset=utf-8"
#define TYPE_TEXT "text/plain; charset=utf-8"

struct exchange {
    struct MHD_Connection *connection;
    const struct http_sources *sources;
    struct search_thread *searches;
    const struct tag_list *tags;
    const char *path;     /* decoded */
    char name[NAME_SIZE]; /* what the `*` of the route matched; set by routes_serve */
};

/* A parameter of the query: NULL if it is not there, and "" if it has no value. */
const char *exchange_parameter(const struct exchange *exchange, const char *key);

/* The first parameter that is not in `known`, a list that ends with NULL; or NULL. */
const char *exchange_unknown_parameter(const struct exchange *exchange, const char *const *known);

/* Takes over `response`, which may be NULL. With a `file_name`, a browser saves it as a file. */
enum MHD_Result answer_with(const struct exchange *exchange, struct MHD_Response *response,
                            const char *type, const char *file_name);

/* Takes over `value`. */
enum MHD_Result answer_json(const struct exchange *exchange, json_t *value);

/* {"error": "..."} */
__attribute__((format(printf, 3, 4))) enum MHD_Result
answer_error(const struct exchange *exchange, unsigned status, const char *format, ...);

/* Closes `strbuf`, and takes over its text. */
enum MHD_Result answer_strbuf(const struct exchange *exchange, struct strbuf *strbuf,
                              const char *type, const char *file_name);

/* ---- Streams ---- */

/* A long answer, printed part by part as the client takes it, so that it needs little memory. */

enum stream_step {
    STREAM_MORE,
    STREAM_END,
    STREAM_FAILED, /* the client sees a failed download, not a short one */
};

/* Prints one part, which may be empty. Parts count from 0. */
typedef enum stream_step stream_printer(void *context, size_t part, FILE *out);

/* Copies `context`, and prints the first part at once. Returns NULL if that fails. */
struct MHD_Response *stream_open(stream_printer *print, const void *context, size_t context_size);

#endif
