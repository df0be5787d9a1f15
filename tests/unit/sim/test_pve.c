#include "tests/unit/sim/bench.h"

#define NO_ERROR "090#0000000000000000"
#define BOOT "710#00 " NO_ERROR

static struct bench *boot(void **state)
{
    return bench_boot(state, "danfoss-pve-ci", 0x10, BOOT);
}

static struct bench *activate(void **state)
{
    struct bench *bench = boot(state);
    assert_answer(bench, "000#0100", "");
    assert_answer(bench, "210#0F000020", "190#09000000");
    assert_after(bench, 100, "");
    assert_answer(bench, "210#0F000020", "190#0B000000");
    assert_after(bench, 100, "");
    assert_false(bench_status(bench).enabled);
    assert_answer(bench, "210#0F000020", "190#0F000000");
    assert_after(bench, 100, "");
    return bench;
}

static void use_case_1_leads_to_active(void **state)
{
    struct bench *bench = activate(state);
    assert_answer(bench, "210#0F0000C0", "190#0F000020");
    assert_true(bench_status(bench).enabled);
    assert_near(bench_status(bench).set_points[0], -100);
    assert_after(bench, 200, "");
    assert_answer(bench, "210#00000000", "190#0B0000C0");
    assert_after(bench, 100, "");
    assert_answer(bench, "210#00000000", "190#09000000");
    assert_answer(bench, "210#00000000", "190#08000000");
    assert_int_equal(bench_status(bench).starts, 1);
    assert_no_violation(bench);
}

static void use_case_2_recovers_from_low_supply(void **state)
{
    struct bench *bench = activate(state);
    assert_true(sim_device_option(bench->device, SIM_SHORT_EMCY, true));
    assert_true(sim_device_preset(bench->device, 0x2002, 0, 14));
    assert_true(sim_device_raise(bench->device, 0x3412));
    assert_after(bench, 100, "090#1234050F");
    assert_answer(bench, "210#03000000", "190#03000000");
    assert_answer(bench, "210#0B000000", "190#03000000");

    assert_true(sim_device_clear(bench->device, 0x3412));
    assert_after(bench, 0, NO_ERROR);
    assert_answer(bench, "210#0B000000", "190#03000000");
    assert_answer(bench, "210#03000000", "190#03000000");
    assert_answer(bench, "210#0B000000", "190#0F000000");
    assert_false(bench_status(bench).enabled);
    assert_no_violation(bench);
}

static void timeout_faults_and_reset_may_end_in_hold(void **state)
{
    struct bench *bench = activate(state);
    assert_true(sim_device_option(bench->device, SIM_RESET_ENDS_HOLD, true));
    assert_after(bench, 149, "");
    assert_after(bench, 1, "090#0380910100000000");
    assert_after(bench, 100, "");
    assert_answer(bench, "210#03000000", NO_ERROR " 190#03000000");
    assert_answer(bench, "210#0B000000", "190#0B000000");
    assert_after(bench, 10000, "");
}

static void can_be_made_to_clear_itself(void **state)
{
    struct bench *bench = activate(state);
    sim_device_option(bench->device, SIM_CLEARS_ITSELF, true);
    sim_device_raise(bench->device, 0x8301);
    sim_device_clear_all(bench->device);
    assert_after(bench, 100, "090#0183090100000000 " NO_ERROR);
    assert_answer(bench, "210#0F000020", "190#0F000000");
}

static void floats_and_goes_by_hand(void **state)
{
    struct bench *bench = activate(state);
    assert_answer(bench, "210#0F00FF7F", "190#0F000020");
    assert_after(bench, 100, "");
    assert_answer(bench, "210#0F00FF7F", "190#0F00FF7F");
    assert_true(bench_status(bench).floating);

    assert_answer(bench, "610#2F42600003000000", "590#8042600031000906");
    assert_answer(bench, "610#2F42600002000000", "590#6042600000000000");
    assert_true(sim_device_lever(bench->device, -25));
    sim_device_raise(bench->device, 0x8305);
    assert_after(bench, 5000, "");
    assert_answer(bench, "210#0F000020", "190#0F0000F0");
    sim_device_clear(bench->device, 0x8305);
    assert_after(bench, 5000, "");
    assert_answer(bench, "610#2F42600001000000", "590#6042600000000000");
    assert_after(bench, 249, "");
    assert_int_equal(bench_status(bench).eeprom_writes, 0);
}

static void emergency_stop_needs_its_identifier_and_code(void **state)
{
    struct bench *bench = activate(state);
    assert_answer(bench, "0FF#0010000000000000", "");
    assert_answer(bench, "610#23281001FF000000", "590#6028100100000000");
    assert_answer(bench, "0FF#1234000000000000", "");
    assert_true(bench_status(bench).enabled);
    assert_answer(bench, "0FF#0010000000000000", "");
    assert_int_equal(bench_status(bench).status_word, 0x03);

    assert_answer(bench, "210#03000000", "190#03000020");
    assert_answer(bench, "210#0B000000", "190#0F000020");
    assert_answer(bench, "210#03000000", "190#0B000020");
    assert_answer(bench, "0FF#0010000000000000", "");
    assert_int_equal(bench_status(bench).status_word, 0x0B);
}

static void hears_the_internal_error_of_a_neighbour(void **state)
{
    struct bench *bench = activate(state);
    struct sim_device *neighbour = sim_network_add(bench->network, "danfoss-pve-ci", 0x11);
    sim_device_preset(bench->device, 0x1028, 1, 0x91);
    assert_after(bench, 0, "711#00 091#0000000000000000");
    sim_device_raise(neighbour, 0x1000);
    assert_after(bench, 0, "091#0010010100000000");
    assert_true(bench_status(bench).faulted);
}

static void heartbeat_is_volatile_until_stored(void **state)
{
    struct bench *bench = boot(state);
    assert_answer(bench, "610#2B17100064000000", "590#6017100000000000");
    assert_after(bench, 200, "710#7F 710#7F");
    assert_answer(bench, "000#8110", BOOT);
    assert_after(bench, 1000, "");

    assert_answer(bench, "610#2B1710005F000000", "590#6017100000000000");
    assert_answer(bench, "610#2210100173617665", "590#6010100100000000");
    sim_device_power_cycle(bench->device, 1500);
    assert_after(bench, 1499, "");
    assert_after(bench, 1, BOOT);
    assert_answer(bench, "000#0110", "");
    assert_after(bench, 99, "");
    assert_after(bench, 1, "710#05");

    /* Use case 6. */
    assert_answer(bench, "610#221110016C6F6164", "590#6011100100000000");
    assert_answer(bench, "610#2210100173617665", "590#6010100100000000");
    sim_device_power_cycle(bench->device, 0);
    assert_after(bench, 1000, BOOT);
    assert_no_violation(bench);
}

static void identity_is_that_of_use_case_4(void **state)
{
    struct bench *bench = boot(state);
    assert_answer(bench, "610#4018100000000000", "590#4F18100003000000");
    assert_answer(bench, "610#4018100100000000", "590#4318100119000001");
    assert_answer(bench, "610#4018100200000000", "590#4318100200003653");
    assert_answer(bench, "610#4018100300000000", "590#4318100320000100");
    assert_answer(bench, "610#4018100400000000", "590#4318100400012E5B");
}

static void history_outlasts_errors_and_boots(void **state)
{
    struct bench *bench = boot(state);
    assert_answer(bench, "610#4003100000000000", "590#8003100024000008");
    for (int i = 0; i < 9; i++) {
        sim_device_raise(bench->device, 0x3411);
        sim_device_clear(bench->device, 0x3411);
    }
    sim_device_power_cycle(bench->device, 0);
    bench_wait(bench, 0);
    assert_false(bench_status(bench).faulted);
    assert_answer(bench, "610#4003100000000000", "590#4F03100008000000");
    assert_answer(bench, "610#4003100100000000", "590#4303100111340900");
    assert_answer(bench, "610#4003100800000000", "590#4303100811340200");
    assert_answer(bench, "610#2F03100000000000", "590#6003100000000000");
    assert_answer(bench, "610#4003100100000000", "590#8003100124000008");
}

static void maps_other_set_points_and_the_mode(void **state)
{
    struct bench *bench = activate(state);
    assert_answer(bench, "610#2300160208000033", "590#8000160222000008");
    assert_answer(bench, "610#2300140111020000", "590#8000140122000008");
    assert_answer(bench, "610#2300140110020080", "590#6000140100000000");
    assert_answer(bench, "610#2F00160003000000", "590#6000160000000000");
    assert_answer(bench, "610#2300160210004160", "590#8000160241000406");
    assert_answer(bench, "610#2300160208000033", "590#6000160200000000");
    assert_answer(bench, "610#2300160308004260", "590#6000160300000000");
    assert_answer(bench, "610#2300140111020000", "590#6000140100000000");
    assert_true(sim_device_preset(bench->device, 0x1A00, 2, 0x33040010));

    assert_answer(bench, "210#0F008101", "");
    assert_answer(bench, "211#0F008101", "190#0F00F401");
    assert_after(bench, 200, "");
    assert_answer(bench, "211#0F008102", "190#0F0018FC");
    assert_int_equal(bench_status(bench).source, SIM_SOURCE_LEVER);

    sim_device_preset(bench->device, 0x1600, 2, 0x33030010);
    sim_device_preset(bench->device, 0x1A00, 2, 0x33010008);
    assert_answer(bench, "211#0F00FA0001", "190#0F0081");
    assert_near(bench_status(bench).set_points[0], 25);
    assert_no_violation(bench);
}

static void can_answer_every_nth_sync(void **state)
{
    struct bench *bench = activate(state);
    assert_answer(bench, "080#", "");
    assert_answer(bench, "610#2F001802F1000000", "590#8000180243000406");
    assert_answer(bench, "610#2F00180202000000", "590#6000180200000000");
    assert_answer(bench, "210#0F000020", "");
    assert_answer(bench, "080#", "");
    assert_answer(bench, "080#", "190#0F000020");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BENCH_TEST(use_case_1_leads_to_active),
        BENCH_TEST(use_case_2_recovers_from_low_supply),
        BENCH_TEST(timeout_faults_and_reset_may_end_in_hold),
        BENCH_TEST(can_be_made_to_clear_itself),
        BENCH_TEST(floats_and_goes_by_hand),
        BENCH_TEST(emergency_stop_needs_its_identifier_and_code),
        BENCH_TEST(hears_the_internal_error_of_a_neighbour),
        BENCH_TEST(heartbeat_is_volatile_until_stored),
        BENCH_TEST(identity_is_that_of_use_case_4),
        BENCH_TEST(history_outlasts_errors_and_boots),
        BENCH_TEST(maps_other_set_points_and_the_mode),
        BENCH_TEST(can_answer_every_nth_sync),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
