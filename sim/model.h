/*
 * The private state of a simulated device, shared by all protocols and device families. Only the
 * files of the sim_core library include it.
 */
#ifndef SIM_MODEL_H
#define SIM_MODEL_H

#include "can/frame.h"
#include "sim/device.h"
#include "sim/motion.h"
#include "sim/network.h"

#define SIM_INPUT_ENABLE 0x01U
#define SIM_INPUT_ANALOG 0x02U
#define SIM_INPUT_LEVER 0x04U

#define SIM_SERIAL_STEP 0x1000U

/* What the devices of one network share. */
struct sim_bus {
    struct sim_network *network;
    int64_t now_us;
    int64_t allowed_delay_us;
    uint32_t bitrate; /* of the other stations */
    int64_t due_us;   /* no device's deadline is earlier */
    struct sim_observer observer;
    unsigned violations;
    char first_violation[2 * SIM_VIOLATION_SIZE];
    uint64_t sent; /* frames so far; the outbox holds the last of them */
    struct {
        struct frame frame;
        const struct sim_device *sender;
    } outbox[SIM_OUTBOX_FRAMES];
};

/* What a device does as a result of its commands, inputs and errors. */
struct sim_decision {
    bool enabled;
    bool floating;
    bool faulted;
    bool guarded;
    enum sim_source source;
    uint16_t control_word;
    double set_points[SIM_MAX_VALUES];
};

/* A device's fieldbus protocol. Only `create`, `destroy` and `renew` are called while it is off. */
struct sim_protocol {
    int code_digits; /* of an error code, in hex */
    /* False if out of memory; `destroy` follows in either case. */
    bool (*create)(struct sim_device *device);
    void (*destroy)(struct sim_device *device);
    void (*renew)(struct sim_device *device); /* it is new, and switched off; may be NULL */
    void (*start)(struct sim_device *device); /* its boot has ended */
    /* False if the device ignores the frame. A peer is another simulated device. */
    bool (*receive)(struct sim_device *device, const struct frame *frame, bool from_peer);
    /* Calls the family's `decide`, and adds its own part. device->decision is still the old one. */
    void (*decide)(struct sim_device *device, struct sim_decision *decision);
    int64_t (*deadline)(const struct sim_device *device);
    void (*expire)(struct sim_device *device); /* runs those of its timers that are due */
};

/* A family of devices. The functions under "optional" may be NULL. */
struct sim_family {
    const struct sim_protocol *protocol;
    union { /* what that protocol needs to know */
        const struct sim_canopen_family *canopen;
        const struct sim_j1939_family *j1939;
    };
    size_t state_size; /* of device->state, which is zeroed once, when the device is made */
    const struct sim_error_kind *errors;
    size_t error_count;
    unsigned options;            /* a bit for each enum sim_option that it has */
    bool bitrate_needs_power_on; /* a reset is not enough for a new one */
    bool latches_faults;         /* a fault stays listed until sim_errors_reset */

    /* Fills in a decision, which comes as zeros except for `faulted` and `guarded`. */
    void (*decide)(struct sim_device *device, struct sim_decision *decision);
    /* Brings what can be read from it up to date, and returns the status word. */
    uint16_t (*publish)(struct sim_device *device);
    /* Reports a new error, or for NULL, that all errors have gone. */
    void (*report)(struct sim_device *device, const struct sim_error_kind *error);

    /* Optional. */
    /* Each tells whether it can be set so. Without one, it cannot be changed. */
    bool (*takes_address)(unsigned address);
    bool (*takes_bitrate)(uint32_t bitrate);
    void (*show_settings)(struct sim_device *device); /* puts the stored ones into its objects */
    /* Gets each extended frame before the protocol does. False if the family ignores it. */
    bool (*diagnose)(struct sim_device *device, const struct frame *frame);
    struct sim_ramp (*ramp)(const struct sim_device *device, size_t value);
    bool (*overlooks)(const struct sim_device *device, uint32_t code);
    uint32_t (*rename)(const struct sim_device *device, uint32_t code); /* for the wire */
    int64_t (*deadline)(const struct sim_device *device);
    void (*expire)(struct sim_device *device);
};

struct sim_type {
    const char *name;
    const struct sim_family *family;
    int variant;                        /* the family's own */
    const struct sim_table *tables;     /* of its objects; NULL if it has none */
    unsigned inputs;                    /* SIM_INPUT_ bits */
    double units_per_s[SIM_MAX_VALUES]; /* how fast each value moves; 0 where it has none */
};

/* A bit of a mask is a row of the family's table; the bit after the last row is `unlisted`. */
struct sim_errors {
    uint32_t injected; /* causes from outside */
    uint32_t detected; /* causes that the device found by itself */
    uint32_t listed;
    size_t count;
    uint8_t order[SIM_MAX_ERRORS]; /* the listed rows, newest first */
    struct sim_error_kind unlisted;
};

struct sim_device {
    int64_t deadline_us;
    struct sim_bus *bus;
    const struct sim_type *type;
    const struct sim_family *family;
    void *state;
    void *own_type;              /* to be freed with it; mostly NULL */
    struct sim_node *node;       /* NULL unless it is on CANopen */
    struct sim_station *station; /* NULL unless it is on J1939 */
    struct sim_slave *slave; /* NULL unless it is on PROFIBUS; `node` then only has its objects */
    uint8_t address;
    uint8_t next_address;   /* from its next boot */
    uint8_t stored_address; /* from its next power-on */
    uint32_t bitrate;
    uint32_t stored_bitrate; /* from its next boot, or as its family says */
    uint32_t serial;         /* its first address, plus SIM_SERIAL_STEP for each spare */
    unsigned spare;          /* how many came before it in this place */
    uint8_t valve_number;    /* J1939 */
    enum sim_nmt nmt;
    struct sim_errors errors;

    int64_t boot_time_us;
    int64_t booted_us;
    bool cold; /* the boot under way follows a power-on */
    unsigned eeprom_writes;

    bool silent;
    uint64_t frames_missed; /* of other stations than its peers, while it could not hear */
    bool hardware_enable;
    double analog[SIM_MAX_VALUES];
    double lever_percent;
    bool options[SIM_OPTION_COUNT];
    uint16_t spoilt_index;
    enum sim_answer spoilt_answer;
    struct sim_device *original; /* NULL unless it is a twin */
    struct sim_device *twin;     /* NULL until it is asked for */

    struct sim_decision decision;
    uint64_t summary; /* of what the observer was last told */
    unsigned starts;
    int64_t moved_us;
    struct sim_motion motions[SIM_MAX_VALUES];
    struct sim_referee referee;
};

static inline bool sim_is_up(const struct sim_device *device)
{
    return device->nmt != SIM_POWERED_OFF && device->nmt != SIM_BOOTING;
}

/* Whether frames pass between it and the other stations. */
static inline bool sim_is_connected(const struct sim_device *device)
{
    return !device->silent && device->bitrate == device->bus->bitrate;
}

/* model.c */
const struct sim_type *sim_find_type(const struct sim_protocol *protocol, const char *name);
struct sim_device *sim_model_create(struct sim_bus *bus, const struct sim_type *type,
                                    uint8_t address);
void sim_model_destroy(struct sim_device *device);
/* Gives a device that is switched off its factory settings, except its address and bit rate. */
void sim_model_renew(struct sim_device *device);
void sim_store_address(struct sim_device *device, uint8_t address); /* for its next boot */
/* Every event ends with this. It moves the plant up to now, and then acts on what has changed. */
void sim_settle(struct sim_device *device);
void sim_reboot(struct sim_device *device);
void sim_expire(struct sim_device *device); /* its deadline has come */
/* Adds the data, `bits` with their low byte first, and sends it unless the cable is pulled. */
void sim_transmit(struct sim_device *device, struct frame frame, uint64_t bits);
uint64_t sim_frame_bits(const struct frame *frame);

/* errors.c */
uint32_t sim_error_bit(const struct sim_device *device, uint32_t code); /* 0 if it has none */
const struct sim_error_kind *sim_error_listed(const struct sim_device *device, size_t place);
uint32_t sim_error_wire_code(const struct sim_device *device, const struct sim_error_kind *kind);
void sim_error_detect(struct sim_device *device, uint32_t code, bool present);
void sim_errors_review(struct sim_device *device);
void sim_errors_reset(struct sim_device *device); /* drops those whose cause has gone */
void sim_errors_forget(struct sim_device *device);
bool sim_errors_have_fault(const struct sim_device *device);

/* referee.c */
__attribute__((format(printf, 3, 4))) void
sim_violation(struct sim_device *device, enum sim_rule rule, const char *format, ...);

#endif
