/* The Rexroth devices' settings, and the SYDFEC's printed frames that test_sydfec.c does not have.
 */
#include "tests/unit/sim/bench.h"

#include <stdio.h>

#define TRIGGER "302#00000000"

static struct bench *boot_valve(void **state)
{
    return bench_boot(state, "rexroth-iac-pq", 1, "701#00");
}

static struct bench *start_pump(void **state)
{
    struct bench *bench = bench_boot(state, "rexroth-sydfec", 2, "082#");
    assert_answer(bench, "000#0102", "");
    assert_after(bench, 10, "");
    return bench;
}

static int64_t object(struct bench *bench, uint16_t index, uint8_t sub)
{
    int64_t value;
    assert_true(sim_device_read(bench->device, index, sub, &value));
    return value;
}

/* Writes to node 1 or 2, and expects the confirmation. */
static void put(struct bench *bench, const char *frame)
{
    char expected[32];
    snprintf(expected, sizeof expected, "58%c#60%.6s00000000", frame[2], frame + 6);
    assert_answer(bench, frame, expected);
}

static void command_pump(struct bench *bench, const char *frame)
{
    assert_answer(bench, frame, "");
    bench_send(bench, "080#");
    bench_wait(bench, 2);
}

static void a_valve_takes_address_and_rate_at_a_reset(void **state)
{
    struct bench *bench = boot_valve(state);
    assert_answer(bench, "601#4001420000000000", "581#4F01420007000000");
    assert_answer(bench, "601#2201420008000000", "581#8001420043000406");
    assert_answer(bench, "601#2200420080000000", "581#8000420031000906");
    put(bench, "601#2200420005000000");
    assert_answer(bench, "000#8101", "705#00");
    assert_answer(bench, "605#4000140100000000", "585#4300140105020000");
    assert_answer(bench, "605#220142000C000000", "585#6001420000000000");
    assert_answer(bench, "000#8105", "");
    assert_answer(bench, "705#R1", "");
    sim_network_set_bitrate(bench->network, 20000);
    assert_answer(bench, "705#R1", "705#7F");
    assert_int_equal(object(bench, 0x1018, 4), 100001);
}

static void the_profile_has_six_banks_and_runs(void **state)
{
    struct bench *bench = boot_valve(state);
    put(bench, "601#2201430000200000");
    put(bench, "601#2202430064000000");
    put(bench, "601#2205430005000000");
    put(bench, "601#2206430005000000");
    assert_answer(bench, "601#4001430000000000", "581#4B01430000000000");
    put(bench, "601#2201430000F00000");
    put(bench, "601#22044300E8030000");
    assert_answer(bench, "601#2206430006000000", "581#8006430031000906");
    assert_answer(bench, "000#8101", "701#00");
    assert_int_equal(object(bench, 0x4301, 0), -4096);
    put(bench, "601#2206430000000000");
    assert_int_equal(object(bench, 0x4301, 0), 8192);
    assert_int_equal(sim_device_object_writes(bench->device, 0x4301, 0), 2);

    put(bench, "601#2242600005000000");
    bench_wait(bench, 100);
    assert_near(bench_status(bench).actual[0], 50);
    bench_wait(bench, 250);
    assert_near(bench_status(bench).actual[0], 25);
    bench_wait(bench, 5000);
    assert_near(bench_status(bench).actual[0], -25);
    assert_no_violation(bench);
}

static void the_pressure_reference_stays_within_the_sensor(void **state)
{
    struct bench *bench = boot_valve(state);
    assert_answer(bench, "601#22916301A10F0000", "581#8091630131000906");
    assert_answer(bench, "601#2291630163000000", "581#8091630132000906");
    assert_answer(bench, "601#4010440000000000", "581#8010440000000206");
}

static void a_spare_has_its_own_serial_and_calibration(void **state)
{
    struct bench *bench = boot_valve(state);
    put(bench, "601#2201430000200000");
    sim_device_replace(bench->device, 200);
    assert_after(bench, 200, "701#00");
    assert_int_equal(object(bench, 0x1018, 4), 104097);
    assert_int_not_equal(object(bench, 0x4408, 0), 32768);
    assert_int_equal(bench_status(bench).eeprom_writes, 0);
    put(bench, "601#2206430001000000");
    put(bench, "601#2206430000000000");
    assert_int_equal(object(bench, 0x4301, 0), 0);
}

static void a_pump_takes_its_rate_at_power_on_only(void **state)
{
    struct bench *bench = start_pump(state);
    assert_answer(bench, "602#22005B002003", "582#80005B0043000406");
    put(bench, "602#22005B006702");
    assert_answer(bench, "000#8102", "082#");
    assert_answer(bench, "602#40005B0000000000", "582#4B005B0067020000");
    sim_device_power_cycle(bench->device, 0);
    assert_after(bench, 0, "");
    assert_int_equal(bench_status(bench).bitrate, 615000);
}

static void a_pump_with_a_new_address_has_its_defaults(void **state)
{
    struct bench *bench = start_pump(state);
    put(bench, "602#220C10006400");
    put(bench, "602#2210100273617665");
    put(bench, "602#220051005218");
    assert_false(sim_device_set_address(bench->device, 17));
    assert_true(sim_device_set_address(bench->device, 16));
    assert_after(bench, 0, "090#");
    assert_int_equal(object(bench, 0x100C, 0), 500);
    assert_int_equal(object(bench, 0x1403, 1), 0x510);
    assert_int_equal(object(bench, 0x5100, 0), 0x1852);
}

static void the_changeover_is_triggered_and_confirmed(void **state)
{
    struct bench *bench = start_pump(state);
    put(bench, "602#22015100FF1F");
    assert_answer(bench, TRIGGER, "282#04");
    command_pump(bench, "202#0200000000");
    assert_answer(bench, TRIGGER, "282#01");
    assert_near(bench_status(bench).set_points[0], 50);
    put(bench, "602#2201140102030080");
    assert_answer(bench, TRIGGER, "");
    put(bench, "602#2201140133030000");
    assert_answer(bench, "333#00000000", "282#01");

    command_pump(bench, "202#0000000000");
    put(bench, "602#22035100FF1F");
    command_pump(bench, "202#020000FF3F");
    assert_after(bench, 200, "282#02");
}

static void a_slave_follows_its_master_on_pdo_3(void **state)
{
    struct bench *bench = start_pump(state);
    struct sim_device *slave = sim_network_add(bench->network, "rexroth-sydfec", 1);
    bench_send(bench, "000#0101");
    put(bench, "602#2202180191010000");
    put(bench, "601#2202140191010000");
    put(bench, "601#220053000100");
    assert_answer(bench, "201#0400000000", "");
    command_pump(bench, "202#04FF3F0000");
    assert_contains(bench_wait(bench, 200), "191#FF3F");
    assert_near(sim_device_status(slave).set_points[0], 100);
}

static void the_three_ways_to_cut_the_load(void **state)
{
    struct bench *bench = start_pump(state);
    put(bench, "602#220510007F000080");
    assert_answer(bench, "080#", "");
    assert_answer(bench, "07F#", "182#0000000000");
    put(bench, "602#220018020200");
    for (int i = 0; i < 4; i++) {
        bench_wait(bench, 2);
        assert_answer(bench, "07F#", i % 2 == 0 ? "" : "182#0000000000");
    }
    put(bench, "602#2200180182010080");
    for (int i = 0; i < 2; i++) {
        bench_wait(bench, 2);
        assert_answer(bench, "07F#", "");
    }
    assert_no_violation(bench);
}

static void the_power_limit_of_the_example_holds(void **state)
{
    struct bench *bench = start_pump(state);
    put(bench, "602#220051005218");
    command_pump(bench, "202#00FF3FFF3F");
    assert_near(bench_status(bench).set_points[0], 38);
}

static void keys_reset_calibration_and_switch_the_controller(void **state)
{
    struct bench *bench = start_pump(state);
    sim_device_replace(bench->device, 0);
    bench_wait(bench, 0);
    assert_answer(bench, "602#22FF52005455", "582#80FF520043000406");
    assert_int_not_equal(object(bench, 0x5202, 0), 0x2000);
    put(bench, "602#22FF52005555");
    assert_int_equal(object(bench, 0x5202, 0), 0x2000);
    assert_int_equal(object(bench, 0x5104, 0), 0x05C2);
    put(bench, "602#221053005555");
    assert_int_equal(bench_status(bench).status_word, 0x40);
    assert_answer(bench, "602#4010530000000000", "582#8010530000000106");
}

static void inputs_choose_call_up_values_and_sets(void **state)
{
    struct bench *bench = start_pump(state);
    put(bench, "602#22105205FF1F");
    put(bench, "602#220852010300");
    put(bench, "602#220952010300");
    assert_true(sim_device_preset(bench->device, 0x5709, 3, 1));
    assert_near(bench_status(bench).set_points[0], 50);
    assert_int_equal(object(bench, 0x503B, 0), 2);
    assert_answer(bench, "602#400B540A00000000", "582#800B540A11000906");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BENCH_TEST(a_valve_takes_address_and_rate_at_a_reset),
        BENCH_TEST(the_profile_has_six_banks_and_runs),
        BENCH_TEST(the_pressure_reference_stays_within_the_sensor),
        BENCH_TEST(a_spare_has_its_own_serial_and_calibration),
        BENCH_TEST(a_pump_takes_its_rate_at_power_on_only),
        BENCH_TEST(a_pump_with_a_new_address_has_its_defaults),
        BENCH_TEST(the_changeover_is_triggered_and_confirmed),
        BENCH_TEST(a_slave_follows_its_master_on_pdo_3),
        BENCH_TEST(the_three_ways_to_cut_the_load),
        BENCH_TEST(the_power_limit_of_the_example_holds),
        BENCH_TEST(keys_reset_calibration_and_switch_the_controller),
        BENCH_TEST(inputs_choose_call_up_values_and_sets),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
