/* The lines for the configuration's `valves` that a scan offers. With them it still passes --check.
 */
#ifndef DAEMON_CONTROL_CONFIG_SNIPPET_H
#define DAEMON_CONTROL_CONFIG_SNIPPET_H

#include "valve/procedure.h"

struct config_snippet;

/* NULL when out of memory. */
struct config_snippet *config_snippet_create(const struct plant_spec *plant);
void config_snippet_destroy(struct config_snippet *config_snippet);

/* For a device that has a type and a free address. NULL, or why it is left out. */
const char *config_snippet_add(struct config_snippet *config_snippet, size_t bus,
                               const struct found_device *device);

/* Good until the next call. */
const char *config_snippet_text(struct config_snippet *config_snippet);

#endif
