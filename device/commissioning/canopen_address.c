/* Gives a CANopen device another node id, in the way that its family has. */
#include "can/canopen/ids.h"
#include "device/commissioning/canopen.h"

#define REXROTH_ADDRESS_INDEX 0x4200
#define REXROTH_DEFAULT_ADDRESS 1
#define LSS_BOOT_TIMEOUT_MS 3000

static bool has_address(const struct run *run)
{
    return run->order.address != NO_ADDRESS;
}

static bool lacks_address(const struct run *run)
{
    return !has_address(run);
}

static enum step_result reserve(struct run *run)
{
    if (run->order.value < 1 || run->order.value > MAX_NODE_ID) {
        return run_end(run, PROCEDURE_BAD_VALUE, "a node id is 1 to %d", MAX_NODE_ID);
    }
    if (preconditions_reserve_new_address(run) == STEP_END) {
        return STEP_END;
    }
    return lss_is_global(run) ? preconditions_reserve_bus(run) : preconditions_reserve_target(run);
}

static enum step_result use_new_address(struct run *run)
{
    run->address = (uint8_t)run->order.value;
    return STEP_CONTINUE;
}

static enum step_result require_free(struct run *run)
{
    const struct presence *presence = &run->presences[run->order.value];
    run->address = run->order.address;
    if (presence->answers > 0 || presence->is_heard) {
        return run_end(run, PROCEDURE_ADDRESS_TAKEN, "another device is node %u on %s",
                       run->order.value, run->context->spec->name);
    }
    return STEP_CONTINUE;
}

static enum step_result check_method(struct run *run)
{
    if (found_sydfec(run)) {
        return run_end(run, PROCEDURE_UNSUPPORTED,
                       "%s is a SYDFEC, whose node id is its rotary switch's position plus 1; turn "
                       "that, and switch it off and on",
                       run->label);
    }
    if (found_rexroth_valve(run) && run->order.method != METHOD_USUAL) {
        return run_end(run, PROCEDURE_UNSUPPORTED, "%s has neither LSS nor UDS; leave out --via",
                       run->label);
    }
    if (address_is_by_uds(run) && lacks_address(run)) {
        return run_end(run, PROCEDURE_UNSUPPORTED, "UDS needs a node id; leave out --via");
    }
    if (found_pve_ci(run)) {
        run_caution(run,
                    "A new node id restores the defaults of %s: its PDO identifiers and mapping, "
                    "transmission type, heartbeat, emergency consumer and description.",
                    run->label);
    } else if (run->found.type == NULL) {
        run_caution(run,
                    "%s is of no known type. It will be stopped, tried with %s, and restarted.",
                    run->label, address_is_by_uds(run) ? "UDS" : "LSS");
    }
    return preconditions_confirm(run);
}

/* ---- Rexroth valves ---- */

static enum step_result read_programmed(struct run *run)
{
    return target_read(run, REXROTH_ADDRESS_INDEX, 0);
}

/* A programmed address that is neither the present one nor the new one is not in use. */
static enum step_result program_address(struct run *run)
{
    uint32_t programmed = target_number(run, 1);
    if (programmed == run->order.value) {
        return preconditions_begin_writing(run) == STEP_END ? STEP_END : STEP_SKIP;
    }
    bool is_valid = programmed >= 1 && programmed <= MAX_NODE_ID;
    if ((is_valid ? programmed : REXROTH_DEFAULT_ADDRESS) != run->address) {
        return run_end(run, PROCEDURE_UNSUPPORTED,
                       "%s does not follow its programmed address, %u: its DIL switches B5 to B0 "
                       "set it, or it has not been restarted since; set the switches to the new "
                       "address, or all to 0",
                       run->label, programmed);
    }
    return target_write(run, REXROTH_ADDRESS_INDEX, 0, 1, run->order.value);
}

static enum step_result check_where_it_booted(struct run *run)
{
    if (run->transaction.is_answered &&
        (run->transaction.answer.id & MAX_NODE_ID) == run->address) {
        run_advise(run, "%sSwitch it off and on.",
                   found_rexroth_valve(run) ? "Set its DIL switches B5 to B0 to 0. " : "");
        return run_end(run, PROCEDURE_NOT_KEPT,
                       "%s has stored address %u, but has restarted with its old one", run->label,
                       run->order.value);
    }
    return use_new_address(run);
}

static const struct step restarting_as_new[] = {
    {"restarting the device", target_reset, .end = check_where_it_booted},
    {"waiting for the device", .list = target_awaiting},
    {.name = NULL},
};

static const struct step by_object[] = {
    {"reading the programmed address", read_programmed, .end = target_check},
    {"writing the address", program_address, .end = target_check},
    {"restarting", .list = restarting_as_new},
    {.name = NULL},
};

/* ---- UDS ---- */

static const struct step by_uds[] = {
    {"writing the node id", .list = uds_writing_address},
    {"waiting for the EEPROM", .begin = canopen_pause_for_eeprom},
    {"restarting", .list = restarting_as_new},
    {.name = NULL},
};

/* ---- LSS ---- */

static bool is_by_lss(const struct run *run)
{
    return !found_rexroth_valve(run) && !address_is_by_uds(run);
}

static enum step_result configure_node_id(struct run *run)
{
    run->may_have_new_address = true;
    run->needs_restart = true;
    return lss_ask(run, lss_configure_node_id((uint8_t)run->order.value));
}

static enum step_result activate_node_id(struct run *run)
{
    return transaction_ask(run, lss_switch_global(false), target_has_booted, LSS_BOOT_TIMEOUT_MS);
}

static bool has_not_booted(const struct run *run)
{
    return !run->transaction.is_answered && run->address != NO_ADDRESS;
}

static enum step_result note_activation(struct run *run)
{
    run->is_in_lss = false;
    return STEP_CONTINUE;
}

/* CiA 305 lets a device wait for a reset before it takes its new node id. */
static const struct step by_lss[] = {
    {"entering the configuration state", .list = lss_entering},
    {"setting the node id", configure_node_id, .end = lss_check},
    {"storing the node id", lss_ask_to_store, .end = lss_check},
    {"waiting for the EEPROM", .begin = canopen_pause_for_eeprom},
    {"leaving the configuration state", activate_node_id, .end = note_activation},
    {"restarting the device", target_reset, .when = has_not_booted},
    {"waiting for the device", use_new_address, .list = target_awaiting},
    {.name = NULL},
};

/* ---- The whole ---- */

static enum step_result report(struct run *run)
{
    run->needs_restart = false;
    return address_report(run, PROCEDURE_DONE);
}

/* If this fails the node id has changed all the same, which the user must learn. */
static enum step_result advise_aligning(struct run *run)
{
    run_advise(run,
               "It is node %u now, but its PDOs may have their old identifiers: run `valvectl "
               "align-ids`.",
               run->address);
    return STEP_CONTINUE;
}

static enum step_result withdraw_advice(struct run *run)
{
    run->report->advice[0] = '\0';
    return STEP_CONTINUE;
}

const struct step canopen_readdressing[] = {
    {"reserving the valves", .begin = reserve},
    {"setting the bit rate", .list = preconditions_setting_bitrate},
    {"counting the devices", .list = lss_checking_alone, .when = lss_is_global},
    {"borrowing the valves", preconditions_confirm, .list = preconditions_pausing},
    {"checking the new address", use_new_address, require_free, .list = canopen_probing},
    {"recognising the device", .list = canopen_recognising, .when = has_address},
    {"finding the device", NULL, scan_pick_unaddressed, canopen_finding_unaddressed, lacks_address},
    {"choosing the method", .begin = check_method},
    {"writing the address", .list = by_object, .when = found_rexroth_valve},
    {"writing the node id", .list = by_uds, .when = address_is_by_uds},
    {"setting the node id", .list = by_lss, .when = is_by_lss},
    {"aligning the identifiers", advise_aligning, withdraw_advice, canopen_realigning,
     found_pve_ci},
    {"reporting", .begin = report},
    {.name = NULL},
};
