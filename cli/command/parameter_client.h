/* The requests and replies that the commands for parameters and backups share. */
#ifndef CLI_COMMAND_PARAMETER_CLIENT_H
#define CLI_COMMAND_PARAMETER_CLIENT_H

#include "cli/command/commands.h"

/* Each gives the daemon's reply. See daemon/control/protocol.h. */
json_t *parameter_ask_dictionary(struct session *session, const char *valve);
json_t *parameter_ask(struct session *session, json_t *request);

json_t *parameter_request(const char *valve, const char *name);

/* Whether a row's `access` has this word: "setting". "R" is true for "RW" too. */
bool parameter_has_access(const json_t *row, const char *word);

/*
 * Returns true for a refusal that is about this one parameter, so that others may still be asked
 * for.
 */
bool parameter_fails_alone(const json_t *reply);

/* Returns true if such a refusal says that the device has no such parameter. */
bool parameter_is_lacking(const json_t *reply);

/*
 * Reads each of the dictionary's `rows` into the row itself; one that fails alone gets `error`.
 * Returns NULL, or the refusal that has ended it.
 */
json_t *parameter_read_rows(struct session *session, const char *valve, json_t *rows);

/* Prints the daemon's notes on a write, such as that it needs a restart. */
void parameter_print_notes(const json_t *reply);

#endif
