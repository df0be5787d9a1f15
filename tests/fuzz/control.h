/* A client of the control socket, for the `commands` target. */
#ifndef TESTS_FUZZ_CONTROL_H
#define TESTS_FUZZ_CONTROL_H

#include "tests/fuzz/world.h"

/* Sends the lines over a pair of sockets, and checks the replies. */
void control_converse(struct world *world, struct input lines);

#endif
