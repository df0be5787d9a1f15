/*
 * Settings of a CANopen device, as learned by listening. Its family's boot steps are run on the
 * overheard values, with defaults for the rest. The family's own code then decodes its PDOs.
 */
#ifndef DEVICE_LISTEN_OBSERVED_DEVICE_H
#define DEVICE_LISTEN_OBSERVED_DEVICE_H

#include "can/canopen/emcy.h"
#include "can/canopen/master.h"
#include "can/canopen/sdo_tap.h"
#include "device/canopen/feedback.h"
#include "device/listen/sdo_values.h"

/* What a frame means for this device. */
enum frame_kind {
    KIND_OTHER,
    KIND_COMMAND,
    KIND_FEEDBACK,
    KIND_EMERGENCY,
    KIND_STOP, /* the other master's emergency stop for it */
    KIND_BOOT_UP,
    KIND_STATE, /* a heartbeat, or an answer to guarding */
    KIND_SDO_REQUEST,
    KIND_SDO_RESPONSE,
};

/* Others read `family`, `setup`, `values`, `tap` and the flags. */
struct observed_device {
    const struct canopen_family *family;
    struct valve_spec spec; /* a copy with an owner, as the other master sees it */
    struct master *master;  /* never started: the boot steps ask its node about identifiers */
    struct setup setup;
    struct sdo_values values;
    struct sdo_tap tap;
    bool is_wrong_device; /* setup.unfit_text says why, for both */
    bool is_unreadable;
    bool has_command;
    struct frame last_command;
    struct gathered_pdos gathered;
};

/* False when out of memory. Release it either way. It must not move afterwards. */
bool observed_device_init(struct observed_device *observed, const struct valve_spec *spec,
                          const struct bus_spec *bus);
void observed_device_release(struct observed_device *observed);

enum frame_kind observed_device_classify(const struct observed_device *observed,
                                         const struct frame *frame);

/* Takes a frame of either SDO kind. Returns the transfer that it has ended, or NULL. */
const struct sdo_transfer *observed_device_follow_sdo(struct observed_device *observed,
                                                      enum frame_kind kind,
                                                      const struct frame *frame);

/* Each is true if the set-up may have changed. */
bool observed_device_learn(struct observed_device *observed, const struct sdo_value *value);
bool observed_device_learn_from(struct observed_device *observed,
                                const struct sdo_transfer *transfer);

void observed_device_restarted(struct observed_device *observed);

/* Takes the error register, which serves as the status of a sensor. */
void observed_device_take_emcy(struct observed_device *observed, const struct emcy *emcy);

/* False for a frame that cannot be decoded. A value whose scale is not known is NaN. */
bool observed_device_read_command(struct observed_device *observed, const struct frame *frame,
                                  struct command *command);

enum gathering observed_device_read_feedback(struct observed_device *observed,
                                             const struct frame *frame, struct feedback *feedback);

/* The same for values that were read from the set-up's `polled` objects. */
struct feedback observed_device_interpret(const struct observed_device *observed,
                                          const struct raw_feedback *raw);

#endif
