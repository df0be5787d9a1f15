/* The boot and the state machine of a CiA 408 valve. */
#include "device/family/cia408/cia408.h"

#include "eds/eds.h"

#include <math.h>

/* DISABLED, not HOLD: there the valve is powered, and follows a set-point of its own. */
#define CONTROL_SAFE BIT_DISABLED
#define CONTROL_RUN (BIT_DISABLED | BIT_HOLD | BIT_ACTIVE)
#define CONTROL_RESET 0x0008U

#define STATUS_READY 0x0008U
#define STATE_MASK 0x000FU
#define STATE_ACTIVE (STATUS_READY | CONTROL_RUN)
#define STATE_FAULT BIT_DISABLED
#define STATE_FAULT_HOLD (BIT_DISABLED | BIT_HOLD)
#define STATUS_LOCAL 0x0010U
#define STATUS_PRESSURE_CONTROL 0x0100U
#define STATUS_RAMP 0x0200U
#define STATUS_TARGET_REACHED 0x1000U

/* ---- Boot ---- */

/* A valve may give another number if its own EDS does. */
static void check_profile(struct setup *setup)
{
    uint32_t found = setup->facts.identity.device_type;
    uint32_t described = VALVE_PROFILE;
    eds_number(generic_spec_of(setup->spec)->eds, 0x1000, 0, 0, &described);
    bool is_unknown = setup->is_overheard && found == 0;
    if ((found & PROFILE_MASK) != VALVE_PROFILE && found != described && !is_unknown) {
        setup_reject(setup, CLASS_WRONG_DEVICE,
                     "It is no cia408: its device type (0x1000) has profile %u; check its type and "
                     "address",
                     found & PROFILE_MASK);
    }
}

static void check_hold_set_point(struct setup *setup, const struct reading *reading)
{
    if (reading->number != 0 && !setup->spec->accept_fallback) {
        setup_keep_safe(
            setup,
            "Its hold set-point (0x%04X:01) is not zero, and would move it at a start or a "
            "fault; clear it, or set accept_fallback: true",
            reading->object.index);
    }
}

static bool locate_hold_set_point(const struct setup *setup, unsigned round, struct object *object)
{
    static const uint16_t indices[MAX_VALUES] = {0x6314, 0x6394};
    for (size_t i = 0; i < MAX_VALUES; i++) {
        struct object set_point = cia408_of(setup)->set_points[i].object;
        if (set_point.index != 0 && round-- == 0) {
            *object = (struct object){indices[i], set_point.sub, set_point.size};
            return true;
        }
    }
    return false;
}

static bool if_enabled_by_sdo(const struct setup *setup)
{
    return cia408_of(setup)->is_enabled_by_sdo;
}

static bool if_with_eds(const struct setup *setup)
{
    return generic_spec_of(setup->spec)->eds != NULL;
}

static bool if_without_eds(const struct setup *setup)
{
    return generic_spec_of(setup->spec)->eds == NULL;
}

static uint32_t safe_control(const struct setup *setup, uint32_t found)
{
    (void)setup;
    return (found & (BIT_HOLD | BIT_ACTIVE)) != 0 ? CONTROL_SAFE : found;
}

static const struct boot_step steps_profile[] = {
    {"profile", .conclude = check_profile},
    {"status word", {0x6041, 0, 2}, .flags = STEP_IDENTIFIES},
    {.name = NULL},
};

/*
 * The valve may still have an earlier master's command, and learning its PDOs takes many reads.
 * Only with an EDS can its product code still show that it is the wrong device.
 */
#define FIRST_STOP (OWNED_OPTIONAL | STEP_MAY_REFUSE)

static const struct boot_step steps_stop_without_eds[] = {
    {"control word", {0x6040, 0, 2}, FIRST_STOP, .wanted = safe_control, .applies = if_without_eds},
    {.name = NULL},
};

static const struct boot_step steps_stop_with_eds[] = {
    {"control word", {0x6040, 0, 2}, FIRST_STOP, .wanted = safe_control, .applies = if_with_eds},
    {.name = NULL},
};

static const struct boot_step steps_safe_state[] = {
    {"control word",
     {0x6040, 0, 2},
     OWNED_OPTIONAL,
     .wanted = safe_control,
     .applies = if_enabled_by_sdo},
    {"hold set-point", .flags = OWNED_OPTIONAL, check_hold_set_point,
     .locate = locate_hold_set_point},
    {.name = NULL},
};

/* In this order: under local control it would follow a bus value without being enabled. */
static const struct boot_step steps_source[] = {
    {"local control", {0x604F, 0, 1}, OWNED_OPTIONAL, FIXED_VALUE(0)},
    {"device mode", {0x6042, 0, 1}, OWNED_OPTIONAL, FIXED_VALUE(DEVICE_MODE_BUS)},
    {.name = NULL},
};

static const struct boot_step *const boot[] = {
    steps_profile,
    steps_stop_without_eds,
    steps_product,
    generic_steps_identity,
    steps_stop_with_eds,
    steps_serial,
    generic_steps_pdos,
    cia408_steps_mapping,
    steps_names,
    cia408_steps_units,
    steps_safe_state,
    generic_steps_exchange,
    generic_steps_read_consumers,
    generic_steps_guarding,
    generic_steps_write_consumers,
    steps_source,
    NULL,
};

/* ---- Process data ---- */

static void fill(const struct cia408 *valve, const struct pdo *pdo, struct frame *frame)
{
    frame->length = (uint8_t)mapping_length(&pdo->mapping);
    field_put(pdo_find(pdo, CONTROL_WORD), frame, valve->control);
    field_put(pdo_find(pdo, DEVICE_MODE), frame, DEVICE_MODE_BUS);
    field_put(pdo_find(pdo, CONTROL_MODE), frame, valve->control_mode);
    for (size_t i = 0; i < MAX_VALUES; i++) {
        field_put(pdo_find(pdo, valve->set_points[i].object), frame, valve->numbers[i]);
    }
}

/* A valve that stays in FAULT HOLD under the safe command is reset from there. */
static uint16_t reset_control(const struct cia408 *valve)
{
    bool holds = (valve->status & STATE_MASK) == STATE_FAULT_HOLD;
    return CONTROL_RESET | CONTROL_SAFE | (holds ? BIT_HOLD : 0);
}

/*
 * The status lags. A valve that had gone on to FAULT ignores a reset from FAULT HOLD, and needs a
 * second edge.
 */
static uint16_t safe_or_reset(struct cia408 *valve, bool reset)
{
    uint16_t state = valve->status & STATE_MASK;
    if (valve->was_reset_from_hold && state != STATE_FAULT_HOLD) {
        valve->was_reset_from_hold = false;
        valve->needs_reset = state == STATE_FAULT;
        return CONTROL_SAFE;
    }
    if (!reset && !valve->needs_reset) {
        return CONTROL_SAFE;
    }
    valve->needs_reset = false;
    valve->was_reset_from_hold = state == STATE_FAULT_HOLD;
    return reset_control(valve);
}

static void encode(struct setup *setup, struct command *command, bool reset, struct frame *frame)
{
    struct cia408 *valve = cia408_of(setup);
    bool runs = command->mode == MODE_RUN;
    uint16_t control = runs ? CONTROL_RUN : safe_or_reset(valve, reset);
    valve->is_reset_due |= (control & ~valve->control & CONTROL_RESET) != 0;
    valve->control = control;
    for (size_t i = 0; i < MAX_VALUES; i++) {
        valve->numbers[i] =
            number_from_value(&valve->set_points[i].form, runs ? command->values[i] : 0);
    }
    fill(valve, valve->generic.commands.used[0], frame);
}

static void encode_second(const struct setup *setup, struct frame *frame)
{
    fill(cia408_of(setup), generic_of(setup)->commands.used[1], frame);
}

/* Each PDO adds its part. A control word that goes by SDO shows in the status. */
static bool decode_command(struct setup *setup, const struct frame *frame, struct command *command)
{
    struct cia408 *valve = cia408_of(setup);
    const struct pdo *pdo = pdo_set_match(&valve->generic.commands, frame);
    if (pdo == NULL) {
        return false;
    }
    struct field field = pdo_find(pdo, CONTROL_WORD);
    valve->control = field.bits > 0 ? (uint16_t)pdo_unsigned(field, frame) : valve->control;
    uint16_t word = valve->is_enabled_by_sdo ? valve->status : valve->control;
    command->mode = (word & CONTROL_RUN) == CONTROL_RUN ? MODE_RUN : MODE_OFF;
    for (size_t i = 0; i < MAX_VALUES; i++) {
        field = pdo_find(pdo, valve->set_points[i].object);
        if (field.bits > 0) {
            valve->numbers[i] = field_get(field, frame);
            valve->has_heard[i] = true;
        }
        command->values[i] = valve->has_heard[i]
                                 ? number_to_value(&valve->set_points[i].form, valve->numbers[i])
                                 : NAN;
    }
    return true;
}

static bool decode(const struct setup *setup, const struct frame *frame, struct raw_feedback *raw)
{
    const struct cia408 *valve = cia408_of(setup);
    const struct pdo *pdo = pdo_set_match(&valve->generic.feedbacks, frame);
    if (pdo == NULL) {
        return false;
    }
    struct field field = pdo_find(pdo, STATUS_WORD);
    raw->status = field.bits > 0 ? (uint16_t)pdo_unsigned(field, frame) : raw->status;
    for (size_t i = 0; i < MAX_VALUES; i++) {
        field = pdo_find(pdo, valve->actuals[i].object);
        raw->values[i] = field.bits > 0 ? field_get(field, frame) : raw->values[i];
    }
    return true;
}

static void interpret(const struct setup *setup, const struct raw_feedback *raw,
                      struct feedback *feedback)
{
    struct cia408 *valve = cia408_of(setup);
    valve->status = raw->status;
    for (size_t i = 0; i < MAX_VALUES; i++) {
        feedback->actual[i] = number_to_value(&valve->actuals[i].form, raw->values[i]);
    }
    feedback->faulted = (raw->status & STATUS_READY) == 0;
    feedback->enabled = (raw->status & STATE_MASK) == STATE_ACTIVE;
    /* In HOLD and FAULT HOLD it follows a stored set-point. */
    feedback->is_working = (raw->status & (BIT_HOLD | BIT_ACTIVE)) != 0;
    feedback->mode = feedback->enabled ? MODE_RUN : MODE_OFF;
    feedback->local_control = (raw->status & STATUS_LOCAL) != 0;
    feedback->pressure_control = (raw->status & STATUS_PRESSURE_CONTROL) != 0;
    feedback->ramp_running = (raw->status & STATUS_RAMP) != 0;
    feedback->target_reached = (raw->status & STATUS_TARGET_REACHED) != 0;
}

/* A valve may move only one state for each word, so it gets the word again after each move. */
static bool next_write(struct setup *setup, enum mode demand, struct object *object,
                       uint32_t *value)
{
    struct cia408 *valve = cia408_of(setup);
    uint16_t state = valve->status & STATE_MASK;
    uint16_t wanted =
        valve->control == CONTROL_RUN && demand == MODE_RUN ? CONTROL_RUN : CONTROL_SAFE;
    if (valve->is_reset_due) {
        wanted = reset_control(valve);
    }
    bool has_moved = state != valve->state_at_write && state != (STATUS_READY | wanted);
    if (!valve->is_enabled_by_sdo || (wanted == valve->written_control && !has_moved)) {
        return false;
    }
    valve->is_reset_due = false;
    valve->written_control = wanted;
    valve->state_at_write = state;
    *object = CONTROL_WORD;
    *value = wanted;
    return true;
}

const struct canopen_family cia408_valve = {
    .boot = boot,
    .state_size = sizeof(struct cia408),
    .watch = WATCH_GUARDING,
    .pdo_length = FRAME_MAX_LENGTH,
    .max_command_gap_us = GENERIC_COMMAND_GAP_US,
    .may_miss_boot_up = true,
    .has_ready_bit = true,
    .safe_control = CONTROL_SAFE,
    .errors = generic_errors,
    .error_count = GENERIC_ERROR_COUNT,
    .logs_errors = true,
    .lacks_counts = true,
    .polled = {{0x6041, 0, 2}},
    .encode = encode,
    .encode_second = encode_second,
    .decode = decode,
    .interpret = interpret,
    .decode_command = decode_command,
    .next_write = next_write,
    .write_name = "control word",
};
