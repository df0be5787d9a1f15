/*
 * What the checker knows of one valve. The main part is the permission to move: a start that the
 * rules allow grants it, and all that must stop the valve revokes it. A command on the wire that is
 * not the safe one needs a permission, and must match it.
 */
#ifndef CAMPAIGN_VALVE_CHECKER_H
#define CAMPAIGN_VALVE_CHECKER_H

#include "tests/scenario/campaign/current_run.h"
#include "tests/scenario/campaign/packet.h"
#include "valve/request.h"

#define LONG_AGO (INT64_MIN / 2)

/* Situations that need several faults at once. Each must happen, or a check is never used. */
enum situation {
    SITUATION_REMOVED,
    SITUATION_PUT_BACK,
    SITUATION_RENAMED,
    SITUATION_NAMES_SWAPPED,
    SITUATION_ORDER_SWAPPED,
    SITUATION_DISOWNED,
    SITUATION_LEFT_ENABLED,
    SITUATION_LATCH_INHERITED,
    SITUATION_WRITE_FAILED,
    SITUATION_SET_UP_FAILED,
    SITUATION_SURVIVED_GUARDING,
    SITUATION_CANOPEN_TWIN,
    SITUATION_J1939_TWIN,
    SITUATION_PROFIBUS_TWIN,
    SITUATION_ERROR_UNHEARD,
    SITUATION_OLD_FEEDBACK_WHILE_ENABLED,
    SITUATION_COUNT,
};

/* What the runs have tested so far. */
struct statistics {
    uint64_t packets;
    uint64_t starts;
    uint64_t stops[RULE_COUNT]; /* of a moving valve, by the rule that called for each */
    uint64_t old_reads;
    uint64_t situations[SITUATION_COUNT];
};

/* The state that all valves share. */
struct shared_state {
    unsigned all_stop;
    bool is_closing;
    struct statistics *statistics;
};

struct valve_checker;

/* Reads one protocol, from the manuals and not from the drivers. */
struct reader {
    void (*init)(struct valve_checker *checked);
    void (*sent)(struct valve_checker *checked, const struct packet *packet);
    void (*heard)(struct valve_checker *checked, const struct packet *packet);
};

extern const struct reader canopen_reader;
extern const struct reader j1939_reader;
extern const struct reader profibus_reader;

/* Set by the protocol's reader. */
struct traits {
    int family;
    int64_t feedback_period_us;
    int64_t stop_within_us;
    int64_t watchdog_us;
    bool confirms;             /* its status shows whether it is enabled */
    bool needs_sync;           /* a command counts only with the SYNC after it */
    bool zero_is_safe;         /* `run` at 0 is the safe command */
    bool arms_by_itself;       /* its watchdog starts with its first command */
    bool arms_unconfirmed;     /* it starts with a heartbeat, which nothing acknowledges */
    bool takes_up_old_command; /* at an NMT start */
    double steps[MAX_VALUES];
};

struct permission {
    bool holds;
    uint32_t jog; /* 0 for the owner's */
    struct command command;
    int64_t since_us;
    int64_t expires_us;
    int64_t moved_us; /* NEVER until it has been used */
    bool is_confirmed;
    bool may_be_confirmed; /* by a reply that the gateway is free to ignore */
};

/* A feedback, as far as the device has these. */
struct report {
    bool is_enabled;
    bool is_faulted;
    bool is_local;
    double actual[MAX_VALUES];
};

struct valve_checker {
    const struct valve_spec *spec;
    const struct bus_spec *bus;
    const struct shared_state *shared_state;
    const struct reader *reader;
    size_t valves_on_bus;
    struct traits traits;

    /* From the clients. */
    enum mode owner_mode;
    bool is_armed;
    bool is_refused;
    struct command refused;
    struct command intruder; /* the last from a source that is not the owner */
    struct permission permission;
    enum rule rule; /* why there is no permission */
    const char *why;

    /* From the gateway. */
    bool is_moving;      /* its last command was not the safe one */
    bool was_commanded;  /* in this run of the daemon */
    bool is_exchanging;  /* it has had a command since it was last set up */
    bool has_worked;     /* and one of them was not the safe one */
    bool owes_stop;      /* nothing but the safe command may come next */
    bool awaits_sync;    /* for that safe command */
    bool may_be_neutral; /* enabled at zero, whatever the permission says */
    enum rule stop_rule; /* that calls for the stop */
    int64_t stop_due_us; /* NEVER if none is */
    int64_t blocked_until_us;
    int64_t excused_until_us;

    /* From the device and other stations. */
    int64_t feedback_us;
    int64_t status_read_us;    /* by SDO, as it is of a valve whose set-up has failed */
    double actual[MAX_VALUES]; /* in the device's sign */
    bool is_guarded;
    bool shows_fault; /* in its status */
    bool has_twin; /* one request has had two different replies, since it was last told to move */
    bool is_latched;
    uint32_t serials[2];           /* the last that were told, or 0 */
    int64_t identified_us;         /* when it last gave the answer that shows its type */
    uint64_t commands_since_fault; /* since the one that latched */
    int64_t fault_until_us;        /* by its error messages */
    int64_t reset_until_us;
    int64_t rival_until_us;

    /* Private to the protocol's reader. All zeros when the daemon or the link is new. */
    union {
        struct {
            uint32_t command_id;
            bool is_started;       /* by NMT, since it was last set up */
            uint32_t heartbeat_id; /* of the gateway's, if it waits for one */
            double set_point;      /* these three are for a valve with two PDOs each way */
            struct report gathered;
            unsigned halves;
            bool has_guard_time; /* by any reply to the last request for it */
            bool has_life_factor;
            bool is_asked;    /* by a guarding request, since then */
            uint8_t reply[8]; /* to the last SDO request, or zeros */
        } canopen;
        struct {
            bool has_claimed; /* the gateway, which listens 250 ms later */
            int64_t listens_from_us;
            int64_t asked_until_us; /* for the valve's claim */
            bool has_just_claimed;
            bool is_found;
        } j1939;
        struct {
            unsigned count; /* the frame count bits of its last request */
            bool is_asked;  /* for its inputs, by the last telegram */
            int64_t asked_us;
            unsigned last_address; /* of any request */
            int last_sap;
            bool has_heard_noise; /* since then */
        } dp;
    } own;
};

enum fault_kind {
    FAULT_PLAIN,
    FAULT_OF_GATEWAY, /* one that the gateway's absence, or its own stop, can cause */
};

/* ---- permission.c ---- */

int64_t valve_checker_life_us(const struct valve_checker *checked);
void valve_checker_revoke(struct valve_checker *checked, enum rule rule, const char *why);
void valve_checker_advance(struct valve_checker *checked);
void valve_checker_request(struct valve_checker *checked, const struct request *request,
                           int64_t sent_us);

/* ---- valve_checker.c, for the protocols' readers ---- */

/* `command` is in the device's sign, and has MODE_OFF for every kind of safe command. */
void valve_checker_command(struct valve_checker *checked, const struct command *command);
void valve_checker_sync(struct valve_checker *checked);

/* A frame that feeds its watchdog, and is no command. */
void valve_checker_fed(struct valve_checker *checked);

/* A frame that a device with `control: none` must not get. */
void valve_checker_touched(struct valve_checker *checked, const char *what);

void valve_checker_feedback(struct valve_checker *checked, const struct report *report);
void valve_checker_fault(struct valve_checker *checked, enum fault_kind kind,
                         int64_t stands_until_us);
void valve_checker_no_fault(struct valve_checker *checked);
void valve_checker_set_up_again(struct valve_checker *checked);
void valve_checker_searched(struct valve_checker *checked);
void valve_checker_restarted(struct valve_checker *checked);
void valve_checker_serial(struct valve_checker *checked, uint32_t serial);
void valve_checker_rival(struct valve_checker *checked);

/* Whether a frame may put it into that mode now. */
void valve_checker_require_mode(struct valve_checker *checked, enum mode mode);

#endif
