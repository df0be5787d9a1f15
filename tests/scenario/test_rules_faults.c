/* Rules 6 and 7: faults, and feedback that stops. */
#include "base/array.h"
#include "bridge/sources.h"
#include "tests/scenario/families.h"

/* On PROFIBUS the code has to be fetched, so the cause must last a moment. */
static void raise_fault(void)
{
    assert_true(sim_device_raise(rig_device(), family->fault));
    rig_await("fault");
    rig_run_ms(family->stop_within_ms);
}

static void reset(void)
{
    rig_ask(REQUEST_RESET, SOURCE_MODBUS);
    rig_run_ms(1000);
    assert_false(rig_status().resetting);
}

static void a_fault_stays_until_a_reset_with_the_cause_gone(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    raise_fault();
    rig_run_ms(family->stop_within_ms);
    assert_trip("device-fault");
    assert_int_equal(rig_status().error_code, family->fault);
    assert_contains(rig_events(), family->fault_text);
    unsigned starts = rig_truth().starts;

    reset();
    assert_state("fault");
    sim_device_clear(rig_device(), family->fault);
    rig_run_ms(3000);
    assert_state("fault");
    rig_ask(REQUEST_RESET, SOURCE_MQTT);
    rig_run_ms(1000);
    assert_state("fault");

    reset();
    assert_state("tripped");
    assert_int_equal(rig_status().error_class, CLASS_NONE);
    assert_int_equal(rig_truth().starts, starts);
    assert_null(strstr(rig_events(), "raised"));
    assert_restarts_after_off();
}

static void a_device_that_clears_itself_stays_in_fault(void **state)
{
    (void)state;
    sim_device_option(rig_device(), SIM_CLEARS_ITSELF, true);
    rig_start_running(25, 100);
    raise_fault();
    sim_device_clear(rig_device(), family->fault);
    rig_run_ms(family->stop_within_ms);
    assert_stays_safe_ms(2000);
    assert_false(rig_truth().faulted);

    rig_plc(MODE_OFF, 0, 0);
    rig_plc(MODE_RUN, 25, 100);
    assert_stays_safe_ms(2000);
    assert_state("fault");
    assert_int_equal(rig_status().error_count, 0);
    assert_int_equal(rig_status().error_code, family->fault);
    reset();
    assert_restarts_after_off();
}

static void run_sent_along_with_the_reset_starts_nothing(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    raise_fault();
    sim_device_clear(rig_device(), family->fault);
    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(1000);
    rig_plc(MODE_RUN, 25, 100);
    rig_ask(REQUEST_RESET, SOURCE_CLI);
    assert_stays_safe_ms(2000);
    assert_state("tripped");
}

static void the_latch_outlasts_a_lost_contact_but_not_a_restart(void **state)
{
    (void)state;
    sim_device_option(rig_device(), SIM_CLEARS_ITSELF, true);
    rig_start_running(25, 100);
    raise_fault();
    sim_device_clear(rig_device(), family->fault);
    rig_link(LINK_DOWN);
    rig_run_ms(1000);
    rig_link(LINK_OK);
    rig_run_ms(4000);
    assert_state("fault");
    sim_device_power_cycle(rig_device(), 100);
    assert_stays_safe_ms(4000);
    assert_state("tripped");
    assert_restarts_after_off();
}

static void a_fault_found_at_the_start_latches(void **state)
{
    (void)state;
    sim_device_raise(rig_device(), family->fault);
    rig_run_ms(100);
    rig_start();
    rig_await("fault");
    rig_run_ms(3000);
    assert_state("fault");
    assert_int_equal(rig_status().error_code, family->fault);
    assert_int_equal(rig_status().error_count, 1);
}

static void the_watchdog_fault_of_our_own_absence_is_recorded_and_reset(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    rig_kill();
    rig_run_ms(1000);
    assert_int_equal(rig_truth().faulted, family->watchdog_text != NULL);
    rig_plc(MODE_OFF, 0, 0);
    rig_start();
    for (int ms = 0; ms < 4000; ms++) {
        assert_stays_safe_ms(1);
        assert_int_not_equal(rig_status().state, STATE_FAULT);
    }
    assert_state("off");
    assert_false(rig_truth().faulted);
    if (family->watchdog_text != NULL) {
        assert_contains(rig_events(), family->watchdog_text);
    }
    assert_restarts_after_off();
}

static void another_fault_beside_it_is_not_reset(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    rig_kill();
    rig_run_ms(1000);
    sim_device_raise(rig_device(), family->fault);
    rig_run_ms(10);
    rig_start();
    rig_await("fault");
    sim_device_clear(rig_device(), family->fault);
    rig_run_ms(3000);
    assert_state("fault");
}

static void old_values_never_look_live(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    int64_t age_ms = (rig_now_us() - rig_status().feedback_at_us) / 1000;
    rig_drop(family->feedback);
    rig_run_ms(family->feedback_life_ms - age_ms - 1);
    assert_false(isnan(rig_status().actual[0]));
    assert_state("running");
    rig_run_ms(1);
    assert_true(isnan(rig_status().actual[0]));
    assert_trip("device-lost");
    rig_run_ms(family->stop_within_ms);
    assert_string_equal(rig_events(), "raised device-lost");

    rig_drop("");
    assert_stays_safe_ms(3000);
    assert_false(isnan(rig_status().actual[0]));
    assert_state("tripped");
    assert_restarts_after_off();
}

static void there_is_no_value_before_the_first_feedback(void **state)
{
    (void)state;
    sim_device_power_off(rig_device());
    rig_start();
    rig_run_ms(3000);
    assert_state("offline");
    assert_true(isnan(rig_status().actual[0]));
    assert_string_equal(rig_events(), "");
    sim_device_power_on(rig_device(), 1500);
    rig_await("off");
}

static void a_restart_of_the_daemon_ends_no_latch(void **state)
{
    (void)state;
    sim_device_option(rig_device(), SIM_CLEARS_ITSELF, true);
    rig_start_running(25, 100);
    raise_fault();
    sim_device_clear(rig_device(), family->fault);
    rig_run_ms(2000);
    rig_kill();
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(3000);
    rig_plc(MODE_RUN, 25, 100);
    assert_stays_safe_ms(1000);
    assert_state("fault");
    assert_int_equal(rig_status().error_code, family->fault);
    reset();
    assert_restarts_after_off();
}

static void a_run_that_was_refused_through_a_fault_starts_nothing_later(void **state)
{
    (void)state;
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_await("off");
    rig_plc(MODE_RUN, 90, 100);
    rig_run_ms(100);
    raise_fault();
    sim_device_clear(rig_device(), family->fault);
    rig_run_ms(2000);
    reset();
    rig_plc(MODE_RUN, 25, 100);
    assert_stays_safe_ms(1000);
    assert_restarts_after_off();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FAMILY_TEST(a_fault_stays_until_a_reset_with_the_cause_gone),
        FAMILY_TEST(a_device_that_clears_itself_stays_in_fault),
        FAMILY_TEST(run_sent_along_with_the_reset_starts_nothing),
        FAMILY_TEST(the_latch_outlasts_a_lost_contact_but_not_a_restart),
        FAMILY_TEST(a_fault_found_at_the_start_latches),
        FAMILY_TEST(the_watchdog_fault_of_our_own_absence_is_recorded_and_reset),
        FAMILY_TEST(another_fault_beside_it_is_not_reset),
        FAMILY_TEST(old_values_never_look_live),
        FAMILY_TEST(there_is_no_value_before_the_first_feedback),
        FAMILY_TEST(a_restart_of_the_daemon_ends_no_latch),
        FAMILY_TEST(a_run_that_was_refused_through_a_fault_starts_nothing_later),
    };
    return run_for_each_family(tests, ARRAY_LENGTH(tests));
}
