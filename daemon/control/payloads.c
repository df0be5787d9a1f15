#include "daemon/control/payloads.h"

#include "base/clock.h"
#include "base/text.h"

#include <math.h>

#define CODE_SIZE 12

static json_t *time_json(int64_t wall_ms)
{
    char time[TEXT_TIME_SIZE];
    text_time(time, wall_ms);
    return json_string(time);
}

static json_t *values_json(const struct valve_type *type, const double *values)
{
    json_t *object = json_object();
    for (size_t i = 0; i < type->value_count; i++) {
        double steps = type->values[i]->steps_per_unit;
        json_t *value =
            isnan(values[i]) ? json_null() : json_real(round(values[i] * steps) / steps + 0.0);
        json_object_set_new(object, type->values[i]->name, value);
    }
    return object;
}

static json_t *error_json(const struct error *error)
{
    char code[CODE_SIZE];
    text_format(code, sizeof code, "0x%04X", error->code);
    return json_pack("{s:s, s:s, s:s, s:s, s:s}", "source", error_source_name(error->source),
                     "code", code, "class", error_class_name(error->class), "severity",
                     severity_name(error->severity), "text", error->text);
}

json_t *control_state_json(const struct valve_view *view)
{
    const struct valve_status *status = &view->status;
    json_t *errors = json_array();
    for (size_t i = 0; i < view->detail.error_count; i++) {
        json_array_append_new(errors, error_json(&view->detail.errors[i]));
    }
    return json_pack("{s:o, s:s, s:s, s:s?, s:o, s:o, s:o}", "time",
                     time_json(clock_wall_ms(view->at_us)), "state", state_name(status->state),
                     "mode", mode_name(status->device_mode), "trip",
                     status->trip == TRIP_NONE ? NULL : trip_name(status->trip), "command",
                     values_json(view->spec->type, status->sent), "actual",
                     values_json(view->spec->type, status->actual), "errors", errors);
}

json_t *control_info_json(const struct valve_view *view)
{
    const struct valve_spec *spec = view->spec;
    const struct identity *identity = &view->detail.identity;
    json_t *limits = json_object();
    for (size_t i = 0; i < spec->type->value_count; i++) {
        struct range range = view->status.allowance.limits[i];
        json_object_set_new(limits, spec->type->values[i]->name,
                            json_pack("[f, f]", range.min, range.max));
    }
    return json_pack("{s:s, s:i, s:s, s:i, s:s, s:o, s:{s:s, s:s, s:s, s:I}}", "type",
                     spec->type->name, "slot", spec->slot, "bus", view->bus->name, "address",
                     spec->address, "control", way_name(spec->control), "limits", limits,
                     "identity", "name", identity->name, "hardware", identity->hardware, "software",
                     identity->software, "serial", (json_int_t)identity->serial);
}

json_t *control_bus_json(const struct bus_status *bus)
{
    return json_pack("{s:s, s:f, s:I, s:I, s:I, s:I}", "state", bus_state_name(bus->state), "load",
                     bus->load_permille / 10.0, "frames_sent", (json_int_t)bus->frames_sent,
                     "frames_received", (json_int_t)bus->frames_received, "bus_errors",
                     (json_int_t)bus->bus_errors, "outages", (json_int_t)bus->outages);
}

json_t *control_event_json(const struct record *record)
{
    json_t *event = json_pack("{s:s, s:I, s:o, s:s, s:s}", "history_id", record->history_id, "seq",
                              (json_int_t)record->seq, "time", time_json(record->wall_ms), "valve",
                              record->valve, "event", record->raised ? "raised" : "cleared");
    json_object_update_new(event, error_json(&record->error));
    if (record->past) {
        json_object_set_new(event, "past", json_true());
    }
    if (!record->stored) {
        json_object_set_new(event, "stored", json_false());
    }
    return event;
}
