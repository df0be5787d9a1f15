/* The requests to one slave in data exchange, and how it is lost. */
#include "profibus/station.h"

#include "base/clock.h"
#include "base/text.h"

/* A slave needs a pause between two telegrams (Min_Slave_Intervall), and time to answer a poll. */
#define PAUSE_US (2 * US_PER_MS)

/* The reply that announces a new diagnosis can be lost. */
#define DIAGNOSIS_PERIOD_US US_PER_S

void dp_station_notify(struct dp_station *station, enum dp_station_event event, int64_t now_us)
{
    station->client.notice(station->client.context, event, now_us);
}

void dp_station_reset(struct dp_station *station, int64_t now_us)
{
    /* After Set_Prm any request may feed the slave's watchdog, so the slave is unlocked first. */
    station->step = station->step > DP_STEP_SET_PRM ? DP_STEP_UNLOCK : DP_STEP_PROBE;
    station->count = (struct fdl_count){0};
    station->acyclic = (struct acyclic){0};
    station->is_present = false;
    station->is_without_dpv1 = false;
    station->is_urgent = false;
    station->wants_more = false;
    station->wants_diagnosis = false;
    station->has_given_no_inputs = false;
    station->next_us = now_us;
}

void dp_station_transfer(struct dp_station *station, struct transfer *transfer, int64_t timeout_us,
                         int64_t now_us)
{
    acyclic_begin(&station->acyclic, transfer, timeout_us, now_us);
}

static void begin_request(struct dp_station *station, enum dp_station_service service,
                          struct telegram *request)
{
    station->service = service;
    *request = (struct telegram){.destination = station->setup.address,
                                 .function = fdl_count_function(&station->count)};
}

void dp_station_ask_data(struct dp_station *station, struct telegram *request, int64_t now_us)
{
    begin_request(station, SERVICE_DATA, request);
    request->size = station->setup.data_size;
    station->client.give_outputs(station->client.context, request->data, now_us);
    station->is_urgent = false;
}

int64_t dp_station_extra_request_us(const struct dp_station *station)
{
    if (station->step != DP_STEP_EXCHANGE) {
        return station->next_us;
    }
    bool has_extra_request =
        station->wants_diagnosis || station->acyclic.transfer != NULL || station->wants_more;
    /* A silent station gets no extra request: it already costs a slot time in each cycle. */
    return has_extra_request && !station->has_failed ? station->next_us : NEVER;
}

void dp_station_ask_extra_request(struct dp_station *station, struct telegram *request,
                                  int64_t now_us)
{
    bool has_transfer = station->acyclic.transfer != NULL;
    if (station->step != DP_STEP_EXCHANGE) {
        begin_request(station, SERVICE_START_UP, request);
        startup_ask(station, request);
    } else if (station->wants_diagnosis && !(has_transfer && station->was_diagnosed)) {
        begin_request(station, SERVICE_DIAGNOSIS, request);
        dp_ask(request, SAP_DIAGNOSIS, NULL);
    } else if (has_transfer) {
        begin_request(station, SERVICE_ACYCLIC, request);
        acyclic_ask(&station->acyclic, request);
    } else {
        dp_station_ask_data(station, request, now_us);
    }
    station->was_diagnosed = station->service == SERVICE_DIAGNOSIS;
}

int64_t dp_station_deadline(const struct dp_station *station)
{
    if (!station->is_present) {
        return NEVER;
    }
    if (station->step == DP_STEP_EXCHANGE) {
        return station->exchanged_us + station->silence_limit_us;
    }
    /* A start-up may have to wait for its turn, so only a missed reply counts. */
    return station->has_failed ? station->answered_us + station->silence_limit_us : NEVER;
}

static void tell_of_damage(struct dp_station *station, int64_t now_us)
{
    text_copy(station->why, sizeof station->why,
              "Its replies are damaged: two devices have its address, or the line is disturbed; "
              "check addresses, termination and shield");
    dp_station_notify(station, STATION_GARBLED, now_us);
}

static void explain_silence(struct dp_station *station, bool was_asked)
{
    static const char *const services[DP_STEP_EXCHANGE + 1] = {
        [DP_STEP_GET_CFG] = "Get_Cfg",
        [DP_STEP_SET_PRM] = "Set_Prm",
        [DP_STEP_CHK_CFG] = "Chk_Cfg",
    };
    int limit_ms = (int)(station->silence_limit_us / US_PER_MS);
    if (!was_asked) {
        text_format(station->why, sizeof station->why,
                    "It had no turn for %d ms: the gateway stood still, or was waiting for silent "
                    "devices",
                    limit_ms);
    } else if (services[station->step] != NULL) {
        text_format(station->why, sizeof station->why,
                    "Its start-up got as far as %s, which it did not answer for %d ms",
                    services[station->step], limit_ms);
    } else {
        text_format(station->why, sizeof station->why,
                    "No answer for %d ms; check its supply and cable", limit_ms);
    }
}

void dp_station_lose_for_silence(struct dp_station *station, bool is_awaited, int64_t now_us)
{
    explain_silence(station, is_awaited || station->has_failed);
    dp_station_reset(station, now_us);
    if (reply_check_is_damaged(&station->reply_check)) {
        tell_of_damage(station, now_us);
    } else {
        dp_station_notify(station, STATION_LOST, now_us);
    }
}

void dp_station_hear(struct dp_station *station, const struct telegram *reply, int64_t now_us)
{
    if (reply_check_note_reply(&station->reply_check, reply->kind == TELEGRAM_FULL)) {
        dp_station_notify(station, STATION_DOUBLED, now_us);
    }
}

/* DP has no boot-up message: an early exit means a restart. The margin is for the slave's clock. */
static void notice_departure(struct dp_station *station, const char *why, int64_t now_us)
{
    int64_t unfed_us = now_us - station->exchanged_us;
    bool has_restarted = why == NULL && unfed_us < ms_to_us(station->watchdog_ms) * 3 / 4;
    if (why != NULL) {
        text_copy(station->why, sizeof station->why, why);
    } else {
        text_format(station->why, sizeof station->why,
                    "It has left the data exchange, after %d ms without one; its watchdog of %u ms "
                    "ran out, or it restarted",
                    (int)(unfed_us / US_PER_MS), station->watchdog_ms);
    }
    dp_station_reset(station, now_us);
    dp_station_notify(station, has_restarted ? STATION_RESTARTED : STATION_LOST, now_us);
}

/* A single reply without inputs may be a late reply to another request. */
static void take_missing_inputs(struct dp_station *station, const struct telegram *reply,
                                int64_t now_us)
{
    if (!station->has_given_no_inputs) {
        station->has_given_no_inputs = true;
        return;
    }
    char why[STATION_WHY_SIZE];
    if (telegram_is_refusal(reply)) {
        text_format(why, sizeof why, "It refuses its outputs, with reply code %u",
                    reply->function & FUNCTION_CODE);
    } else {
        text_format(why, sizeof why, "It sends %zu bytes of inputs, not %zu; check its telegram",
                    reply->size, station->setup.data_size);
    }
    notice_departure(station, why, now_us);
}

static void take_data(struct dp_station *station, const struct telegram *reply, int64_t sent_us,
                      int64_t now_us)
{
    unsigned code = reply->function & FUNCTION_CODE;
    if (code == REPLY_NO_SERVICE) {
        notice_departure(station, NULL, now_us);
    } else if (!telegram_is_refusal(reply) && reply->size == station->setup.data_size) {
        station->exchanged_us = sent_us;
        station->has_given_no_inputs = false;
        station->wants_diagnosis |=
            code == REPLY_URGENT_DATA || now_us - station->diagnosed_us >= DIAGNOSIS_PERIOD_US;
        station->client.take_inputs(station->client.context, reply->data, now_us);
    } else {
        take_missing_inputs(station, reply, now_us);
    }
}

static void take_diagnosis(struct dp_station *station, const struct telegram *reply, int64_t now_us)
{
    if (!dp_read_diagnosis(reply, &station->diagnosis)) {
        return;
    }
    unsigned status = station->diagnosis.status;
    station->wants_diagnosis = false;
    station->diagnosed_us = now_us;
    if ((status & DIAGNOSIS_WANTS_PRM) != 0) {
        notice_departure(station, NULL, now_us);
    } else if ((status & DIAGNOSIS_STATIC) != 0) {
        notice_departure(station, "It has no valid actual values; check its supply", now_us);
    } else if ((status & DIAGNOSIS_WATCHDOG_ON) == 0) {
        notice_departure(station, "Its watchdog has been switched off", now_us);
    } else {
        dp_station_notify(station, STATION_DIAGNOSED, now_us);
    }
}

static void take_acyclic(struct dp_station *station, const struct telegram *reply, int64_t now_us)
{
    acyclic_take(&station->acyclic, reply, now_us);
    if (station->acyclic.transfer == NULL) {
        dp_station_notify(station, STATION_TRANSFERRED, now_us);
    }
}

void dp_station_take(struct dp_station *station, const struct telegram *reply, int64_t sent_us,
                     int64_t now_us)
{
    station->has_failed = reply == NULL;
    station->next_us = now_us + PAUSE_US;
    if (reply == NULL) {
        /* The slave may have heard the request. With the same bit again, it would ignore a stop. */
        station->count = (struct fdl_count){0};
    } else {
        fdl_count_advance(&station->count);
        /* Two slaves acknowledge an unlock alike, so that reply must not keep a station present. */
        station->answered_us = station->step == DP_STEP_UNLOCK ? station->answered_us : sent_us;
    }
    if (reply == NULL && !station->is_present && reply_check_is_damaged(&station->reply_check)) {
        tell_of_damage(station, now_us);
    }
    if (station->service == SERVICE_START_UP) {
        startup_take(station, reply, now_us);
    } else if (station->service == SERVICE_ACYCLIC) {
        take_acyclic(station, reply, now_us);
    } else if (reply != NULL && station->service == SERVICE_DATA) {
        take_data(station, reply, sent_us, now_us);
    } else if (reply != NULL) {
        take_diagnosis(station, reply, now_us);
    }
}
