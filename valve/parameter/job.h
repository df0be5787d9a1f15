/*
 * A job reads or writes one parameter of one device, while every valve keeps its cycle. It is the
 * only way to a device's parameters, so the checks in permission.c apply to every source.
 */
#ifndef VALVE_PARAMETER_JOB_H
#define VALVE_PARAMETER_JOB_H

#include "valve/error/error.h"
#include "valve/parameter/parameter.h"
#include "valve/terms.h"

/* The longest object that is read or written. A longer one is refused, never cut. */
#define JOB_DATA_SIZE 256

/* How many jobs each source can have at once. So no source can block another. */
#define JOBS_PER_SOURCE 32

/* EEPROM writes to one parameter of one valve: so many at once, and then one in that time. */
#define BRIDGE_WRITE_BURST 10
#define BRIDGE_WRITE_PERIOD_S 3600
#define LOCAL_WRITE_BURST 60
#define LOCAL_WRITE_PERIOD_S 30

/* Users see these numbers and their names: add at the end. */
enum job_outcome {
    JOB_DONE,
    JOB_UNCHANGED, /* a success: the device had that value, and nothing was written */
    JOB_BUSY,
    JOB_OFFLINE,
    JOB_UNKNOWN,   /* not in the dictionary, or the device has no parameters */
    JOB_NO_ACCESS, /* read-only, write-only, or not for this source */
    JOB_BAD_VALUE,
    JOB_RESERVED, /* rule 1 */
    JOB_NEEDS_OFF,
    JOB_OVER_BUDGET,
    JOB_ABORTED,   /* by the device, with `abort_code` */
    JOB_NO_ANSWER, /* a write may or may not have been made */
    JOB_NOT_KEPT,  /* the device took the write, but reads something else */
    JOB_TOO_LONG,  /* only a part of it could be read */

    /* A bridge refuses with these before it submits the job. */
    JOB_WRITES_OFF = 100,
    JOB_MALFORMED,
    JOB_LEFT_OVER, /* it may have been meant for an earlier time */
};

const char *job_outcome_name(enum job_outcome outcome);

struct job {
    enum source source;
    size_t valve;
    struct parameter_address address;
    bool write;
    /* Not for a bridge: leaves range and access to the device. The other checks stay. */
    bool unchecked;
    uint32_t jog;        /* the writer's jog, for a PARAMETER_MOVES */
    double pressure_bar; /* the highest that such a write makes the device build up */

    /* What to write, and then what has been read. Numbers have their low byte first. */
    size_t size;
    uint8_t data[JOB_DATA_SIZE];

    bool precedes_write; /* a read for a restore, which uses the EEPROM budget of writes */

    enum job_outcome outcome;
    uint32_t abort_code;
    char text[ERROR_TEXT_SIZE]; /* why it has failed, without the valve's or the parameter's name */
};

static inline bool job_has_succeeded(const struct job *job)
{
    return job->outcome == JOB_DONE || job->outcome == JOB_UNCHANGED;
}

/* Sets the outcome and the text. Returns false. */
__attribute__((format(printf, 3, 4))) bool job_fail(struct job *job, enum job_outcome outcome,
                                                    const char *format, ...);

struct image;

/* ---- Any thread but the bus thread. A ticket belongs to the thread that got it. ---- */

/* A valve's jobs are done in order. 0, with the outcome in `job`, if this one cannot be queued. */
unsigned job_submit(struct image *image, struct job *job);

/* True once the job has ended; the ticket is then invalid. Every job ends while the loop runs. */
bool job_collect(struct image *image, unsigned ticket, struct job *job);

/* Gives up the ticket. A write that has not begun is not made. */
void job_abandon(struct image *image, unsigned ticket);

#endif
