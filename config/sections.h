/* The sections of the file, and what the checks between them need to know. */
#ifndef CONFIG_SECTIONS_H
#define CONFIG_SECTIONS_H

#include "config/config.h"
#include "device/family_keys.h"

struct bus_notes {
    bool foreign;  /* its protocol was refused, so its addresses and rates cannot be judged */
    bool timed;    /* bitrate, cycle_ms and guard_ms are good */
    bool has_link; /* link is good */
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
    const void
        *parameter_origins[MAX_SLOT]; /* by the valve's index: its backup, or its map's keys */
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
    uint32_t number; /* what that says */
};

/* Each checks what has been read, and fills in J1939's defaults. */
void j1939_bus_complete(struct loader *loader, size_t index,
                        const struct j1939_bus_settings *given);

/* The part of config_check_last_valve that is for J1939. */
const char *j1939_check_added_valve(const struct plant_spec *plant, const struct valve_spec *valve);

/* False unless the valve has its number. */
bool j1939_valve_complete(struct loader *loader, struct valve_spec *valve,
                          const struct setting *address, const struct setting *number);

/* False, and reported, for an owner on a bus with `role: listen`. */
bool listening_allows_owner(struct loader *loader, const struct valve_spec *valve,
                            const struct setting *control);

/* For a valve whose type is known, on a bus with either role. */
void listening_check_nominal_pressure(struct loader *loader, const struct valve_spec *valve,
                                      const struct setting *nominal_pressure);

/* Warns of timing and codes that are allowed, but seldom meant. The valve's type is known. */
void cautions_give(struct loader *loader, const struct valve_spec *valve,
                   const struct setting *timeout, const struct setting *warnings);

#define MAX_DP_ADDRESS 126

struct profibus_bus_settings {
    struct setting *address;
    const struct setting *life_factor;
    const struct setting *slot;
};

/* False, with the rates that it has in `why`. */
bool profibus_bitrate_check(uint32_t bitrate, char *why, size_t size);
void profibus_bus_complete(struct loader *loader, size_t index,
                           const struct profibus_bus_settings *given);

/* For a valve whose bus is known. It does nothing on another protocol. */
void profibus_check_address(struct loader *loader, const struct valve_spec *valve,
                            const struct setting *address);

/* Sets the limits of a valve whose type is known. */
void valve_limits_read(const struct yaml_source *source, const struct node *node,
                       struct valve_spec *valve);

/* Sets its presets likewise, from a map or from the backup that `node` names. */
void valve_parameters_read(struct loader *loader, const struct node *node,
                           struct valve_spec *valve);

/* Checks that a bus's cycle suits its valves and its bit rate. */
void load_check(struct loader *loader, size_t bus);

#endif
