#include "base/clock.h"
#include "tests/unit/sim/bench.h"

#define NO_ERROR "081#0000000000000000"

static struct bench *commission(void **state, const char *type)
{
    struct bench *bench = bench_boot(state, type, 1, "701#00");
    assert_answer(bench, "601#224F600000000000", "581#604F600000000000");
    assert_answer(bench, "601#2242600001000000", "581#6042600000000000");
    assert_answer(bench, "701#R1", "701#7F");
    return bench;
}

static struct bench *start(void **state, const char *type)
{
    struct bench *bench = commission(state, type);
    assert_answer(bench, "000#0101", "");
    return bench;
}

/* Sends a command, lets the valve arrive, and returns its TPDO. */
static const char *reach(struct bench *bench, const char *rpdo, int64_t ms)
{
    assert_answer(bench, rpdo, "");
    bench_send(bench, "080#");
    assert_after(bench, ms, "");
    return bench_send(bench, "080#");
}

static void obeys_its_analog_input_as_delivered(void **state)
{
    struct bench *bench = bench_boot(state, "rexroth-ifb", 1, "701#00");
    assert_true(sim_device_analog_input(bench->device, 25, 0));
    assert_answer(bench, "000#0101", "");
    assert_string_equal(reach(bench, "201#070000400000", 100), "181#1F0000100000");
    assert_int_equal(bench_status(bench).source, SIM_SOURCE_ANALOG);
    assert_false(bench_status(bench).enabled);
    assert_false(sim_device_hardware_enable(bench->device, false));
    assert_no_violation(bench);
}

static void commissions_as_in_12_3(void **state)
{
    struct bench *bench = commission(state, "rexroth-ifb");
    assert_string_equal(reach(bench, "201#070000200000", 50), "");
    assert_answer(bench, "000#0101", "");
    assert_answer(bench, "080#", "181#080000000000");

    assert_answer(bench, "201#070000200000", "");
    assert_false(bench_status(bench).enabled);
    assert_answer(bench, "080#", "181#0F0000000000");
    assert_after(bench, 10, "");
    assert_answer(bench, "080#", "181#0F0000100000");
    assert_after(bench, 100, "");
    assert_answer(bench, "080#", "181#0F0000200000");

    assert_string_equal(reach(bench, "201#030000200000", 100), "181#0B0000000000");
    assert_string_equal(reach(bench, "201#050000200000", 100), "181#090000000000");
    assert_string_equal(reach(bench, "201#060000200000", 100), "181#0A0000000000");
    assert_no_violation(bench);

    sim_device_power_cycle(bench->device, 0);
    assert_after(bench, 0, "701#00");
    assert_answer(bench, "601#40426000", "581#4F42600001000000");
    assert_int_equal(bench_status(bench).eeprom_writes, 2);
}

static void restarts_after_an_error_as_in_12_4(void **state)
{
    struct bench *bench = start(state, "rexroth-ifb");
    assert_string_equal(reach(bench, "201#070000E00000", 100), "181#0F0000E00000");
    assert_true(sim_device_raise(bench->device, 0x3422));
    assert_false(bench_status(bench).enabled);
    assert_after(bench, 100, "081#2234050000000000");
    assert_answer(bench, "601#4001400000000000", "581#4301400051000000");
    assert_string_equal(reach(bench, "201#0F0000E00000", 100), "181#030000000000");

    assert_true(sim_device_clear(bench->device, 0x3422));
    assert_string_equal(reach(bench, "201#0F0000E00000", 100), "181#030000000000");
    assert_string_equal(reach(bench, "201#070000E00000", 100), "181#030000000000");
    assert_answer(bench, "201#0F0000E00000", "");
    assert_answer(bench, "080#", NO_ERROR " 181#0F0000000000");
    assert_no_violation(bench);
}

static void lists_the_four_newest_errors(void **state)
{
    struct bench *bench = start(state, "rexroth-iac-pq");
    for (uint16_t code = 0x5231; code <= 0x5235; code++) {
        assert_true(sim_device_raise(bench->device, code));
    }
    assert_false(sim_device_raise(bench->device, 0x3412));
    bench_wait(bench, 0);
    assert_answer(bench, "601#4003100000000000", "581#4F03100004000000");
    assert_answer(bench, "601#4003100100000000", "581#4303100135520000");
    sim_device_clear_all(bench->device);
    sim_device_raise(bench->device, 0x5232);
    assert_answer(bench, "601#2240600008000000", "581#6040600000000000");
    assert_answer(bench, "601#4003100100000000", "581#4303100132520000");
    assert_answer(bench, "601#4003100200000000", "581#8003100211000906");
    assert_answer(bench, "601#4001400000000000", "581#4301400011020000");
}

static void a_warning_stops_nothing_and_clears_itself(void **state)
{
    struct bench *bench = start(state, "rexroth-iac-pq");
    assert_string_equal(reach(bench, "201#07000010E803", 100), "181#0F110010E803");
    sim_device_raise(bench->device, 0x8381);
    assert_answer(bench, "080#", "081#8183210000000000 181#0F110010E803");
    sim_device_clear(bench->device, 0x8381);
    assert_after(bench, 0, NO_ERROR);
}

static void a_cause_outlasts_a_boot_and_may_be_unlisted(void **state)
{
    struct bench *bench = start(state, "rexroth-ifb");
    assert_true(sim_device_raise_unlisted(bench->device, 0x4210));
    assert_false(sim_device_raise_unlisted(bench->device, 0x4211));
    sim_device_power_cycle(bench->device, 10);
    assert_after(bench, 10, "081#1042010000000000 701#00 081#1042010000000000");
    sim_device_option(bench->device, SIM_CLEARS_ITSELF, true);
    assert_true(sim_device_clear(bench->device, 0x4210));
    assert_after(bench, 0, NO_ERROR);
}

static void failed_life_guarding_disables_it(void **state)
{
    struct bench *bench = start(state, "rexroth-ifb");
    assert_answer(bench, "701#R1", "701#85");
    assert_answer(bench, "701#R1", "701#05");
    assert_int_equal(sim_network_deadline(bench->network), 1500000);
    assert_string_equal(reach(bench, "201#070000400000", 1499), "181#0F0000400000");
    assert_after(bench, 1, "081#0081110000000000");
    assert_int_equal(sim_network_deadline(bench->network), NEVER);
    assert_string_equal(reach(bench, "201#080000000000", 100), "181#000000000000");

    assert_answer(bench, "701#R1", "701#85");
    assert_string_equal(reach(bench, "201#000000000000", 100), "181#000000000000");
    assert_answer(bench, "201#080000000000", "");
    assert_answer(bench, "080#", NO_ERROR " 181#080000000000");
}

static void a_silent_valve_hears_nothing_and_times_out(void **state)
{
    struct bench *bench = start(state, "rexroth-ifb");
    reach(bench, "201#070000400000", 100);
    sim_device_silence(bench->device, true);
    assert_answer(bench, "701#R1", "");
    assert_string_equal(reach(bench, "201#000000000000", 1399), "");
    assert_true(bench_status(bench).enabled);
    assert_after(bench, 1, "");
    assert_int_equal(bench_status(bench).errors[0], 0x8100);
}

static void flow_is_in_tenths_and_pdos_may_be_asynchronous(void **state)
{
    struct bench *bench = start(state, "rexroth-iac-flow");
    assert_answer(bench, "601#4043600000000000", "581#4F436000FD000000");
    assert_answer(bench, "601#22001402FF000000", "581#6000140200000000");
    assert_answer(bench, "601#22001802FF000000", "581#6000180200000000");
    assert_answer(bench, "201#07000CFEE803", "181#0F0000000000");
    assert_after(bench, 100, "");
    assert_answer(bench, "080#", "");
    assert_answer(bench, "201#07000CFEE803", "181#0F110CFEE803");
    assert_near(bench_status(bench).actual[0], -50);
    assert_near(bench_status(bench).actual[1], 100);
}

static void comes_back_with_its_hardware_enable(void **state)
{
    struct bench *bench = start(state, "rexroth-iac-axis");
    assert_answer(bench, "601#4043600000000000", "581#4F436000F7000000");
    assert_true(sim_device_hardware_enable(bench->device, false));
    assert_string_equal(reach(bench, "201#070000200000", 200), "181#0B0000000000");
    sim_device_hardware_enable(bench->device, true);
    assert_after(bench, 200, "");
    assert_answer(bench, "080#", "181#0F1000200000");
}

static void ramps_by_quadrant(void **state)
{
    struct bench *bench = start(state, "rexroth-ifb");
    sim_device_preset(bench->device, 0x6330, 0, 3);
    sim_device_preset(bench->device, 0x6332, 1, 400);
    sim_device_preset(bench->device, 0x6335, 1, 200);
    sim_device_preset(bench->device, 0x6333, 1, 800);
    assert_string_equal(reach(bench, "201#070000400000", 200), "181#0F0200200000");
    assert_string_equal(reach(bench, "201#070000C00000", 300), "181#0F0200F00000");
    assert_string_equal(reach(bench, "201#000000000000", 10), "181#080000000000");
}

static void aborts_bad_transfers(void **state)
{
    struct bench *bench = start(state, "rexroth-ifb");
    assert_answer(bench, "601#4017100000000000", "581#8017100000000206");
    assert_answer(bench, "601#2210100173617665", "581#8010100100000206");
    assert_answer(bench, "601#4042600100000000", "581#8042600111000906");
    assert_answer(bench, "601#2241600000000000", "581#8041600000000106");
    assert_answer(bench, "601#2230630004000000", "581#8030630031000906");
    assert_answer(bench, "601#22306300FF000000", "581#8030630032000906");
    assert_answer(bench, "601#220C100064", "581#800C100013000706");
    assert_answer(bench, "601#A000100000000000", "581#8000100001000405");
    assert_answer(bench, "601#8000100000000405", "");

    assert_true(sim_device_remove(bench->device, 0x1800, 2));
    assert_answer(bench, "601#4000180200000000", "581#8000180211000906");
    assert_true(sim_device_remove(bench->device, 0x1800, SIM_ALL_SUBS));
    assert_answer(bench, "601#4000180100000000", "581#8000180100000206");
    assert_answer(bench, "080#", "181#080000000000");
    assert_int_equal(bench_status(bench).eeprom_writes, 2);
}

static void may_only_report_failed_guarding(void **state)
{
    struct bench *bench = start(state, "rexroth-ifb");
    assert_true(sim_device_option(bench->device, SIM_SURVIVES_GUARDING, true));
    assert_true(sim_device_preset(bench->device, 0x100C, 0, 100));
    assert_true(sim_device_preset(bench->device, 0x100D, 0, 3));
    reach(bench, "201#070000200000", 100);
    assert_after(bench, 1000, "081#0081000000000000");
    assert_true(bench_status(bench).enabled);
    assert_false(bench_status(bench).guarded);
}

static void may_ignore_one_index(void **state)
{
    struct bench *bench = commission(state, "rexroth-ifb");
    assert_true(sim_device_spoil_object(bench->device, 0x6042, SIM_IGNORES));
    assert_answer(bench, "601#4042600000000000", "");
    assert_answer(bench, "601#404F600000000000", "581#4F4F600000000000");
    assert_true(sim_device_spoil_object(bench->device, 0x6042, SIM_ANSWERS));
    assert_answer(bench, "601#4042600000000000", "581#4F42600001000000");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BENCH_TEST(obeys_its_analog_input_as_delivered),
        BENCH_TEST(commissions_as_in_12_3),
        BENCH_TEST(restarts_after_an_error_as_in_12_4),
        BENCH_TEST(lists_the_four_newest_errors),
        BENCH_TEST(a_warning_stops_nothing_and_clears_itself),
        BENCH_TEST(a_cause_outlasts_a_boot_and_may_be_unlisted),
        BENCH_TEST(failed_life_guarding_disables_it),
        BENCH_TEST(may_only_report_failed_guarding),
        BENCH_TEST(may_ignore_one_index),
        BENCH_TEST(a_silent_valve_hears_nothing_and_times_out),
        BENCH_TEST(flow_is_in_tenths_and_pdos_may_be_asynchronous),
        BENCH_TEST(comes_back_with_its_hardware_enable),
        BENCH_TEST(ramps_by_quadrant),
        BENCH_TEST(aborts_bad_transfers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
