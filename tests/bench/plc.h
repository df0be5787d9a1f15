/* A PLC in a thread of its own. It keeps every valve running, 30 to a request of function 23. */
#ifndef TESTS_BENCH_PLC_H
#define TESTS_BENCH_PLC_H

#include "config/config.h"

#include <modbus.h>

#define COMMAND_ADDRESS 1000
#define STATUS_ADDRESS 3000
#define BLOCK_LENGTH 4
#define VALVES_PER_REQUEST 30

enum plc_program {
    PLC_SWEEPS, /* a new set-point for each valve in each scan */
    PLC_HOLDS,  /* only keep-alives, while all run */
};

/* Waits for the gateway to listen. */
modbus_t *plc_connect(const struct config *config);

/* Returns when every valve runs. Their slots count up from 1. */
void plc_start(const struct config *config, enum plc_program program);

/* The PLC restarts a valve that has stopped. */
void plc_await_running(void);

/* How often a running valve has stopped so far. */
unsigned plc_stops(void);

#endif
