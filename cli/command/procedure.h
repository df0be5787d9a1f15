/* What the commands that order a procedure share. */
#ifndef CLI_COMMAND_PROCEDURE_H
#define CLI_COMMAND_PROCEDURE_H

#include "cli/command/commands.h"
#include "valve/procedure.h"

/* With what the flags say. NULL after a complaint. */
json_t *procedure_request(enum procedure_kind kind, const struct arguments *arguments);

/* Takes over `request`. Has the user confirm what the daemon warns of, if there is a terminal. */
json_t *procedure_ask(struct session *session, json_t *request);

/* Tells the user of a failure, frees the reply, and gives the exit status. */
int procedure_fail(const struct session *session, json_t *reply);

/* On a line of its own, if there is any. */
void procedure_print_text(FILE *out, const char *text);

#endif
