/* Turns the reports of procedures and scans into JSON replies. */
#include "daemon/control/commands.h"

#include "base/strbuf.h"
#include "base/text.h"
#include "bridge/json/payloads.h"
#include "config/config.h"
#include "daemon/control/call.h"
#include "device/catalog.h"
#include "device/family_keys.h"

#include <stdlib.h>
#include <string.h>

#define VALUE_SIZE 16

/* UDS has the high byte first. */
static json_t *value_of(const struct uds_record *record)
{
    enum record_form form = record->form;
    const uint8_t *data = record->data;
    char text[VALUE_SIZE];
    int length = (int)record->size;
    if (form == AS_TEXT) {
        while (length > 0 && data[length - 1] == ' ') {
            length--;
        }
        text_format(text, sizeof text, "%.*s", length, (const char *)data);
        return json_string(text);
    }
    if (form == AS_DATE && length == 3) {
        return json_sprintf("20%02X-%02X-%02X", data[0], data[1], data[2]);
    }
    json_int_t number = 0;
    for (int i = 0; i < length; i++) {
        number = number << 8 | data[i];
    }
    return form == AS_NUMBER ? json_integer(number) : json_null();
}

static json_t *describe_record(const struct uds_record *record)
{
    char bytes[2 * RECORD_DATA_SIZE + 1] = "";
    for (size_t i = 0; i < record->size; i++) {
        snprintf(bytes + 2 * i, sizeof bytes - 2 * i, "%02X", record->data[i]);
    }
    return json_pack("{s:o, s:s?, s:s, s:o}", "identifier",
                     json_sprintf("0x%04X", record->identifier), "name", record->name, "bytes",
                     bytes, "value", value_of(record));
}

json_t *reply_of_procedure(const struct procedure_report *report)
{
    bool ok = procedure_has_succeeded(report);
    json_t *reply = json_pack("{s:b, s:s, s:s, s:s*, s:s*}", "ok", ok, ok ? "text" : "error",
                              report->text, "outcome", procedure_outcome_names[report->outcome],
                              "step", report->step, "advice", text_or_null(report->advice));
    if (report->record_count > 0) {
        json_t *records = json_array();
        for (size_t i = 0; i < report->record_count; i++) {
            json_array_append_new(records, describe_record(&report->records[i]));
        }
        json_object_set_new(reply, "records", records);
    }
    return reply;
}

/* ---- The lines that a scan offers for `valves`. With them the file passes --check. ---- */

struct config_snippet {
    struct plant_spec plant; /* with the valves that have been offered so far */
    struct strbuf lines;
    struct valve_spec valves[MAX_SLOT + 1];
};

static bool is_slot_used(const struct plant_spec *plant, unsigned slot)
{
    for (size_t i = 0; i < plant->valve_count; i++) {
        if (plant->valves[i].slot == slot) {
            return true;
        }
    }
    return false;
}

/* A name is put in quotes if YAML could take it for anything but a word. */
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

static void print_valve(struct config_snippet *snippet, const struct valve_spec *valve,
                        unsigned telegram)
{
    const struct bus_spec *bus = &snippet->plant.buses[valve->bus];
    FILE *out = snippet->lines.out;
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

/* The planned load depends on the telegram, which is one of the family's settings. */
static const void *settings_of(const struct found_device *device)
{
    const struct family_keys *keys = catalog_family_of(device->type)->keys;
    return device->telegram != 0 ? keys->settings_for_telegram(device->telegram) : NULL;
}

/* For a device that has a type and a free address. NULL, or why it is left out. */
static const char *config_snippet_add(struct config_snippet *snippet, size_t bus,
                                      const struct found_device *device)
{
    struct valve_spec *valve = &snippet->valves[snippet->plant.valve_count];
    *valve = (struct valve_spec){.slot = 1,
                                 .type = device->type,
                                 .bus = bus,
                                 .address = device->address,
                                 .valve_number = device->valve_number,
                                 .settings = settings_of(device),
                                 .control = SOURCE_NONE};
    struct plant_spec with_it = snippet->plant;
    with_it.valve_count++;
    const char *why = config_check_last_valve(&with_it);
    if (why != NULL) {
        return why;
    }
    while (is_slot_used(&snippet->plant, valve->slot)) {
        valve->slot++;
    }
    unsigned number = valve->slot;
    do {
        text_format(valve->name, sizeof valve->name, "valve-%u", number++);
    } while (config_find_namesake(&with_it, snippet->plant.valve_count) != NULL);
    print_valve(snippet, valve, device->telegram);
    snippet->plant = with_it;
    return NULL;
}

/* ---- Scans ---- */

static const struct valve_spec *valve_at(const struct plant_spec *plant, size_t bus,
                                         uint8_t address)
{
    for (size_t i = 0; i < plant->valve_count; i++) {
        if (plant->valves[i].bus == bus && plant->valves[i].address == address) {
            return &plant->valves[i];
        }
    }
    return NULL;
}

/* Why the device cannot be used as it is, or NULL. */
static const char *obstacle(const struct bus_spec *bus, const struct found_device *device,
                            const struct valve_spec *valve)
{
    if (device->address == NO_ADDRESS) {
        return "it has no address; give it one with `valvectl address BUS none NEW`";
    }
    if (device->is_shared) {
        return "several devices have this address; unplug all but one, and change that";
    }
    if (device->bitrate != bus->bitrate) {
        return "it is not at the bus's bit rate; see `valvectl bitrate`, with --at";
    }
    bool suits_any = valve != NULL && (valve->type->has_valve_number || valve->type->is_described);
    if (valve != NULL && device->type != NULL && device->type != valve->type && !suits_any) {
        return "the configuration gives it another type";
    }
    if (valve != NULL || device->type != NULL) {
        return NULL;
    }
    return bus->protocol == PROTOCOL_CANOPEN
               ? "it is of no known type; a sensor can be added as `canopen-sensor`"
               : "it is of no known type";
}

static json_t *describe_device(const struct plant_spec *plant, size_t bus,
                               const struct found_device *device, struct config_snippet *snippet)
{
    const struct valve_spec *valve = valve_at(plant, bus, device->address);
    const char *note = obstacle(&plant->buses[bus], device, valve);
    if (note == NULL && valve == NULL) {
        note = config_snippet_add(snippet, bus, device);
    }
    return json_pack("{s:o, s:I, s:s?, s:s?, s:o, s:s?}", "address",
                     device->address != NO_ADDRESS ? json_integer(device->address) : json_null(),
                     "bitrate", (json_int_t)device->bitrate, "type",
                     device->type != NULL ? device->type->name : NULL, "valve",
                     valve != NULL ? valve->name : NULL, "identity",
                     payload_of_identity(&device->identity), "note", note);
}

static json_t *list_missing(const struct plant_spec *plant, size_t bus,
                            const struct procedure_report *report)
{
    json_t *names = json_array();
    for (size_t i = 0; i < plant->valve_count; i++) {
        bool is_missing = plant->valves[i].bus == bus && procedure_has_succeeded(report);
        for (size_t n = 0; n < report->device_count; n++) {
            is_missing = is_missing && report->devices[n].address != plant->valves[i].address;
        }
        if (is_missing) {
            json_array_append_new(names, json_string(plant->valves[i].name));
        }
    }
    return names;
}

static json_t *describe_bus(const struct plant_spec *plant, size_t bus,
                            const struct procedure_report *report, struct config_snippet *snippet)
{
    json_t *devices = json_array();
    for (unsigned address = 0; address <= NO_ADDRESS; address++) {
        for (size_t i = 0; i < report->device_count; i++) {
            if (report->devices[i].address == address) {
                json_array_append_new(devices,
                                      describe_device(plant, bus, &report->devices[i], snippet));
            }
        }
    }
    json_t *result = json_pack("{s:s, s:s}", "name", plant->buses[bus].name, "protocol",
                               protocol_name(plant->buses[bus].protocol));
    json_object_update_new(result, reply_of_procedure(report));
    json_object_set_new(result, "devices", devices);
    json_object_set_new(result, "missing", list_missing(plant, bus, report));
    return result;
}

json_t *reply_of_scan(const struct plant_spec *plant, const struct procedure_report *const *reports)
{
    struct config_snippet *snippet = calloc(1, sizeof *snippet);
    if (snippet == NULL || !strbuf_open(&snippet->lines)) {
        free(snippet);
        return reply_failed("the daemon is out of memory");
    }
    snippet->plant = *plant;
    snippet->plant.valves = snippet->valves;
    for (size_t i = 0; i < plant->valve_count; i++) {
        snippet->valves[i] = plant->valves[i];
    }
    json_t *buses = json_array();
    const struct procedure_report *failure = NULL;
    for (size_t bus = 0; bus < plant->bus_count; bus++) {
        if (reports[bus] != NULL) {
            json_array_append_new(buses, describe_bus(plant, bus, reports[bus], snippet));
            failure = procedure_has_succeeded(reports[bus]) ? failure : reports[bus];
        }
    }
    json_t *reply = failure != NULL ? reply_of_procedure(failure) : json_pack("{s:b}", "ok", true);
    json_object_set_new(reply, "buses", buses);
    const char *lines = strbuf_close(&snippet->lines) ? snippet->lines.text : "";
    json_object_set_new(reply, "configuration", json_string(lines));
    free(snippet->lines.text);
    free(snippet);
    return reply;
}
