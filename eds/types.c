#include "eds/types.h"

#include "base/array.h"

#include <stddef.h>
#include <strings.h>

const struct eds_type eds_unknown_type = {0, "UNKNOWN", EDS_BYTES, 0};

static const struct eds_type types[] = {
    {0x01, "BOOLEAN", EDS_UNSIGNED, 1},       {0x02, "INTEGER8", EDS_SIGNED, 8},
    {0x03, "INTEGER16", EDS_SIGNED, 16},      {0x04, "INTEGER32", EDS_SIGNED, 32},
    {0x05, "UNSIGNED8", EDS_UNSIGNED, 8},     {0x06, "UNSIGNED16", EDS_UNSIGNED, 16},
    {0x07, "UNSIGNED32", EDS_UNSIGNED, 32},   {0x08, "REAL32", EDS_REAL, 32},
    {0x09, "VISIBLE_STRING", EDS_TEXT, 0},    {0x0A, "OCTET_STRING", EDS_BYTES, 0},
    {0x0B, "UNICODE_STRING", EDS_BYTES, 0},   {0x0C, "TIME_OF_DAY", EDS_BYTES, 48},
    {0x0D, "TIME_DIFFERENCE", EDS_BYTES, 48}, {0x0F, "DOMAIN", EDS_BYTES, 0},
    {0x10, "INTEGER24", EDS_SIGNED, 24},      {0x11, "REAL64", EDS_REAL, 64},
    {0x12, "INTEGER40", EDS_SIGNED, 40},      {0x13, "INTEGER48", EDS_SIGNED, 48},
    {0x14, "INTEGER56", EDS_SIGNED, 56},      {0x15, "INTEGER64", EDS_SIGNED, 64},
    {0x16, "UNSIGNED24", EDS_UNSIGNED, 24},   {0x18, "UNSIGNED40", EDS_UNSIGNED, 40},
    {0x19, "UNSIGNED48", EDS_UNSIGNED, 48},   {0x1A, "UNSIGNED56", EDS_UNSIGNED, 56},
    {0x1B, "UNSIGNED64", EDS_UNSIGNED, 64},
};

const struct eds_type *eds_type_of_code(uint32_t code)
{
    for (size_t i = 0; i < ARRAY_LENGTH(types); i++) {
        if (types[i].code == code) {
            return &types[i];
        }
    }
    return NULL;
}

const struct eds_type *eds_type_of_name(const char *name)
{
    for (size_t i = 0; i < ARRAY_LENGTH(types); i++) {
        if (strcasecmp(types[i].name, name) == 0) {
            return &types[i];
        }
    }
    return NULL;
}
