/*
 * Takes a device out of its fault state under the safe command: after a reset, and after the
 * gateway's own emergency stop, which such a device also answers with its fault state.
 */
#ifndef DEVICE_CANOPEN_RECOVERY_H
#define DEVICE_CANOPEN_RECOVERY_H

#include "device/canopen/error_list.h"

enum recovery_phase {
    RECOVERY_IDLE,
    RECOVERY_BIT_LOW,
    RECOVERY_BIT_HIGH,
    RECOVERY_WAITING,  /* for the device to show that it is ready */
    RECOVERY_CHECKING, /* which errors are left */
};

struct recovery {
    struct valve *valve;
    struct error_list *errors;
    enum recovery_phase phase;
    bool is_reset; /* or else it undoes an emergency stop */
    bool sent_bit;
    bool sent_quiet;
    unsigned feedbacks; /* since the last change of what is sent */
    int64_t wait_until_us;
    int64_t retry_until_us;
};

void recovery_init(struct recovery *recovery, struct valve *valve, struct error_list *errors);

/* The device's own emergency stop has just been sent. */
void recovery_note_stop(struct recovery *recovery);

/* True just after that stop, when the device may report the stop's code as its own error. */
bool recovery_expects_echo(const struct recovery *recovery);

/* Replaces the command by the safe one while that is needed. True if the reset bit is to be set. */
bool recovery_shape_command(struct recovery *recovery, struct command *command);

/* Hides what the gateway's own stop or reset causes in the feedback. */
void recovery_shape_feedback(struct recovery *recovery, struct feedback *feedback);

/* `is_faulted` is what the device's status really says. */
void recovery_advance(struct recovery *recovery, bool is_faulted, int64_t now_us);

#endif
