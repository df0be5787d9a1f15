/* Other stations that get in a J1939 valve's way, and valves that do not obey. */
#include "tests/scenario/rig.h"

#include <stdio.h>
#include <string.h>

#define BUS "protocol: j1939, bitrate: 250000"
#define ASK_FOR_CLAIMS "18EAFFF9#00EE00"

static void open_pve(void)
{
    rig_open(BUS, "{name: boom, slot: 1, type: danfoss-pve-ci, address: 0x83, control: modbus}");
}

static void open_isobus(void)
{
    rig_open(BUS, "{name: hitch, slot: 1, type: isobus-valve, address: 0xA0, valve_number: 5,"
                  " control: modbus}");
}

static void repeat_for_ms(const char *frame, int ms)
{
    for (; ms > 0; ms -= 100) {
        rig_inject(frame);
        rig_run_ms(100);
    }
}

static void a_second_valve_with_its_number_bars_the_start(void **state)
{
    (void)state;
    open_isobus();
    struct sim_device *twin = sim_network_add_j1939(rig_network(), "danfoss-pve-ci", 0x85, 5);
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(2000);
    rig_plc(MODE_RUN, 50, 0);
    rig_run_ms(5000);
    assert_trip("bus-fault");
    assert_non_null(strstr(rig_detail().current.text, "address 0x85 is number 5 too"));
    assert_int_equal(sim_device_status(twin).starts, 0);
}

static void a_valve_that_flows_on_under_the_safe_command_is_in_fault(void **state)
{
    (void)state;
    open_isobus();
    rig_start_running(50, 0);
    sim_device_silence(rig_device(), true);
    rig_plc(MODE_OFF, 0, 0);
    repeat_for_ms("0CFE15A0#AF7D01FFFFFFFFFF", 1300);
    assert_state("fault");
    assert_int_equal(rig_status().error_class, CLASS_NOT_ENABLED);
}

static void a_valve_that_closes_slowly_is_not(void **state)
{
    (void)state;
    open_isobus();
    rig_start_running(50, 0);
    sim_device_silence(rig_device(), true);
    rig_plc(MODE_OFF, 0, 0);
    for (unsigned percent = 50; percent > 0; percent--) {
        char frame[32];
        snprintf(frame, sizeof frame, "0CFE15A0#%02X7D01FFFFFFFFFF", 125 + percent);
        repeat_for_ms(frame, 200);
    }
    assert_state("off");
}

static void an_isobus_valve_may_overshoot_and_may_report_an_error(void **state)
{
    (void)state;
    open_isobus();
    rig_start_running(100, 0);
    rig_inject("0CFE15A0#E21801FFFFFFFFFF");
    assert_true(rig_status().actual[0] == 101);
    rig_inject("0CFE15A0#7D7D0EFFFFFFFFFF");
    assert_state("fault");
    assert_int_not_equal(rig_status().device_mode, MODE_EMERGENCY_STOP);
}

static void a_rival_for_its_address_ends_no_latch(void **state)
{
    (void)state;
    open_pve();
    rig_start_running(50, 0);
    sim_device_raise(rig_device(), 0x878FEC);
    rig_run_ms(10);
    sim_device_clear(rig_device(), 0x878FEC);
    rig_run_ms(3000);
    rig_events();

    struct frame claim = {.id = 0x18EEFF83, .extended = true, .length = 8};
    memcpy(claim.data, "\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xA0", 8);
    rig_inject("18EEFF83#FFFFFFFFFFFFFFA0");
    sim_network_receive(rig_network(), &claim, rig_now_us());
    rig_run_ms(3000);
    assert_string_equal(rig_events(), "raised bus-fault, cleared bus-fault");
    assert_state("fault");
}

static void a_valve_of_another_make_is_the_wrong_device(void **state)
{
    (void)state;
    open_pve();
    rig_replace_device("isobus-valve");
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_await("fault");
    assert_int_equal(rig_status().error_class, CLASS_WRONG_DEVICE);
    rig_ask(REQUEST_RESET, SOURCE_CLI);
    rig_run_ms(2000);
    rig_plc(MODE_RUN, 50, 0);
    rig_run_ms(2000);
    assert_state("fault");
    assert_false(rig_status().resetting);
    assert_int_equal(rig_truth().starts, 0);
}

static void answer_a_request_after_a_missed_flow(void)
{
    char claim[32];
    unsigned serial = rig_detail().identity.serial;
    snprintf(claim, sizeof claim, "18EEFF83#%02X%02X200708FF0220", serial & 0xFF, serial >> 8);
    rig_drop("0CFE1383#");
    rig_run_ms(150);
    rig_inject(ASK_FOR_CLAIMS);
    rig_inject(claim);
    rig_drop("");
    rig_run_ms(1000);
}

static void a_late_flow_after_an_answer_is_no_restart_while_it_is_off(void **state)
{
    (void)state;
    open_pve();
    rig_start();
    rig_await("off");
    rig_run_ms(2000);
    rig_events();
    answer_a_request_after_a_missed_flow();
    assert_string_equal(rig_events(), "");
}

static void it_is_one_while_a_start_waits_for_the_last_stop(void **state)
{
    (void)state;
    open_pve();
    rig_start_running(50, 0);
    rig_plc(MODE_OFF, 0, 0);
    rig_plc(MODE_RUN, 50, 0);
    answer_a_request_after_a_missed_flow();
    assert_trip("device-lost");
    assert_int_equal(rig_truth().starts, 1);
}

static void a_request_for_claims_hides_no_restart(void **state)
{
    (void)state;
    /* No boot ends at the instant of a command, which would then cross the claim. */
    for (int phase_ms = 5; phase_ms < 100; phase_ms += 10) {
        open_pve();
        rig_start_running(50, 0);
        rig_run_ms(phase_ms);
        sim_device_power_cycle(rig_device(), 150);
        rig_inject(ASK_FOR_CLAIMS);
        rig_run_ms(2000);
        assert_trip("device-lost");
        assert_int_equal(rig_truth().starts, 1);
        assert_int_equal(rig_close(NULL), 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_second_valve_with_its_number_bars_the_start, rig_close),
        cmocka_unit_test_teardown(a_valve_that_flows_on_under_the_safe_command_is_in_fault,
                                  rig_close),
        cmocka_unit_test_teardown(a_valve_that_closes_slowly_is_not, rig_close),
        cmocka_unit_test_teardown(an_isobus_valve_may_overshoot_and_may_report_an_error, rig_close),
        cmocka_unit_test_teardown(a_rival_for_its_address_ends_no_latch, rig_close),
        cmocka_unit_test_teardown(a_valve_of_another_make_is_the_wrong_device, rig_close),
        cmocka_unit_test_teardown(a_late_flow_after_an_answer_is_no_restart_while_it_is_off,
                                  rig_close),
        cmocka_unit_test_teardown(it_is_one_while_a_start_waits_for_the_last_stop, rig_close),
        cmocka_unit_test(a_request_for_claims_hides_no_restart),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
