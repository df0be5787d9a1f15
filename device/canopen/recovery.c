/*
 * Takes a device out of its fault state under the safe command: after a reset, and after the
 * gateway's own emergency stop, which such a device also answers with its fault state.
 */
#include "device/canopen/device.h"

#include "base/clock.h"

/* The first feedback after a change may have been sampled before the device took it. */
#define FEEDBACKS_TO_BE_SURE 2

#define READY_TIMEOUT_US (300 * US_PER_MS)

/* No manual says how soon a watchdog error goes once the gateway is back. */
#define WATCHDOG_TIMEOUT_US (500 * US_PER_MS)

void recovery_init(struct recovery *recovery, struct valve *valve, struct error_list *errors)
{
    *recovery = (struct recovery){.valve = valve, .errors = errors};
}

void recovery_note_stop(struct recovery *recovery)
{
    if (recovery->phase != RECOVERY_IDLE && !recovery->is_reset) {
        recovery->phase = RECOVERY_IDLE;
    }
    valve_note_device_stopped(recovery->valve, true);
    recovery->feedbacks = 0;
}

bool recovery_expects_echo(const struct recovery *recovery)
{
    return valve_is_device_stopped(recovery->valve) && recovery->phase == RECOVERY_IDLE &&
           recovery->feedbacks < FEEDBACKS_TO_BE_SURE;
}

bool recovery_shape_command(struct recovery *recovery, struct command *command)
{
    if (valve_is_device_stopped(recovery->valve) || recovery->phase != RECOVERY_IDLE) {
        *command = (struct command){.mode = MODE_OFF};
    }
    bool bit = recovery->phase == RECOVERY_BIT_HIGH;
    bool quiet = !bit && mode_is_stop(command->mode);
    if (bit != recovery->sent_bit || quiet != recovery->sent_quiet) {
        recovery->feedbacks = 0;
    }
    recovery->sent_bit = bit;
    recovery->sent_quiet = quiet;
    return bit;
}

void recovery_shape_feedback(struct recovery *recovery, struct feedback *feedback)
{
    if (recovery->feedbacks < FEEDBACKS_TO_BE_SURE) {
        recovery->feedbacks++;
    }
    if (valve_is_device_stopped(recovery->valve) && feedback->faulted) {
        feedback->faulted = false;
        feedback->mode = MODE_EMERGENCY_STOP;
    }
    /* A reset may end with the device active, at set-point 0, until the next frame. */
    if (recovery->phase != RECOVERY_IDLE) {
        feedback->enabled = false;
    }
}

static void begin_check(struct recovery *recovery, bool is_faulted)
{
    recovery->phase = RECOVERY_CHECKING;
    bool is_ready = recovery->errors->family->has_ready_bit && !is_faulted;
    error_list_check(recovery->errors, is_ready && recovery->is_reset);
}

static void begin_if_wanted(struct recovery *recovery, int64_t now_us)
{
    struct valve *valve = recovery->valve;
    if (valve_is_latched(valve)) {
        /* A real fault has come during the stop, and only a reset may end that. */
        valve_note_device_stopped(recovery->valve, false);
    }
    recovery->is_reset = valve_wants_reset(valve);
    bool stop_has_ended = valve_is_device_stopped(recovery->valve) && valve_is_stop_lifted(valve);
    if (recovery->is_reset || stop_has_ended) {
        bool is_unasked = recovery->is_reset && !valve_is_latched(valve);
        recovery->retry_until_us = is_unasked ? now_us + WATCHDOG_TIMEOUT_US : now_us;
        recovery->phase = RECOVERY_BIT_LOW;
    }
}

static void leave_bit_low(struct recovery *recovery, bool is_faulted)
{
    bool is_needless = !recovery->is_reset && (!is_faulted || valve_is_latched(recovery->valve));
    if (!recovery->errors->family->has_ready_bit || is_needless) {
        begin_check(recovery, is_faulted);
    } else {
        recovery->phase = RECOVERY_BIT_HIGH;
    }
}

static void finish(struct recovery *recovery, int64_t now_us)
{
    bool may_yet_clear =
        now_us < recovery->retry_until_us && valve_has_device_errors(recovery->valve);
    if (may_yet_clear) {
        recovery->phase = RECOVERY_WAITING;
        recovery->feedbacks = 0;
        return;
    }
    recovery->phase = RECOVERY_IDLE;
    valve_note_device_stopped(recovery->valve, false);
    if (recovery->is_reset) {
        valve_reset_done(recovery->valve, now_us);
    }
}

void recovery_advance(struct recovery *recovery, bool is_faulted, int64_t now_us)
{
    bool is_sure = recovery->feedbacks >= FEEDBACKS_TO_BE_SURE;
    if (recovery->phase == RECOVERY_IDLE) {
        begin_if_wanted(recovery, now_us);
    }
    if (recovery->phase == RECOVERY_BIT_LOW && recovery->sent_quiet && is_sure) {
        leave_bit_low(recovery, is_faulted);
    }
    if (recovery->phase == RECOVERY_BIT_HIGH && recovery->sent_bit && is_sure) {
        recovery->phase = RECOVERY_WAITING;
        recovery->wait_until_us = now_us + READY_TIMEOUT_US;
    }
    bool has_waited = !is_faulted || now_us >= recovery->wait_until_us;
    if (recovery->phase == RECOVERY_WAITING && has_waited && recovery->feedbacks > 0) {
        begin_check(recovery, is_faulted);
    }
    if (recovery->phase == RECOVERY_CHECKING && error_list_is_current(recovery->errors)) {
        finish(recovery, now_us);
    }
}
