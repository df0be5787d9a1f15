#include "bridge/mqtt/parameter_json.h"

#include "base/text.h"
#include "bridge/mqtt/set.h"

#include <stdlib.h>
#include <string.h>

#define NUMBER_SIZE 32

/* ---- The request ---- */

static bool is_scalar(const json_t *value)
{
    return json_is_string(value) || json_is_number(value);
}

static bool check_keys(json_t *request, struct inquiry *inquiry)
{
    for (void *at = json_object_iter(request); at; at = json_object_iter_next(request, at)) {
        const char *key = json_object_iter_key(at);
        const json_t *value = json_object_iter_value(at);
        bool is_id = strcmp(key, "id") == 0;
        if (!is_id && strcmp(key, "parameter") != 0 && strcmp(key, "value") != 0 &&
            strcmp(key, "raw") != 0) {
            return inquiry_refuse(
                inquiry, INQUIRY_MALFORMED,
                "key \"%.40s\" is unknown; a request takes parameter, value or raw, and id", key);
        }
        if (!is_scalar(value) && !(is_id && json_is_null(value))) {
            return inquiry_refuse(inquiry, INQUIRY_MALFORMED, "%s must be a string or a number",
                                  key);
        }
    }
    return true;
}

bool parameter_request_parse(const struct dictionary *dictionary, const char *payload, size_t size,
                             json_t **request, struct inquiry *inquiry)
{
    char why[SET_ERROR_SIZE];
    *request = set_load("request", payload, size, why);
    if (*request == NULL) {
        return inquiry_refuse(inquiry, INQUIRY_MALFORMED, "%s", why);
    }
    const char *key = json_string_value(json_object_get(*request, "parameter"));
    if (!check_keys(*request, inquiry)) {
        return false;
    }
    if (key == NULL) {
        return inquiry_refuse(inquiry, INQUIRY_MALFORMED,
                              "a request is an object that names its parameter in a string, such "
                              "as {\"parameter\":\"0x1018:04\"}");
    }
    bool has_value = json_object_get(*request, "value") != NULL;
    bool has_raw = json_object_get(*request, "raw") != NULL;
    if (has_value && has_raw) {
        return inquiry_refuse(inquiry, INQUIRY_MALFORMED, "give value or raw, not both");
    }
    inquiry->job.write = has_value || has_raw;
    inquiry->row = parameter_find(dictionary, key, inquiry->error, sizeof inquiry->error);
    inquiry->outcome = inquiry->row != NULL ? JOB_DONE : JOB_UNKNOWN;
    return inquiry->row != NULL;
}

static bool convert_text(const char *text, struct inquiry *inquiry)
{
    if (text == NULL) {
        return inquiry_refuse(inquiry, JOB_BAD_VALUE, "it is a text; give a string as value");
    }
    if (!parameter_check_text(inquiry->row, text, inquiry->error, sizeof inquiry->error)) {
        return false;
    }
    inquiry->job.size = strnlen(text, JOB_DATA_SIZE);
    memcpy(inquiry->job.data, text, inquiry->job.size);
    return true;
}

static bool convert_number(const json_t *given, bool is_raw, struct inquiry *inquiry)
{
    const struct parameter *row = inquiry->row;
    char digits[NUMBER_SIZE];
    text_format(digits, sizeof digits, "%.15g", json_number_value(given));
    const char *text = json_is_string(given) ? json_string_value(given) : digits;
    char *why = inquiry->error;
    size_t size = sizeof inquiry->error;
    int64_t number = 0;
    bool is_good;
    if (is_raw) {
        is_good = parameter_parse_raw(row, text, &number, why, size);
    } else if (json_is_string(given) || row->choices != NULL) {
        is_good = parameter_parse(row, text, inquiry->nominal_bar, &number, why, size);
    } else {
        is_good = parameter_from_value(row, json_number_value(given), inquiry->nominal_bar, &number,
                                       why, size);
    }
    inquiry_set_number(inquiry, number);
    return is_good;
}

bool parameter_request_convert(const json_t *request, struct inquiry *inquiry)
{
    const json_t *value = json_object_get(request, "value");
    const json_t *raw = json_object_get(request, "raw");
    bool is_good = inquiry->row->type == DATA_TEXT
                       ? convert_text(json_string_value(value), inquiry)
                       : convert_number(raw != NULL ? raw : value, raw != NULL, inquiry);
    inquiry->outcome = is_good ? JOB_DONE : JOB_BAD_VALUE;
    return is_good;
}

/* ---- The reply ---- */

static void add_value(json_t *reply, const struct inquiry *inquiry)
{
    const struct parameter *row = inquiry->row;
    char text[PARAMETER_TEXT_SIZE];
    if (row->type == DATA_TEXT) {
        parameter_format_text(inquiry->job.data, inquiry->job.size, text, sizeof text);
        json_object_set_new(reply, "value", json_string(text));
        return;
    }
    int64_t number = inquiry_number(inquiry);
    parameter_format(row, number, inquiry->nominal_bar, text, sizeof text);
    if (parameter_name_of(row, number) != NULL || row->bits != NULL || row->is_hexadecimal) {
        json_object_set_new(reply, "value", json_string(text));
    } else {
        json_object_set_new(reply, "value", json_loads(text, JSON_DECODE_ANY, NULL));
    }
    if (row->unit != NULL) {
        json_object_set_new(reply, "unit", json_string(row->unit));
    }
    json_object_set_new(reply, "raw", json_integer(number));
}

json_t *parameter_reply(const json_t *request, const struct inquiry *inquiry)
{
    const struct parameter *row = inquiry->row;
    json_t *id = json_object_get(request, "id");
    bool is_good = inquiry_has_succeeded(inquiry);
    json_t *reply = json_pack("{s:O?, s:b, s:s, s:s?}", "id", is_scalar(id) ? id : NULL, "ok",
                              is_good, "outcome", inquiry_outcome_name(inquiry->outcome),
                              "parameter", row != NULL ? row->name : NULL);
    if (is_good && row != NULL) {
        add_value(reply, inquiry);
    } else {
        json_object_set_new(reply, "error", json_string(inquiry->error));
    }
    if (inquiry->outcome == JOB_ABORTED) {
        json_object_set_new(reply, "abort_code", json_sprintf("0x%08X", inquiry->job.abort_code));
    }
    return reply;
}
