#include "tests/unit/j1939/bench.h"

#define LOWER_NAME "18EEFF06#0100000000000000"
#define HIGHER_NAME "18EEFF06#0100000000000080"
#define CANNOT_CLAIM "18EEFFFE#4023010000190000"

static void nothing_else_is_sent_until_the_claim_stands(void **state)
{
    (void)state;
    assert_string_equal(bench_run_ms(0), OUR_CLAIM);
    station_request(bench.station, PGN_DM2, 0x80, 0);
    bench_hear("18EA06F9#DAFE00 1CEC06F9#10090002FFCAFE00");
    assert_string_equal(bench_run_ms(249), "");
    assert_false(station_may_send(bench.station));
    assert_string_equal(bench_run_ms(1), "");
    assert_true(station_may_send(bench.station));
}

static void the_wait_begins_when_the_claim_has_left(void **state)
{
    (void)state;
    struct frame probe;
    assert_true(station_next_frame(bench.station, &probe, 0));
    bench.now_us = 2000000;
    assert_string_equal(bench_run_ms(249), "");
    assert_false(station_may_send(bench.station));
    bench_run_ms(1);
    assert_true(station_may_send(bench.station));
}

static void a_higher_name_is_answered_and_the_address_kept(void **state)
{
    (void)state;
    bench_hear(HIGHER_NAME);
    assert_string_equal(bench_run_ms(0), OUR_CLAIM);
    assert_true(station_may_send(bench.station));
}

static void a_lower_name_takes_the_address(void **state)
{
    (void)state;
    station_request(bench.station, PGN_DM2, 0x80, bench.now_us);
    bench_hear(LOWER_NAME);
    assert_false(station_may_send(bench.station));
    assert_int_equal(bench.winner, 1);
    assert_string_equal(bench_run_ms(38), "");
    assert_string_equal(bench_run_ms(1), CANNOT_CLAIM);

    bench_hear("18EA06F9#00EE00 18EA06F9#DAFE00");
    assert_string_equal(bench_run_ms(1000), "");
    bench_hear("18EAFFF9#00EE00");
    assert_string_equal(bench_run_ms(1000), CANNOT_CLAIM);
}

static void the_address_is_claimed_again_once_the_winner_has_gone(void **state)
{
    (void)state;
    bench_hear(LOWER_NAME);
    assert_string_equal(bench_run_ms(30000), CANNOT_CLAIM " 18EA06FE#00EE00");
    bench_hear(LOWER_NAME);
    assert_string_equal(bench_run_ms(30000), "18EA06FE#00EE00");
    assert_string_equal(bench_run_ms(1500), OUR_CLAIM);
    assert_true(station_may_send(bench.station));
}

static void our_own_echo_and_other_addresses_change_nothing(void **state)
{
    (void)state;
    bench_hear(OUR_CLAIM " 18EEFF07#0100000000000000 18EEFF06#01");
    assert_string_equal(bench_run_ms(1000), "");
    assert_true(station_may_send(bench.station));
}

static void a_station_that_just_uses_our_address_is_told_once_a_second(void **state)
{
    (void)state;
    bench_run_ms(1000);
    bench_hear("18FEF106#00");
    assert_string_equal(bench_run_ms(999), OUR_CLAIM);
    bench_hear("18FEF106#00");
    assert_string_equal(bench_run_ms(10), "");
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, bench_open_claimed, bench_close)

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(nothing_else_is_sent_until_the_claim_stands, bench_open,
                                        bench_close),
        cmocka_unit_test_setup_teardown(the_wait_begins_when_the_claim_has_left, bench_open,
                                        bench_close),
        TEST(a_higher_name_is_answered_and_the_address_kept),
        TEST(a_lower_name_takes_the_address),
        TEST(the_address_is_claimed_again_once_the_winner_has_gone),
        TEST(our_own_echo_and_other_addresses_change_nothing),
        TEST(a_station_that_just_uses_our_address_is_told_once_a_second),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
