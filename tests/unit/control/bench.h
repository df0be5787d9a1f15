/*
 * A control server with the real image and history, and a thread in place of the bus loop. That
 * thread knows no time: nothing expires unless a test says so.
 */
#ifndef TESTS_UNIT_CONTROL_BENCH_H
#define TESTS_UNIT_CONTROL_BENCH_H

#include "base/clock.h"
#include "config/config.h"
#include "daemon/control/server.h"

#include <pthread.h>
#include <stdatomic.h>

enum {
    BOOM,   /* danfoss-pve-ci, Modbus, -80 to 80, float */
    PUMP,   /* "油圧", rexroth-sydfec, MQTT */
    COOLER, /* "Kühler", rexroth-ifb, no owner */
    VALVE_COUNT,
};

#define BENCH_PATH_SIZE 100
#define BENCH_TIMEOUT_MS 60000

struct bench {
    char folder[BENCH_PATH_SIZE];
    char socket[BENCH_PATH_SIZE];
    struct config *config;
    struct image *image;
    struct history *history;
    struct savers savers;
    struct control_server *server;
    pthread_t thread;
    atomic_bool stopping;
    atomic_uint taken[REQUEST_RELEASE + 1]; /* requests, by kind */

    pthread_mutex_t lock; /* holding it freezes the bus thread */
    struct valve_status valves[VALVE_COUNT];
    struct valve_detail details[VALVE_COUNT];
    struct gateway_status gateway;
    struct command jogged; /* of the last jog that began */
};

/* For cmocka. Every owned valve starts in state off. */
int bench_setup(void **state);
int bench_teardown(void **state);
#define bench_test(test) cmocka_unit_test_setup_teardown(test, bench_setup, bench_teardown)

/* Between the two, a test may change the valves and the gateway. */
void bench_lock(struct bench *bench);
void bench_unlock(struct bench *bench);

/* Records a supply fault, 0x3412, in the history; `count` events, raised and cleared by turns. */
void bench_record(struct bench *bench, size_t valve, unsigned count);
void bench_fault(struct bench *bench, size_t valve);

/* While `hold` is set, history_find and each save that is asked for count in `held` and wait. */
struct disk {
    atomic_bool hold;
    atomic_uint held;
};
extern struct disk bench_disk;

void bench_wait_for(atomic_uint *counter, unsigned at_least);

#endif
