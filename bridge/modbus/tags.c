/* Gives each register of a configuration a unique name. */
#include "bridge/modbus/tags.h"

#include "base/text.h"
#include "bridge/sources.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* ---- Turns any name into an identifier that every PLC and SCADA tool accepts ---- */

/* In UTF-8, U+00C0 to U+00FF are this byte and one of 64 others. */
#define LATIN_LEAD 0xC3
#define LATIN_COUNT 64

static const char latin[LATIN_COUNT][3] = {
    "A", "A", "A", "A", "Ae", "A", "Ae", "C", "E", "E", "E", "E", "I",  "I", "I",  "I",
    "D", "N", "O", "O", "O",  "O", "Oe", "",  "O", "U", "U", "U", "Ue", "Y", "Th", "ss",
    "a", "a", "a", "a", "ae", "a", "ae", "c", "e", "e", "e", "e", "i",  "i", "i",  "i",
    "d", "n", "o", "o", "o",  "o", "oe", "",  "o", "u", "u", "u", "ue", "y", "th", "y",
};

/* Not isalnum, which follows the locale. */
static bool is_letter_or_digit(unsigned char byte)
{
    return (byte >= '0' && byte <= '9') || (byte >= 'A' && byte <= 'Z') ||
           (byte >= 'a' && byte <= 'z');
}

/*
 * Writes ASCII letters and digits, with one underscore for whatever stood between them. Latin
 * letters lose their accents. The result may be empty, and is never longer than `name`.
 */
static void tag_name_simplify(const char *name, char *out, size_t size)
{
    size_t used = 0;
    bool has_gap = false;
    for (const unsigned char *at = (const unsigned char *)name; *at != '\0'; at++) {
        const char single[] = {(char)*at, '\0'};
        const char *letters = is_letter_or_digit(*at) ? single : "";
        if (*at == LATIN_LEAD && at[1] != '\0') {
            letters = latin[*++at % LATIN_COUNT];
        }
        size_t length = strlen(letters);
        if (length > 0 && used + length + 1 < size) {
            if (has_gap && used > 0) {
                out[used++] = '_';
            }
            memcpy(out + used, letters, length);
            used += length;
        }
        has_gap = length == 0;
    }
    out[used] = '\0';
}

/* ---- A group's tags ---- */

static bool has_block(const struct tag_group *group, enum map_block_id block)
{
    if (group->valve != NULL) {
        bool is_owned = group->valve->control == SOURCE_MODBUS;
        return block == BLOCK_COMMAND ? is_owned : block >= BLOCK_STATUS;
    }
    if (group->bus != NULL) {
        return block == BLOCK_BUS;
    }
    return block == BLOCK_GATEWAY || block == BLOCK_CONTROL;
}

static bool has_need(const struct valve_spec *valve, enum map_need need)
{
    const struct valve_type *type = valve->type;
    switch (need) {
    case NEEDS_VALUE_1:
        return valve_type_command_count(type) >= 1;
    case NEEDS_VALUE_2:
        return valve_type_command_count(type) >= 2;
    case NEEDS_ACTUAL_2:
        return valve_type_actual_count(type) >= 2;
    case NEEDS_COMMANDS:
        return valve_type_takes_commands(type);
    case NEEDS_OPTIONS:
        return valve_spec_options(valve) != 0;
    case NEEDS_LIVE_VALUES:
        return type->live != NULL;
    case NEEDS_CHANGEOVER:
        return type->changeover_option != 0;
    default:
        return true;
    }
}

static bool has_field(const struct tag_group *group, const struct map_field *field)
{
    if (group->valve == NULL) {
        return true;
    }
    bool is_in_mailbox =
        field->block == BLOCK_DETAIL && field->offset >= map_fields[FIELD_REQUEST_OPERATION].offset;
    return is_in_mailbox ? group->has_parameters : has_need(group->valve, field->need);
}

/* The field at an offset in a block, or NULL. `*entry` is its error's number from 1, or else 0. */
static const struct map_field *field_at(enum map_block_id block, uint32_t offset, uint32_t *entry)
{
    const struct map_block *errors = &map_blocks[BLOCK_ERROR];
    *entry = 0;
    if (block == BLOCK_DETAIL && offset >= errors->address && offset < map_block_end(errors)) {
        block = BLOCK_ERROR;
        *entry = (offset - errors->address) / errors->length + 1;
        offset = (offset - errors->address) % errors->length;
    }
    for (const struct map_field *field = map_fields; field < map_fields + FIELD_COUNT; field++) {
        if (field->block == block && field->offset == offset) {
            return field;
        }
    }
    return NULL;
}

/* A sensor's values can have any names. If the two could be confused, numbers replace them. */
static void name_value(const struct valve_type *type, size_t index, char out[NAME_SIZE])
{
    char names[MAX_VALUES][NAME_SIZE] = {""};
    size_t count = valve_type_actual_count(type);
    for (size_t i = 0; i < count; i++) {
        tag_name_simplify(type->values[i]->name, names[i], NAME_SIZE);
    }
    bool are_distinct = names[0][0] != '\0' && (count < 2 || names[1][0] != '\0') &&
                        strcasecmp(names[0], names[1]) != 0 &&
                        strcasestr(names[0], "_float") == NULL &&
                        strcasestr(names[1], "_float") == NULL;
    if (are_distinct) {
        text_copy(out, NAME_SIZE, names[index]);
    } else {
        text_format(out, NAME_SIZE, "%zu", index + 1);
    }
}

static void describe_value(const struct tag_group *group, size_t index, struct tag *tag)
{
    const struct quantity *quantity = group->valve->type->values[index];
    const char *name = tag->field->name;
    size_t digit = strcspn(name, "12");
    char simple[NAME_SIZE];
    name_value(group->valve->type, index, simple);
    text_format(tag->name, sizeof tag->name, "%s_%.*s%s%s", group->stem, (int)digit, name, simple,
                name + digit + 1);
    tag->unit = quantity->unit;
    tag->scale = tag->field->format == FORMAT_INT16 ? 1 / quantity->steps_per_unit : 1;
}

static void describe(const struct tag_group *group, uint32_t entry, struct tag *tag)
{
    const struct map_field *field = tag->field;
    tag->unit = field->unit != NULL ? field->unit : "";
    tag->scale = field->steps_per_unit != 0 ? 1.0 / field->steps_per_unit : 1;
    bool is_first = field->need == NEEDS_VALUE_1 || field->need == NEEDS_ACTUAL_1;
    bool is_second = field->need == NEEDS_VALUE_2 || field->need == NEEDS_ACTUAL_2;
    if (group->valve != NULL && (is_first || is_second)) {
        describe_value(group, is_second ? 1 : 0, tag);
    } else if (entry != 0) {
        text_format(tag->name, sizeof tag->name, "%s_%s_%u_%s", group->stem,
                    map_blocks[field->block].name, entry, field->name);
    } else {
        text_format(tag->name, sizeof tag->name, "%s_%s", group->stem, field->name);
    }
}

bool tag_next(const struct tag_group *group, struct tag_cursor *cursor, struct tag *tag)
{
    while (cursor->step < (BLOCK_DETAIL + 1) * MAP_LONGEST_BLOCK) {
        enum map_block_id id = cursor->step / MAP_LONGEST_BLOCK;
        uint32_t offset = cursor->step++ % MAP_LONGEST_BLOCK;
        const struct map_block *block = &map_blocks[id];
        uint32_t entry = 0;
        bool exists = has_block(group, id) && offset < block->length;
        tag->field = exists ? field_at(id, offset, &entry) : NULL;
        if (tag->field != NULL && has_field(group, tag->field)) {
            tag->address = block->address + block->length * group->index + offset;
            describe(group, entry, tag);
            return true;
        }
    }
    return false;
}

/* ---- Stems ---- */

static bool has_tag(const struct tag_group *group, const char *name)
{
    struct tag tag;
    for (struct tag_cursor cursor = {0}; tag_next(group, &cursor, &tag);) {
        if (strcasecmp(tag.name, name) == 0) {
            return true;
        }
    }
    return false;
}

/* Equal stems clash. So can "a" and "a_actual": both may have a tag a_actual_temperature. */
static bool would_clash(const struct tag_group *one, const struct tag_group *other)
{
    const struct tag_group *shorter = strlen(one->stem) < strlen(other->stem) ? one : other;
    const struct tag_group *longer = shorter == one ? other : one;
    size_t length = strlen(shorter->stem);
    if (strncasecmp(shorter->stem, longer->stem, length) != 0) {
        return false;
    }
    if (longer->stem[length] != '_') {
        return longer->stem[length] == '\0';
    }
    struct tag tag;
    for (struct tag_cursor cursor = {0}; tag_next(shorter, &cursor, &tag);) {
        if (strncasecmp(tag.name, longer->stem, strlen(longer->stem)) == 0 &&
            has_tag(longer, tag.name)) {
            return true;
        }
    }
    return false;
}

/* These would give the names of export_st.c's types, such as VG_Valve, and the keyword END_TYPE. */
static bool is_reserved(const char *stem)
{
    return strcasecmp(stem, "vg") == 0 || strcasecmp(stem, "end") == 0;
}

static bool is_taken(const struct tag_list *list, const struct tag_group *group)
{
    for (size_t i = 0; i < list->group_count; i++) {
        if (would_clash(&list->groups[i], group)) {
            return true;
        }
    }
    return false;
}

/* A name that gives no identifier, or one that is taken, gets its slot or bus number in front. */
static void add_group(struct tag_list *list, struct tag_group group)
{
    const char *kind = group.valve != NULL ? "slot" : "bus";
    char simple[NAME_SIZE];
    tag_name_simplify(group.name, simple, sizeof simple);
    const char *gap = simple[0] != '\0' ? "_" : "";
    text_format(group.stem, sizeof group.stem, "%s%s", group.bus != NULL ? "bus_" : "", simple);
    bool is_legal = simple[0] != '\0' && group.stem[0] > '9' && !is_reserved(group.stem);
    if (!is_legal || is_taken(list, &group)) {
        text_format(group.stem, sizeof group.stem, "%s%u%s%s", kind, group.index + 1, gap, simple);
    }
    for (unsigned attempt = 2; is_taken(list, &group); attempt++) {
        text_format(group.stem, sizeof group.stem, "%s%u_%u%s%s", kind, group.index + 1, attempt,
                    gap, simple);
    }
    list->groups[list->group_count++] = group;
}

static struct tag_group group_of_valve(const struct plant_spec *plant,
                                       const struct valve_spec *valve)
{
    const struct bus_spec *bus = &plant->buses[valve->bus];
    return (struct tag_group){
        .name = valve->name,
        .valve = valve,
        .has_parameters = bus->protocol != PROTOCOL_J1939 && bus->role != BUS_LISTENER,
        .index = valve->slot - 1U,
    };
}

struct tag_list *tag_list_create(const struct plant_spec *plant,
                                 const struct modbus_settings *settings)
{
    size_t count = 1 + plant->bus_count + plant->valve_count;
    struct tag_list *list = calloc(1, sizeof *list + count * sizeof *list->groups);
    if (list == NULL) {
        return NULL;
    }
    list->plant = plant;
    list->settings = settings;
    list->groups[list->group_count++] = (struct tag_group){.name = plant->name, .stem = "gateway"};
    for (uint32_t i = 0; i < plant->bus_count; i++) {
        const struct bus_spec *bus = &plant->buses[i];
        add_group(list, (struct tag_group){.name = bus->name, .bus = bus, .index = i});
    }
    for (uint32_t index = 0; index < MAX_SLOT; index++) {
        for (size_t i = 0; i < plant->valve_count; i++) {
            const struct valve_spec *valve = &plant->valves[i];
            if (valve->slot == index + 1) {
                add_group(list, group_of_valve(plant, valve));
            }
        }
    }
    return list;
}
