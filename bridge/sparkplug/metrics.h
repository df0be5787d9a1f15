/* A list of metrics, and the payload that carries it. */
#ifndef BRIDGE_SPARKPLUG_METRICS_H
#define BRIDGE_SPARKPLUG_METRICS_H

#include "bridge/mqtt/protocol.h"
#include "valve/error/error.h"

#define MAX_METRICS 96
#define METRIC_NAME_SIZE (NAME_SIZE + 32)
#define METRIC_TEXT_SIZE (2 * ERROR_TEXT_SIZE)

/* For the one payload that has no sequence number. */
#define NO_SEQ (-1)

/* The numbers are the specification's. */
enum metric_type {
    METRIC_INT8 = 1,
    METRIC_INT16,
    METRIC_INT32,
    METRIC_INT64,
    METRIC_UINT8,
    METRIC_UINT16,
    METRIC_UINT32,
    METRIC_UINT64,
    METRIC_FLOAT,
    METRIC_DOUBLE,
    METRIC_BOOLEAN,
    METRIC_STRING,
};

struct metric {
    char name[METRIC_NAME_SIZE];
    enum metric_type type; /* METRIC_INT64, METRIC_DOUBLE, METRIC_BOOLEAN or METRIC_STRING */
    const char *unit;      /* NULL if it has none */
    bool is_writable;
    bool is_null;
    double number;
    char text[METRIC_TEXT_SIZE];
};

struct metrics {
    size_t count;
    struct metric items[MAX_METRICS];
};

/* Each adds one, named "<folder>/<name>" unless `folder` is NULL. NaN and NULL stand for null. */
struct metric *metrics_add_number(struct metrics *metrics, const char *folder, const char *name,
                                  enum metric_type type, double number);
struct metric *metrics_add_text(struct metrics *metrics, const char *folder, const char *name,
                                const char *text);

/* What has been reported of a list whose names and order never change. */
struct reported {
    uint64_t fingerprints[MAX_METRICS];
};

void metrics_note(const struct metrics *metrics, struct reported *reported);

/* Drops the metrics that have not changed since they were reported, and notes the rest. */
void metrics_keep_changed(struct metrics *metrics, struct reported *reported);

/* Sets the message's payload and size. */
void metrics_encode(struct metrics *metrics, bool with_properties, int64_t wall_ms, int seq,
                    struct outgoing *message);

#endif
