/* /metrics in Prometheus's text format. Quantities are in base units: ratios, pascals, seconds. */
#include "base/array.h"
#include "base/clock.h"
#include "bridge/http/routes.h"
#include "bridge/sources.h"

#include <inttypes.h>
#include <math.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#define PREFIX "valvegate_"
#define MAX_LABELS 6

struct sheet {
    FILE *out;
    const char *family; /* the one whose samples are being printed */
    const struct plant_spec *plant;
    struct valve_status *valves; /* read once, so that all families show the same moment */
    struct bus_status buses[MAX_BUSES];
    int64_t now_us;
};

/* Keys and values in turn. */
struct labels {
    const char *words[2 * MAX_LABELS + 1];
};

#define LABELS(...) (&(struct labels){{__VA_ARGS__}})

static void begin(struct sheet *sheet, const char *family, const char *type, const char *help)
{
    sheet->family = family;
    fprintf(sheet->out, "# HELP " PREFIX "%s %s\n# TYPE " PREFIX "%s %s\n", family, help, family,
            type);
}

static void print_label_value(FILE *out, const char *text)
{
    for (; *text != '\0'; text++) {
        if (*text == '"' || *text == '\\' || *text == '\n') {
            fputc('\\', out);
        }
        fputc(*text == '\n' ? 'n' : *text, out);
    }
}

/* A value that is old or unknown has no sample, so that Prometheus shows a gap. */
static void sample(const struct sheet *sheet, const struct labels *labels, double value)
{
    if (isnan(value)) {
        return;
    }
    fprintf(sheet->out, PREFIX "%s", sheet->family);
    for (size_t i = 0; labels != NULL && labels->words[i] != NULL; i += 2) {
        fprintf(sheet->out, "%c%s=\"", i == 0 ? '{' : ',', labels->words[i]);
        print_label_value(sheet->out, labels->words[i + 1]);
        fputc('"', sheet->out);
    }
    /* Adding zero turns -0 into 0. */
    fprintf(sheet->out, "%s %.14g\n", labels != NULL ? "}" : "", value + 0.0);
}

static void gauge(struct sheet *sheet, const char *family, const char *help, double value)
{
    begin(sheet, family, "gauge", help);
    sample(sheet, NULL, value);
}

static double seconds(int64_t duration_us)
{
    return (double)duration_us / (double)US_PER_S;
}

/* ---- The gateway ---- */

static void print_gateway(struct sheet *sheet, const struct http_sources *sources)
{
    struct gateway_status status;
    image_read_gateway(sources->image, &status);
    begin(sheet, "info", "gauge", "The gateway's name and version.");
    sample(sheet, LABELS("gateway", sheet->plant->name, "version", VALVEGATE_VERSION), 1);
    gauge(sheet, "uptime_seconds", "Time since the start, counted by the bus loop.",
          status.uptime_s);
    gauge(sheet, "all_stop", "1 while an all-stop holds.", status.all_stop != 0);
    gauge(sheet, "history_stored", "1 while events are being written to the disk.",
          journal_is_storing(sources->journal));
    if (image_bridge_state(sources->image, SOURCE_MQTT) != BRIDGE_UNUSED) {
        gauge(sheet, "mqtt_connected", "1 while the broker is connected.",
              image_bridge_state(sources->image, SOURCE_MQTT) == BRIDGE_ONLINE);
    }
    if (image_bridge_state(sources->image, SOURCE_SPARKPLUG) != BRIDGE_UNUSED) {
        gauge(sheet, "sparkplug_online", "1 while the Sparkplug edge node is connected and born.",
              image_bridge_state(sources->image, SOURCE_SPARKPLUG) == BRIDGE_ONLINE);
    }
    if (sources->modbus != NULL) {
        struct modbus_client clients[MODBUS_MAX_CLIENTS];
        gauge(sheet, "modbus_clients", "Open Modbus connections.",
              (double)modbus_server_clients(sources->modbus, clients));
    }
    struct queue_depths depths = image_queue_depths(sources->image);
    begin(sheet, "queue_depth", "gauge", "Items that wait in a queue.");
    sample(sheet, LABELS("queue", "commands"), depths.requests);
    sample(sheet, LABELS("queue", "events"), depths.events);
    sample(sheet, LABELS("queue", "outbox"), (double)journal_outbox_depth(sources->journal));
    begin(sheet, "events_dropped_total", "counter", "Events that did not fit into their queue.");
    sample(sheet, NULL, image_events_lost(sources->image));
}

static void print_lateness(struct sheet *sheet, const struct image *image)
{
    struct lateness lateness;
    image_read_lateness(image, &lateness);
    begin(sheet, "cycle_lateness_seconds", "histogram", "How late the bus loop met its deadlines.");
    sheet->family = "cycle_lateness_seconds_bucket";
    uint64_t count = 0;
    for (size_t i = 0; i < ARRAY_LENGTH(lateness.counts); i++) {
        char bound[32] = "+Inf";
        if (i < LATENESS_BOUND_COUNT) {
            snprintf(bound, sizeof bound, "%g", seconds(lateness_bounds_us[i]));
        }
        count += lateness.counts[i];
        sample(sheet, LABELS("le", bound), (double)count);
    }
    sheet->family = "cycle_lateness_seconds_sum";
    sample(sheet, NULL, seconds(lateness.sum_us));
    sheet->family = "cycle_lateness_seconds_count";
    sample(sheet, NULL, (double)count);
    gauge(sheet, "cycle_lateness_max_seconds", "The worst lateness since the start.",
          seconds(lateness.worst_us));
}

/* ---- Buses ---- */

#define COUNTER(member) "bus_" #member "_total", offsetof(struct bus_status, member)

static const struct {
    const char *family;
    size_t offset;
    const char *help;
} bus_counters[] = {
    {COUNTER(frames_sent), "Frames sent."},
    {COUNTER(frames_received), "Frames received."},
    {COUNTER(frames_ignored), "Frames that were too short or out of place."},
    {COUNTER(receive_drops), "Frames lost on receipt."},
    {COUNTER(transmit_drops), "Frames that could not be sent."},
    {"bus_errors_total", offsetof(struct bus_status, bus_errors), "Errors on the bus."},
    {COUNTER(outages), "Times that the bus was lost."},
    {COUNTER(cycles_skipped), "Cycles that were left out."},
};

static void print_buses(struct sheet *sheet)
{
    const struct plant_spec *plant = sheet->plant;
    begin(sheet, "bus_state", "gauge", "1 for the state that the bus is in.");
    for (size_t i = 0; i < plant->bus_count; i++) {
        for (enum bus_state state = BUS_DOWN; state < BUS_STATE_COUNT; state++) {
            sample(sheet, LABELS("bus", plant->buses[i].name, "state", bus_state_name(state)),
                   sheet->buses[i].state == state);
        }
    }
    begin(sheet, "bus_load_ratio", "gauge", "Load over the last second.");
    for (size_t i = 0; i < plant->bus_count; i++) {
        sample(sheet, LABELS("bus", plant->buses[i].name), sheet->buses[i].load_permille / 1000.0);
    }
    for (size_t row = 0; row < ARRAY_LENGTH(bus_counters); row++) {
        begin(sheet, bus_counters[row].family, "counter", bus_counters[row].help);
        for (size_t i = 0; i < plant->bus_count; i++) {
            uint32_t count;
            memcpy(&count, (const char *)&sheet->buses[i] + bus_counters[row].offset, sizeof count);
            sample(sheet, LABELS("bus", plant->buses[i].name), count);
        }
    }
}

/* ---- Valves ---- */

static void print_identities(struct sheet *sheet)
{
    begin(sheet, "valve_info", "gauge", "A valve as it is configured.");
    for (size_t i = 0; i < sheet->plant->valve_count; i++) {
        const struct valve_spec *spec = &sheet->plant->valves[i];
        char slot[sizeof "65535"];
        snprintf(slot, sizeof slot, "%u", spec->slot);
        sample(sheet,
               LABELS("valve", spec->name, "slot", slot, "type", spec->type->name, "bus",
                      sheet->plant->buses[spec->bus].name, "control", source_name(spec->control)),
               1);
    }
}

static void print_states(struct sheet *sheet)
{
    const struct plant_spec *plant = sheet->plant;
    begin(sheet, "valve_state", "gauge", "1 for the state that the valve is in.");
    for (size_t i = 0; i < plant->valve_count; i++) {
        for (enum state state = STATE_OFFLINE; state < STATE_COUNT; state++) {
            sample(sheet, LABELS("valve", plant->valves[i].name, "state", state_name(state)),
                   sheet->valves[i].state == state);
        }
    }
    begin(sheet, "valve_trip", "gauge", "1, with the reason, from a trip until the next start.");
    for (size_t i = 0; i < plant->valve_count; i++) {
        enum trip trip = sheet->valves[i].trip;
        sample(sheet, LABELS("valve", plant->valves[i].name, "reason", trip_name(trip)),
               trip != TRIP_NONE ? 1 : NAN);
    }
    begin(sheet, "valve_feedback_age_seconds", "gauge", "Time since the device's last feedback.");
    for (size_t i = 0; i < plant->valve_count; i++) {
        int64_t at_us = sheet->valves[i].feedback_at_us;
        sample(sheet, LABELS("valve", plant->valves[i].name),
               at_us != NEVER ? seconds(later(sheet->now_us - at_us, 0)) : NAN);
    }
}

static void print_errors(struct sheet *sheet, struct journal *journal)
{
    const struct plant_spec *plant = sheet->plant;
    begin(sheet, "valve_error", "gauge", "1, with its class, while the valve shows an error.");
    for (size_t i = 0; i < plant->valve_count; i++) {
        enum error_class class = sheet->valves[i].error_class;
        sample(sheet, LABELS("valve", plant->valves[i].name, "class", error_class_name(class)),
               class != CLASS_NONE ? 1 : NAN);
    }
    begin(sheet, "valve_active_errors", "gauge", "Faults and warnings that stand.");
    for (size_t i = 0; i < plant->valve_count; i++) {
        sample(sheet, LABELS("valve", plant->valves[i].name), sheet->valves[i].error_count);
    }
    begin(sheet, "valve_errors_total", "counter", "Errors ever raised in this history.");
    for (size_t i = 0; i < plant->valve_count; i++) {
        sample(sheet, LABELS("valve", plant->valves[i].name), journal_error_total(journal, i));
    }
}

/* The last row is for every other unit. */
static const struct unit {
    const char *name;
    double factor;
    const char *actual_family;
    const char *command_family;
} units[] = {
    {"%", 0.01, "valve_actual_ratio", "valve_command_ratio"},
    {"bar", 1e5, "valve_actual_pascals", "valve_command_pascals"},
    {"l/min", 1e-3 / 60, "valve_actual_cubic_meters_per_second",
     "valve_command_cubic_meters_per_second"},
    {NULL, 1, "valve_actual", "valve_command"},
};

static const struct unit *unit_of(const struct quantity *quantity)
{
    const struct unit *unit = units;
    while (unit->name != NULL && strcmp(unit->name, quantity->unit) != 0) {
        unit++;
    }
    return unit;
}

static void print_values(struct sheet *sheet, const struct unit *unit, bool is_actual)
{
    const char *family = is_actual ? unit->actual_family : unit->command_family;
    for (size_t i = 0; i < sheet->plant->valve_count; i++) {
        const struct valve_spec *spec = &sheet->plant->valves[i];
        const double *values = is_actual ? sheet->valves[i].actual : sheet->valves[i].sent;
        size_t count =
            is_actual ? valve_type_actual_count(spec->type) : valve_type_command_count(spec->type);
        for (size_t j = 0; j < count; j++) {
            const struct quantity *quantity = spec->type->values[j];
            if (unit_of(quantity) != unit) {
                continue;
            }
            if (sheet->family != family) {
                begin(sheet, family, "gauge",
                      is_actual ? "An actual value, unless it is old."
                                : "A value as last put on the bus.");
            }
            sample(sheet, LABELS("valve", spec->name, "quantity", quantity->name),
                   values[j] * unit->factor);
        }
    }
}

enum MHD_Result serve_metrics(const struct exchange *exchange)
{
    const struct http_sources *sources = exchange->sources;
    struct sheet sheet = {.plant = image_plant(sources->image), .now_us = clock_now_us()};
    struct strbuf strbuf;
    sheet.valves = calloc(sheet.plant->valve_count + 1, sizeof *sheet.valves);
    if (sheet.valves == NULL || !strbuf_open(&strbuf)) {
        free(sheet.valves);
        return MHD_NO;
    }
    sheet.out = strbuf.out;
    for (size_t i = 0; i < sheet.plant->valve_count; i++) {
        image_read_valve(sources->image, i, sheet.now_us, &sheet.valves[i]);
    }
    for (size_t i = 0; i < sheet.plant->bus_count; i++) {
        image_read_bus(sources->image, i, &sheet.buses[i]);
    }
    print_gateway(&sheet, sources);
    print_lateness(&sheet, sources->image);
    print_buses(&sheet);
    print_identities(&sheet);
    print_states(&sheet);
    print_errors(&sheet, sources->journal);
    for (size_t i = 0; i < ARRAY_LENGTH(units); i++) {
        print_values(&sheet, &units[i], true);
        print_values(&sheet, &units[i], false);
    }
    free(sheet.valves);
    return answer_strbuf(exchange, &strbuf, "text/plain; version=0.0.4; charset=utf-8", NULL);
}
