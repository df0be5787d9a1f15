/* The hooks by which a family reads its own keys of a valve in the configuration. */
#ifndef DEVICE_FAMILY_KEYS_H
#define DEVICE_FAMILY_KEYS_H

#include "config/yaml/files.h"
#include "config/yaml/value.h"
#include "device/catalog.h"

/* In valve_spec.bus, for a valve whose bus or type is not known because of a mistake. */
#define NO_BUS SIZE_MAX

/* One valve's entry in the file. */
struct valve_keys {
    const struct yaml_source *source;
    struct named_file **files; /* for files_open */
    struct plant_spec *plant;
    struct valve_spec *valve;
    struct setting *own; /* one for each of the family's `options`; the hooks read them */
    const struct setting *control;
    const struct setting *limits;
    const struct setting *parameters;
};

/*
 * Each hook may be NULL. It is called for the valves of every family, because it must also refuse
 * its keys on a valve that cannot use them. It puts what it reads into `valve->settings`. A row's
 * `fallback` is not applied: the hook sets its defaults first.
 */
struct family_keys {
    const struct option *options; /* two families may share one table */
    size_t option_count;

    /* Runs first, and may change the valve's type. False if a mistake leaves its values unknown. */
    bool (*read_type)(const struct valve_keys *keys);

    /* Runs when the valve's bus and limits are known. */
    void (*read)(const struct valve_keys *keys);

    /* Runs once, after the last valve. `all` has an entry for each valve, and at least one. */
    void (*read_plant)(const struct valve_keys *all);

    /* Frees the settings of one of its own valves. Without it, they are given to free(). */
    void (*release)(void *settings);

    /* Constant settings for a device that a scan found to use this telegram, which is not 0. */
    const void *(*settings_for_telegram)(unsigned telegram);
};

#endif
