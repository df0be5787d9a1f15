/* Parameters by name: a valve's dictionary, and reading, writing or comparing one row. */
#include "daemon/control/commands.h"

#include "base/clock.h"
#include "base/text.h"
#include "valve/parameter/entry.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static double device_nominal_bar(const struct call *call)
{
    return client_job_device_nominal_bar(&call->client_job, call->context->image);
}

static void set_text(json_t *object, const char *key, const char *text)
{
    json_object_set_new(object, key, text != NULL ? json_string(text) : json_null());
}

static json_t *describe_row(const struct call *call, const struct parameter *row,
                            double nominal_bar)
{
    char text[PARAMETER_TEXT_SIZE];
    json_t *object = json_object();
    set_text(object, "name", row->name);
    text_format(text, sizeof text, "0x%04X:%02X", row->address.index, row->address.sub);
    set_text(object, "object", text);
    text_format(text, sizeof text, "M%u", row->manual_number);
    set_text(object, "m_number", row->manual_number != 0 ? text : NULL);
    set_text(object, "unit", row->unit);
    parameter_format_range(row, nominal_bar, text, sizeof text);
    set_text(object, "range", text);
    parameter_format_access(row, text, sizeof text);
    set_text(object, "access", text);
    set_text(object, "description", row->description);
    json_object_set_new(object, "banked", json_boolean(row->address.bank != 0));
    json_object_set_new(object, "position",
                        json_integer(row - call_spec(call)->type->dictionary->rows));
    return object;
}

/* The settings that no backup can hold. */
static json_t *describe_omitted(const struct dictionary *dictionary)
{
    json_t *rows = json_array();
    for (size_t i = dictionary->omitted_count; i-- > 0;) {
        const struct parameter *row = &dictionary->omitted[i];
        char name[PARAMETER_TEXT_SIZE];
        text_format(name, sizeof name, "%s (0x%04X:%02X)", row->name, row->address.index,
                    row->address.sub);
        if (parameter_is_in_backup(row)) {
            json_array_append_new(rows, json_string(name));
        }
    }
    return rows;
}

json_t *serve_dictionary(struct call *call)
{
    const struct valve_spec *spec = call_spec(call);
    const struct dictionary *dictionary = spec->type->dictionary;
    enum protocol protocol = image_plant(call->context->image)->buses[spec->bus].protocol;
    if (dictionary == NULL || protocol == PROTOCOL_J1939) {
        return reply_failed("%s, %s %s on %s, has no named parameters", spec->name,
                            text_article(spec->type->name), spec->type->name,
                            protocol_name(protocol));
    }
    struct valve_status status;
    struct valve_detail detail;
    image_read_valve(call->context->image, call->valve, clock_now_us(), &status);
    image_read_detail(call->context->image, call->valve, &detail);
    json_t *rows = json_array();
    const char *topic = NULL;
    for (size_t i = 0; i < dictionary->row_count; i++) {
        const struct parameter *row = &dictionary->rows[i];
        topic = row->topic != NULL ? row->topic : topic;
        if (dictionary_has(dictionary, row) &&
            (protocol == PROTOCOL_CANOPEN || row->has_block_address)) {
            json_t *object = describe_row(call, row, detail.nominal_pressure_bar);
            set_text(object, "topic", topic);
            json_array_append_new(rows, object);
        }
    }
    json_t *reply =
        json_pack("{s:b, s:s, s:s, s:s, s:s, s:s, s:I, s:o}", "ok", true, "valve", spec->name,
                  "type", spec->type->name, "state", state_name(status.state), "device",
                  detail.identity.name, "software", detail.identity.software, "serial",
                  (json_int_t)detail.identity.serial, "parameters", rows);
    if (spec->type->is_described) {
        json_object_set_new(reply, "vendor", json_integer(detail.identity.vendor));
        json_object_set_new(reply, "product", json_integer(detail.identity.product));
        json_object_set_new(reply, "omitted", describe_omitted(dictionary));
    }
    return reply;
}

static const char *requested(const struct call *call, const char *key)
{
    return json_string_value(json_object_get(call->request, key));
}

static const struct parameter *find_row(const struct call *call, char *why, size_t size)
{
    const char *name = requested(call, "name");
    return parameter_find(call_spec(call)->type->dictionary, name != NULL ? name : "", why, size);
}

/* A backup's pressures are fractions of its own nominal pressure, not of the device's. */
static double entry_nominal_bar(const struct call *call)
{
    double given = json_number_value(json_object_get(call->request, "nominal_bar"));
    return given > 0 ? given : device_nominal_bar(call);
}

static bool encode_value(const struct call *call, const struct parameter *row, struct job *job,
                         char *why, size_t size)
{
    struct parameter_entry entry = {requested(call, "value"), FORM_VALUE, entry_nominal_bar(call)};
    const char *form = requested(call, "form");
    for (enum entry_form i = 0; form != NULL && i < FORM_COUNT; i++) {
        entry.form = strcmp(form, entry_form_names[i]) == 0 ? i : entry.form;
    }
    return parameter_entry_encode(row, entry, job, why, size);
}

static json_t *describe_text(const struct parameter *row, const struct job *job)
{
    char text[PARAMETER_TEXT_SIZE];
    char why[PARAMETER_TEXT_SIZE];
    parameter_format_text(job->data, job->size, text, sizeof text);
    /* A byte that is shown as a question mark must not be written back as one. */
    bool is_exact = memcmp(text, job->data, strlen(text)) == 0;
    return json_pack("{s:s, s:s, s:s, s:b}", "value", text, "raw", text, "text", text, "in_range",
                     is_exact && parameter_check_text(row, text, why, sizeof why));
}

/* `value` is a name or a number, `raw` the device's number, and `text` is for people. */
static json_t *describe_value(const struct parameter *row, const struct job *job,
                              double nominal_bar)
{
    if (row->type == DATA_TEXT) {
        return describe_text(row, job);
    }
    int64_t number = parameter_decode(row, job->data, job->size);
    char text[PARAMETER_TEXT_SIZE];
    bool is_known = parameter_format(row, number, nominal_bar, text, sizeof text);
    json_t *value = json_null();
    if (parameter_name_of(row, number) != NULL || row->bits != NULL) {
        value = json_string(text);
    } else if (is_known && row->counts == 0 && row->type != DATA_F32) {
        value = json_integer(number);
    } else if (is_known && isfinite(strtod(text, NULL))) {
        value = json_real(strtod(text, NULL));
    }
    parameter_format_with_unit(row, number, nominal_bar, text, sizeof text);
    /* Its text alone would not give this number again. */
    bool is_in_range = is_known && parameter_takes(row, number);
    return json_pack("{s:o, s:I, s:s, s:b}", "value", value, "raw", (json_int_t)number, "text",
                     text, "in_range", is_in_range);
}

static json_t *notes_on_write(const struct call *call, const struct parameter *row)
{
    const struct valve_spec *spec = call_spec(call);
    json_t *notes = json_array();
    if ((row->flags & PARAMETER_NEEDS_RESTART) != 0) {
        json_array_append_new(notes, json_string("takes effect at the device's next start"));
    }
    if (strcmp(row->name, NOMINAL_PRESSURE_NAME) == 0 &&
        json_object_get(call->request, "nominal_bar") == NULL) {
        json_array_append_new(notes, json_string("rescales the changeover, call-up and fallback "
                                                 "pressures, which are fractions of it"));
    }
    for (size_t i = 0; i < spec->preset_count; i++) {
        if (spec->presets[i].row == row) {
            json_array_append_new(notes, json_string("is also among the valve's `parameters` in "
                                                     "the configuration, which win at a start"));
        }
    }
    return notes;
}

static void add_comparison(const struct call *call, const struct parameter *row, json_t *reply)
{
    char why[PARAMETER_TEXT_SIZE];
    struct job job = {0};
    encode_value(call, row, &job, why, sizeof why);
    json_t *wanted = describe_value(row, &job, entry_nominal_bar(call));
    bool is_same = json_equal(json_object_get(wanted, "raw"), json_object_get(reply, "raw")) &&
                   (row->type != DATA_TEXT || json_is_true(json_object_get(reply, "in_range")));
    json_object_set_new(reply, "differs", json_boolean(!is_same));
    json_object_set_new(reply, "wanted", wanted);
}

static bool is_comparison(const struct call *call)
{
    return requested(call, "value") != NULL &&
           json_is_true(json_object_get(call->request, "compare"));
}

static json_t *reply_with_value(const struct call *call, const struct job *job)
{
    const struct parameter *row = call->client_job.row;
    if (!job_has_succeeded(job)) {
        return reply_job_failed(call, job, row->name);
    }
    /* A write may leave the device's nominal pressure unknown. */
    bool is_known_now = !job->write && device_nominal_bar(call) > 0;
    double nominal_bar = is_known_now ? device_nominal_bar(call) : call->client_job.nominal_bar;
    json_t *reply = json_pack("{s:b, s:s, s:s}", "ok", true, "valve", call_spec(call)->name,
                              "outcome", job_outcome_name(job->outcome));
    json_object_update_new(reply, describe_row(call, row, nominal_bar));
    json_object_update_new(reply, describe_value(row, job, nominal_bar));
    if (job->write && job->outcome == JOB_DONE) {
        json_object_set_new(reply, "notes", notes_on_write(call, row));
    }
    if (is_comparison(call)) {
        add_comparison(call, row, reply);
    }
    return reply;
}

/* Refuses a request before anything has reached the bus. */
static json_t *refuse(const struct call *call, const char *subject, enum job_outcome outcome,
                      const char *why)
{
    const char *valve = call_spec(call)->name;
    json_t *reply = subject != NULL ? reply_failed("%s of %s: %s", subject, valve, why)
                                    : reply_failed("%s: %s", valve, why);
    set_text(reply, "outcome", job_outcome_name(outcome));
    json_object_set_new(reply, "mistake", json_true());
    return reply;
}

/* A device that is being set up, as after a new nominal pressure, will report its scale soon. */
static bool must_wait_for_scale(const struct call *call)
{
    int64_t now_us = clock_now_us();
    struct valve_status status;
    image_read_valve(call->context->image, call->valve, now_us, &status);
    bool is_restoring =
        json_object_get(call->request, "nominal_bar") != NULL && !is_comparison(call);
    return client_job_awaits_scale(&call->client_job, status.state) && !is_restoring &&
           now_us < call->deadline_us;
}

json_t *serve_parameter(struct call *call)
{
    char why[PARAMETER_TEXT_SIZE];
    const struct parameter *row = find_row(call, why, sizeof why);
    if (row == NULL) {
        return refuse(call, NULL, JOB_UNKNOWN, why);
    }
    struct client_job *client_job = &call->client_job;
    *client_job = (struct client_job){.job.valve = call->valve, .row = row};
    if (must_wait_for_scale(call)) {
        return call_wait(call, serve_parameter);
    }
    struct job job = {.address = row->address,
                      .precedes_write = json_is_true(json_object_get(call->request, "restoring"))};
    client_job->nominal_bar =
        is_comparison(call) ? device_nominal_bar(call) : entry_nominal_bar(call);
    if (requested(call, "value") == NULL) {
        return call_run_job(call, job, reply_with_value);
    }
    if (is_comparison(call) && !parameter_is_in_backup(row)) {
        return refuse(call, row->name, JOB_NO_ACCESS,
                      "it has no place in a backup; use `valvectl param set`");
    }
    if (!client_job_check_writable(client_job)) {
        return refuse(call, row->name, client_job->outcome, client_job->error);
    }
    if (!encode_value(call, row, &job, why, sizeof why)) {
        return refuse(call, row->name, JOB_BAD_VALUE, why);
    }
    job.write = !is_comparison(call);
    return call_run_job(call, job, reply_with_value);
}
