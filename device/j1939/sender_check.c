#include "device/j1939/sender_check.h"

#include "base/clock.h"
#include "base/hash.h"
#include "device/j1939/flow.h"

/* Three messages of one device span two periods, and three of two devices span one. */
#define EARLY_US (FLOW_PERIOD_MS * US_PER_MS * 3 / 2)

/* A repeated frame, or a backlog, makes messages early for two periods at most. */
#define LASTING_US (FLOW_PERIOD_MS * US_PER_MS * 6)

/* One lost frame makes two messages look timely. */
#define TIMELY_TO_BE_SURE 4

/* No device sends two of them this close together. */
#define BACK_TO_BACK_US (3 * US_PER_MS)

void beat_interrupt(struct beat *beat)
{
    *beat = (struct beat){.has_kept_period = beat->has_kept_period};
}

static bool is_uneven(const struct beat *beat, int64_t now_us)
{
    int64_t last_us = now_us - beat->at_us[0];
    int64_t before_us = beat->at_us[0] - beat->at_us[1];
    int64_t shorter_us = earlier(last_us, before_us);
    return shorter_us < BACK_TO_BACK_US || 3 * shorter_us < 2 * later(last_us, before_us);
}

/* A new value proves nothing: a valve may report each change at once. */
static bool is_doubled(const struct beat *beat, uint32_t content, int64_t now_us)
{
    if (content != beat->contents[0]) {
        return content == beat->contents[1];
    }
    return beat->has_kept_period || beat->has_second_claim || is_uneven(beat, now_us);
}

/* Two devices that report exactly in turn look like a fast one, but both answer for the address. */
static void judge_early(struct beat *beat)
{
    if (2 * beat->doubled + 1 >= beat->early) {
        beat->senders = SENDERS_SEVERAL;
    } else if (beat->has_asked) {
        beat->senders = SENDERS_ONE;
    } else {
        beat->wants_claim = true;
        beat->has_asked = true;
    }
}

static void take_early(struct beat *beat, uint32_t content, int64_t now_us)
{
    if (beat->early == 0) {
        beat->early_since_us = now_us;
        beat->doubled = 0;
    }
    beat->timely = 0;
    beat->early++;
    beat->doubled += is_doubled(beat, content, now_us) ? 1 : 0;
    if (now_us - beat->early_since_us >= LASTING_US) {
        judge_early(beat);
        beat->early = 0;
    }
}

static void take_timely(struct beat *beat)
{
    beat->early = 0;
    if (beat->timely < TIMELY_TO_BE_SURE) {
        beat->timely++;
    }
    bool is_sure = beat->timely == TIMELY_TO_BE_SURE;
    beat->has_kept_period |= is_sure;
    beat->has_asked &= !is_sure;
    if (is_sure || beat->senders == SENDERS_UNKNOWN) {
        beat->senders = SENDERS_ONE;
    }
}

void beat_take(struct beat *beat, const struct message *flow, int64_t now_us)
{
    uint32_t content = hash_32(HASH_32_START, flow->data, flow->size) ^ flow->pgn;
    if (beat->heard < 2) {
        beat->heard++;
    } else if (now_us - beat->at_us[1] < EARLY_US) {
        take_early(beat, content, now_us);
    } else {
        take_timely(beat);
    }
    beat->at_us[1] = beat->at_us[0];
    beat->at_us[0] = now_us;
    beat->contents[1] = beat->contents[0];
    beat->contents[0] = content;
}
