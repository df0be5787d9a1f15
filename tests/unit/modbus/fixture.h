/* A Modbus server on loopback, with a stand-in for the bus thread that notes what it is asked. */
#ifndef TESTS_UNIT_MODBUS_FIXTURE_H
#define TESTS_UNIT_MODBUS_FIXTURE_H

#include "base/clock.h"
#include "bridge/modbus/server.h"
#include "tests/testing.h"
#include "valve/error/journal.h"

#include <pthread.h>
#include <stdatomic.h>

#define FIXTURE_TEST(test) cmocka_unit_test_setup_teardown(test, fixture_set_up, fixture_tear_down)

#define WAIT_MS 60000
#define MAX_SOCKETS 140

/* Clients come from loopback addresses, by their last byte. */
enum {
    WRITER = 1,
    OTHER_WRITER = 2,
    READER = 3,
    STRANGER = 4
};

/*
 * Slot 1, boom: one value, -80 to 80 %, float allowed. Slot 2, press: two values and options.
 * Slot 3 is unused. Slot 4 is owned by MQTT. Slot 500 is like slot 1.
 */
enum {
    LAST,
    BOOM,
    PRESS,
    FOREIGN,
    VALVE_COUNT
};

struct fixture {
    struct valve_spec valves[VALVE_COUNT];
    struct plant_spec plant;
    struct modbus_settings settings;
    struct image *image;
    struct journal *journal;
    struct modbus_server *server;

    pthread_t bus;
    atomic_bool bus_runs;
    char asked[4096];
    int64_t asked_at_us; /* of the last request */

    int client; /* a WRITER */
    size_t socket_count;
    int sockets[MAX_SOCKETS];
};

int fixture_set_up(void **state);
int fixture_tear_down(void **state);

void restart_server(struct fixture *f);
void start_bus(struct fixture *f);
void stop_bus(struct fixture *f);

/* Closed at the end of the test. */
int connect_from(struct fixture *f, int host);

/* Bytes are written as hexadecimal digits; spaces mean nothing. */
void send_bytes(int fd, const char *hex);
void expect_bytes(int fd, const char *hex);
void expect_closed(int fd);

/* Puts a header before both. */
void exchange(int fd, const char *request_pdu, const char *reply_pdu);

/* The requests since the last call, by slot: "1 run 25 0 0, 1 reset, 2 refused value-1". */
const char *asked(struct fixture *f);

size_t lines_logged(const char *part);

#endif
