/* Counts the doubled, damaged and missing replies of one station. */
#include "profibus/station.h"

/* The replies to a request and to its retry can both come late. */
#define MAX_OWED 2

#define DOUBLING_UNSURE 2
#define DOUBLING_LASTING 6
#define MAX_DOUBLING (2 * DOUBLING_LASTING)

#define MISSES_IN_A_ROW 3

static unsigned one_more(unsigned count, unsigned max)
{
    return count < max ? count + 1 : max;
}

void reply_check_note_request(struct reply_check *reply_check)
{
    reply_check->owed = one_more(reply_check->owed, MAX_OWED);
    if (!reply_check->is_doubled && reply_check->doubling > 0) {
        reply_check->doubling--;
    }
    reply_check->is_doubled = false;
}

bool reply_check_note_reply(struct reply_check *reply_check, bool has_checksum)
{
    reply_check->silent = 0;
    /* Two short acknowledgements are alike, and can get through together. */
    if (has_checksum) {
        reply_check->damaged = 0;
    }
    if (reply_check->owed > 0) {
        reply_check->owed--;
        return false;
    }
    if (!reply_check->is_doubled) {
        reply_check->doubling = one_more(reply_check->doubling, MAX_DOUBLING);
    }
    reply_check->is_doubled = true;
    return reply_check->doubling >= DOUBLING_LASTING;
}

void reply_check_note_miss(struct reply_check *reply_check, bool heard_damage)
{
    reply_check->damaged = heard_damage ? one_more(reply_check->damaged, MISSES_IN_A_ROW) : 0;
    reply_check->silent = heard_damage ? 0 : one_more(reply_check->silent, MISSES_IN_A_ROW);
}

bool reply_check_is_unsure(const struct reply_check *reply_check)
{
    return reply_check->doubling >= DOUBLING_UNSURE && reply_check->doubling < DOUBLING_LASTING;
}

bool reply_check_is_damaged(const struct reply_check *reply_check)
{
    return reply_check->damaged == MISSES_IN_A_ROW;
}

bool reply_check_is_silent(const struct reply_check *reply_check)
{
    return reply_check->silent == MISSES_IN_A_ROW;
}
