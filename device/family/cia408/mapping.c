/* Which values a CiA 408 valve takes and reports, and in which PDOs. */
#include "device/family/cia408/cia408.h"
#include "eds/eds.h"
#include "eds/pdo.h"

#define MODE_SPOOL_CLOSED_LOOP 2
#define MODE_PRESSURE_OPEN_LOOP 3
#define MODE_PRESSURE_CLOSED_LOOP 4
#define MODE_PQ 5

/* In the lists that pdo_set_choose is given, the word comes after the values. */
#define WORD MAX_VALUES

static const uint16_t set_point_indices[MAX_VALUES] = {0x6300, 0x6380};
static const uint16_t actual_indices[MAX_VALUES] = {0x6301, 0x6381};

static void take_control_mode(struct setup *setup, const struct reading *reading)
{
    cia408_of(setup)->has_control_mode = true;
    cia408_of(setup)->control_mode =
        reading->number > INT8_MAX ? (int)reading->number - 256 : (int)reading->number;
}

static void assume_control_mode(struct setup *setup)
{
    uint32_t mode;
    if (eds_number(generic_spec_of(setup->spec)->eds, CONTROL_MODE.index, 0, 0, &mode)) {
        take_control_mode(setup, &(struct reading){.number = mode & UINT8_MAX});
    }
}

/* The profile has the value in sub-index 1 of a record; some valves have it alone. */
static struct object mapped_value(const struct pdo_set *set, uint16_t index)
{
    for (uint8_t sub = 2; sub-- > 0;) {
        struct field field = pdo_set_find(set, (struct object){index, sub, 0});
        if (field.bits > 0) {
            return (struct object){index, sub, (uint8_t)((field.bits + 7) / 8)};
        }
    }
    return (struct object){0};
}

/* For a spool valve that cannot be asked for its mapping, and has no EDS that gives it. */
static void assume_profile_mapping(const struct setup *setup, struct pdo *pdo, uint32_t word,
                                   uint32_t value)
{
    const struct cia408 *valve = cia408_of(setup);
    bool is_spool = !valve->has_control_mode ||
                    (valve->control_mode > 0 && valve->control_mode <= MODE_SPOOL_CLOSED_LOOP);
    bool is_unknown = !pdo->has_read_mapping && pdo->mapping.count == 0;
    if (is_spool && is_unknown && generic_spec_of(setup->spec)->eds == NULL) {
        pdo->mapping = (struct mapping){2, {word, value}};
    }
}

static bool is_understood(uint32_t entry)
{
    uint16_t index = (uint16_t)(entry >> 16);
    bool is_value = index == set_point_indices[POSITION] || index == set_point_indices[PRESSURE];
    return index < EDS_FIRST_OBJECT || index == CONTROL_WORD.index || index == DEVICE_MODE.index ||
           index == CONTROL_MODE.index || index == DEVICE_LOCAL.index ||
           (is_value && (uint8_t)(entry >> 8) <= 1);
}

/* Zeros in an object of unknown meaning could do anything. Gives its entry, or 0. */
static uint32_t unknown_entry(const struct pdo *pdo)
{
    for (size_t i = 0; i < pdo->mapping.count; i++) {
        if (!is_understood(pdo->mapping.entries[i])) {
            return pdo->mapping.entries[i];
        }
    }
    return 0;
}

static bool can_be_filled(const struct pdo *pdo)
{
    return unknown_entry(pdo) == 0;
}

static bool takes(const struct setup *setup, size_t value)
{
    const struct cia408 *valve = cia408_of(setup);
    int mode = valve->control_mode;
    if (mode <= 0 || mode > MODE_PQ) {
        return mapped_value(&valve->generic.commands, set_point_indices[value]).index != 0;
    }
    bool is_pressure_valve = mode == MODE_PRESSURE_OPEN_LOOP || mode == MODE_PRESSURE_CLOSED_LOOP;
    return mode == MODE_PQ || is_pressure_valve == (value == PRESSURE);
}

static void reject_unmapped(struct setup *setup, uint16_t index)
{
    const struct pdo_set *set = &generic_of(setup)->commands;
    struct object object = mapped_value(set, index);
    for (size_t i = 0; i < GENERIC_PDOS; i++) {
        uint32_t entry = unknown_entry(&set->all[i]);
        if (pdo_find(&set->all[i], object).bits > 0 && entry != 0) {
            setup_reject(setup, CLASS_NOT_ENABLED,
                         "Its RPDO %zu maps 0x%04X:%02X, for which the gateway has no value; take "
                         "that out of the mapping",
                         i + 1, entry >> 16, entry >> 8 & UINT8_MAX);
        }
    }
    setup_reject(setup, CLASS_NOT_ENABLED,
                 "None of its first four RPDOs is on and maps the set-point 0x%04X:01", index);
}

/* The set-point's PDO goes first, so that the valve is never enabled with an old one. */
static void order_commands(struct cia408 *valve)
{
    struct pdo_set *set = &valve->generic.commands;
    if (set->used_count == 2 && pdo_find(set->used[0], CONTROL_WORD).bits > 0) {
        struct pdo *first = set->used[1];
        set->used[1] = set->used[0];
        set->used[0] = first;
    }
}

/* Each command would set the mode, so the gateway has to know the one that the valve is in. */
static void check_mapped_mode(struct setup *setup)
{
    const struct cia408 *valve = cia408_of(setup);
    const struct pdo_set *set = &valve->generic.commands;
    for (size_t i = 0; i < set->used_count && !valve->has_control_mode; i++) {
        if (pdo_find(set->used[i], CONTROL_MODE).bits > 0 && !setup->is_overheard) {
            setup_reject(setup, CLASS_NOT_ENABLED,
                         "Its RPDO maps the control mode 0x6043, which cannot be read; give an "
                         "eds that has its value");
        }
    }
}

static void choose_commands(struct setup *setup)
{
    struct cia408 *valve = cia408_of(setup);
    struct pdo_set *set = &valve->generic.commands;
    assume_profile_mapping(setup, &set->all[0], 0x60400010, 0x63000110);
    if (takes(setup, PRESSURE) && setup->spec->type->value_count <= PRESSURE) {
        setup_reject(setup, CLASS_NOT_ENABLED,
                     "It takes a pressure too; give it limits: {pressure: [0, ...]} in the "
                     "configuration");
    }
    struct object objects[MAX_VALUES + 1] = {[WORD] = CONTROL_WORD};
    for (size_t i = 0; i < MAX_VALUES; i++) {
        objects[i] = takes(setup, i) ? mapped_value(set, set_point_indices[i]) : (struct object){0};
        valve->set_points[i].object = objects[i];
    }
    unsigned missing = pdo_set_choose(set, objects, MAX_VALUES + 1,
                                      setup->is_overheard ? pdo_is_on : can_be_filled);
    for (size_t i = 0; i < MAX_VALUES; i++) {
        bool is_needed = takes(setup, i) || (i == POSITION && !takes(setup, PRESSURE));
        if (is_needed && (objects[i].index == 0 || (missing & 1U << i) != 0)) {
            reject_unmapped(setup, set_point_indices[i]);
        }
    }
    valve->is_enabled_by_sdo = (missing & 1U << WORD) != 0;
    check_mapped_mode(setup);
    order_commands(valve);
}

static void choose_feedbacks(struct setup *setup)
{
    struct cia408 *valve = cia408_of(setup);
    struct pdo_set *set = &valve->generic.feedbacks;
    assume_profile_mapping(setup, &set->all[0], 0x60410010, 0x63010110);
    struct object objects[MAX_VALUES + 1] = {[WORD] = STATUS_WORD};
    for (size_t i = 0; i < setup->spec->type->value_count && i < MAX_VALUES; i++) {
        objects[i] = mapped_value(set, actual_indices[i]);
    }
    unsigned missing = 0;
    if (setup_is_started(setup)) {
        missing = pdo_set_choose(set, objects, MAX_VALUES + 1, pdo_is_on);
    }
    if ((missing & 1U << WORD) != 0) {
        setup_reject(setup, CLASS_NOT_ENABLED,
                     "Its status word 0x6041 and its actual values must be in two of its first "
                     "four TPDOs at most; check their mapping");
    }
    for (size_t i = 0; i < MAX_VALUES; i++) {
        valve->actuals[i].object = (missing & 1U << i) == 0 ? objects[i] : (struct object){0};
    }
}

/* A valve that is polled needs no mapping. */
static bool locate_unmapped(const struct setup *setup, unsigned round, struct object *object)
{
    if (setup_is_started(setup) || round >= setup->spec->type->value_count || round >= MAX_VALUES) {
        return false;
    }
    struct object mapped = cia408_of(setup)->actuals[round].object;
    *object = mapped.index != 0 ? mapped : (struct object){actual_indices[round], 1, 0};
    return true;
}

static void take_unmapped(struct setup *setup, const struct reading *reading)
{
    size_t value = reading->object.index == actual_indices[POSITION] ? POSITION : PRESSURE;
    struct object *object = &cia408_of(setup)->actuals[value].object;
    *object = reading->object;
    object->size = object->size != 0 ? object->size : (uint8_t)(reading->size > 2 ? 4 : 2);
}

const struct boot_step cia408_steps_mapping[] = {
    {"default control mode", .conclude = assume_control_mode},
    {"control mode", {0x6043, 0, 1}, STEP_OPTIONAL, .take = take_control_mode},
    {"command PDOs", .flags = STEP_OWNED, .conclude = choose_commands},
    {"command identifiers", .flags = STEP_OWNED, .conclude = generic_take_command_ids},
    {"safe command", .flags = STEP_OWNED, .conclude = setup_know_command},
    {"feedback PDOs", .conclude = choose_feedbacks},
    {"actual value", .flags = STEP_OPTIONAL, take_unmapped, .locate = locate_unmapped},
    {.name = NULL},
};
