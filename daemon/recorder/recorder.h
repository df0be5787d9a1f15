/* The flight recorder: it captures each CAN bus, and saves the seconds around a fault. */
#ifndef DAEMON_RECORDER_RECORDER_H
#define DAEMON_RECORDER_RECORDER_H

#include "base/clock.h"
#include "daemon/recorder/capture.h"
#include "valve/error/journal.h"

#define RECORDING_BEFORE_US (5 * US_PER_S)
#define RECORDING_AFTER_US (2 * US_PER_S)

/* Later faults on the bus prolong a recording, up to this long after the first. */
#define RECORDING_LONGEST_US (10 * US_PER_S)
#define RECORDING_MAX_BYTES ((size_t)8 << 20)

/*
 * This many at once, and then one a minute: a repeating fault must not wear out the flash. Planned
 * stops have an equal budget of their own, so that they leave the faults' budget alone.
 */
#define RECORDING_BURST 20
#define RECORDING_INTERVAL_US (60 * US_PER_S)

struct recorder;

/*
 * Keeps `limit` recordings; with 0 it only captures. `plant` and `state_dir` must outlive it.
 * Returns NULL when out of memory or descriptors.
 */
struct recorder *recorder_create(const struct plant_spec *plant, const char *state_dir,
                                 uint32_t limit);

/* Starts a thread that calls recorder_work from now on. */
bool recorder_start(struct recorder *recorder);

/* Collects the captured frames, and writes what is due. It may wait for the disk. */
void recorder_work(struct recorder *recorder, int64_t now_us);

/* Ends open recordings early. Accepts NULL. Returns false if its thread is stuck on the disk. */
bool recorder_destroy(struct recorder *recorder);

/* Returns NULL for a bus that is not CAN. */
struct capture *recorder_capture(struct recorder *recorder, size_t bus);

const char *recorder_state_dir(const struct recorder *recorder);

/*
 * For any event, on any thread but the bus thread, without waiting for the disk. If it is a fault
 * that has just happened, gives the name of the file that will have it; otherwise "".
 */
void recorder_note(struct recorder *recorder, const struct event *event, int64_t now_us,
                   char name[RECORDING_NAME_SIZE]);

/* Marks a file from an earlier run as having only planned stops, so that it is deleted first. */
void recorder_mark_stop(struct recorder *recorder, const char *name);

/* Whether the file exists, or is about to. It may wait for the disk. */
bool recorder_has(struct recorder *recorder, const char *name);

/* Changes when a file may have gone. The wakeup (base/thread.h) is signalled then. */
uint32_t recorder_revision(const struct recorder *recorder);
int recorder_revision_fd(const struct recorder *recorder);

#endif
