/* Write access to the rules' state, and what their files share. For this folder only. */
#ifndef VALVE_RULES_PRIVATE_H
#define VALVE_RULES_PRIVATE_H

#include "base/budget.h"
#include "base/log.h"
#include "base/text.h"
#include "valve/error/active.h"
#include "valve/rules/rules.h"
#include "valve/valve_set.h"

struct stored_valve {
    struct valve valve; /* must come first */
    struct rules rules;
};

/* The only way to change the rules' state. */
static inline struct rules *writable(struct valve *valve)
{
    return &((struct stored_valve *)valve)->rules;
}

struct all_stop_record {
    unsigned inherited; /* the SOURCE_BITs that held it at the start, until it first changes */
    struct budget releases;
    bool is_release_due; /* a release has not been recorded yet */
    bool is_flooded;
};

struct valve_set {
    struct image *image;
    unsigned all_stop; /* SOURCE_BITs */
    int64_t all_stop_released_us;
    struct all_stop_record all_stop_record;
    bool closing;
    bool has_new_state;    /* a valve's state has changed since the gateway's counts were written */
    int64_t alarm_us;      /* no valve has an earlier deadline */
    uint32_t descriptions; /* counts the times that any valve's allowance may have changed */
    int64_t started_us;
    int64_t awake_at_us;
    int64_t next_alive_us;
    uint32_t alive;
    int64_t *wear; /* one block for all valves, whose pages stay unused until a write */
    size_t count;
    struct stored_valve valves[];
};

/* ---- Rules 1 to 5 ---- */

void rules_apply(struct valve *valve, const struct request *request, int64_t now_us);
bool rules_is_free_to_move(const struct valve *valve, int64_t now_us);
void rules_disarm_if_refused(struct valve *valve);
void rules_begin_motion(struct valve *valve, int64_t now_us);
void rules_take_off(struct valve *valve, bool arms, int64_t now_us);
void rules_take_move(struct valve *valve, bool may_start, enum mode before, int64_t now_us);
void rules_follow_motion(struct valve *valve, int64_t now_us);
int64_t rules_expiry_us(const struct valve *valve);
void rules_feed_owner(struct valve *valve, int64_t at_us);
void rules_expire_command(struct valve *valve, int64_t as_of_us, int64_t now_us);
void rules_finish_starting(struct valve *valve, int64_t now_us);
void rules_refuse(struct valve *valve, const struct request *request, enum refusal refusal);
void rules_take_command(struct valve *valve, const struct request *request, int64_t now_us);

/* A slow cycle cannot confirm anything within a second, and a slave waits for its master. */
int64_t rules_confirm_time_us(const struct valve *valve);

/* A calibration runs with zeros. The safe command has them too, so the limits do not apply. */
bool rules_is_zero(const struct command *command);

/* ---- Rules 6 to 8 ---- */

void rules_latch(struct valve *valve, const struct error *cause);
void rules_unlatch(struct valve *valve, int64_t now_us);
void rules_record_codeless_fault(struct valve *valve, int64_t now_us);
void rules_latch_present_faults(struct valve *valve, int64_t now_us);
void rules_expire_feedback(struct valve *valve, int64_t now_us);
void rules_take_all_stop(struct valve_set *set, const struct request *request, int64_t now_us);
void rules_halt_all(struct valve_set *set, enum trip reason, const char *why, int64_t now_us);

/* A warning that lasts too long after a start becomes a fault. The time is NEVER if none does. */
int64_t rules_escalation_us(const struct valve *valve);
void rules_escalate_warnings(struct valve *valve, int64_t now_us);

/* Continues the all-stop event of an earlier run, or ends it. */
void all_stop_record_init(struct valve_set *set, int64_t now_us);

/* Record a release that a flood has delayed: when it is allowed, or at once for a start. */
void all_stop_record_advance(struct valve_set *set, int64_t now_us);
void rules_end_all_stop_record(struct valve *valve);

/* ---- demand.c. A `why` is empty where the reason says all. ---- */

void rules_raise_own(struct valve *valve, enum error_class class, const char *text, int64_t now_us);
void rules_set_trip(struct valve *valve, enum trip reason, const char *why);
void rules_record_trip(struct valve *valve, enum trip reason, const char *why, int64_t now_us);

/* Clears the errors that last only until the owner answers a trip with `off`. */
void rules_clear_trip_errors(struct valve *valve, int64_t now_us);

/* Does nothing while the device is contested, or unfit for that reason. */
void rules_clear_bus_fault(struct valve *valve, int64_t now_us);

/* The end of a jog is not the owner's trip, and must not hide the reason for the last one. */
void rules_stop_motion(struct valve *valve, enum trip reason, const char *why);

/* Stops a moving valve for a reason that the gateway has found, and records it. */
void rules_trip(struct valve *valve, enum trip reason, const char *why, int64_t now_us);

/* ---- enforce.c, state.c and valve_set.c ---- */

void rules_enforce(struct valve *valve, int64_t now_us);
void rules_conclude(struct valve *valve, int64_t now_us);
void rules_advance(struct valve *valve, int64_t now_us);
void rules_write_gateway_status(struct valve_set *set, int64_t now_us);

/* The rules act on the first. Clients get the second, which is never `off` with old feedback. */
enum state rules_state(const struct valve *valve);
enum state rules_shown_state(const struct valve *valve);

/* ---- stall.c. Each "blame" rewrites the text if a stall explains it. ---- */

void rules_after_stall(struct valve *valve, int64_t stall_us, int64_t now_us);
void rules_blame_stall_for_loss(struct valve *valve, char text[ERROR_TEXT_SIZE], int64_t now_us);
bool rules_blame_stall_for_timeout(const struct valve *valve, char text[ERROR_TEXT_SIZE],
                                   int64_t now_us);
void rules_blame_stall_for_watchdog(const struct valve *valve, char text[ERROR_TEXT_SIZE],
                                    int64_t now_us);

/* Cuts off what follows a semicolon or a colon: advice, or a guess at the cause. */
void rules_drop_advice(char text[ERROR_TEXT_SIZE]);

/* ---- group.c and changeover.c ---- */

void rules_join(struct valve *valve, struct valve *master);
bool rules_asks_to_couple(const struct valve *valve);
void rules_follow_coupling(struct valve *valve, int64_t now_us);
void changeover_note_sent(struct valve *valve);
void changeover_note_feedback(struct valve *valve);
void changeover_advance(struct valve *valve, int64_t now_us);

/*
 * When a member stops, the others get the safe command at once. Their trips wait for the end of the
 * batch of requests, so that one request can switch the whole group off without a trip.
 */
void rules_hold_group(struct valve *valve, int64_t now_us);
void rules_trip_with_group(struct valve *valve, int64_t now_us);

#endif
