/* What the bus thread tells everyone else. Values are in the user's units and sign. */
#ifndef VALVE_STATUS_H
#define VALVE_STATUS_H

#include "valve/command.h"
#include "valve/error/error.h"
#include "valve/spec.h"
#include "valve/terms.h"

#include <stdbool.h>
#include <stdint.h>

#define MAX_ACTIVE_ERRORS 12
#define IDENTITY_TEXT_SIZE 64

/* The result of the last REQUEST_CLEAR_LOG. */
enum log_clearing {
    LOG_UNTOUCHED,
    LOG_CLEARING,
    LOG_CLEARED,
    LOG_REFUSED,
    LOG_HAS_ACTIVE_ERRORS, /* the device's log lists its present errors: clearing would hide them */
    LOG_NO_ANSWER,
};

/* Values read now and then from a type with `live_names`. Each is NaN if unknown or old. */
struct live_values {
    double temperature_c;
    double inputs[MAX_INPUTS];
};

/* Why an owned device that should stand still has not shown its safe state. */
enum unproven_stop {
    UNPROVEN_NONE,         /* it has shown it, is asked to move, or is not owned */
    UNPROVEN_NEVER_HEARD,  /* no feedback has come since the daemon started */
    UNPROVEN_NO_CONTACT,   /* it has been lost */
    UNPROVEN_OLD_FEEDBACK, /* it does not count as lost yet */
    UNPROVEN_NOT_SHOWN,    /* its feedback is live, and does not prove the stop */
};

struct valve_status {
    enum state state;
    enum trip trip; /* stays until the next start */
    bool ready;     /* `run` would start it */
    bool is_safe;   /* it is sent the safe command, and its live feedback shows that it obeys */
    enum unproven_stop unproven;
    int64_t stall_blamed_until_us; /* until then, a stall explains a lost contact */

    /* From the device. image_read_valve blanks them once they are old: see valve_status_age. */
    double actual[MAX_VALUES]; /* NaN if old, or if the type has no such value */
    enum mode device_mode;
    bool target_reached;
    bool ramp_running;
    bool pressure_control;
    bool local_control;
    uint16_t status_word;
    int64_t feedback_at_us;   /* NEVER before the first */
    int64_t feedback_life_us; /* 0 once the bus thread has found it old */
    bool is_fresh;            /* set by valve_status_age: the status word is live */
    struct live_values live;
    int64_t live_until_us;
    enum changeover changeover;

    bool commanded;          /* the owner has set a mode since the daemon started */
    enum mode owner_mode;    /* the last one that it set */
    double sent[MAX_VALUES]; /* as last put on the bus; NaN if nothing has been */
    enum refusal refusal;    /* of the owner's last command */
    struct allowance allowance;

    bool warning;
    uint8_t error_count;
    enum error_class error_class; /* of the current error: see valve_detail */
    uint32_t error_code;

    uint32_t jog;      /* the jog in progress, or 0 */
    enum trip jog_end; /* what ended the last one; TRIP_NEEDS_OFF if the owner's mode did */
    bool is_confirmed; /* the device follows its owner, or the jog */
    bool resetting;    /* a reset is under way, and its outcome not yet known */
    bool reserved;     /* by a procedure, so that it cannot start */
    enum log_clearing log_clearing;

    uint32_t detail_revision; /* changes whenever the valve_detail does */
};

/* What the device says it is. Texts are empty and numbers 0 where it does not say. */
struct identity {
    char name[IDENTITY_TEXT_SIZE];
    char hardware[IDENTITY_TEXT_SIZE];
    char software[IDENTITY_TEXT_SIZE];
    uint32_t device_type;
    uint32_t vendor;
    uint32_t product;
    uint32_t revision;
    uint32_t serial;
};

/* What survives a restart of the daemon. It is put into the image before the rules begin. */
struct device_memory {
    uint32_t serial;        /* the last that was seen; 0 if none has been */
    uint32_t banked_digest; /* of the banked presets that this device was given; 0 for none */
    bool is_stopped;        /* the device is in its fault state by the gateway's emergency stop */
    bool is_latched;
    struct error latch_cause;
};

static inline bool device_memory_is_same(const struct device_memory *a,
                                         const struct device_memory *b)
{
    return a->serial == b->serial && a->banked_digest == b->banked_digest &&
           a->is_stopped == b->is_stopped && a->is_latched == b->is_latched &&
           (!a->is_latched || error_is_same(&a->latch_cause, &b->latch_cause));
}

/* The part that is large and seldom changes. */
struct valve_detail {
    struct identity identity;
    struct device_memory memory;
    double nominal_pressure_bar; /* if the device's pressures are fractions of it; else 0 */
    size_t error_count;
    struct error errors[MAX_ACTIVE_ERRORS]; /* the active ones, newest first */
    /*
     * The one to show: what latched a fault, even if it has cleared since; else the newest fault;
     * else the newest warning. Its class is CLASS_NONE if there is none.
     */
    struct error current;
    /* What has caused the status's `trip` and `jog_end`. Empty if the reason itself says all. */
    char trip_text[ERROR_TEXT_SIZE];
    char jog_end_text[ERROR_TEXT_SIZE];
};

/* The counters count up from the start, and wrap. */
struct bus_status {
    enum bus_state state;
    uint32_t load_permille; /* over the last second, with worst-case bit stuffing */
    uint32_t frames_sent;
    uint32_t frames_received;
    uint32_t frames_ignored; /* from a configured device, and too short or out of place */
    uint32_t receive_drops;
    uint32_t transmit_drops;
    uint32_t bus_errors;
    uint32_t outages;
    uint32_t cycles_skipped;
};

struct gateway_status {
    uint32_t alive; /* +1 every 100 ms, from the bus loop */
    uint32_t uptime_s;
    uint32_t valves_online;  /* in any state but offline */
    uint32_t valves_stopped; /* tripped or in fault */
    unsigned all_stop;       /* SOURCE_BITs of the sources that hold it */
};

#define LATENESS_BOUND_COUNT 10

/* The upper bound of each bucket, in rising order. A bucket includes its bound. */
extern const uint32_t lateness_bounds_us[LATENESS_BOUND_COUNT];

/* How late the bus loop has woken for its deadlines, as a histogram. */
struct lateness {
    uint64_t counts[LATENESS_BOUND_COUNT + 1]; /* the last is for what is beyond every bound */
    int64_t sum_us;
    int64_t worst_us;
};

void lateness_add(struct lateness *lateness, int64_t late_us);

/* What is shown in place of `state` while the feedback is old. */
enum state state_without_feedback(enum state state);

/* Blanks what the device reported, and all that depends on it, if that is too old at `now_us`. */
void valve_status_age(struct valve_status *status, int64_t now_us);

#endif
