/* The commands that have the daemon run a procedure on one device. */
#include "cli/command/commands.h"

#include "base/text.h"
#include "cli/terminal/display.h"
#include "device/commissioning/hooks.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#define MIN_BITRATE 10000
#define MAX_BITRATE 1000000
#define MAX_CAN_ID 0x7FF
#define CHOICES_SIZE 200

/* False after it has printed an error. */
typedef bool value_parser(const char *text, uint32_t *value);

static bool parse_choice(const char *what, const char *const *names, const char *text,
                         uint32_t *value)
{
    char choices[CHOICES_SIZE] = "";
    for (*value = 0; names[*value] != NULL; (*value)++) {
        if (strcasecmp(names[*value], text) == 0) {
            return true;
        }
        text_append(choices, sizeof choices, "%s%s", choices[0] != '\0' ? ", " : "", names[*value]);
    }
    complain("%s \"%s\" is unknown; give one of %s", what, text, choices);
    return false;
}

static bool parse_address(const char *text, uint32_t *value)
{
    return parse_whole("the address", text, 0, NO_ADDRESS - 2, value);
}

static bool parse_bitrate(const char *text, uint32_t *value)
{
    return parse_whole("the bit rate, in bit/s,", text, MIN_BITRATE, MAX_BITRATE, value);
}

static bool parse_serial(const char *text, uint32_t *value)
{
    return parse_whole("the serial number", text, 0, UINT32_MAX, value);
}

static bool set_number(json_t *request, const char *key, const char *text, value_parser *parse)
{
    uint32_t value;
    return text == NULL ||
           (parse(text, &value) && json_object_set_new(request, key, json_integer(value)) == 0);
}

json_t *procedure_request(enum procedure_kind kind, const struct arguments *arguments)
{
    const char *via = arguments->flags[FLAG_VIA];
    uint32_t method = METHOD_USUAL;
    if (via != NULL && !parse_choice("--via", procedure_method_names, via, &method)) {
        return NULL;
    }
    json_t *request = json_pack("{s:s, s:s, s:s, s:b}", "command", "procedure", "name",
                                procedure_kind_names[kind], "via", procedure_method_names[method],
                                "confirmed", arguments->flags[FLAG_YES] != NULL);
    if (!set_number(request, "at", arguments->flags[FLAG_AT], parse_bitrate) ||
        !set_number(request, "serial", arguments->flags[FLAG_SERIAL], parse_serial)) {
        json_decref(request);
        return NULL;
    }
    return request;
}

void procedure_print_text(FILE *out, const char *text)
{
    char line[PROCEDURE_TEXT_SIZE];
    text_copy(line, sizeof line, text);
    if (line[0] != '\0') {
        fprintf(out, "%s\n", line);
    }
}

static bool has_outcome(const json_t *reply, enum procedure_outcome outcome)
{
    return strcmp(text_at(reply, "outcome"), procedure_outcome_names[outcome]) == 0;
}

static bool has_broken_off(const json_t *reply)
{
    return json_object_get(reply, "step") != NULL &&
           (has_outcome(reply, PROCEDURE_NO_ANSWER) || has_outcome(reply, PROCEDURE_REFUSED) ||
            has_outcome(reply, PROCEDURE_BUS_DOWN));
}

static bool user_agrees(const char *warning)
{
    char answer[8] = "";
    procedure_print_text(stderr, warning);
    fputs("Go on? [y/N] ", stderr);
    return fgets(answer, sizeof answer, stdin) != NULL &&
           (strcasecmp(answer, "y\n") == 0 || strcasecmp(answer, "yes\n") == 0);
}

json_t *procedure_ask(struct session *session, json_t *request)
{
    int timeout_ms = CONTROL_PROCEDURE_TIMEOUT_MS + SESSION_MARGIN_MS;
    json_t *reply = session_ask(session, json_incref(request), timeout_ms);
    if (has_outcome(reply, PROCEDURE_NEEDS_CONFIRMATION) && !session->json &&
        isatty(STDIN_FILENO)) {
        bool agrees = user_agrees(text_at(reply, "error"));
        json_decref(reply);
        json_object_set_new(request, "confirmed", json_true());
        reply = agrees ? session_ask(session, json_incref(request), timeout_ms)
                       : refusal_of("nothing was done");
    }
    json_decref(request);
    return reply;
}

int procedure_fail(const struct session *session, json_t *reply)
{
    int status = session_fail(session, json_incref(reply));
    if (has_outcome(reply, PROCEDURE_NEEDS_CONFIRMATION)) {
        fputs("Nothing was done. Add --yes to go on.\n", stderr);
    } else if (has_broken_off(reply)) {
        char line[CELL_SIZE];
        text_format(line, sizeof line, "That was while %s.", text_at(reply, "step"));
        procedure_print_text(stderr, line);
    }
    procedure_print_text(stderr, text_at(reply, "advice"));
    json_decref(reply);
    return status;
}

static void print_records(const json_t *records)
{
    struct table table =
        table_with_headings((const char *[]){"IDENTIFIER", "NAME", "BYTES", "VALUE", NULL});
    for (size_t i = 0; i < json_array_size(records); i++) {
        const json_t *record = json_array_get(records, i);
        const json_t *value = json_object_get(record, "value");
        table_add(&table, "%s", text_at(record, "identifier"));
        table_add(&table, "%s", text_at(record, "name"));
        table_add(&table, "%s", text_at(record, "bytes"));
        if (json_is_integer(value)) {
            table_add(&table, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
        } else {
            table_add(&table, "%s", text_at(record, "value"));
        }
    }
    table_flush(&table, stdout);
}

/* A device is VALVE, or BUS ADDRESS. */
static bool set_device(json_t *request, const char *const *words, size_t count)
{
    if (count != 1 && count != 2) {
        complain("nothing was done; name the device as VALVE, or as BUS ADDRESS");
        return false;
    }
    json_object_set_new(request, count == 1 ? "valve" : "bus", json_string(words[0]));
    if (count == 2 && strcasecmp(words[1], "none") == 0) {
        return json_object_set_new(request, "address", json_null()) == 0;
    }
    return count == 1 || set_number(request, "address", words[1], parse_address);
}

/* Sends the request and prints the reply. It frees `request`, which may be NULL. */
static int carry_out(struct session *session, json_t *request, bool is_well_formed)
{
    if (!is_well_formed) {
        json_decref(request);
        return EXIT_USAGE;
    }
    json_t *reply = procedure_ask(session, request);
    if (!reply_is_ok(reply)) {
        return procedure_fail(session, reply);
    }
    if (session->json) {
        print_json(reply);
    } else if (json_object_get(reply, "records") != NULL) {
        print_records(json_object_get(reply, "records"));
    } else {
        procedure_print_text(stdout, text_at(reply, "text"));
        procedure_print_text(stdout, text_at(reply, "advice"));
    }
    json_decref(reply);
    return EXIT_SUCCESS;
}

static bool parse_layout(const char *text, uint32_t *value)
{
    return parse_choice("the layout", hooks_value_names(PROCEDURE_PDO_LAYOUT), text, value);
}

static bool parse_transmission(const char *text, uint32_t *value)
{
    *value = TRANSMISSION_ON_EVENT;
    return strcasecmp(text, "event") == 0 ||
           parse_whole("the number of SYNCs", text, 1, MAX_SYNCS_PER_TRANSMISSION, value);
}

static bool parse_consumer(const char *text, uint32_t *value)
{
    *value = 0;
    return strcasecmp(text, "off") == 0 ||
           parse_whole("the identifier", text, 1, MAX_CAN_ID, value);
}

/* The procedures that have a value. It is the command's last word. */
static value_parser *const value_parsers[PROCEDURE_KIND_COUNT] = {
    [PROCEDURE_ADDRESS] = parse_address,
    [PROCEDURE_BITRATE] = parse_bitrate,
    [PROCEDURE_PDO_LAYOUT] = parse_layout,
    [PROCEDURE_TRANSMISSION] = parse_transmission,
    [PROCEDURE_EMERGENCY_CONSUMER] = parse_consumer,
};

int run_procedure(struct session *session, const struct arguments *arguments)
{
    uint32_t kind;
    if (!parse_choice("the procedure", procedure_kind_names, arguments->command, &kind)) {
        return EXIT_USAGE;
    }
    value_parser *parse = value_parsers[kind];
    size_t count = arguments->word_count - (parse != NULL ? 1 : 0);
    json_t *request = procedure_request((enum procedure_kind)kind, arguments);
    return carry_out(
        session, request,
        request != NULL && set_device(request, arguments->words, count) &&
            (parse == NULL || set_number(request, "value", arguments->words[count], parse)));
}

static bool parse_identifier(const char *text, uint32_t *value)
{
    return parse_whole("the identifier", text, 0, UINT16_MAX, value);
}

static bool set_bytes(json_t *request, const char *text)
{
    size_t length = strlen(text);
    if (length == 0 || length % 2 != 0 || length / 2 > RECORD_DATA_SIZE ||
        strspn(text, "0123456789abcdefABCDEF") != length) {
        complain("\"%s\" is not 1 to %d bytes in hexadecimal, such as 01A5", text,
                 RECORD_DATA_SIZE);
        return false;
    }
    json_t *data = json_array();
    for (size_t i = 0; i < length; i += 2) {
        char pair[] = {text[i], text[i + 1], '\0'};
        json_array_append_new(data, json_integer(strtol(pair, NULL, 16)));
    }
    return json_object_set_new(request, "data", data) == 0;
}

int run_uds(struct session *session, const struct arguments *arguments)
{
    /* An action's index is also the number of words that follow the device. */
    static const char *const actions[] = {"identify", "read", "write", NULL};
    static const enum procedure_kind kinds[] = {PROCEDURE_UDS_IDENTIFY, PROCEDURE_UDS_READ,
                                                PROCEDURE_UDS_WRITE};
    uint32_t action;
    if (!parse_choice("the action", actions, arguments->words[0], &action)) {
        return EXIT_USAGE;
    }
    const char *const *words = arguments->words + 1;
    size_t count = arguments->word_count - 1 > action ? arguments->word_count - 1 - action : 0;
    json_t *request = procedure_request(kinds[action], arguments);
    return carry_out(
        session, request,
        request != NULL && set_device(request, words, count) &&
            (action < 1 || set_number(request, "value", words[count], parse_identifier)) &&
            (action < 2 || set_bytes(request, words[count + 1])));
}
