/*
 * The set-up, once the valve exchanges data. A setting is written only if it differs, and is then
 * read again.
 */
#include "device/family/rexroth_valve/profibus.h"

#include "base/array.h"
#include "base/bytes.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "device/driver_helpers.h"
#include "device/family/rexroth_valve/profibus_telegram.h"
#include "device/family/rexroth_valve/rexroth.h"
#include "device/family/rexroth_valve/settings.h"

struct setup_step {
    uint16_t index; /* in the dictionary */
    enum {
        CHECKS_TYPE,
        READS_TEXT,
        SETS_SOURCE,
        READS_BOUND
    } kind;
    size_t offset; /* of the text in the identity */
    uint8_t wanted;
    uint8_t sub;
};

/* In this order: under local control it would follow a bus value without being enabled. */
static const struct setup_step steps[] = {
    {0x6043, .kind = CHECKS_TYPE},
    {0x1008, READS_TEXT, .offset = offsetof(struct identity, name)},
    {0x1009, READS_TEXT, .offset = offsetof(struct identity, hardware)},
    {0x100A, READS_TEXT, .offset = offsetof(struct identity, software)},
    {0x604F, SETS_SOURCE, .wanted = REXROTH_LOCAL_CONTROL_OFF},
    {0x6042, SETS_SOURCE, .wanted = REXROTH_DEVICE_MODE_BUS},
    {REXROTH_SENSOR_RANGE, READS_BOUND, .sub = 1},
    {REXROTH_PRESSURE_REFERENCE, READS_BOUND, .sub = 1},
    {REXROTH_FLOW_REFERENCE_A, .kind = READS_BOUND},
    {REXROTH_FLOW_REFERENCE_B, .kind = READS_BOUND},
};

void slave_reject(struct slave *slave, enum error_class class, const char *format, ...)
{
    if (slave->setup.unfit_class != CLASS_NONE) {
        return;
    }
    slave->setup.unfit_class = class;
    va_list arguments;
    va_start(arguments, format);
    text_vformat(slave->setup.why, sizeof slave->setup.why, format, arguments);
    va_end(arguments);
}

void slave_setup_begin(struct slave *slave)
{
    const struct valve_type *type = slave->spec->type;
    slave->setup = (struct slave_setup){.unfit_class = CLASS_NONE};
    struct device_facts *facts = &slave->setup.facts;
    facts->identity.product = slave->station->diagnosis.ident;
    facts->feedback_period_us = ms_to_us(slave->bus->cycle_ms);
    for (size_t i = 0; i < type->value_count; i++) {
        facts->ranges[i] = process_range(type, i);
    }
}

static void go_without_parameters(struct slave *slave)
{
    if (dp_spec_of(slave->spec)->is_unverified) {
        log_warning("%s: its type and command source cannot be checked, nor its ranges read",
                    valve_label(slave->valve));
        return;
    }
    slave_reject(slave, CLASS_NOT_ENABLED,
                 "Without a parameter channel or DP-V1, its type and command source cannot be "
                 "checked; use telegram %u, or add unverified: true",
                 dp_spec_of(slave->spec)->telegram - 1U);
}

static bool is_left_out(const struct slave *slave, const struct setup_step *step)
{
    const struct parameter *row = slave_row(slave, step->index, step->sub);
    bool is_for_commands = step->kind == SETS_SOURCE || step->kind == READS_BOUND;
    return row == NULL || !slave_can_reach(slave, row) ||
           (is_for_commands && slave->spec->control == SOURCE_NONE);
}

bool slave_setup_next(struct slave *slave, int64_t now_us)
{
    struct slave_setup *setup = &slave->setup;
    setup->facts.has_parameters = slave_has_parameters(slave);
    if (!setup->facts.has_parameters) {
        go_without_parameters(slave);
        return false;
    }
    while (setup->step < ARRAY_LENGTH(steps) && is_left_out(slave, &steps[setup->step])) {
        setup->step++;
    }
    if (setup->step == ARRAY_LENGTH(steps) || setup->unfit_class != CLASS_NONE) {
        return false;
    }
    const struct setup_step *step = &steps[setup->step];
    slave_transfer(slave, TRANSFER_FOR_SET_UP, slave_row(slave, step->index, step->sub),
                   setup->action == SETUP_WRITING ? &step->wanted : NULL, sizeof step->wanted,
                   now_us);
    return true;
}

/* The same command means a position to one controller and a flow to another. */
static void check_type(struct slave *slave, int mode)
{
    const struct valve_type *type = slave->spec->type;
    const struct valve_type *actual = rexroth_type_of_mode(mode);
    if (actual == NULL || actual->number != type->number) {
        slave_reject(slave, CLASS_WRONG_DEVICE,
                     "It is no %s: its controller mode (M430) is %d, that of %s%s; check its type "
                     "and address",
                     type->name, mode, actual != NULL ? "a " : "no known type",
                     actual != NULL ? actual->name : "");
    }
}

static void take_failure(struct slave *slave, const struct parameter *row)
{
    const struct transfer *transfer = &slave->transfer;
    const char *verb = transfer->write ? "set" : "read";
    if (transfer->outcome == TRANSFER_REFUSED) {
        slave_reject(slave, CLASS_NOT_ENABLED, "Its %s (M%u) cannot be %s: %s (0x%X)", row->name,
                     row->manual_number, verb, transfer->error_text, transfer->error);
    } else {
        slave_reject(slave, CLASS_NOT_ENABLED,
                     "Its %s (M%u) cannot be %s: it does not answer; a reset tries again",
                     row->name, row->manual_number, verb);
    }
}

/* True once the step is over. */
static bool take_source(struct slave *slave, const struct setup_step *step,
                        const struct parameter *row, int number)
{
    struct slave_setup *setup = &slave->setup;
    if (setup->action == SETUP_WRITING) {
        setup->action = SETUP_VERIFYING;
        return false;
    }
    if (number != step->wanted && setup->action == SETUP_READING) {
        setup->action = SETUP_WRITING;
        return false;
    }
    if (number != step->wanted) {
        slave_reject(slave, CLASS_NOT_ENABLED, "Its %s (M%u) was set to %u, but reads %d",
                     row->name, row->manual_number, step->wanted, number);
    }
    return true;
}

void slave_setup_take(struct slave *slave)
{
    struct slave_setup *setup = &slave->setup;
    const struct setup_step *step = &steps[setup->step];
    const struct parameter *row = slave_row(slave, step->index, step->sub);
    const struct transfer *transfer = &slave->transfer;
    /* The type and the source are each a signed byte, however wide it comes. */
    int number = transfer->data[0] > INT8_MAX ? transfer->data[0] - 256 : transfer->data[0];
    if (transfer->outcome == TRANSFER_NO_SERVICE) {
        return;
    }
    if (step->kind == READS_TEXT) {
        if (transfer->outcome == TRANSFER_DONE) {
            driver_copy_text((char *)&setup->facts.identity + step->offset, transfer->data,
                             transfer->size);
        }
    } else if (step->kind == READS_BOUND) {
        bool is_read = transfer->outcome == TRANSFER_DONE;
        rexroth_take_bound(slave->spec, &setup->facts, step->index,
                           is_read ? get_le(transfer->data, transfer->size) : 0);
    } else if (transfer->outcome != TRANSFER_DONE) {
        take_failure(slave, row);
    } else if (step->kind == CHECKS_TYPE) {
        check_type(slave, number);
    } else if (!take_source(slave, step, row, number)) {
        return;
    }
    setup->action = SETUP_READING;
    setup->step++;
}
