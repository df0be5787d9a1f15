/*
 * A procedure is a fixed sequence of steps, such as a scan, that the bus thread runs on one bus for
 * a technician. The other valves keep their cycle meanwhile. Only valvectl's server orders
 * procedures: no bridge includes this header.
 */
#ifndef VALVE_PROCEDURE_H
#define VALVE_PROCEDURE_H

#include "valve/status.h"

#define PROCEDURE_TEXT_SIZE 400
#define PROCEDURE_MAX_DEVICES 160
#define PROCEDURE_MAX_RECORDS 12
#define RECORD_DATA_SIZE 4

/* The address of a CANopen node without an id, or of a J1939 station that cannot claim one. */
#define NO_ADDRESS 0xFF

/* Transmission types of a PDO, from CiA 301. */
#define TRANSMISSION_ON_EVENT 255
#define MAX_SYNCS_PER_TRANSMISSION 240

/*
 * The comments say what the order's `value` is. device/commissioning/hooks.h tells who runs each.
 */
enum procedure_kind {
    PROCEDURE_SCAN,
    PROCEDURE_SCAN_BITRATES,
    PROCEDURE_ADDRESS, /* the new one */
    PROCEDURE_BITRATE, /* the new one, in bit/s */
    PROCEDURE_STORE,
    PROCEDURE_RESTORE_DEFAULTS,
    PROCEDURE_RESTART,
    PROCEDURE_ALIGN_IDS,
    PROCEDURE_PDO_LAYOUT,         /* the index of one of the family's layouts */
    PROCEDURE_TRANSMISSION,       /* every n-th SYNC, or TRANSMISSION_ON_EVENT */
    PROCEDURE_EMERGENCY_CONSUMER, /* a CAN identifier, or 0 for none */
    PROCEDURE_CLEAR_COUNTERS,
    PROCEDURE_UDS_READ,  /* the identifier */
    PROCEDURE_UDS_WRITE, /* the identifier */
    PROCEDURE_UDS_IDENTIFY,
    PROCEDURE_KIND_COUNT,
};

/* How an address or a bit rate is changed. */
enum procedure_method {
    METHOD_USUAL, /* the family's own */
    METHOD_LSS_GLOBAL,
    METHOD_UDS,
    METHOD_COUNT,
};

/* Users see their names: add at the end. */
enum procedure_outcome {
    PROCEDURE_DONE,
    PROCEDURE_UNCHANGED, /* a success: nothing had to be written */
    PROCEDURE_PENDING,   /* a success: it takes effect at the device's next power-up */
    PROCEDURE_BUSY,
    PROCEDURE_BUS_DOWN,
    PROCEDURE_UNSUPPORTED,
    PROCEDURE_BAD_VALUE,
    PROCEDURE_RESERVED, /* rule 1 */
    PROCEDURE_NEEDS_OFF,
    PROCEDURE_NEEDS_CONFIRMATION,
    PROCEDURE_OVER_BUDGET,
    PROCEDURE_ADDRESS_TAKEN,
    PROCEDURE_SEVERAL_DEVICES,
    PROCEDURE_NO_ANSWER,
    PROCEDURE_REFUSED,  /* by the device */
    PROCEDURE_NOT_KEPT, /* the device took the change, but does not follow it */
    PROCEDURE_FIXED_BITRATE,
    PROCEDURE_CANCELLED,
    PROCEDURE_OUTCOME_COUNT,
};

/* Each list is indexed by its enum, and ends with NULL. */
extern const char *const procedure_kind_names[];
extern const char *const procedure_method_names[];
extern const char *const procedure_outcome_names[];

struct procedure_order {
    enum procedure_kind kind;
    size_t bus;
    uint8_t address; /* if that is a configured valve's, all that protects the valve applies */
    uint32_t value;
    enum procedure_method method;
    uint32_t at_bitrate; /* the device's present one, if that is not the bus's; else 0 */
    bool has_serial;     /* picks one of several devices with NO_ADDRESS */
    uint32_t serial;
    bool confirmed; /* the user accepts what PROCEDURE_NEEDS_CONFIRMATION would warn of */
    size_t size;    /* of a UDS write */
    uint8_t data[RECORD_DATA_SIZE];
};

/* A device that a procedure has found on the bus. */
struct found_device {
    uint8_t address;
    uint32_t bitrate;
    bool is_shared;                /* more than one device answers at the address */
    const struct valve_type *type; /* the likely one, or NULL */
    struct identity identity;
    uint64_t j1939_name;
    bool has_valve_number;
    uint8_t valve_number;
    uint8_t telegram; /* PROFIBUS; 0 if it is not known */
};

enum record_form {
    AS_BYTES,
    AS_NUMBER,
    AS_TEXT,
    AS_DATE
};

/* The data that was read from a UDS identifier. */
struct uds_record {
    uint16_t identifier;
    enum record_form form;
    const char *name; /* static; NULL if the family has none for it */
    size_t size;
    uint8_t data[RECORD_DATA_SIZE];
};

struct procedure_report {
    enum procedure_outcome outcome;
    const char *step; /* static: the one that failed, or NULL */
    char text[PROCEDURE_TEXT_SIZE];
    char advice[PROCEDURE_TEXT_SIZE]; /* what to do next, such as an edit of the configuration */
    size_t record_count;
    struct uds_record records[PROCEDURE_MAX_RECORDS];
    size_t device_count;
    struct found_device devices[PROCEDURE_MAX_DEVICES];
};

static inline bool procedure_has_succeeded(const struct procedure_report *report)
{
    return report->outcome <= PROCEDURE_PENDING;
}

struct image;

/* ---- Any thread but the bus thread ---- */

/* False if the bus has a procedure already. Otherwise procedure_release must follow. */
bool procedure_submit(struct image *image, const struct procedure_order *order);

/* NULL until the procedure has ended. The report is valid until procedure_release. */
const struct procedure_report *procedure_result(struct image *image, size_t bus);

/* A running procedure is cancelled if it has changed nothing yet. Otherwise it is finished. */
void procedure_release(struct image *image, size_t bus);

#endif
