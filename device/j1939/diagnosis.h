/* Asks one valve for its errors, follows them, and clears its log on request. */
#ifndef DEVICE_J1939_DIAGNOSIS_H
#define DEVICE_J1939_DIAGNOSIS_H

#include "can/j1939/station.h"
#include "device/j1939/family.h"

/* One question at a time. */
enum question {
    QUESTION_NONE,
    QUESTION_ACTIVE,  /* DM1 */
    QUESTION_PAST,    /* DM2 */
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
