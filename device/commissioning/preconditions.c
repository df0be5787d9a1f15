/* What a procedure must have before it disturbs a device, and what it gives back afterwards. */
#include "device/commissioning/run.h"
#include "valve/parameter/job.h"

#define REST_POLL_MS 10
#define REST_ROUNDS 500

/* For the answer to a driver's last request to pass. */
#define HANDOVER_MS 20

struct valve *preconditions_target(const struct run *run)
{
    return run->site->valves[run->order.address];
}

static enum turn reserve(struct run *run, size_t address)
{
    struct valve *valve = run->site->valves[address];
    if (valve == NULL || run->claims[address].is_reserved) {
        return TURN_ON;
    }
    const struct valve_spec *spec = valve_spec_of(valve);
    if (!valve_reserve(valve, run->now_us)) {
        return run_end(run, PROCEDURE_NEEDS_OFF, "%s must be off first", valve_label(valve));
    }
    run->claims[address].is_reserved = true;
    if (spec->control == SOURCE_NONE && valve_is_in_contact(valve)) {
        run_caution(run, "%s has control: none, so it may be at work, and would be disturbed.",
                    spec->name);
    } else if (valve_may_fall_back(valve)) {
        run_caution(run, "%s may follow its fallback values meanwhile, and move.", spec->name);
    }
    return TURN_ON;
}

enum turn preconditions_reserve_target(struct run *run)
{
    return reserve(run, run->order.address);
}

enum turn preconditions_reserve_bus(struct run *run)
{
    for (size_t address = 0; address < ADDRESS_COUNT; address++) {
        if (reserve(run, address) == TURN_OVER) {
            run_advise(run, "This stops the whole bus, so every valve on it must be off.");
            return TURN_OVER;
        }
    }
    return TURN_ON;
}

enum turn preconditions_reserve_new_address(struct run *run)
{
    const struct valve *holder = run->site->valves[run->order.value];
    if (run->order.value == run->order.address) {
        return run_end(run, PROCEDURE_UNCHANGED, "%s has that address already", run->label);
    }
    /* Where the contact may be stale, the script's own look at the bus decides. */
    bool is_vacated = run->now_us < run->site->vacated_until_us[run->order.value];
    if (holder != NULL && valve_is_in_contact(holder) && !is_vacated) {
        return run_end(run, PROCEDURE_ADDRESS_TAKEN, "%s has that address", valve_label(holder));
    }
    return reserve(run, run->order.value);
}

enum turn preconditions_confirm(struct run *run)
{
    if (run->cautions[0] != '\0' && !run->order.confirmed) {
        return run_end(run, PROCEDURE_NEEDS_CONFIRMATION, "%s", run->cautions);
    }
    return TURN_ON;
}

enum turn preconditions_begin_writing(struct run *run)
{
    if (run->is_committed || preconditions_confirm(run) == TURN_OVER) {
        return run->is_committed ? TURN_ON : TURN_OVER;
    }
    int64_t period_us = LOCAL_WRITE_PERIOD_S * US_PER_S;
    int64_t *paid_us = &run->site->wear_paid_us[run->order.address];
    int64_t wait_us = *paid_us - run->now_us - (LOCAL_WRITE_BURST - 1) * period_us;
    if (wait_us > 0) {
        return run_end(run, PROCEDURE_OVER_BUDGET,
                       "%s has been written to too often; to spare its EEPROM, wait %d s",
                       run->label, (int)(wait_us / US_PER_S) + 1);
    }
    *paid_us = later(*paid_us, run->now_us) + period_us;
    run->is_committed = true;
    return TURN_ON;
}

/* ---- Borrowing from the drivers ---- */

bool preconditions_borrow(struct run *run, uint8_t address, enum loan loan)
{
    struct fieldbus *bus = run->site->fieldbus;
    run->claims[address].loan = loan;
    return run->site->valves[address] == NULL || bus->protocol->lend == NULL ||
           bus->protocol->lend(bus, address, loan, run->now_us);
}

static const struct valve *find_restless(const struct run *run)
{
    for (size_t address = 0; address < ADDRESS_COUNT; address++) {
        if (run->claims[address].is_reserved && !valve_is_at_rest(run->site->valves[address])) {
            return run->site->valves[address];
        }
    }
    return NULL;
}

static enum turn await_rest(struct run *run)
{
    const struct valve *valve = find_restless(run);
    if (valve != NULL && run_round(run) == REST_ROUNDS) {
        return run_end(run, PROCEDURE_NEEDS_OFF,
                       "%s does not come to rest: it is still enabled, or busy with parameters",
                       valve_label(valve));
    }
    return valve != NULL ? transaction_wait(run, NULL, REST_POLL_MS) : TURN_SKIP;
}

static enum turn borrow_reserved(struct run *run)
{
    for (size_t address = 0; address < ADDRESS_COUNT; address++) {
        if (run->claims[address].is_reserved) {
            preconditions_borrow(run, (uint8_t)address, LOAN_DEVICE);
        }
    }
    return transaction_wait(run, NULL, HANDOVER_MS);
}

const struct step preconditions_borrowing[] = {
    {"waiting for the valves to come to rest", await_rest, .end = step_again},
    {"taking the valves from their drivers", .begin = borrow_reserved},
    {.name = NULL},
};

void preconditions_give_back(struct run *run)
{
    for (size_t address = 0; address < ADDRESS_COUNT; address++) {
        if (run->claims[address].loan != LOAN_NONE) {
            preconditions_borrow(run, (uint8_t)address, LOAN_NONE);
        }
        if (run->claims[address].is_reserved) {
            valve_release(run->site->valves[address], run->now_us);
        }
    }
}

/* ---- Other bit rates ---- */

/* Frames at the wrong rate destroy all others. */
enum turn preconditions_check_bus_is_unused(struct run *run)
{
    for (size_t address = 0; address < ADDRESS_COUNT; address++) {
        const struct valve *valve = run->site->valves[address];
        if (valve != NULL && valve_is_online(valve)) {
            return run_end(run, PROCEDURE_BUSY,
                           "%s is online, and another bit rate would cut it off; use a bus on "
                           "which no valve is",
                           valve_label(valve));
        }
    }
    return TURN_ON;
}

enum turn preconditions_check_bitrate_ops(struct run *run, uint32_t bitrate)
{
    const struct bitrate_ops *bitrate_ops = &run->site->bitrate_ops;
    if (bitrate_ops->can_set != NULL && bitrate_ops->can_set(bitrate_ops->context, bitrate)) {
        return TURN_ON;
    }
    return run_end(
        run, PROCEDURE_FIXED_BITRATE,
        "the link of bus %s cannot be set to %u bit/s: it is missing or virtual, it lacks "
        "that rate, or the daemon lacks CAP_NET_ADMIN",
        run->site->spec->name, bitrate);
}

static enum turn tune_to_device(struct run *run)
{
    uint32_t bitrate = run->order.at_bitrate;
    if (bitrate == 0 || bitrate == run->site->bitrate) {
        return TURN_SKIP;
    }
    if (preconditions_check_bus_is_unused(run) == TURN_OVER ||
        preconditions_check_bitrate_ops(run, bitrate) == TURN_OVER) {
        return TURN_OVER;
    }
    return transaction_retune(run, bitrate);
}

const struct step preconditions_tuning[] = {
    {"setting the link to the device's bit rate", .begin = tune_to_device},
    {.name = NULL},
};

enum turn preconditions_tune_back(struct run *run)
{
    uint32_t configured = run->site->spec->bitrate;
    return run->site->bitrate != configured ? transaction_retune(run, configured) : TURN_SKIP;
}
