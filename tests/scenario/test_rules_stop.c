/* Rules 3, 5 and 8: what stops a valve. */
#include "base/array.h"
#include "base/clock.h"
#include "bridge/sources.h"
#include "tests/scenario/families.h"

static void last_command_now(void)
{
    rig_plc(MODE_RUN, 25, 100);
    rig_plc_silent();
}

static void a_silent_plc_trips_it_on_time(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    rig_run_ms(3);
    last_command_now();
    int64_t expiry_us = rig_now_us() + ms_to_us(500);
    rig_run_ms(499);
    assert_state("running");
    rig_run_ms(1 + family->stop_within_ms);
    assert_in_range(rig_first_sent_us(family->safe), expiry_us,
                    expiry_us + ms_to_us(family->stop_within_ms));
    assert_string_equal(rig_events(), "raised command-timeout");

    rig_plc(MODE_RUN, 25, 100);
    assert_stays_safe_ms(2000);
    assert_state("tripped");
    assert_int_equal(rig_status().error_class, CLASS_COMMAND_TIMEOUT);

    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(100);
    assert_state("off");
    assert_trip("command-timeout");
    assert_restarts_after_off();
}

static void a_command_that_comes_too_late_revives_nothing(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    last_command_now();
    rig_run_ms(490);
    rig_freeze_ms(11);
    rig_plc(MODE_RUN, 25, 100);
    rig_run_ms(100);
    assert_trip("command-timeout");
}

static void keep_alives_feed_it_until_a_command_is_refused(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    last_command_now();
    for (int i = 0; i < 10; i++) {
        rig_run_ms(400);
        rig_ask(REQUEST_KEEP_ALIVE, SOURCE_MODBUS);
    }
    assert_state("running");
    rig_request((struct request){REQUEST_REFUSED, SOURCE_MODBUS, .refusal = REFUSAL_MALFORMED});
    rig_run_ms(400);
    rig_ask(REQUEST_KEEP_ALIVE, SOURCE_MODBUS);
    rig_run_ms(100);
    assert_trip("command-timeout");
}

static void bad_commands_are_refused_and_not_clamped(void **state)
{
    (void)state;
    const struct {
        struct command command;
        enum refusal refusal;
    } cases[] = {
        {{MODE_RUN, 0, {80.01, 100}}, REFUSAL_VALUE_1},
        {{MODE_RUN, 0, {NAN, 100}}, REFUSAL_VALUE_1},
        {{MODE_RUN, 0, {-INFINITY, 100}}, REFUSAL_VALUE_1},
        {{MODE_RUN, 0x101, {50, 100}}, REFUSAL_OPTIONS},
        {{MODE_FLOAT, 0, {0, 0}}, REFUSAL_MODE_NOT_ALLOWED},
        {{MODE_HAND, 0, {0, 0}}, REFUSAL_MODE_NOT_ALLOWED},
        {{9, 0, {50, 100}}, REFUSAL_UNKNOWN_MODE},
    };
    rig_start_running(25, 100);
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        rig_plc_command(cases[i].command);
        rig_run_ms(50);
        assert_int_equal(rig_status().refusal, cases[i].refusal);
        assert_near(rig_truth().set_points[0], 25);
    }
    rig_run_ms(200);
    assert_trip("command-timeout");
    assert_null(strchr(rig_changes(family->command) + strlen(family->safe) + 1, ' '));
}

static void the_limit_itself_is_allowed(void **state)
{
    (void)state;
    double limit = family->is_one_sided ? 80 : -80;
    rig_start_running(limit, 100);
    assert_near(rig_truth().set_points[0], limit);
}

static void off_works_whatever_its_values(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    rig_plc_command((struct command){MODE_OFF, 0xFFFF, {9999, NAN}});
    rig_run_ms(family->stop_within_ms);
    assert_contains(rig_sent(family->command), family->safe);
    assert_stays_safe_ms(1000);
    assert_state("off");
    assert_int_equal(rig_status().refusal, REFUSAL_NONE);
    assert_string_equal(rig_events(), "");
}

static void emergency_stop_trips_and_needs_an_off(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    rig_plc(MODE_EMERGENCY_STOP, 9999, -1);
    rig_run_ms(family->stop_within_ms);
    assert_contains(rig_sent(family->command), family->safe);
    assert_stays_safe_ms(2000);
    rig_plc(MODE_RUN, 25, 100);
    assert_stays_safe_ms(2000);
    assert_state("tripped");
    assert_trip("stopped");
    assert_string_equal(rig_events(), "raised stopped");
    assert_restarts_after_off();
}

static void emergency_stop_off_and_run_in_one_instant_stop_and_then_start(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    rig_plc(MODE_EMERGENCY_STOP, 0, 0);
    rig_plc(MODE_OFF, 0, 0);
    rig_plc(MODE_RUN, 25, 100);
    rig_run_ms(2000);
    assert_int_equal(rig_truth().starts, 2);
    assert_state("running");
}

static void all_stop_holds_until_its_own_way_releases_it(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    rig_ask(REQUEST_ALL_STOP, SOURCE_CLI);
    rig_run_ms(family->stop_within_ms);
    assert_trip("stopped");
    rig_ask(REQUEST_RELEASE, SOURCE_MODBUS);
    rig_plc(MODE_OFF, 0, 0);
    rig_plc(MODE_RUN, 25, 100);
    assert_stays_safe_ms(1000);

    rig_plc(MODE_OFF, 0, 0);
    rig_ask(REQUEST_RELEASE, SOURCE_CLI);
    rig_plc(MODE_RUN, 25, 100);
    assert_stays_safe_ms(1000);
    assert_state("tripped");
    assert_restarts_after_off();
}

static void releasing_what_was_not_set_disturbs_nothing(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    rig_ask(REQUEST_RELEASE, SOURCE_MODBUS);
    rig_run_ms(100);
    assert_state("running");
}

static void the_daemon_leaves_it_safe(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    int64_t signal_us = rig_now_us();
    rig_terminate();
    assert_true(rig_now_us() - signal_us <= ms_to_us(20));
    assert_true(rig_count_sent(family->safe) >= 2);
    assert_string_equal(rig_events(), "raised stopped");
    assert_stays_safe_ms(2000);
}

static void commands_lost_in_a_full_queue_stop_it(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    struct request keep_alive = {REQUEST_KEEP_ALIVE, SOURCE_MODBUS, .at_us = rig_now_us()};
    while (image_submit(rig_image(), &keep_alive, 1)) {
    }
    rig_run_ms(100);
    assert_state("tripped");
    assert_stays_safe_ms(1000);
}

static void a_daemon_that_stops_as_it_starts_leaves_it_safe_too(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    rig_kill();
    rig_start();
    rig_mark();
    rig_terminate();
    assert_true(rig_count_sent(family->safe) >= 2);
    assert_int_equal(rig_truth().starts, 1);
    assert_stays_safe_ms(2000);
}

static void a_command_that_is_old_when_it_comes_starts_nothing(void **state)
{
    (void)state;
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_await("off");
    rig_run_ms(1000);
    rig_plc_silent();
    struct request late = {REQUEST_COMMAND, SOURCE_MODBUS,
                           .command = {MODE_RUN, .values = {25, 100}}};
    late.at_us = rig_now_us() - ms_to_us(500);
    assert_true(image_submit(rig_image(), &late, 1));
    assert_stays_safe_ms(1000);
    assert_trip("command-timeout");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FAMILY_TEST(a_silent_plc_trips_it_on_time),
        FAMILY_TEST(a_command_that_comes_too_late_revives_nothing),
        FAMILY_TEST(keep_alives_feed_it_until_a_command_is_refused),
        FAMILY_TEST(bad_commands_are_refused_and_not_clamped),
        FAMILY_TEST(the_limit_itself_is_allowed),
        FAMILY_TEST(off_works_whatever_its_values),
        FAMILY_TEST(emergency_stop_trips_and_needs_an_off),
        FAMILY_TEST(emergency_stop_off_and_run_in_one_instant_stop_and_then_start),
        FAMILY_TEST(all_stop_holds_until_its_own_way_releases_it),
        FAMILY_TEST(releasing_what_was_not_set_disturbs_nothing),
        FAMILY_TEST(the_daemon_leaves_it_safe),
        FAMILY_TEST(commands_lost_in_a_full_queue_stop_it),
        FAMILY_TEST(a_daemon_that_stops_as_it_starts_leaves_it_safe_too),
        FAMILY_TEST(a_command_that_is_old_when_it_comes_starts_nothing),
    };
    return run_for_each_family(tests, ARRAY_LENGTH(tests));
}
