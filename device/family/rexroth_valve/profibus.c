/*
 * The life cycle of a Rexroth valve on PROFIBUS. In data exchange, each input telegram drives it.
 */
#include "device/family/rexroth_valve/profibus.h"

#include "base/clock.h"
#include "base/text.h"
#include "device/driver_helpers.h"
#include "device/family/rexroth_valve/profibus_telegram.h"
#include "device/family/rexroth_valve/rexroth.h"
#include "device/family/rexroth_valve/settings.h"

#include <math.h>
#include <string.h>

/* The first inputs after a change are from before the valve took it. */
#define FEEDBACKS_TO_BE_SURE 2

/* Telegrams can follow each other faster than its processor looks at them. */
#define LEVEL_US (20 * US_PER_MS)

#define READY_TIMEOUT_US (300 * US_PER_MS)

static void begin_set_up(struct slave *slave, int64_t now_us)
{
    slave->phase = SLAVE_SETTING_UP;
    slave->has_feedback = false;
    slave->reset = (struct slave_reset){0};
    slave_setup_begin(slave);
    valve_starting(slave->valve, now_us);
}

void slave_reconfigure(struct slave *slave, int64_t now_us)
{
    slave->set_up_again_us = now_us + RECONFIGURING_US;
    if (slave->phase != SLAVE_RECONFIGURING) {
        slave->phase = SLAVE_RECONFIGURING;
        valve_starting(slave->valve, now_us);
    }
}

static void end_garbling(struct slave *slave, int64_t now_us)
{
    if (slave->is_garbled) {
        slave->is_garbled = false;
        valve_bus_is_back(slave->valve, now_us);
    }
}

static void slave_lose(void *state, enum error_class class, const char *why, int64_t now_us)
{
    struct slave *slave = state;
    end_garbling(slave, now_us);
    *slave = (struct slave){slave->valve, slave->spec, slave->bus, .station = slave->station};
    valve_lost(slave->valve, class, why, now_us);
}

/* ---- A reset is a rising edge of a control bit, under the safe command ---- */

static bool is_reset_phase_over(const struct slave *slave, int64_t now_us)
{
    const struct slave_reset *reset = &slave->reset;
    int64_t age_us = now_us - reset->since_us;
    switch (reset->phase) {
    case RESET_IDLE:
        return valve_wants_reset(slave->valve);
    case RESET_WAITING:
        return !slave->is_faulted || age_us >= READY_TIMEOUT_US;
    case RESET_CHECKING:
        return slave_errors_are_current(slave);
    default:
        return reset->feedbacks >= FEEDBACKS_TO_BE_SURE && age_us >= LEVEL_US;
    }
}

/* Called after each feedback while the valve is online. */
static void slave_reset_advance(struct slave *slave, int64_t now_us)
{
    struct slave_reset *reset = &slave->reset;
    if (reset->feedbacks < FEEDBACKS_TO_BE_SURE) {
        reset->feedbacks++;
    }
    if (!is_reset_phase_over(slave, now_us)) {
        return;
    }
    if (reset->phase == RESET_CHECKING) {
        *reset = (struct slave_reset){0};
        valve_reset_done(slave->valve, now_us);
        return;
    }
    *reset = (struct slave_reset){reset->phase + 1, 0, now_us};
    slave->errors.is_wanted |= reset->phase == RESET_CHECKING;
}

/* ---- In data exchange ---- */

static void end_set_up(struct slave *slave, int64_t now_us)
{
    valve_describe(slave->valve, &slave->setup.facts, now_us);
    slave->phase = SLAVE_PRESETTING;
    /* The presets may correct any other problem of the device. */
    if (slave->setup.unfit_class != CLASS_WRONG_DEVICE) {
        valve_begin_presets(slave->valve);
    }
}

static void end_presetting(struct slave *slave, int64_t now_us)
{
    enum presets_state presets = valve_presets_state(slave->valve);
    if (presets == PRESETS_CHANGED_SET_UP && ++slave->preset_rounds < MAX_PRESET_ROUNDS) {
        begin_set_up(slave, now_us);
        return;
    }
    slave->preset_rounds = 0;
    if (presets == PRESETS_CHANGED_SET_UP) {
        slave_reject(
            slave, CLASS_NOT_ENABLED,
            "Its configured parameters do not stay; leave out those that the gateway sets");
    } else if (presets == PRESETS_FAILED) {
        slave_reject(slave, CLASS_NOT_ENABLED, "%s", valve_presets_failure(slave->valve));
    }
    if (slave->setup.unfit_class != CLASS_NONE) {
        slave->phase = SLAVE_REJECTED;
        valve_unfit(slave->valve, slave->setup.unfit_class, slave->setup.why, now_us);
        return;
    }
    slave->phase = SLAVE_READING_ERRORS;
    slave->errors.is_wanted = true;
}

/* The reset bit cannot correct a set-up, so a reset repeats the set-up first. */
static bool must_set_up_again(const struct slave *slave)
{
    bool is_set_up_wrongly =
        slave->phase == SLAVE_REJECTED || (slave->phase == SLAVE_ONLINE && slave->is_local);
    return is_set_up_wrongly && valve_wants_reset(slave->valve) && !slave->has_set_up_for_reset;
}

/* No transfer is under way. */
static void advance_phase(struct slave *slave, int64_t now_us)
{
    bool is_between_jobs = !valve_is_in_job(slave->valve);
    slave->has_set_up_for_reset &= valve_wants_reset(slave->valve);
    if (is_between_jobs && must_set_up_again(slave)) {
        slave->has_set_up_for_reset = true;
        begin_set_up(slave, now_us);
    }
    if (is_between_jobs && slave->phase == SLAVE_RECONFIGURING &&
        now_us >= slave->set_up_again_us) {
        begin_set_up(slave, now_us);
    }
    if (slave->phase == SLAVE_SETTING_UP && !slave_setup_next(slave, now_us)) {
        end_set_up(slave, now_us);
    }
    if (is_between_jobs && slave->phase == SLAVE_PRESETTING &&
        valve_presets_state(slave->valve) != PRESETS_UNDER_WAY) {
        end_presetting(slave, now_us);
    }
    if (slave->phase == SLAVE_READING_ERRORS && slave->has_feedback &&
        slave_errors_are_current(slave) && !reply_check_is_unsure(&slave->station->reply_check)) {
        slave->phase = SLAVE_ONLINE;
        valve_online(slave->valve, now_us);
    }
}

static void work(struct slave *slave, int64_t now_us)
{
    if (slave->use == TRANSFER_UNUSED) {
        advance_phase(slave, now_us);
    }
    if (slave->use == TRANSFER_UNUSED && slave->phase >= SLAVE_READING_ERRORS &&
        slave->has_feedback) {
        slave_errors_next(slave, now_us);
    }
    if (slave->use == TRANSFER_UNUSED && slave->phase != SLAVE_SETTING_UP &&
        slave->phase != SLAVE_READING_ERRORS) {
        slave_access_next(slave, now_us);
    }
    slave->station->wants_more = slave->channel.transfer != NULL;
}

static void take_transfer(struct slave *slave, int64_t now_us)
{
    enum slave_use use = slave_end_transfer(slave);
    if (use == TRANSFER_FOR_SET_UP) {
        slave_setup_take(slave);
    } else if (use == TRANSFER_FOR_ERRORS) {
        slave_errors_take(slave, now_us);
    } else {
        slave_access_take(slave);
    }
}

static void give_outputs(void *context, uint8_t *outputs, int64_t now_us)
{
    struct slave *slave = context;
    struct command command = valve_demand(slave->valve);
    if (slave->phase != SLAVE_ONLINE || slave->reset.phase != RESET_IDLE) {
        command = (struct command){.mode = MODE_OFF};
    }
    /* It has no emergency stop of its own. */
    valve_take_emergency_stop(slave->valve);
    process_encode(slave->spec, &command, slave->reset.phase == RESET_BIT_HIGH, outputs);
    if (process_has_channel(dp_spec_of(slave->spec)->telegram)) {
        parameter_channel_give(&slave->channel, outputs, now_us);
    }
    slave->is_enabled = !mode_is_stop(command.mode);
    if (slave->spec->control != SOURCE_NONE) {
        valve_sent(slave->valve, &command, now_us);
    }
}

static void take_feedback(struct slave *slave, const uint8_t *inputs, int64_t now_us)
{
    struct feedback feedback = process_decode(slave->spec, inputs);
    slave->errors.is_wanted |= feedback.faulted != slave->is_faulted;
    slave->has_feedback = true;
    slave->is_faulted = feedback.faulted;
    slave->is_local = feedback.local_control && slave->spec->control != SOURCE_NONE;
    valve_feedback(slave->valve, &feedback, now_us);
}

/* Its status word shows whether it has stopped. The scale of its values may be unknown. */
static void take_status_of_rejected(struct slave *slave, const uint8_t *inputs, int64_t now_us)
{
    struct feedback feedback = process_decode(slave->spec, inputs);
    for (size_t i = 0; i < MAX_VALUES; i++) {
        feedback.actual[i] = NAN;
    }
    valve_feedback(slave->valve, &feedback, now_us);
}

static void take_inputs(void *context, const uint8_t *inputs, int64_t now_us)
{
    struct slave *slave = context;
    /* Its values have no meaning until its type is known. */
    if (slave->phase >= SLAVE_READING_ERRORS) {
        take_feedback(slave, inputs, now_us);
    } else if (slave->phase == SLAVE_REJECTED && slave->setup.unfit_class != CLASS_WRONG_DEVICE) {
        take_status_of_rejected(slave, inputs, now_us);
    }
    if (process_has_channel(dp_spec_of(slave->spec)->telegram) &&
        parameter_channel_take(&slave->channel, inputs, now_us)) {
        /* A slave that has missed the Operate broadcast ignores its outputs, and so the channel. */
        slave->station->wants_operate |= slave->transfer.outcome == TRANSFER_NO_ANSWER;
        take_transfer(slave, now_us);
    }
    if (slave->phase == SLAVE_ONLINE && !must_set_up_again(slave)) {
        slave_reset_advance(slave, now_us);
    }
    work(slave, now_us);
}

/* ---- Events of its station ---- */

static void explain_failure(const struct slave *slave, enum dp_station_event event, char *why,
                            size_t size)
{
    const struct dp_station *station = slave->station;
    struct survey_entry own;
    survey_entry_take_configuration(&own, station->configuration.data, station->configuration.size);
    unsigned telegram = process_telegram_of_size(own.data_size);
    if (event != STATION_WRONG_CONFIGURATION || telegram == 0 ||
        telegram == dp_spec_of(slave->spec)->telegram) {
        text_copy(why, size, station->why);
        return;
    }
    text_format(why, size, "%s; it has telegram %u, not %u: check its type, and DIL switch B7",
                station->why, telegram, dp_spec_of(slave->spec)->telegram);
}

/* The start-up is tried every second, and the same failure is recorded once. */
static void take_failure(struct slave *slave, enum dp_station_event event, int64_t now_us)
{
    char why[ERROR_TEXT_SIZE];
    explain_failure(slave, event, why, sizeof why);
    if (slave->phase != SLAVE_UNCONNECTABLE || strcmp(why, slave->setup.why) != 0 ||
        valve_wants_reset(slave->valve)) {
        slave->phase = SLAVE_UNCONNECTABLE;
        text_copy(slave->setup.why, sizeof slave->setup.why, why);
        valve_unfit(slave->valve, event == STATION_REFUSES ? CLASS_NOT_ENABLED : CLASS_WRONG_DEVICE,
                    why, now_us);
    }
}

/* If two slaves answer alike, the start-up may succeed again and again. The error stays active. */
static void take_garbling(struct slave *slave, int64_t now_us)
{
    if (slave->is_garbled && slave->phase == SLAVE_ABSENT) {
        return;
    }
    slave->station->is_urgent = slave->is_enabled;
    slave->is_garbled = false;
    slave_lose(slave, CLASS_BUS_FAULT, slave->station->why, now_us);
    slave->is_garbled = true;
}

static void on_station_event(void *context, enum dp_station_event event, int64_t now_us)
{
    struct slave *slave = context;
    switch (event) {
    case STATION_FOUND:
        slave->phase = SLAVE_CONNECTING;
        valve_starting(slave->valve, now_us);
        break;
    case STATION_EXCHANGES:
        slave_errors_take_diagnosis(slave);
        begin_set_up(slave, now_us);
        break;
    case STATION_DIAGNOSED:
        slave_errors_take_diagnosis(slave);
        work(slave, now_us);
        break;
    case STATION_TRANSFERRED:
        take_transfer(slave, now_us);
        work(slave, now_us);
        break;
    case STATION_LOST:
        /* The valve may still receive, and should not have to wait for its watchdog. */
        slave->station->is_urgent = slave->is_enabled;
        slave_lose(slave, CLASS_DEVICE_LOST, slave->station->why, now_us);
        break;
    case STATION_GARBLED:
        take_garbling(slave, now_us);
        break;
    case STATION_DOUBLED:
        valve_contested(slave->valve,
                        "Two devices have its address: its replies come doubled; give each its own",
                        now_us);
        break;
    case STATION_RESTARTED:
        slave_lose(slave, CLASS_DEVICE_LOST, "It has restarted; check its supply", now_us);
        valve_restarted(slave->valve, now_us);
        break;
    default:
        take_failure(slave, event, now_us);
        break;
    }
}

static void on_valve_change(void *context)
{
    struct slave *slave = context;
    if (slave->is_enabled && mode_is_stop(valve_demand(slave->valve).mode)) {
        slave->station->is_urgent = true;
    }
}

static void slave_advance(void *state, int64_t now_us)
{
    struct slave *slave = state;
    bool is_settled = slave->phase == SLAVE_ONLINE || slave->phase == SLAVE_REJECTED ||
                      slave->phase == SLAVE_UNCONNECTABLE;
    if (is_settled || reply_check_is_silent(&slave->station->reply_check)) {
        end_garbling(slave, now_us);
    }
    if (slave->phase == SLAVE_UNCONNECTABLE) {
        slave_access_next(slave, now_us);
    } else if (slave->phase >= SLAVE_SETTING_UP && valve_has_jobs(slave->valve)) {
        work(slave, now_us);
    }
    /* It keeps no log, and shows only the errors that are present. */
    if (valve_wants_log_cleared(slave->valve)) {
        bool has_errors = valve_has_device_errors(slave->valve);
        valve_log_clearing_done(slave->valve, has_errors ? LOG_HAS_ACTIVE_ERRORS : LOG_CLEARED,
                                now_us);
    }
}

static struct dp_bytes bytes_of(const struct dp_data *data)
{
    struct dp_bytes bytes = {.size = data->size};
    memcpy(bytes.data, data->bytes, data->size);
    return bytes;
}

static size_t data_size(const struct valve_spec *spec)
{
    return process_size(dp_spec_of(spec)->telegram);
}

static void slave_init(void *state, struct dp_master *master, struct valve *valve,
                       const struct bus_spec *bus)
{
    struct slave *slave = state;
    const struct valve_spec *spec = valve_spec_of(valve);
    struct dp_station_setup setup = {
        .address = spec->address,
        .ident = REXROTH_DP_IDENT,
        .data_size = data_size(spec),
        .configuration = bytes_of(&dp_spec_of(spec)->configuration),
        .user_parameters = bytes_of(&dp_spec_of(spec)->user_parameters),
    };
    struct dp_station_client client = {slave, give_outputs, take_inputs, on_station_event};
    *slave = (struct slave){valve, spec, bus, .station = dp_master_add(master, &setup, &client)};
    valve_listen(valve, on_valve_change, slave);
}

const struct profibus_family rexroth_profibus = {
    .state_size = sizeof(struct slave),
    .data_size = data_size,
    .init = slave_init,
    .lose = slave_lose,
    .advance = slave_advance,
};
