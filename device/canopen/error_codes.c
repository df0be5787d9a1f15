/* What a device's error codes and its error register mean. */
#include "base/array.h"
#include "device/canopen/error_list.h"

#include <string.h>

static const struct device_error *find_listed(const struct canopen_family *family, uint32_t code)
{
    return device_error_find(family->errors, family->error_count, code);
}

/* By the groups of CiA 301. */
static struct device_error unlisted_error(uint16_t code)
{
    static const struct {
        uint16_t first;
        uint16_t last;
        enum error_class class;
        const char *text;
    } groups[] = {
        {0x2000, 0x2FFF, CLASS_SUPPLY, "Current error that its manual does not list"},
        {0x3000, 0x3FFF, CLASS_SUPPLY, "Voltage error that its manual does not list"},
        {0x4000, 0x4FFF, CLASS_TEMPERATURE, "Temperature error that its manual does not list"},
        {0x6000, 0x6FFF, CLASS_SOFTWARE, "Software error that its manual does not list"},
        {0x8100, 0x82FF, CLASS_COMMUNICATION, "Communication error that its manual does not list"},
        {0x8300, 0x83FF, CLASS_CONTROL, "Control error that its manual does not list"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(groups); i++) {
        if (code >= groups[i].first && code <= groups[i].last) {
            return (struct device_error){code, groups[i].class, ERROR_FAULT, groups[i].text};
        }
    }
    return (struct device_error){code, CLASS_OTHER, ERROR_FAULT,
                                 "Error that its manual does not list"};
}

/* Whether its high byte is one that CiA 301 gives a meaning. */
static bool is_in_a_group(uint16_t code)
{
    static const uint8_t groups[] = {0x10, 0x20, 0x21, 0x22, 0x23, 0x30, 0x31, 0x32,
                                     0x33, 0x40, 0x41, 0x42, 0x50, 0x60, 0x61, 0x62,
                                     0x63, 0x70, 0x80, 0x81, 0x82, 0x90, 0xF0, 0xFF};
    return memchr(groups, code >> 8, sizeof groups) != NULL;
}

struct device_error error_of_code(const struct canopen_family *family, uint16_t code)
{
    const struct device_error *listed = find_listed(family, code);
    if (listed != NULL) {
        return *listed;
    }
    if (!family->may_swap_codes) {
        return unlisted_error(code);
    }
    uint16_t swapped = (uint16_t)(code << 8 | code >> 8);
    listed = find_listed(family, swapped);
    if (listed != NULL) {
        return *listed;
    }
    /* If both byte orders are plausible, or neither, assume the factory's: high byte first. */
    return unlisted_error(is_in_a_group(code) && !is_in_a_group(swapped) ? code : swapped);
}

/* The communication bit counts only when it is alone, since that error is reset automatically. */
struct device_error error_of_register(uint8_t bits)
{
    static const struct {
        uint8_t bits;
        struct device_error error;
    } kinds[] = {
        {0x02, {0x2000, CLASS_SUPPLY, ERROR_FAULT, "Current error"}},
        {0x04, {0x3000, CLASS_SUPPLY, ERROR_FAULT, "Voltage error"}},
        {0x08, {0x4000, CLASS_TEMPERATURE, ERROR_FAULT, "Temperature error"}},
        {0x60, {0x1000, CLASS_OTHER, ERROR_FAULT, "General error"}},
        {0x10, {0x8100, CLASS_COMMUNICATION, ERROR_WATCHDOG, "Communication error"}},
        {0xFF, {0x1000, CLASS_OTHER, ERROR_FAULT, "General error"}},
    };
    size_t i = 0;
    while (i + 1 < ARRAY_LENGTH(kinds) && (bits & kinds[i].bits) == 0) {
        i++;
    }
    return kinds[i].error;
}
