/* No error of a CANopen device, and no end of one, depends on a single emergency message. */
#include "tests/scenario/rig.h"

#include <stdio.h>
#include <string.h>

#define EDS(name) "eds: '" TEST_FILES "/" name ".eds'"
#define EMCY "081#"

static void run(const char *type, const char *keys)
{
    rig_open_one(type, 1, keys);
    rig_start_running(25, 0);
}

static void open_sensor(void)
{
    rig_open("bitrate: 250000",
             "{name: p1, slot: 1, type: canopen-sensor, address: 1, control: none, " EDS(
                 "sensor") ", values: [{name: pressure, object: '0x9130:01'}]}");
}

static void raise_unheard(uint32_t code)
{
    rig_drop(EMCY);
    assert_true(sim_device_raise(rig_device(), code) ||
                sim_device_raise_unlisted(rig_device(), code));
}

/* The device itself no longer answers for its register and its list. */
static void answer_in_its_place(const char *(*answer)(const char *frame))
{
    assert_true(sim_device_spoil_object(rig_device(), 0x1001, SIM_IGNORES));
    assert_true(sim_device_remove(rig_device(), 0x1003, SIM_ALL_SUBS));
    rig_drop("581#800310");
    rig_add_partner(answer);
}

static const char *answer_with_an_empty_list(const char *frame)
{
    if (strncmp(frame, "601#400110", 10) == 0) {
        return "581#4F01100004000000";
    }
    return strncmp(frame, "601#400310", 10) == 0 ? "581#4F03100000000000" : "";
}

static void a_pump_s_fault_is_found_within_two_seconds(void **state)
{
    for (int64_t offset_ms = 0; offset_ms < 1000; offset_ms += 250) {
        run("rexroth-sydfec", "");
        rig_run_ms(offset_ms);
        raise_unheard(0xFF03);
        rig_run_ms(1100);
        assert_state("fault");
        assert_trip("device-fault");
        assert_string_equal(rig_events(), "found 0xFF03");
        assert_false(rig_truth().enabled);
        assert_int_equal(rig_close(state), 0);
    }
}

static void a_pump_s_unlisted_code_is_the_same_in_either_byte_order(void **state)
{
    (void)state;
    run("rexroth-sydfec", "");
    rig_inject(EMCY "0031040000000000 " EMCY "3100040000000000");
    rig_run_ms(10);
    assert_string_equal(rig_events(), "raised 0x3100");
    assert_int_equal(rig_status().error_class, CLASS_SUPPLY);
}

static void a_pump_without_a_list_is_judged_by_its_register(void **state)
{
    (void)state;
    rig_open_one("rexroth-sydfec", 1, "");
    assert_true(sim_device_remove(rig_device(), 0x1003, SIM_ALL_SUBS));
    rig_start_running(25, 0);
    raise_unheard(0x4200);
    rig_run_ms(1100);
    assert_state("fault");
    assert_int_equal(rig_status().error_class, CLASS_TEMPERATURE);
    sim_device_clear_all(rig_device());
    rig_run_ms(600);
    assert_string_equal(rig_events(), "found 0x4000, cleared 0x4000");
}

static void a_pump_without_a_register_is_judged_by_its_list(void **state)
{
    (void)state;
    rig_open_one("rexroth-sydfec", 1, "");
    rig_drop("601#400110");
    rig_start_running(25, 0);
    assert_true(sim_device_raise(rig_device(), 0xFF03));
    rig_drop("601#400110 " EMCY);
    rig_run_ms(1100);
    assert_state("fault");
}

/* It counts as a fault only while the pump runs, so it matters when it is found. */
static void a_jammed_pump_is_found_as_a_fault(void **state)
{
    (void)state;
    run("rexroth-sydfec", "");
    raise_unheard(0xFF01);
    rig_run_ms(1100);
    assert_state("fault");
}

static void a_valve_s_warning_and_its_end_are_found(void **state)
{
    (void)state;
    run("rexroth-iac-pq", "");
    raise_unheard(0x8381);
    rig_run_ms(1100);
    assert_string_equal(rig_events(), "found 0x8381");
    sim_device_clear_all(rig_device());
    rig_run_ms(600);
    assert_string_equal(rig_events(), "cleared 0x8381");
    assert_state("running");
}

static void a_sensor_s_errors_and_their_end_are_found(void **state)
{
    (void)state;
    open_sensor();
    rig_start();
    rig_await("monitoring");
    raise_unheard(0x5030);
    rig_run_ms(1100);
    assert_string_equal(rig_events(), "found 0x5030");
    raise_unheard(0x4200);
    rig_run_ms(600);
    assert_int_equal(rig_status().error_count, 2);
    rig_events();
    rig_run_ms(5000);
    assert_string_equal(rig_events(), "");
    sim_device_clear_all(rig_device());
    rig_run_ms(600);
    assert_int_equal(rig_status().error_count, 0);
}

static void a_reset_message_with_the_register_set_clears_nothing(void **state)
{
    (void)state;
    run("rexroth-sydfec", "");
    assert_true(sim_device_raise(rig_device(), 0x4200));
    assert_true(sim_device_raise(rig_device(), 0x3101));
    rig_run_ms(10);
    assert_string_equal(rig_events(), "raised 0x4200, raised 0x3101");
    assert_true(sim_device_clear(rig_device(), 0x3101));
    rig_inject(EMCY "0000800000000000");
    rig_run_ms(10);
    assert_string_equal(rig_events(), "cleared 0x3101");
    assert_int_equal(rig_status().error_count, 1);
}

static void nor_does_it_where_the_list_is_a_log(void **state)
{
    (void)state;
    run("cia408", EDS("valve"));
    assert_true(sim_device_raise(rig_device(), 0x4200));
    assert_true(sim_device_raise(rig_device(), 0x3100));
    rig_run_ms(100);
    rig_inject(EMCY "0000090000000000");
    rig_run_ms(2000);
    assert_int_equal(rig_status().error_count, 2);
    sim_device_clear_all(rig_device());
    rig_ask(REQUEST_RESET, SOURCE_MODBUS);
    rig_await("tripped");
    assert_int_equal(rig_status().error_count, 0);
}

static void nor_does_an_empty_list_while_the_register_stays_set(void **state)
{
    (void)state;
    run("rexroth-sydfec", "");
    answer_in_its_place(answer_with_an_empty_list);
    rig_inject(EMCY "3101040000000000 " EMCY "0000040000000000");
    rig_run_ms(2000);
    assert_string_equal(rig_events(), "raised 0x3101");
    assert_state("running");
}

static void a_sensor_without_a_register_is_judged_by_the_growth_of_its_log(void **state)
{
    (void)state;
    open_sensor();
    assert_true(sim_device_remove(rig_device(), 0x1001, SIM_ALL_SUBS));
    rig_start();
    rig_await("monitoring");
    /* An error that was heard to come and go is not found again. */
    assert_true(sim_device_raise(rig_device(), 0x4200));
    sim_device_clear_all(rig_device());
    rig_run_ms(2000);
    assert_string_equal(rig_events(), "raised 0x4200, cleared 0x4200");
    raise_unheard(0x4200);
    rig_run_ms(1100);
    assert_string_equal(rig_events(), "found 0x4200");
}

static const char *late_answer;

static const char *answer_late(const char *frame)
{
    if (strncmp(frame, "601#400110", 10) == 0) {
        late_answer = "581#4F01100009000000";
    } else if (strncmp(frame, "601#400310", 10) == 0) {
        late_answer = "581#8003100000000206";
    }
    return "";
}

static void a_slow_device_is_given_time_to_tell_its_register(void **state)
{
    (void)state;
    run("cia408", EDS("valve"));
    answer_in_its_place(answer_late);
    for (int i = 0; i < 400; i++) {
        rig_run_ms(10);
        const char *answer = late_answer;
        late_answer = NULL;
        if (answer != NULL) {
            rig_run_ms(160);
            rig_inject(answer);
        }
    }
    assert_string_equal(rig_events(), "found 0x4000");
}

static void a_polled_valve_is_not_lost_for_a_register_that_it_does_not_answer(void **state)
{
    (void)state;
    rig_open("bitrate: 250000, guard_ms: 40",
             "{name: a, slot: 1, type: rexroth-ifb, address: 1, control: none}");
    rig_drop("601#400110");
    rig_start();
    rig_await("monitoring");
    rig_run_ms(3000);
    assert_string_equal(rig_events(), "");
}

static void a_healthy_valve_is_asked_once_a_second(void **state)
{
    (void)state;
    run("rexroth-ifb", "");
    rig_run_ms(3000);
    assert_string_equal(rig_sent("601#"),
                        "601#4001100000000000 601#4001100000000000 601#4001100000000000");
}

#define RIG_TEST(name) cmocka_unit_test_teardown(name, rig_close)

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_pump_s_fault_is_found_within_two_seconds),
        RIG_TEST(a_pump_s_unlisted_code_is_the_same_in_either_byte_order),
        RIG_TEST(a_pump_without_a_list_is_judged_by_its_register),
        RIG_TEST(a_pump_without_a_register_is_judged_by_its_list),
        RIG_TEST(a_jammed_pump_is_found_as_a_fault),
        RIG_TEST(a_valve_s_warning_and_its_end_are_found),
        RIG_TEST(a_sensor_s_errors_and_their_end_are_found),
        RIG_TEST(a_reset_message_with_the_register_set_clears_nothing),
        RIG_TEST(nor_does_it_where_the_list_is_a_log),
        RIG_TEST(nor_does_an_empty_list_while_the_register_stays_set),
        RIG_TEST(a_sensor_without_a_register_is_judged_by_the_growth_of_its_log),
        RIG_TEST(a_slow_device_is_given_time_to_tell_its_register),
        RIG_TEST(a_polled_valve_is_not_lost_for_a_register_that_it_does_not_answer),
        RIG_TEST(a_healthy_valve_is_asked_once_a_second),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
