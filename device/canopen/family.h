/* The driver that a family gives the shared CANopen code, and the helpers that it may use. */
#ifndef DEVICE_CANOPEN_FAMILY_H
#define DEVICE_CANOPEN_FAMILY_H

#include "can/canopen/node.h"
#include "valve/valve.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct object {
    uint16_t index;
    uint8_t sub;
    uint8_t size; /* in bytes; 0 for a text */
};

#define DEVICE_TYPE_OBJECT ((struct object){0x1000, 0, 4})
#define CONTROL_WORD ((struct object){0x6040, 0, 2})
#define ERROR_REGISTER 0x1001

/* The PDOs' communication records, and the transmission types in them. */
#define FIRST_RPDO 0x1400
#define LAST_RPDO 0x15FF
#define FIRST_TPDO 0x1800
#define LAST_TPDO 0x19FF
#define LAST_SYNC_TYPE 240
#define FIRST_EVENT_TYPE 254

/* What is learned while a device boots. It starts from the defaults at every boot. */
struct setup {
    const struct valve_spec *spec;
    const struct bus_spec *bus;
    const struct node *node;
    void *own;         /* the family's state, zeroed */
    bool is_overheard; /* for a listener: an unread object is unknown, not missing */

    int64_t run_began_us;   /* the first link-up; no earlier run has sent anything since */
    int64_t pause_until_us; /* a step sets it to delay the later steps */

    /* Whether the gateway knows how to send this device the safe command. */
    enum {
        COMMAND_UNKNOWN,
        COMMAND_ASSUMED, /* it is of its type, and the type has one layout */
        COMMAND_KNOWN,   /* it gets the safe command before the next step */
    } command;

    struct device_facts facts;
    struct node_ids ids;
    uint16_t command_parameters; /* the index of the RPDO's communication record */
    bool event_driven;
    uint32_t syncs_per_feedback;
    bool has_fallback; /* while pre-operational, it follows values that are not zero */

    /* A family that learns each device anew changes these too. */
    enum watch_kind watch;
    bool is_polled;      /* its actual values are read by SDO */
    bool may_be_running; /* a sensor that may be an actuator which a master has commanded */
    struct object polled[1 + MAX_VALUES];
    int64_t poll_period_us;
    int64_t feedback_period_us; /* 0 if it follows from `syncs_per_feedback` */
    uint8_t error_register;     /* as last read, or sent in an emergency message */

    enum fitness {
        FITNESS_OK,
        FITNESS_SAFE_ONLY, /* started with the safe command, but not guarded or run */
        FITNESS_REJECTED,  /* not started; it gets the safe command if that is known */
    } fitness;
    enum error_class unfit_class;
    char unfit_text[ERROR_TEXT_SIZE];
};

/* A valve with `control: none` is left as it is. A sensor cannot move anything. */
static inline bool setup_is_started(const struct setup *setup)
{
    return setup->spec->control != SOURCE_NONE ||
           (setup->spec->type->is_sensor && !setup->may_be_running);
}

__attribute__((format(printf, 3, 4))) void setup_reject(struct setup *setup, enum error_class class,
                                                        const char *format, ...);
__attribute__((format(printf, 2, 3))) void setup_keep_safe(struct setup *setup, const char *format,
                                                           ...);

struct reading {
    struct object object;
    uint32_t number;
    const char *text;
    size_t size; /* of the answer, which may be padded */
};

enum {
    STEP_OPTIONAL = 1,   /* if the device aborts the read, the default is used */
    STEP_IDENTIFIES = 2, /* if it aborts the read, it is not of the configured type */
    STEP_OWNED = 4,      /* left out with `control: none` */
    STEP_MAY_REFUSE = 8, /* if it aborts the write, it runs without that setting */
    /* With STEP_OPTIONAL: a timeout counts as an abort. A later step notices a lost device. */
    STEP_MAY_BE_SILENT = 16,
};

#define OWNED_OPTIONAL (STEP_OWNED | STEP_OPTIONAL)

/* One object to read at boot. A list of steps ends with one that has no name. */
struct boot_step {
    const char *name; /* for messages: "controller mode" */
    struct object object;
    unsigned flags;
    void (*take)(struct setup *setup, const struct reading *reading);
    /* The value that the object must have. It is written only if it differs, then read again. */
    uint32_t (*wanted)(const struct setup *setup, uint32_t found);
    bool is_fixed; /* in place of `wanted`: the object must always have `fixed` */
    uint32_t fixed;
    bool (*applies)(const struct setup *setup); /* false leaves the step out; NULL for always */
    /* Adjusts the object for round 0, 1 and so on, until it returns false. NULL for one round. */
    bool (*locate)(const struct setup *setup, unsigned round, struct object *object);
    /* In place of all the above: decides something from the results of the earlier steps. */
    void (*conclude)(struct setup *setup);
};

#define FIXED_VALUE(value) .is_fixed = true, .fixed = (value)

/* Lists that several families share. */
extern const struct boot_step steps_product[]; /* the part of 0x1018 that tells its type */
extern const struct boot_step steps_serial[];  /* the rest */
extern const struct boot_step steps_names[];
extern const struct boot_step steps_command_pdo[];
extern const struct boot_step steps_pdos[]; /* all the others */
extern const struct boot_step steps_guarding[];

/* `conclude` hooks for an owned device. Each family calls the second as early as it can. */
void setup_assume_command(struct setup *setup);
void setup_know_command(struct setup *setup);
extern const struct boot_step steps_safe_command[]; /* a list with only setup_know_command */

void take_name(struct setup *setup, const struct reading *reading);
void take_software(struct setup *setup, const struct reading *reading);
void take_sync_id(struct setup *setup, const struct reading *reading);
void take_emergency_id(struct setup *setup, const struct reading *reading);

/* The identifier of the SYNC that the device must follow. */
uint32_t setup_sync_id(const struct setup *setup);

/* Rejects the device and returns false, unless this is a free 11-bit identifier. */
bool setup_check_id(struct setup *setup, const char *use, uint32_t cob_id);

/* Status and actual values in the device's own numbers, from a PDO or from polling. */
struct raw_feedback {
    uint16_t status;
    int32_t values[MAX_VALUES];
};

/* A setting that decides whether an owned device obeys, and that its status does not show. */
struct setting_check {
    struct object object;
    /* False if the device must be set up again before it obeys its commands. */
    bool (*take)(struct setup *setup, uint32_t number);
};

struct canopen_family {
    const struct boot_step *const *boot; /* lists, run in order; ends with NULL */
    size_t state_size;
    enum watch_kind watch;
    bool hides_size;     /* it wants downloads with command byte 0x22 */
    unsigned pdo_length; /* as delivered, in each direction */
    int64_t max_command_gap_us;
    int64_t min_sync_gap_us;
    bool announces_by_emcy; /* an empty EMCY is its boot-up message */
    bool may_miss_boot_up;  /* a restart can go unnoticed, so its guarding is read again */
    /* Its status shows a fault. Only then does `encode` get `reset`. It needs `polled[0]`. */
    bool has_ready_bit;
    uint16_t safe_control; /* of such a device: the control word (0x6040) that stops it */

    const struct device_error *errors;
    size_t error_count;
    bool logs_errors;    /* 0x1003 is a log with occurrence counts, not a list of present errors */
    bool lacks_counts;   /* the log has vendor data in place of the counts */
    bool may_swap_codes; /* codes can come in either byte order */

    /* The status, and then each value of the type. */
    struct object polled[1 + MAX_VALUES];
    /* For a type with `live_names`: the temperature in °C, and then each input. */
    struct object live[1 + MAX_INPUTS];
    const struct setting_check *checks; /* read after the live values */
    size_t check_count;

    /* Encodes the command. If it has to send something safer for now, it changes `command` too. */
    void (*encode)(struct setup *setup, struct command *command, bool reset, struct frame *frame);
    /* False if the frame is too short. */
    bool (*decode)(const struct setup *setup, const struct frame *frame, struct raw_feedback *raw);
    void (*interpret)(const struct setup *setup, const struct raw_feedback *raw,
                      struct feedback *feedback);

    /* For `role: listen`, if it takes commands. False if the frame is too short. */
    bool (*decode_command)(struct setup *setup, const struct frame *frame, struct command *command);
    uint32_t other_command_id;      /* another RPDO that it may use, without the node id */
    struct object nominal_pressure; /* the full scale of value 2; zeros if there is none */

    /* The rest is optional. This gives the device's own emergency stop frame, if it has one. */
    bool (*emergency_stop)(const struct setup *setup, struct frame *frame);
    /* Encodes the second PDO of the last command, for a device with `ids.second_command`. */
    void (*encode_second)(const struct setup *setup, struct frame *frame);
    /* Gives an SDO write that the demanded mode needs. `written` is called when it succeeds. */
    bool (*next_write)(struct setup *setup, enum mode demand, struct object *object,
                       uint32_t *value);
    void (*written)(struct setup *setup);
    const char *write_name; /* what that write sets, for a message: "device mode" */
    /* The length of a changeover's trigger frame. Its confirmation has one byte. */
    uint8_t trigger_length;
    enum changeover (*decode_changeover)(uint8_t confirmation);
    /* Whether that object may be written only while the device is pre-operational. */
    bool (*needs_pre_operational)(struct parameter_address address);
};

#endif
