/* valvectl's commands. A new one is a function here and a row in main.c. */
#ifndef CLI_COMMAND_COMMANDS_H
#define CLI_COMMAND_COMMANDS_H

#include "cli/session.h"
#include "cli/terminal/arguments.h"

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

#endif
