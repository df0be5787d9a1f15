/* Builds the JSON of valves, buses and events. */
#include "bridge/json/payloads.h"

#include "base/clock.h"
#include "base/text.h"
#include "bridge/sources.h"

#include <math.h>

#define CODE_SIZE 12

double payload_round(const struct valve_type *type, double value)
{
    /* A sensor's unit may be so large that hundredths are too coarse. */
    return (type->is_sensor ? value : round(value * 100) / 100) + 0.0;
}

static json_t *time_json(int64_t wall_ms)
{
    char time[TEXT_TIME_SIZE];
    text_time(time, wall_ms);
    return json_string(time);
}

static json_t *code_json(uint32_t code, int digits)
{
    char text[CODE_SIZE];
    text_format(text, sizeof text, "0x%0*X", digits, code);
    return json_string(text);
}

static json_t *name_if(bool exists, const char *name)
{
    return exists ? json_string(name) : json_null();
}

static json_t *values_json(const struct valve_type *type, const double *values, size_t count)
{
    json_t *object = json_object();
    for (size_t i = 0; i < count; i++) {
        double number = payload_round(type, values[i]);
        json_t *value = isnan(number) ? json_null() : json_real(number);
        json_object_set_new(object, type->values[i]->name, value);
    }
    return object;
}

static json_t *error_json(const struct error *error)
{
    json_t *object = json_pack(
        "{s:s, s:o, s:s, s:s, s:s}", "source", error_source_name(error->source), "code",
        code_json(error->code, error_code_digits(error)), "class", error_class_name(error->class),
        "severity", severity_name(error->severity), "text", error->text);
    if (error->is_trouble_code) {
        json_object_set_new(object, "spn", json_integer(trouble_code_spn(error->code)));
        json_object_set_new(object, "fmi", json_integer(trouble_code_fmi(error->code)));
    }
    if (error->is_trouble_code || error->occurrences > 0) {
        json_object_set_new(object, "occurrences", json_integer(error->occurrences));
    }
    return object;
}

static json_t *flags_json(const struct valve_status *status)
{
    const struct {
        bool is_set;
        const char *name;
    } flags[] = {
        {status->target_reached, "target-reached"},
        {status->ramp_running, "ramp-running"},
        {status->pressure_control, "pressure-control"},
        {status->warning, "warning"},
        {status->local_control, "local-control"},
        {status->refusal != REFUSAL_NONE, "refused"},
    };
    json_t *names = json_array();
    for (size_t i = 0; i < sizeof flags / sizeof flags[0]; i++) {
        if (flags[i].is_set) {
            json_array_append_new(names, json_string(flags[i].name));
        }
    }
    return names;
}

static json_t *live_json(const struct live_names *names, const struct valve_status *status)
{
    const struct live_values *live = &status->live;
    json_t *object =
        json_pack("{s:o}", "temperature",
                  isnan(live->temperature_c) ? json_null() : json_real(live->temperature_c));
    for (size_t i = 0; i < MAX_INPUTS; i++) {
        json_object_set_new(object, names->inputs[i],
                            isnan(live->inputs[i]) ? json_null()
                                                   : json_boolean(live->inputs[i] != 0));
    }
    for (const struct choice *bit = names->status_bits; bit->name != NULL; bit++) {
        bool is_set = (status->status_word & bit->number) != 0;
        json_object_set_new(object, bit->name,
                            status->is_fresh ? json_boolean(is_set) : json_null());
    }
    return object;
}

json_t *payload_of_state(const struct valve_view *view)
{
    const struct valve_status *status = &view->status;
    const struct valve_type *type = view->spec->type;
    const struct error *current = &view->detail.current;
    json_t *errors = json_array();
    for (size_t i = 0; i < view->detail.error_count; i++) {
        json_array_append_new(errors, error_json(&view->detail.errors[i]));
    }
    json_t *state = json_object();
    json_object_set_new(state, "time", time_json(clock_wall_ms(view->at_us)));
    json_object_set_new(state, "state", json_string(state_name(status->state)));
    json_object_set_new(state, "mode", json_string(mode_name(status->device_mode)));
    json_object_set_new(state, "trip", name_if(status->trip != TRIP_NONE, trip_name(status->trip)));
    json_object_set_new(state, "command",
                        values_json(type, status->sent, valve_type_command_count(type)));
    json_object_set_new(state, "actual",
                        values_json(type, status->actual, valve_type_actual_count(type)));
    json_object_set_new(state, "errors", errors);
    json_object_set_new(state, "error",
                        current->class != CLASS_NONE ? error_json(current) : json_null());
    json_object_set_new(state, "owner_mode",
                        name_if(status->commanded, mode_name(status->owner_mode)));
    json_object_set_new(state, "refusal",
                        name_if(status->refusal != REFUSAL_NONE, refusal_name(status->refusal)));
    json_object_set_new(state, "ready", json_boolean(status->ready));
    json_object_set_new(state, "flags", flags_json(status));
    if (type->changeover_option != 0) {
        json_object_set_new(state, "changeover", json_string(changeover_name(status->changeover)));
    }
    if (type->live != NULL) {
        json_object_set_new(state, "live", live_json(type->live, status));
    }
    json_object_set_new(state, "why", json_pack("s?", text_or_null(explain_state(view).text)));
    return state;
}

json_t *payload_of_identity(const struct identity *identity)
{
    return json_pack("{s:s, s:s, s:s, s:o, s:o, s:o, s:o, s:I}", "name", identity->name, "hardware",
                     identity->hardware, "software", identity->software, "device_type",
                     code_json(identity->device_type, 8), "vendor", code_json(identity->vendor, 8),
                     "product", code_json(identity->product, 8), "revision",
                     code_json(identity->revision, 8), "serial", (json_int_t)identity->serial);
}

static json_t *modes_json(const struct valve_type *type, const struct allowance *allowance)
{
    json_t *modes = json_array();
    if (!valve_type_takes_commands(type)) {
        return modes;
    }
    for (enum mode mode = MODE_OFF; mode < MODE_COUNT; mode++) {
        if (mode_is_stop(mode) || mode == MODE_RUN || (allowance->extra_modes & MODE_BIT(mode))) {
            json_array_append_new(modes, json_string(mode_name(mode)));
        }
    }
    return modes;
}

json_t *payload_of_units(const struct valve_type *type)
{
    json_t *units = json_object();
    for (size_t i = 0; i < valve_type_actual_count(type); i++) {
        json_object_set_new(units, type->values[i]->name, json_string(type->values[i]->unit));
    }
    return units;
}

json_t *payload_of_info(const struct valve_view *view)
{
    const struct valve_spec *spec = view->spec;
    json_t *units = payload_of_units(spec->type);
    json_t *limits = json_object();
    for (size_t i = 0; i < valve_type_command_count(spec->type); i++) {
        const struct quantity *value = spec->type->values[i];
        struct range range = view->status.allowance.limits[i];
        /* Not rounded, so that a limit can be sent back. Adding zero turns -0 into 0. */
        json_object_set_new(limits, value->name,
                            json_pack("[f, f]", range.min + 0.0, range.max + 0.0));
    }
    json_t *timeout = valve_type_takes_commands(spec->type) ? json_integer(spec->command_timeout_ms)
                                                            : json_null();
    const struct valve_spec *master = spec->coupling.master;
    return json_pack("{s:s, s:i, s:s, s:i, s:s, s:o, s:o, s:o, s:o, s:o, s:s*}", "type",
                     spec->type->name, "slot", spec->slot, "bus", view->bus->name, "address",
                     spec->address, "control", source_name(spec->control), "command_timeout_ms",
                     timeout, "modes", modes_json(spec->type, &view->status.allowance), "units",
                     units, "limits", limits, "identity",
                     payload_of_identity(&view->detail.identity), "master",
                     master != NULL ? master->name : NULL);
}

json_t *payload_of_bus(const struct bus_status *bus)
{
    const struct {
        const char *name;
        uint32_t count;
    } counters[] = {
        {"frames_sent", bus->frames_sent},
        {"frames_received", bus->frames_received},
        {"frames_ignored", bus->frames_ignored},
        {"receive_drops", bus->receive_drops},
        {"transmit_drops", bus->transmit_drops},
        {"bus_errors", bus->bus_errors},
        {"outages", bus->outages},
        {"cycles_skipped", bus->cycles_skipped},
    };
    json_t *object = json_pack("{s:s, s:f}", "state", bus_state_name(bus->state), "load",
                               bus->load_permille / 10.0);
    for (size_t i = 0; i < sizeof counters / sizeof counters[0]; i++) {
        json_object_set_new(object, counters[i].name, json_integer(counters[i].count));
    }
    return object;
}

json_t *payload_of_event(const struct record *record)
{
    json_t *event = json_pack("{s:s, s:I, s:o, s:s, s:s}", "history_id", record->history_id, "seq",
                              (json_int_t)record->seq, "time", time_json(record->wall_ms), "valve",
                              record->valve, "event", record->raised ? "raised" : "cleared");
    json_object_update_new(event, error_json(&record->error));
    if (record->past) {
        json_object_set_new(event, "past", json_true());
    }
    if (record->recording[0] != '\0') {
        json_object_set_new(event, "recording", json_string(record->recording));
    }
    if (!record->stored) {
        json_object_set_new(event, "stored", json_false());
    }
    return event;
}

json_t *payload_of_history_entry(const struct record *record)
{
    json_t *entry = payload_of_event(record);
    json_object_set_new(entry, "active", json_boolean(record->active));
    return entry;
}

json_t *payload_of_history(struct journal *journal, size_t valve)
{
    struct record records[JOURNAL_RECENT];
    size_t count = journal_recent(journal, valve, records, JOURNAL_RECENT);
    json_t *entries = json_array();
    for (size_t i = 0; i < count; i++) {
        json_array_append_new(entries, payload_of_history_entry(&records[i]));
    }
    return entries;
}

json_t *payload_of_all_stop(unsigned sources)
{
    json_t *names = json_array();
    for (enum source source = SOURCE_NONE; source < SOURCE_COUNT; source++) {
        if ((sources & SOURCE_BIT(source)) != 0) {
            json_array_append_new(names, json_string(source_name(source)));
        }
    }
    return names;
}

const struct bridge_indicator bridge_indicators[] = {
    {SOURCE_MQTT, "mqtt_connected", "1 while the broker is connected."},
    {SOURCE_SPARKPLUG, "sparkplug_online",
     "1 while the Sparkplug edge node is connected and born."},
    {SOURCE_NONE, NULL, NULL},
};

json_t *payload_of_indicators(const struct image *image, struct journal *journal)
{
    json_t *object = json_object();
    for (const struct bridge_indicator *row = bridge_indicators; row->key != NULL; row++) {
        enum bridge_state state = image_bridge_state(image, row->source);
        json_object_set_new(object, row->key,
                            state == BRIDGE_UNUSED ? json_null()
                                                   : json_boolean(state == BRIDGE_ONLINE));
    }
    json_object_set_new(object, "history_stored", json_boolean(journal_is_storing(journal)));
    return object;
}
