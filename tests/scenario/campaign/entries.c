/* Makes up, changes and writes the entries of a configuration. */
#include "tests/scenario/campaign/entries.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define FIRST_HEARTBEAT_ID 100
#define MAX_VALVES_ON_BUS 3

#define EDS(name) ", eds: '" TEST_FILES "/" name ".eds'"

struct model {
    const char *type;
    const char *limits; /* NULL if it can have no owner */
    const char *modes;
    const char *more;
};

static const struct model canopen_models[] = {
    {"rexroth-ifb", "position: [-80, 70]", "", ""},
    {"rexroth-iac-pq", "position: [-80, 70], pressure: [0, 250]", "", ""},
    {"rexroth-iac-flow", "flow: [-80, 70], pressure: [10, 250]", "", ""},
    {"rexroth-iac-axis", "position: [5, 70]", "", ""},
    {"rexroth-sydfec", "swivel: [-80, 70], pressure: [0, 250]", "", ""},
    {"rexroth-sydfec", "swivel: [0, 100], pressure: [0, 300]", "", ""},
    {"danfoss-pve-ci", "position: [-80, 70]", "", ""},
    {"danfoss-pve-ci", "position: [-80, 70]", "float, hand", ""},
    {"cia408", "position: [-80, 70]", "", EDS("valve")},
    {"cia408", "position: [-80, 70]", "", EDS("valve-float")},
    {"cia408", "position: [-80, 70]", "", EDS("valve-float")},
    {"cia408", "position: [-80, 70]", "", EDS("valve-split")},
    {"canopen-sensor", NULL, "", EDS("sensor") ", values: [{name: p, object: '0x9130:01'}]"},
};

static const struct model j1939_models[] = {
    {"danfoss-pve-ci", "position: [-80, 70]", "", ""},
    {"danfoss-pve-ci", "position: [-80, 70]", "float, hand", ""},
    {"isobus-valve", "position: [-80, 70]", "", ""},
    {"isobus-valve", "position: [-80, 70]", "float", ", warnings: [0x100666]"},
};

static const struct model profibus_models[] = {
    {"rexroth-ifb", "position: [-80, 70]", "", ""},
    {"rexroth-ifb", "position: [-80, 70]", "", ", telegram: 4"},
    {"rexroth-iac-pq", "position: [-80, 70], pressure: [0, 250]", "", ""},
    {"rexroth-iac-pq", "position: [-80, 70], pressure: [0, 250]", "", ", telegram: 6"},
    {"rexroth-iac-flow", "flow: [-80, 70], pressure: [10, 250]", "", ""},
    {"rexroth-iac-axis", "position: [5, 70]", "", ""},
};

static const struct kind_of_bus {
    const char *keys;
    unsigned cycles_ms[4];
    unsigned first_address;
    const struct model *models;
    size_t model_count;
} kinds[] = {
    {"protocol: canopen, bitrate: 500000, link: 'socketcan:can",
     {5, 10, 20, 50},
     1,
     canopen_models,
     ARRAY_LENGTH(canopen_models)},
    {"protocol: canopen, bitrate: 250000, link: 'socketcan:can",
     {10, 20, 25, 50},
     16,
     canopen_models,
     ARRAY_LENGTH(canopen_models)},
    {"protocol: j1939, bitrate: 250000, link: 'socketcan:can",
     {20, 50, 100, 200},
     0x82,
     j1939_models,
     ARRAY_LENGTH(j1939_models)},
    {"protocol: profibus, bitrate: 500000, link: 'serial:/dev/ttyS",
     {10, 20, 25, 30},
     2,
     profibus_models,
     ARRAY_LENGTH(profibus_models)},
};

__attribute__((format(printf, 2, 3))) static void add(char *yaml, const char *format, ...)
{
    size_t length = strlen(yaml);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(yaml + length, YAML_SIZE - length, format, arguments);
    va_end(arguments);
}

static void add_bus(struct rng *rng, char *yaml, const struct kind_of_bus *kind, unsigned bus)
{
    static const unsigned guards_ms[] = {50, 100, 100, 200};
    add(yaml, "- {name: bus%u, %s%u'", bus, kind->keys, bus);
    add(yaml, ", cycle_ms: %u", RNG_PICK(rng, kind->cycles_ms));
    add(yaml, ", guard_ms: %u", RNG_PICK(rng, guards_ms));
    add(yaml, ", life_factor: %u", 2 + rng_below(rng, 3));
    /* Without this key, the identity number would depend on the machine. */
    add(yaml, "%s}\n", kind->models == j1939_models ? ", identity_number: 77" : "");
}

static void make_up_valve(struct entries *entries, struct rng *rng, const struct kind_of_bus *kind,
                          const struct model *model, unsigned bus)
{
    static const unsigned timeouts_ms[] = {20, 100, 250, 500, 500, 1000};
    struct entry *entry = &entries->of[entries->count++];
    unsigned slot = ++entries->last_name;
    *entry = (struct entry){model, bus, kind->first_address + slot, .name = slot, .slot = slot};
    if (model->limits == NULL || rng_chance(rng, 12)) {
        return;
    }
    entry->owner = rng_chance(rng, 70) ? "modbus" : "mqtt";
    entry->timeout_ms = RNG_PICK(rng, timeouts_ms);
    entry->is_inverted = strcmp(model->type, "rexroth-iac-axis") != 0 && rng_chance(rng, 25);
    bool has_ramp = kind->models == canopen_models && strstr(model->type, "rexroth-i") != NULL;
    entry->has_parameters = has_ramp && rng_chance(rng, 50);
    if (strstr(model->more, "valve-float") != NULL && entries->has_heartbeat_ids) {
        entry->heartbeat_id = FIRST_HEARTBEAT_ID + slot;
    }
}

void entries_make_up(struct entries *entries, struct rng *rng)
{
    *entries = (struct entries){.buses = "buses:\n"};
    entries->has_heartbeat_ids = rng_chance(rng, 60);
    unsigned bus_count = rng_chance(rng, 15) ? 2 : 1;
    for (unsigned bus = 0; bus < bus_count; bus++) {
        const struct kind_of_bus *kind = &RNG_PICK(rng, kinds);
        add_bus(rng, entries->buses, kind, bus);
        /* Devices of one model are the ones that a changed file can mix up. */
        bool are_alike = rng_chance(rng, 30);
        const struct model *model = NULL;
        for (unsigned left = 1 + rng_below(rng, MAX_VALVES_ON_BUS); left > 0; left--) {
            if (model == NULL || !are_alike) {
                model = &kind->models[rng_below(rng, kind->model_count)];
            }
            make_up_valve(entries, rng, kind, model, bus);
        }
    }
}

/* ---- Changes ---- */

static void swap(unsigned *a, unsigned *b)
{
    unsigned kept = *a;
    *a = *b;
    *b = kept;
}

/* A heartbeat_id goes with a name, and passes on when its entry no longer needs it. */
static void swap_heartbeat_ids(struct entry *entry, struct entry *other)
{
    if (entry->heartbeat_id != 0 && other->heartbeat_id != 0) {
        swap(&entry->heartbeat_id, &other->heartbeat_id);
    }
}

void entries_change(struct entries *entries, size_t device, struct rng *rng,
                    struct statistics *statistics)
{
    struct entry *entry = &entries->of[device];
    size_t distance = 1 + rng_below(rng, entries->count > 1 ? entries->count - 1 : 1);
    struct entry *other = &entries->of[(device + distance) % entries->count];
    bool has_other = other != entry && !other->is_removed;
    unsigned choice = rng_below(rng, 6);
    if (entry->is_removed || entry->is_disowned) {
        entry->is_removed = false;
        entry->is_disowned = false;
        statistics->situations[SITUATION_PUT_BACK]++;
    } else if (choice <= 1 && has_other) {
        entry->is_removed = true;
        swap_heartbeat_ids(entry, other);
        statistics->situations[SITUATION_REMOVED]++;
    } else if (choice == 2 && has_other) {
        swap(&entry->name, &other->name);
        swap_heartbeat_ids(entry, other);
        statistics->situations[SITUATION_NAMES_SWAPPED]++;
    } else if (choice == 3 && has_other) {
        swap(&entry->slot, &other->slot);
        statistics->situations[SITUATION_ORDER_SWAPPED]++;
    } else if (choice == 4 && entry->owner != NULL) {
        entry->is_disowned = true;
        swap_heartbeat_ids(entry, other);
        statistics->situations[SITUATION_DISOWNED]++;
    } else {
        entry->name = ++entries->last_name;
        statistics->situations[SITUATION_RENAMED]++;
    }
}

/* ---- The file ---- */

static void add_valve(char *yaml, const struct entry *entry)
{
    const struct model *model = entry->model;
    add(yaml, "- {name: " ENTRY_NAME ", slot: %u, bus: bus%u, type: %s, address: %u%s", entry->name,
        entry->slot, entry->bus, model->type, entry->address, model->more);
    if (entry->owner == NULL || entry->is_disowned) {
        add(yaml, ", control: none}\n");
        return;
    }
    add(yaml, ", control: %s, command_timeout_ms: %u, invert: %s", entry->owner, entry->timeout_ms,
        entry->is_inverted ? "true" : "false");
    if (entry->heartbeat_id != 0) {
        add(yaml, ", heartbeat_id: %u", entry->heartbeat_id);
    }
    if (entry->has_parameters) {
        add(yaml, ", parameters: {M401: 250 ms}");
    }
    add(yaml, ", limits: {%s}, modes: [%s]}\n", model->limits, model->modes);
}

void entries_write(const struct entries *entries, char yaml[YAML_SIZE])
{
    yaml[0] = '\0';
    add(yaml, "%svalves:\n", entries->buses);
    for (unsigned slot = 1; slot <= entries->count; slot++) {
        for (size_t i = 0; i < entries->count; i++) {
            if (entries->of[i].slot == slot && !entries->of[i].is_removed) {
                add_valve(yaml, &entries->of[i]);
            }
        }
    }
}
