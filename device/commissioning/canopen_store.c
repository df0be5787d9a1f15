/* Storing, restoring the defaults, and restarting. */
#include "device/commissioning/canopen.h"

#define STORE_INDEX 0x1010
#define RESTORE_INDEX 0x1011

/* A PVE-CI goes on writing its EEPROM for 500 ms after its answer. */
#define STORE_PAUSE_MS 550

/* All parameters; a SYDFEC has only the sub-index for the communication objects. */
static uint8_t store_sub(const struct run *run)
{
    return found_sydfec(run) ? 2 : 1;
}

static enum step_result require_store(struct run *run)
{
    if (found_rexroth_valve(run)) {
        return run_end(run, PROCEDURE_UNSUPPORTED,
                       "%s is a %s, which keeps each write by itself, and has neither a store nor "
                       "defaults to restore; `valvectl restore` puts a backup back",
                       run->label, run->found.type->name);
    }
    return STEP_CONTINUE;
}

static enum step_result save(struct run *run)
{
    return target_write_signature(run, STORE_INDEX, store_sub(run), "save");
}

static enum step_result load(struct run *run)
{
    return target_write_signature(run, RESTORE_INDEX, store_sub(run), "load");
}

enum step_result canopen_pause_for_eeprom(struct run *run)
{
    return transaction_wait(run, NULL, STORE_PAUSE_MS);
}

/* The pause comes first: without an answer it may be storing too, and a reset may follow. */
const struct step canopen_saving[] = {
    {"storing", .begin = save},
    {"storing", canopen_pause_for_eeprom, .end = target_check},
    {.name = NULL},
};

const struct step canopen_realigning[] = {
    {"restoring the defaults", load, .end = target_check},
    {"storing", .list = canopen_saving},
    {"restarting", .list = target_restarting},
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

static enum step_result warn_of_defaults(struct run *run)
{
    run_caution(run, "%s will lose its stored settings, such as its PDO identifiers and mapping.",
                run->label);
    return STEP_CONTINUE;
}

static enum step_result report_defaults(struct run *run)
{
    return run_end(run, PROCEDURE_DONE, "%s has restarted with its default settings", run->label);
}

const struct step canopen_restoring[] = {
    {"taking the device", .list = canopen_taking_target, .end = require_store},
    {"asking for confirmation", warn_of_defaults, .end = preconditions_confirm},
    {"restoring the defaults", .begin = load},
    {"restoring the defaults", canopen_pause_for_eeprom, .end = target_check},
    {"restarting", .list = target_restarting, .end = report_defaults},
    {.name = NULL},
};

const struct step canopen_aligning[] = {
    {"taking the device", .list = canopen_taking_target, .end = pve_ci_require},
    {"asking for confirmation", warn_of_defaults, .end = preconditions_confirm},
    {"aligning the identifiers", .list = canopen_realigning, .end = report_defaults},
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

/* One that is silent gets the reset all the same: it may be stopped, which a restart mends. */
const struct step canopen_restarting[] = {
    {"reserving the valve", preconditions_reserve_target, .end = preconditions_confirm},
    {"setting the bit rate", .list = preconditions_setting_bitrate},
    {"borrowing the valve", .list = preconditions_pausing},
    {"looking for the device", .list = canopen_probing, .end = commit},
    {"sending the restart command", target_reset, .end = require_sign_of_life},
    {"waiting for the device", .list = target_awaiting, .end = report_restart},
    {.name = NULL},
};
