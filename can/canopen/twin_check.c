/* Counts SDO replies, to find two devices with one node id. */
#include "can/canopen/node.h"

#include "base/clock.h"

/* A reply may come after its request has been repeated. Older replies count as lost. */
#define MAX_REPLIES_OWED 2

/* Longer than the wait for a retry, and shorter than the time between two polls. */
#define LATEST_REPLY_US (750 * US_PER_MS)

/* Each doubled reply adds this much evidence, and each single one takes 1 away. */
#define EVIDENCE_OF_A_DOUBLE 2
#define FULL_EVIDENCE 8

#define LASTING_US (200 * US_PER_MS)
#define OTHER_CLIENT_US US_PER_S

void twin_check_request(struct twin_check *check, int64_t now_us)
{
    if (now_us - check->asked_us > LATEST_REPLY_US) {
        check->replies_owed = 0;
    }
    check->asked_us = now_us;
    if (!check->is_doubled && check->evidence > 0 && --check->evidence == 0) {
        check->state = TWIN_NONE;
    }
    check->is_doubled = false;
    if (check->replies_owed < MAX_REPLIES_OWED) {
        check->replies_owed++;
    }
}

void twin_check_suspect(struct twin_check *check, int64_t now_us)
{
    if (check->state == TWIN_NONE) {
        check->state = TWIN_SUSPECTED;
        check->evidence = 1;
        check->suspected_us = now_us;
    }
}

void twin_check_reply(struct twin_check *check, int64_t now_us)
{
    if (check->replies_owed > 0) {
        check->replies_owed--;
        return;
    }
    if (check->is_doubled || now_us < check->shared_until_us) {
        return;
    }
    twin_check_suspect(check, now_us);
    check->is_doubled = true;
    check->evidence = (unsigned)earlier(check->evidence + EVIDENCE_OF_A_DOUBLE, FULL_EVIDENCE);
    if (check->evidence == FULL_EVIDENCE && now_us - check->suspected_us >= LASTING_US) {
        check->state = TWIN_FOUND;
    }
}

void twin_check_other_client(struct twin_check *check, int64_t now_us)
{
    check->shared_until_us = now_us + OTHER_CLIENT_US;
}
