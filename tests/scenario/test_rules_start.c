/* Rules 1, 2 and 4: who may start a valve, and when. */
#include "base/array.h"
#include "bridge/sources.h"
#include "tests/scenario/families.h"

static const struct command run_25 = {.mode = MODE_RUN, .values = {25, 100}};

static void jog(enum request_kind kind, uint32_t number)
{
    rig_request((struct request){kind, SOURCE_CLI, .command = run_25, .jog = number});
    rig_run_ms(0);
}

static void start_and_jog(void)
{
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_await("off");
    jog(REQUEST_JOG_START, 1);
    for (int i = 0; i < 10; i++) {
        rig_run_ms(100);
        jog(REQUEST_JOG_FEED, 1);
    }
    assert_state("service");
    assert_near(rig_truth().set_points[0], 25);
}

static void it_follows_its_owner(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    assert_near(rig_truth().set_points[0], 25);
    assert_true(fabs(rig_status().actual[0] - rig_truth().actual[0]) < 1);
    assert_true(rig_status().actual[0] > 1);
    assert_true(rig_status().sent[0] == 25);
    assert_int_equal(rig_status().device_mode, MODE_RUN);
}

static void no_other_way_commands_it(void **state)
{
    (void)state;
    rig_start();
    rig_await("off");
    for (enum source source = SOURCE_NONE; source < SOURCE_COUNT; source++) {
        if (source != SOURCE_MODBUS) {
            rig_request((struct request){REQUEST_COMMAND, source, .command.mode = MODE_OFF});
            rig_request((struct request){REQUEST_COMMAND, source, .command = run_25});
        }
    }
    rig_request((struct request){REQUEST_JOG_START, SOURCE_MQTT, .command = run_25, .jog = 1});
    assert_stays_safe_ms(1000);
    assert_false(rig_status().commanded);
}

static void no_other_way_keeps_it_alive(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    rig_plc_silent();
    for (int i = 0; i < 6; i++) {
        rig_ask(REQUEST_KEEP_ALIVE, SOURCE_MQTT);
        rig_ask(REQUEST_JOG_FEED, SOURCE_CLI);
        rig_run_ms(100);
    }
    assert_trip("command-timeout");
}

static void the_first_command_must_be_off(void **state)
{
    (void)state;
    rig_start();
    rig_await("off");
    assert_false(rig_status().ready);
    rig_request((struct request){REQUEST_VALUES, SOURCE_MODBUS, .command.mode = MODE_OFF});
    rig_plc(MODE_RUN, 25, 100);
    assert_stays_safe_ms(2000);
    assert_state("tripped");
    assert_trip("needs-off");
    assert_restarts_after_off();
}

static void off_and_run_before_it_is_ready_do_not_wait_for_it(void **state)
{
    (void)state;
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_plc(MODE_RUN, 25, 100);
    assert_stays_safe_ms(3000);
    assert_state("tripped");
}

static void the_shortest_off_reaches_the_device_and_counts(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    rig_plc(MODE_OFF, 0, 0);
    rig_plc(MODE_RUN, 25, 100);
    rig_run_ms(1000);
    assert_true(rig_count_sent(family->safe) > 0);
    assert_int_equal(rig_truth().starts, 2);
    assert_state("running");
    assert_string_equal(rig_events(), "");
}

static void a_late_off_stops_it_and_lets_no_repeated_run_start_it(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    rig_request((struct request){REQUEST_COMMAND, SOURCE_MODBUS, .is_late = true});
    rig_run_ms(500);
    assert_state("tripped");
    assert_trip("needs-off");
    assert_stays_safe_ms(1000);
    assert_restarts_after_off();
}

static void run_through_a_power_cycle_starts_nothing(void **state)
{
    (void)state;
    const uint32_t boot_times_ms[] = {0, 30, 2000};
    rig_start_running(25, 100);
    for (size_t i = 0; i < ARRAY_LENGTH(boot_times_ms); i++) {
        sim_device_power_cycle(rig_device(), boot_times_ms[i]);
        assert_stays_safe_ms(6000);
        assert_state("tripped");
        assert_trip("device-lost");
        assert_string_equal(rig_events(), "raised device-lost, cleared device-lost");
        assert_restarts_after_off();
    }
}

static void run_through_a_restart_of_the_daemon_starts_nothing(void **state)
{
    (void)state;
    const int64_t absences_ms[] = {0, 50, 240, 290, 310, 5000};
    rig_start_running(25, 100);
    for (size_t i = 0; i < ARRAY_LENGTH(absences_ms); i++) {
        unsigned starts = rig_truth().starts;
        rig_kill();
        rig_run_ms(absences_ms[i]);
        rig_start();
        rig_run_ms(320);
        assert_stays_safe_ms(3000);
        assert_int_equal(rig_truth().starts, starts);
        assert_state("tripped");
        assert_trip("needs-off");
        assert_restarts_after_off();
    }
}

static void run_through_a_link_outage_starts_nothing(void **state)
{
    (void)state;
    const enum link_state outages[] = {LINK_DOWN, LINK_BUS_OFF};
    rig_start_running(25, 100);
    for (size_t i = 0; i < ARRAY_LENGTH(outages); i++) {
        rig_link(outages[i]);
        assert_state("offline");
        assert_true(isnan(rig_status().actual[0]));
        rig_run_ms(1000);
        rig_link(LINK_OK);
        assert_stays_safe_ms(4000);
        assert_state("tripped");
        assert_trip("bus-fault");
        assert_contains(rig_events(), "raised bus-fault");
        assert_restarts_after_off();
    }
}

static void run_through_a_pulled_cable_starts_nothing(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    sim_device_silence(rig_device(), true);
    rig_run_ms(1000);
    assert_state("offline");
    sim_device_silence(rig_device(), false);
    assert_stays_safe_ms(4000);
    assert_state("tripped");
    assert_trip("device-lost");
    assert_restarts_after_off();
}

static void the_watchdog_runs_whenever_it_is_enabled(void **state)
{
    (void)state;
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_await("off");
    rig_plc(MODE_RUN, 25, 100);
    while (!rig_truth().enabled) {
        rig_run_ms(1);
        assert_true(rig_now_us() < 5000000);
    }
    assert_true(rig_truth().guarded);
    rig_kill();
    rig_run_ms(301);
    assert_false(rig_truth().enabled);
}

static void a_frozen_daemon_feeds_nothing_and_resumes_nothing(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    rig_freeze_ms(301);
    assert_false(rig_truth().enabled);
    assert_true(isnan(rig_status().actual[0]));
    assert_stays_safe_ms(4000);
    assert_state("tripped");
    assert_restarts_after_off();
}

static void commands_that_waited_through_a_freeze_start_nothing(void **state)
{
    (void)state;
    rig_start();
    rig_await("off");
    rig_freeze_ms(10000);
    for (int ms = 0; ms < 240; ms += 10) {
        rig_plc(MODE_OFF, 0, 0);
        rig_plc(MODE_RUN, 25, 100);
        assert_stays_safe_ms(10);
    }
    assert_stays_safe_ms(4000);
    assert_restarts_after_off();
}

static void a_jog_lasts_only_while_it_is_fed(void **state)
{
    (void)state;
    start_and_jog();
    rig_run_ms(JOG_TIMEOUT_MS + family->stop_within_ms);
    assert_state("off");
    assert_int_equal(rig_status().jog_end, TRIP_COMMAND_TIMEOUT);
    jog(REQUEST_JOG_FEED, 1);
    assert_stays_safe_ms(1000);
    assert_string_equal(rig_events(), "raised command-timeout, cleared command-timeout");
    assert_restarts_after_off();
}

static void the_owners_run_ends_a_jog_and_starts_nothing(void **state)
{
    (void)state;
    start_and_jog();
    rig_plc(MODE_RUN, 50, 100);
    rig_run_ms(family->stop_within_ms);
    jog(REQUEST_JOG_FEED, 1);
    assert_stays_safe_ms(1000);
    assert_state("tripped");
}

static void all_stop_ends_a_jog_and_allows_none(void **state)
{
    (void)state;
    start_and_jog();
    rig_ask(REQUEST_ALL_STOP, SOURCE_MODBUS);
    rig_run_ms(family->stop_within_ms);
    jog(REQUEST_JOG_START, 2);
    assert_stays_safe_ms(400);
    assert_int_equal(rig_status().jog_end, TRIP_STOPPED);
}

static void a_jog_cannot_take_over_or_pass_the_limits(void **state)
{
    (void)state;
    rig_start_running(40, 100);
    jog(REQUEST_JOG_START, 1);
    assert_state("running");
    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(100);
    struct command too_far = {.mode = MODE_RUN, .values = {81, 100}};
    rig_request((struct request){REQUEST_JOG_START, SOURCE_CLI, .command = too_far, .jog = 2});
    assert_stays_safe_ms(400);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FAMILY_TEST(it_follows_its_owner),
        FAMILY_TEST(no_other_way_commands_it),
        FAMILY_TEST(no_other_way_keeps_it_alive),
        FAMILY_TEST(the_first_command_must_be_off),
        FAMILY_TEST(off_and_run_before_it_is_ready_do_not_wait_for_it),
        FAMILY_TEST(the_shortest_off_reaches_the_device_and_counts),
        FAMILY_TEST(a_late_off_stops_it_and_lets_no_repeated_run_start_it),
        FAMILY_TEST(run_through_a_power_cycle_starts_nothing),
        FAMILY_TEST(run_through_a_restart_of_the_daemon_starts_nothing),
        FAMILY_TEST(run_through_a_link_outage_starts_nothing),
        FAMILY_TEST(run_through_a_pulled_cable_starts_nothing),
        FAMILY_TEST(the_watchdog_runs_whenever_it_is_enabled),
        FAMILY_TEST(a_frozen_daemon_feeds_nothing_and_resumes_nothing),
        FAMILY_TEST(commands_that_waited_through_a_freeze_start_nothing),
        FAMILY_TEST(a_jog_lasts_only_while_it_is_fed),
        FAMILY_TEST(the_owners_run_ends_a_jog_and_starts_nothing),
        FAMILY_TEST(all_stop_ends_a_jog_and_allows_none),
        FAMILY_TEST(a_jog_cannot_take_over_or_pass_the_limits),
    };
    return run_for_each_family(tests, ARRAY_LENGTH(tests));
}
