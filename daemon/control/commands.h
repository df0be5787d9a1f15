/* The commands of the control socket. A new one is a call_step here and a row in commands.c. */
#ifndef DAEMON_CONTROL_COMMANDS_H
#define DAEMON_CONTROL_COMMANDS_H

#include "daemon/control/call.h"
#include "valve/procedure.h"

#include <jansson.h>

/* Starts the command that `call->request` names. `abandoned`: its client has already hung up. */
json_t *commands_start(struct call *call, bool abandoned);

call_step serve_status;
call_step serve_errors;
call_step serve_trace;
call_step serve_frames;
call_step serve_clear_log;
call_step serve_reset;
call_step serve_stop;
call_step serve_release;
call_step serve_jog;
call_step serve_jog_feed;
call_step serve_jog_end;
call_step serve_procedure;
call_step serve_dictionary;
call_step serve_parameter;
call_step serve_sdo;
call_step serve_calibrate;
call_step serve_calibrate_feed;

/* Gives the connection a new jog's number, for `call->valve`. Returns NULL, or the refusal. */
json_t *jog_reserve(struct call *call);

/* Ends the connection's jog and its calibration, if it has any. */
void jog_abandon(struct call *call);

/* Lets go of the procedures that the request has ordered, ended or not. */
void procedures_abandon(struct call *call);

/* A valve as the reply to `status` lists it. */
json_t *status_of_valve(const struct context *context, size_t valve);

/* ---- The replies to `procedure` (procedure_reply.c) ---- */

json_t *reply_of_procedure(const struct procedure_report *report);

/* `reports` has an entry for each bus, which is NULL if that bus was not scanned. */
json_t *reply_of_scan(const struct plant_spec *plant,
                      const struct procedure_report *const *reports);

#endif
