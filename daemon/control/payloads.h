/* The JSON of the MQTT topics, for the control socket's replies. The caller owns each result. */
#ifndef DAEMON_CONTROL_PAYLOADS_H
#define DAEMON_CONTROL_PAYLOADS_H

#include "daemon/control/explain.h"
#include "valve/journal.h"

#include <jansson.h>

json_t *control_state_json(const struct valve_view *view);
json_t *control_info_json(const struct valve_view *view);
json_t *control_bus_json(const struct bus_status *bus);
json_t *control_event_json(const struct record *record);

#endif
