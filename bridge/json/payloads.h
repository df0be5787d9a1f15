/* The JSON that MQTT, HTTP and valvectl share: see docs/mqtt.md. The caller owns each result. */
#ifndef BRIDGE_JSON_PAYLOADS_H
#define BRIDGE_JSON_PAYLOADS_H

#include "bridge/json/explain.h"
#include "valve/error/journal.h"

#include <jansson.h>

/* Ten digits show every value, and none of the noise of its binary form. */
#define PAYLOAD_FORMAT (JSON_COMPACT | JSON_REAL_PRECISION(10))

/* Rounds to 0.01, except for a sensor. Never returns -0. NaN stays NaN. */
double payload_round(const struct valve_type *type, double value);

json_t *payload_of_state(const struct valve_view *view);
json_t *payload_of_units(const struct valve_type *type);
json_t *payload_of_identity(const struct identity *identity);
json_t *payload_of_info(const struct valve_view *view);
json_t *payload_of_bus(const struct bus_status *bus);
json_t *payload_of_event(const struct record *record);

/* An event, and whether its error is still active. */
json_t *payload_of_history_entry(const struct record *record);

/* A valve's recent errors, as an array of such entries. */
json_t *payload_of_history(struct journal *journal, size_t valve);

/* The names of the sources that hold an all-stop. */
json_t *payload_of_all_stop(unsigned sources);

/* Whether a bridge is online; null if it is not configured. */
json_t *payload_of_bridge(enum bridge_state state);

#endif
