/* The private state of a simulated CANopen slave, shared by its services and the families. */
#ifndef SIM_CANOPEN_NODE_H
#define SIM_CANOPEN_NODE_H

#include "sim/canopen/dictionary.h"
#include "sim/model.h"

#define SIM_ID_INVALID 0x80000000U /* in a COB-ID */
#define SIM_LAST_SYNCHRONOUS_TYPE 240
#define SIM_RPDO_1 0x1400
#define SIM_TPDO_1 0x1800
#define SIM_EMCY_ID_OBJECT 0x1014
#define SIM_IDENTITY_OBJECT 0x1018
#define SIM_SDO_IDS_OBJECT 0x1200
#define SIM_LSS_REQUEST_ID 0x7E5U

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

/* The functions under "optional" may be NULL. */
struct sim_canopen_family {
    uint16_t guard_error;       /* of failed life guarding; 0 if it has no node guarding */
    bool guard_stops_pdos;      /* failed life guarding makes it pre-operational */
    bool wants_exact_frames;    /* downloads with 0x22 and guarding with DLC 1, as printed */
    bool has_lss;               /* and its stored identifiers do not follow a new node id */
    int64_t min_sync_period_us; /* 0 for any */

    /* Called after a boot, or (not `whole`) a communication reset, to start and announce it. */
    void (*start)(struct sim_device *device, bool whole);
    /* A data frame on a SIM_HEARD_ID that is not for NMT, SDO, guarding or SYNC. */
    void (*receive)(struct sim_device *device, const struct frame *frame);
    void (*sync)(struct sim_device *device); /* only while operational */

    /* Optional. */
    void (*latch_settings)(struct sim_device *device); /* those that need a power cycle */
    /* Comes before the common handling, and returns true if it takes NMT stop. */
    bool (*command)(struct sim_device *device, uint8_t nmt_command);
    /* Each gives an abort code, or 0 to let the access go ahead. */
    uint32_t (*check_read)(const struct sim_device *device, const struct sim_row *row);
    uint32_t (*check_write)(struct sim_device *device, const struct sim_object *object,
                            int64_t value);
    void (*written)(struct sim_device *device, const struct sim_row *row); /* or preset */
    /* The object was written to the EEPROM, perhaps by a preset while the device is off. */
    void (*kept)(struct sim_device *device, const struct sim_object *object);
};

struct sim_lss {
    bool is_configuring;
    unsigned selected_parts; /* of its identity, matched in a row */
    uint8_t scan_part;
    uint32_t bitrate;  /* configured, and perhaps neither active nor stored */
    int64_t switch_us; /* when that becomes active, or NEVER */
};

/* A string on its way in or out. */
struct sim_segments {
    struct sim_object *object; /* NULL while there is none */
    bool is_download;
    bool toggle;
    size_t offset;
    char text[SIM_TEXT_SIZE]; /* of a download */
};

/* The state that a boot or a reset of communication clears. */
struct sim_session {
    bool started;         /* by NMT */
    int64_t announced_us; /* its first frame on the wire, or NEVER */
    int64_t guarded_us;   /* the last guarding request, or NEVER while life guarding is off */
    bool guard_toggle;
    int64_t heartbeat_us;
    int64_t sync_allowed_us;
    unsigned syncs; /* since its last synchronous TPDO */
    bool rpdo_waits;
    struct frame rpdo; /* until the next SYNC */
    struct sim_segments segments;
    struct sim_lss lss;
};

struct sim_node {
    uint8_t heard_ids[(FRAME_MAX_STANDARD_ID + 1) / 8]; /* filters out the other nodes' frames */
    struct sim_session session;
    struct sim_dictionary dictionary;
    bool restore_at_boot;
    int64_t stored_us; /* the last store command, or NEVER */
};

extern const struct sim_protocol sim_canopen;

/* objects.c. These are for objects that the device has; a missing one reads 0. */
int64_t sim_get(const struct sim_device *device, uint16_t index, uint8_t sub);
void sim_set(struct sim_device *device, uint16_t index, uint8_t sub, int64_t value);
void sim_keep(struct sim_device *device, uint16_t index, uint8_t sub,
              int64_t value); /* and saves */
uint8_t sim_errors_register(const struct sim_device *device);
/* For a 0x1003 that lists the errors now present. */
void sim_errors_publish(struct sim_device *device, size_t depth);

/* node.c: NMT, guarding, heartbeat and SYNC */
void sim_node_changed(struct sim_device *device, const struct sim_row *row);
void sim_node_send_boot_up(struct sim_device *device);
/* `bits` go out with their low byte first. */
void sim_send(struct sim_device *device, uint32_t id, uint64_t bits, size_t length);

/* pdo.c. A PDO is named by the index of its communication parameters. */
bool sim_has_id(const struct sim_device *device, uint16_t index, const struct frame *frame);
/* Checks an RPDO, and returns whether the device takes it. A stop may come at any time. */
bool sim_rpdo_accept(struct sim_device *device, const struct frame *frame, size_t length,
                     bool is_stop);
void sim_rpdo_hold(struct sim_device *device, const struct frame *frame);
const struct frame *sim_rpdo_release(struct sim_device *device);
void sim_rpdo_check_range(struct sim_device *device, const char *what, int64_t value, int64_t min,
                          int64_t max);
bool sim_pdo_is_synchronous(const struct sim_device *device, uint16_t index);
bool sim_tpdo_is_due_at_sync(struct sim_device *device);
void sim_tpdo_send(struct sim_device *device, uint64_t bits, size_t length);

/* lss.c */
void sim_lss_receive(struct sim_device *device, const struct frame *frame);
void sim_lss_expire(struct sim_device *device);

/* eeprom.c. Each counts a write, and reports it to the referee if it breaks a rule. */
void sim_eeprom_write(struct sim_device *device, struct sim_object *object, bool changed);
/* For 0x1010 and 0x1011. Gives an abort code, or 0. */
uint32_t sim_eeprom_command(struct sim_device *device, struct sim_object *object,
                            int64_t signature);

/* segments.c: strings of more than one frame. A request that fails gives an abort code. */
uint32_t sim_segments_serve(struct sim_device *device, uint64_t request);

/* sdo.c */
void sim_sdo_send(struct sim_device *device, uint64_t bits);
/* A download without its frames, for another interface. Gives an abort code, or 0. */
uint32_t sim_object_write(struct sim_device *device, struct sim_object *object, uint32_t bits);
void sim_sdo_receive(struct sim_device *device, const struct frame *frame);

#endif
