/* /metrics in Prometheus's text format. Quantities are in base units: ratios, pascals, seconds. */
#include "base/array.h"
#include "base/clock.h"
#include "bridge/http/routes.h"
#include "bridge/json/payloads.h"

#include <math.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#define PREFIX "valvegate_"
#define MAX_LABELS 6

struct scrape {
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

static void begin(struct scrape *scrape, const char *family, const char *type, const char *help)
{
    scrape->family = family;
    fprintf(scrape->out, "# HELP " PREFIX "%s %s\n# TYPE " PREFIX "%s %s\n", family, help, family,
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
static void sample(const struct scrape *scrape, const struct labels *labels, double value)
{
    if (isnan(value)) {
        return;
    }
    fprintf(scrape->out, PREFIX "%s", scrape->family);
    for (size_t i = 0; labels != NULL && labels->words[i] != NULL; i += 2) {
        fprintf(scrape->out, "%c%s=\"", i == 0 ? '{' : ',', labels->words[i]);
        print_label_value(scrape->out, labels->words[i + 1]);
        fputc('"', scrape->out);
    }
    /* Adding zero turns -0 into 0. */
    fprintf(scrape->out, "%s %.14g\n", labels != NULL ? "}" : "", value + 0.0);
}

static void gauge(struct scrape *scrape, const char *family, const char *help, double value)
{
    begin(scrape, family, "gauge", help);
    sample(scrape, NULL, value);
}

static double seconds(int64_t duration_us)
{
    return (double)duration_us / (double)US_PER_S;
}

/* ---- The gateway ---- */

static void print_gateway(struct scrape *scrape, const struct http_sources *sources)
{
    struct gateway_status status = image_read_gateway(sources->image);
    begin(scrape, "info", "gauge", "The gateway's name and version.");
    sample(scrape, LABELS("gateway", scrape->plant->name, "version", VALVEGATE_VERSION), 1);
    gauge(scrape, "uptime_seconds", "Time since the start, counted by the bus loop.",
          status.uptime_s);
    gauge(scrape, "all_stop", "1 while an all-stop holds.", status.all_stop != 0);
    gauge(scrape, "history_stored", "1 while events are being written to the disk.",
          journal_is_storing(sources->journal));
    for (const struct bridge_indicator *row = bridge_indicators; row->key != NULL; row++) {
        enum bridge_state state = image_bridge_state(sources->image, row->source);
        if (state != BRIDGE_UNUSED) {
            gauge(scrape, row->key, row->help, state == BRIDGE_ONLINE);
        }
    }
    if (sources->modbus != NULL) {
        struct modbus_client clients[MODBUS_MAX_CLIENTS];
        gauge(scrape, "modbus_clients", "Open Modbus connections.",
              (double)modbus_server_clients(sources->modbus, clients));
    }
    struct queue_depths depths = image_queue_depths(sources->image);
    begin(scrape, "queue_depth", "gauge", "Items that wait in a queue.");
    sample(scrape, LABELS("queue", "commands"), depths.requests);
    sample(scrape, LABELS("queue", "events"), depths.events);
    sample(scrape, LABELS("queue", "outbox"), (double)journal_outbox_depth(sources->journal));
    begin(scrape, "events_dropped_total", "counter", "Events that did not fit into their queue.");
    sample(scrape, NULL, image_events_lost(sources->image));
}

static void print_lateness(struct scrape *scrape, const struct image *image)
{
    struct lateness lateness;
    image_read_lateness(image, &lateness);
    begin(scrape, "cycle_lateness_seconds", "histogram",
          "How late the bus loop met its deadlines.");
    scrape->family = "cycle_lateness_seconds_bucket";
    uint64_t count = 0;
    for (size_t i = 0; i < ARRAY_LENGTH(lateness.counts); i++) {
        char bound[32] = "+Inf";
        if (i < LATENESS_BOUND_COUNT) {
            snprintf(bound, sizeof bound, "%g", seconds(lateness_bounds_us[i]));
        }
        count += lateness.counts[i];
        sample(scrape, LABELS("le", bound), (double)count);
    }
    scrape->family = "cycle_lateness_seconds_sum";
    sample(scrape, NULL, seconds(lateness.sum_us));
    scrape->family = "cycle_lateness_seconds_count";
    sample(scrape, NULL, (double)count);
    gauge(scrape, "cycle_lateness_max_seconds", "The worst lateness since the start.",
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

static void print_buses(struct scrape *scrape)
{
    const struct plant_spec *plant = scrape->plant;
    begin(scrape, "bus_state", "gauge", "1 for the state that the bus is in.");
    for (size_t i = 0; i < plant->bus_count; i++) {
        for (enum bus_state state = BUS_DOWN; state < BUS_STATE_COUNT; state++) {
            sample(scrape, LABELS("bus", plant->buses[i].name, "state", bus_state_name(state)),
                   scrape->buses[i].state == state);
        }
    }
    begin(scrape, "bus_load_ratio", "gauge", "Load over the last second.");
    for (size_t i = 0; i < plant->bus_count; i++) {
        sample(scrape, LABELS("bus", plant->buses[i].name),
               scrape->buses[i].load_permille / 1000.0);
    }
    for (size_t row = 0; row < ARRAY_LENGTH(bus_counters); row++) {
        begin(scrape, bus_counters[row].family, "counter", bus_counters[row].help);
        for (size_t i = 0; i < plant->bus_count; i++) {
            uint32_t count;
            memcpy(&count, (const char *)&scrape->buses[i] + bus_counters[row].offset,
                   sizeof count);
            sample(scrape, LABELS("bus", plant->buses[i].name), count);
        }
    }
}

/* ---- Valves ---- */

static void print_identities(struct scrape *scrape)
{
    begin(scrape, "valve_info", "gauge", "A valve as it is configured.");
    for (size_t i = 0; i < scrape->plant->valve_count; i++) {
        const struct valve_spec *spec = &scrape->plant->valves[i];
        char slot[sizeof "65535"];
        snprintf(slot, sizeof slot, "%u", spec->slot);
        sample(scrape,
               LABELS("valve", spec->name, "slot", slot, "type", spec->type->name, "bus",
                      scrape->plant->buses[spec->bus].name, "control", source_name(spec->control)),
               1);
    }
}

static void print_states(struct scrape *scrape)
{
    const struct plant_spec *plant = scrape->plant;
    begin(scrape, "valve_state", "gauge", "1 for the state that the valve is in.");
    for (size_t i = 0; i < plant->valve_count; i++) {
        for (enum state state = STATE_OFFLINE; state < STATE_COUNT; state++) {
            sample(scrape, LABELS("valve", plant->valves[i].name, "state", state_name(state)),
                   scrape->valves[i].state == state);
        }
    }
    begin(scrape, "valve_trip", "gauge", "1, with the reason, from a trip until the next start.");
    for (size_t i = 0; i < plant->valve_count; i++) {
        enum trip trip = scrape->valves[i].trip;
        sample(scrape, LABELS("valve", plant->valves[i].name, "reason", trip_name(trip)),
               trip != TRIP_NONE ? 1 : NAN);
    }
    begin(scrape, "valve_feedback_age_seconds", "gauge", "Time since the device's last feedback.");
    for (size_t i = 0; i < plant->valve_count; i++) {
        int64_t at_us = scrape->valves[i].feedback_at_us;
        sample(scrape, LABELS("valve", plant->valves[i].name),
               at_us != NEVER ? seconds(later(scrape->now_us - at_us, 0)) : NAN);
    }
}

static void print_errors(struct scrape *scrape, struct journal *journal)
{
    const struct plant_spec *plant = scrape->plant;
    begin(scrape, "valve_error", "gauge", "1, with its class, while the valve shows an error.");
    for (size_t i = 0; i < plant->valve_count; i++) {
        enum error_class class = scrape->valves[i].error_class;
        sample(scrape, LABELS("valve", plant->valves[i].name, "class", error_class_name(class)),
               class != CLASS_NONE ? 1 : NAN);
    }
    begin(scrape, "valve_active_errors", "gauge", "Faults and warnings that stand.");
    for (size_t i = 0; i < plant->valve_count; i++) {
        sample(scrape, LABELS("valve", plant->valves[i].name), scrape->valves[i].error_count);
    }
    begin(scrape, "valve_errors_total", "counter", "Errors ever raised in this history.");
    for (size_t i = 0; i < plant->valve_count; i++) {
        sample(scrape, LABELS("valve", plant->valves[i].name), journal_error_total(journal, i));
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

static void print_values(struct scrape *scrape, const struct unit *unit, bool is_actual)
{
    const char *family = is_actual ? unit->actual_family : unit->command_family;
    for (size_t i = 0; i < scrape->plant->valve_count; i++) {
        const struct valve_spec *spec = &scrape->plant->valves[i];
        const double *values = is_actual ? scrape->valves[i].actual : scrape->valves[i].sent;
        size_t count =
            is_actual ? valve_type_actual_count(spec->type) : valve_type_command_count(spec->type);
        for (size_t j = 0; j < count; j++) {
            const struct quantity *quantity = spec->type->values[j];
            if (unit_of(quantity) != unit) {
                continue;
            }
            if (scrape->family != family) {
                begin(scrape, family, "gauge",
                      is_actual ? "An actual value, unless it is old."
                                : "A value as last put on the bus.");
            }
            sample(scrape, LABELS("valve", spec->name, "quantity", quantity->name),
                   values[j] * unit->factor);
        }
    }
}

enum MHD_Result serve_metrics(const struct exchange *exchange)
{
    const struct http_sources *sources = exchange->sources;
    struct scrape scrape = {.plant = image_plant(sources->image), .now_us = clock_now_us()};
    struct strbuf strbuf;
    scrape.valves = calloc(scrape.plant->valve_count + 1, sizeof *scrape.valves);
    if (scrape.valves == NULL || !strbuf_open(&strbuf)) {
        free(scrape.valves);
        return MHD_NO;
    }
    scrape.out = strbuf.out;
    for (size_t i = 0; i < scrape.plant->valve_count; i++) {
        image_read_valve(sources->image, i, scrape.now_us, &scrape.valves[i]);
    }
    for (size_t i = 0; i < scrape.plant->bus_count; i++) {
        scrape.buses[i] = image_read_bus(sources->image, i);
    }
    print_gateway(&scrape, sources);
    print_lateness(&scrape, sources->image);
    print_buses(&scrape);
    print_identities(&scrape);
    print_states(&scrape);
    print_errors(&scrape, sources->journal);
    for (size_t i = 0; i < ARRAY_LENGTH(units); i++) {
        print_values(&scrape, &units[i], true);
        print_values(&scrape, &units[i], false);
    }
    free(scrape.valves);
    return answer_strbuf(exchange, &strbuf, "text/plain; version=0.0.4; charset=utf-8", NULL);
}
