/* `status`: the gateway, its buses and its valves as tables. */

#include "base/text.h"
#include "cli/command/commands.h"
#include "cli/terminal/display.h"

#include <string.h>

#define S_PER_MINUTE 60
#define S_PER_HOUR 3600
#define S_PER_DAY 86400

/* A sensor may have any unit, and metres in tenths would say little. */
static bool suits_tenths(const json_t *unit)
{
    const char *name = json_string_value(unit);
    return strcmp(name, "%") == 0 || strcmp(name, "bar") == 0 || strcmp(name, "l/min") == 0;
}

struct values_text status_values(json_t *valve, const char *key, bool with_names)
{
    struct values_text out = {""};
    const char *name;
    json_t *unit;
    json_object_foreach(json_object_get(valve, "units"), name, unit)
    {
        const json_t *value = json_object_get(json_object_get(valve, key), name);
        /* A value that is only reported has no command. */
        if (value == NULL) {
            continue;
        }
        text_append(out.text, sizeof out.text, "%s%s%s", out.text[0] == '\0' ? "" : ", ",
                    with_names ? name : "", with_names ? " " : "");
        if (json_is_number(value) && json_is_string(unit)) {
            text_append(out.text, sizeof out.text, suits_tenths(unit) ? "%.1f %s" : "%.7g %s",
                        json_number_value(value), json_string_value(unit));
        } else {
            text_append(out.text, sizeof out.text, "-");
        }
    }
    return out;
}

static const struct bridge_label {
    const char *key; /* of bridge_indicators in bridge/json/payloads.c */
    const char *name;
    const char *state;
} bridge_labels[] = {
    {"sparkplug_online", "Sparkplug", "online"},
    {"mqtt_connected", "MQTT", "connected"},
    {NULL, NULL, NULL},
};

static void print_gateway(FILE *out, const json_t *gateway)
{
    char line[CELL_SIZE] = "";
    long long uptime_s = integer_at(gateway, "uptime_s");
    text_append(line, sizeof line, "%s: up %lld d %02lld:%02lld:%02lld; ", text_at(gateway, "name"),
                uptime_s / S_PER_DAY, uptime_s % S_PER_DAY / S_PER_HOUR,
                uptime_s % S_PER_HOUR / S_PER_MINUTE, uptime_s % S_PER_MINUTE);

    const json_t *holders = json_object_get(gateway, "all_stop");
    text_append(line, sizeof line, "%s",
                json_array_size(holders) == 0 ? "no all-stop" : "ALL-STOP");
    for (size_t i = 0; i < json_array_size(holders); i++) {
        const char *source = json_string_value(json_array_get(holders, i));
        text_append(line, sizeof line, "%s%s", i == 0 ? " held by " : " and ",
                    source != NULL ? source : "?");
    }
    for (const struct bridge_label *row = bridge_labels; row->key != NULL; row++) {
        if (json_is_boolean(json_object_get(gateway, row->key))) {
            text_append(line, sizeof line, "; %s %s%s", row->name,
                        is_true_at(gateway, row->key) ? "" : "not ", row->state);
        }
    }
    fprintf(out, "%s; history %s\n", line,
            is_true_at(gateway, "history_stored") ? "stored" : "NOT STORED");
}

static void print_buses(FILE *out, const json_t *buses)
{
    static const char *const headings[] = {"BUS",      "STATE",  "LOAD",    "SENT",
                                           "RECEIVED", "ERRORS", "OUTAGES", NULL};
    static const char *const counters[] = {"frames_sent", "frames_received", "bus_errors",
                                           "outages", NULL};
    if (json_array_size(buses) == 0) {
        return;
    }
    struct table table = table_with_headings(headings);
    for (size_t i = 0; i < json_array_size(buses); i++) {
        const json_t *bus = json_array_get(buses, i);
        table_add(&table, "%s", text_at(bus, "name"));
        table_add(&table, "%s", text_at(bus, "state"));
        table_add(&table, "%.1f %%", real_at(bus, "load"));
        for (size_t j = 0; counters[j] != NULL; j++) {
            table_add(&table, "%lld", integer_at(bus, counters[j]));
        }
    }
    fputc('\n', out);
    table_flush(&table, out);
}

/* Float and hand have no values, and the zeros in their place would mislead. */
static struct values_text command_text(json_t *valve, bool with_names)
{
    const char *mode = text_at(valve, "mode");
    bool has_no_values = strcmp(mode, "float") == 0 || strcmp(mode, "hand") == 0;
    if (has_no_values && has_text_at(valve, "state", "running")) {
        struct values_text out;
        text_copy(out.text, sizeof out.text, mode);
        return out;
    }
    return status_values(valve, "command", with_names);
}

static void print_valves(FILE *out, const json_t *valves)
{
    static const char *const headings[] = {"SLOT",   "VALVE", "STATE", "COMMAND",
                                           "ACTUAL", "WHY",   NULL};
    if (json_array_size(valves) == 0) {
        fputs("No valve is configured.\n", out);
        return;
    }
    struct table table = table_with_headings(headings);
    for (size_t i = 0; i < json_array_size(valves); i++) {
        json_t *valve = json_array_get(valves, i);
        table_add(&table, "%lld", integer_at(valve, "slot"));
        table_add(&table, "%s", text_at(valve, "name"));
        table_add(&table, "%s", text_at(valve, "state"));
        table_add(&table, "%s", command_text(valve, false).text);
        table_add(&table, "%s", status_values(valve, "actual", false).text);
        table_add(&table, "%s", text_at(valve, "why"));
    }
    table_flush(&table, out);
}

/* Left out if there is nothing to say. */
static void add_fact(struct table *table, const char *label, const char *text)
{
    if (text[0] != '\0') {
        table_add(table, "%s", label);
        table_add(table, "%s", text);
    }
}

static void append_value(char text[CELL_SIZE], json_t *value)
{
    const char *key;
    json_t *member;
    const char *between = "";
    if (json_is_string(value)) {
        text_append(text, CELL_SIZE, "%s", json_string_value(value));
    } else if (json_is_number(value)) {
        text_append(text, CELL_SIZE, "%.10g", json_number_value(value));
    } else if (json_is_boolean(value)) {
        text_append(text, CELL_SIZE, "%s", json_is_true(value) ? "yes" : "no");
    }
    for (size_t i = 0; i < json_array_size(value); i++) {
        member = json_array_get(value, i);
        bool is_range = json_array_size(value) == 2 && json_is_number(member);
        text_append(text, CELL_SIZE, "%s", i == 0 ? "" : is_range ? " to " : ", ");
        append_value(text, member);
    }
    json_object_foreach(value, key, member)
    {
        char part[CELL_SIZE] = "";
        append_value(part, member);
        if (part[0] != '\0') {
            text_append(text, CELL_SIZE, "%s%s %s", between, key, part);
            between = ", ";
        }
    }
}

/* Every member that the daemon sends is shown, so that a new one needs no change here. */
static void add_members(struct table *table, json_t *object)
{
    const char *key;
    json_t *member;
    json_object_foreach(object, key, member)
    {
        char text[CELL_SIZE] = "";
        append_value(text, member);
        add_fact(table, key, text);
    }
}

static void add_live_values(struct table *table, json_t *live)
{
    const char *key;
    json_t *value;
    json_object_foreach(live, key, value)
    {
        char text[CELL_SIZE] = "";
        append_value(text, value);
        text_append(text, sizeof text, "%s",
                    json_is_null(value)     ? "-"
                    : json_is_number(value) ? " °C"
                                            : "");
        add_fact(table, key, text);
    }
}

static void print_detail(FILE *out, json_t *valve)
{
    struct table table = {.columns = 2};
    add_fact(&table, "valve", text_at(valve, "name"));
    add_fact(&table, "state", text_at(valve, "state"));
    add_fact(&table, "why", text_at(valve, "why"));
    add_fact(&table, "mode", text_at(valve, "mode"));
    add_fact(&table, "trip", text_at(valve, "trip"));
    add_fact(&table, "command", command_text(valve, true).text);
    add_fact(&table, "actual", status_values(valve, "actual", true).text);
    add_fact(&table, "changeover", text_at(valve, "changeover"));
    add_live_values(&table, json_object_get(valve, "live"));
    const json_t *errors = json_object_get(valve, "errors");
    for (size_t i = 0; i < json_array_size(errors); i++) {
        const json_t *error = json_array_get(errors, i);
        table_add(&table, "%s", text_at(error, "severity"));
        table_add(&table, "%s (%s, %s)", text_at(error, "text"), text_at(error, "code"),
                  text_at(error, "class"));
    }
    add_members(&table, json_object_get(valve, "diagnosis"));
    add_members(&table, json_object_get(valve, "info"));
    table_flush(&table, out);
}

void status_print(FILE *out, json_t *reply, bool detail)
{
    const json_t *valves = json_object_get(reply, "valves");
    print_gateway(out, json_object_get(reply, "gateway"));
    print_buses(out, json_object_get(reply, "buses"));
    fputc('\n', out);
    if (detail) {
        print_detail(out, json_array_get(valves, 0));
    } else {
        print_valves(out, valves);
    }
}

static void print_status(json_t *reply, const struct arguments *arguments)
{
    status_print(stdout, reply, arguments->word_count > 0);
}

int run_status(struct session *session, const struct arguments *arguments)
{
    json_t *reply = session_ask(session, request_for("status", arguments), SESSION_TIMEOUT_MS);
    return session_show(session, reply, print_status, arguments);
}
