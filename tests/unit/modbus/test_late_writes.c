/* Requests of an abandoned connection that arrive after a newer one has written. */
#include "tests/unit/modbus/fixture.h"

#define TIMEOUT_MS 100

#define OFF "06 03E8 0000"
#define RUN "10 03E8 0002 04 0001 09C4"
#define RUN_DONE "10 03E8 0002"
#define RUN_LATE "90 06"

#define WHOLE_OFF "0001 0000 0006 01 " OFF
#define WHOLE_RUN "0002 0000 000B 01 " RUN
#define WHOLE_LATE "0002 0000 0003 01 " RUN_LATE

static int set_up(void **state)
{
    fixture_set_up(state);
    struct fixture *f = *state;
    for (size_t i = 0; i < VALVE_COUNT; i++) {
        f->valves[i].command_timeout_ms = TIMEOUT_MS;
    }
    restart_server(f);
    return 0;
}

static void be_silent(void)
{
    clock_sleep_us(ms_to_us(TIMEOUT_MS + 5));
}

/* The fixture's client is the old connection. It has not sent anything yet. */
static void overtake(struct fixture *f, const char *write)
{
    exchange(connect_from(f, WRITER), write, write);
    be_silent();
    asked(f);
}

static void a_late_start_is_refused_and_its_repetition_counts(void **state)
{
    struct fixture *f = *state;
    overtake(f, OFF);
    exchange(f->client, RUN, RUN_LATE);
    assert_string_equal(asked(f), "");
    assert_int_equal(lines_logged("may be old"), 1);
    be_silent();
    exchange(f->client, RUN, RUN_DONE);
    assert_string_equal(asked(f), "1 run 25 0 0");
}

static void every_write_but_a_stop_is_refused(void **state)
{
    struct fixture *f = *state;
    const char *const cases[][2] = {
        {"06 03E8 0001", "86 06"},                   /* run */
        {"06 03E8 0002", "86 06"},                   /* float */
        {"06 03E9 09C4", "86 06"},                   /* a value alone */
        {"16 03E8 FFFE 0001", "96 06"},              /* run by a mask */
        {"17 0BB8 0001 03E8 0001 02 0001", "97 06"}, /* run with a read */
        {"10 03E8 0002 04 0001 7FFF", "90 06"},      /* beyond the limits */
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        overtake(f, OFF);
        exchange(f->client, cases[i][0], cases[i][1]);
        assert_string_equal(asked(f), "");
    }
}

static void stops_work_but_a_reset_does_not(void **state)
{
    struct fixture *f = *state;
    overtake(f, "06 03E8 0001");
    exchange(f->client, OFF, OFF);
    assert_string_equal(asked(f), "1 off 0 0 0 late");
    overtake(f, OFF);
    exchange(f->client, "06 03E8 0100", "86 06");
    assert_string_equal(asked(f), "1 off 0 0 0 late");
    overtake(f, OFF);
    exchange(f->client, "10 03E8 0005 0A 0001 0000 0000 0000 0004", "90 06");
    assert_string_equal(asked(f), "2 emergency-stop 0 0 0");
}

static void nothing_in_one_burst_counts_as_a_repetition(void **state)
{
    struct fixture *f = *state;
    overtake(f, OFF);
    send_bytes(f->client, "0003 0000 0006 01 03 0000 0001" WHOLE_OFF WHOLE_RUN WHOLE_RUN);
    expect_bytes(f->client, "0003 0000 0005 01 03 02 0001" WHOLE_OFF WHOLE_LATE WHOLE_LATE);
    assert_string_equal(asked(f), "1 off 0 0 0 late");
    exchange(f->client, RUN, RUN_DONE);
}

static void a_request_that_was_begun_before_the_refusal_is_no_repetition(void **state)
{
    struct fixture *f = *state;
    overtake(f, OFF);
    send_bytes(f->client, WHOLE_RUN "0002 0000 000B 01");
    expect_bytes(f->client, WHOLE_LATE);
    send_bytes(f->client, RUN);
    expect_bytes(f->client, WHOLE_LATE);
    assert_string_equal(asked(f), "");
}

static void a_late_keep_alive_feeds_nothing(void **state)
{
    struct fixture *f = *state;
    overtake(f, "06 03E8 0001");
    exchange(f->client, "06 0384 0001", "06 0384 0001");
    assert_string_equal(asked(f), "");
}

static void a_late_release_of_all_stop_is_refused(void **state)
{
    struct fixture *f = *state;
    overtake(f, "06 0385 0001");
    exchange(f->client, "06 0385 0000", "86 06");
    assert_string_equal(asked(f), "");
    exchange(f->client, "06 0385 0000", "06 0385 0000");
    assert_string_equal(asked(f), "release");
}

static void only_a_newer_connection_of_its_address_overtakes_for_that_valve(void **state)
{
    struct fixture *f = *state;
    int newer = connect_from(f, WRITER);
    exchange(connect_from(f, OTHER_WRITER), OFF, OFF);
    overtake(f, "06 03EC 0000");
    exchange(f->client, RUN, RUN_DONE);
    be_silent();
    exchange(newer, RUN, RUN_DONE);
}

#define TEST(test) cmocka_unit_test_setup_teardown(test, set_up, fixture_tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_late_start_is_refused_and_its_repetition_counts),
        TEST(every_write_but_a_stop_is_refused),
        TEST(stops_work_but_a_reset_does_not),
        TEST(nothing_in_one_burst_counts_as_a_repetition),
        TEST(a_request_that_was_begun_before_the_refusal_is_no_repetition),
        TEST(a_late_keep_alive_feeds_nothing),
        TEST(a_late_release_of_all_stop_is_refused),
        TEST(only_a_newer_connection_of_its_address_overtakes_for_that_valve),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
