#include "tests/unit/sim/bench.h"

#define READY "082#"
#define NO_ERROR "082#0000000000000000"

static struct bench *boot(void **state)
{
    return bench_boot(state, "rexroth-sydfec", 2, READY);
}

/* At full swivel angle and full pressure. */
static struct bench *run(void **state)
{
    struct bench *bench = boot(state);
    assert_answer(bench, "702#R0", "702#7F");
    assert_answer(bench, "000#0102", "");
    assert_answer(bench, "202#00FF3FFF3F", "");
    assert_answer(bench, "080#", "182#0000000000");
    assert_after(bench, 200, "");
    assert_answer(bench, "080#", "182#08FF3FFF3F");
    assert_after(bench, 10, "");
    return bench;
}

static void quick_start(void **state)
{
    struct bench *bench = boot(state);
    assert_answer(bench, "000#0102", "");
    assert_answer(bench, "602#4008520200000000", "582#4B0852023B010000");
    assert_answer(bench, "602#22085202FA00", "582#6008520200000000");
    assert_answer(bench, "080#", "182#0000000000");

    assert_answer(bench, "202#0001C0FF3F", "");
    assert_after(bench, 10, "");
    assert_near(bench_status(bench).set_points[0], 0);
    assert_answer(bench, "080#", "182#0000000000");
    assert_after(bench, 200, "");
    assert_answer(bench, "080#", "182#0801C0FF3F");
    assert_near(bench_status(bench).actual[0], -100);
    assert_near(bench_status(bench).actual[1], 250);

    assert_answer(bench, "000#8002", "");
    assert_after(bench, 200, "");
    assert_answer(bench, "080#", "");
    assert_answer(bench, "602#22005201FA00", "582#6000520100000000");
    assert_near(bench_status(bench).actual[1], 0);
}

static void takes_rpdo_4_at_once_when_told_to(void **state)
{
    struct bench *bench = run(state);
    assert_answer(bench, "602#223650010100", "582#6036500100000000");
    assert_answer(bench, "502#0100000000", "");
    assert_false(bench_status(bench).enabled);
    assert_no_violation(bench);
    assert_answer(bench, "202#00FF3FFF3F", "");
    bench_send(bench, "080#");
    assert_false(bench_status(bench).enabled);
    assert_contains(sim_network_first_violation(bench->network), "chooses RPDO4");
}

static void failed_life_guarding_falls_back_to_stored_values(void **state)
{
    struct bench *bench = run(state);
    sim_device_preset(bench->device, 0x5210, 1, 0x1555);
    assert_after(bench, 1289, "");
    assert_after(bench, 1, "082#8102100000000000");
    assert_int_equal(bench_status(bench).source, SIM_SOURCE_STORED);
    assert_near(bench_status(bench).set_points[1], 105);
    assert_answer(bench, "602#4003100100000000", "582#4303100102810000");

    assert_answer(bench, "702#R0", "702#FF " NO_ERROR);
    assert_answer(bench, "000#0102", "");
    assert_after(bench, 1, "");
    assert_near(bench_status(bench).set_points[1], 315);
}

static void the_order_of_codes_changes_at_power_on(void **state)
{
    struct bench *bench = boot(state);
    assert_answer(bench, "602#2B005C0001000000", "582#60005C0000000000");
    assert_answer(bench, "602#40005C0000000000", "582#4B005C0001000000");
    assert_answer(bench, "000#8102", READY);
    sim_device_raise(bench->device, 0x3102);
    assert_after(bench, 0, "082#3102040000000000");
    sim_device_power_cycle(bench->device, 0);
    assert_after(bench, 0, "082#0231040000000000");
}

static void errors_go_with_their_cause_and_stop_nothing(void **state)
{
    struct bench *bench = run(state);
    sim_device_raise(bench->device, 0xFF02);
    sim_device_raise(bench->device, 0x4201);
    assert_after(bench, 0, "082#FF02800000000000 082#4201080000000000");
    assert_true(bench_status(bench).enabled);
    assert_answer(bench, "602#4001100000000000", "582#4F01100088000000");
    sim_device_clear(bench->device, 0xFF02);
    assert_answer(bench, "602#4003100000000000", "582#4F03100001000000");
    sim_device_clear(bench->device, 0x4201);
    assert_after(bench, 0, NO_ERROR);
}

static void the_control_error_waits_for_operational(void **state)
{
    struct bench *bench = boot(state);
    sim_device_raise(bench->device, 0xFF01);
    assert_after(bench, 0, "");
    assert_answer(bench, "000#0102", "082#FF01800000000000");
}

static void its_ramps_delay_a_stop(void **state)
{
    struct bench *bench = run(state);
    sim_device_preset(bench->device, 0x5211, 2, 1000);
    sim_device_preset(bench->device, 0x5211, 4, 500);
    assert_answer(bench, "202#0100000000", "");
    bench_send(bench, "080#");
    assert_after(bench, 1000, "");
    assert_near(bench_status(bench).actual[0], 50);
    assert_near(bench_status(bench).actual[1], 215);
}

static void identifiers_are_volatile_until_stored(void **state)
{
    struct bench *bench = boot(state);
    assert_answer(bench, "602#2200140144040000", "582#6000140100000000");
    assert_answer(bench, "000#8202", READY);
    assert_answer(bench, "602#4000140100000000", "582#4300140102020000");
    assert_answer(bench, "602#2200140144040000", "582#6000140100000000");
    assert_answer(bench, "602#2210100173617665", "582#8010100111000906");
    assert_answer(bench, "602#2210100253415645", "582#8010100243000406");
    assert_answer(bench, "602#2210100273617665", "582#6010100200000000");
    assert_answer(bench, "000#8102", READY);
    assert_answer(bench, "602#221110026C6F6164", "582#6011100200000000");
    assert_answer(bench, "602#4000140100000000", "582#4300140144040000");
    assert_answer(bench, "000#8102", READY);
    assert_answer(bench, "602#4000140100000000", "582#4300140102020000");
    assert_int_equal(bench_status(bench).eeprom_writes, 2);
}

static void strings_come_in_three_segments(void **state)
{
    struct bench *bench = boot(state);
    assert_answer(bench, "602#400A100000000000", "582#410A10000F000000");
    assert_answer(bench, "602#6000000000000000", "582#0053352E31354136");
    assert_answer(bench, "602#7000000000000000", "582#102E313143312E35");
    assert_answer(bench, "602#6000000000000000", "582#0D32000000000000");
    assert_answer(bench, "602#7000000000000000", "582#8000000001000405");
    assert_answer(bench, "602#400A100000000000", "582#410A10000F000000");
    assert_answer(bench, "602#7000000000000000", "582#800A100000000305");
}

static void aborts_wrong_sizes_and_has_no_identity(void **state)
{
    struct bench *bench = boot(state);
    assert_answer(bench, "602#23085202FA000000", "582#8008520212000706");
    assert_answer(bench, "602#2F085202FA000000", "582#8008520213000706");
    assert_answer(bench, "602#4018100100000000", "582#8018100100000206");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BENCH_TEST(quick_start),
        BENCH_TEST(takes_rpdo_4_at_once_when_told_to),
        BENCH_TEST(failed_life_guarding_falls_back_to_stored_values),
        BENCH_TEST(the_order_of_codes_changes_at_power_on),
        BENCH_TEST(errors_go_with_their_cause_and_stop_nothing),
        BENCH_TEST(the_control_error_waits_for_operational),
        BENCH_TEST(its_ramps_delay_a_stop),
        BENCH_TEST(identifiers_are_volatile_until_stored),
        BENCH_TEST(strings_come_in_three_segments),
        BENCH_TEST(aborts_wrong_sizes_and_has_no_identity),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
