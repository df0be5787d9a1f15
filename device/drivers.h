/* The drivers behind the catalog's types. */
#ifndef DEVICE_DRIVERS_H
#define DEVICE_DRIVERS_H

#include "device/fieldbus.h"
#include "valve/calibration/calibration.h"
#include "valve/spec.h"

struct canopen_family;
struct j1939_family;

extern const struct fieldbus_protocol canopen_protocol;
extern const struct fieldbus_protocol j1939_protocol;
extern const struct fieldbus_protocol profibus_protocol;

/* For `role: listen`. */
extern const struct fieldbus_protocol canopen_listener;
extern const struct fieldbus_protocol j1939_listener;

extern const struct procedure_set canopen_procedures;
extern const struct procedure_set j1939_procedures;
extern const struct procedure_set profibus_procedures;

extern const struct canopen_family rexroth_ifb;
extern const struct canopen_family rexroth_iac_pq;
extern const struct canopen_family rexroth_iac_flow;
extern const struct canopen_family rexroth_iac_axis;
extern const struct canopen_family rexroth_sydfec;
extern const struct canopen_family danfoss_pve_ci;
extern const struct canopen_family cia408_valve;
extern const struct canopen_family canopen_sensor;

extern const struct live_names sydfec_live_names;
extern const struct calibration sydfec_calibrations[];

extern const struct j1939_family danfoss_pve_ci_j1939;
extern const struct j1939_family isobus_valve;

/* `type` comes from the catalog. NULL if it does not speak that protocol. */
const struct canopen_family *catalog_canopen_family(const struct valve_type *type);
const struct j1939_family *catalog_j1939_family(const struct valve_type *type);

/* The other way round. NULL for NULL. */
const struct valve_type *catalog_type_of_family(const struct canopen_family *family);
const struct valve_type *catalog_type_of_j1939_family(const struct j1939_family *family);

/* By object 0x6043, and by object 0x1018. NULL if it is none of that vendor's. */
const struct canopen_family *rexroth_family_of_mode(int mode);
const struct canopen_family *danfoss_family_of(const struct identity *identity);

#endif
