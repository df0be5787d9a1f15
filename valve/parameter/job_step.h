/*
 * Parameters as a driver sees them: single reads and writes, one at a time. Each is a step of a
 * job. Which steps a job needs, and whether they are allowed, is decided behind this header. Bus
 * thread only.
 */
#ifndef VALVE_PARAMETER_JOB_STEP_H
#define VALVE_PARAMETER_JOB_STEP_H

#include "valve/parameter/job.h"
#include "valve/valve.h"

struct job_step {
    struct parameter_address address; /* its bank has been selected already */
    const struct parameter *row;      /* NULL if the dictionary lacks it */
    unsigned flags;                   /* the row's, or what is assumed without one */
    bool write;                       /* it must not be repeated */
    /*
     * The valve is off, and the driver must keep it so: it calls valve_starting before this write,
     * and reads its set-up again after the last such write.
     */
    bool changes_set_up;
    bool sets_fallback; /* the device will follow what is written, while pre-operational */
    size_t size;
    const uint8_t *data;
};

struct job_step_result {
    enum job_outcome
        outcome; /* JOB_DONE, JOB_ABORTED, JOB_NO_ANSWER, or the driver's own refusal */
    uint32_t abort_code;
    const char *text; /* the device's abort, or the refusal, in words */
    size_t size;
    const uint8_t *data; /* low byte first */
    size_t full_size;    /* above `size` if `data` is only the object's beginning */
};

/* The next read or write, if there is one. valve_job_step_done must follow, unless contact is lost.
 */
bool valve_next_job_step(struct valve *valve, struct job_step *step, int64_t now_us);
void valve_job_step_done(struct valve *valve, const struct job_step_result *result);

/* True between a job's first step and its last: the driver must not start over then. */
bool valve_is_in_job(const struct valve *valve);

/* ---- The configuration's `parameters`, which go before any job ---- */

enum presets_state {
    PRESETS_IN_PLACE,
    PRESETS_UNDER_WAY,
    PRESETS_CHANGED_SET_UP, /* the driver reads its set-up, and then begins them again */
    PRESETS_FAILED,         /* it must not be run */
};

/* After valve_describe, and before valve_online. */
void valve_begin_presets(struct valve *valve);
enum presets_state valve_presets_state(const struct valve *valve);
const char *valve_presets_failure(const struct valve *valve);

#endif
