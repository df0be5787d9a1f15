/* Asks one valve for its errors, follows them, and clears its log on request. */
#include "device/j1939/aux_valve.h"

#include "base/bytes.h"
#include "base/clock.h"

#define PAST_TRIES 3
#define ACTIVE_TRIES 2

#define DM1_PERIOD_US US_PER_S
#define DM1_JITTER_US (50 * US_PER_MS)

/* A valve may send DM1 only on a change, or on request. One that repeats it is never asked. */
#define POLL_US (1200 * US_PER_MS)
#define ANSWER_US (250 * US_PER_MS)

#define LOG_CHECK_GAP_US US_PER_S

/* DM1 is repeated every second while a fault is active. Its end may not be announced. */
#define ERROR_LIFE_US (3500 * US_PER_MS)

static const struct {
    uint32_t pgn;
    int64_t timeout_ms;
} questions[] = {
    /* Long enough for the DM1 of a valve that ignores the request. */
    [QUESTION_ACTIVE] = {PGN_DM1, 1100},
    /* Long enough for a BAM of a dozen codes at its slowest. */
    [QUESTION_PAST] = {PGN_DM2, 2000},
    [QUESTION_CHANGES] = {PGN_DM2, 2000},
    [QUESTION_CLEAR] = {PGN_DM3, 250},
    [QUESTION_CLEARED] = {PGN_DM2, 2000},
};

static void ask(struct diagnosis *diagnosis, enum question question, int64_t now_us)
{
    diagnosis->tries = question == diagnosis->question ? diagnosis->tries + 1 : 1;
    diagnosis->question = question;
    diagnosis->answer_by_us = now_us + ms_to_us(questions[question].timeout_ms);
    station_request(diagnosis->station, questions[question].pgn, diagnosis->address, now_us);
}

static void await_dm1(struct diagnosis *diagnosis, int64_t now_us)
{
    diagnosis->poll_at_us = now_us + POLL_US;
    diagnosis->dm1_awaited_us = now_us + ANSWER_US;
    diagnosis->has_answered_before = diagnosis->has_answered_poll;
    diagnosis->has_answered_poll = false;
}

static void outdate_log(struct diagnosis *diagnosis)
{
    diagnosis->knows_log = false;
    diagnosis->is_log_outdated = true;
}

static void stop_asking(struct diagnosis *diagnosis)
{
    diagnosis->question = QUESTION_NONE;
    diagnosis->answer_by_us = NEVER;
}

static void end_clearing(struct diagnosis *diagnosis, enum log_clearing outcome, int64_t now_us)
{
    stop_asking(diagnosis);
    outdate_log(diagnosis);
    valve_log_clearing_done(diagnosis->valve, outcome, now_us);
}

void diagnosis_begin(struct diagnosis *diagnosis, int64_t now_us)
{
    diagnosis_end(diagnosis);
    ask(diagnosis, QUESTION_ACTIVE, now_us);
    await_dm1(diagnosis, now_us);
}

void diagnosis_end(struct diagnosis *diagnosis)
{
    stop_asking(diagnosis);
    diagnosis->errors_expire_us = NEVER;
    diagnosis->poll_at_us = NEVER;
    diagnosis->knows_log = false;
    diagnosis->is_log_outdated = false;
    diagnosis->suspects_fault = false;
}

bool diagnosis_knows_present(const struct diagnosis *diagnosis)
{
    return diagnosis->question != QUESTION_ACTIVE;
}

/* False if this DM1 is neither the next repetition nor an answer, so that a change caused it. */
static bool note_routine_dm1(struct diagnosis *diagnosis, int64_t now_us)
{
    int64_t late_us = now_us - diagnosis->dm1_at_us - DM1_PERIOD_US;
    bool is_answer = now_us < diagnosis->dm1_awaited_us && !diagnosis->has_answered_poll;
    diagnosis->has_answered_poll |= is_answer;
    diagnosis->dm1_at_us = now_us;
    diagnosis->poll_at_us = now_us + POLL_US;
    return (is_answer && diagnosis->has_answered_before) ||
           (late_us >= -DM1_JITTER_US && late_us <= DM1_JITTER_US);
}

static void take_active(struct diagnosis *diagnosis, const struct message *dm1, int64_t now_us)
{
    bool is_first = diagnosis->question == QUESTION_ACTIVE;
    bool is_routine = note_routine_dm1(diagnosis, now_us);
    if (trouble_take_active(diagnosis->family, diagnosis->valve, dm1,
                            is_first ? EVENT_FOUND : EVENT_RAISED, now_us)) {
        outdate_log(diagnosis);
    } else if (!is_routine && diagnosis->knows_log) {
        /* This DM1 announces the end of a fault whose beginning was lost. */
        diagnosis->suspects_fault = true;
    }
    diagnosis->errors_expire_us = now_us + ERROR_LIFE_US;
    if (is_first) {
        ask(diagnosis, QUESTION_PAST, now_us);
    }
}

static void keep_log(struct diagnosis *diagnosis, const struct message *dm2)
{
    diagnosis->log.count = trouble_read(dm2, diagnosis->log.entries, TROUBLE_MAX_PAST);
    diagnosis->knows_log = !diagnosis->is_log_outdated;
    stop_asking(diagnosis);
}

static void take_changes(struct diagnosis *diagnosis, const struct message *dm2, int64_t now_us)
{
    if (diagnosis->knows_log) {
        trouble_take_missed(diagnosis->family, diagnosis->valve, dm2, &diagnosis->log, now_us);
    }
    keep_log(diagnosis, dm2);
}

static void take_past(struct diagnosis *diagnosis, const struct message *dm2, int64_t now_us)
{
    /* Someone else has asked. A present fault among its codes would be recorded twice. */
    if (diagnosis->question == QUESTION_ACTIVE) {
        return;
    }
    size_t count = trouble_take_past(diagnosis->family, diagnosis->valve, dm2, now_us);
    if (diagnosis->question == QUESTION_PAST) {
        keep_log(diagnosis, dm2);
    } else if (diagnosis->question == QUESTION_CLEARED) {
        end_clearing(diagnosis, count == 0 ? LOG_CLEARED : LOG_REFUSED, now_us);
    }
}

static void take_acknowledgement(struct diagnosis *diagnosis, bool is_positive, int64_t now_us)
{
    if (diagnosis->question == QUESTION_CLEAR) {
        end_clearing(diagnosis, is_positive ? LOG_CLEARED : LOG_REFUSED, now_us);
    } else if (diagnosis->question == QUESTION_CLEARED) {
        end_clearing(diagnosis, LOG_NO_ANSWER, now_us);
    } else if (diagnosis->question != QUESTION_ACTIVE) {
        stop_asking(diagnosis);
    }
    /* A valve that declines to give DM1 may still broadcast one, so that wait goes on. */
}

static bool answers_our_question(const struct diagnosis *diagnosis, const struct message *message)
{
    return diagnosis->question != QUESTION_NONE && message->size == FRAME_MAX_LENGTH &&
           get_le(message->data + FRAME_MAX_LENGTH - PGN_BYTES, PGN_BYTES) ==
               questions[diagnosis->question].pgn;
}

bool diagnosis_receive(struct diagnosis *diagnosis, const struct message *message, int64_t now_us)
{
    bool has_codes = message->pgn == PGN_DM1 || message->pgn == PGN_DM2;
    if (has_codes && message->size < TROUBLE_MIN_SIZE) {
        return false;
    }
    if (message->pgn == PGN_DM1) {
        take_active(diagnosis, message, now_us);
    } else if (message->pgn == PGN_DM2 && diagnosis->question == QUESTION_CHANGES) {
        take_changes(diagnosis, message, now_us);
    } else if (message->pgn == PGN_DM2) {
        take_past(diagnosis, message, now_us);
    } else if (message->pgn == PGN_ACKNOWLEDGEMENT && answers_our_question(diagnosis, message)) {
        take_acknowledgement(diagnosis, message->data[0] == ACK_POSITIVE, now_us);
    }
    return true;
}

/* A valve without a fault may send no DM1. But one lost DM1 must not clear a known fault. */
static void take_missing_dm1(struct diagnosis *diagnosis, int64_t now_us)
{
    const struct valve *valve = diagnosis->valve;
    bool had_fault = valve_has_device_errors(valve) || valve_is_latched(valve);
    if (had_fault && diagnosis->tries < ACTIVE_TRIES) {
        ask(diagnosis, QUESTION_ACTIVE, now_us);
        await_dm1(diagnosis, now_us);
        return;
    }
    valve_keep_errors(diagnosis->valve, NULL, 0, now_us);
    ask(diagnosis, QUESTION_PAST, now_us);
}

static void take_timeout(struct diagnosis *diagnosis, int64_t now_us)
{
    switch (diagnosis->question) {
    case QUESTION_ACTIVE:
        take_missing_dm1(diagnosis, now_us);
        break;
    case QUESTION_CLEAR:
        ask(diagnosis, QUESTION_CLEARED, now_us);
        break;
    case QUESTION_CLEARED:
        end_clearing(diagnosis, LOG_NO_ANSWER, now_us);
        break;
    default:
        if (diagnosis->tries < PAST_TRIES) {
            ask(diagnosis, diagnosis->question, now_us);
        } else {
            stop_asking(diagnosis);
        }
        break;
    }
}

static int64_t log_check_us(const struct diagnosis *diagnosis)
{
    bool is_wanted = diagnosis->suspects_fault || diagnosis->is_log_outdated;
    bool is_idle =
        diagnosis->question == QUESTION_NONE && !valve_has_device_errors(diagnosis->valve);
    return is_wanted && is_idle ? diagnosis->next_check_us : NEVER;
}

static void check_log(struct diagnosis *diagnosis, int64_t now_us)
{
    diagnosis->suspects_fault = false;
    diagnosis->is_log_outdated = false;
    diagnosis->next_check_us = now_us + LOG_CHECK_GAP_US;
    ask(diagnosis, QUESTION_CHANGES, now_us);
}

void diagnosis_advance(struct diagnosis *diagnosis, int64_t now_us)
{
    if (now_us >= diagnosis->answer_by_us) {
        take_timeout(diagnosis, now_us);
    }
    if (now_us >= diagnosis->errors_expire_us) {
        diagnosis->errors_expire_us = NEVER;
        valve_keep_errors(diagnosis->valve, NULL, 0, now_us);
    }
    /* The log is never cleared before it has been read into the history. */
    if (diagnosis->question == QUESTION_NONE && valve_wants_log_cleared(diagnosis->valve)) {
        ask(diagnosis, QUESTION_CLEAR, now_us);
    }
    if (now_us >= log_check_us(diagnosis)) {
        check_log(diagnosis, now_us);
    }
    if (now_us >= diagnosis->poll_at_us) {
        station_request(diagnosis->station, PGN_DM1, diagnosis->address, now_us);
        await_dm1(diagnosis, now_us);
    }
}

int64_t diagnosis_deadline(const struct diagnosis *diagnosis)
{
    int64_t deadline_us = earlier(diagnosis->answer_by_us, diagnosis->errors_expire_us);
    return earlier(deadline_us, earlier(diagnosis->poll_at_us, log_check_us(diagnosis)));
}
