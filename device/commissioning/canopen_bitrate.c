/* Gives a CANopen device another bit rate, in the way that its family has. */
#include "device/commissioning/canopen.h"

#define REXROTH_BITRATE_INDEX 0x4201
#define SYDFEC_BITRATE_INDEX 0x5B00

/* For a frame to leave before the link is set to another rate. */
#define SEND_MS 100

struct rate_code {
    uint32_t bitrate;
    uint16_t code;
};

/* Not CiA's codes. Each list ends with zeros. */
static const struct rate_code rexroth_codes[] = {
    {1000000, 0}, {500000, 5}, {250000, 7}, {125000, 9}, {100000, 10},
    {50000, 11},  {20000, 12}, {10000, 13}, {0},
};

static const struct rate_code sydfec_codes[] = {
    {1000000, 1000}, {615000, 615}, {500000, 500}, {250000, 250}, {125000, 125},
    {50000, 50},     {20000, 20},   {10000, 10},   {0},
};

static const struct rate_code *find_code(const struct run *run, uint32_t bitrate)
{
    const struct rate_code *row = found_sydfec(run) ? sydfec_codes : rexroth_codes;
    while (row->bitrate != 0 && row->bitrate != bitrate) {
        row++;
    }
    return row->bitrate != 0 ? row : NULL;
}

static bool is_by_object(const struct run *run)
{
    return found_rexroth_valve(run) || found_sydfec(run);
}

static bool is_by_lss(const struct run *run)
{
    return !is_by_object(run);
}

static const char *rates_if_lacking(const struct run *run)
{
    uint32_t bitrate = run->order.value;
    struct frame frame;
    if (is_by_object(run) && find_code(run, bitrate) == NULL) {
        return found_sydfec(run) ? "10, 20, 50, 125, 250, 500, 615 and 1000"
                                 : "10, 20, 50, 100, 125, 250, 500 and 1000";
    }
    if (found_pve_ci(run) && bitrate != 125000 && bitrate != 250000 && bitrate != 500000) {
        return "125, 250 and 500";
    }
    if (is_by_lss(run) && !lss_configure_bit_timing(bitrate, &frame)) {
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
    if (address_is_by_uds(run) || (is_by_object(run) && lss_is_global(run))) {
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
                   found_sydfec(run) ? "" : ", or restarted");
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

static enum step_result note_reset(struct run *run)
{
    run->needs_restart = false;
    return STEP_CONTINUE;
}

/* It is seen again only where its new rate is the bus's own. */
static const struct step changing_over[] = {
    {"restarting the device", reset_without_answer, .end = note_reset},
    {"waiting for the device", preconditions_restore_bitrate, .list = target_awaiting,
     .when = joins_the_bus},
    {.name = NULL},
};

/* ---- Rexroth valves and the SYDFEC ---- */

static uint16_t rate_index(const struct run *run)
{
    return found_sydfec(run) ? SYDFEC_BITRATE_INDEX : REXROTH_BITRATE_INDEX;
}

static size_t rate_size(const struct run *run)
{
    return found_sydfec(run) ? 2 : 1;
}

static enum step_result read_rate(struct run *run)
{
    return target_read(run, rate_index(run), 0);
}

static enum step_result write_rate(struct run *run)
{
    uint32_t programmed = target_number(run, rate_size(run));
    const struct rate_code *present = find_code(run, run->context->bitrate);
    uint16_t wanted = find_code(run, run->order.value)->code;
    if (programmed == wanted && run->order.value == run->context->bitrate) {
        return run_end(run, PROCEDURE_UNCHANGED, "%s has that bit rate already", run->label);
    }
    bool follows_program = present != NULL && present->code == programmed;
    if (found_rexroth_valve(run) && !follows_program && run->order.value != run->context->bitrate) {
        run_advise(run, "It had stored another rate than it runs at. Unless it has not been "
                        "restarted since, its DIL switches B7 and B6 set the rate: put both at 0.");
    }
    return programmed == wanted ? STEP_SKIP
                                : target_write(run, rate_index(run), 0, rate_size(run), wanted);
}

/* On a bus that is in use it must stay as it is: at another rate it would destroy all frames. */
static enum step_result leave_pending(struct run *run)
{
    if (run->order.value == run->context->bitrate) {
        return run_end(run, PROCEDURE_DONE,
                       "%s stays at %u bit/s; the other rate that it had stored is withdrawn",
                       run->label, run->order.value);
    }
    if (found_sydfec(run) || !joins_the_bus(run)) {
        return report(run, PROCEDURE_PENDING);
    }
    run->is_committed = true;
    return STEP_CONTINUE;
}

static const struct step by_object[] = {
    {"reading the bit rate", read_rate, .end = target_check},
    {"writing the bit rate", write_rate, .end = target_check},
    {"changing over", leave_pending, .list = changing_over},
    {.name = NULL},
};

/* ---- LSS ---- */

/* The device must be restarted to leave its stop, and then disturbs a bus at the old rate. */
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
    {"waiting for the EEPROM", .begin = canopen_pause_for_eeprom},
    {"leaving the configuration state", .list = lss_leaving},
    {"restarting", .list = target_restarting, .when = lss_is_global},
    {"changing over", .list = changing_over, .when = lss_is_selective},
    {.name = NULL},
};

const struct step canopen_changing_bitrate[] = {
    {"taking the device", .list = canopen_taking_target},
    {"checking the bit rate", .begin = check_rate},
    {"writing the bit rate", .list = by_object, .when = is_by_object},
    {"setting the bit rate", .list = by_lss, .when = is_by_lss},
    {"reporting", .begin = report_done},
    {.name = NULL},
};
