/* The procedures on J1939: the list of stations, and the commanded address. */
#include "base/bytes.h"
#include "can/j1939/claim.h"
#include "device/catalog.h"
#include "device/commissioning/run.h"
#include "device/j1939/bus.h"
#include "device/j1939/flow.h"

#include <string.h>

#define PGN_COMMANDED_ADDRESS 0xFED8U
#define FIRST_VALVE_ADDRESS 0x80U

#define CLAIMS_TIMEOUT_MS 1250
#define RESTART_TIMEOUT_MS 4000

/* ---- The scan ---- */

static struct found_device *find_station(struct run *run, uint8_t address, const uint64_t *name)
{
    for (size_t i = 0; i < run->report->device_count; i++) {
        struct found_device *device = &run->report->devices[i];
        if (device->address == address && device->bitrate == run->context->bitrate &&
            (name == NULL || device->j1939_name == *name)) {
            return device;
        }
    }
    return NULL;
}

static void note_claim(struct run *run, const struct message *claim)
{
    uint8_t address = claim->source < J1939_ADDRESS_COUNT ? claim->source : NO_ADDRESS;
    struct found_device device = {address, .j1939_name = claim_name_in(claim)};
    if (device.j1939_name == run->context->spec->j1939_name ||
        find_station(run, address, &device.j1939_name) != NULL) {
        return;
    }
    struct found_device *other = address != NO_ADDRESS ? find_station(run, address, NULL) : NULL;
    if (other != NULL) {
        other->is_shared = true;
        device.is_shared = true;
    }
    j1939_identity_of(device.j1939_name, &device.identity);
    run_add_device(run, &device);
}

static bool note_message(struct run *run, const struct frame *frame)
{
    struct message message;
    if (!message_from_frame(frame, &message)) {
        return false;
    }
    struct presence *presence = &run->presences[message.source];
    presence->is_heard = true;
    if (message.pgn == PGN_ADDRESS_CLAIM && message.size == NAME_BYTES) {
        note_claim(run, &message);
    } else if (message.pgn >= PGN_VALVE_FLOW && message.pgn < PGN_VALVE_FLOW + MAX_AUX_VALVES) {
        presence->has_flow = true;
        presence->valve_number = (uint8_t)(message.pgn - PGN_VALVE_FLOW);
    }
    return false;
}

static enum step_result refuse_without_claim(struct run *run)
{
    return run_end(
        run, PROCEDURE_BUS_DOWN,
        "the gateway has no address of its own on bus %s just now; see `valvectl status`",
        run->context->spec->name);
}

/* While the gateway has no address, its drivers are idle, and it asks from the null address. */
static enum step_result ask_for_claims(struct run *run)
{
    uint8_t pgn[PGN_BYTES];
    put_le(pgn, PGN_BYTES, PGN_ADDRESS_CLAIM);
    struct message request = {PGN_REQUEST, J1939_NULL_ADDRESS, J1939_GLOBAL, sizeof pgn, pgn};
    memset(run->presences, 0, sizeof run->presences);
    run->listener = note_message;
    if (!run->context->is_exclusive &&
        j1939_bus_send(run->context->fieldbus, &request, run->now_us)) {
        return transaction_wait(run, NULL, CLAIMS_TIMEOUT_MS);
    }
    return transaction_ask(run, message_to_frame(&request, PRIORITY_DEFAULT), NULL,
                           CLAIMS_TIMEOUT_MS);
}

static void guess_type(struct found_device *device, const struct presence *presence)
{
    device->has_valve_number = true;
    device->valve_number = presence->valve_number;
    device->type = NULL;
    for (size_t i = 0; device->type == NULL && hooks_at(i) != NULL; i++) {
        if (hooks_at(i)->recognise.station != NULL) {
            device->type = hooks_at(i)->recognise.station(device);
        }
    }
    if (device->type == NULL) {
        device->type = catalog_standard_type(PROTOCOL_J1939);
    }
}

/* Some stations never claim their address. */
static enum step_result complete_devices(struct run *run)
{
    run->listener = NULL;
    for (uint8_t address = 0; address < J1939_ADDRESS_COUNT; address++) {
        const struct presence *presence = &run->presences[address];
        struct found_device *device = find_station(run, address, NULL);
        if (device == NULL && presence->is_heard && address != run->context->spec->address) {
            device = run_add_device(run, &(struct found_device){.address = address});
        }
        if (device != NULL && presence->has_flow) {
            guess_type(device, presence);
        }
    }
    return STEP_CONTINUE;
}

static const struct step listing[] = {
    {"asking for address claims", ask_for_claims, .end = complete_devices},
    {.name = NULL},
};

static const struct step scanning[] = {
    {"setting the bit rate", .list = preconditions_setting_bitrate},
    {"scanning", .list = listing, .end = scan_conclude},
    {.name = NULL},
};

static const struct step scanning_bitrates[] = {
    {"trying the bit rates", scan_next_bitrate, step_repeat, .list = listing},
    {"reporting", .begin = scan_conclude},
    {.name = NULL},
};

/* ---- A new address ---- */

static enum step_result reserve(struct run *run)
{
    if (run->order.value >= J1939_ADDRESS_COUNT) {
        return run_end(run, PROCEDURE_BAD_VALUE, "an address is 0 to %d", J1939_ADDRESS_COUNT - 1);
    }
    if (run->order.method == METHOD_LSS_GLOBAL || run->order.at_bitrate != 0) {
        return run_end(run, PROCEDURE_UNSUPPORTED,
                       "on J1939 an address is changed without LSS, and at the bus's own bit rate");
    }
    if (run->order.value == run->context->spec->address) {
        return run_end(run, PROCEDURE_ADDRESS_TAKEN, "that is the gateway's own address");
    }
    return preconditions_reserve_new_address(run) == STEP_END ? STEP_END
                                                              : preconditions_reserve_target(run);
}

static enum step_result pick_station(struct run *run)
{
    const struct found_device *device = find_station(run, run->address, NULL);
    if (find_station(run, (uint8_t)run->order.value, NULL) != NULL) {
        return run_end(run, PROCEDURE_ADDRESS_TAKEN, "another station has address 0x%02X on %s",
                       run->order.value, run->context->spec->name);
    }
    if (run->address == NO_ADDRESS) {
        return address_is_by_uds(run)
                   ? run_end(run, PROCEDURE_UNSUPPORTED, "UDS needs an address; leave out --via")
                   : scan_pick_unaddressed(run);
    }
    if (device == NULL || device->j1939_name == 0) {
        return run_end(run, PROCEDURE_NO_ANSWER,
                       "%s does not tell its NAME; check its supply, cable and address",
                       run->label);
    }
    if (device->is_shared) {
        return run_end(run, PROCEDURE_SEVERAL_DEVICES,
                       "several stations claim address 0x%02X on %s; unplug all but one",
                       run->address, run->context->spec->name);
    }
    run->found = *device;
    return STEP_CONTINUE;
}

/* A valve's number may follow its address, and it would then obey another valve's commands. */
static enum step_result check_valve_number(struct run *run)
{
    uint32_t number = run->order.value - FIRST_VALVE_ADDRESS;
    if (number >= MAX_AUX_VALVES && run->found.type != NULL && !run->found.type->has_valve_number) {
        return run_end(run, PROCEDURE_BAD_VALUE, "a %s takes the addresses 0x80 to 0x8F only",
                       run->found.type->name);
    }
    for (size_t address = 0; address < ADDRESS_COUNT; address++) {
        const struct valve *other = run->context->valves[address];
        if (other != NULL && address != run->order.address && address != run->order.value &&
            valve_spec_of(other)->valve_number == number) {
            return run_end(run, PROCEDURE_ADDRESS_TAKEN,
                           "that address goes with valve number %u, which %s has", number,
                           valve_label(other));
        }
    }
    if (run->found.type == NULL) {
        run_caution(run, "%s is not known to be a valve, and may restart.", run->label);
    }
    return STEP_CONTINUE;
}

static enum step_result command_address(struct run *run)
{
    uint8_t data[NAME_BYTES + 1];
    put_le(data, 4, (uint32_t)run->found.j1939_name);
    put_le(data + 4, 4, (uint32_t)(run->found.j1939_name >> 32));
    data[NAME_BYTES] = (uint8_t)run->order.value;
    struct message message = {PGN_COMMANDED_ADDRESS, 0, J1939_GLOBAL, sizeof data, data};
    if (preconditions_begin_writing(run) == STEP_END) {
        return STEP_END;
    }
    return j1939_bus_send(run->context->fieldbus, &message, run->now_us)
               ? STEP_CONTINUE
               : refuse_without_claim(run);
}

static bool claims_new_address(struct run *run, const struct frame *frame)
{
    struct message message;
    return message_from_frame(frame, &message) && message.pgn == PGN_ADDRESS_CLAIM &&
           message.size == NAME_BYTES && message.source == run->order.value;
}

static bool note_new_claim(struct run *run, const struct frame *frame)
{
    run->presences[run->order.value].is_heard |= claims_new_address(run, frame);
    return false;
}

/* The claim may come right behind a UDS reply, before the next step has begun. */
static enum step_result listen_for_claim(struct run *run)
{
    run->listener = note_new_claim;
    return STEP_CONTINUE;
}

static enum step_result await_claim(struct run *run)
{
    return run->presences[run->order.value].is_heard
               ? STEP_CONTINUE
               : transaction_wait(run, claims_new_address, RESTART_TIMEOUT_MS);
}

static enum step_result report_address(struct run *run)
{
    bool has_moved = run->presences[run->order.value].is_heard;
    if (!has_moved && !address_is_by_uds(run)) {
        return run_end(run, PROCEDURE_NOT_KEPT,
                       "%s has not claimed address 0x%02X; it may not take a commanded address",
                       run->label, run->order.value);
    }
    if (run->found.has_valve_number && run->found.type->has_valve_number) {
        run_advise(run, "Its `valve_number` may have changed too; `valvectl scan` shows it.");
    }
    return address_report(run, has_moved ? PROCEDURE_DONE : PROCEDURE_PENDING);
}

static const struct step readdressing[] = {
    {"reserving the valves", .begin = reserve},
    {"finding the station", .list = listing, .end = pick_station},
    {"checking the new address", check_valve_number, .end = preconditions_confirm},
    {"waiting for the valves", listen_for_claim, .list = preconditions_pausing},
    {"commanding the address", command_address, .unless = address_is_by_uds},
    {"writing the address", address_write_by_uds, .when = address_is_by_uds},
    {"waiting for the new claim", await_claim, .end = report_address},
    {.name = NULL},
};

const struct procedure_set j1939_procedures = {
    .scripts =
        {
            [PROCEDURE_SCAN] = scanning,
            [PROCEDURE_SCAN_BITRATES] = scanning_bitrates,
            [PROCEDURE_ADDRESS] = readdressing,
        },
    .unsupported_text =
        "that is for CANopen: on J1939 a valve has a fixed bit rate and no settings but its "
        "address, restarts only with its supply, and clears its counters with `valvectl "
        "errors --clear`",
};
