/* Asks one valve for its errors, follows them, and clears its log on request. */
#ifndef DEVICE_J1939_DIAGNOSIS_H
#define DEVICE_J1939_DIAGNOSIS_H

#include "can/j1939/station.h"
#include "device/j1939/trouble.h"

/* One question at a time. */
enum question {
    QUESTION_NONE,
    QUESTION_ACTIVE,  /* DM1 */
    QUESTION_PAST,    /* DM2 */
    QUESTION_CHANGES, /* DM2 again, for a fault that no DM1 has shown */
    QUESTION_CLEAR,   /* DM3 */
    QUESTION_CLEARED, /* DM2 again, for a valve that does not acknowledge DM3 */
};

struct diagnosis {
    const struct j1939_family *family;
    struct valve *valve;
    struct station *station;
    uint8_t address;
    enum question question;
    unsigned tries;
    int64_t answer_by_us;
    int64_t errors_expire_us;

    int64_t dm1_at_us;
    int64_t poll_at_us;       /* it is asked for a DM1 then, unless one comes */
    int64_t dm1_awaited_us;   /* until then, a DM1 may be the answer to that */
    bool has_answered_poll;   /* the last one */
    bool has_answered_before; /* the one before that */

    struct trouble_log log;
    bool knows_log;        /* no error that the gateway has seen is missing from it */
    bool is_log_outdated;  /* an error has been active since the log was requested */
    bool suspects_fault;   /* a fault may have come and gone unseen */
    int64_t next_check_us; /* the log is not asked for again before that */
};

/* The valve has been heard: asks for its present errors, and then for its past ones. */
void diagnosis_begin(struct diagnosis *diagnosis, int64_t now_us);
void diagnosis_end(struct diagnosis *diagnosis);

/* True once its present errors have been reported, or it has had its time to do so. */
bool diagnosis_knows_present(const struct diagnosis *diagnosis);

/* Takes any message from the valve. False if it is a DM1 or a DM2, and too short. */
bool diagnosis_receive(struct diagnosis *diagnosis, const struct message *message, int64_t now_us);

void diagnosis_advance(struct diagnosis *diagnosis, int64_t now_us);
int64_t diagnosis_deadline(const struct diagnosis *diagnosis);

#endif
