#include "profibus/station.h"

#include "base/clock.h"
#include "base/text.h"

/* A slave needs a pause between two telegrams (Min_Slave_Intervall), and a poll one to bear fruit.
 */
#define PAUSE_US (2 * US_PER_MS)

static void notify(struct dp_station *station, enum dp_station_event event, int64_t now_us)
{
    station->client.notice(station->client.context, event, now_us);
}

void dp_station_reset(struct dp_station *station, int64_t now_us)
{
    /* Any request may feed its watchdog, so its last outputs are taken from it first. */
    station->step = station->step == DP_STEP_EXCHANGE ? DP_STEP_UNLOCK : DP_STEP_PROBE;
    station->count = (struct fdl_count){0};
    station->acyclic = (struct acyclic){0};
    station->is_present = false;
    station->is_without_dpv1 = false;
    station->is_urgent = false;
    station->wants_more = false;
    station->wants_diagnosis = false;
    station->next_us = now_us;
}

void dp_station_transfer(struct dp_station *station, struct transfer *transfer, int64_t patience_us,
                         int64_t now_us)
{
    acyclic_begin(&station->acyclic, transfer, patience_us, now_us);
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

int64_t dp_station_errand_us(const struct dp_station *station)
{
    if (station->step != DP_STEP_EXCHANGE) {
        return station->next_us;
    }
    bool has_errand =
        station->wants_diagnosis || station->acyclic.transfer != NULL || station->wants_more;
    /* One that is silent costs a slot time each cycle already. */
    return has_errand && !station->has_failed ? station->next_us : NEVER;
}

void dp_station_ask_errand(struct dp_station *station, struct telegram *request, int64_t now_us)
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

void dp_station_lose_for_silence(struct dp_station *station, int64_t now_us)
{
    text_format(station->why, sizeof station->why,
                "No answer for %d ms; check its supply and cable",
                (int)(station->silence_limit_us / US_PER_MS));
    dp_station_reset(station, now_us);
    notify(station, STATION_LOST, now_us);
}

/* DP has no boot-up message. The margin is for the slave's clock. */
static void notice_departure(struct dp_station *station, const char *why, int64_t now_us)
{
    bool was_fed = now_us - station->exchanged_us < ms_to_us(station->watchdog_ms) * 3 / 4;
    bool has_restarted = why == NULL && was_fed;
    text_copy(station->why, sizeof station->why,
              why != NULL ? why : "It has left the data exchange; check its supply and cable");
    dp_station_reset(station, now_us);
    notify(station, has_restarted ? STATION_RESTARTED : STATION_LOST, now_us);
}

static void take_data(struct dp_station *station, const struct telegram *reply, int64_t sent_us,
                      int64_t now_us)
{
    unsigned code = reply->function & FUNCTION_CODE;
    if (code == REPLY_NO_SERVICE) {
        notice_departure(station, NULL, now_us);
    } else if (!telegram_is_refusal(reply) && reply->size == station->setup.data_size) {
        station->exchanged_us = sent_us;
        station->wants_diagnosis |= code == REPLY_URGENT_DATA;
        station->client.take_inputs(station->client.context, reply->data, now_us);
    }
}

static void take_diagnosis(struct dp_station *station, const struct telegram *reply, int64_t now_us)
{
    if (!dp_read_diagnosis(reply, &station->diagnosis)) {
        return;
    }
    unsigned status = station->diagnosis.status;
    station->wants_diagnosis = false;
    if ((status & DIAGNOSIS_WANTS_PRM) != 0) {
        notice_departure(station, NULL, now_us);
    } else if ((status & DIAGNOSIS_STATIC) != 0) {
        notice_departure(station, "It has no valid actual values; check its supply", now_us);
    } else if ((status & DIAGNOSIS_WATCHDOG_ON) == 0) {
        notice_departure(station, "Its watchdog has been switched off", now_us);
    } else {
        notify(station, STATION_DIAGNOSED, now_us);
    }
}

static void take_acyclic(struct dp_station *station, const struct telegram *reply, int64_t now_us)
{
    acyclic_take(&station->acyclic, reply, now_us);
    if (station->acyclic.transfer == NULL) {
        notify(station, STATION_TRANSFERRED, now_us);
    }
}

void dp_station_take(struct dp_station *station, const struct telegram *reply, int64_t sent_us,
                     int64_t now_us)
{
    station->has_failed = reply == NULL;
    station->next_us = now_us + PAUSE_US;
    if (reply == NULL) {
        /* It may have heard the request. With the same bit again, it would ignore a stop. */
        station->count = (struct fdl_count){0};
    } else {
        fdl_count_advance(&station->count);
        station->answered_us = sent_us;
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
