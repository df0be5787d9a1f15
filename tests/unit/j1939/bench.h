/* A station at address 6 with NAME 0x0000190000012340, in virtual time. */
#ifndef TESTS_UNIT_J1939_BENCH_H
#define TESTS_UNIT_J1939_BENCH_H

#include "can/j1939/station.h"
#include "tests/testing.h"

#define OUR_CLAIM "18EEFF06#4023010000190000"

struct bench {
    struct station *station;
    int64_t now_us;
    uint64_t winner;
    unsigned long_messages;
    struct message last_long;
    uint8_t last_data[J1939_MAX_SIZE];
};

extern struct bench bench;

/* With the claim just begun, and with the claim standing. */
int bench_open(void **state);
int bench_open_claimed(void **state);
int bench_close(void **state);

/* Frames with a space between them, as tests/frames.h writes them. */
void bench_hear(const char *frames);

/* Lets that time pass, and returns what was sent. */
const char *bench_run_ms(int64_t ms);

#endif
