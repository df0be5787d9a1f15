/* The inside of a valve, for the files of this folder only. */
#ifndef VALVE_MODEL_H
#define VALVE_MODEL_H

#include "base/budget.h"
#include "valve/image/handover.h"
#include "valve/image/image.h"
#include "valve/parameter/job_step.h"
#include "valve/request.h"
#include "valve/valve.h"

#define LABEL_SIZE (2 * NAME_SIZE + 24)

/* What an error's text has room for behind the words of a command timeout. */
#define REFUSAL_TEXT_SIZE (ERROR_TEXT_SIZE - 56)

#define EMERGENCY_STOP_TEXT "Emergency stop by its owner"

enum contact {
    CONTACT_NONE,
    CONTACT_STARTING,
    CONTACT_READY,
    CONTACT_UNFIT,
};

enum motion {
    MOTION_HELD,
    MOTION_SETTLING, /* a start is accepted, but the last stop has yet to show in the feedback */
    MOTION_ENABLING,
    MOTION_CONFIRMED,
};

/* What all valves of the gateway have in common. */
struct surroundings {
    struct image *image;
    struct valve *valves;
    size_t valve_count;
    unsigned all_stop; /* SOURCE_BITs */
    int64_t all_stop_released_us;
    bool closing;
    bool has_new_state;    /* of some valve, since the gateway's counts were written */
    int64_t alarm_us;      /* no valve has an earlier deadline */
    uint32_t descriptions; /* counts the times that any valve's allowance may have changed */
};

/* The one who moves the valve: its owner, or a technician with a jog. */
struct commander {
    struct command command;
    int64_t expires_us;
};

/* Its part in a master/slave group. */
struct membership {
    struct valve *master;           /* NULL outside a group */
    struct valve *next;             /* the members form a circle */
    const struct valve *stopped_by; /* it is held for that member, and the trip is yet to come */
    bool was_at_work;
    bool was_sound;
    bool may_couple;
    bool is_coupled;
    int64_t confirm_by_us; /* NEVER while the device is coupled as its owner asks, or is not */
};

/* Until then, a stall of that length is taken for the cause of some kind of trouble. */
struct suspicion {
    int64_t stall_us;
    int64_t until_us;
};

struct stall {
    struct suspicion loss; /* of contact, or of the enable */
    struct suspicion watchdog;
    struct suspicion timeout;
    bool has_lost_it; /* its watchdog's fault is found only once it has been set up again */
    int64_t blamed_until_us;
};

struct changeover_progress {
    enum changeover state;
    bool is_wanted; /* the owner has triggered it, and the device may not be armed yet */
    bool is_due;    /* for the driver */
    int64_t confirm_by_us;
};

struct error_marks {
    bool is_fault_if_running;
    bool is_unlogged;
    bool is_held_back;       /* its event has not been queued */
    bool yields_to_all_stop; /* whose event has its place in the history */
};

/* What keeps a device whose errors come and go without end from filling the log and the queue. */
struct flood {
    struct budget log_lines;
    bool is_on;
};

/* The access that is due or under way. From ERRAND_WRITE on, the object may have changed. */
enum errand_step {
    ERRAND_NONE,
    ERRAND_READ_BANK,
    ERRAND_WRITE_BANK,
    ERRAND_READ,
    ERRAND_WRITE,
    ERRAND_VERIFY,
};

/* Its parameter work: the presets, and then the queue of jobs. */
struct errands {
    struct job_slot *first;
    enum errand_step step;
    uint8_t bank[4];
    bool is_preset;
    enum presets_state presets;
    size_t next_preset;
    bool has_changed_set_up;
    bool is_reading_selector; /* preset_job does that, ahead of the banked presets */
    bool has_read_selector;
    struct job preset_job;
};

struct valve {
    const struct valve_spec *spec;
    size_t index;
    struct surroundings *around;
    char label[LABEL_SIZE];
    valve_listener *listener;
    void *listener_context;

    enum contact contact;
    struct allowance allowance;

    struct commander owner;
    bool commanded;
    bool armed; /* the owner's last mode is an `off` that counts */
    enum refusal refusal;
    char refusal_text[REFUSAL_TEXT_SIZE];
    struct request refused; /* that the text was made for */
    uint32_t descriptions_at_refusal;
    int64_t no_start_before_us;
    bool is_reserved; /* by a procedure */
    bool emergency_stop_due;
    int64_t contested_until_us; /* NEVER unless someone else is commanding it */

    unsigned recorded_all_stop; /* the SOURCE_BITs of the all-stop that is active in its history */
    struct stall stall;

    struct commander technician;
    uint32_t jog;
    enum trip jog_end;

    enum motion motion;
    int64_t confirm_by_us;
    enum trip trip;
    struct membership membership;
    struct changeover_progress changeover;

    bool latched;
    struct error latch_cause;
    int64_t code_due_us; /* a fault shown in the status alone is recorded without a code then */
    bool found_watchdog_fault;
    bool wants_reset;
    enum log_clearing log_clearing;

    struct command sent;
    bool has_sent;
    int64_t started_at_us; /* when the first command after the last stop was sent */
    unsigned feedbacks_until_settled;
    struct feedback feedback;
    int64_t feedback_at_us;
    int64_t feedback_life_us;
    bool feedback_is_fresh;
    int64_t disable_by_us; /* while it reports being enabled under the safe command */
    struct live_values live;
    int64_t live_until_us;

    bool is_described;
    bool has_parameters;
    bool is_wrong_device;
    enum error_class unfit_class; /* CLASS_NONE unless the contact is CONTACT_UNFIT */
    struct errands errands;
    int64_t *wear; /* each row's EEPROM budgets: see guard.c */
    int64_t budget_warning_until_us;

    struct flood flood;
    struct valve_detail detail;
    struct error_marks marks[MAX_ACTIVE_ERRORS]; /* by the error's position in `detail` */
    bool detail_changed;
    uint32_t detail_revision;
    enum state shown_state;
    struct command announced; /* the demand that the listener last heard of */
    bool announced_reset;
    enum log_clearing announced_clearing;
};

/* ---- rules*.c ---- */

void rules_init(struct valve *valve, size_t index, struct surroundings *around);
void rules_apply(struct valve *valve, const struct request *request, int64_t now_us);
void rules_advance(struct valve *valve, int64_t now_us);
void rules_halt(struct valve *valve, enum trip reason, const char *why, int64_t now_us);
void rules_after_stall(struct valve *valve, int64_t stall_us, int64_t now_us);
bool rules_would_start(const struct valve *valve, int64_t now_us);
int64_t rules_deadline(const struct valve *valve, int64_t now_us);

/* The rules act on the first. Clients get the second, which is never `off` with old feedback. */
enum state rules_state(const struct valve *valve);
enum state rules_shown_state(const struct valve *valve);

bool rules_is_seen_safe(const struct valve *valve);
enum unproven_stop rules_unproven_stop(const struct valve *valve);

/* Once for each member of a master/slave group, after every rules_init. */
void rules_join(struct valve *valve, struct valve *master);

/* True unless it, or a member of its group, is moving. */
bool rules_group_is_held(const struct valve *valve);

/* Whether the job may start a calibration now. If not, the job says why. */
bool rules_allow_calibration(const struct valve *valve, struct job *job);

/* ---- changeover.c: follows a changeover from its arming to its confirmation ---- */

void changeover_note_sent(struct valve *valve);
void changeover_note_feedback(struct valve *valve);
void changeover_advance(struct valve *valve, int64_t now_us);

/* ---- errors.c: the list of active errors, with their events and log lines ---- */

void errors_init(struct valve *valve);

/* Queues the events of those errors that a flood has held back and that still stand. */
void errors_catch_up(struct valve *valve, int64_t now_us);

/* False if it is active already. */
bool errors_add(struct valve *valve, enum event_kind kind, const struct error *error,
                int64_t now_us);
void errors_add_past(struct valve *valve, const struct error *error, int64_t now_us);
const struct error *errors_find_own(const struct valve *valve, enum error_class class);
void errors_remove_own(struct valve *valve, enum error_class class, int64_t now_us);
void errors_remove_codeless(struct valve *valve, int64_t now_us);

/* Marks an active warning as one that must not outlast a start, and finds such a one, or NULL. */
void errors_mark_fault_if_running(struct valve *valve, const struct error *error);
const struct error *errors_find_fault_if_running(const struct valve *valve);

/* Makes way for `error` if it is active as a mere warning. */
void errors_remove_warning(struct valve *valve, const struct error *error, int64_t now_us);

void errors_keep_device(struct valve *valve, const uint32_t *codes, size_t count, int64_t now_us);

/*
 * The history has one place for a valve's `stopped`. All-stop takes it with an event that is not in
 * the list, and gives it back with EVENT_CLEARED.
 */
void errors_record_all_stop(struct valve *valve, enum event_kind kind, const struct error *error,
                            int64_t at_us);

/* For the kinds of event that have no error. */
void errors_announce(struct valve *valve, enum event_kind kind, int64_t now_us);

/* The newest active error of the device with at least that severity, or NULL. */
const struct error *errors_of_device(const struct valve *valve, enum severity severity);

/* ---- access.c ---- */

void access_enqueue(struct valve *valve, struct job_slot *slot);

/* True while the write that starts a calibration awaits its answer. */
bool access_is_starting(const struct valve *valve);

/* The driver has dropped what it was doing: every job fails. */
void access_interrupt(struct valve *valve);

/* ---- presets.c ---- */

/* Makes a job of the next one. False if that job has ended already. */
bool presets_load_job(struct valve *valve);
void presets_end_job(struct valve *valve);

/* A job writes that object, which may undo a banked preset. */
void presets_note_write(struct valve *valve, uint16_t index);

/* True, and recorded, if the device is another than last time. */
bool presets_note_serial(struct valve *valve, uint32_t serial, int64_t now_us);

/* ---- guard.c. A check that fails leaves the reason in the job. ---- */

/* Returns false. */
__attribute__((format(printf, 3, 4))) bool job_fail(struct job *job, enum job_outcome outcome,
                                                    const char *format, ...);

unsigned permission_flags_of(const struct dictionary *dictionary, const struct job *job);
size_t permission_wear_length(const struct valve_spec *spec);
bool permission_admits(const struct valve *valve, struct job *job);

/* Whether it writes a fallback value that is not zero. */
bool permission_sets_fallback(unsigned flags, const struct job *job);

/* True if the job must not begin before the device's start has ended. */
bool permission_must_await_start(const struct valve *valve, const struct job *job);

/* True while a stop has yet to show in the feedback. */
bool permission_must_wait(const struct valve *valve, unsigned flags);

/* Spends the budget if it does. */
bool permission_allows_write(struct valve *valve, const struct parameter *row, unsigned flags,
                             struct job *job, int64_t now_us);

/* ---- report.c ---- */

/* Between the user's sign and the device's, in either direction. */
double report_other_sign(const struct valve *valve, size_t value, double number);

/* Ends every change: writes the snapshots, sets the alarm and tells the driver. */
void report_changes(struct valve *valve, int64_t now_us);

#endif
