/* What a procedure checks and reserves before it disturbs a device, and releases afterwards. */
#include "device/commissioning/run.h"
#include "valve/parameter/job.h"

#define REST_POLL_MS 10
#define REST_ROUNDS 500

/* The time for the answer to a driver's last request to arrive. */
#define HANDOVER_MS 20

struct valve *preconditions_target(const struct run *run)
{
    return run->context->valves[run->order.address];
}

static enum step_result reserve(struct run *run, size_t address)
{
    struct valve *valve = run->context->valves[address];
    if (valve == NULL || run->reservations[address].is_reserved) {
        return STEP_CONTINUE;
    }
    const struct valve_spec *spec = valve_spec_of(valve);
    if (!valve_reserve(valve, run->now_us)) {
        return run_end(run, PROCEDURE_NEEDS_OFF, "%s must be off first", valve_label(valve));
    }
    run->reservations[address].is_reserved = true;
    if (spec->control == SOURCE_NONE && valve_is_in_contact(valve)) {
        run_caution(run, "%s has control: none, so it may be at work, and would be disturbed.",
                    spec->name);
    } else if (valve_may_fall_back(valve)) {
        run_caution(run, "%s may follow its fallback values meanwhile, and move.", spec->name);
    }
    return STEP_CONTINUE;
}

enum step_result preconditions_reserve_target(struct run *run)
{
    return reserve(run, run->order.address);
}

enum step_result preconditions_reserve_bus(struct run *run)
{
    for (size_t address = 0; address < ADDRESS_COUNT; address++) {
        if (reserve(run, address) == STEP_END) {
            run_advise(run, "This stops the whole bus, so every valve on it must be off.");
            return STEP_END;
        }
    }
    return STEP_CONTINUE;
}

enum step_result preconditions_reserve_new_address(struct run *run)
{
    const struct valve *holder = run->context->valves[run->order.value];
    if (run->order.value == run->order.address) {
        return run_end(run, PROCEDURE_UNCHANGED, "%s has that address already", run->label);
    }
    /* A device that has just moved may still seem in contact. The script then checks on the bus. */
    bool is_vacated = run->now_us < run->context->vacated_until_us[run->order.value];
    if (holder != NULL && valve_is_in_contact(holder) && !is_vacated) {
        return run_end(run, PROCEDURE_ADDRESS_TAKEN, "%s has that address", valve_label(holder));
    }
    return reserve(run, run->order.value);
}

enum step_result preconditions_confirm(struct run *run)
{
    if (run->cautions[0] != '\0' && !run->order.confirmed) {
        return run_end(run, PROCEDURE_NEEDS_CONFIRMATION, "%s", run->cautions);
    }
    return STEP_CONTINUE;
}

enum step_result preconditions_begin_writing(struct run *run)
{
    if (run->is_committed || preconditions_confirm(run) == STEP_END) {
        return run->is_committed ? STEP_CONTINUE : STEP_END;
    }
    int64_t period_us = LOCAL_WRITE_PERIOD_S * US_PER_S;
    int64_t *full_us = &run->context->budget_full_us[run->order.address];
    int64_t wait_us = *full_us - run->now_us - (LOCAL_WRITE_BURST - 1) * period_us;
    if (wait_us > 0) {
        return run_end(run, PROCEDURE_OVER_BUDGET,
                       "%s has been written to too often; to spare its EEPROM, wait %d s",
                       run->label, (int)(wait_us / US_PER_S) + 1);
    }
    *full_us = later(*full_us, run->now_us) + period_us;
    run->is_committed = true;
    return STEP_CONTINUE;
}

/* ---- Pausing the drivers ---- */

bool preconditions_pause_driver(struct run *run, uint8_t address, enum driver_pause pause)
{
    struct fieldbus *bus = run->context->fieldbus;
    run->reservations[address].pause = pause;
    return run->context->valves[address] == NULL || bus->protocol->pause_driver == NULL ||
           bus->protocol->pause_driver(bus, address, pause, run->now_us);
}

static const struct valve *find_busy_valve(const struct run *run)
{
    for (size_t address = 0; address < ADDRESS_COUNT; address++) {
        if (run->reservations[address].is_reserved &&
            !valve_is_at_rest(run->context->valves[address])) {
            return run->context->valves[address];
        }
    }
    return NULL;
}

static enum step_result await_rest(struct run *run)
{
    const struct valve *valve = find_busy_valve(run);
    if (valve != NULL && run_round(run) == REST_ROUNDS) {
        return run_end(run, PROCEDURE_NEEDS_OFF,
                       "%s does not come to rest: it is still enabled, or busy with parameters",
                       valve_label(valve));
    }
    return valve != NULL ? transaction_wait(run, NULL, REST_POLL_MS) : STEP_SKIP;
}

static enum step_result pause_reserved(struct run *run)
{
    for (size_t address = 0; address < ADDRESS_COUNT; address++) {
        if (run->reservations[address].is_reserved) {
            preconditions_pause_driver(run, (uint8_t)address, PAUSE_ALL);
        }
    }
    return transaction_wait(run, NULL, HANDOVER_MS);
}

const struct step preconditions_pausing[] = {
    {"waiting for the valves to come to rest", await_rest, .end = step_repeat},
    {"taking the valves from their drivers", .begin = pause_reserved},
    {.name = NULL},
};

void preconditions_release(struct run *run)
{
    for (size_t address = 0; address < ADDRESS_COUNT; address++) {
        if (run->reservations[address].pause != PAUSE_NONE) {
            preconditions_pause_driver(run, (uint8_t)address, PAUSE_NONE);
        }
        if (run->reservations[address].is_reserved) {
            valve_release(run->context->valves[address], run->now_us);
        }
    }
}

/* ---- Other bit rates ---- */

/* Frames at the wrong rate destroy all others. */
enum step_result preconditions_check_bus_is_unused(struct run *run)
{
    for (size_t address = 0; address < ADDRESS_COUNT; address++) {
        const struct valve *valve = run->context->valves[address];
        if (valve != NULL && valve_is_online(valve)) {
            return run_end(run, PROCEDURE_BUSY,
                           "%s is online, and another bit rate would cut it off; use a bus on "
                           "which no valve is",
                           valve_label(valve));
        }
    }
    return STEP_CONTINUE;
}

enum step_result preconditions_check_bitrate_ops(struct run *run, uint32_t bitrate)
{
    const struct bitrate_ops *bitrate_ops = &run->context->bitrate_ops;
    if (bitrate_ops->can_set != NULL && bitrate_ops->can_set(bitrate_ops->context, bitrate)) {
        return STEP_CONTINUE;
    }
    return run_end(
        run, PROCEDURE_FIXED_BITRATE,
        "the link of bus %s cannot be set to %u bit/s: it is missing or virtual, it lacks "
        "that rate, or the daemon lacks CAP_NET_ADMIN",
        run->context->spec->name, bitrate);
}

static enum step_result set_device_bitrate(struct run *run)
{
    uint32_t bitrate = run->order.at_bitrate;
    if (bitrate == 0 || bitrate == run->context->bitrate) {
        return STEP_SKIP;
    }
    if (preconditions_check_bus_is_unused(run) == STEP_END ||
        preconditions_check_bitrate_ops(run, bitrate) == STEP_END) {
        return STEP_END;
    }
    return transaction_set_bitrate(run, bitrate);
}

const struct step preconditions_setting_bitrate[] = {
    {"setting the link to the device's bit rate", .begin = set_device_bitrate},
    {.name = NULL},
};

enum step_result preconditions_restore_bitrate(struct run *run)
{
    uint32_t configured = run->context->spec->bitrate;
    return run->context->bitrate != configured ? transaction_set_bitrate(run, configured)
                                               : STEP_SKIP;
}
