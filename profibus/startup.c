/* The DP start-up: takes a slave into data exchange, or reports why that fails. */
#include "profibus/station.h"

#include "base/clock.h"
#include "base/text.h"

#include <string.h>

#define SEARCH_PAUSE_US (100 * US_PER_MS)
#define FAILURE_PAUSE_US US_PER_S
#define READY_PAUSE_US (10 * US_PER_MS)
#define READY_TIMEOUT_US (5 * US_PER_S)

/* A slave may not have processed the parameters yet, and then shows its old diagnosis. */
#define OLD_DIAGNOSIS_US (100 * US_PER_MS)

static const struct dp_bytes *configuration_to_check(const struct dp_station *station)
{
    const struct dp_bytes *given = &station->setup.configuration;
    return given->size > 0 ? given : &station->configuration;
}

static const struct dp_bytes *user_parameters(const struct dp_station *station)
{
    static const struct dp_bytes with_dpv1 = {DPV1_STATUS_BYTES, {DPV1_ENABLE}};
    const struct dp_bytes *given = &station->setup.user_parameters;
    return given->size > 0 || station->is_without_dpv1 ? given : &with_dpv1;
}

void startup_ask(struct dp_station *station, struct telegram *request)
{
    uint16_t ident = station->setup.ident;
    switch (station->step) {
    case DP_STEP_UNLOCK:
        dp_ask_to_unlock(request, ident);
        break;
    case DP_STEP_GET_CFG:
        dp_ask(request, SAP_GET_CFG, NULL);
        break;
    case DP_STEP_SET_PRM:
        dp_ask_to_lock(request, ident, station->watchdog_ms, user_parameters(station));
        break;
    case DP_STEP_CHK_CFG:
        dp_ask(request, SAP_CHK_CFG, configuration_to_check(station));
        break;
    default:
        dp_ask(request, SAP_DIAGNOSIS, NULL);
        break;
    }
}

__attribute__((format(printf, 4, 5))) static void fail(struct dp_station *station,
                                                       enum dp_station_event event, int64_t now_us,
                                                       const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_vformat(station->why, sizeof station->why, format, arguments);
    va_end(arguments);
    station->step = DP_STEP_PROBE;
    station->is_without_dpv1 = false;
    station->next_us = now_us + FAILURE_PAUSE_US;
    dp_station_notify(station, event, now_us);
}

/* False if the start-up has failed. */
static bool check_identity(struct dp_station *station, int64_t now_us)
{
    const struct diagnosis *diagnosis = &station->diagnosis;
    if (diagnosis->ident != station->setup.ident) {
        fail(station, STATION_WRONG_DEVICE, now_us,
             "Its ident number is 0x%04X, and 0x%04X was expected; check its type and address",
             diagnosis->ident, station->setup.ident);
        return false;
    }
    if (diagnosis->master != DP_NO_MASTER && diagnosis->master != station->master_address) {
        fail(station, STATION_REFUSES, now_us,
             "It is locked by master %u; remove that master, and if the lock outlasts its "
             "watchdog, switch the valve off and on",
             diagnosis->master);
        /* The slave may follow that master's last outputs; any request may feed its watchdog. */
        station->next_us = later(station->next_us, now_us + 2 * ms_to_us(station->watchdog_ms));
        return false;
    }
    return true;
}

static void take_probe(struct dp_station *station, const struct telegram *reply, int64_t now_us)
{
    if (!dp_read_diagnosis(reply, &station->diagnosis)) {
        station->next_us = now_us + SEARCH_PAUSE_US;
        return;
    }
    if (!station->is_present) {
        station->is_present = true;
        dp_station_notify(station, STATION_FOUND, now_us);
    }
    station->configuration.size = 0;
    if (check_identity(station, now_us)) {
        /* A slave that is still locked by our address follows the outputs of an earlier run. */
        bool is_ours = station->diagnosis.master == station->master_address &&
                       (station->diagnosis.status & DIAGNOSIS_WANTS_PRM) == 0;
        station->step = is_ours && !station->is_unlocked ? DP_STEP_UNLOCK : DP_STEP_GET_CFG;
    }
    station->is_unlocked = false;
}

static void take_configuration(struct dp_station *station, const struct telegram *reply,
                               int64_t now_us)
{
    struct dp_bytes *own = &station->configuration;
    own->size = reply->size <= DP_MAX_DATA ? reply->size : 0;
    memcpy(own->data, reply->data, own->size);

    const struct dp_bytes *used = configuration_to_check(station);
    size_t outputs;
    size_t inputs;
    size_t wanted = station->setup.data_size;
    if (used->size == 0 || !dp_measure_configuration(used->data, used->size, &outputs, &inputs)) {
        fail(station, STATION_REFUSES, now_us,
             "It does not tell its configuration; give cfg_data, or gsd and module");
    } else if (outputs != wanted || inputs != wanted) {
        fail(station, STATION_WRONG_CONFIGURATION, now_us,
             "Its configuration %s has %zu bytes out and %zu in, and %zu were expected",
             dp_hex_of(used->data, used->size).text, outputs, inputs, wanted);
    } else {
        station->step = DP_STEP_SET_PRM;
    }
}

static void take_parameter_fault(struct dp_station *station, int64_t now_us)
{
    const struct dp_bytes *sent = user_parameters(station);
    if (station->setup.user_parameters.size == 0 && !station->is_without_dpv1) {
        station->is_without_dpv1 = true;
        station->step = DP_STEP_SET_PRM;
        return;
    }
    fail(station, STATION_REFUSES, now_us,
         "It refuses its parameters (user data: %s); give user_prm_data, or gsd and module",
         dp_hex_of(sent->data, sent->size).text);
}

static void take_configuration_fault(struct dp_station *station, int64_t now_us)
{
    const struct dp_bytes *sent = configuration_to_check(station);
    const struct dp_bytes *own = &station->configuration;
    fail(station, STATION_WRONG_CONFIGURATION, now_us, "It refuses configuration %s; its own is %s",
         dp_hex_of(sent->data, sent->size).text, dp_hex_of(own->data, own->size).text);
}

static void begin_exchange(struct dp_station *station, int64_t now_us)
{
    const struct dp_bytes *sent = user_parameters(station);
    station->has_dpv1 = sent->size >= DPV1_STATUS_BYTES && (sent->data[0] & DPV1_ENABLE) != 0;
    station->step = DP_STEP_EXCHANGE;
    station->wants_operate = true;
    station->exchanged_us = now_us;
    station->diagnosed_us = now_us;
    dp_station_notify(station, STATION_EXCHANGES, now_us);
}

static void take_readiness(struct dp_station *station, int64_t now_us)
{
    unsigned status = station->diagnosis.status;
    unsigned faults = DIAGNOSIS_PRM_FAULT | DIAGNOSIS_NOT_SUPPORTED | DIAGNOSIS_CFG_FAULT;
    bool is_settled = now_us >= station->configured_us + OLD_DIAGNOSIS_US;
    bool is_ready =
        (status & (faults | DIAGNOSIS_NOT_READY | DIAGNOSIS_WANTS_PRM | DIAGNOSIS_STATIC)) == 0;
    if (is_ready && (status & DIAGNOSIS_WATCHDOG_ON) == 0) {
        fail(station, STATION_REFUSES, now_us, "It does not switch its watchdog on");
    } else if (is_ready) {
        begin_exchange(station, now_us);
    } else if (is_settled && (status & (DIAGNOSIS_PRM_FAULT | DIAGNOSIS_NOT_SUPPORTED)) != 0) {
        take_parameter_fault(station, now_us);
    } else if (is_settled && (status & DIAGNOSIS_CFG_FAULT) != 0) {
        take_configuration_fault(station, now_us);
    } else if (now_us >= station->configured_us + READY_TIMEOUT_US) {
        fail(station, STATION_REFUSES, now_us,
             "It does not become ready (diagnosis 0x%04X); check its supply", status);
    } else if (is_settled && (status & DIAGNOSIS_WANTS_PRM) != 0 && !station->is_asked_again) {
        station->is_asked_again = true;
        station->step = DP_STEP_SET_PRM;
    } else {
        station->next_us = now_us + READY_PAUSE_US;
    }
}

/*
 * The search would feed the watchdog of a slave that hears us but is not heard. So every second
 * request of a search unlocks the slave, which drops its outputs.
 */
static void take_silence(struct dp_station *station, int64_t now_us)
{
    if (station->step == DP_STEP_PROBE) {
        station->step = DP_STEP_UNLOCK;
    } else if (station->step == DP_STEP_UNLOCK) {
        station->step = DP_STEP_PROBE;
        station->next_us = now_us + SEARCH_PAUSE_US;
    }
}

void startup_take(struct dp_station *station, const struct telegram *reply, int64_t now_us)
{
    if (reply == NULL) {
        take_silence(station, now_us);
        return;
    }
    switch (station->step) {
    case DP_STEP_PROBE:
        take_probe(station, reply, now_us);
        break;
    case DP_STEP_UNLOCK:
        station->is_unlocked = true;
        station->step = DP_STEP_PROBE;
        break;
    case DP_STEP_GET_CFG:
        station->is_asked_again = false;
        take_configuration(station, reply, now_us);
        break;
    case DP_STEP_SET_PRM:
        station->step = DP_STEP_CHK_CFG;
        break;
    case DP_STEP_CHK_CFG:
        station->step = DP_STEP_AWAIT_READY;
        station->configured_us = now_us;
        break;
    default:
        if (dp_read_diagnosis(reply, &station->diagnosis) && check_identity(station, now_us)) {
            take_readiness(station, now_us);
        }
        break;
    }
}
