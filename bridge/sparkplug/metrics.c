/* Collects metrics, finds the changed ones, and encodes them as protobuf. */
#include "bridge/sparkplug/metrics.h"

#include "base/hash.h"
#include "base/text.h"

#include <assert.h>
#include <math.h>
#include <payload.pb-c.h>
#include <stdlib.h>
#include <string.h>

struct metric *metrics_add_number(struct metrics *metrics, const char *folder, const char *name,
                                  enum metric_type type, double number)
{
    assert(metrics->count < MAX_METRICS);
    struct metric *metric = &metrics->items[metrics->count++];
    *metric = (struct metric){.type = type, .is_null = isnan(number)};
    /* Adding zero turns -0 into 0. */
    metric->number = metric->is_null ? 0 : number + 0.0;
    text_format(metric->name, sizeof metric->name, "%s%s%s", folder != NULL ? folder : "",
                folder != NULL ? "/" : "", name);
    return metric;
}

struct metric *metrics_add_text(struct metrics *metrics, const char *folder, const char *name,
                                const char *text)
{
    struct metric *metric =
        metrics_add_number(metrics, folder, name, METRIC_STRING, text != NULL ? 0 : NAN);
    text_copy(metric->text, sizeof metric->text, text != NULL ? text : "");
    return metric;
}

/* ---- Report by exception ---- */

/* Only a hash is kept, since the texts of 500 valves would take megabytes of locked memory. */
static uint64_t fingerprint_of(const struct metric *metric)
{
    uint64_t hash = hash_64(HASH_64_START, &metric->is_null, sizeof metric->is_null);
    hash = hash_64(hash, &metric->number, sizeof metric->number);
    return hash_64(hash, metric->text, strlen(metric->text));
}

void metrics_note(const struct metrics *metrics, struct reported *reported)
{
    for (size_t i = 0; i < metrics->count; i++) {
        reported->fingerprints[i] = fingerprint_of(&metrics->items[i]);
    }
}

void metrics_keep_changed(struct metrics *metrics, struct reported *reported)
{
    size_t kept = 0;
    for (size_t i = 0; i < metrics->count; i++) {
        uint64_t fingerprint = fingerprint_of(&metrics->items[i]);
        if (fingerprint != reported->fingerprints[i]) {
            reported->fingerprints[i] = fingerprint;
            memmove(&metrics->items[kept++], &metrics->items[i], sizeof metrics->items[i]);
        }
    }
    metrics->count = kept;
}

/* ---- Encoding ---- */

/* A metric and all that it points to. */
struct wire_metric {
    Spb__Metric metric;
    Spb__Properties properties;
    char *keys[2];
    Spb__Property *values[2];
    Spb__Property read_only;
    Spb__Property unit;
};

static void put_value(struct metric *metric, Spb__Metric *wire)
{
    if (metric->is_null) {
        wire->has_is_null = true;
        wire->is_null = true;
    } else if (metric->type == METRIC_STRING) {
        wire->value_case = SPB__METRIC__VALUE_TEXT;
        wire->text = metric->text;
    } else if (metric->type == METRIC_BOOLEAN) {
        wire->value_case = SPB__METRIC__VALUE_FLAG;
        wire->flag = metric->number != 0;
    } else if (metric->type == METRIC_INT64) {
        wire->value_case = SPB__METRIC__VALUE_BITS_64;
        wire->bits_64 = (uint64_t)(int64_t)metric->number;
    } else {
        wire->value_case = SPB__METRIC__VALUE_REAL_64;
        wire->real_64 = metric->number;
    }
}

static void add_property(struct wire_metric *wire, char *key, Spb__Property *property,
                         enum metric_type type)
{
    spb__property__init(property);
    property->has_type = true;
    property->type = type;
    wire->keys[wire->properties.n_keys++] = key;
    wire->values[wire->properties.n_values++] = property;
    wire->metric.properties = &wire->properties;
}

/* The keys are not the specification's, but those that Ignition gives its tags. */
static void put_properties(const struct metric *metric, struct wire_metric *wire)
{
    spb__properties__init(&wire->properties);
    wire->properties.keys = wire->keys;
    wire->properties.values = wire->values;
    if (!metric->is_writable) {
        add_property(wire, "readOnly", &wire->read_only, METRIC_BOOLEAN);
        wire->read_only.value_case = SPB__PROPERTY__VALUE_FLAG;
        wire->read_only.flag = true;
    }
    if (metric->unit != NULL) {
        add_property(wire, "engUnit", &wire->unit, METRIC_STRING);
        wire->unit.value_case = SPB__PROPERTY__VALUE_TEXT;
        wire->unit.text = (char *)metric->unit;
    }
}

void metrics_encode(struct metrics *metrics, bool with_properties, int64_t wall_ms, int seq,
                    struct outgoing *message)
{
    struct wire_metric wires[MAX_METRICS];
    Spb__Metric *list[MAX_METRICS];
    for (size_t i = 0; i < metrics->count; i++) {
        struct metric *metric = &metrics->items[i];
        Spb__Metric *wire = &wires[i].metric;
        spb__metric__init(wire);
        wire->name = metric->name;
        wire->has_time_ms = true;
        wire->time_ms = (uint64_t)wall_ms;
        /* The specification would leave it out of data, but decoders then lose the value. */
        wire->has_type = true;
        wire->type = metric->type;
        put_value(metric, wire);
        if (with_properties) {
            put_properties(metric, &wires[i]);
        }
        list[i] = wire;
    }
    Spb__Payload payload = SPB__PAYLOAD__INIT;
    payload.has_time_ms = true;
    payload.time_ms = (uint64_t)wall_ms;
    payload.n_metrics = metrics->count;
    payload.metrics = list;
    payload.has_seq = seq != NO_SEQ;
    payload.seq = (uint64_t)seq;
    message->size = spb__payload__get_packed_size(&payload);
    message->payload = malloc(message->size);
    if (message->payload != NULL) {
        spb__payload__pack(&payload, (uint8_t *)message->payload);
    }
}
