/* Works through a family's boot steps, one SDO transfer at a time. */
#ifndef DEVICE_CANOPEN_BOOT_H
#define DEVICE_CANOPEN_BOOT_H

#include "device/canopen/family.h"

struct boot {
    const struct canopen_family *family;
    const struct boot_step *const *list;
    const struct boot_step *step;
    unsigned round;
    struct object object;
    enum {
        BOOT_READING,
        BOOT_WRITING,
        BOOT_VERIFYING
    } action;
    uint32_t wanted;
};

/* Also puts `setup` back to the defaults. */
void boot_begin(struct boot *boot, const struct canopen_family *family, struct setup *setup);

/* Moves on to the next transfer or pause. True if none is left, or the device has been rejected. */
bool boot_is_over(struct boot *boot, struct setup *setup, int64_t now_us);

/* The next transfer. Do not call it during a pause. */
struct sdo_request boot_request(const struct boot *boot);

/* Takes the device's answer to that request, which is done or aborted. */
void boot_take(struct boot *boot, struct setup *setup, const struct sdo_result *result);

/* Gives the object of that round of a step. False if the step has no such round. */
bool boot_step_object(const struct boot_step *step, const struct setup *setup, unsigned round,
                      struct object *object);

struct sdo_request request_to_read(struct object object);
struct sdo_request request_to_write(const struct canopen_family *family, struct object object,
                                    uint32_t value);

#endif
