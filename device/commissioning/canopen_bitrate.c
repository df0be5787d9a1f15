/* Gives a CANopen device another bit rate: by its family's own steps, or by LSS. */
#include "device/commissioning/canopen.h"

/* The time for a frame to be sent, before the link is set to another rate. */
#define SEND_MS 100

static const struct bitrate_code *find_code(const struct run *run, uint32_t bitrate)
{
    const struct bitrate_code *row = run_hooks(run)->bitrate.codes;
    while (row->bitrate != 0 && row->bitrate != bitrate) {
        row++;
    }
    return row->bitrate != 0 ? row : NULL;
}

static bool is_by_lss(const struct run *run)
{
    return run_hooks(run)->bitrate.steps == NULL;
}

/* NULL if the device has the ordered rate. Otherwise the rates that it has. */
static const char *rates_if_lacking(const struct run *run)
{
    struct frame frame;
    if (run_hooks(run)->bitrate.codes != NULL && find_code(run, run->order.value) == NULL) {
        return run_hooks(run)->bitrate.rates_text;
    }
    if (is_by_lss(run) && !lss_configure_bit_timing(run->order.value, &frame)) {
        return "at most 10, 20, 50, 125, 250, 500, 800 and 1000";
    }
    return NULL;
}

static enum step_result check_rate(struct run *run)
{
    const char *rates = rates_if_lacking(run);
    if (rates != NULL) {
        return run_end(run, PROCEDURE_BAD_VALUE, "%s cannot run at %u bit/s; it has %s kbit/s",
                       run->label, run->order.value, rates);
    }
    if (address_is_by_uds(run) || (!is_by_lss(run) && lss_is_global(run))) {
        return run_end(run, PROCEDURE_UNSUPPORTED,
                       "the bit rate of %s cannot be set that way; leave out --via", run->label);
    }
    return STEP_CONTINUE;
}

static bool joins_the_bus(const struct run *run)
{
    return run->order.value == run->context->spec->bitrate &&
           run->order.value != run->context->bitrate;
}

static enum step_result report(struct run *run, enum procedure_outcome outcome)
{
    const struct bus_spec *bus = run->context->spec;
    if (outcome == PROCEDURE_PENDING) {
        run_advise(run, "It changes over when it is next switched off and on%s.",
                   run_hooks(run)->bitrate.needs_power_cycle ? "" : ", or restarted");
    }
    if (run->order.value != bus->bitrate) {
        run_advise(run,
                   "Give every device on bus %s the same rate. Then give the bus `bitrate: %u` in "
                   "the configuration, and restart valvegated.",
                   bus->name, run->order.value);
    }
    return run_end(run, outcome, "%s %s %u bit/s", run->label,
                   outcome == PROCEDURE_PENDING ? "has stored" : "now runs at", run->order.value);
}

static enum step_result report_done(struct run *run)
{
    return report(run, PROCEDURE_DONE);
}

static enum step_result reset_without_answer(struct run *run)
{
    return transaction_ask(run, canopen_nmt_frame(NMT_RESET_NODE, run->address), NULL, SEND_MS);
}

/* The device can be reached afterwards only if its new rate is the bus's configured rate. */
static const struct step changing_over[] = {
    {"restarting the device", reset_without_answer, .end = target_note_reset},
    {"waiting for the device", preconditions_restore_bitrate, .list = target_awaiting,
     .when = joins_the_bus},
    {.name = NULL},
};

/* ---- By an object that the family names ---- */

static enum step_result read_rate(struct run *run)
{
    return target_read(run, run_hooks(run)->bitrate.index, 0);
}

static enum step_result write_rate(struct run *run)
{
    const struct commissioning_hooks *hooks = run_hooks(run);
    uint32_t programmed = target_number(run, hooks->bitrate.size);
    const struct bitrate_code *present = find_code(run, run->context->bitrate);
    uint16_t wanted = find_code(run, run->order.value)->code;
    bool is_present_rate = run->order.value == run->context->bitrate;
    if (programmed == wanted && is_present_rate) {
        return run_end(run, PROCEDURE_UNCHANGED, "%s has that bit rate already", run->label);
    }
    bool follows_program = present != NULL && present->code == programmed;
    if (hooks->bitrate.mismatch_advice != NULL && !follows_program && !is_present_rate) {
        run_advise(run, "%s", hooks->bitrate.mismatch_advice);
    }
    return programmed == wanted
               ? STEP_SKIP
               : target_write(run, hooks->bitrate.index, 0, hooks->bitrate.size, wanted);
}

/* A device on a bus in use is not restarted: at another rate it would destroy all frames. */
static enum step_result leave_pending(struct run *run)
{
    if (run->order.value == run->context->bitrate) {
        return run_end(run, PROCEDURE_DONE,
                       "%s stays at %u bit/s; the other rate that it had stored is withdrawn",
                       run->label, run->order.value);
    }
    if (run_hooks(run)->bitrate.needs_power_cycle || !joins_the_bus(run)) {
        return report(run, PROCEDURE_PENDING);
    }
    run->is_committed = true;
    return STEP_CONTINUE;
}

const struct step canopen_writing_bitrate[] = {
    {"reading the bit rate", read_rate, .end = target_check},
    {"writing the bit rate", write_rate, .end = target_check},
    {"changing over", leave_pending, .list = changing_over},
    {.name = NULL},
};

/* ---- LSS ---- */

/* LSS stops the device, so it must be restarted. It then disturbs a bus that has the old rate. */
static enum step_result reserve_bus(struct run *run)
{
    if (run->order.value == run->context->bitrate) {
        return run_end(run, PROCEDURE_UNCHANGED, "%s has that bit rate already", run->label);
    }
    if (lss_is_global(run) && preconditions_check_bitrate_ops(run, run->order.value) == STEP_END) {
        run_advise(run, "Without --via, the link can stay as it is.");
        return STEP_END;
    }
    if (run->found.type == NULL) {
        run_caution(run,
                    "%s is of no known type. It will be stopped, tried with LSS, and restarted.",
                    run->label);
    }
    return preconditions_reserve_bus(run);
}

static enum step_result configure_rate(struct run *run)
{
    struct frame frame;
    lss_configure_bit_timing(run->order.value, &frame);
    return lss_ask(run, frame);
}

static enum step_result activate_rate(struct run *run)
{
    return transaction_ask(run, lss_activate_bit_timing(0), NULL, SEND_MS);
}

static enum step_result follow_device(struct run *run)
{
    return transaction_set_bitrate(run, run->order.value);
}

static const struct step by_lss[] = {
    {"reserving the bus", .begin = reserve_bus},
    {"counting the devices", .list = lss_checking_alone, .when = lss_is_global},
    {"borrowing the valves", preconditions_confirm, .list = preconditions_pausing},
    {"entering the configuration state", .list = lss_entering},
    {"setting the bit rate", configure_rate, .end = lss_check},
    {"activating the bit rate", activate_rate, .when = lss_is_global},
    {"setting the link to the new rate", follow_device, .when = lss_is_global},
    {"storing the bit rate", lss_ask_to_store, .end = lss_check},
    {"waiting for the EEPROM", .wait_ms = EEPROM_PAUSE_MS},
    {"leaving the configuration state", .list = lss_leaving},
    {"restarting", .list = target_restarting, .when = lss_is_global},
    {"changing over", .list = changing_over, .unless = lss_is_global},
    {.name = NULL},
};

static enum step_result change_rate(struct run *run)
{
    return run_use_steps(run, is_by_lss(run) ? by_lss : run_hooks(run)->bitrate.steps);
}

const struct step canopen_changing_bitrate[] = {
    {"taking the device", .list = canopen_taking_target},
    {"checking the bit rate", .begin = check_rate},
    {"setting the bit rate", .begin = change_rate},
    {"reporting", .begin = report_done},
    {.name = NULL},
};
