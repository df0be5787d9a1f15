/* The numbers and words that users see. Both are fixed: add at the end, and change none. */
#ifndef VALVE_TERMS_H
#define VALVE_TERMS_H

#include "base/protocols.h"

#include <stdbool.h>

enum mode {
    MODE_OFF,
    MODE_RUN,
    MODE_FLOAT,
    MODE_HAND,
    MODE_EMERGENCY_STOP,
    MODE_COUNT,
};

#define MODE_BIT(mode) (1U << (mode))

enum state {
    STATE_OFFLINE,
    STATE_STARTING,
    STATE_OFF,
    STATE_RUNNING,
    STATE_TRIPPED,
    STATE_FAULT,
    STATE_SERVICE,
    STATE_MONITORING,
    STATE_COUNT,
};

enum trip {
    TRIP_NONE,
    TRIP_NEEDS_OFF,
    TRIP_COMMAND_TIMEOUT,
    TRIP_DEVICE_LOST,
    TRIP_DEVICE_FAULT,
    TRIP_BUS_FAULT,
    TRIP_STOPPED,
    TRIP_NOT_ENABLED,
    TRIP_COUNT,
};

enum error_class {
    CLASS_NONE,
    CLASS_OTHER,
    CLASS_SUPPLY,
    CLASS_TEMPERATURE,
    CLASS_SENSOR,
    CLASS_CONTROL,
    CLASS_OVERPRESSURE,
    CLASS_COMMUNICATION,
    CLASS_SOFTWARE,
    CLASS_COMMAND_TIMEOUT,
    CLASS_DEVICE_LOST,
    CLASS_WRONG_DEVICE,
    CLASS_BUS_FAULT,
    CLASS_STOPPED,
    CLASS_NOT_ENABLED,
    CLASS_WRITE_BUDGET,
    CLASS_DEVICE_REPLACED,
    CLASS_COUNT,
};

enum severity {
    SEVERITY_WARNING,
    SEVERITY_FAULT,
    SEVERITY_COUNT,
};

enum error_source {
    ERROR_SOURCE_DEVICE,
    ERROR_SOURCE_GATEWAY,
    ERROR_SOURCE_COUNT,
};

/* Why the owner's last command was refused. */
enum refusal {
    REFUSAL_NONE,
    REFUSAL_UNKNOWN_MODE,
    REFUSAL_MODE_NOT_ALLOWED,
    REFUSAL_VALUE_1,
    REFUSAL_VALUE_2,
    REFUSAL_OPTIONS,
    REFUSAL_MALFORMED,       /* reserved bits, or a message that is no command */
    REFUSAL_RETAINED,        /* it had been stored on its way, and is not new */
    REFUSAL_REST_OF_REQUEST, /* it was good, but shared a request with something that was not */
    REFUSAL_TOO_OLD,         /* it may have been under way for longer than the timeout */
    REFUSAL_COUNT,
};

/* How far a change to the device's stored values has come. */
enum changeover {
    CHANGEOVER_OFF,
    CHANGEOVER_ARMED,
    CHANGEOVER_TRIGGERED, /* and not yet confirmed */
    CHANGEOVER_BY_TRIGGER,
    CHANGEOVER_BY_PRESSURE,
    CHANGEOVER_FAILED, /* the device refused the trigger, or did not answer it */
    CHANGEOVER_COUNT,
};

/*
 * Where a request comes from. The numbers without a name here belong to the bridges. A valve's
 * `control` names its owner, which is never SOURCE_CLI.
 */
enum source {
    SOURCE_NONE,
    SOURCE_FIRST_BRIDGE,
    SOURCE_CLI = 4,
    MAX_SOURCES = 8,
};

/* bridge/sources.c defines it, so that this folder names no bridge. NULL for an unused number. */
extern const char *const source_name_table[MAX_SOURCES];

#define SOURCE_BIT(source) (1U << (source))

enum bus_state {
    BUS_DOWN,
    BUS_OK,
    BUS_DEGRADED,
    BUS_OFF,
    BUS_STATE_COUNT,
};

/* Each gives "unknown" for a number that is not in its list. */
const char *mode_name(enum mode mode);
const char *state_name(enum state state);
const char *trip_name(enum trip trip);
const char *error_class_name(enum error_class class);
const char *severity_name(enum severity severity);
const char *error_source_name(enum error_source source);
const char *refusal_name(enum refusal refusal);
const char *changeover_name(enum changeover changeover);
const char *source_name(enum source source);
const char *bus_state_name(enum bus_state state);

/* As a clause about the command: "its mode is unknown". */
const char *refusal_in_words(enum refusal refusal);

/* The exact word only. */
bool mode_parse(const char *name, enum mode *mode);

static inline bool changeover_is_made(enum changeover changeover)
{
    return changeover == CHANGEOVER_BY_TRIGGER || changeover == CHANGEOVER_BY_PRESSURE;
}

static inline bool mode_is_stop(enum mode mode)
{
    return mode == MODE_OFF || mode == MODE_EMERGENCY_STOP;
}

#endif
