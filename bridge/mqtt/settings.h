/* The `mqtt` section of the configuration, and what the `sparkplug` section shares with it. */
#ifndef BRIDGE_MQTT_SETTINGS_H
#define BRIDGE_MQTT_SETTINGS_H

#include "base/net.h"

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>

#define MAX_BROKERS 8
#define MQTT_CREDENTIAL_SIZE 1024
#define CLIENT_ID_SIZE 129
#define TOPIC_PREFIX_SIZE 129
#define DEFAULT_TOPIC_PREFIX "valvegate"

/* How far an actual value may differ from the published one, in its unit. */
struct dead_bands {
    double position;
    double swivel;
    double flow;
    double pressure;
    double other;
};

enum mqtt_version {
    MQTT_AUTO,
    MQTT_5,
    MQTT_3_1_1,
};

/* A text that is not configured is empty. */
struct client_settings {
    size_t broker_count;
    struct endpoint brokers[MAX_BROKERS];
    bool tls;
    enum mqtt_version version;
    char client_id[CLIENT_ID_SIZE];
    char username[MQTT_CREDENTIAL_SIZE];
    char password[MQTT_CREDENTIAL_SIZE]; /* what `password_file` held */
    char ca_file[PATH_MAX];              /* without one, the system's authorities are trusted */
    char cert_file[PATH_MAX];
    char key_file[PATH_MAX];
    uint32_t interval_ms;
    struct dead_bands dead_bands;
};

struct mqtt_settings {
    struct client_settings client;
    bool enabled;
    char topic_prefix[TOPIC_PREFIX_SIZE];
    bool write_parameters;
};

#endif
