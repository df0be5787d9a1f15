/* The commands `jog`, `jog-feed` and `jog-end`. */
#include "daemon/control/commands.h"

#include "base/text.h"
#include "bridge/json/explain.h"
#include "daemon/control/protocol.h"
#include "valve/calibration/calibrator.h"

static json_t *reply_with_values_wanted(const struct valve_spec *spec)
{
    const struct valve_type *type = spec->type;
    char second[NAME_SIZE] = "";
    if (type->value_count > 1) {
        text_format(second, sizeof second, " and %s in %s", type->values[1]->name,
                    type->values[1]->unit);
    }
    return reply_misused("%s is %s %s, and takes %s in %s%s", spec->name, text_article(type->name),
                         type->name, type->values[0]->name, type->values[0]->unit, second);
}

/* Every value must be given: no default is safe for all of them. */
static bool parse_values(const json_t *values, const struct valve_type *type,
                         struct command *command)
{
    if (json_array_size(values) + json_object_size(values) != type->value_count) {
        return false;
    }
    for (size_t i = 0; i < type->value_count; i++) {
        const json_t *value = json_is_array(values)
                                  ? json_array_get(values, i)
                                  : json_object_get(values, type->values[i]->name);
        if (!json_is_number(value)) {
            return false;
        }
        command->values[i] = json_number_value(value);
    }
    return true;
}

/* Returns NULL, or the refusal. */
static json_t *parse_command(const struct call *call, struct command *command)
{
    const char *mode = "run";
    json_t *values = NULL;
    json_int_t options = 0;
    if (json_unpack(call->request, "{s?s, s?o, s?I}", "mode", &mode, "values", &values, "options",
                    &options) != 0 ||
        !mode_parse(mode, &command->mode) || mode_is_stop(command->mode) || options < 0 ||
        options > UINT16_MAX) {
        return reply_misused("a jog takes the mode run, float or hand, and options up to 0xFFFF");
    }
    command->options = (uint16_t)options;
    if (command->mode != MODE_RUN) {
        return values == NULL && options == 0 ? NULL : reply_misused("%s takes no values", mode);
    }
    const struct valve_spec *spec = call_spec(call);
    return parse_values(values, spec->type, command) ? NULL : reply_with_values_wanted(spec);
}

static struct request jog_request(const struct call *call, enum request_kind kind)
{
    return (struct request){.kind = kind, .valve = call->jogged_valve, .jog = call->jog};
}

static void forget_jog(struct call *call)
{
    call->jog = 0;
    call->context->jog_count--;
}

json_t *jog_reserve(struct call *call)
{
    struct context *context = call->context;
    if (context->jog_count == CONTROL_MAX_JOGS) {
        return reply_failed("%d valves are being jogged, which is the most", CONTROL_MAX_JOGS);
    }
    context->last_jog = context->last_jog % UINT32_MAX + 1;
    context->jog_count++;
    call->jog = context->last_jog;
    call->jogged_valve = call->valve;
    return NULL;
}

void jog_abandon(struct call *call)
{
    calibrator_destroy(call->calibrator);
    call->calibrator = NULL;
    if (call->jog != 0) {
        context_submit(call->context, jog_request(call, REQUEST_JOG_END));
        forget_jog(call);
    }
}

static json_t *report_valve(struct call *call)
{
    return json_pack("{s:b, s:o}", "ok", true, "valve",
                     status_of_valve(call->context, call->jogged_valve));
}

static json_t *report_start(struct call *call)
{
    struct valve_view view = valve_view_read(call->context->image, call->valve);
    if (view.status.jog == call->jog) {
        return report_valve(call);
    }
    forget_jog(call);
    struct command command = {0};
    json_decref(parse_command(call, &command));
    struct explanation why = explain_jog_refusal(&view, &command);
    return reply_failed("%s cannot be jogged: %s", view.spec->name,
                        why.text[0] != '\0' ? why.text : "it is not ready; try again");
}

json_t *serve_jog(struct call *call)
{
    struct request request = {.kind = REQUEST_JOG_START};
    if (call->jog != 0 || call->calibrator != NULL) {
        return reply_misused("this connection has a jog already");
    }
    json_t *refusal = call_find_valve(call);
    refusal = refusal != NULL ? refusal : parse_command(call, &request.command);
    refusal = refusal != NULL ? refusal : jog_reserve(call);
    if (refusal != NULL) {
        return refusal;
    }
    request.jog = call->jog;
    request.valve = call->valve;
    return call_submit(call, request, report_start);
}

json_t *serve_jog_feed(struct call *call)
{
    if (call->jog == 0) {
        return reply_failed("this connection has no jog");
    }
    struct valve_view view = valve_view_read(call->context->image, call->jogged_valve);
    if (view.status.jog != call->jog) {
        forget_jog(call);
        return reply_failed("the jog of %s has ended: %s", view.spec->name,
                            explain_jog_end(&view).text);
    }
    if (!context_submit(call->context, jog_request(call, REQUEST_JOG_FEED))) {
        return reply_bus_loop_stuck();
    }
    return report_valve(call);
}

json_t *serve_jog_end(struct call *call)
{
    if (call->jog == 0) {
        return reply_failed("this connection has no jog");
    }
    struct request request = jog_request(call, REQUEST_JOG_END);
    forget_jog(call);
    return call_submit(call, request, report_valve);
}
