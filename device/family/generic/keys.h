/* The configuration keys that cia408 and canopen-sensor share, and the EDS files that they name. */
#ifndef DEVICE_FAMILY_GENERIC_KEYS_H
#define DEVICE_FAMILY_GENERIC_KEYS_H

#include "device/family/generic/settings.h"
#include "device/family_keys.h"
#include "eds/eds.h"

/* There is a limit because the bus thread searches a dictionary row by row. */
#define MAX_DESCRIBED_VARIABLES 10000

enum generic_kind {
    GENERIC_VALVE,
    GENERIC_SENSOR,
};

enum generic_key {
    GENERIC_EDS,
    GENERIC_VALUES,
    GENERIC_INTERVAL_MS,
    GENERIC_HEARTBEAT_STEP_MS,
    GENERIC_OWN_WATCHDOG, /* a sensor takes none from here on */
    GENERIC_WATCHDOG_ERROR,
    GENERIC_HEARTBEAT_ID,
    GENERIC_KEY_COUNT,
};

/* The memory behind one valve's `settings` and its own copy of its type. */
struct generic_store {
    struct generic_spec spec; /* first, so that `settings` leads back to the store */
    struct valve_type type;
    struct quantity quantities[MAX_VALUES];
    char names[MAX_VALUES][NAME_SIZE];
    char units[MAX_VALUES][NAME_SIZE];

    /* Valves that name the same file share these. Only the first one has them here. */
    struct eds *eds;
    struct dictionary *dictionary;
};

/* ---- keys.c ---- */

extern const struct option generic_options[GENERIC_KEY_COUNT];
extern const struct family_keys sensor_keys;

/* Makes the valve's store, and reads its EDS file and all keys but `values`. NULL on failure. */
struct generic_store *generic_read_keys(const struct valve_keys *keys);

void generic_release(void *settings);
struct traffic generic_traffic(const void *settings);

/* The predefined PDOs of that direction that are on and map the object. Bit n is PDO n + 1. */
unsigned eds_pdos_with(const struct eds *eds, bool is_received, uint16_t index);

/* ---- values.c. Each returns false after a mistake. ---- */

bool generic_read_valve_values(const struct valve_keys *keys, struct generic_store *store);
bool generic_read_sensor_values(const struct valve_keys *keys, struct generic_store *store);

/* ---- dictionary.c ---- */

/* One block for the caller to free, or NULL when out of memory. `eds` may be NULL. */
struct dictionary *eds_dictionary(const struct eds *eds, enum generic_kind kind);

#endif
