#include "tests/unit/sim/bench.h"

#define CLAIM "18EEFF83#0400200708FF0220"
#define NO_FAULT "18FECA83#00FF00000000FFFF"
#define LOW_SUPPLY "18FECA83#04FF73020401FFFF"
#define TIME_GUARD "18FECA83#04FFE98F9301FFFF"
#define ASK_DM2 "18EA8306#CBFE00"

static struct bench *boot(void **state)
{
    return bench_boot_j1939(state, "danfoss-pve-ci", 0x83, CLAIM);
}

static void valve_0_has_the_name_in_the_manual(void **state)
{
    struct bench *bench = *state;
    assert_non_null(sim_network_add_j1939(bench->network, "danfoss-pve-ci", 0x80, 0));
    assert_after(bench, 99, "18EEFF80#0100200708FF0220");
    assert_after(bench, 1, "0CFE1080#7D7D00FFFFFFFFFF");
    assert_after(bench, 99, "");
    assert_after(bench, 1, "0CFE1080#7D7D00FFFFFFFFFF");
}

static void answers_only_the_requests_in_its_manual(void **state)
{
    struct bench *bench = boot(state);
    assert_answer(bench, "18EAFF06#00EE00", CLAIM);
    assert_answer(bench, "18EA8306#00EE00", CLAIM);
    assert_answer(bench, "18EA8406#00EE00", "");
    assert_answer(bench, "18EA8306#CAFE00", "");
    assert_answer(bench, "18EA8306#DAFE00", "");
    assert_after(bench, 5000, "");
    assert_no_violation(bench);
}

static void keeps_its_address_only_against_a_higher_name(void **state)
{
    struct bench *bench = boot(state);
    assert_answer(bench, "18EEFF83#0500200708FF0220", CLAIM);
    assert_answer(bench, "18EEFF83#0300200708FF0220", "18EEFFFE#0400200708FF0220");
    bench_send(bench, AUX_EXTEND_HALF);
    assert_false(bench_status(bench).enabled);
    assert_string_equal(bench_flow(bench), "");
    sim_device_power_cycle(bench->device, 0);
    assert_after(bench, 0, CLAIM);
}

static void follows_its_own_commands_from_any_source(void **state)
{
    struct bench *bench = boot(state);
    bench_send(bench, "0CFE3206#7DFF01FFFFFFFFFF");
    assert_false(bench_status(bench).guarded);
    bench_send(bench, "0CFE3306#7DFF01FFFFFFFFFF");
    assert_near(bench_status(bench).set_points[0], 50);
    assert_string_equal(bench_flow(bench), "0CFE1383#AF7D01FFFFFFFFFF");
    bench_send(bench, AUX_RETRACT_FULL);
    assert_string_equal(bench_flow(bench), "0CFE1383#7DAF02FFFFFFFFFF");
    assert_string_equal(bench_flow(bench), "0CFE1383#7DE102FFFFFFFFFF");
    bench_send(bench, AUX_FLOAT);
    assert_string_equal(bench_flow(bench), "0CFE1383#7D7D03FFFFFFFFFF");
    assert_true(bench_status(bench).floating);
    assert_int_equal(bench_status(bench).starts, 1);
    assert_no_violation(bench);
    bench_send(bench, "18FE3399#7DFF00FFFFFFFFFF");
    assert_false(bench_status(bench).enabled);
}

static void an_emergency_stop_lasts_until_a_blocked_command(void **state)
{
    struct bench *bench = boot(state);
    bench_send(bench, AUX_EMERGENCY_STOP);
    bench_send(bench, AUX_EXTEND_HALF);
    assert_string_equal(bench_flow(bench), "0CFE1383#7D7D0EFFFFFFFFFF");
    assert_int_equal(bench_status(bench).starts, 0);
    bench_send(bench, AUX_BLOCK);
    bench_send(bench, AUX_EXTEND_HALF);
    assert_true(bench_status(bench).enabled);
}

static void hand_operation_follows_the_lever_and_overlooks_the_spool(void **state)
{
    struct bench *bench = boot(state);
    bench_send(bench, AUX_HAND);
    assert_true(sim_device_lever(bench->device, -20));
    sim_device_raise(bench->device, 0x878FEC);
    sim_device_raise(bench->device, 0x878FEE);
    assert_string_equal(bench_flow(bench), "0CFE1383#7D910AFFFFFFFFFF");
    assert_answer(bench, AUX_BLOCK, "18FECA83#10FFEC8F8701FFFF");
}

static void the_time_guard_runs_from_the_first_command(void **state)
{
    struct bench *bench = boot(state);
    assert_after(bench, 1000, "");
    bench_send(bench, AUX_BLOCK);
    assert_true(bench_status(bench).guarded);
    assert_after(bench, 249, "");
    assert_after(bench, 1, TIME_GUARD);
    assert_after(bench, 999, "");
    assert_after(bench, 1, TIME_GUARD);
    assert_answer(bench, AUX_BLOCK, "");
    assert_answer(bench, "0CFE3306#00FF01FFFFFFFFFF", NO_FAULT);
    for (int i = 0; i < 10; i++) {
        assert_after(bench, 200, "");
        assert_answer(bench, AUX_BLOCK, "");
    }
}

static void recovers_by_itself_and_then_runs_at_once(void **state)
{
    struct bench *bench = boot(state);
    bench_send(bench, AUX_RETRACT_FULL);
    bench_wait(bench, 100);
    sim_device_raise(bench->device, 0x040273);
    assert_after(bench, 0, LOW_SUPPLY);
    assert_false(bench_status(bench).enabled);
    sim_device_clear(bench->device, 0x040273);
    /* The spool is still on its way back. */
    assert_answer(bench, AUX_BLOCK, "");
    assert_answer(bench, AUX_BLOCK, "");
    bench_wait(bench, 100);
    assert_answer(bench, AUX_BLOCK, "");
    assert_answer(bench, AUX_EXTEND_HALF, "");
    assert_answer(bench, AUX_BLOCK, "");
    assert_answer(bench, AUX_BLOCK, NO_FAULT);
    assert_int_equal(bench_status(bench).starts, 1);
    bench_send(bench, AUX_EXTEND_HALF);
    assert_int_equal(bench_status(bench).starts, 2);
}

static void dm1_shows_only_the_most_urgent_fault(void **state)
{
    struct bench *bench = boot(state);
    sim_device_raise(bench->device, 0x040273);
    sim_device_raise(bench->device, 0x8B8FFA);
    assert_after(bench, 0, LOW_SUPPLY " 18FECA83#10FFFA8F8B01FFFF");
    sim_device_raise(bench->device, 0x938FD7);
    assert_answer(bench, AUX_BLOCK, "");
    assert_answer(bench, AUX_BLOCK, "");
    sim_device_clear(bench->device, 0x8B8FFA);
    assert_answer(bench, AUX_BLOCK, "");
    assert_answer(bench, AUX_BLOCK, "18FECA83#04FFD78F9301FFFF");
    assert_int_equal(bench_status(bench).error_count, 2);
}

static void dm2_lists_what_has_ended_until_dm3(void **state)
{
    struct bench *bench = boot(state);
    assert_answer(bench, ASK_DM2, "18FECB83#00FF00000000FFFF");
    for (int i = 0; i < 130; i++) {
        sim_device_raise(bench->device, 0x030273);
        sim_device_clear_all(bench->device);
        bench_send(bench, AUX_BLOCK);
        assert_answer(bench, AUX_BLOCK, NO_FAULT);
    }
    assert_answer(bench, ASK_DM2, "18FECB83#04FF7302037FFFFF");
    sim_device_raise(bench->device, 0x878FEE);
    assert_answer(bench, ASK_DM2, "18FECA83#10FFEE8F8701FFFF 18FECB83#04FF7302037FFFFF");
    sim_device_clear_all(bench->device);
    sim_device_power_cycle(bench->device, 0);
    assert_answer(bench, ASK_DM2, CLAIM " 1CECFF83#200A0002FFCBFE00");
    assert_after(bench, 49, "");
    assert_after(bench, 1, "1CEBFF83#0114FF7302037FEE");
    assert_after(bench, 50, "1CEBFF83#028F8701FFFFFFFF");
    assert_answer(bench, "18EA8306#CCFE00", "");
    assert_answer(bench, ASK_DM2, "18FECB83#00FF00000000FFFF");
    assert_no_violation(bench);
}

static void over_temperature_has_two_codes(void **state)
{
    struct bench *bench = boot(state);
    assert_true(sim_device_option(bench->device, SIM_CLEARS_ITSELF, true));
    assert_false(sim_device_raise(bench->device, 0xE0F185));
    sim_device_raise(bench->device, 0x908FF1);
    sim_device_clear_all(bench->device);
    assert_after(bench, 0, "18FECA83#04FFF18F9001FFFF " NO_FAULT);
    assert_true(sim_device_option(bench->device, SIM_OTHER_TEMPERATURE_CODE, true));
    sim_device_raise(bench->device, 0x908FF1);
    assert_after(bench, 0, "18FECA83#04FF85F1E001FFFF");
    assert_int_equal(bench_status(bench).errors[0], 0xE0F185);
}

static void an_unlisted_cause_outlasts_a_power_cycle(void **state)
{
    struct bench *bench = boot(state);
    sim_device_power_off(bench->device);
    assert_false(sim_device_raise_unlisted(bench->device, 0x1000000));
    assert_true(sim_device_raise_unlisted(bench->device, 0x123456));
    assert_string_equal(bench_flow(bench), "");
    sim_device_power_on(bench->device, 10);
    assert_after(bench, 10, CLAIM " 18FECA83#10FF56341201FFFF");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BENCH_TEST(valve_0_has_the_name_in_the_manual),
        BENCH_TEST(answers_only_the_requests_in_its_manual),
        BENCH_TEST(keeps_its_address_only_against_a_higher_name),
        BENCH_TEST(follows_its_own_commands_from_any_source),
        BENCH_TEST(an_emergency_stop_lasts_until_a_blocked_command),
        BENCH_TEST(hand_operation_follows_the_lever_and_overlooks_the_spool),
        BENCH_TEST(the_time_guard_runs_from_the_first_command),
        BENCH_TEST(recovers_by_itself_and_then_runs_at_once),
        BENCH_TEST(dm1_shows_only_the_most_urgent_fault),
        BENCH_TEST(dm2_lists_what_has_ended_until_dm3),
        BENCH_TEST(over_temperature_has_two_codes),
        BENCH_TEST(an_unlisted_cause_outlasts_a_power_cycle),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
