/* The table of the control socket's commands. */
#include "daemon/control/commands.h"

#include "base/array.h"
#include "base/clock.h"
#include "daemon/control/protocol.h"

#include <string.h>

static const struct row {
    const char *name;
    call_step *start;
    int timeout_ms;
    bool needs_valve; /* `call->valve` is set before the command starts */
    /*
     * A client that gave up on a frozen daemon has been told that its request failed. Only what
     * makes the plant safer is still carried out.
     */
    bool even_if_abandoned;
} rows[] = {
    {"status", serve_status, CONTROL_TIMEOUT_MS, false, false},
    {"errors", serve_errors, CONTROL_TIMEOUT_MS, false, false},
    {"trace", serve_trace, CONTROL_TIMEOUT_MS, false, false},
    {"frames", serve_frames, CONTROL_TIMEOUT_MS, false, false},
    {"clear-log", serve_clear_log, CONTROL_RESET_TIMEOUT_MS, true, false},
    {"reset", serve_reset, CONTROL_RESET_TIMEOUT_MS, true, false},
    {"stop", serve_stop, CONTROL_TIMEOUT_MS, false, true},
    {"release", serve_release, CONTROL_TIMEOUT_MS, false, false},
    {"procedure", serve_procedure, CONTROL_PROCEDURE_TIMEOUT_MS, false, false},
    {"dictionary", serve_dictionary, CONTROL_TIMEOUT_MS, true, false},
    {"parameter", serve_parameter, CONTROL_JOB_TIMEOUT_MS, true, false},
    {"sdo", serve_sdo, CONTROL_JOB_TIMEOUT_MS, true, false},
    {"jog", serve_jog, CONTROL_TIMEOUT_MS, false, false},
    {"jog-feed", serve_jog_feed, CONTROL_TIMEOUT_MS, false, false},
    {"jog-end", serve_jog_end, CONTROL_TIMEOUT_MS, false, true},
    {"calibrate", serve_calibrate, CONTROL_TIMEOUT_MS, false, false},
    {"calibrate-feed", serve_calibrate_feed, CONTROL_TIMEOUT_MS, false, false},
};

json_t *commands_start(struct call *call, bool abandoned)
{
    const char *name = json_string_value(json_object_get(call->request, "command"));
    if (name == NULL) {
        return reply_misused("a request is a JSON object with a \"command\", on one line");
    }
    for (size_t i = 0; i < ARRAY_LENGTH(rows); i++) {
        if (strcmp(rows[i].name, name) != 0) {
            continue;
        }
        if (abandoned && !rows[i].even_if_abandoned) {
            return reply_failed("the client has gone");
        }
        call->deadline_us = clock_now_us() + ms_to_us(rows[i].timeout_ms);
        json_t *refusal = rows[i].needs_valve ? call_find_valve(call) : NULL;
        return refusal != NULL ? refusal : rows[i].start(call);
    }
    return reply_misused("this daemon, version " VALVEGATE_VERSION ", has no command \"%.100s\"",
                         name);
}
