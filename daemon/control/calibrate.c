/* A connection's calibration. Each request of its client takes it one step further. */
#include "daemon/control/commands.h"

#include "base/clock.h"
#include "base/text.h"
#include "bridge/json/explain.h"
#include "valve/calibration/calibrator.h"
#include "valve/parameter/text.h"

#define MAX_CALIBRATION_WORDS 16

static json_t *description_of(const struct calibration *calibration)
{
    json_t *conditions = json_array();
    for (size_t i = 0; i < CALIBRATION_MAX_ROWS && calibration->conditions[i] != NULL; i++) {
        json_array_append_new(conditions, json_string(calibration->conditions[i]));
    }
    return json_pack("{s:s, s:s?, s:s, s:o, s:i}", "name", calibration->name, "usage",
                     calibration->usage, "purpose", calibration->purpose, "conditions", conditions,
                     "usual_seconds", (int)calibration->seconds);
}

static json_t *list_calibrations(const struct valve_type *type)
{
    json_t *list = json_array();
    for (const struct calibration *at = type->calibrations; at->name != NULL; at++) {
        json_array_append_new(list, description_of(at));
    }
    return json_pack("{s:b, s:o}", "ok", true, "calibrations", list);
}

static json_t *values_of(const struct calibration_write *items, size_t count, double nominal_bar)
{
    json_t *object = json_object();
    for (size_t i = 0; i < count; i++) {
        char text[PARAMETER_TEXT_SIZE];
        parameter_format_with_unit(items[i].row, items[i].number, nominal_bar, text, sizeof text);
        if ((items[i].row->flags & PARAMETER_ACTS) == 0) {
            json_object_set_new(object, items[i].row->name, json_string(text));
        }
    }
    return object;
}

static json_t *report_progress(const struct call *call, const struct valve_view *view,
                               const struct calibration_progress *progress)
{
    const struct calibration_plan *plan = calibrator_plan(call->calibrator);
    double nominal_bar = view->detail.nominal_pressure_bar;
    return json_pack("{s:b, s:b, s:o, s:f, s:f, s:o, s:o, s:s?, s:o}", "ok", true, "done",
                     progress->outcome == CALIBRATION_SUCCEEDED, "calibration",
                     description_of(plan->calibration), "pressure", progress->pressure_bar,
                     "seconds", progress->seconds, "settings",
                     values_of(plan->writes, plan->write_count, nominal_bar), "results",
                     values_of(progress->results, progress->result_count, nominal_bar), "advice",
                     plan->calibration->after_success, "valve",
                     status_of_valve(call->context, call->jogged_valve));
}

static struct explanation why_no_jog(const struct valve_view *view)
{
    struct explanation why = explain_jog_refusal(view, &(struct command){.mode = MODE_OFF});
    if (why.text[0] == '\0') {
        text_copy(why.text, sizeof why.text, "it is not ready; try again");
    }
    return why;
}

static json_t *refuse_start(const struct valve_view *view)
{
    return reply_failed("%s cannot be calibrated: %s", view->spec->name, why_no_jog(view).text);
}

json_t *serve_calibrate_feed(struct call *call)
{
    if (call->calibrator == NULL) {
        return reply_failed("this connection has no calibration");
    }
    const struct calibration_progress *progress =
        calibrator_advance(call->calibrator, clock_now_us());
    const char *name = calibrator_plan(call->calibrator)->calibration->name;
    struct valve_view view = valve_view_read(call->context->image, call->jogged_valve);
    json_t *reply;
    if (progress->outcome == CALIBRATION_FAILED) {
        reply = reply_failed("%s, %s: %s", view.spec->name, name, progress->text);
    } else if (progress->outcome == CALIBRATION_NO_JOG) {
        reply = refuse_start(&view);
    } else if (progress->outcome == CALIBRATION_JOG_ENDED) {
        reply = reply_failed("the calibration of %s was cut short: %s", view.spec->name,
                             explain_jog_end(&view).text);
    } else {
        reply = report_progress(call, &view, progress);
    }
    if (progress->outcome != CALIBRATION_UNDER_WAY) {
        jog_abandon(call);
    }
    return reply;
}

/* Returns NULL, or the refusal. */
static json_t *make_plan(const struct call *call, const struct valve_view *view,
                         struct calibration_plan *plan)
{
    const struct valve_spec *spec = view->spec;
    const char *name = json_string_value(json_object_get(call->request, "name"));
    const struct calibration *calibration = calibration_find(spec->type, name != NULL ? name : "");
    if (calibration == NULL) {
        return reply_misused("%s has no such calibration; valvectl calibrate %s lists them",
                             spec->name, spec->name);
    }
    struct calibration_word words[MAX_CALIBRATION_WORDS];
    size_t count = 0;
    const char *key;
    json_t *value;
    json_object_foreach(json_object_get(call->request, "arguments"), key, value)
    {
        if (count == MAX_CALIBRATION_WORDS || !json_is_string(value)) {
            return reply_misused("a calibration's arguments are a few texts");
        }
        words[count++] = (struct calibration_word){key, json_string_value(value)};
    }
    /* A calibration that moves the pump needs a jog. Others are checked like parameter writes. */
    enum state state = view->status.state;
    bool is_blocked = state != STATE_OFF || view->all_stop != 0;
    bool is_out_of_reach =
        state == STATE_OFFLINE || state == STATE_RUNNING || state == STATE_SERVICE;
    if (calibration->status != NULL ? is_blocked : is_out_of_reach) {
        return refuse_start(view);
    }
    char why[CALIBRATION_TEXT_SIZE];
    bool is_good = calibration_make_plan(plan, spec->type, calibration, words, count,
                                         view->detail.nominal_pressure_bar, why);
    return is_good ? NULL : reply_misused("%s", why);
}

json_t *serve_calibrate(struct call *call)
{
    if (call->jog != 0 || call->calibrator != NULL) {
        return reply_misused("this connection has a jog or a calibration already");
    }
    json_t *refusal = call_find_valve(call);
    if (refusal != NULL) {
        return refusal;
    }
    struct valve_view view = valve_view_read(call->context->image, call->valve);
    if (view.spec->type->calibrations == NULL) {
        return reply_misused("%s is %s %s, which has no calibrations", view.spec->name,
                             text_article(view.spec->type->name), view.spec->type->name);
    }
    if (json_object_get(call->request, "name") == NULL) {
        return list_calibrations(view.spec->type);
    }
    if (view.status.state == STATE_STARTING && clock_now_us() < call->deadline_us) {
        /* An earlier calibration may have caused the device to be set up again. */
        return call_wait(call, serve_calibrate);
    }
    struct calibration_plan plan;
    refusal = make_plan(call, &view, &plan);
    if (refusal == NULL && json_is_true(json_object_get(call->request, "confirmed"))) {
        refusal = jog_reserve(call);
    }
    if (refusal != NULL) {
        return refusal;
    }
    call->jogged_valve = call->valve;
    call->calibrator = calibrator_create(call->context->image, call->valve, &plan, call->jog);
    if (call->calibrator == NULL) {
        jog_abandon(call);
        return reply_failed("there is not enough memory");
    }
    return serve_calibrate_feed(call);
}
