#include "tests/unit/sim/bench.h"

#define NO_FAULT "18FECA22#00FF00000000FFFF"
#define ASK_DM1 "18EA2206#CAFE00"
#define RTS "1CEC0622#100A0002FFCAFE00"

static struct bench *boot(void **state)
{
    return bench_boot_j1939(state, "isobus-valve", 0x22, "18EEFF22#2200000000810020");
}

/* The DM1 that tells of both is on its way. */
static struct bench *boot_with_two_errors(void **state)
{
    struct bench *bench = boot(state);
    sim_device_raise(bench->device, 0x100666);
    assert_false(bench_status(bench).faulted);
    sim_device_raise(bench->device, 0x0400A8);
    assert_after(bench, 0, "18FECA22#04FF66061001FFFF 1CECFF22#200A0002FFCAFE00");
    return bench;
}

static void reports_return_flow_under_its_valve_number(void **state)
{
    struct bench *bench = boot(state);
    bench_send(bench, AUX_EXTEND_HALF);
    assert_string_equal(bench_flow(bench), "0CFE1322#AF4B01FFFFFFFFFF");
    bench_send(bench, AUX_RETRACT_FULL);
    bench_flow(bench);
    assert_string_equal(bench_flow(bench), "0CFE1322#19E102FFFFFFFFFF");
    assert_false(sim_device_lever(bench->device, 10));
    assert_no_violation(bench);
}

static void sends_dm1_every_second_and_answers_every_request(void **state)
{
    struct bench *bench = boot(state);
    assert_after(bench, 749, "");
    assert_after(bench, 1001, NO_FAULT " " NO_FAULT);
    assert_answer(bench, ASK_DM1, NO_FAULT);
    assert_answer(bench, "18EAFF06#CAFE00", NO_FAULT);
    assert_answer(bench, "18EA2206#CCFE00", "18E8FF22#00FFFFFF06CCFE00");
    assert_answer(bench, "18EA2206#DAFE00", "18E8FF22#01FFFFFF06DAFE00");
    assert_answer(bench, "18EAFF06#CCFE00", "");
    assert_answer(bench, "18EAFF06#DAFE00", "");
    assert_answer(bench, "1CEC2206#10090002FFD8FE00", "1CEC0622#FF02FFFFFFD8FE00");
}

static void times_out_and_recovers(void **state)
{
    struct bench *bench = boot(state);
    bench_send(bench, AUX_FLOAT);
    assert_after(bench, 299, "");
    assert_after(bench, 1, "18FECA22#10FF7F020901FFFF");
    assert_false(bench_status(bench).floating);
    assert_answer(bench, AUX_BLOCK, "");
    assert_answer(bench, AUX_BLOCK, NO_FAULT);
    assert_answer(bench, "18EA2206#CBFE00", "18FECB22#10FF7F020901FFFF");
}

static void a_newer_dm1_waits_for_the_bam(void **state)
{
    struct bench *bench = boot_with_two_errors(state);
    sim_device_clear(bench->device, 0x100666);
    assert_after(bench, 50, "1CEBFF22#0114FF66061001A8");
    assert_after(bench, 50, "1CEBFF22#02000401FFFFFFFF 18FECA22#10FFA8000401FFFF");
}

static void sends_the_packets_that_a_cts_asks_for(void **state)
{
    struct bench *bench = boot_with_two_errors(state);
    assert_answer(bench, ASK_DM1, RTS);
    assert_answer(bench, ASK_DM1, "18E8FF22#03FFFFFF06CAFE00");
    assert_answer(bench, "1CEC2206#1100FFFFFFCAFE00", "");
    assert_answer(bench, "1CEC2206#110101FFFFCAFE00", "1CEB0622#0114FF66061001A8");
    assert_answer(bench, "1CEC2206#110102FFFFCAFE00", "1CEB0622#02000401FFFFFFFF");
    assert_no_violation(bench);
    assert_answer(bench, "1CEC2206#110202FFFFCAFE00", "");
    assert_contains(sim_network_first_violation(bench->network), "a CTS for packets 2 to 3");
    assert_answer(bench, "1CEC2206#130A0002FFCAFE00", "");
    assert_answer(bench, ASK_DM1, RTS);
    assert_null(strstr(bench_wait(bench, 1249), "1CEC0622"));
    assert_after(bench, 1, "1CEC0622#FF03FFFFFFCAFE00");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BENCH_TEST(reports_return_flow_under_its_valve_number),
        BENCH_TEST(sends_dm1_every_second_and_answers_every_request),
        BENCH_TEST(times_out_and_recovers),
        BENCH_TEST(a_newer_dm1_waits_for_the_bam),
        BENCH_TEST(sends_the_packets_that_a_cts_asks_for),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
