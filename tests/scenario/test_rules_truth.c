/* Rule 7: a valve is not said to stand still unless its feedback shows that. */
#include "base/array.h"
#include "bridge/json/explain.h"
#include "tests/scenario/families.h"

#define MAY_MOVE "may still move"

static struct explanation why(void)
{
    struct valve_view view;
    valve_view_read_at(rig_image(), 0, rig_now_us(), &view);
    return explain_state(&view);
}

static uint32_t valves_online(void)
{
    return image_read_gateway(rig_image()).valves_online;
}

static void lose_feedback(void)
{
    rig_drop(family->feedback);
    rig_run_ms(family->feedback_life_ms);
}

static void it_is_offline_and_not_off_while_its_feedback_is_old(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    sim_device_silence(rig_device(), true);
    rig_run_ms(family->feedback_life_ms);
    assert_contains(why().text, MAY_MOVE);
    rig_plc(MODE_OFF, 0, 0);
    for (int ms = 0; ms < 1000; ms++) {
        rig_run_ms(1);
        assert_state("offline");
        assert_false(rig_status().ready);
        assert_false(rig_status().is_safe);
        assert_int_equal(valves_online(), 0);
        assert_contains(why().text, MAY_MOVE);
    }
}

static void an_off_counts_while_its_feedback_is_old(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    lose_feedback();
    rig_plc(MODE_OFF, 0, 0);
    rig_plc_silent();
    rig_run_ms(1);
    rig_drop("");
    rig_await("off");
    assert_true(rig_status().ready);
}

static void the_readers_clock_ends_a_state_too(void **state)
{
    (void)state;
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_await("off");
    rig_run_ms(500);
    assert_true(rig_status().is_safe);
    rig_freeze_ms(family->feedback_life_ms);
    assert_state("offline");
    assert_false(rig_status().is_safe);
    assert_contains(why().text, MAY_MOVE);
}

static void a_latched_fault_stays_in_view_and_is_not_called_safe(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    sim_device_raise(rig_device(), family->fault);
    rig_run_ms(2000);
    assert_state("fault");
    assert_true(rig_status().is_safe);
    assert_null(strstr(why().text, MAY_MOVE));
    rig_freeze_ms(family->feedback_life_ms);
    assert_state("fault");
    assert_false(rig_status().is_safe);
    assert_contains(why().text, MAY_MOVE);
}

static void a_device_that_misses_the_safe_command_is_not_safe(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    rig_drop(family->command);
    rig_plc(MODE_OFF, 0, 0);
    for (int ms = 0; ms < 900 && rig_truth().enabled; ms++) {
        assert_false(rig_status().is_safe);
        rig_run_ms(1);
    }
}

static void it_is_safe_once_it_has_shown_the_stop(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(0);
    assert_false(rig_status().is_safe);
    assert_contains(why().text, "has not shown its safe state");
    rig_run_ms(1000);
    assert_true(rig_status().is_safe);
    assert_string_equal(why().text, "ready, and waits for run from modbus");
}

/* ---- Stories about one type ---- */

static void a_pump_that_still_delivers_is_not_safe(void **state)
{
    (void)state;
    rig_open_one("rexroth-sydfec", 2, "");
    rig_start();
    rig_await("off");
    rig_run_ms(100);
    assert_true(rig_status().is_safe);
    rig_inject("182#0000200000");
    assert_false(rig_status().is_safe);
    rig_inject("182#0000000020");
    assert_false(rig_status().is_safe);
}

static void a_slave_without_actual_values_is_safe_once_it_has_left_its_group(void **state)
{
    (void)state;
    rig_open("bitrate: 500000",
             "{name: a, slot: 1, type: rexroth-sydfec, address: 2, control: modbus},"
             "{name: b, slot: 2, type: rexroth-sydfec, address: 3, control: modbus, master: a, "
             "feedback: false}");
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(2000);
    rig_plc_command((struct command){MODE_RUN, 0x04, {50, 100}});
    rig_run_ms(2000);
    assert_int_equal(rig_status_of(1).state, STATE_RUNNING);
    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(0);
    assert_false(rig_status_of(1).is_safe);
    for (int ms = 0; ms < 1000; ms++) {
        rig_run_ms(1);
        assert_int_equal(rig_status_of(1).state, STATE_OFF);
    }
    assert_true(rig_status_of(1).is_safe);
}

static void a_rejected_profibus_valve_shows_its_safe_state(void **state)
{
    (void)state;
    rig_open("protocol: profibus, bitrate: 500000",
             "{name: boom, slot: 1, type: rexroth-ifb, address: 5, control: modbus, telegram: 4}");
    sim_device_option(rig_device(), SIM_NO_DPV1, true);
    rig_start();
    rig_await("fault");
    rig_run_ms(100);
    assert_true(rig_status().local_control);
    assert_false(rig_status().is_safe);

    /* A run that can set it up makes the bus its command source. */
    rig_kill();
    rig_run_ms(1000);
    sim_device_option(rig_device(), SIM_NO_DPV1, false);
    rig_start();
    rig_await("off");
    rig_kill();
    rig_run_ms(1000);
    sim_device_option(rig_device(), SIM_NO_DPV1, true);
    rig_start();
    rig_await("fault");
    rig_run_ms(100);
    assert_true(rig_status().is_safe);
    assert_true(isnan(rig_status().actual[0]));
}

int main(void)
{
    const struct CMUnitTest for_each[] = {
        FAMILY_TEST(it_is_offline_and_not_off_while_its_feedback_is_old),
        FAMILY_TEST(an_off_counts_while_its_feedback_is_old),
        FAMILY_TEST(the_readers_clock_ends_a_state_too),
        FAMILY_TEST(a_latched_fault_stays_in_view_and_is_not_called_safe),
        FAMILY_TEST(a_device_that_misses_the_safe_command_is_not_safe),
        FAMILY_TEST(it_is_safe_once_it_has_shown_the_stop),
    };
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_pump_that_still_delivers_is_not_safe, rig_close),
        cmocka_unit_test_teardown(a_slave_without_actual_values_is_safe_once_it_has_left_its_group,
                                  rig_close),
        cmocka_unit_test_teardown(a_rejected_profibus_valve_shows_its_safe_state, rig_close),
    };
    return run_for_each_family(for_each, ARRAY_LENGTH(for_each)) +
           cmocka_run_group_tests(tests, NULL, NULL);
}
