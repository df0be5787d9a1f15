/* The protocols that a bus can run, and their commissioning procedures. */
#ifndef DEVICE_DRIVERS_H
#define DEVICE_DRIVERS_H

#include "device/catalog.h"
#include "device/fieldbus.h"

extern const struct fieldbus_protocol canopen_protocol;
extern const struct fieldbus_protocol j1939_protocol;
extern const struct fieldbus_protocol profibus_protocol;

/* For `role: listen`. */
extern const struct fieldbus_protocol listener_protocol;

extern const struct procedure_set canopen_procedures;
extern const struct procedure_set j1939_procedures;
extern const struct procedure_set profibus_procedures;

#endif
