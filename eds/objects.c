/* Builds the variables of each object from its sections. */
#include "base/array.h"
#include "eds/reader.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define MAX_COMPACT_SUBS 254

enum object_type {
    OBJECT_DOMAIN = 2,
    OBJECT_DEFTYPE = 5,
    OBJECT_DEFSTRUCT = 6,
    OBJECT_VAR = 7,
    OBJECT_ARRAY = 8,
    OBJECT_RECORD = 9,
};

/* The sections with one index. Any may be missing. */
struct object {
    const struct section *head;
    const struct section *subs;
    size_t sub_count;
    const struct section *names;
    const struct section *values;
};

/* Without this check, a misspelt key would look like a missing one. */
static void check_keys(struct reader *reader, const struct section *section)
{
    static const char *const known[] = {
        "ParameterName", "ObjectType",     "DataType",        "AccessType",  "DefaultValue",
        "PDOMapping",    "LowLimit",       "HighLimit",       "ObjFlags",    "SubNumber",
        "CompactSubObj", "ParameterValue", "Denotation",      "UploadFile",  "DownloadFile",
        "SRDOMapping",   "InvertedSRAD",   "StorageLocation", "Description", "Unit",
        "Factor",
    };
    for (size_t i = 0; i < section->pair_count; i++) {
        const struct pair *pair = &reader->pairs[section->first_pair + i];
        size_t k = 0;
        while (k < ARRAY_LENGTH(known) && strcasecmp(known[k], pair->key) != 0) {
            k++;
        }
        if (k == ARRAY_LENGTH(known)) {
            reader_warn(reader, pair->line, "the key \"%.40s\" is unknown, and is left out",
                        pair->key);
        }
    }
}

static const struct pair *require(struct reader *reader, const struct section *section,
                                  const char *key, const char *result)
{
    const struct pair *pair = section_get(reader, section, key);
    if (pair == NULL) {
        reader_warn(reader, section->line, "[%.40s] lacks %s%s", section->name, key, result);
    }
    return pair;
}

static const char *read_name(struct reader *reader, const struct section *section)
{
    const struct pair *pair = require(reader, section, "ParameterName", "");
    return pair == NULL ? "" : pair->value;
}

static const struct eds_type *read_type(struct reader *reader, const struct section *section)
{
    const struct pair *pair = require(reader, section, "DataType", "; its type is unknown");
    const struct eds_type *type = pair == NULL ? NULL : eds_type_of_name(pair->value);
    uint32_t code;
    if (pair != NULL && type == NULL && value_read_unsigned(reader, pair, &code)) {
        type = eds_type_of_code(code);
        if (type == NULL) {
            reader_warn(reader, pair->line, "DataType 0x%04X is no basic type of CiA 301", code);
        }
    }
    return type != NULL ? type : &eds_unknown_type;
}

static enum eds_access read_access(struct reader *reader, const struct section *section)
{
    const struct pair *pair = require(reader, section, "AccessType", ", and is taken as ro");
    if (pair == NULL) {
        return EDS_RO;
    }
    size_t length = strcspn(pair->value, " ;");
    for (enum eds_access access = EDS_RO; access <= EDS_CONST; access++) {
        const char *name = eds_access_name(access);
        if (strlen(name) == length && strncasecmp(name, pair->value, length) == 0) {
            return access;
        }
    }
    reader_warn(reader, pair->line, "AccessType \"%.40s\" is unknown, and is taken as ro",
                pair->value);
    return EDS_RO;
}

static struct eds_variable read_variable(struct reader *reader, const struct section *section,
                                         bool is_domain)
{
    struct eds_variable variable = {section->index, section->sub, read_name(reader, section),
                                    .line = section->line};
    /* CiA 306 lets a domain leave out its data type and its access type. */
    bool has_type = !is_domain || section_get(reader, section, "DataType") != NULL;
    bool has_access = !is_domain || section_get(reader, section, "AccessType") != NULL;
    variable.type = has_type ? read_type(reader, section) : eds_type_of_name("DOMAIN");
    variable.access = has_access ? read_access(reader, section) : EDS_RW;

    uint32_t mappable = 0;
    value_read_unsigned(reader, section_get(reader, section, "PDOMapping"), &mappable);
    variable.is_mappable = mappable != 0;
    value_read_unsigned(reader, section_get(reader, section, "ObjFlags"), &variable.flags);

    const struct eds_type *type = variable.type;
    variable.initial = value_read(reader, section_get(reader, section, "DefaultValue"), type);
    variable.configured = value_read(reader, section_get(reader, section, "ParameterValue"), type);
    variable.low = value_read(reader, section_get(reader, section, "LowLimit"), type);
    variable.high = value_read(reader, section_get(reader, section, "HighLimit"), type);
    return variable;
}

static bool add(struct reader *reader, const struct eds_variable *variable)
{
    struct eds *eds = reader->eds;
    if (eds->count == EDS_MAX_VARIABLES) {
        return reader_fail(reader, variable->line,
                           "the file has more than %d variables, the most for an EDS",
                           EDS_MAX_VARIABLES);
    }
    struct eds_variable *variables =
        reader_grow(reader, eds->variables, eds->count, &reader->variable_room, sizeof *variables);
    if (variables != NULL) {
        eds->variables = variables;
        variables[eds->count++] = *variable;
    }
    return variables != NULL;
}

static uint32_t read_object_type(struct reader *reader, const struct section *section,
                                 uint32_t usual)
{
    const struct pair *pair = section_get(reader, section, "ObjectType");
    uint32_t type = usual;
    if (value_read_unsigned(reader, pair, &type) && type != OBJECT_DOMAIN &&
        (type < OBJECT_DEFTYPE || type > OBJECT_RECORD)) {
        reader_warn(reader, pair->line, "ObjectType %u is unknown, and is left out", type);
        return usual;
    }
    return type;
}

/* The lines of [xxxxName] or [xxxxValue], each of which starts with a sub-index. */
static void read_compact_list(struct reader *reader, const struct section *section,
                              struct eds_variable *variables, uint32_t count)
{
    for (size_t i = 0; section != NULL && i < section->pair_count; i++) {
        const struct pair *pair = &reader->pairs[section->first_pair + i];
        if (strcasecmp(pair->key, "NrOfEntries") == 0 || pair->value[0] == '\0') {
            continue;
        }
        uint32_t sub = 0;
        const struct pair key = {"the sub-index", pair->key, pair->line};
        if (!value_read_unsigned(reader, &key, &sub)) {
            continue;
        }
        if (sub < 1 || sub > count) {
            reader_warn(reader, pair->line, "the sub-index %u is not from 1 to %u, and is left out",
                        sub, count);
        } else if (section->kind == SECTION_NAMES) {
            variables[sub].name = pair->value;
        } else {
            variables[sub].configured = value_read(reader, pair, variables[sub].type);
        }
    }
}

static void read_compact(struct reader *reader, const struct object *object, uint32_t count)
{
    struct eds_variable element = read_variable(reader, object->head, false);
    element.parent = element.name;
    const struct eds_variable length = {
        .index = element.index,
        .name = "NrOfObjects",
        .parent = element.parent,
        .type = eds_type_of_name("UNSIGNED8"),
        .access = EDS_RO,
        .initial = {.text = "", .number = count},
        .line = element.line,
    };
    size_t first = reader->eds->count;
    bool has_room = add(reader, &length);
    for (element.sub = 1; has_room && element.sub <= count; element.sub++) {
        has_room = add(reader, &element);
    }
    if (has_room) {
        read_compact_list(reader, object->names, &reader->eds->variables[first], count);
        read_compact_list(reader, object->values, &reader->eds->variables[first], count);
    }
}

static void read_subs(struct reader *reader, const struct object *object)
{
    const char *parent = "";
    if (object->head != NULL) {
        parent = read_name(reader, object->head);
    } else {
        reader_warn(reader, object->subs->line, "[%.40s] has no section [%04X] to belong to",
                    object->subs->name, object->subs->index);
    }
    const struct pair *pair = section_get(reader, object->head, "SubNumber");
    uint32_t declared;
    if (value_read_unsigned(reader, pair, &declared) && declared != object->sub_count) {
        reader_warn(reader, pair->line, "SubNumber is %u, but [%04X] has %zu sub-indices", declared,
                    object->subs->index, object->sub_count);
    }
    for (size_t i = 0; i < object->sub_count && !reader->has_failed; i++) {
        const struct section *section = &object->subs[i];
        check_keys(reader, section);
        bool is_domain = read_object_type(reader, section, OBJECT_VAR) == OBJECT_DOMAIN;
        struct eds_variable variable = read_variable(reader, section, is_domain);
        variable.parent = parent;
        add(reader, &variable);
    }
}

static uint32_t read_compact_count(struct reader *reader, const struct object *object)
{
    const struct pair *pair = section_get(reader, object->head, "CompactSubObj");
    uint32_t count = 0;
    value_read_unsigned(reader, pair, &count);
    if (count > MAX_COMPACT_SUBS || (count > 0 && object->sub_count > 0)) {
        reader_warn(reader, pair->line, "CompactSubObj is left out, since %s",
                    object->sub_count > 0 ? "the sub-indices have sections" : "it is above 254");
        count = 0;
    }
    const struct section *list = object->names != NULL ? object->names : object->values;
    if (count == 0 && list != NULL) {
        reader_warn(reader, list->line, "[%.40s] is left out, since its object is not compact",
                    list->name);
    }
    return count;
}

static void read_object(struct reader *reader, const struct object *object)
{
    const struct section *head = object->head;
    uint32_t compact = read_compact_count(reader, object);
    bool has_subs = object->sub_count > 0 || compact > 0;
    uint32_t type = read_object_type(reader, head, has_subs ? OBJECT_RECORD : OBJECT_VAR);
    if (type == OBJECT_DEFTYPE || type == OBJECT_DEFSTRUCT) {
        return;
    }
    if (head != NULL) {
        check_keys(reader, head);
    }
    if (head != NULL && has_subs != (type >= OBJECT_ARRAY)) {
        reader_warn(reader, head->line, "[%.40s] has ObjectType %u, but %s", head->name, type,
                    has_subs ? "is read with its sub-indices" : "no sub-index");
    }
    if (object->sub_count > 0) {
        read_subs(reader, object);
    } else if (head != NULL && compact > 0) {
        read_compact(reader, object, compact);
    } else if (head != NULL &&
               (type < OBJECT_ARRAY || section_get(reader, head, "DataType") != NULL)) {
        struct eds_variable variable = read_variable(reader, head, type == OBJECT_DOMAIN);
        add(reader, &variable);
    }
}

/* Collects the sections of one object, and returns their number. */
static size_t gather(const struct section *sections, size_t count, struct object *object)
{
    size_t i = 0;
    for (; i < count && sections[i].kind != SECTION_OTHER && sections[i].index == sections->index;
         i++) {
        const struct section *section = &sections[i];
        if (section->kind == SECTION_OBJECT) {
            object->head = section;
        } else if (section->kind == SECTION_NAMES) {
            object->names = section;
        } else if (section->kind == SECTION_VALUES) {
            object->values = section;
        } else if (object->sub_count++ == 0) {
            object->subs = section;
        }
    }
    return i;
}

bool objects_read(struct reader *reader)
{
    size_t at = 0;
    while (at < reader->section_count && reader->sections[at].kind != SECTION_OTHER &&
           !reader->has_failed) {
        struct object object = {0};
        at += gather(&reader->sections[at], reader->section_count - at, &object);
        read_object(reader, &object);
    }
    return !reader->has_failed;
}
