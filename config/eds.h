/* The keys of the types cia408 and canopen-sensor, and the files that they name. */
#ifndef CONFIG_EDS_H
#define CONFIG_EDS_H

#include "config/sections.h"
#include "eds/eds.h"

/* The bus thread searches a dictionary row by row. */
#define MAX_DESCRIBED_VARIABLES 10000

/* In the order of their rows among a valve's options. */
enum generic_key {
    GENERIC_EDS,
    GENERIC_VALUES,
    GENERIC_INTERVAL_MS,
    GENERIC_HEARTBEAT_STEP_MS,
    GENERIC_OWN_WATCHDOG,
    GENERIC_WATCHDOG_ERROR,
    GENERIC_HEARTBEAT_ID,
    GENERIC_KEY_COUNT,
};

/* What one valve's spec points to. The configuration owns a list of them. */
struct generic_store {
    struct generic_store *next;
    struct generic_spec spec;
    struct valve_type *type;
    struct quantity quantities[MAX_VALUES];
    char names[MAX_VALUES][NAME_SIZE];
    char units[MAX_VALUES][NAME_SIZE];
    unsigned heartbeat_line; /* of its `heartbeat_id`, or 0 */

    /* Valves that name the same file share the first one's. */
    struct eds *eds;
    struct dictionary *dictionary;
};

/* ---- eds.c ---- */

/*
 * Gives a valve of a generic type its own copy of that type, and refuses the keys to any other.
 * False if the valve's values are not known because of a mistake.
 */
bool generic_read(struct loader *loader, struct valve_spec *valve, struct setting *keys,
                  const struct setting *control, const struct node *limits);

void generic_free(struct generic_store *store);

/* ---- heartbeats.c ---- */

/* Once every valve is known. */
void generic_assign_heartbeats(struct loader *loader);

/* ---- eds_values.c. Each is false after a mistake. ---- */

bool generic_read_valve_values(const struct yaml_source *source, const struct setting *values,
                               const struct node *limits, struct generic_store *store);
bool generic_read_sensor_values(const struct yaml_source *source, const struct setting *values,
                                struct generic_store *store);

/* ---- eds_dictionary.c ---- */

/* One block for the caller to free, or NULL when out of memory. `eds` may be NULL. */
struct dictionary *eds_dictionary(const struct eds *eds, enum generic_kind kind);

/* ---- eds_flags.c ---- */

/* Rule 1 for an object of CiA 301 or 408, whether or not a file has it. */
unsigned eds_valve_rules(struct parameter_address address);
unsigned eds_sensor_rules(struct parameter_address address);

/* All of a variable's PARAMETER_ flags. `name` is its row's, with its parent's. */
unsigned eds_flags(const struct eds *eds, const struct eds_variable *variable, const char *name,
                   bool is_in_rpdo, enum generic_kind kind);

/* Whether one of the predefined PDOs of that direction is on and maps it; bit n is PDO n + 1. */
unsigned eds_pdos_with(const struct eds *eds, bool is_received, uint16_t index);

#endif
