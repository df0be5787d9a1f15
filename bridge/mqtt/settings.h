/* The `mqtt` section of the configuration. */
#ifndef BRIDGE_MQTT_SETTINGS_H
#define BRIDGE_MQTT_SETTINGS_H

#include "base/net.h"

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>

#define MQTT_CREDENTIAL_SIZE 1024

/* A text that is not configured is empty. */
struct mqtt_settings {
    bool enabled;
    struct endpoint broker;
    bool tls;
    char username[MQTT_CREDENTIAL_SIZE];
    char password[MQTT_CREDENTIAL_SIZE]; /* what `password_file` held */
    char ca_file[PATH_MAX];              /* without one, the system's authorities are trusted */
    char cert_file[PATH_MAX];
    char key_file[PATH_MAX];
    uint32_t interval_ms;
    bool write_parameters;
};

#endif
