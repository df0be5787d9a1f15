/* `sdo read|write`. */
#include "cli/command/parameter.h"

#include "valve/parameter/job.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

static void print_object(const json_t *reply, bool is_write)
{
    const json_t *value = json_object_get(reply, "value");
    printf("%s =", text_at(reply, "object"));
    if (json_is_integer(value)) {
        printf(" %" JSON_INTEGER_FORMAT, json_integer_value(value));
    } else if (json_is_string(value)) {
        printf(" \"%s\"", json_string_value(value));
    }
    printf(" (bytes %s)", text_at(reply, "bytes"));
    if (is_write) {
        bool is_unchanged = has_text_at(reply, "outcome", job_outcome_name(JOB_UNCHANGED));
        printf(is_unchanged ? " already; nothing was written" : " has been written");
    }
    putchar('\n');
}

int run_sdo(struct session *session, const struct arguments *arguments)
{
    const char *const *words = arguments->words;
    bool is_write = strcasecmp(words[0], "write") == 0 && arguments->word_count >= 4;
    if (!is_write && (strcasecmp(words[0], "read") != 0 || arguments->word_count != 3)) {
        complain("nothing was done; use sdo read VALVE OBJECT, or sdo write VALVE OBJECT VALUE "
                 "[TYPE]");
        return EXIT_USAGE;
    }
    json_t *request = json_pack("{s:s, s:s, s:s, s:s*, s:s*}", "command", "sdo", "valve", words[1],
                                "object", words[2], "value", words[3], "type", words[4]);
    json_t *reply = parameter_ask(session, request);
    if (!reply_is_ok(reply)) {
        return session_fail(session, reply);
    }
    if (session->json) {
        print_json(reply);
    } else {
        print_object(reply, is_write);
    }
    json_decref(reply);
    return EXIT_SUCCESS;
}
