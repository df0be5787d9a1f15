/* The `modbus` section of the configuration. */
#ifndef BRIDGE_MODBUS_SETTINGS_H
#define BRIDGE_MODBUS_SETTINGS_H

#include "base/net.h"

#include <stdbool.h>

struct modbus_settings {
    bool enabled;
    struct endpoint listen;
    bool low_word_first;
    struct ip_list writers; /* may also read */
    bool anyone_reads;
    struct ip_list readers; /* unless anyone_reads */
    bool write_parameters;
};

#endif
