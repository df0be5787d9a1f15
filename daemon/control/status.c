/* The command `status`. */
#include "base/clock.h"
#include "base/text.h"
#include "bridge/json/explain.h"
#include "bridge/json/payloads.h"
#include "daemon/control/commands.h"

static json_t *status_of_gateway(const struct context *context)
{
    struct gateway_status status = image_read_gateway(context->image);
    json_t *object =
        json_pack("{s:s, s:s, s:I, s:o}", "name", image_plant(context->image)->name, "version",
                  VALVEGATE_VERSION, "uptime_s", (json_int_t)status.uptime_s, "all_stop",
                  payload_of_all_stop(status.all_stop));
    json_object_update_new(object, payload_of_indicators(context->image, context->journal));
    return object;
}

static json_t *status_of_bus(const struct context *context, size_t bus)
{
    struct bus_status status = image_read_bus(context->image, bus);
    json_t *object = json_pack("{s:s}", "name", image_plant(context->image)->buses[bus].name);
    json_object_update_new(object, payload_of_bus(&status));
    return object;
}

static json_t *summary_of(const struct valve_view *view)
{
    json_t *units = payload_of_units(view->spec->type);
    json_t *object = json_pack("{s:s, s:i, s:o}", "name", view->spec->name, "slot",
                               view->spec->slot, "units", units);
    json_object_update_new(object, payload_of_state(view));
    return object;
}

json_t *status_of_valve(const struct context *context, size_t valve)
{
    struct valve_view view = valve_view_read(context->image, valve);
    return summary_of(&view);
}

static json_t *diagnosis_of(const struct valve_view *view)
{
    const struct valve_status *status = &view->status;
    json_t *object =
        json_pack("{s:s?, s:b}", "owner_mode",
                  status->commanded ? mode_name(status->owner_mode) : NULL, "ready", status->ready);
    if (status->feedback_at_us != NEVER) {
        char word[sizeof "0x0000"];
        text_format(word, sizeof word, "0x%04X", status->status_word);
        int64_t age_ms = later(view->at_us - status->feedback_at_us, 0) / US_PER_MS;
        json_object_update_new(object, json_pack("{s:s, s:I}", "status_word", word,
                                                 "feedback_age_ms", (json_int_t)age_ms));
    }
    return object;
}

static json_t *detail_of_valve(const struct context *context, size_t valve)
{
    struct valve_view view = valve_view_read(context->image, valve);
    json_t *object = summary_of(&view);
    json_object_set_new(object, "diagnosis", diagnosis_of(&view));
    json_object_set_new(object, "info", payload_of_info(&view));
    return object;
}

json_t *serve_status(struct call *call)
{
    const struct context *context = call->context;
    const struct plant_spec *plant = image_plant(context->image);
    bool all = json_object_get(call->request, "valve") == NULL;
    json_t *refusal = all ? NULL : call_find_valve(call);
    if (refusal != NULL) {
        return refusal;
    }
    json_t *buses = json_array();
    json_t *valves = json_array();
    if (all) {
        for (size_t i = 0; i < plant->bus_count; i++) {
            json_array_append_new(buses, status_of_bus(context, i));
        }
        for (size_t i = 0; i < plant->valve_count; i++) {
            json_array_append_new(valves, status_of_valve(context, i));
        }
    } else {
        json_array_append_new(buses, status_of_bus(context, call_spec(call)->bus));
        json_array_append_new(valves, detail_of_valve(context, call->valve));
    }
    return json_pack("{s:b, s:o, s:o, s:o}", "ok", true, "gateway", status_of_gateway(context),
                     "buses", buses, "valves", valves);
}
