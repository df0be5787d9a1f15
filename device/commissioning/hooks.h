/*
 * What a family adds to the generic procedures. Every hook is optional: without it, a device is
 * treated as the standard says. run.h tells how to write steps, and canopen.h has ready ones.
 */
#ifndef DEVICE_COMMISSIONING_HOOKS_H
#define DEVICE_COMMISSIONING_HOOKS_H

#include "valve/procedure.h"

struct run;
struct step;

enum step_result {
    STEP_CONTINUE, /* with the rest of the step, or with the next step */
    STEP_SKIP,     /* from `begin`: go to the next step */
    STEP_REPEAT,   /* from `end`: run the same step again, in its next round */
    STEP_END,      /* the outcome is known, and only the cleanup is left */
};

typedef enum step_result step_action(struct run *run);

struct bitrate_code {
    uint32_t bitrate;
    uint16_t code;
};

struct commissioning_hooks {
    /* A family gives a type only on a sign of its own, because its writes follow from that. */
    struct {
        /* CANopen: by objects 0x1000 and 0x1018. NULL for a device of another family. */
        const struct valve_type *(*by_identity)(const struct identity *identity);
        /* CANopen, if no family knows the identity: steps that read, and set `run->found.type`. */
        const struct step *by_reading;
        /* J1939: for a station that sends a valve's flow. NULL for one of another family. */
        const struct valve_type *(*station)(const struct found_device *device);
        /* PROFIBUS: sets the type and telegram. `identity.product` is the ident number. */
        void (*slave)(struct run *run, struct found_device *device, size_t data_size);
    } recognise;

    struct {
        const struct step *by_uds; /* for `--via uds`, on CANopen and J1939 */
        /* This and all below, up to `scripts`, is for CANopen only. */
        step_action *check;          /* may add a caution, or refuse, such as a `--via` */
        const struct step *steps;    /* in place of LSS; they end with canopen_restarting_as_new */
        const struct step *after;    /* run once the device has its new address */
        const char *not_kept_advice; /* for a device that restarts with its old address */
    } address;

    struct {
        const struct bitrate_code *codes; /* all that it has, ended by zeros */
        const char *rates_text;           /* the same in kbit/s, for a refusal */
        const struct step *steps;         /* in place of NMT stop and LSS */
        /* These are for canopen_writing_bitrate, which writes the code to an object. */
        uint16_t index;
        size_t size;
        bool needs_power_cycle;      /* a restart does not activate the new rate */
        const char *mismatch_advice; /* if it runs at another rate than it has stored */
    } bitrate;

    /* For `store` and `restore-defaults`. */
    struct {
        step_action *check; /* may refuse */
        uint8_t sub;        /* of objects 0x1010 and 0x1011; 0 stands for 1, "all parameters" */
    } store;

    bool hides_sdo_size; /* its SDO writes are sent without their size */

    /*
     * Whole procedures. One that the protocol has too, such as the restart, replaces that for the
     * family's configured valves. Any other may be ordered for any device, and must check it.
     */
    const struct step *scripts[PROTOCOL_COUNT][PROCEDURE_KIND_COUNT];
    const char *const *value_names[PROCEDURE_KIND_COUNT]; /* where the value is chosen by a word */
};

/* The hooks of each family in the catalog, and NULL past the last. They may be empty. */
const struct commissioning_hooks *hooks_at(size_t index);

/* Never NULL. The hooks are empty if `type` is NULL. */
const struct commissioning_hooks *hooks_of(const struct valve_type *type);

/* Each asks all the families, and gives the first answer or NULL. */
const struct valve_type *hooks_type_of_identity(const struct identity *identity);
const char *const *hooks_value_names(enum procedure_kind kind);

#endif
