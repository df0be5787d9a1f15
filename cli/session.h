/* valvectl's connection to the daemon. See daemon/control/protocol.h. */
#ifndef CLI_SESSION_H
#define CLI_SESSION_H

#include "cli/terminal/arguments.h"
#include "daemon/control/protocol.h"

#include <jansson.h>
#include <stdbool.h>

/* valvectl waits this much longer than the daemon's own timeout, so that its reason arrives. */
#define SESSION_MARGIN_MS 2000
#define SESSION_TIMEOUT_MS (CONTROL_TIMEOUT_MS + SESSION_MARGIN_MS)

struct session {
    const char *path;
    bool json; /* the user wants JSON */
    int fd;    /* -1 while it is not connected */
};

/*
 * Connects if needed, and takes over `request`. The caller owns the reply. A failure closes the
 * connection, and is returned like a refusal: "ok" is false, and "error" says why.
 */
json_t *session_ask(struct session *session, json_t *request, int timeout_ms);

void session_close(struct session *session);

bool reply_is_ok(const json_t *reply);

/* A refusal of valvectl's own, in the form of the daemon's. */
__attribute__((format(printf, 1, 2))) json_t *refusal_of(const char *format, ...);

/* Tells the user of a refusal, frees it, and gives the exit status. */
int session_fail(const struct session *session, json_t *reply);

typedef void reply_printer(json_t *reply, const struct arguments *arguments);

/* Shows a reply as a refusal, as JSON, or with `print`. Frees it, and returns the exit status. */
int session_show(const struct session *session, json_t *reply, reply_printer *print,
                 const struct arguments *arguments);

/* Prints the value on one line of stdout. */
void print_json(const json_t *value);

/* For --json, after a failure: prints it if nothing was printed, so that a script has a value. */
void print_failure_unless_told(void);

/* These read a member of a JSON object. One that is missing or of another type gives "" or 0. */
const char *text_at(const json_t *object, const char *key);
json_int_t integer_at(const json_t *object, const char *key);
double real_at(const json_t *object, const char *key);
bool is_true_at(const json_t *object, const char *key);
bool has_text_at(const json_t *object, const char *key, const char *text);

#endif
