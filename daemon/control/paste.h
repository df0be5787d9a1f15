/* The lines for the configuration's `valves` that a scan offers. With them it still passes --check.
 */
#ifndef DAEMON_CONTROL_PASTE_H
#define DAEMON_CONTROL_PASTE_H

#include "valve/procedure.h"

struct paste;

/* NULL when out of memory. */
struct paste *paste_create(const struct plant_spec *plant);
void paste_destroy(struct paste *paste);

/* For a device that has a type and a free address. NULL, or why it is left out. */
const char *paste_add(struct paste *paste, size_t bus, const struct find *find);

/* Good until the next call. */
const char *paste_text(struct paste *paste);

#endif
