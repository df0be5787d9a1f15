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

/* A bridge that connects to a broker, and so is online or not. */
struct bridge_indicator {
    enum source source;
    const char *key;  /* in the JSON, and the name of its metric */
    const char *help; /* of its metric */
};

/* Ends with a row that has no key. */
extern const struct bridge_indicator bridge_indicators[];

/* Whether each of those bridges is online (null if it is not configured), and `history_stored`. */
json_t *payload_of_indicators(const struct image *image, struct journal *journal);

#endif
