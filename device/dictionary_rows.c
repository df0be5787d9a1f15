/* The names that CiA 301 gives to every family. */
#include "device/dictionary_rows.h"

const struct choice dictionary_error_register[] = {
    {0x01, "generic"},       {0x02, "current"}, {0x04, "voltage"},      {0x08, "temperature"},
    {0x10, "communication"}, {0x20, "profile"}, {0x80, "manufacturer"}, {0, NULL},
};

const struct choice dictionary_save[] = {{SIGNATURE_SAVE, "save"}, {0, NULL}};
const struct choice dictionary_load[] = {{SIGNATURE_LOAD, "load"}, {0, NULL}};
const struct choice dictionary_event_driven[] = {{254, "vendor-event"}, {255, "event"}, {0, NULL}};
