/* What a PROFIBUS bus offers beyond device/fieldbus.h. */
#ifndef DEVICE_PROFIBUS_BUS_H
#define DEVICE_PROFIBUS_BUS_H

#include "device/fieldbus.h"
#include "profibus/master.h"

struct dp_master *profibus_bus_master(const struct fieldbus *bus);

#endif
