/* A PROFIBUS DP bus, and the driver that a family gives it for each valve. */
#ifndef DEVICE_PROFIBUS_BUS_H
#define DEVICE_PROFIBUS_BUS_H

#include "device/fieldbus.h"
#include "profibus/master.h"

struct profibus_family {
    size_t state_size; /* of the `state` below, which the bus allocates and never moves */

    /* The bytes of process data in each direction. */
    size_t (*data_size)(const struct valve_spec *spec);

    /* Adds the valve's station to the master, which then calls the driver for each telegram. */
    void (*init)(void *state, struct dp_master *master, struct valve *valve,
                 const struct bus_spec *bus);

    /* The master has dropped the station. */
    void (*lose)(void *state, enum error_class class, const char *why, int64_t now_us);

    /* Does the work that does not wait for the next inputs. */
    void (*advance)(void *state, int64_t now_us);
};

/* For commissioning and tests. */
struct dp_master *profibus_bus_master(const struct fieldbus *bus);

#endif
