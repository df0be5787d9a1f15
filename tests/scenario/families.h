/* Runs the same stories against each type of device. */
#ifndef TESTS_SCENARIO_FAMILIES_H
#define TESTS_SCENARIO_FAMILIES_H

#include "tests/scenario/rig.h"

struct family {
    const char *type;
    const char *bus_keys;
    unsigned address;
    const char *limits;        /* value 1 may be -80 to 80 */
    const char *command;       /* the prefix of its command frames */
    const char *safe;          /* its safe command */
    const char *feedback;      /* the prefix of its feedback frames */
    uint32_t fault;            /* one of its faults */
    const char *fault_text;    /* that code as rig_events writes it */
    const char *watchdog_text; /* NULL if its watchdog stops it without a fault */
    int64_t stop_within_ms;
    int64_t feedback_life_ms;
    const char *valve_keys;
    bool is_one_sided; /* value 1 starts at 0 */
};

/* The one under test. */
extern const struct family *family;

/* Gives each test an open rig with that valve, and returns the number of failures. */
int run_for_each_family(const struct CMUnitTest *tests, size_t count);

int family_open(void **state);

#define FAMILY_TEST(name) cmocka_unit_test_setup_teardown(name, family_open, rig_close)

/* Lets the time pass, and checks that the device was not enabled at any moment of it. */
void assert_stays_safe_ms(int64_t ms);

/* The way back from every trip. */
void assert_restarts_after_off(void);

#endif
