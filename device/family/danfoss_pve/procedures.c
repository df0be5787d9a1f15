/* The PVE-CI's PDOs, its emergency consumer and its counters. Each change is stored. */
#include "base/array.h"
#include "can/canopen/ids.h"
#include "device/commissioning/canopen.h"

#define MAX_ENTRIES 3
#define MAPPING_OFFSET 0x200 /* from a PDO's parameters to its mapping */
#define COMMAND_PDO 0x1400
#define FEEDBACK_PDO 0x1800
#define CONSUMER_INDEX 0x1028

/* The manual gives "at least 50 ms". */
#define CLEARING_MS 200

#define CONTROL_WORD 0x60400010
#define STATUS_WORD 0x60410010

/* For the command and then the feedback. An entry is index, sub-index and bits; 0 ends them. */
static const uint32_t layouts[LAYOUT_COUNT][2][MAX_ENTRIES + 1] = {
    [LAYOUT_STANDARD] = {{CONTROL_WORD, 0x63000110}, {STATUS_WORD, 0x63010110}},
    [LAYOUT_WITH_MODE] = {{CONTROL_WORD, 0x63000110, 0x60420008}, {STATUS_WORD, 0x63010110}},
    [LAYOUT_16_BIT] = {{CONTROL_WORD, 0x33030010}, {STATUS_WORD, 0x33040010}},
    [LAYOUT_8_BIT] = {{CONTROL_WORD, 0x33000008}, {STATUS_WORD, 0x33010008}},
    [LAYOUT_8_BIT_INVERTED] = {{CONTROL_WORD, 0x33000008}, {STATUS_WORD, 0x33020008}},
};

enum step_result pve_ci_require(struct run *run)
{
    if (!found_pve_ci(run)) {
        return run_end(run, PROCEDURE_UNSUPPORTED, "that is for a PVE-CI, and %s is none",
                       run->label);
    }
    return STEP_CONTINUE;
}

static enum step_result save_if_written(struct run *run)
{
    if (!run->has_written) {
        return run_end(run, PROCEDURE_UNCHANGED, "%s has that setting already", run->label);
    }
    return STEP_CONTINUE;
}

static enum step_result report(struct run *run)
{
    run->needs_restart = false;
    return run_end(run, PROCEDURE_DONE, "%s has taken the setting, and stored it", run->label);
}

/* ---- The mapping. `run->number` counts the two PDOs. ---- */

static uint16_t pdo_index(const struct run *run)
{
    return run->number == 0 ? COMMAND_PDO : FEEDBACK_PDO;
}

static uint16_t mapping_index(const struct run *run)
{
    return (uint16_t)(pdo_index(run) + MAPPING_OFFSET);
}

/* What the sub-index of the mapping is to hold. */
static uint32_t wanted_at(const struct run *run, unsigned sub)
{
    const uint32_t *entries = layouts[run->order.value][run->number];
    uint32_t count = 0;
    while (entries[count] != 0) {
        count++;
    }
    return sub == 0 ? count : entries[sub - 1];
}

static enum step_result read_entry(struct run *run)
{
    unsigned sub = run_round(run);
    return sub <= wanted_at(run, 0) ? target_read(run, mapping_index(run), (uint8_t)sub)
                                    : STEP_SKIP;
}

static enum step_result compare_entry(struct run *run)
{
    unsigned sub = run_round(run);
    run->differs |= target_number(run, sub == 0 ? 1 : 4) != wanted_at(run, sub);
    return target_check(run) == STEP_END ? STEP_END : STEP_REPEAT;
}

static enum step_result read_cob_id(struct run *run)
{
    return target_read(run, pdo_index(run), 1);
}

static enum step_result take_cob_id(struct run *run)
{
    run->cob_id = target_number(run, 4);
    return target_check(run);
}

/* From here on a failure ends in a restart, which brings back the stored mapping. */
static enum step_result disable_pdo(struct run *run)
{
    enum step_result result = target_write(run, pdo_index(run), 1, 4, run->cob_id | COB_ID_UNUSED);
    run->needs_restart = run->has_written;
    return result;
}

static enum step_result clear_mapping(struct run *run)
{
    return target_write(run, mapping_index(run), 0, 1, 0);
}

/* The count comes before the entries, as in the manual and unlike CiA 301. */
static enum step_result write_entry(struct run *run)
{
    unsigned sub = run_round(run);
    if (sub > wanted_at(run, 0)) {
        return STEP_SKIP;
    }
    return target_write(run, mapping_index(run), (uint8_t)sub, sub == 0 ? 1 : 4,
                        wanted_at(run, sub));
}

static enum step_result check_entry(struct run *run)
{
    return target_check(run) == STEP_END ? STEP_END : STEP_REPEAT;
}

static enum step_result enable_pdo(struct run *run)
{
    return target_write(run, pdo_index(run), 1, 4, run->cob_id & ~COB_ID_UNUSED);
}

static const struct step remapping[] = {
    {"disabling the PDO", disable_pdo, .end = target_check},
    {"clearing the mapping", clear_mapping, .end = target_check},
    {"writing the mapping", write_entry, .end = check_entry},
    {"enabling the PDO", enable_pdo, .end = target_check},
    {.name = NULL},
};

static bool needs_remapping(const struct run *run)
{
    return run->differs || (run->cob_id & COB_ID_UNUSED) != 0;
}

static const struct step mapping_one[] = {
    {"reading the mapping", read_entry, .end = compare_entry},
    {"reading the PDO's identifier", read_cob_id, .end = take_cob_id},
    {"remapping", .list = remapping, .when = needs_remapping},
    {.name = NULL},
};

static enum step_result next_pdo(struct run *run)
{
    run->number = run_round(run);
    run->differs = false;
    return run->number < ARRAY_LENGTH(layouts[0]) ? STEP_CONTINUE : STEP_SKIP;
}

static enum step_result check_layout(struct run *run)
{
    const struct valve *valve = preconditions_target(run);
    if (run->order.value >= LAYOUT_COUNT) {
        return run_end(run, PROCEDURE_BAD_VALUE, "there is no such layout");
    }
    if (valve != NULL && (valve_spec_of(valve)->extra_modes & MODE_BIT(MODE_FLOAT)) != 0 &&
        run->order.value > LAYOUT_WITH_MODE) {
        run_caution(run, "%s may float, which that layout cannot command.", run->label);
    }
    return STEP_CONTINUE;
}

const struct step pve_ci_remapping[] = {
    {"taking the device", check_layout, pve_ci_require, .list = canopen_taking_target},
    {"mapping the PDOs", next_pdo, step_repeat, .list = mapping_one},
    {"storing", save_if_written, report, .list = canopen_saving},
    {.name = NULL},
};

/* ---- The transmission type ---- */

static enum step_result check_transmission(struct run *run)
{
    uint32_t type = run->order.value;
    if (type != TRANSMISSION_ON_EVENT && (type < 1 || type > MAX_SYNCS_PER_TRANSMISSION)) {
        return run_end(run, PROCEDURE_BAD_VALUE, "it can answer every 1st to %dth SYNC",
                       MAX_SYNCS_PER_TRANSMISSION);
    }
    return STEP_CONTINUE;
}

static enum step_result read_transmission(struct run *run)
{
    return target_read(run, FEEDBACK_PDO, 2);
}

static enum step_result write_transmission(struct run *run)
{
    return target_number(run, 1) == run->order.value
               ? STEP_SKIP
               : target_write(run, FEEDBACK_PDO, 2, 1, run->order.value);
}

const struct step pve_ci_setting_transmission[] = {
    {"taking the device", check_transmission, pve_ci_require, .list = canopen_taking_target},
    {"reading the transmission type", read_transmission, .end = target_check},
    {"writing the transmission type", write_transmission, .end = target_check},
    {"storing", save_if_written, report, .list = canopen_saving},
    {.name = NULL},
};

/* ---- The emergency consumer ---- */

/* A valve's frames would stop it by chance, and the gateway sends its emergency stops there. */
static enum step_result check_consumer(struct run *run)
{
    uint32_t id = run->order.value;
    const struct valve *target = preconditions_target(run);
    const struct valve *other = run->context->valves[id & MAX_NODE_ID];
    uint32_t function = id & ~(uint32_t)MAX_NODE_ID;
    if (id == 0 && target != NULL && valve_spec_of(target)->control != SOURCE_NONE) {
        run_advise(run, "Since it has an owner, the gateway gives it an identifier of its own at "
                        "each start.");
    }
    if (id != 0 && (!id_is_assignable(id) || id == ID_SYNC || id == ID_NODE_STATE)) {
        return run_end(run, PROCEDURE_BAD_VALUE,
                       "identifier 0x%03X is kept for SYNC, SDO or guarding", id);
    }
    if (other != NULL && (other != target || function != ID_RPDO2)) {
        return run_end(run, PROCEDURE_BAD_VALUE, "identifier 0x%03X belongs to %s", id,
                       valve_label(other));
    }
    return STEP_CONTINUE;
}

static enum step_result read_consumer(struct run *run)
{
    return target_read(run, CONSUMER_INDEX, 1);
}

static uint32_t wanted_consumer(const struct run *run)
{
    return run->order.value != 0 ? run->order.value : COB_ID_UNUSED;
}

/* A COB-ID that is in use cannot be changed. */
static enum step_result disable_consumer(struct run *run)
{
    bool is_right = run->cob_id == wanted_consumer(run);
    return is_right || (run->cob_id & COB_ID_UNUSED) != 0
               ? STEP_SKIP
               : target_write(run, CONSUMER_INDEX, 1, 4, run->cob_id | COB_ID_UNUSED);
}

static enum step_result write_consumer(struct run *run)
{
    return run->cob_id == wanted_consumer(run)
               ? STEP_SKIP
               : target_write(run, CONSUMER_INDEX, 1, 4, wanted_consumer(run));
}

const struct step pve_ci_setting_consumer[] = {
    {"taking the device", check_consumer, pve_ci_require, .list = canopen_taking_target},
    {"reading the emergency consumer", read_consumer, .end = take_cob_id},
    {"disabling the emergency consumer", disable_consumer, .end = target_check},
    {"writing the emergency consumer", write_consumer, .end = target_check},
    {"storing", save_if_written, report, .list = canopen_saving},
    {.name = NULL},
};

/* ---- The occurrence counters ---- */

/* Its log holds the old counts, which the history would take for new errors once it forgets. */
static enum step_result clear_log(struct run *run)
{
    return target_write(run, 0x1003, 0, 1, 0);
}

/* 0x73646B70, low byte first. */
static enum step_result clear_counters(struct run *run)
{
    return target_write_signature(run, 0x1011, 5, "pkds");
}

static enum step_result await_clearing(struct run *run)
{
    struct valve *valve = preconditions_target(run);
    if (valve != NULL && run->sdo.result.outcome != SDO_ABORTED) {
        valve_log_clearing_done(valve, LOG_CLEARED, run->now_us);
    }
    return transaction_wait(run, NULL, CLEARING_MS);
}

static enum step_result report_clearing(struct run *run)
{
    return run_end(run, PROCEDURE_DONE, "%s has cleared its occurrence counters and its log",
                   run->label);
}

const struct step pve_ci_clearing_counters[] = {
    {"taking the device", .list = canopen_taking_target, .end = pve_ci_require},
    {"clearing the log", clear_log, .end = target_check},
    {"clearing the counters", .begin = clear_counters},
    {"clearing the counters", await_clearing, .end = target_check},
    {"reporting", .begin = report_clearing},
    {.name = NULL},
};
