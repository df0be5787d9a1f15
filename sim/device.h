/*
 * Inspects and changes a simulated device, other than over the bus. A device belongs to its
 * network, and each call acts at the time that the network was last given.
 */
#ifndef SIM_DEVICE_H
#define SIM_DEVICE_H

#include "sim/referee.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define SIM_MAX_VALUES 2
#define SIM_MAX_ERRORS 32
#define SIM_ALL_SUBS (-1)
#define SIM_NO_ADDRESS 255

/* A J1939 device is operational once it has booted. */
enum sim_nmt {
    SIM_POWERED_OFF,
    SIM_BOOTING,
    SIM_PRE_OPERATIONAL,
    SIM_OPERATIONAL,
    SIM_STOPPED,
};

/* Where the set-points that it follows come from. */
enum sim_source {
    SIM_SOURCE_NONE, /* its output is off */
    SIM_SOURCE_BUS,
    SIM_SOURCE_ANALOG,
    SIM_SOURCE_STORED, /* a SYDFEC's 0x5210 */
    SIM_SOURCE_LEVER,  /* a PVE-CI in hand operation */
};

/* Values are in %, bar or l/min, in the device's own sign, and in the order of the type's. */
struct sim_status {
    enum sim_nmt nmt;
    uint32_t bitrate;
    unsigned spare; /* how often it has been replaced */
    bool silent;
    /*
     * The bus has taken it out of its safe state. A valve that runs from its analog input under
     * local control is not `enabled`: see `source`. A SYDFEC has no enable, and counts while it
     * follows a command that is not the safe one. A PVE-CI that its reset has left ACTIVE counts
     * only once it is given control bit 2 or a set-point. A J1939 valve counts while it follows a
     * command whose state is not "blocked", even with no flow.
     */
    bool enabled;
    unsigned starts; /* how often `enabled` has become true */
    enum sim_source source;
    bool floating;
    bool faulted;                      /* a fault is listed, or a PVE-CI is in FAULT HOLD */
    bool guarded;                      /* its life guarding or set-point timeout is running */
    uint16_t control_word;             /* J1939: the valve state in the last command that it took */
    uint16_t status_word;              /* J1939: the valve state in its estimated flow */
    double set_points[SIM_MAX_VALUES]; /* that it follows, before its ramps; 0 with no source */
    double actual[SIM_MAX_VALUES];
    int code_digits; /* with which its error codes are written in hex */
    size_t error_count;
    uint32_t errors[SIM_MAX_ERRORS]; /* the active codes, newest first */
    unsigned eeprom_writes;          /* caused over the bus, since it was new */
    unsigned violations;
};

struct sim_error_kind {
    uint32_t code; /* J1939: the three wire bytes, read low byte first */
    uint8_t error_register;
    bool warning;
    /* Rexroth valves: its bit in 0x4001. PVE-CI on CANopen: its counter. J1939: its lamp. */
    uint32_t detail;
    const char *text;
};

/* Ways in which real devices may differ. All are off at first, and outlast a power cycle. */
enum sim_option {
    SIM_CLEARS_ITSELF,          /* a fault ends with its cause, with no reset */
    SIM_RESET_ENDS_HOLD,        /* PVE-CI: as in its state table, not ACTIVE as in use case 2 */
    SIM_SHORT_EMCY,             /* PVE-CI: an error's EMCY has 4 bytes, as in use case 2 */
    SIM_OTHER_TEMPERATURE_CODE, /* PVE-CI on J1939: 0x908FF1 is reported as 0xE0F185 */
    SIM_NO_DPV1,                /* PROFIBUS: it refuses parameters that enable DP-V1 */
    SIM_OTHER_UDS_REPLY,        /* PVE-CI: a new node id is confirmed with 03 6E 20 02 */
    SIM_SURVIVES_GUARDING,      /* Rexroth valve: failed guarding brings an EMCY and no fault */
    SIM_OPTION_COUNT,
};

/* What a CANopen device does with an SDO request. */
enum sim_answer {
    SIM_ANSWERS,
    SIM_ABORTS,
    SIM_IGNORES,
};

struct sim_device;

struct sim_status sim_device_status(struct sim_device *device);
uint8_t sim_device_address(const struct sim_device *device); /* or SIM_NO_ADDRESS */

/*
 * False if it has no such object, or if that is a string. Signed objects read signed. A J1939
 * device has no objects.
 */
bool sim_device_read(struct sim_device *device, uint16_t index, uint8_t sub, int64_t *value);

/*
 * Sets an object as if the device had been commissioned or built that way: at once, in its EEPROM
 * too, even if it is read-only or the value is out of its range, and without counting a write.
 * False if there is no such number, or if the value does not fit its data type.
 */
bool sim_device_preset(struct sim_device *device, uint16_t index, uint8_t sub, int64_t value);

struct sim_object_wear {
    uint16_t index;
    uint8_t sub;
    unsigned writes;
};

/* The EEPROM writes to one object since the device was new. Banks are counted together. */
unsigned sim_device_object_writes(const struct sim_device *device, uint16_t index, uint8_t sub);

/* Goes through all its objects in order, written or not. False once `place` is past the last. */
bool sim_device_object_at(const struct sim_device *device, size_t place,
                          struct sim_object_wear *wear);

/* SDO access then aborts, but the device still uses the value. `sub` may be SIM_ALL_SUBS. */
bool sim_device_remove(struct sim_device *device, uint16_t index, int sub);

/*
 * Makes the SDO requests for one index fail, until the next call. That outlasts a power cycle.
 * False if the device is not on CANopen.
 */
bool sim_device_spoil_object(struct sim_device *device, uint16_t index, enum sim_answer answer);

/* The errors in its manual. */
const struct sim_error_kind *sim_device_error_kinds(const struct sim_device *device, size_t *count);

/*
 * Starts the cause of an error; false if its manual has no such code. Like a broken cable, the
 * cause outlasts a power cycle, and stays until it is cleared.
 */
bool sim_device_raise(struct sim_device *device, uint32_t code);

/* The same for a fault that is not in its manual. False while another such fault is active. */
bool sim_device_raise_unlisted(struct sim_device *device, uint32_t code);

/* Ends a cause; the device may still need a reset. False if that code was not raised. */
bool sim_device_clear(struct sim_device *device, uint32_t code);
void sim_device_clear_all(struct sim_device *device);

/* Pulls the cable at this device: it goes on working, but receives and sends nothing. */
void sim_device_silence(struct sim_device *device, bool silent);

/* Powering on a device that is on does nothing. An NMT reset takes the last boot time too. */
void sim_device_power_off(struct sim_device *device);
void sim_device_power_on(struct sim_device *device, uint32_t boot_ms);
void sim_device_power_cycle(struct sim_device *device, uint32_t boot_ms);

/*
 * Fits a factory-new device of the same type, at the same address and bit rate, and switches it on.
 * It has another serial number and its own calibration, no injected error, and no EEPROM write yet.
 * Its wiring, its options, `starts` and the referee's record stay.
 */
void sim_device_replace(struct sim_device *device, uint32_t boot_ms);

/*
 * A second device of the same type on the same address, with another serial number. The first call
 * makes it, switched off. NULL if there is no room for it.
 */
struct sim_device *sim_device_twin(struct sim_device *device);

/* The device whose twin it is, or NULL. */
const struct sim_device *sim_device_original(const struct sim_device *device);

/*
 * As with its switches or another tool, followed by a power cycle. No write is counted. False if it
 * cannot have that value. A PVE-CI and an ISOBUS valve take SIM_NO_ADDRESS.
 */
bool sim_device_set_address(struct sim_device *device, unsigned address);
bool sim_device_set_bitrate(struct sim_device *device, uint32_t bitrate);

/* Each of these is false, and does nothing, if the device has no such input. */
bool sim_device_hardware_enable(struct sim_device *device, bool on); /* IAC-P; on at first */
bool sim_device_analog_input(struct sim_device *device, double value_1, double value_2);
bool sim_device_lever(struct sim_device *device, double percent);
bool sim_device_option(struct sim_device *device, enum sim_option option, bool on);

const struct sim_referee *sim_device_referee(const struct sim_device *device);

#endif
