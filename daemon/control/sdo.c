/*
 * Reads and writes objects by address. The device checks range and access; the other checks apply.
 */
#include "daemon/control/commands.h"

#include "base/array.h"
#include "base/bytes.h"
#include "base/text.h"
#include "valve/parameter/entry.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define OBJECT_SIZE sizeof "0x0000:00"
#define HEX_DIGITS "0123456789abcdefABCDEF"

static const struct {
    const char *name;
    enum data_type type;
} types[] = {
    {"u8", DATA_U8},   {"i8", DATA_I8},   {"u16", DATA_U16}, {"i16", DATA_I16},
    {"u32", DATA_U32}, {"i32", DATA_I32}, {"f32", DATA_F32}, {"text", DATA_TEXT},
};

#define TYPE_NAMES "u8, i8, u16, i16, u32, i32, f32, text or bytes"

static bool looks_like_text(const struct job *job)
{
    size_t length = strnlen((const char *)job->data, job->size);
    for (size_t i = 0; i < length; i++) {
        if (job->data[i] < ' ' || job->data[i] > '~') {
            return false;
        }
    }
    return length > 0;
}

/* Null if the bytes are neither a number nor a text. */
static json_t *interpret(const struct parameter *row, const struct job *job)
{
    if (row != NULL && row->type == DATA_F32) {
        char digits[PARAMETER_TEXT_SIZE];
        parameter_format(row, parameter_decode(row, job->data, job->size), 0, digits,
                         sizeof digits);
        json_t *value = json_real(strtod(digits, NULL));
        return value != NULL ? value : json_null();
    }
    if (row != NULL && row->type != DATA_TEXT) {
        return json_integer(parameter_decode(row, job->data, job->size));
    }
    if (row == NULL && job->size <= sizeof(uint32_t)) {
        return json_integer(get_le(job->data, job->size));
    }
    char text[PARAMETER_TEXT_SIZE];
    parameter_format_text(job->data, job->size, text, sizeof text);
    return row != NULL || looks_like_text(job) ? json_string(text) : json_null();
}

static json_t *reply_with_bytes(const struct call *call, const struct job *job)
{
    struct parameter_address address = job->address;
    char object[OBJECT_SIZE];
    char bytes[2 * JOB_DATA_SIZE + 1] = "";
    if (!job_has_succeeded(job)) {
        return reply_job_failed(call, job,
                                json_string_value(json_object_get(call->request, "object")));
    }
    text_format(object, sizeof object, "0x%04X:%02X", address.index, address.sub);
    for (size_t i = 0; i < job->size; i++) {
        text_format(bytes + 2 * i, sizeof bytes - 2 * i, "%02X", job->data[i]);
    }
    const struct parameter *row = dictionary_at(call_spec(call)->type->dictionary, address);
    return json_pack("{s:b, s:s, s:s, s:s, s:s, s:o}", "ok", true, "valve", call_spec(call)->name,
                     "outcome", job_outcome_name(job->outcome), "object", object, "bytes", bytes,
                     "value", interpret(row, job));
}

static json_t *encode_bytes(const char *text, struct job *job)
{
    size_t length = strlen(text);
    if (length == 0 || length % 2 != 0 || length / 2 > JOB_DATA_SIZE ||
        strspn(text, HEX_DIGITS) != length) {
        return reply_misused("\"%.40s\" is not 1 to %d bytes in hexadecimal, such as 01A5", text,
                             JOB_DATA_SIZE);
    }
    for (job->size = 0; job->size < length / 2; job->size++) {
        char pair[] = {text[2 * job->size], text[2 * job->size + 1], '\0'};
        job->data[job->size] = (uint8_t)strtoul(pair, NULL, 16);
    }
    return NULL;
}

static json_t *encode_as(enum data_type type, const char *text, struct job *job)
{
    char why[PARAMETER_TEXT_SIZE];
    struct parameter any = parameter_of_type(type);
    struct parameter_entry entry = {text, type == DATA_F32 ? FORM_VALUE : FORM_RAW, 0};
    return parameter_entry_encode(&any, entry, job, why, sizeof why) ? NULL
                                                                     : reply_misused("%s", why);
}

/* Returns NULL, or the refusal. */
static json_t *encode(const struct call *call, const char *text, struct job *job)
{
    const char *type = json_string_value(json_object_get(call->request, "type"));
    const struct parameter *row = dictionary_at(call_spec(call)->type->dictionary, job->address);
    if (type == NULL) {
        return row != NULL ? encode_as(row->type, text, job)
                           : reply_misused("that object is not in the dictionary, so give its type "
                                           "after the value: " TYPE_NAMES);
    }
    for (size_t i = 0; i < ARRAY_LENGTH(types); i++) {
        if (strcasecmp(types[i].name, type) == 0) {
            return encode_as(types[i].type, text, job);
        }
    }
    return strcasecmp(type, "bytes") == 0
               ? encode_bytes(text, job)
               : reply_misused("the type is " TYPE_NAMES ", not \"%.40s\"", type);
}

json_t *serve_sdo(struct call *call)
{
    const char *object = json_string_value(json_object_get(call->request, "object"));
    const char *value = json_string_value(json_object_get(call->request, "value"));
    struct job job = {.write = value != NULL};
    if (object == NULL || !parameter_parse_address(object, &job.address)) {
        return reply_misused("an object is its index and sub-index in hexadecimal, such as "
                             "0x1008:00");
    }
    json_t *refusal = job.write ? encode(call, value, &job) : NULL;
    job.unchecked = true;
    return refusal != NULL ? refusal : call_run_job(call, job, reply_with_bytes);
}
