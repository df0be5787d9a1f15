/* What a bridge or valvectl asks of the safety rules. */
#ifndef VALVE_REQUEST_H
#define VALVE_REQUEST_H

#include "valve/command.h"
#include "valve/terms.h"

#include <stdint.h>

/* A jog ends when it has not been renewed for this long. */
#define JOG_TIMEOUT_MS 500

enum request_kind {
    /* From the owner. From any other source they are ignored. */
    REQUEST_COMMAND,    /* sets mode and values, and restarts the timeout */
    REQUEST_VALUES,     /* the same, but the mode stays what it was */
    REQUEST_KEEP_ALIVE, /* restarts the timeout, unless the last command was refused */
    REQUEST_REFUSED,    /* the bridge has refused `command` for `refusal` */

    /* From the owner or from SOURCE_CLI. */
    REQUEST_RESET,

    /* From SOURCE_CLI. A `jog` is any number but 0 that no earlier jog has had. */
    REQUEST_JOG_START, /* with `command`; taken in state off only */
    REQUEST_JOG_FEED,  /* never starts one */
    REQUEST_JOG_END,

    /* From SOURCE_CLI: clears the device's own log, never the gateway's history. */
    REQUEST_CLEAR_LOG,

    /* From any source, by job_submit. */
    REQUEST_JOB,

    /* For the whole gateway: `valve` is not read. */
    REQUEST_ALL_STOP,
    REQUEST_RELEASE,
};

/* What was wrong with the request of a command that is refused for REFUSAL_REST_OF_REQUEST. */
struct bad_part {
    enum bad_part_kind {
        BAD_PART_UNKNOWN,
        BAD_PART_VALVE,    /* another valve's command, which is then the request's `command` */
        BAD_PART_NAMED,    /* something that is no command, named by `name` */
        BAD_PART_NUMBERED, /* the same, named by `name` and `number` */
    } kind;
    unsigned number;      /* the valve's index, or the number of the part */
    enum refusal refusal; /* of that valve's command */
    const char *name;     /* static text from the bridge, to follow "a bad " */
};

struct request {
    enum request_kind kind;
    enum source source;
    size_t valve;
    int64_t at_us; /* when it reached the gateway: timeouts count from here */
    struct command command;
    enum refusal refusal;
    uint32_t jog;
    unsigned ticket;
    bool triggers; /* with REQUEST_COMMAND: the changeover that the command arms */
    bool is_late;  /* with an `off` that may be old: it stops the valve, and allows no new start */
    struct bad_part bad_part;
};

#endif
