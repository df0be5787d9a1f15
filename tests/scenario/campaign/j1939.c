/* Reads a J1939 bus for the checker. */
#include "base/clock.h"
#include "tests/scenario/campaign/valve_checker.h"

#include <math.h>

#define PGN_REQUEST 0xEA00U
#define PGN_CLAIM 0xEE00U
#define PGN_FLOW 0xFE10U
#define PGN_COMMAND 0xFE30U
#define PGN_DM1 0xFECAU
#define GLOBAL 0xFFU

#define STATE_BLOCKED 0x0
#define STATE_RETRACT 0x2
#define STATE_FLOAT 0x3
#define STATE_HAND 0xA
#define STATE_EMERGENCY_STOP 0xE

#define ZERO_FLOW 125
#define PVE_TIMEOUT_CODE 0x938FE9
#define FMI_UPDATE_RATE 9

#define CLAIM_US (250 * US_PER_MS)
#define UNBROKEN_FLOW_US (140 * US_PER_MS)
#define CLAIM_ANSWER_US (1250 * US_PER_MS)
#define DM1_LIFE_US (3500 * US_PER_MS)

static void init(struct valve_checker *checked)
{
    checked->traits = (struct traits){
        .feedback_period_us = 100 * US_PER_MS,
        .stop_within_us = 10 * US_PER_MS,
        .watchdog_us = 300 * US_PER_MS,
        .zero_is_safe = true,
        .arms_by_itself = true,
        .steps = {0.4},
    };
}

static unsigned pgn_of(const struct frame *frame)
{
    unsigned pgn = frame->id >> 8 & 0x3FFFF;
    return (pgn & 0xFF00) < 0xF000 ? pgn & 0x3FF00 : pgn;
}

static uint32_t three_bytes(const uint8_t *data)
{
    return data[0] | (uint32_t)data[1] << 8 | (uint32_t)data[2] << 16;
}

static bool asks_for_its_claim(const struct valve_checker *checked, const struct frame *frame)
{
    unsigned destination = frame->id >> 8 & 0xFF;
    return pgn_of(frame) == PGN_REQUEST && frame->length >= 3 &&
           three_bytes(frame->data) == PGN_CLAIM &&
           (destination == GLOBAL || destination == checked->spec->address);
}

static void take_command(struct valve_checker *checked, const struct frame *frame)
{
    unsigned state = frame->data[2];
    struct command command = {.mode = MODE_RUN, .values = {frame->data[0] * 0.4}};
    if ((state == STATE_BLOCKED || state == STATE_EMERGENCY_STOP) && frame->data[0] == 0) {
        command.mode = MODE_OFF;
    } else if (state == STATE_FLOAT || state == STATE_HAND) {
        command.mode = state == STATE_FLOAT ? MODE_FLOAT : MODE_HAND;
    } else if (state == STATE_RETRACT) {
        command.values[0] = -command.values[0];
    }
    valve_checker_command(checked, &command);
    /* Only "blocked" ends that state. */
    checked->owes_stop = checked->owes_stop || state == STATE_EMERGENCY_STOP;
}

/* Commands are sent also while the valve is away, so only its flow shows that it is in contact. */
static void follow_contact(struct valve_checker *checked)
{
    if (current_run.now_us >= checked->feedback_us + valve_checker_life_us(checked)) {
        valve_checker_set_up_again(checked);
        valve_checker_no_fault(checked);
        checked->own.j1939.is_found = false;
    }
}

static void sent(struct valve_checker *checked, const struct packet *packet)
{
    const struct frame *frame = &packet->frame;
    if (pgn_of(frame) == PGN_COMMAND + checked->spec->valve_number) {
        take_command(checked, frame);
        follow_contact(checked);
    } else if (asks_for_its_claim(checked, frame)) {
        checked->own.j1939.asked_until_us = current_run.now_us + CLAIM_ANSWER_US;
    } else if (pgn_of(frame) == PGN_CLAIM && !checked->own.j1939.has_claimed) {
        checked->own.j1939.has_claimed = true;
        checked->own.j1939.listens_from_us = current_run.now_us + CLAIM_US;
    }
}

static bool has_missed_a_flow(const struct valve_checker *checked)
{
    return checked->has_worked && current_run.now_us - checked->feedback_us > UNBROKEN_FLOW_US;
}

static void take_flow(struct valve_checker *checked, const struct frame *frame)
{
    if (checked->own.j1939.has_just_claimed &&
        current_run.now_us - checked->feedback_us > UNBROKEN_FLOW_US) {
        valve_checker_set_up_again(checked);
        checked->is_latched = false;
    }
    checked->own.j1939.has_just_claimed = false;
    checked->own.j1939.is_found = true;
    checked->is_exchanging = true;
    double extend = fmax(frame->data[0] - ZERO_FLOW, 0);
    double retract = fmax(frame->data[1] - ZERO_FLOW, 0);
    struct report report = {.actual = {frame->data[2] == STATE_FLOAT ? 0 : extend - retract}};
    valve_checker_feedback(checked, &report);
}

static void take_trouble(struct valve_checker *checked, uint32_t code)
{
    bool is_warning = checked->spec->warning_count > 0 && code == checked->spec->warnings[0];
    bool is_watchdog = code == PVE_TIMEOUT_CODE || (code >> 16 & 0x1F) == FMI_UPDATE_RATE;
    if (code == 0 || is_warning) {
        valve_checker_no_fault(checked);
    } else if (checked->own.j1939.is_found) {
        valve_checker_fault(checked, is_watchdog ? FAULT_OF_GATEWAY : FAULT_PLAIN,
                            current_run.now_us + DM1_LIFE_US);
    }
}

/* A claim that someone has asked for may or may not come from a restart. */
static void take_claim(struct valve_checker *checked)
{
    if (current_run.now_us >= checked->own.j1939.asked_until_us || has_missed_a_flow(checked)) {
        valve_checker_restarted(checked);
    }
    checked->has_worked = false;
    checked->is_latched = false;
    valve_checker_no_fault(checked);
    checked->own.j1939.has_just_claimed = true;
    checked->own.j1939.is_found = false;
}

static void heard(struct valve_checker *checked, const struct packet *packet)
{
    const struct frame *frame = &packet->frame;
    bool listens =
        checked->own.j1939.has_claimed && current_run.now_us >= checked->own.j1939.listens_from_us;
    if (!frame->extended || frame->remote || !listens) {
        return;
    }
    follow_contact(checked);
    unsigned pgn = pgn_of(frame);
    if (pgn == PGN_COMMAND + checked->spec->valve_number) {
        valve_checker_rival(checked);
    } else if (asks_for_its_claim(checked, frame)) {
        checked->own.j1939.asked_until_us = current_run.now_us + CLAIM_ANSWER_US;
    } else if ((frame->id & 0xFF) != checked->spec->address) {
        return;
    } else if (pgn == PGN_FLOW + checked->spec->valve_number && frame->length >= 3) {
        take_flow(checked, frame);
    } else if (pgn == PGN_DM1 && frame->length >= 6) {
        take_trouble(checked, three_bytes(frame->data + 2));
    } else if (pgn == PGN_CLAIM && frame->length == 8) {
        take_claim(checked);
    }
}

const struct reader j1939_reader = {init, sent, heard};
