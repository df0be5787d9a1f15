/* The tag list in the forms that users' tools read: see docs/tags.md. */
#ifndef BRIDGE_MODBUS_EXPORT_H
#define BRIDGE_MODBUS_EXPORT_H

#include "bridge/modbus/tags.h"

#include <stdio.h>

enum export_format {
    EXPORT_CSV,
    EXPORT_JSON,
    EXPORT_ST,
    EXPORT_FORMAT_COUNT,
};

struct tag_export {
    const struct tag_list *list;
    enum export_format format;
    size_t first_group;
    size_t group_count; /* 1 at least */
};

/* Prints one part, counted from 0: the whole can be megabytes. Returns true if another follows. */
bool export_print_part(const struct tag_export *selection, size_t part, FILE *out);

/* Prints IEC 61131-3 Structured Text that drives the valves. For export_print_part. */
void export_print_st(const struct tag_export *selection, FILE *out);

#endif
