/*
 * The eight safety rules of docs/safety.md, for every type and every bridge.
 *
 *   1  One owner                        rule1_one_owner.c; for parameters, parameter/permission.c
 *   2  No unexpected start              rule2_no_unexpected_start.c
 *   3  Commands expire                  rule3_commands_expire.c
 *   4  The device watches the gateway   rule4_device_watches.c; the drivers arm the watchdog
 *   5  Bad commands change nothing      rule5_bad_commands.c; command.c checks the limits
 *   6  Faults latch                     rule6_faults_latch.c
 *   7  Old values never look live       rule7_old_values.c; for readers, status.c
 *   8  Stopping is safe                 rule8_stopping.c
 *
 * enforce.c applies them after every change, and demand.c then chooses between the safe and the
 * moving command. The rest of valve/ can read `struct rules` through a const pointer. Writing needs
 * private.h, which only this folder may include.
 */
#ifndef VALVE_RULES_RULES_H
#define VALVE_RULES_RULES_H

#include "base/clock.h"
#include "valve/model.h"

/* The room that is left in an error's text after the words of a command timeout. */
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
    MOTION_SETTLING, /* a start is accepted, but the feedback has not shown the last stop yet */
    MOTION_ENABLING,
    MOTION_CONFIRMED,
};

/* The last command of the owner, or of a technician's jog. */
struct timed_command {
    struct command command;
    int64_t expires_us;
};

/* A valve's place in a master/slave group. */
struct membership {
    struct valve *master;           /* NULL outside a group */
    struct valve *next;             /* the members form a circle */
    const struct valve *stopped_by; /* that member has stopped this one, whose trip follows */
    bool was_run_by_owner;
    bool was_healthy;
    bool may_couple;
    bool is_coupled;
    int64_t confirm_by_us; /* NEVER while the device's coupling is as its owner asks */
};

/* Until `until_us`, a stall of this length counts as the cause of one kind of trouble. */
struct stall_blame {
    int64_t stall_us;
    int64_t until_us;
};

struct stall {
    struct stall_blame loss; /* of contact, or of the enable */
    struct stall_blame watchdog;
    struct stall_blame timeout;
    bool has_lost_device; /* so its watchdog fault is found only when it is set up again */
    int64_t blamed_until_us;
};

struct changeover_progress {
    enum changeover state;
    bool is_wanted; /* the owner has triggered it, and the device may not be armed yet */
    bool is_due;    /* the driver must send the trigger */
    int64_t confirm_by_us;
};

struct rules {
    struct valve_set *set;

    /* Rules 1 and 3 */
    struct timed_command owner;
    bool commanded; /* the owner has set a mode since the daemon started */
    struct timed_command technician;
    uint32_t jog;
    enum trip jog_end;
    int64_t contested_until_us; /* NEVER unless another controller is commanding the device */

    /* Rule 2 */
    enum motion motion;
    int64_t confirm_by_us;
    enum trip trip;
    bool armed; /* the owner's last mode is an `off` that allows a start */
    int64_t no_start_before_us;
    bool is_reserved; /* by a procedure */

    /* Rule 4 */
    enum contact contact;
    enum error_class unfit_class; /* CLASS_NONE unless the contact is CONTACT_UNFIT */
    bool is_wrong_device;
    bool is_described;
    bool has_parameters;

    /* Rule 5 */
    struct allowance allowance;
    enum refusal refusal;
    char refusal_text[REFUSAL_TEXT_SIZE];
    struct request refused; /* the request that `refusal_text` describes */
    uint32_t descriptions_at_refusal;
    bool emergency_stop_due;

    /* Rule 6 */
    bool latched;
    struct error latch_cause;
    int64_t code_due_us; /* a fault that only the status shows is then recorded without a code */
    bool found_watchdog_fault;
    bool wants_reset;
    enum log_clearing log_clearing;
    int64_t disable_by_us; /* runs while the device stays enabled under the safe command */

    /* Rule 7 */
    struct feedback feedback;
    int64_t feedback_at_us;
    int64_t feedback_life_us;
    bool feedback_is_fresh;
    struct live_values live;
    int64_t live_until_us;

    /* Rule 8 */
    unsigned recorded_all_stop; /* the SOURCE_BITs of the all-stop that is active in its history */

    /* What the driver has sent, and what it and the clients were last told */
    struct command sent;
    bool has_sent;
    int64_t started_at_us; /* when the first command after the last stop was sent */
    unsigned feedbacks_until_settled;
    struct command announced;
    bool announced_reset;
    enum log_clearing announced_clearing;
    enum state shown_state;

    struct stall stall;
    struct membership membership;
    struct changeover_progress changeover;
};

static inline bool is_contested(const struct valve *valve)
{
    return valve->rules->contested_until_us != NEVER;
}

bool rules_would_start(const struct valve *valve, int64_t now_us);
bool rules_is_seen_safe(const struct valve *valve);
enum unproven_stop rules_unproven_stop(const struct valve *valve);

/* True unless the valve, or a member of its group, is moving. */
bool rules_group_is_held(const struct valve *valve);

/* Whether the job may start a calibration now. If not, the job says why. */
bool rules_allow_calibration(const struct valve *valve, struct job *job);

/* Ends every change: writes the snapshots, sets the next deadline and tells the driver. */
void rules_publish(struct valve *valve, int64_t now_us);

#endif
