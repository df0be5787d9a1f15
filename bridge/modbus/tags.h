/* The register map of one configuration, with a name for each value. */
#ifndef BRIDGE_MODBUS_TAGS_H
#define BRIDGE_MODBUS_TAGS_H

#include "bridge/modbus/map.h"
#include "bridge/modbus/settings.h"
#include "valve/spec.h"

#define TAG_STEM_SIZE 96
#define TAG_FIELD_SIZE 96

/* The tags of the gateway, of a bus or of a valve. */
struct tag_group {
    const char *name;               /* as configured */
    char stem[TAG_STEM_SIZE];       /* an identifier, with which its tags' names begin */
    const struct bus_spec *bus;     /* of a bus's group; else NULL */
    const struct valve_spec *valve; /* of a valve's group; else NULL */
    bool has_parameters;            /* it has parameters that its mailbox can reach */
    uint32_t index;                 /* of its blocks */
};

/* The gateway, the buses, and then the valves by slot. */
struct tag_list {
    const struct plant_spec *plant;
    const struct modbus_settings *settings;
    size_t group_count;
    struct tag_group groups[];
};

struct tag {
    /* Letters, digits and single underscores. No two are the same, in any letter case. */
    char name[TAG_STEM_SIZE + TAG_FIELD_SIZE];
    const struct map_field *field;
    uint32_t address;
    double scale;     /* the register times this is the value in `unit` */
    const char *unit; /* empty for none */
};

/* The arguments must outlive it. For the caller to free; NULL when out of memory. */
struct tag_list *tag_list_create(const struct plant_spec *plant,
                                 const struct modbus_settings *settings);

/* The position of tag_next. It starts as zeros. */
struct tag_cursor {
    uint32_t step;
};

/* Gives the group's tags by rising address, and then false. */
bool tag_next(const struct tag_group *group, struct tag_cursor *cursor, struct tag *tag);

#endif
