/* What a CiA 408 valve's numbers mean. If that is uncertain, the valve is not run. */
#include "base/array.h"
#include "device/family/cia408/cia408.h"
#include "eds/eds.h"

#include <math.h>

#define UNIT_SUB 2
#define PREFIX_SUB 3

/* Unit codes of CiA 303-2. A profile has its own from 0xA0 on. */
#define UNIT_NONE 0x00
#define UNIT_PASCAL 0x22
#define UNIT_BAR 0x4E
#define FIRST_PROFILE_UNIT 0xA0

#define PASCALS_PER_BAR 1e5
#define PERCENT_PREFIX (-2)
#define LARGEST_PREFIX 9
#define FULL_SCALE 16384
#define LAST_VALVE_MODE 5
#define LIMIT_STEPS 1e6

static struct signal *signal_at(const struct setup *setup, size_t place)
{
    struct cia408 *valve = cia408_of(setup);
    return &(place < MAX_VALUES ? valve->set_points : valve->actuals)[place % MAX_VALUES];
}

static struct signal *signal_of(const struct setup *setup, const struct reading *reading)
{
    size_t place = 0;
    while (signal_at(setup, place)->object.index != reading->object.index) {
        place++;
    }
    return signal_at(setup, place);
}

static int as_prefix(uint32_t number)
{
    uint8_t byte = (uint8_t)number;
    return byte > INT8_MAX ? byte - 256 : byte;
}

static const struct eds_variable *variable_of(const struct setup *setup, struct object object)
{
    return eds_find(generic_spec_of(setup->spec)->eds, object.index, object.sub);
}

static bool locate_record(const struct setup *setup, unsigned round, struct object *object)
{
    for (size_t place = 0; place < (size_t)2 * MAX_VALUES; place++) {
        struct object value = signal_at(setup, place)->object;
        if (value.index != 0 && value.sub == 1 && round-- == 0) {
            object->index = value.index;
            return true;
        }
    }
    return false;
}

static void assume_units(struct setup *setup)
{
    for (size_t place = 0; place < (size_t)2 * MAX_VALUES; place++) {
        struct signal *signal = signal_at(setup, place);
        uint32_t prefix = 0;
        eds_number(generic_spec_of(setup->spec)->eds, signal->object.index, UNIT_SUB, 0,
                   &signal->unit);
        eds_number(generic_spec_of(setup->spec)->eds, signal->object.index, PREFIX_SUB, 0, &prefix);
        signal->prefix = as_prefix(prefix);
    }
}

static void take_unit(struct setup *setup, const struct reading *reading)
{
    signal_of(setup, reading)->unit = reading->number;
}

static void take_prefix(struct setup *setup, const struct reading *reading)
{
    signal_of(setup, reading)->prefix = as_prefix(reading->number);
}

/* Nothing on the bus tells a float from a 32-bit integer. */
static enum number_kind kind_of(const struct setup *setup, const struct signal *signal,
                                const struct number_form *given)
{
    const struct eds_variable *variable = variable_of(setup, signal->object);
    unsigned bits = signal->form.bits;
    if (given->kind != NUMBER_UNKNOWN) {
        return given->bits == bits ? given->kind : NUMBER_UNKNOWN;
    }
    if (variable == NULL || variable->type->bits != bits) {
        return bits < 32 ? NUMBER_SIGNED : NUMBER_UNKNOWN;
    }
    if (variable->type->kind == EDS_REAL) {
        return NUMBER_FLOAT;
    }
    return variable->type->kind == EDS_SIGNED ? NUMBER_SIGNED : NUMBER_UNSIGNED;
}

static double limit_of(const struct eds_variable *variable, const struct eds_value *limit)
{
    if (limit->text == NULL) {
        return NAN;
    }
    return variable->type->kind == EDS_REAL ? limit->real : (double)limit->number;
}

/* Only its limits tell whether a float's full stroke is 1, 100 or 16384. */
static double float_scale(const struct setup *setup, const struct signal *signal)
{
    const struct eds_variable *variable = variable_of(setup, signal->object);
    double high = variable != NULL ? limit_of(variable, &variable->high) : NAN;
    return high == 1 || high == 100 || high == FULL_SCALE ? 100 / high : 0;
}

/* Limits such as 1000 say that an integer's full stroke is not the profile's. */
static bool has_foreign_limits(const struct setup *setup, const struct signal *signal)
{
    const struct eds_variable *variable = variable_of(setup, signal->object);
    double high = variable != NULL ? limit_of(variable, &variable->high) : NAN;
    return (high > 0 && high < FULL_SCALE - 1) ||
           (high > 2 * FULL_SCALE && high < number_range(&signal->form).max);
}

/* Each gives 0 if it cannot tell. */
static double position_scale(const struct setup *setup, const struct signal *signal)
{
    const struct cia408 *valve = cia408_of(setup);
    /* In a mode of the vendor's own, the same object may be a flow. */
    if (valve->control_mode < 0 || valve->control_mode > LAST_VALVE_MODE) {
        return 0;
    }
    if (signal->unit == UNIT_NONE && signal->prefix <= PERCENT_PREFIX &&
        signal->prefix >= -LARGEST_PREFIX) {
        return pow(10, signal->prefix - PERCENT_PREFIX);
    }
    if (signal->prefix != 0 || (signal->unit != UNIT_NONE && signal->unit < FIRST_PROFILE_UNIT)) {
        return 0;
    }
    if (signal->form.kind == NUMBER_FLOAT) {
        return float_scale(setup, signal);
    }
    if (signal->unit == UNIT_NONE && has_foreign_limits(setup, signal)) {
        return 0;
    }
    return signal->form.bits >= 16 ? 100.0 / FULL_SCALE : 0;
}

static double pressure_scale(const struct signal *signal)
{
    if (signal->prefix < -LARGEST_PREFIX || signal->prefix > LARGEST_PREFIX) {
        return 0;
    }
    if (signal->unit == UNIT_PASCAL) {
        return pow(10, signal->prefix) / PASCALS_PER_BAR;
    }
    return signal->unit == UNIT_BAR ? pow(10, signal->prefix) : 0;
}

/* A PDO may carry fewer bits than the object has, and a larger number would wrap there. */
static unsigned bits_of(const struct setup *setup, struct object object)
{
    const struct generic *generic = generic_of(setup);
    const struct pdo_set *sets[] = {&generic->commands, &generic->feedbacks};
    for (size_t i = 0; i < ARRAY_LENGTH(sets); i++) {
        for (size_t k = 0; k < sets[i]->used_count; k++) {
            unsigned bits = pdo_find(sets[i]->used[k], object).bits;
            if (bits > 0) {
                return bits;
            }
        }
    }
    return 8U * object.size;
}

static void find_form(const struct setup *setup, struct signal *signal, size_t value)
{
    const struct number_form *given = &generic_spec_of(setup->spec)->values[value].form;
    if (signal->object.index == 0) {
        return;
    }
    signal->form.bits = bits_of(setup, signal->object);
    signal->form.kind = kind_of(setup, signal, given);
    signal->form.scale = given->scale;
    if (given->scale == 0) {
        signal->form.scale =
            value == POSITION ? position_scale(setup, signal) : pressure_scale(signal);
    }
}

/* An actual value without a description of its own uses that of its set-point. */
static void inherit(const struct signal *set_point, struct signal *actual)
{
    if (actual->unit == UNIT_NONE && actual->prefix == 0 &&
        actual->form.kind == set_point->form.kind && actual->form.bits == set_point->form.bits) {
        actual->form.scale = set_point->form.scale;
    }
}

static void check_form(struct setup *setup, const struct signal *signal, size_t value)
{
    const struct quantity *quantity = setup->spec->type->values[value];
    if (signal->form.kind == NUMBER_UNKNOWN) {
        setup_reject(
            setup, CLASS_NOT_ENABLED,
            "Its %s set-point has %u bits of unknown type; give its eds, or a type of that "
            "size under values",
            quantity->name, signal->form.bits);
    } else if (signal->form.scale == 0) {
        setup_reject(setup, CLASS_NOT_ENABLED,
                     "The scale of its %s set-point is not known (unit 0x%02X, prefix %d); give it "
                     "under values, in %s for one count",
                     quantity->name, signal->unit, signal->prefix, quantity->unit);
    }
}

/* 3150 times 0.1 must not fall short of 315. */
static double in_units(const struct signal *signal, double number)
{
    return round(number * signal->form.scale * LIMIT_STEPS) / LIMIT_STEPS;
}

/* A command that the device would cut or wrap is refused instead. */
static void narrow_range(struct setup *setup, const struct signal *signal, struct range *range)
{
    const struct eds_variable *variable = variable_of(setup, signal->object);
    struct range numbers = number_range(&signal->form);
    if (variable != NULL && variable->type->bits == signal->form.bits) {
        double low = limit_of(variable, &variable->low);
        double high = limit_of(variable, &variable->high);
        /* Some tools write two zeros where they mean no limits. */
        if (low != 0 || high != 0) {
            numbers = (struct range){fmax(numbers.min, low), fmin(numbers.max, high)};
        }
    }
    range->min = fmax(range->min, in_units(signal, numbers.min));
    range->max = fmin(range->max, in_units(signal, numbers.max));
}

static void find_forms(struct setup *setup)
{
    struct cia408 *valve = cia408_of(setup);
    for (size_t i = 0; i < setup->spec->type->value_count && i < MAX_VALUES; i++) {
        struct signal *set_point = &valve->set_points[i];
        struct signal *actual = &valve->actuals[i];
        find_form(setup, set_point, i);
        find_form(setup, actual, i);
        if (set_point->object.index != 0) {
            inherit(set_point, actual);
            check_form(setup, set_point, i);
            narrow_range(setup, set_point, &setup->facts.ranges[i]);
        } else if (setup_is_started(setup)) {
            setup->facts.ranges[i] = (struct range){0, 0};
        }
        /* Another object has to be polled in place of a value that the valve lacks. */
        setup->polled[1 + i] = actual->object.index != 0 ? actual->object : STATUS_WORD;
    }
}

const struct boot_step cia408_steps_units[] = {
    {"default units", .conclude = assume_units},
    {"unit", {0, UNIT_SUB, 1}, STEP_OPTIONAL, take_unit, .locate = locate_record},
    {"prefix", {0, PREFIX_SUB, 1}, STEP_OPTIONAL, take_prefix, .locate = locate_record},
    {"scales", .conclude = find_forms},
    {.name = NULL},
};
