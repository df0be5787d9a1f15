/* Gives a CANopen device another node id: by its family's own steps, by UDS or by LSS. */
#include "can/canopen/ids.h"
#include "device/commissioning/canopen.h"

#define LSS_BOOT_TIMEOUT_MS 3000

static bool lacks_address(const struct run *run)
{
    return run->order.address == NO_ADDRESS;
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
    step_action *check = run_hooks(run)->address.check;
    if (check != NULL && check(run) == STEP_END) {
        return STEP_END;
    }
    if (address_is_by_uds(run) && lacks_address(run)) {
        return run_end(run, PROCEDURE_UNSUPPORTED, "UDS needs a node id; leave out --via");
    }
    if (run->found.type == NULL) {
        run_caution(run,
                    "%s is of no known type. It will be stopped, tried with %s, and restarted.",
                    run->label, address_is_by_uds(run) ? "UDS" : "LSS");
    }
    return preconditions_confirm(run);
}

static enum step_result check_where_it_booted(struct run *run)
{
    if (run->transaction.is_answered &&
        (run->transaction.answer.id & MAX_NODE_ID) == run->address) {
        const char *advice = run_hooks(run)->address.not_kept_advice;
        run_advise(run, "%s", advice != NULL ? advice : "Switch it off and on.");
        return run_end(run, PROCEDURE_NOT_KEPT,
                       "%s has stored address %u, but has restarted with its old one", run->label,
                       run->order.value);
    }
    return use_new_address(run);
}

const struct step canopen_restarting_as_new[] = {
    {"restarting the device", target_reset, .end = check_where_it_booted},
    {"waiting for the device", .list = target_awaiting},
    {.name = NULL},
};

static const struct step by_uds[] = {
    {"writing the node id", .begin = address_write_by_uds},
    {"waiting for the EEPROM", .wait_ms = EEPROM_PAUSE_MS},
    {"restarting", .list = canopen_restarting_as_new},
    {.name = NULL},
};

/* ---- LSS ---- */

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
    {"waiting for the EEPROM", .wait_ms = EEPROM_PAUSE_MS},
    {"leaving the configuration state", activate_node_id, .end = note_activation},
    {"restarting the device", target_reset, .when = has_not_booted},
    {"waiting for the device", use_new_address, .list = target_awaiting},
    {.name = NULL},
};

/* ---- The script ---- */

static enum step_result report(struct run *run)
{
    run->needs_restart = false;
    return address_report(run, PROCEDURE_DONE);
}

static enum step_result change_address(struct run *run)
{
    const struct step *own = run_hooks(run)->address.steps;
    if (address_is_by_uds(run)) {
        return run_use_steps(run, by_uds);
    }
    return run_use_steps(run, own != NULL && !lss_is_global(run) ? own : by_lss);
}

static enum step_result finish_change(struct run *run)
{
    return run_use_steps(run, run_hooks(run)->address.after);
}

const struct step canopen_readdressing[] = {
    {"reserving the valves", .begin = reserve},
    {"setting the bit rate", .list = preconditions_setting_bitrate},
    {"counting the devices", .list = lss_checking_alone, .when = lss_is_global},
    {"borrowing the valves", preconditions_confirm, .list = preconditions_pausing},
    {"checking the new address", use_new_address, require_free, .list = canopen_probing},
    {"recognising the device", .list = canopen_recognising, .unless = lacks_address},
    {"finding the device", NULL, scan_pick_unaddressed, canopen_finding_unaddressed,
     .when = lacks_address},
    {"choosing the method", .begin = check_method},
    {"setting the node id", .begin = change_address},
    {"finishing the change", .begin = finish_change},
    {"reporting", .begin = report},
    {.name = NULL},
};
