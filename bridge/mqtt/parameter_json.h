/* The payloads of `parameter/request` and `parameter/reply`. */
#ifndef BRIDGE_MQTT_PARAMETER_JSON_H
#define BRIDGE_MQTT_PARAMETER_JSON_H

#include "bridge/parameter/inquiry.h"

#include <jansson.h>

/*
 * Checks the form, and sets the inquiry's row and direction; false if that has ended it. `request`
 * is the caller's to release either way, and may be NULL. `dictionary` may be NULL.
 */
bool parameter_request_parse(const struct dictionary *dictionary, const char *payload, size_t size,
                             json_t **request, struct inquiry *inquiry);

/* Gives a prepared write its value. False if that has ended it. */
bool parameter_request_convert(const json_t *request, struct inquiry *inquiry);

/* For an inquiry that has ended. */
json_t *parameter_reply(const json_t *request, const struct inquiry *inquiry);

#endif
