/* Follows one auxiliary valve: its flow messages, its resets and other stations in its way. */
#include "device/j1939/aux_valve.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "can/j1939/claim.h"
#include "device/catalog.h"
#include "device/driver_helpers.h"
#include "device/j1939/flow.h"

#include <math.h>

/* Such a valve has no reset command: it clears a fault by itself after two neutral commands. */
#define RESET_TIMEOUT_US (150 * US_PER_MS)

/* A watchdog fault's end may show only in the next DM1, a second later. */
#define WATCHDOG_TIMEOUT_US (4 * US_PER_S)

static bool is_owned(const struct aux_valve *aux)
{
    return aux->spec->control != SOURCE_NONE;
}

static void on_valve_change(void *context)
{
    struct aux_valve *aux = context;
    stream_changed(&aux->commands);
    aux->needs_update = valve_wants_reset(aux->valve) || valve_wants_log_cleared(aux->valve);
}

void aux_valve_search(struct aux_valve *aux)
{
    aux->phase = AUX_SEARCHING;
    aux->reset_ends_us = NEVER;
    aux->is_name_sure = false;
    aux->has_just_answered = false;
    aux->ask_again_us = NEVER;
    sender_check_interrupt(&aux->sender_check);
    diagnosis_end(&aux->diagnosis);
}

void aux_valve_init(struct aux_valve *aux, struct valve *valve, struct station *station,
                    const struct bus_spec *bus, const struct command_timing *timing)
{
    const struct valve_spec *spec = valve_spec_of(valve);
    const struct j1939_family *family = catalog_j1939_family(spec->type);
    int64_t period_us = ms_to_us(FLOW_PERIOD_MS);
    *aux = (struct aux_valve){
        .family = family,
        .spec = spec,
        .valve = valve,
        .station = station,
        .commands = {family, valve, PGN_VALVE_COMMAND + spec->valve_number, bus->address, *timing},
        .diagnosis = {family, valve, station, spec->address},
        .facts = {.ranges = {spec->type->values[0]->range},
                  .extra_modes = spec->type->extra_modes,
                  .feedback_period_us = period_us},
        .loss_timeout_us = driver_loss_timeout_us(bus, period_us),
        .lost_at_us = NEVER,
    };
    stream_stop(&aux->commands);
    aux_valve_search(aux);
    valve_listen(valve, on_valve_change, aux);
}

/* An owned valve gets the safe command even while it sends nothing: it may still receive. */
void aux_valve_connect(struct aux_valve *aux, int64_t now_us)
{
    valve_bus_is_back(aux->valve, now_us);
    if (is_owned(aux)) {
        stream_start(&aux->commands, now_us);
    }
}

void aux_valve_disconnect(struct aux_valve *aux, const char *why, int64_t now_us)
{
    stream_stop(&aux->commands);
    aux_valve_search(aux);
    aux->lost_at_us = NEVER;
    valve_lost(aux->valve, CLASS_BUS_FAULT, why, now_us);
}

/* ---- Its manufacturer ---- */

static bool is_of_another_make(const struct aux_valve *aux)
{
    uint32_t expected = aux->family->manufacturer;
    return aux->is_name_sure && expected != 0 && aux->facts.identity.vendor != expected;
}

static void declare_unfit(struct aux_valve *aux, int64_t now_us)
{
    char why[ERROR_TEXT_SIZE];
    text_format(why, sizeof why,
                "It is no %s: its NAME has manufacturer %u, not %u; use the type %s",
                aux->spec->type->name, aux->facts.identity.vendor, aux->family->manufacturer,
                catalog_standard_type(PROTOCOL_J1939)->name);
    aux->phase = AUX_UNFIT;
    valve_unfit(aux->valve, CLASS_WRONG_DEVICE, why, now_us);
}

/* ---- Its flow ---- */

static void begin_starting(struct aux_valve *aux, int64_t now_us)
{
    aux->phase = AUX_STARTING;
    valve_starting(aux->valve, now_us);
    valve_describe(aux->valve, &aux->facts, now_us);
    aux_claim_ask(aux, now_us);
    diagnosis_begin(&aux->diagnosis, now_us);
}

/* Records why the feedback may stop. The valve is then lost just before the rules miss it. */
__attribute__((format(printf, 2, 3))) static void record_problem(struct aux_valve *aux,
                                                                 const char *format, ...)
{
    bool is_first = aux->problem[0] == '\0';
    va_list arguments;
    va_start(arguments, format);
    text_vformat(aux->problem, sizeof aux->problem, format, arguments);
    va_end(arguments);
    if (aux->phase != AUX_SEARCHING) {
        int64_t life_us = valve_feedback_life_us(aux->facts.feedback_period_us);
        aux->lost_at_us = earlier(aux->lost_at_us, aux->flow_at_us + life_us - US_PER_MS);
    } else if (is_first) {
        log_warning("%s: %s", valve_label(aux->valve), aux->problem);
    }
}

/* One bad message among good ones does not explain a later loss. */
static bool misses_flow(const struct aux_valve *aux, int64_t now_us)
{
    return aux->phase == AUX_SEARCHING ||
           now_us - aux->flow_at_us > aux->facts.feedback_period_us * 3 / 2;
}

static void count_senders(struct aux_valve *aux, const struct message *flow, int64_t now_us)
{
    sender_check_take(&aux->sender_check, flow, now_us);
    if (aux->sender_check.wants_claim) {
        aux->sender_check.wants_claim = false;
        aux_claim_ask(aux, now_us);
    }
    if (aux->sender_check.senders == SENDERS_SEVERAL) {
        valve_contested(aux->valve,
                        "Two devices have its address: its flow messages come doubled; give each "
                        "its own",
                        now_us);
    }
}

/* Under the safe command, a valve that floats or whose flow has stopped falling does not obey. */
static bool ignores_safe_command(struct aux_valve *aux, const struct feedback *feedback)
{
    double flow = fabs(feedback->actual[0]);
    bool is_falling = flow < aux->least_flow;
    aux->least_flow = aux->commands.is_active ? INFINITY : fmin(aux->least_flow, flow);
    bool flows = feedback->mode == MODE_RUN && flow >= NEUTRAL_PERCENT && !is_falling;
    return is_owned(aux) && (flows || feedback->mode == MODE_FLOAT);
}

/* Without an estimate of the flow, only the state "blocked" shows that nothing flows. */
static bool is_open(const struct feedback *feedback)
{
    double flow = fabs(feedback->actual[0]);
    if (feedback->mode == MODE_RUN) {
        return flow != 0;
    }
    return !mode_is_stop(feedback->mode) || flow >= NEUTRAL_PERCENT ||
           (feedback->faulted && isnan(flow));
}

/* The valve has no enable bit, so feedback that follows a moving command counts as enabled. */
static bool take_flow(struct aux_valve *aux, const struct message *message, int64_t now_us)
{
    struct feedback feedback;
    if (!flow_decode_estimate(aux->family, message, &feedback)) {
        if (misses_flow(aux, now_us)) {
            record_problem(aux, "Its flow messages are too short or out of range; check its type");
        }
        return false;
    }
    aux_claim_note_flow(aux, now_us);
    aux->problem[0] = '\0';
    aux->flow_at_us = now_us;
    if (aux->phase == AUX_SEARCHING) {
        begin_starting(aux, now_us);
    }
    feedback.is_working = is_open(&feedback);
    feedback.enabled = aux->commands.is_active && feedback.mode != MODE_EMERGENCY_STOP;
    if (feedback.enabled && feedback.mode == MODE_OFF) {
        feedback.mode = MODE_RUN;
    }
    feedback.enabled |= ignores_safe_command(aux, &feedback);
    aux->lost_at_us = now_us + aux->loss_timeout_us;
    count_senders(aux, message, now_us);
    valve_feedback(aux->valve, &feedback, now_us);
    return true;
}

/* ---- Other stations ---- */

static void take_command(struct aux_valve *aux, const struct message *message, int64_t now_us)
{
    if (stream_is_echo(&aux->commands, message)) {
        return;
    }
    char why[ERROR_TEXT_SIZE];
    text_format(why, sizeof why,
                "Another controller commands it, from address %u (0x%02X); take that off the bus",
                message->source, message->source);
    valve_contested(aux->valve, why, now_us);
}

/* Commands go to a valve number, not to an address, so the other valve would obey them too. */
static void take_twin(struct aux_valve *aux, const struct message *message, int64_t now_us)
{
    char why[ERROR_TEXT_SIZE];
    text_format(why, sizeof why,
                "The valve at address 0x%02X is number %u too, and would follow its commands",
                message->source, aux->spec->valve_number);
    valve_contested(aux->valve, why, now_us);
}

static void take_other_number(struct aux_valve *aux, const struct message *flow, int64_t now_us)
{
    if (misses_flow(aux, now_us)) {
        record_problem(aux,
                       "Its address reports as valve number %u, and it is configured as number %u",
                       flow->pgn - PGN_VALVE_FLOW, aux->spec->valve_number);
    }
    /* One device can have several valves only if the number is independent of the address. */
    if (!aux->spec->type->has_valve_number && aux->phase != AUX_SEARCHING) {
        count_senders(aux, flow, now_us);
    }
}

static void take_claim_from_elsewhere(struct aux_valve *aux, const struct message *claim)
{
    if (!aux->is_name_sure || claim->size != NAME_BYTES || claim_name_in(claim) != aux->name) {
        return;
    }
    if (claim->source == J1939_NULL_ADDRESS) {
        record_problem(aux, "It has lost its address to another device; give each its own");
    } else {
        record_problem(aux, "It has moved to address 0x%02X", claim->source);
    }
}

static bool take_own(struct aux_valve *aux, const struct message *message, int64_t now_us)
{
    if (message->pgn == PGN_VALVE_FLOW + aux->spec->valve_number) {
        return take_flow(aux, message, now_us);
    }
    if (message->pgn - PGN_VALVE_FLOW < MAX_AUX_VALVES) {
        take_other_number(aux, message, now_us);
        return true;
    }
    if (message->pgn != PGN_ADDRESS_CLAIM) {
        return aux->phase == AUX_SEARCHING || diagnosis_receive(&aux->diagnosis, message, now_us);
    }
    if (message->size != NAME_BYTES) {
        return false;
    }
    aux_claim_take(aux, claim_name_in(message), now_us);
    return true;
}

bool aux_valve_receive(struct aux_valve *aux, const struct message *message, int64_t now_us)
{
    if (message->pgn == aux->commands.pgn) {
        take_command(aux, message, now_us);
    } else if (aux_claim_is_asked_for(aux, message)) {
        aux_claim_expect(aux, now_us);
    } else if (message->source == aux->spec->address) {
        bool is_valid = take_own(aux, message, now_us);
        aux_valve_advance(aux, now_us);
        return is_valid;
    } else if (message->pgn == PGN_VALVE_FLOW + aux->spec->valve_number) {
        take_twin(aux, message, now_us);
    } else if (message->pgn == PGN_ADDRESS_CLAIM) {
        take_claim_from_elsewhere(aux, message);
    }
    return true;
}

/* ---- Time ---- */

static void follow_reset(struct aux_valve *aux, int64_t now_us)
{
    if (!valve_wants_reset(aux->valve)) {
        aux->reset_ends_us = NEVER;
        return;
    }
    if (aux->reset_ends_us == NEVER) {
        bool is_asked = valve_is_latched(aux->valve);
        aux->reset_ends_us = now_us + (is_asked ? RESET_TIMEOUT_US : WATCHDOG_TIMEOUT_US);
        stream_send_twice(&aux->commands, false, now_us);
    }
    if (!valve_has_device_errors(aux->valve) || now_us >= aux->reset_ends_us) {
        aux->reset_ends_us = NEVER;
        valve_reset_done(aux->valve, now_us);
    }
}

static void lose(struct aux_valve *aux, int64_t now_us)
{
    char timeout[ERROR_TEXT_SIZE];
    text_format(timeout, sizeof timeout, "No flow message for %d ms; check its supply and cable",
                (int)(aux->loss_timeout_us / US_PER_MS));
    aux->lost_at_us = NEVER;
    aux_valve_search(aux);
    valve_lost(aux->valve, CLASS_DEVICE_LOST, aux->problem[0] != '\0' ? aux->problem : timeout,
               now_us);
}

void aux_valve_advance(struct aux_valve *aux, int64_t now_us)
{
    if (now_us >= aux->lost_at_us) {
        lose(aux, now_us);
    }
    if (now_us >= aux->ask_again_us) {
        aux_claim_ask(aux, now_us);
    }
    if (aux->phase != AUX_SEARCHING) {
        diagnosis_advance(&aux->diagnosis, now_us);
    }
    if (aux->phase == AUX_UNFIT && valve_wants_reset(aux->valve)) {
        aux_valve_search(aux);
    } else if (aux->phase != AUX_UNFIT && is_of_another_make(aux)) {
        declare_unfit(aux, now_us);
    }
    if (aux->phase == AUX_STARTING && diagnosis_knows_present(&aux->diagnosis) &&
        aux->sender_check.senders != SENDERS_UNKNOWN) {
        aux->phase = AUX_ONLINE;
        valve_online(aux->valve, now_us);
    }
    if (aux->phase == AUX_ONLINE) {
        follow_reset(aux, now_us);
    }
    aux->needs_update = false;
}

int64_t aux_valve_deadline(const struct aux_valve *aux)
{
    if (aux->needs_update) {
        return 0;
    }
    int64_t deadline_us = earlier(aux->lost_at_us, aux->reset_ends_us);
    deadline_us = earlier(deadline_us, aux->ask_again_us);
    return earlier(deadline_us, diagnosis_deadline(&aux->diagnosis));
}
