/* The driver of a sensor: reads one or two objects, by PDO if they are mapped to one. */
#include "base/clock.h"
#include "can/canopen/ids.h"
#include "device/family/generic/generic.h"

static struct object object_of(const struct setup *setup, size_t value)
{
    const struct generic_value *given = &generic_spec_of(setup->spec)->values[value];
    if (value >= setup->spec->type->value_count) {
        return (struct object){0};
    }
    return (struct object){given->object.index, given->object.sub,
                           (uint8_t)((given->form.bits + 7) / 8)};
}

static void choose_pdos(struct setup *setup)
{
    const struct generic_spec *spec = generic_spec_of(setup->spec);
    struct pdo_set *set = &generic_of(setup)->feedbacks;
    struct object objects[MAX_VALUES];
    for (size_t i = 0; i < MAX_VALUES; i++) {
        objects[i] = object_of(setup, i);
        setup->polled[1 + i] = objects[i];
        unsigned bits = pdo_set_find(set, objects[i]).bits;
        if (bits > 0 && (bits + 7) / 8 != objects[i].size) {
            setup_reject(setup, CLASS_WRONG_DEVICE,
                         "Its object 0x%04X:%02X has %u bits, not %u; check the type of that value",
                         objects[i].index, objects[i].sub, bits, spec->values[i].form.bits);
        }
    }
    if (pdo_set_choose(set, objects, MAX_VALUES, pdo_is_on) != 0 || setup->may_be_running) {
        set->used_count = 0;
    }
    if (spec->traffic.interval_ms != 0) {
        setup->poll_period_us = ms_to_us(spec->traffic.interval_ms);
    }
}

static bool locate_polled(const struct setup *setup, unsigned round, struct object *object)
{
    if (!setup->is_polled || round >= setup->spec->type->value_count) {
        return false;
    }
    *object = object_of(setup, round);
    return true;
}

/* Starting it would let it move, and guarding it would feed its watchdog. */
static void refuse_valve(struct setup *setup)
{
    if ((setup->facts.identity.device_type & PROFILE_MASK) == VALVE_PROFILE &&
        !setup->is_overheard) {
        setup_reject(setup, CLASS_WRONG_DEVICE,
                     "It is a CiA 408 valve, which is not started as a sensor; check its address, "
                     "or give it type cia408");
    }
}

static void take_error_register(struct setup *setup, const struct reading *reading)
{
    setup->error_register = (uint8_t)reading->number;
}

static void take_guard_time(struct setup *setup, const struct reading *reading)
{
    generic_of(setup)->found_life_ms = reading->number;
}

static bool if_life_guarded(const struct setup *setup)
{
    return generic_of(setup)->found_life_ms != 0 && !setup->is_overheard;
}

static void take_life_factor(struct setup *setup, const struct reading *reading)
{
    generic_of(setup)->found_life_ms *= reading->number;
}

/* Not every device that can move says so in its device type. Such a one is only polled. */
static void take_command_id(struct setup *setup, const struct reading *reading)
{
    setup->may_be_running = (reading->number & COB_ID_UNUSED) == 0;
}

static const struct boot_step steps_choice[] = {
    {"profile", .conclude = refuse_valve},
    {"error register", {0x1001, 0, 1}, STEP_OPTIONAL, .take = take_error_register},
    {"guard time", {0x100C, 0, 2}, STEP_OPTIONAL, .take = take_guard_time},
    {"life time factor",
     {0x100D, 0, 1},
     STEP_OPTIONAL,
     take_life_factor,
     .applies = if_life_guarded},
    {"command identifier",
     {0x1400, 1, 4},
     STEP_OPTIONAL,
     take_command_id,
     .applies = if_life_guarded},
    {"PDOs", .conclude = choose_pdos},
    {.name = NULL},
};

static const struct boot_step steps_values[] = {
    {"value", .locate = locate_polled},
    {.name = NULL},
};

static const struct boot_step *const boot[] = {
    steps_product,          steps_serial, generic_steps_identity, steps_names,
    generic_steps_pdos,     steps_choice, generic_steps_exchange, steps_values,
    generic_steps_guarding, NULL,
};

static bool decode(const struct setup *setup, const struct frame *frame, struct raw_feedback *raw)
{
    const struct pdo *pdo = pdo_set_match(&generic_of(setup)->feedbacks, frame);
    for (size_t i = 0; pdo != NULL && i < MAX_VALUES; i++) {
        struct field field = pdo_find(pdo, object_of(setup, i));
        bool is_signed = generic_spec_of(setup->spec)->values[i].form.kind == NUMBER_SIGNED;
        if (field.bits > 0) {
            raw->values[i] =
                is_signed ? field_get(field, frame) : (int32_t)pdo_unsigned(field, frame);
        }
    }
    raw->status = setup->error_register;
    return pdo != NULL;
}

/* Its error register serves as its status word. */
static void interpret(const struct setup *setup, const struct raw_feedback *raw,
                      struct feedback *feedback)
{
    for (size_t i = 0; i < MAX_VALUES; i++) {
        feedback->actual[i] =
            number_to_value(&generic_spec_of(setup->spec)->values[i].form, raw->values[i]);
    }
    feedback->status_word = (uint8_t)raw->status;
    feedback->faulted = feedback->status_word != 0;
}

const struct canopen_family canopen_sensor = {
    .boot = boot,
    .state_size = sizeof(struct generic),
    .watch = WATCH_HEARTBEAT,
    .may_miss_boot_up = true,
    .errors = generic_errors,
    .error_count = GENERIC_ERROR_COUNT,
    .logs_errors = true,
    .lacks_counts = true,
    .polled = {{0x1001, 0, 1}},
    .decode = decode,
    .interpret = interpret,
};
