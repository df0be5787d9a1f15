/* IEC 61131-3 Structured Text that drives the valves of one configuration. */
#ifndef BRIDGE_MODBUS_EXPORT_ST_H
#define BRIDGE_MODBUS_EXPORT_ST_H

#include "bridge/modbus/export.h"

void export_print_st(const struct tag_export *order, FILE *out);

#endif
