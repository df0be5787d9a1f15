/* What a change of address is on every protocol. */
#include "base/text.h"
#include "device/commissioning/run.h"

#define ADDRESS_TEXT_SIZE 12

/* Beyond the guarding time, for a driver's set-up to give up on a device that has gone. */
#define SET_UP_TIMEOUT_MS 5000

bool address_is_by_uds(const struct run *run)
{
    return run->order.method == METHOD_UDS;
}

static void note_vacancy(struct run *run)
{
    const struct bus_spec *bus = run->context->spec;
    int64_t missed_us = ms_to_us(bus->guard_ms) * bus->life_factor + ms_to_us(SET_UP_TIMEOUT_MS);
    run->context->vacated_until_us[run->order.address] = run->now_us + missed_us;
    run->context->vacated_until_us[run->order.value] = 0;
}

enum step_result address_report(struct run *run, enum procedure_outcome outcome)
{
    const struct valve *before = preconditions_target(run);
    const struct valve *after = run->context->valves[run->order.value];
    char address[ADDRESS_TEXT_SIZE];
    text_format(address, sizeof address,
                run->context->spec->protocol == PROTOCOL_J1939 ? "0x%02X" : "%u", run->order.value);
    if (outcome == PROCEDURE_PENDING) {
        run_advise(run, "Switch the device off and on.");
    } else {
        note_vacancy(run);
    }
    if (after != NULL) {
        run_advise(run, "The configuration has %s at that address, so the device serves as that.",
                   valve_spec_of(after)->name);
    } else if (before != NULL) {
        run_advise(run, "In the configuration, give %s `address: %s`, and restart valvegated.",
                   valve_spec_of(before)->name, address);
    } else {
        run_advise(run,
                   "Add it to the configuration with `address: %s`; `valvectl scan` prints "
                   "the lines.",
                   address);
    }
    return run_end(run, outcome, "%s %s address %s", run->label,
                   outcome == PROCEDURE_PENDING ? "has stored" : "now has", address);
}
