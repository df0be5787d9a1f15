/* The DP master: its modes, its retries, and which station gets a reply. */
#include "profibus/internal.h"

#include "base/clock.h"

#include <stdlib.h>

/* The master listens this long for another master before its first telegram. */
#define LISTEN_US (50 * US_PER_MS)

/* Longer than the slowest cycle that another master is likely to have. */
#define OTHER_MASTER_QUIET_US (2 * US_PER_S)

/* After a longer delay of the daemon, the request is no longer worth repeating. */
#define RETRY_LIFE_US (20 * US_PER_MS)

#define CLOSING_ROUNDS 2

struct dp_master *dp_master_create(const struct dp_master_settings *settings)
{
    struct dp_master *master =
        calloc(1, sizeof *master + settings->station_count * sizeof(struct dp_station));
    if (master != NULL) {
        master->settings = *settings;
        fdl_init(&master->fdl, settings->address, settings->bitrate, settings->slot_us);
    }
    return master;
}

void dp_master_destroy(struct dp_master *master)
{
    free(master);
}

struct dp_station *dp_master_add(struct dp_master *master, const struct dp_station_setup *setup,
                                 const struct dp_station_client *client)
{
    struct dp_station *station = &master->stations[master->station_count++];
    *station = (struct dp_station){.setup = *setup,
                                   .client = *client,
                                   .master_address = master->settings.address,
                                   .watchdog_ms = master->settings.watchdog_ms,
                                   .silence_limit_us = master->settings.silence_limit_us};
    return station;
}

/* ---- Modes ---- */

static bool is_ending(const struct dp_master *master)
{
    return master->mode == MASTER_CLOSING || master->mode == MASTER_CLOSED;
}

static void drop_everything(struct dp_master *master, int64_t now_us)
{
    fdl_give_up(&master->fdl);
    master->asked_station = NULL;
    master->is_surveying = false;
    for (size_t i = 0; i < master->station_count; i++) {
        dp_station_reset(&master->stations[i], now_us);
    }
}

/* Any request may feed the watchdog of a slave that still has old outputs, so Clear comes first. */
static void begin_work(struct dp_master *master, int64_t at_us)
{
    master->mode = MASTER_WORKING;
    master->broadcast = BROADCAST_CLEAR;
    master->silent_until_us = at_us;
    master->cycle_us = at_us;
}

void dp_master_link_up(struct dp_master *master, int64_t now_us)
{
    if (!is_ending(master)) {
        /* An outage does not end the silence that another master has caused. */
        begin_work(master, later(now_us + LISTEN_US, master->silent_until_us));
    }
}

void dp_master_link_down(struct dp_master *master, int64_t now_us)
{
    master->mode = is_ending(master) ? MASTER_CLOSED : MASTER_DOWN;
    master->broadcast = BROADCAST_NONE;
    drop_everything(master, now_us);
}

static bool has_exchange(const struct dp_master *master)
{
    for (size_t i = 0; i < master->station_count; i++) {
        if (master->stations[i].step == DP_STEP_EXCHANGE || master->stations[i].is_urgent) {
            return true;
        }
    }
    return false;
}

/* The last telegram is Clear, so that our slaves stop without waiting for their watchdogs. */
static void yield(struct dp_master *master, uint8_t other_master, int64_t now_us)
{
    if (master->mode == MASTER_WORKING) {
        master->mode = MASTER_YIELDING;
        master->broadcast = has_exchange(master) ? BROADCAST_CLEAR : BROADCAST_NONE;
        drop_everything(master, now_us);
        master->settings.yielded(master->settings.context, other_master, now_us);
    }
    if (master->mode == MASTER_YIELDING) {
        master->silent_until_us = now_us + OTHER_MASTER_QUIET_US;
    }
}

void dp_master_close(struct dp_master *master)
{
    bool may_send = master->mode == MASTER_WORKING && has_exchange(master);
    if (master->mode == MASTER_WORKING) {
        master->broadcast = BROADCAST_NONE;
    }
    master->mode = may_send ? MASTER_CLOSING : MASTER_CLOSED;
    master->closing_rounds = CLOSING_ROUNDS;
    master->next_in_cycle = master->station_count;
    master->may_retry = false;
}

bool dp_master_is_closed(const struct dp_master *master)
{
    return master->mode == MASTER_CLOSED && master->broadcast == BROADCAST_NONE;
}

bool dp_master_is_yielding(const struct dp_master *master)
{
    return master->mode == MASTER_YIELDING;
}

/* ---- Time ---- */

void dp_master_advance(struct dp_master *master, int64_t now_us)
{
    if (master->mode == MASTER_YIELDING && now_us >= master->silent_until_us) {
        begin_work(master, now_us);
        master->settings.resumed(master->settings.context, now_us);
    }
    for (size_t i = 0; i < master->station_count; i++) {
        struct dp_station *station = &master->stations[i];
        if (now_us >= dp_station_deadline(station)) {
            bool is_awaited = master->asked_station == station && now_us <= master->fdl.timeout_us;
            master->asked_station = master->asked_station == station ? NULL : master->asked_station;
            dp_station_lose_for_silence(station, is_awaited, now_us);
        }
    }
}

int64_t dp_master_deadline(const struct dp_master *master)
{
    int64_t deadline_us = master->mode == MASTER_YIELDING ? master->silent_until_us : NEVER;
    for (size_t i = 0; i < master->station_count; i++) {
        deadline_us = earlier(deadline_us, dp_station_deadline(&master->stations[i]));
    }
    return deadline_us;
}

/* ---- Requests and replies ---- */

static void conclude(struct dp_master *master, const struct telegram *reply, int64_t now_us)
{
    struct dp_station *station = master->asked_station;
    master->asked_station = NULL;
    if (master->is_surveying) {
        master->is_surveying = false;
        survey_take(&master->survey, reply);
    } else if (station != NULL) {
        master->missed_us = reply == NULL ? now_us : master->missed_us;
        dp_station_take(station, reply, master->asked_us, now_us);
        if (station->wants_operate && master->mode == MASTER_WORKING) {
            master->broadcast = BROADCAST_OPERATE;
        }
        station->wants_operate = false;
    }
}

/* A short acknowledgement has no source, so it counts for the station that was asked last. */
static void count_reply(struct dp_master *master, const struct telegram *reply, int64_t now_us)
{
    bool is_short = reply->kind == TELEGRAM_SHORT;
    uint8_t source = is_short ? master->fdl.request.destination : reply->source;
    if (master->mode != MASTER_WORKING ||
        (!is_short && reply->destination != master->settings.address)) {
        return;
    }
    for (size_t i = 0; i < master->station_count; i++) {
        if (master->stations[i].setup.address == source) {
            dp_station_hear(&master->stations[i], reply, now_us);
        }
    }
}

void dp_master_receive(struct dp_master *master, const uint8_t *bytes, size_t size, int64_t now_us)
{
    for (size_t i = 0; i < size; i++) {
        struct telegram telegram;
        enum fdl_event event;
        fdl_hear(&master->fdl, bytes[i], now_us);
        while ((event = fdl_next(&master->fdl, &telegram, now_us)) != FDL_NOTHING) {
            if (event == FDL_OTHER_MASTER) {
                yield(master, telegram.source, now_us);
            } else {
                count_reply(master, &telegram, now_us);
            }
            if (event == FDL_REPLY) {
                conclude(master, &telegram, now_us);
            }
        }
    }
}

/*
 * A retry is the same telegram, so it must not delay a stop. Outputs are not retried when the next
 * cycle is due. A slave that has not answered yet has no frame count bit to recognise a retry by,
 * so it would carry the request out twice.
 */
static bool is_worth_retrying(struct dp_master *master, int64_t now_us)
{
    const struct dp_station *station = master->asked_station;
    return master->may_retry && station != NULL && station->count.is_valid &&
           dp_schedule_urgent(master) == NULL && now_us - master->fdl.timeout_us < RETRY_LIFE_US &&
           (station->service != SERVICE_DATA || now_us < master->cycle_us);
}

static size_t send_broadcast(struct dp_master *master, uint8_t *out, int64_t now_us)
{
    struct telegram request = dp_global_control(master->broadcast == BROADCAST_CLEAR);
    master->broadcast = BROADCAST_NONE;
    return fdl_send(&master->fdl, &request, out, now_us);
}

static size_t send_request(struct dp_master *master, const struct telegram *request, uint8_t *out,
                           int64_t now_us)
{
    if (master->asked_station != NULL) {
        reply_check_note_request(&master->asked_station->reply_check);
    }
    return fdl_send(&master->fdl, request, out, now_us);
}

static size_t send_next(struct dp_master *master, uint8_t *out, int64_t now_us)
{
    struct telegram request;
    bool is_stop_due = master->mode == MASTER_WORKING && dp_schedule_urgent(master) != NULL;
    if (master->broadcast != BROADCAST_NONE && !is_stop_due) {
        return send_broadcast(master, out, now_us);
    }
    if (master->mode != MASTER_WORKING && master->mode != MASTER_CLOSING) {
        return 0;
    }
    if (dp_schedule_pick(master, &request, now_us)) {
        master->may_retry = true;
        master->asked_us = now_us;
        return send_request(master, &request, out, now_us);
    }
    if (master->mode == MASTER_CLOSING) {
        master->mode = MASTER_CLOSED;
        master->broadcast = BROADCAST_CLEAR;
        return send_broadcast(master, out, now_us);
    }
    return 0;
}

size_t dp_master_next(struct dp_master *master, uint8_t out[TELEGRAM_MAX_BYTES], int64_t now_us)
{
    if (now_us < dp_master_next_us(master)) {
        return 0;
    }
    if (master->fdl.is_waiting) {
        fdl_give_up(&master->fdl);
        if (master->asked_station != NULL) {
            master->unanswered += master->asked_station->is_present ? 1 : 0;
            reply_check_note_miss(&master->asked_station->reply_check,
                                  fdl_has_heard_damage(&master->fdl));
        }
        if (is_worth_retrying(master, now_us)) {
            master->may_retry = false;
            return send_request(master, &master->fdl.request, out, now_us);
        }
        conclude(master, NULL, now_us);
    }
    return send_next(master, out, now_us);
}

int64_t dp_master_next_us(const struct dp_master *master)
{
    int64_t free_us = fdl_due_us(&master->fdl);
    if (master->mode == MASTER_WORKING) {
        free_us = later(free_us, master->silent_until_us);
    }
    if (master->fdl.is_waiting || master->broadcast != BROADCAST_NONE) {
        return free_us;
    }
    if (master->mode != MASTER_WORKING && master->mode != MASTER_CLOSING) {
        return NEVER;
    }
    return later(free_us, dp_schedule_due_us(master));
}

struct dp_master_counters dp_master_counters(const struct dp_master *master)
{
    const struct fdl *fdl = &master->fdl;
    return (struct dp_master_counters){fdl->received, fdl->ignored, fdl->receiver.damaged,
                                       master->unanswered, master->cycles_skipped};
}

uint64_t dp_master_take_bits(struct dp_master *master)
{
    uint64_t bits = master->fdl.bits;
    master->fdl.bits = 0;
    return bits;
}

/* ---- The live list ---- */

/* Configured stations are skipped: they are asked anyway, and their frame count bits must stay. */
void dp_master_begin_survey(struct dp_master *master)
{
    struct survey *survey = &master->survey;
    *survey = (struct survey){0};
    master->is_surveying = false;
    survey->skipped[master->settings.address] = true;
    for (size_t i = 0; i < master->station_count; i++) {
        const struct dp_station *station = &master->stations[i];
        struct survey_entry *entry = &survey->entries[station->setup.address];
        survey->skipped[station->setup.address] = true;
        if (station->is_present) {
            *entry = (struct survey_entry){true, true, station->diagnosis.ident, 0};
            survey_entry_take_configuration(entry, station->configuration.data,
                                            station->configuration.size);
        }
    }
    survey_begin(survey);
}

void dp_master_end_survey(struct dp_master *master)
{
    master->survey.is_running = false;
    master->is_surveying = false;
}

const struct survey *dp_master_survey(const struct dp_master *master)
{
    return &master->survey;
}
