/* The state machine of the address claim. */
#include "can/j1939/claim.h"

#include "base/bytes.h"
#include "base/clock.h"

#define OBJECTION_US (250 * US_PER_MS)
#define ANSWER_US (1250 * US_PER_MS)

/* An unattended gateway must come back by itself once the winner has been taken off the bus. */
#define RETRY_US (30 * US_PER_S)

/* Stations without an address all send from 254, so each waits 0 to 255 of these steps. */
#define CANNOT_CLAIM_STEP_US 600

/* A station that uses our address, and takes no notice of claims, must not cause a flood. */
#define REMINDER_GAP_US US_PER_S

uint64_t claim_name_in(const struct message *message)
{
    return (uint64_t)get_le(message->data + 4, 4) << 32 | get_le(message->data, 4);
}

static bool has_address(const struct claim *claim)
{
    return claim->state == CLAIM_WAITING || claim->state == CLAIM_STANDS;
}

static void announce(struct claim *claim, int64_t now_us)
{
    int64_t delay_us =
        has_address(claim) ? 0 : (int64_t)(claim->name & 0xFF) * CANNOT_CLAIM_STEP_US;
    claim->announce_us = earlier(claim->announce_us, now_us + delay_us);
}

static void enter(struct claim *claim, enum claim_state state, int64_t change_us)
{
    claim->state = state;
    claim->change_us = change_us;
    claim->announce_us = NEVER;
    claim->question_due = false;
    claim->is_leaving = false;
}

void claim_begin(struct claim *claim, int64_t now_us)
{
    enter(claim, CLAIM_WAITING, NEVER);
    claim->is_echoed = false;
    announce(claim, now_us);
}

void claim_end(struct claim *claim)
{
    enter(claim, CLAIM_IDLE, NEVER);
}

/* The lower NAME keeps the address. A claim with our own NAME is an echo. */
static void take_other_claim(struct claim *claim, uint64_t other_name, int64_t now_us)
{
    if (other_name == claim->name) {
        claim->is_echoed = claim->is_echoed || claim->state == CLAIM_WAITING;
        return;
    }
    if (other_name > claim->name) {
        if (has_address(claim)) {
            announce(claim, now_us);
        }
        return;
    }
    bool had_address = has_address(claim);
    claim->winner = other_name;
    if (claim->state != CLAIM_LOST) {
        enter(claim, CLAIM_LOST, now_us + RETRY_US);
    }
    if (had_address) {
        announce(claim, now_us);
    }
}

static bool asks_for_our_claim(const struct claim *claim, const struct message *message)
{
    bool is_for_us = message->destination == J1939_GLOBAL ||
                     (message->destination == claim->address && has_address(claim));
    return message->pgn == PGN_REQUEST && message->size >= PGN_BYTES && is_for_us &&
           get_le(message->data, PGN_BYTES) == PGN_ADDRESS_CLAIM;
}

void claim_receive(struct claim *claim, const struct message *message, int64_t now_us)
{
    bool has_our_address = message->source == claim->address;
    if (claim->state == CLAIM_IDLE) {
        return;
    }
    if (message->pgn == PGN_ADDRESS_CLAIM) {
        if (has_our_address && message->size == NAME_BYTES) {
            take_other_claim(claim, claim_name_in(message), now_us);
        }
    } else if (has_our_address) {
        if (claim->state == CLAIM_STANDS && now_us >= claim->announced_us + REMINDER_GAP_US) {
            announce(claim, now_us);
        }
    } else if (asks_for_our_claim(claim, message)) {
        announce(claim, now_us);
    }
}

void claim_advance(struct claim *claim, int64_t now_us)
{
    if (now_us < claim->change_us) {
        return;
    }
    if (claim->state == CLAIM_WAITING) {
        claim->state = CLAIM_STANDS;
        claim->change_us = NEVER;
    } else if (claim->state == CLAIM_LOST) {
        enter(claim, CLAIM_ASKING, now_us + ANSWER_US);
        claim->question_due = true;
    } else {
        claim_begin(claim, now_us);
    }
}

static struct frame question_frame(const struct claim *claim)
{
    uint8_t data[PGN_BYTES];
    put_le(data, PGN_BYTES, PGN_ADDRESS_CLAIM);
    struct message message = {PGN_REQUEST, J1939_NULL_ADDRESS, claim->address, sizeof data, data};
    return message_to_frame(&message, PRIORITY_DEFAULT);
}

static struct frame claim_frame(const struct claim *claim)
{
    uint8_t data[NAME_BYTES];
    put_le(data, 4, (uint32_t)claim->name);
    put_le(data + 4, 4, (uint32_t)(claim->name >> 32));
    uint8_t source = has_address(claim) ? claim->address : J1939_NULL_ADDRESS;
    struct message message = {PGN_ADDRESS_CLAIM, source, J1939_GLOBAL, sizeof data, data};
    return message_to_frame(&message, PRIORITY_DEFAULT);
}

bool claim_next_frame(struct claim *claim, struct frame *frame, int64_t now_us)
{
    /* On a bus that may be dead, a link asks for the next frame only when the last has left. */
    if (claim->is_leaving) {
        claim->is_leaving = false;
        claim->change_us = now_us + OBJECTION_US;
    }
    if (claim->question_due) {
        claim->question_due = false;
        *frame = question_frame(claim);
        return true;
    }
    if (now_us < claim->announce_us) {
        return false;
    }
    claim->announce_us = NEVER;
    claim->announced_us = now_us;
    claim->is_leaving = claim->state == CLAIM_WAITING && claim->change_us == NEVER;
    *frame = claim_frame(claim);
    return true;
}
