#include "daemon/control/config_snippet.h"

#include "base/strbuf.h"
#include "base/text.h"
#include "device/catalog.h"
#include "device/family_keys.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

struct config_snippet {
    struct plant_spec plant; /* as it would be */
    struct strbuf lines;
    struct valve_spec valves[MAX_SLOT + 1];
};

struct config_snippet *config_snippet_create(const struct plant_spec *plant)
{
    struct config_snippet *config_snippet = calloc(1, sizeof *config_snippet);
    if (config_snippet == NULL) {
        return NULL;
    }
    config_snippet->plant = *plant;
    config_snippet->plant.valves = config_snippet->valves;
    for (size_t i = 0; i < plant->valve_count; i++) {
        config_snippet->valves[i] = plant->valves[i];
    }
    if (!strbuf_open(&config_snippet->lines)) {
        free(config_snippet);
        return NULL;
    }
    return config_snippet;
}

void config_snippet_destroy(struct config_snippet *config_snippet)
{
    strbuf_close(&config_snippet->lines);
    free(config_snippet->lines.text);
    free(config_snippet);
}

const char *config_snippet_text(struct config_snippet *config_snippet)
{
    return fflush(config_snippet->lines.out) == 0 ? config_snippet->lines.text : "";
}

static bool has_name(const struct valve_spec *valve, const struct valve_spec *other)
{
    return strcasecmp(valve->name, other->name) == 0;
}

static bool has_slot(const struct valve_spec *valve, const struct valve_spec *other)
{
    return valve->slot == other->slot;
}

static bool has_number(const struct valve_spec *valve, const struct valve_spec *other)
{
    return valve->bus == other->bus && valve->valve_number == other->valve_number;
}

static bool any_other(const struct config_snippet *config_snippet, const struct valve_spec *valve,
                      bool (*clashes)(const struct valve_spec *, const struct valve_spec *))
{
    for (size_t i = 0; i < config_snippet->plant.valve_count; i++) {
        if (clashes(valve, &config_snippet->valves[i])) {
            return true;
        }
    }
    return false;
}

/* `valve` lies just behind the plant's last. */
static const char *misfit(const struct config_snippet *config_snippet,
                          const struct valve_spec *valve)
{
    const struct bus_spec *bus = &config_snippet->plant.buses[valve->bus];
    struct plant_spec with_it = config_snippet->plant;
    with_it.valve_count++;
    if (config_snippet->plant.valve_count == MAX_SLOT) {
        return "no slot is free";
    }
    if (bus->protocol == PROTOCOL_J1939 && any_other(config_snippet, valve, has_number)) {
        return "another valve has its valve number";
    }
    if (bus->protocol == PROTOCOL_J1939 && valve->address == bus->address) {
        return "it has the gateway's own address";
    }
    if (bus->protocol == PROTOCOL_J1939 && valve->type->j1939_bitrate != 0 &&
        valve->type->j1939_bitrate != bus->bitrate) {
        return "its type does not run at the bus's bit rate";
    }
    if (bus->cycle_ms < valve->type->min_cycle_ms) {
        return "the bus's cycle_ms is too short for it";
    }
    if (catalog_planned_load(&with_it, valve->bus) > MAX_PLANNED_LOAD) {
        return "the bus has no room for it; raise its bitrate, cycle_ms or guard_ms";
    }
    return NULL;
}

/* In quotes unless YAML cannot take it for anything but a word. */
static void print_name(FILE *out, const char *name)
{
    bool is_word = strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789-_") == strlen(name) &&
                   name[0] >= 'a' && strcmp(name, "null") != 0;
    fputs(is_word ? "" : "'", out);
    for (const char *letter = name; *letter != '\0'; letter++) {
        fprintf(out, *letter == '\'' ? "'%c" : "%c", *letter);
    }
    fputs(is_word ? "\n" : "'\n", out);
}

static void print_valve(struct config_snippet *config_snippet, const struct valve_spec *valve,
                        unsigned telegram)
{
    const struct bus_spec *bus = &config_snippet->plant.buses[valve->bus];
    FILE *out = config_snippet->lines.out;
    fprintf(out, "  - name: %s\n    slot: %u\n    type: %s\n    bus: ", valve->name, valve->slot,
            valve->type->name);
    print_name(out, bus->name);
    fprintf(out, bus->protocol == PROTOCOL_J1939 ? "    address: 0x%02X\n" : "    address: %u\n",
            valve->address);
    if (valve->type->has_valve_number) {
        fprintf(out, "    valve_number: %u\n", valve->valve_number);
    }
    if (telegram != 0) {
        fprintf(out, "    telegram: %u\n", telegram);
    }
    fputs("    control: none\n", out);
}

/* The planned load depends on the telegram, which is one of its family's settings. */
static const void *settings_of(const struct found_device *device)
{
    const struct family_keys *keys = catalog_family_of(device->type)->keys;
    return device->telegram != 0 ? keys->settings_for_telegram(device->telegram) : NULL;
}

const char *config_snippet_add(struct config_snippet *config_snippet, size_t bus,
                               const struct found_device *device)
{
    struct valve_spec *valve = &config_snippet->valves[config_snippet->plant.valve_count];
    *valve = (struct valve_spec){.slot = 1,
                                 .type = device->type,
                                 .bus = bus,
                                 .address = device->address,
                                 .valve_number = device->valve_number,
                                 .settings = settings_of(device),
                                 .control = SOURCE_NONE};
    const char *why = misfit(config_snippet, valve);
    if (why != NULL) {
        return why;
    }
    while (any_other(config_snippet, valve, has_slot)) {
        valve->slot++;
    }
    unsigned number = valve->slot;
    do {
        text_format(valve->name, sizeof valve->name, "valve-%u", number++);
    } while (any_other(config_snippet, valve, has_name));
    print_valve(config_snippet, valve, device->telegram);
    config_snippet->plant.valve_count++;
    return NULL;
}
