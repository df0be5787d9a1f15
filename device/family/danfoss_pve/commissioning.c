/* The PVE-CI's commissioning hooks, and its own procedures on CANopen. */
#include "base/array.h"
#include "can/canopen/ids.h"
#include "device/commissioning/canopen.h"
#include "device/family/danfoss_pve/pve.h"
#include "device/family/danfoss_pve/uds.h"
#include "device/j1939/family.h"

#define FIRST_J1939_ADDRESS 0x80
#define MAX_ENTRIES 3
#define MAPPING_OFFSET 0x200 /* from a PDO's parameters to its mapping */
#define COMMAND_PDO 0x1400
#define FEEDBACK_PDO 0x1800
#define CONSUMER_INDEX 0x1028

/* The manual gives "at least 50 ms". */
#define CLEARING_MS 200

#define CONTROL_WORD 0x60400010
#define STATUS_WORD 0x60410010

static const char *const layout_names[LAYOUT_COUNT + 1] = {
    "standard", "with-mode", "16-bit", "8-bit", "8-bit-inverted",
};

/* The command PDO, then the feedback PDO. An entry is index, sub-index and bits; 0 ends a list. */
static const uint32_t layouts[LAYOUT_COUNT][2][MAX_ENTRIES + 1] = {
    [LAYOUT_STANDARD] = {{CONTROL_WORD, 0x63000110}, {STATUS_WORD, 0x63010110}},
    [LAYOUT_WITH_MODE] = {{CONTROL_WORD, 0x63000110, 0x60420008}, {STATUS_WORD, 0x63010110}},
    [LAYOUT_16_BIT] = {{CONTROL_WORD, 0x33030010}, {STATUS_WORD, 0x33040010}},
    [LAYOUT_8_BIT] = {{CONTROL_WORD, 0x33000008}, {STATUS_WORD, 0x33010008}},
    [LAYOUT_8_BIT_INVERTED] = {{CONTROL_WORD, 0x33000008}, {STATUS_WORD, 0x33020008}},
};

static enum step_result require_pve(struct run *run)
{
    if (run->found.type != &pve_type) {
        return run_end(run, PROCEDURE_UNSUPPORTED, "that is for a PVE-CI, and %s is none",
                       run->label);
    }
    return STEP_CONTINUE;
}

static enum step_result end_if_unchanged(struct run *run)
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

/* The value that this sub-index of the mapping must have. */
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

static const struct step setting_layout[] = {
    {"taking the device", check_layout, require_pve, .list = canopen_taking_target},
    {"mapping the PDOs", next_pdo, step_repeat, .list = mapping_one},
    {"storing", end_if_unchanged, report, .list = canopen_saving},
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

static enum step_result write_transmission(struct run *run)
{
    return target_number(run, 1) == run->order.value
               ? STEP_SKIP
               : target_write(run, FEEDBACK_PDO, 2, 1, run->order.value);
}

static const struct step setting_transmission[] = {
    {"taking the device", check_transmission, require_pve, .list = canopen_taking_target},
    {"reading the transmission type", .read = {FEEDBACK_PDO, 2}, .end = target_check},
    {"writing the transmission type", write_transmission, .end = target_check},
    {"storing", end_if_unchanged, report, .list = canopen_saving},
    {.name = NULL},
};

/* ---- The emergency consumer ---- */

/*
 * An identifier of a valve's frames is refused, because those frames would stop the device. The
 * exception is the device's own RPDO2, on which the gateway sends its emergency stops.
 */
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

static const struct step setting_consumer[] = {
    {"taking the device", check_consumer, require_pve, .list = canopen_taking_target},
    {"reading the emergency consumer", .read = {CONSUMER_INDEX, 1}, .end = take_cob_id},
    {"disabling the emergency consumer", disable_consumer, .end = target_check},
    {"writing the emergency consumer", write_consumer, .end = target_check},
    {"storing", end_if_unchanged, report, .list = canopen_saving},
    {.name = NULL},
};

/* ---- The occurrence counters ---- */

/* The log is cleared too. It holds the old counts, which the history would take for new errors. */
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

static const struct step clearing_counters[] = {
    {"taking the device", .list = canopen_taking_target, .end = require_pve},
    {"clearing the log", clear_log, .end = target_check},
    {"clearing the counters", .begin = clear_counters},
    {"clearing the counters", await_clearing, .end = target_check},
    {"reporting", .done = "has cleared its occurrence counters and its log"},
    {.name = NULL},
};

/* ---- The node id. After a change, the manual's use case 6 aligns the PDOs' identifiers. ---- */

static const struct step realigning[] = {
    {"restoring the defaults", canopen_load_defaults, .end = target_check},
    {"storing", .list = canopen_saving},
    {"restarting", .list = target_restarting},
    {.name = NULL},
};

static const struct step aligning[] = {
    {"taking the device", .list = canopen_taking_target, .end = require_pve},
    {"asking for confirmation", .begin = canopen_confirm_defaults},
    {"aligning the identifiers", .list = realigning, .done = DEFAULTS_RESTORED},
    {.name = NULL},
};

static enum step_result warn_of_defaults(struct run *run)
{
    run_caution(run,
                "A new node id restores the defaults of %s: its PDO identifiers and mapping, "
                "transmission type, heartbeat, emergency consumer and description.",
                run->label);
    return STEP_CONTINUE;
}

/* If the aligning fails, the user must still learn that the node id has changed. */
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

static const struct step after_address[] = {
    {"aligning the identifiers", advise_aligning, withdraw_advice, .list = realigning},
    {.name = NULL},
};

/* ---- The hooks ---- */

static const struct valve_type *type_of_station(const struct found_device *device)
{
    bool is_danfoss = device->identity.vendor == danfoss_pve_ci_j1939.manufacturer;
    return is_danfoss && device->address == FIRST_J1939_ADDRESS + device->valve_number ? &pve_type
                                                                                       : NULL;
}

/* They are set by LSS, which has its own codes. */
static const struct bitrate_code bitrates[] = {{125000, 0}, {250000, 0}, {500000, 0}, {0}};

#define UDS_SCRIPTS                                                                                \
    [PROCEDURE_UDS_READ] = pve_uds_reading, [PROCEDURE_UDS_WRITE] = pve_uds_writing,               \
    [PROCEDURE_UDS_IDENTIFY] = pve_uds_identifying

const struct commissioning_hooks pve_commissioning = {
    .recognise = {.by_identity = pve_type_of, .station = type_of_station},
    .address = {.by_uds = pve_uds_writing_address,
                .check = warn_of_defaults,
                .after = after_address},
    .bitrate = {.codes = bitrates, .rates_text = "125, 250 and 500"},
    .scripts[PROTOCOL_CANOPEN] = {[PROCEDURE_ALIGN_IDS] = aligning,
                                  [PROCEDURE_PDO_LAYOUT] = setting_layout,
                                  [PROCEDURE_TRANSMISSION] = setting_transmission,
                                  [PROCEDURE_EMERGENCY_CONSUMER] = setting_consumer,
                                  [PROCEDURE_CLEAR_COUNTERS] = clearing_counters,
                                  UDS_SCRIPTS},
    .scripts[PROTOCOL_J1939] = {UDS_SCRIPTS},
    .value_names[PROCEDURE_PDO_LAYOUT] = layout_names,
};
