/* The bridge without a broker and without a bus thread. */
#ifndef TESTS_UNIT_MQTT_BENCH_H
#define TESTS_UNIT_MQTT_BENCH_H

#include "tests/testing.h"

#include "bridge/mqtt/publisher.h"

/* Modbus owns the clamp, and MQTT the others. */
enum {
    BOOM,
    PUMP,
    CLAMP,
};

#define BENCH_INTERVAL_MS 100

struct bench {
    struct mqtt_settings settings;
    struct image *image;
    struct journal *journal;
    struct mqtt_commands *commands;
    struct mqtt_parameters *parameters;
    struct publisher *publisher;
};

int bench_set_up(void **state);
int bench_tear_down(void **state);

#define bench_test(name) cmocka_unit_test_setup_teardown(name, bench_set_up, bench_tear_down)

#endif
