/*
 * Carries out a calibration_plan through a jog and jobs, so every rule and permission holds for it.
 * It is passive, and for any one thread but the bus thread.
 */
#ifndef VALVE_CALIBRATION_CALIBRATOR_H
#define VALVE_CALIBRATION_CALIBRATOR_H

#include "valve/calibration/calibration.h"
#include "valve/image/image.h"

enum calibration_outcome {
    CALIBRATION_UNDER_WAY,
    CALIBRATION_SUCCEEDED,
    CALIBRATION_FAILED,
    CALIBRATION_NO_JOG,    /* the rules have not given it the valve */
    CALIBRATION_JOG_ENDED, /* the device has been stopped: see valve_status.jog_end */
};

struct calibration_progress {
    enum calibration_outcome outcome;
    char text[CALIBRATION_TEXT_SIZE]; /* why it has failed */
    double pressure_bar;              /* the highest pressure that it builds up */
    double seconds;                   /* how long the device has been calibrating */
    size_t result_count;
    struct calibration_write results[CALIBRATION_MAX_ROWS];
};

struct calibrator;

/*
 * `jog` is a number for REQUEST_JOG_START. With 0 it only finds the pressure and checks it against
 * the limits, and changes nothing. NULL when out of memory.
 */
struct calibrator *calibrator_create(struct image *image, size_t valve,
                                     const struct calibration_plan *plan, uint32_t jog);

/* Stops the device, if it is still calibrating. Takes NULL. */
void calibrator_destroy(struct calibrator *calibrator);

/* Feeds the jog, and takes the next step. The result is good until the next call. */
const struct calibration_progress *calibrator_advance(struct calibrator *calibrator,
                                                      int64_t now_us);

const struct calibration_plan *calibrator_plan(const struct calibrator *calibrator);

#endif
