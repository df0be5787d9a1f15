/* The `sparkplug` section of the configuration. */
#ifndef BRIDGE_SPARKPLUG_SETTINGS_H
#define BRIDGE_SPARKPLUG_SETTINGS_H

#include "bridge/mqtt/settings.h"
#include "valve/spec.h"

struct sparkplug_settings {
    struct client_settings client;
    bool enabled;
    char group[NAME_SIZE];
    char primary_host[NAME_SIZE]; /* empty for none */
};

#endif
