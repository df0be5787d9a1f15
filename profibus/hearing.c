/* Counts the doubled, damaged and missing replies of one station. */
#include "profibus/hearing.h"

/* The replies to a request and to its retry can both come late. */
#define MAX_OWED 2

#define DOUBLING_IN_DOUBT 2
#define DOUBLING_LASTING 6
#define MAX_DOUBLING (2 * DOUBLING_LASTING)

#define MISSES_IN_A_ROW 3

static unsigned one_more(unsigned count, unsigned max)
{
    return count < max ? count + 1 : max;
}

void hearing_note_request(struct hearing *hearing)
{
    hearing->owed = one_more(hearing->owed, MAX_OWED);
    if (!hearing->is_doubled && hearing->doubling > 0) {
        hearing->doubling--;
    }
    hearing->is_doubled = false;
}

bool hearing_note_reply(struct hearing *hearing, bool has_checksum)
{
    hearing->silent = 0;
    /* Two short acknowledgements are alike, and can get through together. */
    if (has_checksum) {
        hearing->damaged = 0;
    }
    if (hearing->owed > 0) {
        hearing->owed--;
        return false;
    }
    if (!hearing->is_doubled) {
        hearing->doubling = one_more(hearing->doubling, MAX_DOUBLING);
    }
    hearing->is_doubled = true;
    return hearing->doubling >= DOUBLING_LASTING;
}

void hearing_note_miss(struct hearing *hearing, bool heard_damage)
{
    hearing->damaged = heard_damage ? one_more(hearing->damaged, MISSES_IN_A_ROW) : 0;
    hearing->silent = heard_damage ? 0 : one_more(hearing->silent, MISSES_IN_A_ROW);
}

bool hearing_is_in_doubt(const struct hearing *hearing)
{
    return hearing->doubling >= DOUBLING_IN_DOUBT && hearing->doubling < DOUBLING_LASTING;
}

bool hearing_is_damaged(const struct hearing *hearing)
{
    return hearing->damaged == MISSES_IN_A_ROW;
}

bool hearing_is_silent(const struct hearing *hearing)
{
    return hearing->silent == MISSES_IN_A_ROW;
}
