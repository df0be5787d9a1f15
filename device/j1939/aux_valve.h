/* The driver of one auxiliary valve on J1939: found by its flow messages, and lost without them. */
#ifndef DEVICE_J1939_AUX_VALVE_H
#define DEVICE_J1939_AUX_VALVE_H

#include "device/j1939/command_stream.h"
#include "device/j1939/diagnosis.h"
#include "device/j1939/sender_check.h"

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
