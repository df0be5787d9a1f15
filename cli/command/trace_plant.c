/* Builds the plant that `trace` decodes with, and chooses the bus. */
#include "cli/command/trace.h"

#include "base/text.h"
#include "can/candump.h"
#include "cli/terminal/arguments.h"
#include "device/catalog.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define MAX_NODE 127

static const struct plant_spec *plant_of(const struct trace_plant *traced)
{
    static const struct plant_spec none;
    return traced->config != NULL ? &traced->config->plant : &none;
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

json_t *traced_ask_daemon(struct trace_plant *traced, struct session *session)
{
    json_t *reply =
        session_ask(session, json_pack("{s:s}", "command", "trace"), SESSION_TIMEOUT_MS);
    if (!reply_is_ok(reply)) {
        return reply;
    }
    const json_t *buses = json_object_get(reply, "buses");
    const json_t *valves = json_object_get(reply, "valves");
    traced->reply = reply;
    traced->config = calloc(1, sizeof *traced->config);
    struct plant_spec *plant = traced->config != NULL ? &traced->config->plant : NULL;
    if (plant != NULL) {
        plant->valves = calloc(json_array_size(valves) + 1, sizeof *plant->valves);
    }
    if (plant == NULL || plant->valves == NULL) {
        return json_pack("{s:b, s:s}", "ok", false, "error", "out of memory");
    }
    text_copy(traced->config->state_dir, PATH_MAX, text_at(reply, "state_dir"));
    for (size_t i = 0; i < json_array_size(buses) && i < MAX_BUSES; i++) {
        read_bus(json_array_get(buses, i), &plant->buses[plant->bus_count++]);
    }
    for (size_t i = 0; i < json_array_size(valves); i++) {
        struct valve_spec *valve = &plant->valves[plant->valve_count];
        plant->valve_count += read_valve(json_array_get(valves, i), plant, valve) ? 1 : 0;
    }
    return NULL;
}

bool traced_find(struct trace_plant *traced, const char *name)
{
    const struct plant_spec *plant = plant_of(traced);
    for (size_t i = 0; i < plant->bus_count; i++) {
        if (strcasecmp(plant->buses[i].name, name) == 0) {
            traced->bus = i;
            return true;
        }
    }
    for (size_t i = 0; i < plant->valve_count; i++) {
        if (strcasecmp(plant->valves[i].name, name) == 0) {
            traced->valve = &plant->valves[i];
            traced->bus = traced->valve->bus;
            return true;
        }
    }
    return false;
}

bool traced_is_on_can(const struct trace_plant *traced, size_t bus)
{
    enum protocol protocol = plant_of(traced)->buses[bus].protocol;
    return protocol == PROTOCOL_CANOPEN || protocol == PROTOCOL_J1939;
}

bool traced_guess_bus(struct trace_plant *traced, const char *interface)
{
    const struct plant_spec *plant = plant_of(traced);
    size_t on_can = 0;
    size_t named = 0;
    for (size_t i = 0; i < plant->bus_count; i++) {
        char name[CANDUMP_NAME_SIZE];
        candump_name(plant->buses[i].name, name);
        bool is_named = strcmp(name, interface) == 0;
        if (traced_is_on_can(traced, i) && (is_named || named == 0)) {
            traced->bus = i;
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
        struct sdo_value note = {.index = (uint16_t)json_integer_value(json_array_get(numbers, 0)),
                                 .sub = (uint8_t)json_integer_value(json_array_get(numbers, 1))};
        for (size_t at = 2; at < json_array_size(numbers) && note.size < sizeof note.data; at++) {
            note.data[note.size++] = (uint8_t)json_integer_value(json_array_get(numbers, at));
        }
        decoder_learn(decoder, (uint8_t)integer_at(valve, "address"), &note);
    }
}

/* The file may have been edited since the daemon read it. */
static bool copy_description(struct trace_plant *traced, struct valve_spec *valve)
{
    FILE *nowhere = traced->file_config == NULL ? fopen("/dev/null", "we") : NULL;
    if (nowhere != NULL) {
        traced->file_config = config_load(text_at(traced->reply, "config"), nowhere);
        fclose(nowhere);
    }
    size_t index;
    if (traced->file_config == NULL ||
        !plant_spec_find_valve(&traced->file_config->plant, valve->name, &index)) {
        return false;
    }
    struct valve_spec *described = &traced->file_config->plant.valves[index];
    if (described->type->number != valve->type->number || described->address != valve->address) {
        return false;
    }
    valve->type = described->type;
    valve->settings = described->settings;
    described->settings = NULL; /* only one of the two configurations may free them */
    return true;
}

/* A device without a driver of its own is known by its EDS and its `values`. */
static void copy_descriptions(struct trace_plant *traced)
{
    const struct plant_spec *plant = plant_of(traced);
    for (size_t i = 0; traced->reply != NULL && i < plant->valve_count; i++) {
        struct valve_spec *valve = &plant->valves[i];
        if (valve->bus == traced->bus && valve->type->is_described &&
            !copy_description(traced, valve)) {
            complain("the PDOs of %s are not decoded, as %s cannot be read or has changed",
                     valve->name, text_at(traced->reply, "config"));
        }
    }
}

bool traced_begin(struct trace_plant *traced)
{
    copy_descriptions(traced);
    traced->decoder = decoder_create(plant_of(traced), traced->bus);
    const json_t *valves = json_object_get(traced->reply, "valves");
    for (size_t i = 0; traced->decoder != NULL && i < json_array_size(valves); i++) {
        if ((size_t)integer_at(json_array_get(valves, i), "bus") == traced->bus) {
            learn_notes(traced->decoder, json_array_get(valves, i));
        }
    }
    return traced->decoder != NULL;
}

void traced_release(struct trace_plant *traced)
{
    decoder_destroy(traced->decoder);
    config_free(traced->config);
    config_free(traced->file_config);
    json_decref(traced->reply);
}

const char *traced_bus_name(const struct trace_plant *traced)
{
    return plant_of(traced)->buses[traced->bus].name;
}
