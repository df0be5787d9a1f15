/* Learns a device's PDOs: from the device if it answers, and otherwise from its EDS. */
#include "can/canopen/ids.h"
#include "device/family/generic/generic.h"
#include "eds/eds.h"

#define TO_MAPPING 0x200

#define ID_SUB 1
#define TYPE_SUB 2

#define EVERY_SYNC 1

/* From one PDO's predefined identifier to the next one's. */
#define ID_STEP 0x100U

/* The TPDOs come first, since a sensor is asked for no others. */
static struct pdo *pdo_at(const struct setup *setup, unsigned place)
{
    struct generic *generic = generic_of(setup);
    return &(place < GENERIC_PDOS ? &generic->feedbacks : &generic->commands)
                ->all[place % GENERIC_PDOS];
}

static unsigned place_count(const struct setup *setup)
{
    return setup->spec->type->is_sensor ? GENERIC_PDOS : 2 * GENERIC_PDOS;
}

/* By the index of its parameters or of its mapping. */
static struct pdo *pdo_of(const struct setup *setup, const struct reading *reading)
{
    unsigned index = reading->object.index;
    return pdo_at(setup, index % GENERIC_PDOS + (index < FIRST_TPDO ? GENERIC_PDOS : 0));
}

bool pdo_is_on(const struct pdo *pdo)
{
    return pdo->index != 0 && (pdo->cob_id & COB_ID_UNUSED) == 0 && pdo->mapping.count > 0 &&
           mapping_length(&pdo->mapping) <= FRAME_MAX_LENGTH;
}

/* ---- What there is ---- */

/*
 * A fixed identifier belongs to the node that the file was written for. It must not make the
 * gateway command, or show, that node in the place of this one.
 */
static uint32_t id_for_node(const struct setup *setup, uint16_t index, uint32_t cob_id,
                            uint32_t first_id)
{
    const struct eds *eds = generic_spec_of(setup->spec)->eds;
    const struct eds_variable *variable = eds_find(eds, index, ID_SUB);
    uint8_t node_id = setup->spec->address;
    if (variable == NULL || eds_value_of(variable)->adds_node_id ||
        eds->identity.node_id == node_id) {
        return cob_id;
    }
    uint32_t base = first_id + index % GENERIC_PDOS * ID_STEP;
    if ((cob_id & COB_ID_MASK & ~(uint32_t)MAX_NODE_ID) == base) {
        return (cob_id & ~COB_ID_MASK) | (base + node_id);
    }
    return eds->identity.node_id == 0 ? cob_id : cob_id | COB_ID_UNUSED;
}

static void assume(const struct setup *setup, struct pdo *pdo, uint16_t index, uint32_t default_id)
{
    const struct eds *eds = generic_spec_of(setup->spec)->eds;
    uint8_t node_id = setup->spec->address;
    *pdo = (struct pdo){index, COB_ID_UNUSED, .type = EVERY_SYNC};
    if (index == FIRST_RPDO || index == FIRST_TPDO) {
        pdo->cob_id = default_id + node_id;
    }
    if (eds_number(eds, index, ID_SUB, node_id, &pdo->cob_id)) {
        pdo->cob_id = id_for_node(setup, index, pdo->cob_id, default_id);
    }
    eds_number(eds, index, TYPE_SUB, node_id, &pdo->type);
    uint32_t count = 0;
    eds_number(eds, index + TO_MAPPING, 0, node_id, &count);
    bool is_whole = count <= MAPPING_MAX_ENTRIES;
    for (uint8_t sub = 1; is_whole && sub <= count; sub++) {
        is_whole =
            eds_number(eds, index + TO_MAPPING, sub, node_id, &pdo->mapping.entries[sub - 1]);
    }
    pdo->mapping.count = is_whole ? count : 0;
}

static void assume_all(struct setup *setup)
{
    struct generic *generic = generic_of(setup);
    for (uint16_t i = 0; i < GENERIC_PDOS; i++) {
        assume(setup, &generic->feedbacks.all[i], FIRST_TPDO + i, ID_TPDO1);
    }
    for (uint16_t i = 0; !setup->spec->type->is_sensor && i < GENERIC_PDOS; i++) {
        assume(setup, &generic->commands.all[i], FIRST_RPDO + i, ID_RPDO1);
    }
}

static bool locate_any(const struct setup *setup, unsigned round, struct object *object)
{
    if (round >= place_count(setup)) {
        return false;
    }
    object->index = pdo_at(setup, round)->index;
    return true;
}

static void take_id(struct setup *setup, const struct reading *reading)
{
    pdo_of(setup, reading)->cob_id = reading->number;
    pdo_of(setup, reading)->has_read_id = true;
}

/* A device that reports some PDOs does not have the others, whatever its EDS says. */
static void drop_unreported(struct pdo_set *set)
{
    bool reports_any = false;
    for (size_t i = 0; i < GENERIC_PDOS; i++) {
        reports_any |= set->all[i].has_read_id;
    }
    for (size_t i = 0; reports_any && i < GENERIC_PDOS; i++) {
        set->all[i].cob_id |= set->all[i].has_read_id ? 0 : COB_ID_UNUSED;
    }
}

static void drop_missing(struct setup *setup)
{
    if (setup->is_overheard) {
        return;
    }
    drop_unreported(&generic_of(setup)->commands);
    drop_unreported(&generic_of(setup)->feedbacks);
}

static bool locate_valid(const struct setup *setup, unsigned round, struct object *object)
{
    for (unsigned place = 0; place < place_count(setup); place++) {
        const struct pdo *pdo = pdo_at(setup, place);
        if ((pdo->cob_id & COB_ID_UNUSED) == 0 && round-- == 0) {
            object->index += pdo->index;
            return true;
        }
    }
    return false;
}

static void take_type(struct setup *setup, const struct reading *reading)
{
    pdo_of(setup, reading)->type = reading->number;
}

static void take_count(struct setup *setup, const struct reading *reading)
{
    struct pdo *pdo = pdo_of(setup, reading);
    pdo->mapping.count = reading->number <= MAPPING_MAX_ENTRIES ? reading->number : 0;
    pdo->has_read_mapping = true;
}

static bool locate_entry(const struct setup *setup, unsigned round, struct object *object)
{
    for (unsigned place = 0; place < place_count(setup); place++) {
        const struct pdo *pdo = pdo_at(setup, place);
        unsigned count = pdo->has_read_mapping ? (unsigned)pdo->mapping.count : 0;
        if (round < count) {
            object->index = pdo->index + TO_MAPPING;
            object->sub = (uint8_t)(round + 1);
            return true;
        }
        round -= count;
    }
    return false;
}

static void take_entry(struct setup *setup, const struct reading *reading)
{
    pdo_of(setup, reading)->mapping.entries[reading->object.sub - 1] = reading->number;
}

const struct boot_step generic_steps_pdos[] = {
    {"PDO defaults", .conclude = assume_all},
    {"PDO identifier", {0, ID_SUB, 4}, STEP_OPTIONAL, take_id, .locate = locate_any},
    {"PDOs", .conclude = drop_missing},
    {"transmission type", {0, TYPE_SUB, 1}, STEP_OPTIONAL, take_type, .locate = locate_valid},
    {"PDO mapping", {TO_MAPPING, 0, 1}, STEP_OPTIONAL, take_count, .locate = locate_valid},
    {"PDO mapping", {0, 0, 4}, 0, take_entry, .locate = locate_entry},
    {.name = NULL},
};

/* ---- Which to use ---- */

struct field pdo_find(const struct pdo *pdo, struct object object)
{
    unsigned offset = 0;
    for (size_t i = 0; object.index != 0 && i < pdo->mapping.count; i++) {
        uint32_t entry = pdo->mapping.entries[i];
        unsigned bits = entry & UINT8_MAX;
        if (entry >> 8 == ((uint32_t)object.index << 8 | object.sub) && bits <= 32) {
            return (struct field){offset, bits};
        }
        offset += bits;
    }
    return (struct field){0, 0};
}

struct field pdo_set_find(const struct pdo_set *set, struct object object)
{
    struct field field = {0, 0};
    for (size_t i = 0; i < GENERIC_PDOS && field.bits == 0; i++) {
        field = pdo_is_on(&set->all[i]) ? pdo_find(&set->all[i], object) : field;
    }
    return field;
}

uint32_t pdo_unsigned(struct field field, const struct frame *frame)
{
    return (uint32_t)field_get(field, frame) & (uint32_t)((UINT64_C(1) << field.bits) - 1);
}

static unsigned objects_in(const struct pdo *pdo, const struct object *objects, size_t count)
{
    unsigned found = 0;
    for (size_t i = 0; i < count; i++) {
        found |= pdo_find(pdo, objects[i]).bits > 0 ? 1U << i : 0;
    }
    return found;
}

unsigned pdo_set_choose(struct pdo_set *set, const struct object *objects, size_t count,
                        pdo_filter *is_usable)
{
    unsigned missing = 0;
    for (size_t i = 0; i < count; i++) {
        missing |= objects[i].index != 0 ? 1U << i : 0;
    }
    for (set->used_count = 0; set->used_count < MAX_USED_PDOS; set->used_count++) {
        unsigned best = 0;
        for (size_t i = 0; i < GENERIC_PDOS; i++) {
            struct pdo *pdo = &set->all[i];
            unsigned found = objects_in(pdo, objects, count) & missing;
            if (pdo_is_on(pdo) && is_usable(pdo) &&
                __builtin_popcount(found) > __builtin_popcount(best)) {
                best = found;
                set->used[set->used_count] = pdo;
            }
        }
        if (best == 0) {
            break;
        }
        missing &= ~best;
    }
    return missing;
}

const struct pdo *pdo_set_match(const struct pdo_set *set, const struct frame *frame)
{
    for (size_t i = 0; i < set->used_count; i++) {
        const struct pdo *pdo = set->used[i];
        if ((pdo->cob_id & COB_ID_MASK) == frame->id) {
            return frame->length >= mapping_length(&pdo->mapping) ? pdo : NULL;
        }
    }
    return NULL;
}
