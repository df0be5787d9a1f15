/*
 * The inside of a simulated device: what the CANopen services and the device families share.
 * Nothing outside the core includes it.
 */
#ifndef SIM_MODEL_H
#define SIM_MODEL_H

#include "can/frame.h"
#include "sim/device.h"
#include "sim/dictionary.h"
#include "sim/motion.h"
#include "sim/network.h"

#define SIM_ID_INVALID 0x80000000U /* in a COB-ID */
#define SIM_LAST_SYNCHRONOUS_TYPE 240
#define SIM_RPDO_1 0x1400
#define SIM_TPDO_1 0x1800
#define SIM_EMCY_ID_OBJECT 0x1014

#define SIM_NMT_START 0x01
#define SIM_NMT_STOP 0x02
#define SIM_NMT_PRE_OPERATIONAL 0x80
#define SIM_NMT_RESET_NODE 0x81
#define SIM_NMT_RESET_COMMUNICATION 0x82

#define SIM_ABORT_TOGGLE 0x05030000U
#define SIM_ABORT_COMMAND 0x05040001U
#define SIM_ABORT_ACCESS 0x06010000U
#define SIM_ABORT_NO_OBJECT 0x06020000U
#define SIM_ABORT_NOT_MAPPABLE 0x06040041U
#define SIM_ABORT_PDO_TOO_LONG 0x06040042U
#define SIM_ABORT_INVALID 0x06040043U
#define SIM_ABORT_TOO_LONG 0x06070012U
#define SIM_ABORT_TOO_SHORT 0x06070013U
#define SIM_ABORT_NO_SUB 0x06090011U
#define SIM_ABORT_TOO_HIGH 0x06090031U
#define SIM_ABORT_TOO_LOW 0x06090032U
#define SIM_ABORT_STATE 0x08000022U
#define SIM_ABORT_NO_DATA 0x08000024U

#define SIM_INPUT_ENABLE 0x01U
#define SIM_INPUT_ANALOG 0x02U
#define SIM_INPUT_LEVER 0x04U

/* What the devices of one network share. */
struct sim_bus {
    int64_t now_us;
    int64_t allowed_delay_us;
    int64_t due_us; /* no device's deadline is earlier */
    struct sim_observer observer;
    unsigned violations;
    char first_violation[2 * SIM_VIOLATION_SIZE];
    uint64_t sent; /* frames so far; the outbox holds the last of them */
    struct {
        struct frame frame;
        const struct sim_device *sender;
    } outbox[SIM_OUTBOX_FRAMES];
};

/* What a device makes of its commands, inputs and errors. */
struct sim_decision {
    bool enabled;
    bool floating;
    bool faulted;
    bool guarded;
    enum sim_source source;
    uint16_t control_word;
    double set_points[SIM_MAX_VALUES];
};

/* A family of devices. The functions under "optional" may be NULL. */
struct sim_family {
    size_t state_size; /* of device->state, which is zeroed once, when the device is made */
    const struct sim_error_kind *errors;
    size_t error_count;
    unsigned options;           /* a bit for each enum sim_option that it has */
    uint16_t guard_error;       /* of failed life guarding; 0 if it has no node guarding */
    bool guard_stops_pdos;      /* failed life guarding makes it pre-operational */
    bool latches_faults;        /* a fault stays listed until sim_errors_reset */
    bool wants_exact_frames;    /* downloads with 0x22 and guarding with DLC 1, as printed */
    int64_t min_sync_period_us; /* 0 for any */

    /* It has booted, or if not `whole`, reset its communication: start afresh and announce it. */
    void (*start)(struct sim_device *device, bool whole);
    /* A data frame on a SIM_HEARD_ID that is not for NMT, SDO, guarding or SYNC. */
    void (*receive)(struct sim_device *device, const struct frame *frame);
    void (*sync)(struct sim_device *device); /* only while operational */
    /* Fills in a decision that comes zeroed but for `faulted` and `guarded`. */
    void (*decide)(struct sim_device *device, struct sim_decision *decision);
    /* Brings the SIM_LIVE objects up to date, and returns the status word. */
    uint16_t (*publish)(struct sim_device *device);
    /* Sends the EMCY of a new error, or for NULL, the one that says that all have gone. */
    void (*report)(struct sim_device *device, const struct sim_error_kind *error);

    /* Optional. */
    void (*latch_settings)(struct sim_device *device); /* those that need a power cycle */
    struct sim_ramp (*ramp)(const struct sim_device *device, size_t value);
    bool (*overlooks)(const struct sim_device *device, uint16_t code);
    /* Comes before the common handling, and returns true if it takes NMT stop. */
    bool (*command)(struct sim_device *device, uint8_t nmt_command);
    /* Each gives an abort code, or 0 to let the access go ahead. */
    uint32_t (*check_read)(const struct sim_device *device, const struct sim_row *row);
    uint32_t (*check_write)(struct sim_device *device, const struct sim_object *object,
                            int64_t value);
    void (*written)(struct sim_device *device, const struct sim_row *row); /* or preset */
    int64_t (*deadline)(const struct sim_device *device);
    void (*expire)(struct sim_device *device);
};

struct sim_type {
    const char *name;
    const struct sim_family *family;
    int variant; /* the family's own */
    const struct sim_table *tables;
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

/* What a boot or a reset of communication forgets. */
struct sim_session {
    bool started;         /* by NMT */
    int64_t announced_us; /* its first frame on the wire, or NEVER */
    int64_t guarded_us;   /* the last guarding request, or NEVER while life guarding rests */
    bool guard_toggle;
    int64_t heartbeat_us;
    int64_t sync_allowed_us;
    unsigned syncs; /* since its last synchronous TPDO */
    bool rpdo_waits;
    struct frame rpdo;            /* until the next SYNC */
    const struct sim_row *upload; /* the string that is being read */
    size_t upload_offset;
    bool upload_toggle;
};

struct sim_device {
    uint8_t heard_ids[(FRAME_MAX_STANDARD_ID + 1) / 8]; /* spares it the other nodes' traffic */
    int64_t deadline_us;
    struct sim_bus *bus;
    const struct sim_type *type;
    const struct sim_family *family;
    void *state;
    uint8_t node_id;
    enum sim_nmt nmt;
    struct sim_session session;
    struct sim_dictionary dictionary;
    struct sim_errors errors;

    int64_t boot_time_us;
    int64_t booted_us;
    bool cold; /* the boot under way follows a power-on */
    bool restore_at_boot;
    int64_t stored_us; /* the last store command, or NEVER */
    unsigned eeprom_writes;

    bool silent;
    bool hardware_enable;
    double analog[SIM_MAX_VALUES];
    double lever_percent;
    bool options[SIM_OPTION_COUNT];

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

/* model.c */
struct sim_device *sim_model_create(struct sim_bus *bus, const char *type, uint8_t node_id);
void sim_model_destroy(struct sim_device *device);
/* Every event ends with this. It moves the plant up to now, and then acts on what has changed. */
void sim_settle(struct sim_device *device);
/* For objects that the device has. A missing one reads 0. */
int64_t sim_get(const struct sim_device *device, uint16_t index, uint8_t sub);
void sim_set(struct sim_device *device, uint16_t index, uint8_t sub, int64_t value);
/* `bits` go out with their low byte first. */
void sim_send(struct sim_device *device, uint32_t id, uint64_t bits, size_t length);
uint64_t sim_frame_bits(const struct frame *frame);

/* node.c: NMT, guarding, heartbeat and SYNC */
void sim_node_reboot(struct sim_device *device);
void sim_node_receive(struct sim_device *device, const struct frame *frame);
void sim_node_changed(struct sim_device *device, const struct sim_row *row);
void sim_node_send_boot_up(struct sim_device *device);
bool sim_node_is_guarded(const struct sim_device *device);
int64_t sim_node_deadline(const struct sim_device *device);
void sim_node_expire(struct sim_device *device);

/* pdo.c. A PDO is named by the index of its communication parameters. */
bool sim_has_id(const struct sim_device *device, uint16_t index, const struct frame *frame);
/* Judges an RPDO, and returns whether the device takes it. */
bool sim_rpdo_accept(struct sim_device *device, const struct frame *frame, size_t length);
void sim_rpdo_hold(struct sim_device *device, const struct frame *frame);
const struct frame *sim_rpdo_release(struct sim_device *device);
void sim_rpdo_check_range(struct sim_device *device, const char *what, int64_t value, int64_t min,
                          int64_t max);
bool sim_pdo_is_synchronous(const struct sim_device *device, uint16_t index);
bool sim_tpdo_is_due_at_sync(struct sim_device *device);
void sim_tpdo_send(struct sim_device *device, uint64_t bits, size_t length);

/* sdo.c */
void sim_sdo_receive(struct sim_device *device, const struct frame *frame);

/* errors.c */
uint32_t sim_error_bit(const struct sim_device *device, uint16_t code); /* 0 if it has none */
const struct sim_error_kind *sim_error_listed(const struct sim_device *device, size_t place);
void sim_error_detect(struct sim_device *device, uint16_t code, bool present);
void sim_errors_review(struct sim_device *device);
void sim_errors_reset(struct sim_device *device); /* drops those whose cause has gone */
void sim_errors_forget(struct sim_device *device);
bool sim_errors_have_fault(const struct sim_device *device);
uint8_t sim_errors_register(const struct sim_device *device);
/* For a 0x1003 that lists the errors now present. */
void sim_errors_publish(struct sim_device *device, size_t depth);

/* referee.c */
__attribute__((format(printf, 3, 4))) void
sim_violation(struct sim_device *device, enum sim_rule rule, const char *format, ...);

#endif
