/*
 * The test bed around a gateway: its devices and its PLC. It talks to the driver in lines. It says
 * {} when the links listen, and again when all valves run. Each line of input then asks for a round
 * of so many seconds, and is answered by one JSON object.
 */
#ifndef TESTS_BENCH_BED_H
#define TESTS_BENCH_BED_H

#include "tests/bench/plc.h"
#include "tests/bench/wire.h"

const struct config *bed_load(const char *path);
void bed_start(const struct config *config, struct witness witness, enum plc_program program);

/* A round prints members of its object, each with a comma after it. */
_Noreturn void bed_serve(void (*round)(int64_t duration_us));

/* Prints a line that the driver waits for. */
void bed_say(const char *line);

#endif
