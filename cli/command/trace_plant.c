/* Builds the plant that `trace` decodes with, and chooses the bus. */
#include "cli/command/trace_plant.h"

#include "base/text.h"
#include "can/candump.h"
#include "cli/terminal/arguments.h"
#include "device/catalog.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define MAX_NODE 127

static const struct plant_spec *plant_of(const struct scene *scene)
{
    static const struct plant_spec none;
    return scene->config != NULL ? &scene->config->plant : &none;
}

/* A protocol that this version does not know counts as no CAN. */
static void read_bus(const json_t *given, struct bus_spec *bus)
{
    text_copy(bus->name, sizeof bus->name, text_at(given, "name"));
    while (bus->protocol < PROTOCOL_COUNT &&
           strcmp(protocol_name(bus->protocol), text_at(given, "protocol")) != 0) {
        bus->protocol++;
    }
}

/* Returns false for one that this version cannot decode. */
static bool read_valve(const json_t *given, const struct plant_spec *plant,
                       struct valve_spec *valve)
{
    *valve = (struct valve_spec){
        .type = catalog_find(text_at(given, "type")),
        .bus = (size_t)integer_at(given, "bus"),
        .address = (uint8_t)integer_at(given, "address"),
        .valve_number = (uint8_t)(integer_at(given, "valve_number") % MAX_AUX_VALVES),
        .invert = is_true_at(given, "invert"),
    };
    text_copy(valve->name, sizeof valve->name, text_at(given, "name"));
    if (valve->type == NULL || valve->bus >= plant->bus_count) {
        return false;
    }
    enum protocol protocol = plant->buses[valve->bus].protocol;
    return (valve->type->protocols & PROTOCOL_BIT(protocol)) != 0 &&
           (protocol == PROTOCOL_J1939 || valve->address <= MAX_NODE);
}

json_t *scene_ask_daemon(struct scene *scene, struct session *session)
{
    json_t *reply =
        session_ask(session, json_pack("{s:s}", "command", "trace"), SESSION_TIMEOUT_MS);
    if (!reply_is_ok(reply)) {
        return reply;
    }
    const json_t *buses = json_object_get(reply, "buses");
    const json_t *valves = json_object_get(reply, "valves");
    scene->reply = reply;
    scene->config = calloc(1, sizeof *scene->config);
    struct plant_spec *plant = scene->config != NULL ? &scene->config->plant : NULL;
    if (plant != NULL) {
        plant->valves = calloc(json_array_size(valves) + 1, sizeof *plant->valves);
    }
    if (plant == NULL || plant->valves == NULL) {
        return json_pack("{s:b, s:s}", "ok", false, "error", "out of memory");
    }
    text_copy(scene->config->state_dir, PATH_MAX, text_at(reply, "state_dir"));
    for (size_t i = 0; i < json_array_size(buses) && i < MAX_BUSES; i++) {
        read_bus(json_array_get(buses, i), &plant->buses[plant->bus_count++]);
    }
    for (size_t i = 0; i < json_array_size(valves); i++) {
        struct valve_spec *valve = &plant->valves[plant->valve_count];
        plant->valve_count += read_valve(json_array_get(valves, i), plant, valve) ? 1 : 0;
    }
    return NULL;
}

bool scene_find(struct scene *scene, const char *name)
{
    const struct plant_spec *plant = plant_of(scene);
    for (size_t i = 0; i < plant->bus_count; i++) {
        if (strcasecmp(plant->buses[i].name, name) == 0) {
            scene->bus = i;
            return true;
        }
    }
    for (size_t i = 0; i < plant->valve_count; i++) {
        if (strcasecmp(plant->valves[i].name, name) == 0) {
            scene->valve = &plant->valves[i];
            scene->bus = scene->valve->bus;
            return true;
        }
    }
    return false;
}

bool scene_is_on_can(const struct scene *scene, size_t bus)
{
    enum protocol protocol = plant_of(scene)->buses[bus].protocol;
    return protocol == PROTOCOL_CANOPEN || protocol == PROTOCOL_J1939;
}

bool scene_guess_bus(struct scene *scene, const char *interface)
{
    const struct plant_spec *plant = plant_of(scene);
    size_t on_can = 0;
    size_t named = 0;
    for (size_t i = 0; i < plant->bus_count; i++) {
        char name[CANDUMP_NAME_SIZE];
        candump_name(plant->buses[i].name, name);
        bool is_named = strcmp(name, interface) == 0;
        if (scene_is_on_can(scene, i) && (is_named || named == 0)) {
            scene->bus = i;
            on_can++;
            named += is_named ? 1 : 0;
        }
    }
    return named == 1 || (named == 0 && on_can <= 1);
}

static void learn_notes(struct decoder *decoder, const json_t *valve)
{
    const json_t *notes = json_object_get(valve, "notes");
    for (size_t i = 0; i < json_array_size(notes); i++) {
        const json_t *numbers = json_array_get(notes, i);
        struct note note = {.index = (uint16_t)json_integer_value(json_array_get(numbers, 0)),
                            .sub = (uint8_t)json_integer_value(json_array_get(numbers, 1))};
        for (size_t at = 2; at < json_array_size(numbers) && note.size < sizeof note.data; at++) {
            note.data[note.size++] = (uint8_t)json_integer_value(json_array_get(numbers, at));
        }
        decoder_learn(decoder, (uint8_t)integer_at(valve, "address"), &note);
    }
}

/* The file may have been edited since the daemon read it. */
static bool borrow_description(struct scene *scene, struct valve_spec *valve)
{
    FILE *nowhere = scene->lender == NULL ? fopen("/dev/null", "we") : NULL;
    if (nowhere != NULL) {
        scene->lender = config_load(text_at(scene->reply, "config"), nowhere);
        fclose(nowhere);
    }
    size_t index;
    if (scene->lender == NULL ||
        !plant_spec_find_valve(&scene->lender->plant, valve->name, &index)) {
        return false;
    }
    const struct valve_spec *described = &scene->lender->plant.valves[index];
    if (described->type->number != valve->type->number || described->address != valve->address) {
        return false;
    }
    valve->type = described->type;
    valve->settings = described->settings;
    return true;
}

/* A device without a driver of its own is known by its EDS and its `values`. */
static void borrow_descriptions(struct scene *scene)
{
    const struct plant_spec *plant = plant_of(scene);
    for (size_t i = 0; scene->reply != NULL && i < plant->valve_count; i++) {
        struct valve_spec *valve = &plant->valves[i];
        if (valve->bus == scene->bus && valve->type->is_described &&
            !borrow_description(scene, valve)) {
            complain("the PDOs of %s are not decoded, as %s cannot be read or has changed",
                     valve->name, text_at(scene->reply, "config"));
        }
    }
}

bool scene_begin(struct scene *scene)
{
    borrow_descriptions(scene);
    scene->decoder = decoder_create(plant_of(scene), scene->bus);
    const json_t *valves = json_object_get(scene->reply, "valves");
    for (size_t i = 0; scene->decoder != NULL && i < json_array_size(valves); i++) {
        if ((size_t)integer_at(json_array_get(valves, i), "bus") == scene->bus) {
            learn_notes(scene->decoder, json_array_get(valves, i));
        }
    }
    return scene->decoder != NULL;
}

void scene_release(struct scene *scene)
{
    decoder_destroy(scene->decoder);
    config_free(scene->config);
    config_free(scene->lender);
    json_decref(scene->reply);
}

const char *scene_bus_name(const struct scene *scene)
{
    return plant_of(scene)->buses[scene->bus].name;
}
