/* Checks the address claims: a station may send only 250 ms after its claim. */
#include "base/array.h"
#include "base/clock.h"
#include "sim/j1939/station.h"

#include <inttypes.h>
#include <string.h>

#define CONTEST_MS 250

/* In real time, the other stations may have been running before the simulator. */
static bool may_have_missed_claims(const struct sim_device *device)
{
    return device->frames_missed > 0 || device->bus->allowed_delay_us > 0;
}

static void expect_answers(struct sim_device *device)
{
    device->station->claims.answers_until_us = device->bus->now_us + ms_to_us(CONTEST_MS);
}

static void give_up(struct sim_claims *claims, uint64_t name)
{
    for (size_t i = 0; i < ARRAY_LENGTH(claims->sources); i++) {
        if (claims->sources[i].state == SIM_CLAIM_MADE && claims->sources[i].name == name) {
            claims->sources[i].state = SIM_CLAIM_GIVEN_UP;
        }
    }
}

static void note_claim(struct sim_device *device, const struct sim_message *message)
{
    struct sim_claims *claims = &device->station->claims;
    struct sim_claim *claim = &claims->sources[message->source];
    int64_t now_us = device->bus->now_us;
    if (message->source >= SIM_NULL_ADDRESS) {
        give_up(claims, message->bits);
        return;
    }
    if (claim->state == SIM_CLAIM_UNHEARD && may_have_missed_claims(device) &&
        now_us < claims->answers_until_us) {
        claim->state = SIM_CLAIM_PRESUMED;
    }
    /* Neither a repeated claim nor a rival that loses makes the holder wait again. */
    bool holder_stays = claim->state == SIM_CLAIM_MADE && message->bits >= claim->name;
    if (claim->state != SIM_CLAIM_PRESUMED && !holder_stays) {
        *claim = (struct sim_claim){SIM_CLAIM_MADE, message->bits, now_us};
    }
}

static void judge_source(struct sim_device *device, const struct sim_message *message)
{
    const struct sim_bus *bus = device->bus;
    struct sim_claim *claim = &device->station->claims.sources[message->source];
    if (claim->state == SIM_CLAIM_UNHEARD && may_have_missed_claims(device) &&
        message->source < SIM_NULL_ADDRESS) {
        claim->state = SIM_CLAIM_PRESUMED;
    }
    if (claim->state == SIM_CLAIM_UNHEARD || claim->state == SIM_CLAIM_GIVEN_UP) {
        sim_violation(device, SIM_RULE_UNCLAIMED_ADDRESS,
                      "PGN 0x%04" PRIX32 " from address %u, which no station has claimed",
                      message->pgn, message->source);
    } else if (claim->state == SIM_CLAIM_MADE &&
               bus->now_us - claim->made_us + bus->allowed_delay_us < ms_to_us(CONTEST_MS)) {
        sim_violation(device, SIM_RULE_UNCLAIMED_ADDRESS,
                      "PGN 0x%04" PRIX32 " from address %u less than %d ms after its claim",
                      message->pgn, message->source, CONTEST_MS);
    }
}

void sim_claims_judge(struct sim_device *device, const struct sim_message *message)
{
    struct sim_claims *claims = &device->station->claims;
    if (claims->frames_missed != device->frames_missed) {
        memset(claims, 0, sizeof *claims);
        claims->frames_missed = device->frames_missed;
        expect_answers(device);
    }
    if (message->pgn == SIM_PGN_ADDRESS_CLAIM) {
        if (message->length == FRAME_MAX_LENGTH) {
            note_claim(device, message);
        }
        return;
    }
    bool asks_for_claims =
        message->pgn == SIM_PGN_REQUEST && (message->bits & SIM_PGN_MASK) == SIM_PGN_ADDRESS_CLAIM;
    if (asks_for_claims) {
        expect_answers(device);
    }
    /* That is the only request that a station without an address may send. */
    if (!asks_for_claims || message->source != SIM_NULL_ADDRESS) {
        judge_source(device, message);
    }
}
