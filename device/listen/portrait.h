/*
 * A CANopen device as one who never asks knows it. Its family's boot steps are run on what has been
 * overheard, with the defaults for the rest, and the family's own code then decodes its PDOs.
 */
#ifndef DEVICE_LISTEN_PORTRAIT_H
#define DEVICE_LISTEN_PORTRAIT_H

#include "can/canopen/emcy.h"
#include "can/canopen/master.h"
#include "can/canopen/sdo_tap.h"
#include "device/listen/notes.h"

/* What a frame is to the device. */
enum heard {
    HEARD_NOTHING,
    HEARD_COMMAND,
    HEARD_FEEDBACK,
    HEARD_EMERGENCY,
    HEARD_STOP, /* the other master's emergency stop for it */
    HEARD_BOOT_UP,
    HEARD_STATE, /* a heartbeat, or an answer to guarding */
    HEARD_SDO_REQUEST,
    HEARD_SDO_RESPONSE,
};

/* Others read `family`, `setup`, `notes`, `tap` and the flags. */
struct portrait {
    const struct canopen_family *family;
    struct valve_spec spec; /* as the other master would have it: with an owner */
    struct master *master;  /* never started: the boot steps ask its node about identifiers */
    struct setup setup;
    struct notes notes;
    struct sdo_tap tap;
    bool is_wrong_device; /* setup.verdict_text says why, for both */
    bool is_unreadable;
    bool has_command;
    struct frame last_command;
    struct raw_feedback gathered; /* from the two PDOs that some devices need */
    unsigned gathered_pdos;
};

/* False when out of memory. Release it either way. It must not move afterwards. */
bool portrait_init(struct portrait *portrait, const struct valve_spec *spec,
                   const struct bus_spec *bus);
void portrait_release(struct portrait *portrait);

enum heard portrait_classify(const struct portrait *portrait, const struct frame *frame);

/* Takes a frame of either SDO kind. Returns the transfer that it has ended, or NULL. */
const struct sdo_transfer *portrait_follow_sdo(struct portrait *portrait, enum heard heard,
                                               const struct frame *frame);

/* Each is true if the set-up may have changed. */
bool portrait_learn(struct portrait *portrait, const struct note *note);
bool portrait_learn_from(struct portrait *portrait, const struct sdo_transfer *transfer);

void portrait_restarted(struct portrait *portrait);

/* For its error register, which stands in for the status of a sensor. */
void portrait_take_emcy(struct portrait *portrait, const struct emcy *emcy);

/* False for a frame that makes no sense. A value whose scale is not known is NaN. */
bool portrait_read_command(struct portrait *portrait, const struct frame *frame,
                           struct command *command);

enum gathering {
    FEEDBACK_UNREADABLE,
    FEEDBACK_IN_PART, /* the rest comes in another PDO */
    FEEDBACK_WHOLE,
};

enum gathering portrait_read_feedback(struct portrait *portrait, const struct frame *frame,
                                      struct feedback *feedback);

/* The same for values that were read from the set-up's `polled` objects. */
struct feedback portrait_interpret(const struct portrait *portrait, const struct raw_feedback *raw);

#endif
