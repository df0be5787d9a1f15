/* The Danfoss PVEA-CI and PVEO-CI Series 6 on CANopen, after BC163786485206. */
#include "base/array.h"
#include "base/clock.h"
#include "can/canopen/emcy.h"
#include "can/canopen/ids.h"
#include "can/canopen/mapping.h"
#include "device/canopen/family.h"
#include "device/family/danfoss_pve/pve.h"
#include "device/scale.h"

#define VENDOR 0x01000019U
#define PRODUCT 0x53360000U

#define CONTROL_HOLD 0x0003
#define CONTROL_RESET 0x000B
#define CONTROL_ACTIVE 0x000F

#define STATUS_READY 0x0008U
#define STATUS_ACTIVE 0x000FU

#define FULL_SCALE 16384
#define FLOAT_POSITION 32767

#define DEVICE_MODE_SPOOL 1
#define DEVICE_MODE_HAND 2

#define HEARTBEAT_STEP_MS 10

/* The length of its set-point timeout is not given. The manual sends every 100 ms. */
#define MAX_COMMAND_GAP_US (100 * US_PER_MS)

static const struct object device_mode_object = {0x6042, 0, 1};

/* A spool position in one of the forms that can be mapped. */
struct position_form {
    uint16_t index;
    unsigned bits;
    int32_t full_scale;
};

static const struct position_form set_point_forms[] = {
    {0x6300, 16, FULL_SCALE},
    {0x3303, 16, 1000},
    {0x3300, 8, 127},
};

static const struct position_form actual_forms[] = {
    {0x6301, 16, FULL_SCALE},
    {0x3304, 16, 1000},
    {0x3301, 8, 127},
    {0x3302, 8, -127},
};

struct pdo {
    struct mapping mapping;
    struct field word;
    struct field position;
    int32_t full_scale;
};

struct pve {
    struct pdo command;
    struct pdo feedback;
    struct field mapped_mode;
    uint32_t stop_id; /* 0 if it has no emergency stop */
    uint32_t device_mode;
    uint32_t mode_in_flight; /* 0 unless a write of the device mode is under way */
    bool is_active;          /* the last command asked for that */
};

static const struct device_error errors[] = {
    {0x1000, CLASS_OTHER, ERROR_FAULT, "Internal error"},
    {0x3411, CLASS_SUPPLY, ERROR_FAULT, "Supply voltage too high"},
    {0x3412, CLASS_SUPPLY, ERROR_FAULT, "Supply voltage too low"},
    {0x8003, CLASS_COMMUNICATION, ERROR_WATCHDOG, "Set-point timeout"},
    {0x8140, CLASS_COMMUNICATION, ERROR_FAULT, "CAN bus error"},
    {0x8301, CLASS_TEMPERATURE, ERROR_FAULT, "Temperature outside -40 to 120 °C"},
    {0x8305, CLASS_CONTROL, ERROR_FAULT, "Spool not at its set-point, or float not reached"},
};

/* ---- Boot ---- */

const struct valve_type *pve_type_of(const struct identity *identity)
{
    return identity->vendor == VENDOR && identity->product == PRODUCT ? &pve_type : NULL;
}

static void check_identity(struct setup *setup)
{
    const struct identity *identity = &setup->facts.identity;
    if (setup->is_overheard && identity->vendor == 0) {
        return;
    }
    if (identity->vendor != VENDOR || (identity->product != PRODUCT && identity->product != 0)) {
        setup_reject(setup, CLASS_WRONG_DEVICE,
                     "It is no %s: it has vendor 0x%08X and product 0x%08X; check its type and "
                     "address",
                     setup->spec->type->name, identity->vendor, identity->product);
    }
}

static void assume_defaults(struct setup *setup)
{
    struct pve *pve = setup->own;
    pve->command.mapping = (struct mapping){2, {0x60400010, 0x63000110}};
    pve->feedback.mapping = (struct mapping){2, {0x60410010, 0x63010110}};
    pve->device_mode = DEVICE_MODE_SPOOL;
    setup->event_driven = true;
}

static void take_device_mode(struct setup *setup, const struct reading *reading)
{
    struct pve *pve = setup->own;
    pve->device_mode = reading->number;
}

static struct mapping *mapping_at(const struct setup *setup, uint16_t index)
{
    struct pve *pve = setup->own;
    return index == 0x1600 ? &pve->command.mapping : &pve->feedback.mapping;
}

static void take_mapping(struct setup *setup, const struct reading *reading)
{
    struct mapping *mapping = mapping_at(setup, reading->object.index);
    if (reading->object.sub > 0) {
        mapping->entries[reading->object.sub - 1] = reading->number;
    } else {
        mapping->count = reading->number <= MAPPING_MAX_ENTRIES ? reading->number : 0;
    }
}

static bool locate_mapping(const struct setup *setup, unsigned round, struct object *object)
{
    object->sub = (uint8_t)round;
    object->size = round == 0 ? 1 : 4;
    return round <= mapping_at(setup, object->index)->count;
}

/* False unless the PDO fits a frame, and has its word and a position. */
static bool find_fields(struct pdo *pdo, uint16_t word_index, const struct position_form *forms,
                        size_t form_count)
{
    pdo->word = mapping_find(&pdo->mapping, word_index, 16);
    for (size_t i = 0; i < form_count && pdo->position.bits == 0; i++) {
        pdo->position = mapping_find(&pdo->mapping, forms[i].index, forms[i].bits);
        pdo->full_scale = forms[i].full_scale;
    }
    return mapping_length(&pdo->mapping) <= FRAME_MAX_LENGTH && pdo->word.bits > 0 &&
           pdo->position.bits > 0;
}

static void check_command_mapping(struct setup *setup)
{
    struct pve *pve = setup->own;
    if (!find_fields(&pve->command, 0x6040, set_point_forms, ARRAY_LENGTH(set_point_forms))) {
        setup_reject(setup, CLASS_NOT_ENABLED,
                     "Its command mapping (0x1600) lacks the control word or a set-point");
    }
    pve->mapped_mode = mapping_find(&pve->command.mapping, device_mode_object.index, 8);
    /* The manual gives a number for float in the 16384 scale only. */
    if (pve->command.full_scale != FULL_SCALE) {
        setup->facts.extra_modes &= ~MODE_BIT(MODE_FLOAT);
    }
}

static void check_feedback_mapping(struct setup *setup)
{
    struct pve *pve = setup->own;
    if (!find_fields(&pve->feedback, 0x6041, actual_forms, ARRAY_LENGTH(actual_forms))) {
        setup_reject(setup, CLASS_NOT_ENABLED,
                     "Its feedback mapping (0x1A00) lacks the status word or an actual value");
    }
}

static uint32_t heartbeat_time(const struct setup *setup, uint32_t found)
{
    (void)found;
    return setup->bus->guard_ms - setup->bus->guard_ms % HEARTBEAT_STEP_MS;
}

/*
 * A stop identifier that is already set belongs to the plant, perhaps to its safety controller, and
 * stays. Otherwise the identifier of the valve's second RPDO is used: the valve has no such RPDO,
 * and no other node has that identifier.
 */
static uint32_t stop_identifier(const struct setup *setup, uint32_t found)
{
    return (found & COB_ID_UNUSED) == 0 ? found : ID_RPDO2 + setup->spec->address;
}

static void take_stop_identifier(struct setup *setup, const struct reading *reading)
{
    struct pve *pve = setup->own;
    uint32_t id = reading->number & COB_ID_MASK;
    bool is_usable = (reading->number & COB_ID_EXTENDED) == 0 && id_is_assignable(id) &&
                     id != ID_SYNC && node_find_id_user(setup->node, id) == 0;
    pve->stop_id = is_usable ? id : 0;
}

static const struct boot_step steps_type[] = {
    {"identity", .conclude = check_identity},
    {"defaults", .conclude = assume_defaults},
    {"command mapping", {0x1600, 0, 1}, OWNED_OPTIONAL, take_mapping, .locate = locate_mapping},
    {"command mapping", .flags = STEP_OWNED, .conclude = check_command_mapping},
    {.name = NULL},
};

static const struct boot_step steps_description[] = {
    {"description", {0x6053, 0, 0}, STEP_OPTIONAL, .take = take_name},
    {"software version", {0x100A, 0, 0}, STEP_OPTIONAL, .take = take_software},
    {"device mode", {0x6042, 0, 1}, STEP_OPTIONAL, .take = take_device_mode},
    {.name = NULL},
};

static const struct boot_step steps_communication[] = {
    {"feedback mapping", {0x1A00, 0, 1}, OWNED_OPTIONAL, take_mapping, .locate = locate_mapping},
    {"feedback mapping", .flags = STEP_OWNED, .conclude = check_feedback_mapping},
    {"heartbeat time", {0x1017, 0, 2}, STEP_OWNED, .wanted = heartbeat_time},
    {"emergency consumer",
     {0x1028, 1, 4},
     OWNED_OPTIONAL | STEP_MAY_REFUSE,
     take_stop_identifier,
     .wanted = stop_identifier},
    {.name = NULL},
};

static const struct boot_step *const boot[] = {
    steps_product,      steps_type,          steps_command_pdo,
    steps_safe_command, steps_serial,        steps_description,
    steps_pdos,         steps_communication, NULL,
};

/* ---- Process data ---- */

static uint32_t device_mode_for(enum mode mode)
{
    return mode == MODE_HAND ? DEVICE_MODE_HAND : DEVICE_MODE_SPOOL;
}

static int32_t set_point_of(const struct pve *pve, const struct command *command)
{
    if (command->mode == MODE_FLOAT) {
        return FLOAT_POSITION;
    }
    return scale_to_counts((struct scale){pve->command.full_scale, 100}, command->values[0]);
}

static void encode(struct setup *setup, struct command *command, bool reset, struct frame *frame)
{
    struct pve *pve = setup->own;
    uint32_t device_mode = device_mode_for(command->mode);
    if (pve->mapped_mode.bits > 0) {
        pve->device_mode = device_mode;
    }
    bool is_in_mode = pve->device_mode == device_mode && pve->mode_in_flight == 0;
    if (!mode_is_stop(command->mode) && !is_in_mode) {
        /* Until the device mode has been written, it stays as enabled as it was, in neutral. */
        *command = (struct command){.mode = pve->is_active ? MODE_RUN : MODE_OFF};
    }
    pve->is_active = !mode_is_stop(command->mode);

    int32_t safe = reset ? CONTROL_RESET : CONTROL_HOLD;
    frame->length = (uint8_t)mapping_length(&pve->command.mapping);
    field_put(pve->command.word, frame, pve->is_active ? CONTROL_ACTIVE : safe);
    field_put(pve->command.position, frame, set_point_of(pve, command));
    field_put(pve->mapped_mode, frame, (int32_t)device_mode);
}

static bool decode_command(struct setup *setup, const struct frame *frame, struct command *command)
{
    struct pve *pve = setup->own;
    if (frame->length < mapping_length(&pve->command.mapping)) {
        return false;
    }
    if (pve->mapped_mode.bits > 0) {
        pve->device_mode = (uint32_t)field_get(pve->mapped_mode, frame);
    }
    int32_t set_point = field_get(pve->command.position, frame);
    if (set_point != FLOAT_POSITION) {
        command->values[0] =
            scale_to_units((struct scale){pve->command.full_scale, 100}, set_point);
    }
    if ((field_get(pve->command.word, frame) & CONTROL_ACTIVE) != CONTROL_ACTIVE) {
        command->mode = MODE_OFF;
    } else if (pve->device_mode == DEVICE_MODE_HAND) {
        command->mode = MODE_HAND;
    } else {
        command->mode = set_point == FLOAT_POSITION ? MODE_FLOAT : MODE_RUN;
    }
    return true;
}

static bool decode(const struct setup *setup, const struct frame *frame, struct raw_feedback *raw)
{
    const struct pdo *pdo = &((const struct pve *)setup->own)->feedback;
    /* Brought to the scale of 0x6301, which is also the one that is polled. */
    double position = field_get(pdo->position, frame) * (double)FULL_SCALE / pdo->full_scale;
    raw->status = (uint16_t)field_get(pdo->word, frame);
    raw->values[0] = (int16_t)lround(fmax(INT16_MIN, fmin(position, FLOAT_POSITION)));
    return frame->length >= mapping_length(&pdo->mapping);
}

static void interpret(const struct setup *setup, const struct raw_feedback *raw,
                      struct feedback *feedback)
{
    const struct pve *pve = setup->own;
    bool floats = raw->values[0] == FLOAT_POSITION;
    feedback->actual[0] =
        floats ? 0 : scale_to_units((struct scale){FULL_SCALE, 100}, raw->values[0]);
    feedback->faulted = (raw->status & STATUS_READY) == 0;
    feedback->enabled = (raw->status & STATUS_ACTIVE) == STATUS_ACTIVE;
    feedback->is_working =
        feedback->enabled || floats || fabs(feedback->actual[0]) >= NEUTRAL_PERCENT;
    if (!feedback->enabled) {
        feedback->mode = MODE_OFF;
    } else if (pve->device_mode == DEVICE_MODE_HAND) {
        feedback->mode = MODE_HAND;
    } else {
        feedback->mode = floats ? MODE_FLOAT : MODE_RUN;
    }
}

static bool emergency_stop(const struct setup *setup, struct frame *frame)
{
    const struct pve *pve = setup->own;
    const struct emcy stop = {.code = EMCY_GENERIC, .error_register = 0x01};
    *frame = emcy_encode(pve->stop_id, &stop);
    return pve->stop_id != 0;
}

/* The device mode is not among the objects that it stores, so this wears no EEPROM. */
static bool next_write(struct setup *setup, enum mode demand, struct object *object,
                       uint32_t *value)
{
    struct pve *pve = setup->own;
    if (pve->mapped_mode.bits > 0 || pve->device_mode == device_mode_for(demand)) {
        return false;
    }
    pve->mode_in_flight = device_mode_for(demand);
    *object = device_mode_object;
    *value = pve->mode_in_flight;
    return true;
}

static void written(struct setup *setup)
{
    struct pve *pve = setup->own;
    pve->device_mode = pve->mode_in_flight;
    pve->mode_in_flight = 0;
}

const struct canopen_family danfoss_pve_ci = {
    .boot = boot,
    .state_size = sizeof(struct pve),
    .watch = WATCH_HEARTBEAT,
    .pdo_length = 4,
    .max_command_gap_us = MAX_COMMAND_GAP_US,
    .has_ready_bit = true,
    .safe_control = CONTROL_HOLD,
    .errors = errors,
    .error_count = ARRAY_LENGTH(errors),
    .logs_errors = true,
    .polled = {{0x6041, 0, 2}, {0x6301, 1, 2}},
    .encode = encode,
    .decode = decode,
    .interpret = interpret,
    .decode_command = decode_command,
    .emergency_stop = emergency_stop,
    .next_write = next_write,
    .written = written,
    .write_name = "device mode",
};
