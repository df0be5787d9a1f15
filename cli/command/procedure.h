/* What the commands that order a procedure share. */
#ifndef CLI_COMMAND_PROCEDURE_H
#define CLI_COMMAND_PROCEDURE_H

#include "cli/command/commands.h"
#include "valve/procedure.h"

/* Makes a request from the flags. NULL after it has printed an error. */
json_t *procedure_request(enum procedure_kind kind, const struct arguments *arguments);

/* Sends and frees `request`. On a terminal, it asks the user to confirm any warning. */
json_t *procedure_ask(struct session *session, json_t *request);

/* Tells the user of a failure, frees the reply, and gives the exit status. */
int procedure_fail(const struct session *session, json_t *reply);

/* Prints the text on its own line, unless it is empty. */
void procedure_print_text(FILE *out, const char *text);

#endif
