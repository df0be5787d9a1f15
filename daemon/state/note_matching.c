/* Compares configuration entries, and converts a note to and from JSON. */
#include "daemon/state/device_notes.h"

#include "base/hash.h"
#include "base/text.h"

#include <string.h>

/* Digests are stored, so this must stay as it is. A serial port's baud rate is not part of it. */
static uint32_t link_digest(const struct link_address *link)
{
    char text[LINK_DEVICE_SIZE];
    if (link->kind == LINK_SLCAN_TCP) {
        text_format(text, sizeof text, "%s:%u", link->endpoint.host, link->endpoint.port);
    } else {
        text_copy(text, sizeof text, link->device);
    }
    return hash_32(HASH_32_START, text, strlen(text));
}

struct device_entry device_entry_of(const struct config *config, size_t valve)
{
    const struct valve_spec *spec = &config->plant.valves[valve];
    struct device_entry entry = {.link = link_digest(&config->links[spec->bus]),
                                 .address = spec->address,
                                 .slot = spec->slot};
    text_copy(entry.name, sizeof entry.name, spec->name);
    text_copy(entry.type, sizeof entry.type, spec->type->name);
    text_copy(entry.bus, sizeof entry.bus, config->plant.buses[spec->bus].name);
    return entry;
}

static bool have_one_address(const struct device_entry *a, const struct device_entry *b)
{
    return a->bus[0] != '\0' && b->bus[0] != '\0' && a->address == b->address;
}

bool device_entry_has_place_of(const struct device_entry *a, const struct device_entry *b)
{
    return have_one_address(a, b) && a->link == b->link;
}

unsigned device_entry_similarity(const struct device_entry *a, const struct device_entry *b)
{
    unsigned similarity = 0;
    if (device_entry_has_place_of(a, b)) {
        similarity += 8;
    }
    if (have_one_address(a, b) && strcmp(a->bus, b->bus) == 0) {
        similarity += 4;
    }
    if (strcmp(a->name, b->name) == 0) {
        similarity += 2;
    }
    return similarity > 0 && a->slot == b->slot ? similarity + 1 : similarity;
}

bool device_entry_is_surely(const struct device_entry *a, const struct device_entry *b)
{
    return device_entry_has_place_of(a, b) && strcmp(a->bus, b->bus) == 0 &&
           (a->slot == b->slot || strcmp(a->name, b->name) == 0);
}

bool device_entry_may_have_type_of(const struct device_entry *noted,
                                   const struct device_entry *entry)
{
    return noted->type[0] == '\0' || strcmp(noted->type, entry->type) == 0;
}

/* ---- As JSON ---- */

static bool read_latch(struct device_memory *memory, const json_t *latch)
{
    int is_from_device;
    int is_trouble_code;
    json_int_t code;
    int class;
    const char *text;
    if (json_unpack((json_t *)latch, "{s:b, s:I, s:i, s:b, s:s}", "from_device", &is_from_device,
                    "code", &code, "class", &class, "trouble_code", &is_trouble_code, "text",
                    &text) != 0) {
        return false;
    }
    memory->is_latched = true;
    memory->latch_cause = (struct error){
        .source = is_from_device ? ERROR_SOURCE_DEVICE : ERROR_SOURCE_GATEWAY,
        .code = (uint32_t)code,
        .class = class > CLASS_NONE && class < CLASS_COUNT ? (enum error_class) class : CLASS_OTHER,
        .severity = SEVERITY_FAULT,
        .is_trouble_code = is_trouble_code,
    };
    text_copy(memory->latch_cause.text, ERROR_TEXT_SIZE, text);
    return true;
}

static bool read_entry(struct device_entry *entry, const json_t *json)
{
    const char *type;
    const char *bus;
    json_int_t link;
    int address;
    int slot;
    if (json_unpack((json_t *)json, "{s:s, s:s, s:I, s:i, s:i}", "type", &type, "bus", &bus, "link",
                    &link, "address", &address, "slot", &slot) != 0) {
        return false;
    }
    text_copy(entry->type, sizeof entry->type, type);
    text_copy(entry->bus, sizeof entry->bus, bus);
    entry->link = (uint32_t)link;
    entry->address = (uint32_t)address;
    entry->slot = (uint32_t)slot;
    return true;
}

bool device_note_read(struct device_note *note, const char *name, const json_t *json)
{
    json_int_t serial;
    json_int_t profile;
    int is_stopped;
    json_t *latch = NULL;
    json_t *entry = NULL;
    if (json_unpack((json_t *)json, "{s:I, s:I, s:b, s?o, s?o}", "serial", &serial, "profile",
                    &profile, "stopped", &is_stopped, "latch", &latch, "entry", &entry) != 0) {
        return false;
    }
    *note = (struct device_note){.memory = {.serial = (uint32_t)serial,
                                            .banked_digest = (uint32_t)profile,
                                            .is_stopped = is_stopped}};
    text_copy(note->entry.name, sizeof note->entry.name, name);
    return (latch == NULL || read_latch(&note->memory, latch)) &&
           (entry == NULL || read_entry(&note->entry, entry));
}

static json_t *describe_latch(const struct error *cause)
{
    return json_pack("{s:b, s:I, s:i, s:b, s:s}", "from_device",
                     cause->source == ERROR_SOURCE_DEVICE, "code", (json_int_t)cause->code, "class",
                     (int)cause->class, "trouble_code", cause->is_trouble_code, "text",
                     cause->text);
}

json_t *device_note_describe(const struct device_note *note)
{
    const struct device_memory *memory = &note->memory;
    const struct device_entry *entry = &note->entry;
    json_t *json = json_pack(
        "{s:I, s:I, s:b, s:{s:s, s:s, s:I, s:i, s:i}}", "serial", (json_int_t)memory->serial,
        "profile", (json_int_t)memory->banked_digest, "stopped", memory->is_stopped, "entry",
        "type", entry->type, "bus", entry->bus, "link", (json_int_t)entry->link, "address",
        (int)entry->address, "slot", (int)entry->slot);
    if (memory->is_latched &&
        json_object_set_new(json, "latch", describe_latch(&memory->latch_cause)) != 0) {
        json_decref(json);
        return NULL;
    }
    return json;
}
