/*
 * The inside of a valve, for the files under valve/ only. The rules, the active errors and the
 * parameter jobs each own a part of it, which only the files of their folder can write.
 */
#ifndef VALVE_MODEL_H
#define VALVE_MODEL_H

#include "valve/image/handover.h"
#include "valve/image/image.h"
#include "valve/valve.h"

#define LABEL_SIZE (2 * NAME_SIZE + 24)

struct valve {
    const struct valve_spec *spec;
    size_t index;
    struct image *image;
    char label[LABEL_SIZE];
    valve_listener *listener;
    void *listener_context;

    const struct rules *rules;    /* see rules/rules.h */
    struct active_errors *errors; /* see error/active.h */
    struct jobs *jobs;            /* see below */

    /* What goes to the image. Each part fills in its own fields, and sets `detail_changed`. */
    struct valve_detail detail;
    bool detail_changed;
    uint32_t detail_revision;
};

static inline bool is_owned(const struct valve *valve)
{
    return valve->spec->control != SOURCE_NONE;
}

static inline const struct bus_spec *bus_of(const struct valve *valve)
{
    return &image_plant(valve->image)->buses[valve->spec->bus];
}

/* Converts between the user's sign and the device's, in either direction. */
static inline double flip_sign(const struct valve *valve, size_t value, double number)
{
    bool flips = value == 0 && valve->spec->invert && number != 0;
    return flips ? -number : number;
}

/* Writes the valve's snapshots (image/report.c). */
void report_valve(struct valve *valve, int64_t now_us);

/* ---- The parameter jobs (parameter/), as the rules see them ---- */

/* `wear` has jobs_wear_length zeros, for the EEPROM budgets. NULL if out of memory. Use free(). */
struct jobs *jobs_create(int64_t *wear);
size_t jobs_wear_length(const struct valve_spec *spec);

void jobs_enqueue(struct valve *valve, struct job_slot *slot);

/* True while the write that starts a calibration waits for its answer. */
bool jobs_is_starting_calibration(const struct valve *valve);

/* The driver has dropped what it was doing: every job fails. */
void jobs_interrupt(struct valve *valve);

/* Clears the warning about a spent EEPROM budget, once jobs_deadline has come. */
void jobs_advance(struct valve *valve, int64_t now_us);
int64_t jobs_deadline(const struct valve *valve);

/* True, and recorded, if the device is not the same one as last time. */
bool presets_note_serial(struct valve *valve, uint32_t serial, int64_t now_us);

#endif
