/* The state of a valve's parameter jobs. For job_step.c, presets.c and permission.c only. */
#ifndef VALVE_PARAMETER_PRIVATE_H
#define VALVE_PARAMETER_PRIVATE_H

#include "base/log.h"
#include "base/text.h"
#include "valve/error/active.h"
#include "valve/parameter/job_step.h"
#include "valve/rules/rules.h"

/* The read or write that is due or under way. From STAGE_WRITE on, the object may have changed. */
enum job_stage {
    STAGE_NONE,
    STAGE_READ_BANK,
    STAGE_WRITE_BANK,
    STAGE_READ,
    STAGE_WRITE,
    STAGE_VERIFY,
};

/* The presets are done first, and then the queue of jobs. */
struct jobs {
    struct job_slot *first;
    enum job_stage stage;
    uint8_t bank[4];
    bool is_preset;
    enum presets_state presets;
    size_t next_preset;
    bool has_changed_set_up;
    bool is_reading_selector; /* preset_job reads it, before the banked presets */
    bool has_read_selector;
    struct job preset_job;
    int64_t *wear; /* the EEPROM budgets of each row: see permission.c */
    int64_t budget_warning_until_us;
};

/* ---- presets.c ---- */

/* Makes a job of the next preset. False if that job has ended already. */
bool presets_load_job(struct valve *valve);
void presets_end_job(struct valve *valve);

/* A job writes that object, which may undo a banked preset. */
void presets_note_write(struct valve *valve, uint16_t index);

/* ---- permission.c. A check that fails leaves the reason in the job. ---- */

unsigned permission_flags_of(const struct dictionary *dictionary, const struct job *job);
bool permission_admits(const struct valve *valve, struct job *job);

/* Whether the job writes a fallback value that is not zero. */
bool permission_sets_fallback(unsigned flags, const struct job *job);

/* True if the job must not begin before the device's start has ended. */
bool permission_must_await_start(const struct valve *valve, const struct job *job);

/* True until the feedback has shown the last stop. */
bool permission_must_wait(const struct valve *valve, unsigned flags);

/* If the write is allowed, this spends its EEPROM budget. */
bool permission_allows_write(struct valve *valve, const struct parameter *row, unsigned flags,
                             struct job *job, int64_t now_us);

#endif
