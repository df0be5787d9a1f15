/* What a claim of a valve's address means: an answer, a restart, or another device. */
#include "base/bytes.h"
#include "base/clock.h"
#include "base/text.h"
#include "device/j1939/aux_valve.h"
#include "device/j1939/bus.h"
#include "device/j1939/flow.h"

#include <inttypes.h>

#define CLAIM_ANSWER_US (1250 * US_PER_MS)

/* Short enough that the valve cannot be started between two claims of the other device. */
#define CONFLICT_CHECK_US (750 * US_PER_MS)

/* When only the other device has answered this many times, it has replaced the valve. */
#define OTHER_CLAIMS_TO_REPLACE 4

/* A valve that answers a request for its claim, and has not restarted, misses no flow message. */
#define UNBROKEN_FLOW_US ((FLOW_PERIOD_MS + 40) * US_PER_MS)

void aux_claim_expect(struct aux_valve *aux, int64_t now_us)
{
    aux->claims_asked = now_us < aux->asked_until_us ? aux->claims_asked + 1 : 1;
    aux->asked_until_us = now_us + CLAIM_ANSWER_US;
}

void aux_claim_ask(struct aux_valve *aux, int64_t now_us)
{
    aux->ask_again_us = NEVER;
    station_request(aux->station, PGN_ADDRESS_CLAIM, aux->spec->address, now_us);
    aux_claim_expect(aux, now_us);
}

void j1939_identity_of(uint64_t name, struct identity *identity)
{
    identity->serial = (uint32_t)(name & 0x1FFFFF);
    identity->vendor = (uint32_t)(name >> 21 & 0x7FF);
    identity->product = (uint32_t)(name >> 40 & 0xFF);
    text_format(identity->name, sizeof identity->name, "NAME 0x%016" PRIX64, name);
}

static void describe(struct aux_valve *aux, uint64_t name, int64_t now_us)
{
    j1939_identity_of(name, &aux->facts.identity);
    aux->sender_check.has_kept_period &= name == aux->name;
    aux->name = name;
    valve_describe(aux->valve, &aux->facts, now_us);
}

static void note_restart(struct aux_valve *aux, int64_t now_us)
{
    aux_valve_search(aux);
    valve_restarted(aux->valve, now_us);
}

/* Only while the valve moves: a late message must not trip one that is off, or end its latch. */
static bool has_missed_a_flow(const struct aux_valve *aux, int64_t now_us)
{
    return valve_is_moving(aux->valve) && now_us - aux->flow_at_us > UNBROKEN_FLOW_US;
}

/* The valve will now defend its address, or stop sending. Neither is a restart. */
static void take_conflicting_claim(struct aux_valve *aux, uint64_t name, int64_t now_us)
{
    char why[ERROR_TEXT_SIZE];
    text_format(why, sizeof why,
                "Another device claims its address, with NAME 0x%016" PRIX64 "; give that its own",
                name);
    valve_contested(aux->valve, why, now_us);
    aux_claim_expect(aux, now_us);
    aux->sender_check.has_second_claim = true;
    aux->ask_again_us = earlier(aux->ask_again_us, now_us + CONFLICT_CHECK_US);
}

/* A second device with the same NAME answers too. Taken for a restart, that would end a latch. */
static bool may_be_twin_answering(const struct aux_valve *aux, int64_t now_us)
{
    bool is_undecided = aux->phase == AUX_STARTING && aux->sender_check.senders == SENDERS_UNKNOWN;
    return now_us < aux->asked_until_us &&
           (is_undecided || aux->sender_check.senders == SENDERS_SEVERAL);
}

/* A claim means a restart, unless someone has asked for it and the flow messages go on. */
void aux_claim_take(struct aux_valve *aux, uint64_t name, int64_t now_us)
{
    bool is_same_device = aux->name == 0 || aux->name == name;
    if (!is_same_device && aux->is_name_sure && ++aux->other_claims < OTHER_CLAIMS_TO_REPLACE) {
        take_conflicting_claim(aux, name, now_us);
        return;
    }
    aux->other_claims = 0;
    if (!is_same_device && aux->phase == AUX_SEARCHING) {
        /* It may be no valve at all. One that sends flow messages is asked for its NAME. */
        return;
    }
    bool was_asked = aux->claims_asked > 0 && now_us < aux->asked_until_us;
    if (!was_asked && is_same_device && may_be_twin_answering(aux, now_us)) {
        aux->sender_check.has_second_claim = true;
        return;
    }
    if (was_asked) {
        aux->claims_asked--;
    }
    if (!was_asked || !is_same_device || has_missed_a_flow(aux, now_us)) {
        note_restart(aux, now_us);
    } else {
        aux->is_name_sure = aux->phase != AUX_SEARCHING;
        aux->has_just_answered = true;
    }
    describe(aux, name, now_us);
}

bool aux_claim_is_asked_for(const struct aux_valve *aux, const struct message *message)
{
    bool is_addressed =
        message->destination == J1939_GLOBAL || message->destination == aux->spec->address;
    return message->pgn == PGN_REQUEST && is_addressed && message->size >= PGN_BYTES &&
           get_le(message->data, PGN_BYTES) == PGN_ADDRESS_CLAIM;
}

void aux_claim_note_flow(struct aux_valve *aux, int64_t now_us)
{
    if (aux->has_just_answered && has_missed_a_flow(aux, now_us)) {
        note_restart(aux, now_us);
    }
    aux->has_just_answered = false;
}
