/* One simulated device on a bus of its own. Frames are written as candump does: "181#0F00". */
#ifndef TESTS_UNIT_SIM_BENCH_H
#define TESTS_UNIT_SIM_BENCH_H

#include "sim/network.h"
#include "tests/testing.h"

struct bench {
    struct sim_network *network;
    struct sim_device *device;
    int64_t now_us;
    bool hides_flow; /* leaves out J1939's estimated flow, which comes every 100 ms */
    char frames[4096];
};

int bench_setup(void **state);
int bench_teardown(void **state);

#define BENCH_TEST(test) cmocka_unit_test_setup_teardown(test, bench_setup, bench_teardown)

/* Adds the device, and checks the frames with which it boots. */
struct bench *bench_boot(void **state, const char *type, uint8_t node_id, const char *frames);

/* The same for valve 3 on J1939. Address 6 then claims, and 250 ms pass. Flow is hidden. */
struct bench *bench_boot_j1939(void **state, const char *type, uint8_t address, const char *frames);

/* Waits for the next estimated flow, and returns it with whatever came before it. */
const char *bench_flow(struct bench *bench);

/* Commands from address 6 to valve 3. */
#define AUX_BLOCK "0CFE3306#00FF00FFFFFFFFFF"
#define AUX_EXTEND_HALF "0CFE3306#7DFF01FFFFFFFFFF"
#define AUX_RETRACT_FULL "0CFE3306#FAFF02FFFFFFFFFF"
#define AUX_FLOAT "0CFE3306#00FF03FFFFFFFFFF"
#define AUX_HAND "0CFE3306#00FF0AFFFFFFFFFF"
#define AUX_EMERGENCY_STOP "0CFE3306#00FF0EFFFFFFFFFF"
#define CLAIM_OF_6 "18EEFF06#0500000000110020"

/* Each returns the frames that were sent since the last call, with a space between two. */
const char *bench_send(struct bench *bench, const char *frame);
const char *bench_wait(struct bench *bench, int64_t ms);

struct sim_status bench_status(const struct bench *bench);

#define assert_answer(bench, frame, answer) assert_string_equal(bench_send(bench, frame), answer)
#define assert_after(bench, ms, frames) assert_string_equal(bench_wait(bench, ms), frames)
#define assert_no_violation(bench)                                                                 \
    assert_string_equal(sim_network_first_violation((bench)->network), "")
#define assert_near(value, expected) assert_float_equal(value, expected, 0.02)

#endif
