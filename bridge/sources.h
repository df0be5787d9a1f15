/*
 * The numbers of the bridges that send requests to the valves. A new bridge takes the next free
 * number here, and a row with its name in sources.c. valve/terms.h has the two other sources.
 */
#ifndef BRIDGE_SOURCES_H
#define BRIDGE_SOURCES_H

#include "valve/terms.h"

#define SOURCE_MODBUS ((enum source)1)
#define SOURCE_MQTT ((enum source)2)
#define SOURCE_SPARKPLUG ((enum source)3)
#define SOURCE_COUNT ((enum source)5) /* 4 is SOURCE_CLI */

#endif
