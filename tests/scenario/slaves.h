/* What the PROFIBUS stories share. Their first valve has address 5. */
#ifndef TESTS_SCENARIO_SLAVES_H
#define TESTS_SCENARIO_SLAVES_H

#include "tests/scenario/line.h"
#include "valve/parameter/job.h"

#define DP_BUS "protocol: profibus, bitrate: 500000"
#define DP_TEST(name) cmocka_unit_test_teardown(name, rig_close)

/* The time of position-ramp-acceleration, which is block 21 and index 44. */
#define RAMP ((struct parameter_address){0x6331, 1, 0})

void slaves_open_one(const char *type, const char *valve_keys);

/* Each runs until the job has ended. */
struct job slaves_read(struct parameter_address address);
struct job slaves_write_word(struct parameter_address address, uint16_t number);

int64_t slaves_truth(uint16_t index, uint8_t sub);

/* Changes a byte of a telegram with data, counted from its destination, and mends its checksum. */
void slaves_forge(struct burst *burst, size_t place, uint8_t byte);

bool slaves_is(const struct burst *burst, const char *prefix);

#endif
