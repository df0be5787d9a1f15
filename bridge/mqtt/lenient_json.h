/* A stop must work even in a message that is no JSON, as when a careless library writes NaN. */
#ifndef BRIDGE_MQTT_LENIENT_JSON_H
#define BRIDGE_MQTT_LENIENT_JSON_H

#include <jansson.h>
#include <stddef.h>

/* Called for each member of the outermost object, with borrowed values. */
typedef void lenient_json_visitor(const char *key, json_t *value, void *context);

/*
 * Visits the members whose key and value can be read and are short, whatever stands around them.
 * It takes one pass and bounded memory, for a text of any size.
 */
void lenient_json_members(const char *text, size_t size, lenient_json_visitor *visit,
                          void *context);

#endif
