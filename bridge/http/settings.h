/* The `http` section of the configuration. */
#ifndef BRIDGE_HTTP_SETTINGS_H
#define BRIDGE_HTTP_SETTINGS_H

#include "base/net.h"

#include <stdbool.h>

struct http_settings {
    bool enabled;
    struct endpoint listen;
    bool anyone_reads;
    struct ip_list readers; /* unless anyone_reads */
};

#endif
