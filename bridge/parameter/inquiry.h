/* A read or write of one parameter: what bridges and the control socket do alike around a job. */
#ifndef BRIDGE_PARAMETER_INQUIRY_H
#define BRIDGE_PARAMETER_INQUIRY_H

#include "valve/image/image.h"
#include "valve/parameter/job.h"
#include "valve/parameter/text.h"

/* A bridge's own outcomes, beside those of enum job_outcome. Users see the numbers and names. */
enum {
    INQUIRY_WRITES_OFF = 100,
    INQUIRY_MALFORMED,
    INQUIRY_LEFT_OVER, /* it may have been meant for an earlier time */
};

/* The caller sets the job's way, valve and `write`, and the row; the rest starts as zeros. */
struct inquiry {
    struct job job;
    const struct parameter *row;
    double nominal_bar;
    unsigned ticket; /* 0 unless its job is under way */
    unsigned outcome;
    char error[PARAMETER_TEXT_SIZE];
};

const char *inquiry_outcome_name(unsigned outcome);

static inline bool inquiry_has_succeeded(const struct inquiry *inquiry)
{
    return inquiry->outcome == JOB_DONE || inquiry->outcome == JOB_UNCHANGED;
}

/* Ends it without a job. Returns false. */
__attribute__((format(printf, 3, 4))) bool inquiry_refuse(struct inquiry *inquiry, unsigned outcome,
                                                          const char *format, ...);

/* True if it can change the device, which even the read of a banked row can. */
bool inquiry_writes(const struct inquiry *inquiry);

/* False, and it ends, if its row is read-only. */
bool inquiry_check_writable(struct inquiry *inquiry);

/* The last that the device has told; 0 if none. */
double inquiry_device_nominal_bar(const struct inquiry *inquiry, const struct image *image);

/* True if its row needs the nominal pressure, and the image may still show an earlier one. */
bool inquiry_awaits_scale(const struct inquiry *inquiry, enum state state);

/*
 * For a bridge, which answers `busy` where valvectl waits. Checks the access and finds
 * `nominal_bar`, so that a value can be converted. False if it ends.
 */
bool inquiry_prepare(struct inquiry *inquiry, const struct image *image, bool may_write,
                     int64_t now_us);

/* What to write, and what the device holds after a success. Not for DATA_TEXT. */
void inquiry_set_number(struct inquiry *inquiry, int64_t number);
int64_t inquiry_number(const struct inquiry *inquiry);

void inquiry_submit(struct inquiry *inquiry, struct image *image);

/* Collects its job, if that is done. True unless it is still under way. */
bool inquiry_has_ended(struct inquiry *inquiry, struct image *image);

void inquiry_abandon(struct inquiry *inquiry, struct image *image);

#endif
