/* valvectl's commands, and what they share. A new one is a function here and a row in main.c. */
#ifndef CLI_COMMAND_COMMANDS_H
#define CLI_COMMAND_COMMANDS_H

#include "cli/session.h"
#include "cli/terminal/arguments.h"
#include "valve/procedure.h"

#include <jansson.h>
#include <stdbool.h>
#include <stdio.h>

/* Gives the exit status. The number of words, and the flags, have been checked against its row. */
typedef int command_runner(struct session *session, const struct arguments *arguments);

command_runner run_status;
command_runner run_watch;
command_runner run_errors;
command_runner run_trace;
command_runner run_reset;
command_runner run_stop;
command_runner run_release;
command_runner run_set;
command_runner run_param;
command_runner run_sdo;
command_runner run_backup;
command_runner run_diff;
command_runner run_restore;
command_runner run_calibrate;
command_runner run_eds;
command_runner run_map;
command_runner run_scan;
command_runner run_procedure; /* for each command that is named as its procedure is */
command_runner run_uds;

/* A request, with the first word as its valve if there is one. */
static inline json_t *request_for(const char *command, const struct arguments *arguments)
{
    return json_pack("{s:s, s:s*}", "command", command, "valve", arguments->words[0]);
}

/* ---- The reply to `status` as text (status.c) ---- */

/* `detail`: the request named a valve. */
void status_print(FILE *out, json_t *reply, bool detail);

struct values_text {
    char text[160];
};

/* A valve's "command" or "actual": "25.0 %, 80.0 bar", with "-" for what is not known. */
struct values_text status_values(json_t *valve, const char *key, bool with_names);

/* ---- For the commands that order a procedure (procedure.c) ---- */

/* Makes a request from the flags. NULL after it has printed an error. */
json_t *procedure_request(enum procedure_kind kind, const struct arguments *arguments);

/* Sends and frees `request`. On a terminal, it asks the user to confirm any warning. */
json_t *procedure_ask(struct session *session, json_t *request);

/* Tells the user of a failure, frees the reply, and gives the exit status. */
int procedure_fail(const struct session *session, json_t *reply);

/* Prints the text on its own line, unless it is empty. */
void procedure_print_text(FILE *out, const char *text);

#endif
