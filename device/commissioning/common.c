/* The parts of a scan and of a change of address that are the same on every protocol. */
#include "base/array.h"
#include "base/text.h"
#include "device/catalog.h"
#include "device/commissioning/run.h"

#include <string.h>

/* The most common first. J1939 has only the first three. */
static const uint32_t bitrates[] = {250000, 500000, 125000, 1000000, 800000,
                                    615000, 100000, 50000,  20000,   10000};
#define J1939_BITRATES 3

/* Some slcan servers take the command for a bit rate, and ignore it. */
static bool has_device_at_two_rates(const struct procedure_report *report)
{
    for (size_t i = 0; i < report->device_count; i++) {
        const struct found_device *device = &report->devices[i];
        for (const struct found_device *other = report->devices; other < device; other++) {
            if (other->bitrate != device->bitrate && other->address == device->address &&
                other->identity.serial == device->identity.serial &&
                strcmp(other->identity.name, device->identity.name) == 0) {
                return true;
            }
        }
    }
    return false;
}

enum step_result scan_next_bitrate(struct run *run)
{
    const struct bus_context *context = run->context;
    size_t count =
        context->spec->protocol == PROTOCOL_J1939 ? J1939_BITRATES : ARRAY_LENGTH(bitrates);
    if (run_round(run) == 0) {
        run->expects_outages = true;
        bool is_refused = preconditions_check_bus_is_unused(run) == STEP_END ||
                          preconditions_check_bitrate_ops(run, context->spec->bitrate) == STEP_END;
        return is_refused ? STEP_END : transaction_set_bitrate(run, context->spec->bitrate);
    }
    if (has_device_at_two_rates(run->report)) {
        run->report->device_count = 0;
        return run_end(run, PROCEDURE_FIXED_BITRATE,
                       "the same device answers at two bit rates, so the link of bus %s does not "
                       "change its rate; scan without --bitrates",
                       context->spec->name);
    }
    /* The configured rate was tried in round 0. */
    unsigned round = 0;
    for (size_t i = 0; i < count; i++) {
        if (bitrates[i] != context->spec->bitrate &&
            context->bitrate_ops.can_set(context->bitrate_ops.context, bitrates[i]) &&
            ++round == run_round(run)) {
            return transaction_set_bitrate(run, bitrates[i]);
        }
    }
    return STEP_SKIP;
}

bool scan_add_configured(struct run *run, uint8_t address)
{
    const struct valve *valve = run->context->valves[address];
    const struct identity *identity = valve != NULL ? valve_identity(valve) : NULL;
    if (identity == NULL) {
        return false;
    }
    run_add_device(run, &(struct found_device){address, .type = valve_spec_of(valve)->type,
                                               .identity = *identity});
    return true;
}

enum step_result scan_conclude(struct run *run)
{
    size_t count = run->report->device_count;
    if (count == 0 && run->context->spec->protocol == PROTOCOL_PROFIBUS) {
        run_advise(run, "Check supply and termination, and try the wires A and B the other way.");
    } else if (count == 0 && run->order.kind == PROCEDURE_SCAN) {
        run_advise(run, "Check supply, cable and termination, or try `valvectl scan BUS "
                        "--bitrates`.");
    }
    return run_end(run, PROCEDURE_DONE, "%zu device%s on bus %s", count, count == 1 ? "" : "s",
                   run->context->spec->name);
}

enum step_result scan_pick_unaddressed(struct run *run)
{
    const struct procedure_order *order = &run->order;
    size_t count = 0;
    for (size_t i = 0; i < run->report->device_count; i++) {
        const struct found_device *device = &run->report->devices[i];
        if (device->address == NO_ADDRESS &&
            (!order->has_serial || device->identity.serial == order->serial)) {
            run->found = *device;
            count++;
        }
    }
    if (count == 0) {
        return run_end(run, PROCEDURE_NO_ANSWER, "no device without an address%s answers on %s",
                       order->has_serial ? ", and with that serial number," : "",
                       run->context->spec->name);
    }
    if (count > 1) {
        return run_end(run, PROCEDURE_SEVERAL_DEVICES,
                       "%zu devices on %s have no address; pick one from `valvectl scan` with "
                       "--serial",
                       count, run->context->spec->name);
    }
    return STEP_CONTINUE;
}

/* ---- A change of address ---- */

#define ADDRESS_TEXT_SIZE 12

/* A driver's set-up needs this long, after the guarding time, to give up on a missing device. */
#define SET_UP_TIMEOUT_MS 5000

bool address_is_by_uds(const struct run *run)
{
    return run->order.method == METHOD_UDS;
}

/* The user may try UDS on a device whose maker is unknown. Any other needs its family's hook. */
enum step_result address_write_by_uds(struct run *run)
{
    bool is_unknown = run->found.type == NULL || catalog_family_of(run->found.type)->is_standard;
    const struct step *steps = run_hooks(run)->address.by_uds;
    for (size_t i = 0; is_unknown && steps == NULL && hooks_at(i) != NULL; i++) {
        steps = hooks_at(i)->address.by_uds;
    }
    return steps != NULL
               ? run_use_steps(run, steps)
               : run_end(run, PROCEDURE_UNSUPPORTED, "%s has no UDS; leave out --via", run->label);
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
