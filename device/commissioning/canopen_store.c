/* The CANopen procedures that store the settings, restore the defaults, and restart a device. */
#include "device/commissioning/canopen.h"

#define STORE_INDEX 0x1010
#define RESTORE_INDEX 0x1011

/* Some devices go on writing their EEPROM for 500 ms after their answer. */
#define STORE_PAUSE_MS 550

static uint8_t store_sub(const struct run *run)
{
    uint8_t sub = run_hooks(run)->store.sub;
    return sub != 0 ? sub : 1;
}

static enum step_result require_store(struct run *run)
{
    step_action *check = run_hooks(run)->store.check;
    return check != NULL ? check(run) : STEP_CONTINUE;
}

static enum step_result save(struct run *run)
{
    return target_write_signature(run, STORE_INDEX, store_sub(run), "save");
}

enum step_result canopen_load_defaults(struct run *run)
{
    return target_write_signature(run, RESTORE_INDEX, store_sub(run), "load");
}

enum step_result canopen_pause_for_eeprom(struct run *run)
{
    return transaction_wait(run, NULL, STORE_PAUSE_MS);
}

/* The pause comes before the check: a silent device may be storing too, and a reset may follow. */
const struct step canopen_saving[] = {
    {"storing", .begin = save},
    {"storing", canopen_pause_for_eeprom, .end = target_check},
    {.name = NULL},
};

static enum step_result report_store(struct run *run)
{
    return run_end(run, PROCEDURE_DONE, "%s has stored its settings", run->label);
}

const struct step canopen_storing[] = {
    {"taking the device", .list = canopen_taking_target, .end = require_store},
    {"storing", .list = canopen_saving, .end = report_store},
    {.name = NULL},
};

enum step_result canopen_confirm_defaults(struct run *run)
{
    run_caution(run, "%s will lose its stored settings, such as its PDO identifiers and mapping.",
                run->label);
    return preconditions_confirm(run);
}

enum step_result canopen_report_defaults(struct run *run)
{
    return run_end(run, PROCEDURE_DONE, "%s has restarted with its default settings", run->label);
}

const struct step canopen_restoring[] = {
    {"taking the device", .list = canopen_taking_target, .end = require_store},
    {"asking for confirmation", .begin = canopen_confirm_defaults},
    {"restoring the defaults", .begin = canopen_load_defaults},
    {"restoring the defaults", canopen_pause_for_eeprom, .end = target_check},
    {"restarting", .list = target_restarting, .end = canopen_report_defaults},
    {.name = NULL},
};

static enum step_result commit(struct run *run)
{
    run->is_committed = true;
    return STEP_CONTINUE;
}

static enum step_result report_restart(struct run *run)
{
    return run_end(run, PROCEDURE_DONE, "%s has restarted", run->label);
}

static enum step_result require_sign_of_life(struct run *run)
{
    const struct presence *presence = &run->presences[run->address];
    if (run->transaction.is_answered || presence->answers > 0 || presence->is_heard) {
        return STEP_CONTINUE;
    }
    return run_end(run, PROCEDURE_NO_ANSWER,
                   "%s does not answer, and has sent no boot-up message; check its supply, cable, "
                   "address and bit rate",
                   run->label);
}

/* A silent device gets the reset too: it may be stopped, and a restart ends that. */
const struct step canopen_restarting[] = {
    {"reserving the valve", preconditions_reserve_target, .end = preconditions_confirm},
    {"setting the bit rate", .list = preconditions_setting_bitrate},
    {"borrowing the valve", .list = preconditions_pausing},
    {"looking for the device", .list = canopen_probing, .end = commit},
    {"sending the restart command", target_reset, .end = require_sign_of_life},
    {"waiting for the device", .list = target_awaiting, .end = report_restart},
    {.name = NULL},
};
