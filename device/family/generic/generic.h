/* What the drivers for any vendor's devices share: they learn each device as it boots. */
#ifndef DEVICE_FAMILY_GENERIC_GENERIC_H
#define DEVICE_FAMILY_GENERIC_GENERIC_H

#include "base/clock.h"
#include "can/canopen/mapping.h"
#include "device/canopen/family.h"
#include "device/family/generic/settings.h"

/* In the device type, 0x1000. */
#define PROFILE_MASK 0xFFFFU
#define VALVE_PROFILE 408

/* The most that the master exchanges with a node in each direction. */
#define MAX_USED_PDOS 2

#define MAX_CONSUMERS 16

/* A valve with a timeout of its own is served at least this often, whatever the cycle. */
#define GENERIC_COMMAND_GAP_US (100 * US_PER_MS)

struct pdo {
    uint16_t index; /* of its communication parameters */
    uint32_t cob_id;
    uint32_t type;
    bool has_timer;
    uint32_t timer_ms;
    uint32_t inhibit_us;
    bool needs_sync;       /* as it was found, it would not come regularly */
    bool has_read_id;      /* the device has answered for it */
    bool has_read_mapping; /* likewise */
    struct mapping mapping;
};

/* The PDOs of one direction. */
struct pdo_set {
    struct pdo all[GENERIC_PDOS];
    size_t used_count;
    struct pdo *used[MAX_USED_PDOS];
};

/* How a valve notices that the gateway is gone. */
enum watchdog {
    WATCHDOG_NONE,
    WATCHDOG_OWN,
    WATCHDOG_LIFE_GUARDING,
    WATCHDOG_CONSUMER,
    WATCHDOG_RPDO_TIMEOUT,
};

/* The first member of each driver's state. */
struct generic {
    struct pdo_set commands;
    struct pdo_set feedbacks;

    unsigned guarding_objects; /* of 0x100C and 0x100D */
    bool has_heartbeat;
    uint32_t heartbeat_time;
    uint32_t consumer_count;
    uint32_t consumers[MAX_CONSUMERS]; /* the entries of 0x1016, from sub-index 1 */
    unsigned readable_consumers;       /* a bit for each */
    uint8_t consumer_sub;              /* the entry that the gateway may use, or 0 */
    enum watchdog watchdog;
    uint32_t found_life_ms; /* of a sensor: its life guarding as it was found */
};

static inline struct generic *generic_of(const struct setup *setup)
{
    return setup->own;
}

/* ---- identity.c ---- */

/* Compares the device's identity with its EDS. */
extern const struct boot_step generic_steps_identity[];

#define GENERIC_ERROR_COUNT 30
extern const struct device_error generic_errors[GENERIC_ERROR_COUNT];

/* ---- pdo_mapping.c ---- */

/* Learns `all`. */
extern const struct boot_step generic_steps_pdos[];

bool pdo_is_on(const struct pdo *pdo);

/* The object's field in the PDO. It has 0 bits if the PDO does not have the object. */
struct field pdo_find(const struct pdo *pdo, struct object object);

/* The same for the first of the set's PDOs that is on and has it. */
struct field pdo_set_find(const struct pdo_set *set, struct object object);

/* The field's bits, with zeros above them. */
uint32_t pdo_unsigned(struct field field, const struct frame *frame);

/* Whether the PDO may be used at all. */
typedef bool pdo_filter(const struct pdo *pdo);

/*
 * Picks the fewest PDOs that carry the objects. An object with index 0 is not wanted. Returns a bit
 * for each object that no PDO carries.
 */
unsigned pdo_set_choose(struct pdo_set *set, const struct object *objects, size_t count,
                        pdo_filter *is_usable);

/* The used one with the frame's identifier; NULL if there is none, or the frame is too short. */
const struct pdo *pdo_set_match(const struct pdo_set *set, const struct frame *frame);

/* ---- pdo_setup.c ---- */

/* Takes the identifiers of the `used` commands. */
void generic_take_command_ids(struct setup *setup);

/* For the `used` feedbacks: takes their identifiers, and has the feedback come regularly. */
extern const struct boot_step generic_steps_exchange[];

/* ---- heartbeat_consumers.c: a valve's object 0x1016 ---- */

extern const struct boot_step generic_steps_read_consumers[];

/* Sets `consumer_sub`. It may give another result after the pause. */
void consumers_choose(struct setup *setup);

/* Delays the set-up for as long as the choice or the heartbeat would not be safe. */
void consumers_pause(struct setup *setup);

extern const struct boot_step generic_steps_write_consumers[];

/* ---- watchdogs.c ---- */

/* The time of each watchdog that the gateway sets. */
uint32_t generic_life_ms(const struct setup *setup);

/* Chooses how the gateway and the device watch each other, and sets up all but the consumers. */
extern const struct boot_step generic_steps_guarding[];

/* ---- numbers.c ---- */

/* NaN if the form is not known, or a float is not finite. */
double number_to_value(const struct number_form *form, int32_t bits);

/* The nearest number that the data type has. */
int32_t number_from_value(const struct number_form *form, double value);

/* The numbers that its data type can carry. */
struct range number_range(const struct number_form *form);

extern const struct canopen_family canopen_sensor;

#endif
