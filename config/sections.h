/* The sections of the file, and what the checks between them need to know. */
#ifndef CONFIG_SECTIONS_H
#define CONFIG_SECTIONS_H

#include "config/config.h"
#include "device/family_keys.h"

struct bus_notes {
    bool is_unknown; /* its protocol was refused, so its addresses and rates cannot be judged */
    bool has_timing; /* bitrate, cycle_ms and guard_ms are good */
    bool has_link;   /* link is good */
    unsigned name_line;
    unsigned link_line;
    unsigned cycle_line;
};

struct loader {
    struct yaml_source source;
    struct config *config;
    struct bus_notes buses[MAX_BUSES];
    bool bus_names_lost; /* after a mistake, a bus may be missing or lack its name */
    unsigned sources_on; /* SOURCE_BITs of the sections that are there, or were meant to be */
    struct named_file *files;
    /* By the valve's index: the backup or the map that its presets came from. */
    const void *parameter_origins[MAX_SLOT];
    unsigned parameter_mistakes;
};

/* Each takes its section's node; NULL if the file has none. Valves come after all the others. */
void buses_read(struct loader *loader, const struct node *node);
void modbus_section_read(struct loader *loader, const struct node *node);
void mqtt_section_read(struct loader *loader, const struct node *node);
void sparkplug_section_read(struct loader *loader, const struct node *node); /* after mqtt */
void http_section_read(struct loader *loader, const struct node *node);
void valves_read(struct loader *loader, const struct node *node);

#define MAX_J1939_ADDRESS 253
#define MAX_IDENTITY_NUMBER 0x1FFFFFU

struct j1939_bus_settings {
    const struct setting *address;
    const struct setting *cycle;
    const struct setting *identity_number;
    uint32_t number; /* the value of identity_number */
};

/* Checks what has been read, and fills in J1939's defaults. */
void j1939_bus_complete(struct loader *loader, size_t index,
                        const struct j1939_bus_settings *given);

/* The same for a valve. False if its valve number is not known because of a mistake. */
bool j1939_valve_complete(struct loader *loader, struct valve_spec *valve,
                          const struct setting *address, const struct setting *number);

/* The part of config_check_last_valve that is for J1939. */
const char *j1939_check_added_valve(const struct plant_spec *plant, const struct valve_spec *valve);

/* For J1939 and PROFIBUS, where the gateway has an address as their master. */
static inline bool has_gateway_address(const struct bus_spec *bus, const struct valve_spec *valve)
{
    return valve->address == bus->address && bus->role == BUS_MASTER;
}

#define MAX_DP_ADDRESS 126

struct profibus_bus_settings {
    struct setting *address;
    const struct setting *life_factor;
    const struct setting *slot;
};

/* False for a rate that PROFIBUS lacks. Then `why` lists its rates. */
bool profibus_bitrate_check(uint32_t bitrate, char *why, size_t size);
void profibus_bus_complete(struct loader *loader, size_t index,
                           const struct profibus_bus_settings *given);

/* Reports an owner on a bus with `role: listen`, and then returns false. */
bool valve_check_owner(struct loader *loader, const struct valve_spec *valve,
                       const struct setting *control);

/* Reports a valve that has the gateway's own address. For J1939 and PROFIBUS. */
void valve_check_address(struct loader *loader, const struct valve_spec *valve, unsigned line);

/* These need the valve's type to be known. */
void valve_check_nominal_pressure(struct loader *loader, const struct valve_spec *valve,
                                  const struct setting *nominal_pressure);
void valve_give_warnings(struct loader *loader, const struct valve_spec *valve,
                         const struct setting *timeout, const struct setting *warnings);

/* Sets the limits of a valve whose type is known. */
void valve_limits_read(const struct yaml_source *source, const struct node *node,
                       struct valve_spec *valve);

/* Sets a valve's presets from a map or from the backup that `node` names. */
void valve_parameters_read(struct loader *loader, const struct node *node,
                           struct valve_spec *valve);

/* Checks that a bus's cycle suits its valves and its bit rate. */
void load_check(struct loader *loader, size_t bus);

#endif
