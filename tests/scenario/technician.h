/* A technician who orders procedures on the rig's bus. */
#ifndef TESTS_SCENARIO_TECHNICIAN_H
#define TESTS_SCENARIO_TECHNICIAN_H

#include "tests/scenario/rig.h"
#include "valve/procedure.h"

#define ORDER(...) ((struct procedure_order){__VA_ARGS__})

/* Runs the procedure to its end. */
#define assert_outcome(expected, ...)                                                              \
    do {                                                                                           \
        technician_order(ORDER(__VA_ARGS__));                                                      \
        assert_string_equal(technician_await(), expected);                                         \
    } while (0)

void technician_order(struct procedure_order order);

/* Runs until the procedure has ended, and gives its outcome's name. */
const char *technician_await(void);
const struct procedure_report *technician_report(void);

/* Runs until the gateway has sent such a frame. */
void technician_await_frame(const char *prefixes);

/* The last report's finds: "16 danfoss-pve-ci, none -". */
const char *technician_finds(void);

#endif
