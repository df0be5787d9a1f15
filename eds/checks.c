/* Finds where a file contradicts itself. That is also how a file that was cut off is noticed. */
#include "base/array.h"
#include "eds/pdo.h"
#include "eds/reader.h"

#include <strings.h>

#define INDEX_COUNT 0x10000
#define PDO_BITS 64

struct index_set {
    uint8_t bits[INDEX_COUNT / 8];
};

static void set_add(struct index_set *set, uint16_t index)
{
    set->bits[index / 8] |= (uint8_t)(1U << index % 8);
}

static bool set_has(const struct index_set *set, uint32_t index)
{
    return index < INDEX_COUNT && (set->bits[index / 8] & 1U << index % 8) != 0;
}

static void check_list(struct reader *reader, const struct section *list,
                       const struct index_set *described, struct index_set *listed)
{
    for (size_t i = 0; i < list->pair_count; i++) {
        const struct pair *pair = &reader->pairs[list->first_pair + i];
        uint32_t index;
        if (strcasecmp(pair->key, "SupportedObjects") == 0 ||
            !value_read_unsigned(reader, pair, &index)) {
            continue;
        }
        if (set_has(described, index)) {
            set_add(listed, (uint16_t)index);
        } else {
            reader_warn(reader, pair->line, "object 0x%04X is listed, but has no section", index);
        }
    }
}

static void check_lists(struct reader *reader)
{
    static const char *const names[] = {"MandatoryObjects", "OptionalObjects",
                                        "ManufacturerObjects"};
    struct index_set described = {0};
    struct index_set listed = {0};
    for (size_t i = 0; i < reader->section_count; i++) {
        if (reader->sections[i].kind <= SECTION_SUB) {
            set_add(&described, reader->sections[i].index);
        }
    }
    bool has_lists = false;
    for (size_t i = 0; i < ARRAY_LENGTH(names); i++) {
        const struct section *list = sections_find(reader, names[i]);
        if (list != NULL) {
            has_lists = true;
            check_list(reader, list, &described, &listed);
        }
    }
    for (size_t i = 0; has_lists && i < reader->section_count; i++) {
        const struct section *section = &reader->sections[i];
        if (section->kind == SECTION_OBJECT && section->index >= EDS_FIRST_OBJECT &&
            !set_has(&listed, section->index)) {
            reader_warn(reader, section->line,
                        "object 0x%04X is in no list of objects, but is read all the same",
                        section->index);
        }
    }
}

static bool is_above(const struct eds_type *type, const struct eds_value *a,
                     const struct eds_value *b)
{
    if (a->text == NULL || b->text == NULL || a->adds_node_id != b->adds_node_id) {
        return false;
    }
    if (type->kind == EDS_REAL) {
        return a->real > b->real;
    }
    return type->kind == EDS_SIGNED ? a->number > b->number
                                    : (uint64_t)a->number > (uint64_t)b->number;
}

static void check_limits(struct reader *reader, struct eds_variable *variable)
{
    const struct eds_type *type = variable->type;
    const struct eds_value *value = eds_value_of(variable);
    if (is_above(type, &variable->low, &variable->high)) {
        reader_warn(reader, variable->line,
                    "0x%04X:%02X has a LowLimit above its HighLimit; both are left out",
                    variable->index, variable->sub);
        variable->low = (struct eds_value){0};
        variable->high = (struct eds_value){0};
    } else if (is_above(type, &variable->low, value) || is_above(type, value, &variable->high)) {
        reader_warn(reader, variable->line, "0x%04X:%02X has the value %.40s, outside its limits",
                    variable->index, variable->sub, value->text);
    }
}

static void check_pdo(struct reader *reader, const struct eds_pdo *pdo)
{
    char source = pdo->is_received ? 'R' : 'T';
    unsigned bits = 0;
    for (size_t i = 0; i < pdo->count; i++) {
        const struct eds_mapped *mapped = &pdo->mapped[i];
        const struct eds_variable *variable = eds_find(reader->eds, mapped->index, mapped->sub);
        if (variable == NULL && mapped->index >= EDS_FIRST_OBJECT) {
            reader_warn(reader, mapped->line, "%cPDO %u maps 0x%04X:%02X, which the file lacks",
                        source, pdo->number, mapped->index, mapped->sub);
        } else if (variable != NULL && variable->type->bits > 1 &&
                   variable->type->bits != mapped->bits) {
            reader_warn(reader, mapped->line, "%cPDO %u maps %u bits of 0x%04X:%02X, which has %u",
                        source, pdo->number, mapped->bits, mapped->index, mapped->sub,
                        variable->type->bits);
        }
        if (bits <= PDO_BITS && bits + mapped->bits > PDO_BITS) {
            reader_warn(reader, mapped->line, "%cPDO %u maps more than a frame's 64 bits", source,
                        pdo->number);
        }
        bits += mapped->bits;
    }
}

static void check_pdo_count(struct reader *reader, const char *key, uint32_t described)
{
    const struct pair *pair = section_get(reader, sections_find(reader, "DeviceInfo"), key);
    uint32_t declared;
    if (value_read_unsigned(reader, pair, &declared) && declared > described) {
        reader_warn(reader, pair->line, "%s is %u, but only the %u with sections are known", key,
                    declared, described);
    }
}

void checks_run(struct reader *reader)
{
    check_lists(reader);
    for (size_t i = 0; i < reader->eds->count; i++) {
        check_limits(reader, &reader->eds->variables[i]);
    }
    uint32_t received = 0;
    uint32_t sent = 0;
    for (struct eds_pdo pdo = {0}; eds_next_pdo(reader->eds, &pdo);) {
        check_pdo(reader, &pdo);
        received += pdo.is_received;
        sent += !pdo.is_received;
    }
    check_pdo_count(reader, "NrOfRXPDO", received);
    check_pdo_count(reader, "NrOfTXPDO", sent);
    const struct section *modules = sections_find(reader, "SupportedModules");
    if (modules != NULL) {
        reader_warn(reader, modules->line, "the objects of plug-in modules are left out");
    }
}
