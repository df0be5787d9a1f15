/* The replies to `procedure`. */
#ifndef DAEMON_CONTROL_PROCEDURE_REPLY_H
#define DAEMON_CONTROL_PROCEDURE_REPLY_H

#include "valve/procedure.h"

#include <jansson.h>

json_t *reply_of_procedure(const struct procedure_report *report);

/* `reports` has an entry for each bus, which is NULL if that bus was not scanned. */
json_t *reply_of_scan(const struct plant_spec *plant,
                      const struct procedure_report *const *reports);

#endif
