/* Prints the reply to `status` as text. */
#ifndef CLI_COMMAND_STATUS_H
#define CLI_COMMAND_STATUS_H

#include <jansson.h>
#include <stdbool.h>
#include <stdio.h>

/* `detail`: the request named a valve. */
void status_print(FILE *out, json_t *reply, bool detail);

struct values_text {
    char text[160];
};

/* A valve's "command" or "actual": "25.0 %, 80.0 bar", with "-" for what is not known. */
struct values_text status_values(json_t *valve, const char *key, bool with_names);

#endif
