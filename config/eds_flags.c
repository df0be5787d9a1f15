/* Who may write an object of a device that the gateway knows only from its file. */
#include "base/array.h"
#include "config/eds.h"

#include <string.h>

#define FIRST_VENDOR_INDEX 0x2000
#define FIRST_PROFILE_INDEX 0x6000
#define STORE 0x1010
#define ANY_SUB (-1)

#define GUARDS (PARAMETER_OWNERSHIP | PARAMETER_SET_UP)
#define COB_ID (PARAMETER_IDENTIFIER | PARAMETER_SET_UP)
#define ACTION (PARAMETER_ACTS | PARAMETER_LOCAL)

struct rule {
    uint16_t first;
    uint16_t last;
    int sub;
    unsigned flags;
};

/* In both lists, the first that matches counts. */
static const struct rule communication[] = {
    {0x1003, 0x1003, ANY_SUB, ACTION},
    {0x1005, 0x1005, ANY_SUB, COB_ID},
    {0x100C, 0x100E, ANY_SUB, GUARDS},
    {0x1010, 0x1010, ANY_SUB, ACTION},
    {0x1011, 0x1011, ANY_SUB, ACTION | PARAMETER_SET_UP | PARAMETER_NEEDS_RESTART},
    {0x1014, 0x1014, ANY_SUB, COB_ID},
    {0x1016, 0x1017, ANY_SUB, GUARDS},
    {0x1028, 0x1028, 0, PARAMETER_SET_UP},
    {0x1028, 0x1028, ANY_SUB, COB_ID},
    {0x1029, 0x1029, ANY_SUB, GUARDS},                   /* what a lost master leads to */
    {0x1200, 0x12FF, ANY_SUB, GUARDS | PARAMETER_LOCAL}, /* SDO channels */
    {0x1400, 0x15FF, 1, COB_ID},
    {0x1400, 0x15FF, 5, GUARDS}, /* RPDO timeout */
    {0x1800, 0x19FF, 1, COB_ID},
    {0x1F50, 0x1F57, ANY_SUB, GUARDS | ACTION}, /* firmware */
    {0x1F80, 0x1F91, ANY_SUB, GUARDS},          /* starting by itself, or starting others */
    {0x0000, 0x1FFF, ANY_SUB, PARAMETER_SET_UP},
};

/*
 * An offset or a gain would take the valve past its limits, and a vendor's own object may do
 * anything. So only ramps and dither can be tuned while it runs.
 */
static const struct rule fluid_power[] = {
    {0x6040, 0x6040, ANY_SUB, PARAMETER_COMMANDS},
    {0x6042, 0x6042, ANY_SUB, GUARDS},
    {0x604F, 0x604F, ANY_SUB, GUARDS},
    {0x6300, 0x6300, ANY_SUB, PARAMETER_COMMANDS},
    {0x6380, 0x6380, ANY_SUB, PARAMETER_COMMANDS},
    {0x6480, 0x6480, ANY_SUB, PARAMETER_COMMANDS}, /* from here on, a drive's set-points */
    {0x6500, 0x6500, ANY_SUB, PARAMETER_COMMANDS},
    {0x6580, 0x6580, ANY_SUB, PARAMETER_COMMANDS},
    {0x6600, 0x6600, ANY_SUB, PARAMETER_COMMANDS},
    {0x6330, 0x6336, ANY_SUB, 0},
    {0x6360, 0x6362, ANY_SUB, 0},
    {0x63B0, 0x63B6, ANY_SUB, 0},
    {0x0000, 0xFFFF, ANY_SUB, PARAMETER_SET_UP},
};

static unsigned look_up(const struct rule *rules, size_t count, struct parameter_address address)
{
    for (size_t i = 0; i < count; i++) {
        if (address.index >= rules[i].first && address.index <= rules[i].last &&
            (rules[i].sub == ANY_SUB || rules[i].sub == address.sub)) {
            return rules[i].flags;
        }
    }
    return 0;
}

unsigned eds_sensor_rules(struct parameter_address address)
{
    return look_up(communication, ARRAY_LENGTH(communication), address);
}

unsigned eds_valve_rules(struct parameter_address address)
{
    return address.index < FIRST_VENDOR_INDEX
               ? eds_sensor_rules(address)
               : look_up(fluid_power, ARRAY_LENGTH(fluid_power), address);
}

/* Vendors put these anywhere, and a backup must not carry them to another device. */
static bool is_about_the_bus(const char *name)
{
    static const char *const words[] = {"node-id", "nodeid",  "node-number", "address", "adresse",
                                        "baud",    "bitrate", "bit-rate",    "passwor"};
    for (size_t i = 0; i < ARRAY_LENGTH(words); i++) {
        if (strstr(name, words[i]) != NULL) {
            return true;
        }
    }
    return false;
}

static unsigned write_flags(const struct eds_variable *variable, const char *name, bool is_in_rpdo,
                            enum generic_kind kind)
{
    struct parameter_address address = {variable->index, variable->sub, 0};
    unsigned flags = kind == GENERIC_VALVE ? eds_valve_rules(address) : eds_sensor_rules(address);
    if (variable->index < FIRST_VENDOR_INDEX || (flags & PARAMETER_OWNERSHIP) != 0) {
        return flags;
    }
    /* The rules above know the profile's own, some of which are settings that can be mapped. */
    bool is_known = kind == GENERIC_VALVE && variable->index >= FIRST_PROFILE_INDEX;
    bool is_process_output = variable->access == EDS_RWW || (variable->is_mappable && is_in_rpdo);
    if (!is_known && is_process_output) {
        return flags | PARAMETER_COMMANDS;
    }
    if (!eds_is_readable(variable)) {
        /* It starts something, such as a calibration. */
        return flags | ACTION | PARAMETER_OWNERSHIP;
    }
    if (is_about_the_bus(name)) {
        return flags | PARAMETER_LOCAL;
    }
    bool is_refused = (variable->flags & (EDS_REFUSES_DOWNLOAD | EDS_REFUSES_SCAN)) != 0;
    bool is_count = variable->parent != NULL && variable->sub == 0;
    return flags |
           (is_refused || is_count || (flags & PARAMETER_COMMANDS) != 0 ? 0 : PARAMETER_SETTING);
}

unsigned eds_flags(const struct eds *eds, const struct eds_variable *variable, const char *name,
                   bool is_in_rpdo, enum generic_kind kind)
{
    unsigned flags = eds_is_readable(variable) ? PARAMETER_READ : 0;
    if (!eds_is_writable(variable)) {
        return flags;
    }
    /* No file says whether a write goes into the EEPROM. */
    flags |= PARAMETER_WRITE | PARAMETER_WEARS | write_flags(variable, name, is_in_rpdo, kind);
    bool is_kept = (flags & (PARAMETER_ACTS | PARAMETER_COMMANDS)) == 0;
    return flags | (is_kept && eds_find(eds, STORE, 1) != NULL ? PARAMETER_NEEDS_STORE : 0);
}
