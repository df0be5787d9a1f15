/* The words that users see for the numbers in terms.h. */
#include "valve/terms.h"

#include "base/array.h"

#include <string.h>

#define NAME_OF(names, number)                                                                     \
    ((size_t)(number) < ARRAY_LENGTH(names) ? (names)[number] : "unknown")

const char *mode_name(enum mode mode)
{
    static const char *const names[MODE_COUNT] = {
        "off", "run", "float", "hand", "emergency-stop",
    };
    return NAME_OF(names, mode);
}

const char *state_name(enum state state)
{
    static const char *const names[STATE_COUNT] = {
        "offline", "starting", "off", "running", "tripped", "fault", "service", "monitoring",
    };
    return NAME_OF(names, state);
}

const char *trip_name(enum trip trip)
{
    static const char *const names[TRIP_COUNT] = {
        "none",         "needs-off", "command-timeout", "device-lost",
        "device-fault", "bus-fault", "stopped",         "not-enabled",
    };
    return NAME_OF(names, trip);
}

const char *error_class_name(enum error_class class)
{
    static const char *const names[CLASS_COUNT] = {
        "none",         "other",           "supply",        "temperature", "sensor",
        "control",      "overpressure",    "communication", "software",    "command-timeout",
        "device-lost",  "wrong-device",    "bus-fault",     "stopped",     "not-enabled",
        "write-budget", "device-replaced",
    };
    return NAME_OF(names, class);
}

const char *severity_name(enum severity severity)
{
    static const char *const names[SEVERITY_COUNT] = {
        "warning",
        "fault",
    };
    return NAME_OF(names, severity);
}

const char *error_source_name(enum error_source source)
{
    static const char *const names[ERROR_SOURCE_COUNT] = {
        "device",
        "gateway",
    };
    return NAME_OF(names, source);
}

const char *refusal_name(enum refusal refusal)
{
    static const char *const names[REFUSAL_COUNT] = {
        "none",    "unknown-mode", "mode-not-allowed", "value-1",         "value-2",
        "options", "malformed",    "retained",         "rest-of-request", "too-old",
    };
    return NAME_OF(names, refusal);
}

const char *refusal_in_words(enum refusal refusal)
{
    static const char *const words[REFUSAL_COUNT] = {
        [REFUSAL_UNKNOWN_MODE] = "its mode is unknown",
        [REFUSAL_MODE_NOT_ALLOWED] = "its mode is not among the valve's modes",
        [REFUSAL_VALUE_1] = "value 1 is missing or outside the limits",
        [REFUSAL_VALUE_2] = "value 2 is missing or outside the limits",
        [REFUSAL_OPTIONS] = "the valve cannot take its options",
        [REFUSAL_MALFORMED] = "it is malformed",
        [REFUSAL_RETAINED] = "it was retained on the broker",
        [REFUSAL_REST_OF_REQUEST] = "another part of its request was bad",
        [REFUSAL_TOO_OLD] = "it may have been too old",
    };
    return words[refusal] != NULL ? words[refusal] : refusal_name(refusal);
}

const char *changeover_name(enum changeover changeover)
{
    static const char *const names[CHANGEOVER_COUNT] = {
        "off", "armed", "triggered", "by-trigger", "by-pressure", "failed",
    };
    return NAME_OF(names, changeover);
}

const char *source_name(enum source source)
{
    return source < MAX_SOURCES && source_name_table[source] ? source_name_table[source]
                                                             : "unknown";
}

const char *bus_state_name(enum bus_state state)
{
    static const char *const names[BUS_STATE_COUNT] = {
        "down",
        "ok",
        "degraded",
        "bus-off",
    };
    return NAME_OF(names, state);
}

bool mode_parse(const char *name, enum mode *mode)
{
    for (enum mode candidate = MODE_OFF; candidate < MODE_COUNT; candidate++) {
        if (strcmp(name, mode_name(candidate)) == 0) {
            *mode = candidate;
            return true;
        }
    }
    return false;
}
