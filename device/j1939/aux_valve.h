/* The driver of one auxiliary valve on J1939: found by its flow messages, and lost without them. */
#ifndef DEVICE_J1939_AUX_VALVE_H
#define DEVICE_J1939_AUX_VALVE_H

#include "can/j1939/message.h"
#include "can/j1939/station.h"
#include "device/j1939/family.h"
#include "device/j1939/trouble.h"

/* ---- sender_check.c: whether two devices use its address ---- */

enum senders {
    SENDERS_UNKNOWN,
    SENDERS_ONE,
    SENDERS_SEVERAL,
};

struct sender_check {
    enum senders senders;
    bool has_kept_period;  /* this device is known to report at the standard's rate */
    bool has_second_claim; /* set by the driver: one request for its claim had two answers */
    bool wants_claim;      /* the driver is to request the claim, and clears this */
    bool has_asked;        /* since the messages began to come early */

    /* The last two messages, the newest first. */
    size_t heard;
    int64_t at_us[2];
    uint32_t contents[2];

    /* How many in a row have come at the standard's rate, or early. */
    unsigned timely;
    unsigned early;
    unsigned doubled; /* the early ones that a single device does not explain */
    int64_t early_since_us;
};

/* The messages have paused. What is known of the device's own rate stays. */
void sender_check_interrupt(struct sender_check *sender_check);

void sender_check_take(struct sender_check *sender_check, const struct message *flow,
                       int64_t now_us);

/* ---- command_stream.c: when it is sent its command ---- */

struct command_timing {
    int64_t cycle_us;
    int64_t phase_us;      /* its place in the cycle */
    int64_t change_gap_us; /* between two changed commands, so that they fit the bus */
};

struct command_stream {
    const struct j1939_family *family;
    struct valve *valve;
    uint32_t pgn;
    uint8_t source;
    struct command_timing timing;

    int64_t cycle_due_us; /* NEVER while it is sent nothing */
    int64_t extra_due_us; /* of a command between two cycles */
    unsigned extras;      /* how many more follow that one */
    int64_t next_change_us;
    bool emergency_stop_due;
    bool is_active; /* the last one was no stop */
    bool link_echoes;
    bool is_halted; /* the last one was the emergency stop, which only "blocked" ends */
    uint8_t recent[2][FRAME_MAX_LENGTH];
    uint32_t cycles_skipped;
};

void stream_start(struct command_stream *stream, int64_t now_us);
void stream_stop(struct command_stream *stream);

/* The valve's demand has changed. */
void stream_changed(struct command_stream *stream);

/* Sends it twice without waiting for the cycle, and if `is_last`, nothing after that. */
void stream_send_twice(struct command_stream *stream, bool is_last, int64_t now_us);

/* When the next frame is due. A stop is due before any other time. */
int64_t stream_due_us(const struct command_stream *stream);
struct frame stream_take_frame(struct command_stream *stream, int64_t now_us);

/* True for a copy of one of our own last commands, which some adapters hand back. */
bool stream_is_echo(const struct command_stream *stream, const struct message *message);

/* ---- diagnosis.c: its errors and its log ---- */

/* One question at a time. */
enum question {
    QUESTION_NONE,
    QUESTION_ACTIVE,  /* DM1 */
    QUESTION_PAST,    /* DM2 */
    QUESTION_CHANGES, /* DM2 again, for a fault that no DM1 has shown */
    QUESTION_CLEAR,   /* DM3 */
    QUESTION_CLEARED, /* DM2 again, for a valve that does not acknowledge DM3 */
};

struct diagnosis {
    const struct j1939_family *family;
    struct valve *valve;
    struct station *station;
    uint8_t address;
    enum question question;
    unsigned tries;
    int64_t answer_by_us;
    int64_t errors_expire_us;

    int64_t dm1_at_us;
    int64_t poll_at_us;       /* it is asked for a DM1 then, unless one comes */
    int64_t dm1_awaited_us;   /* until then, a DM1 may be the answer to that */
    bool has_answered_poll;   /* the last one */
    bool has_answered_before; /* the one before that */

    struct trouble_log log;
    bool knows_log;        /* no error that the gateway has seen is missing from it */
    bool is_log_outdated;  /* an error has been active since the log was requested */
    bool suspects_fault;   /* a fault may have come and gone unseen */
    int64_t next_check_us; /* the log is not asked for again before that */
};

/* The valve has been heard: asks for its present errors, and then for its past ones. */
void diagnosis_begin(struct diagnosis *diagnosis, int64_t now_us);
void diagnosis_end(struct diagnosis *diagnosis);

/* True once its present errors have been reported, or it has had its time to do so. */
bool diagnosis_knows_present(const struct diagnosis *diagnosis);

/* Takes any message from the valve. False if it is a DM1 or a DM2, and too short. */
bool diagnosis_receive(struct diagnosis *diagnosis, const struct message *message, int64_t now_us);

void diagnosis_advance(struct diagnosis *diagnosis, int64_t now_us);
int64_t diagnosis_deadline(const struct diagnosis *diagnosis);

/* ---- aux_valve.c ---- */

enum aux_phase {
    AUX_SEARCHING,
    AUX_STARTING, /* its active errors, or the number of senders, are not known yet */
    AUX_ONLINE,
    AUX_UNFIT, /* from another manufacturer */
};

struct aux_valve {
    const struct j1939_family *family;
    const struct valve_spec *spec;
    struct valve *valve;
    struct station *station;
    struct command_stream commands;
    struct diagnosis diagnosis;
    struct device_facts facts;

    enum aux_phase phase;
    int64_t loss_timeout_us;
    int64_t lost_at_us;
    int64_t reset_ends_us;
    bool needs_update; /* the valve has a request that aux_valve_advance has not seen */

    int64_t flow_at_us;
    double least_flow; /* since it was last commanded to move */
    struct sender_check sender_check;
    char problem[ERROR_TEXT_SIZE]; /* what has come instead of a good flow message */

    uint64_t name;
    bool is_name_sure;      /* it has claimed this NAME since it was found */
    bool has_just_answered; /* a claim has been taken for an answer, and no flow has come since */
    unsigned claims_asked;  /* requests for its claim that it has yet to answer */
    int64_t asked_until_us; /* after that, no answer is expected any more */
    int64_t ask_again_us;   /* to see whether another device still claims its address */
    unsigned other_claims;  /* claims by another NAME since the valve's last one */
};

/* `aux` must not move afterwards. */
void aux_valve_init(struct aux_valve *aux, struct valve *valve, struct station *station,
                    const struct bus_spec *bus, const struct command_timing *timing);

/* Called when the gateway may begin to send, and when it may no longer. */
void aux_valve_connect(struct aux_valve *aux, int64_t now_us);
void aux_valve_disconnect(struct aux_valve *aux, const char *why, int64_t now_us);

/* Takes every message on the bus. False if it is this valve's and cannot be decoded. */
bool aux_valve_receive(struct aux_valve *aux, const struct message *message, int64_t now_us);

void aux_valve_advance(struct aux_valve *aux, int64_t now_us);
int64_t aux_valve_deadline(const struct aux_valve *aux);

/* Forgets the contact, and waits for its next flow message. */
void aux_valve_search(struct aux_valve *aux);

/* ---- aux_claim.c ---- */

void aux_claim_ask(struct aux_valve *aux, int64_t now_us);
bool aux_claim_is_asked_for(const struct aux_valve *aux, const struct message *message);

/* Someone has requested the valve's claim, so the next one is an answer. */
void aux_claim_expect(struct aux_valve *aux, int64_t now_us);

void aux_claim_take(struct aux_valve *aux, uint64_t name, int64_t now_us);

/* Before each good flow message is taken: its delay can show that the last claim was a restart. */
void aux_claim_note_flow(struct aux_valve *aux, int64_t now_us);

#endif
