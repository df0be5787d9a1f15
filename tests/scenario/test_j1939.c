/* Auxiliary valves on J1939. The frames are those of the PVE-CI's manual. */
#include "base/array.h"
#include "base/clock.h"
#include "tests/scenario/rig.h"

#include <stdio.h>

#define BUS "protocol: j1939, bitrate: 250000, identity_number: 0x12340"
#define COMMAND "0CFE3306#"
#define SAFE COMMAND "00FF00FFFFFFFFFF"
#define OUR_CLAIM "18EEFF06#4023010000190000"
#define NO_FAULT "18FECA83#00FF00000000FFFF"

static void open_pve(void)
{
    rig_open(BUS, "{name: boom, slot: 1, type: danfoss-pve-ci, address: 0x83, control: modbus,"
                  " modes: [float, hand]}");
}

static void open_isobus(void)
{
    rig_open(BUS, "{name: hitch, slot: 1, type: isobus-valve, address: 0xA0, valve_number: 5,"
                  " control: modbus}");
}

static void assert_sends_at_once(enum mode mode, double position, const char *frames)
{
    rig_run_ms(37);
    rig_mark();
    rig_plc(mode, position, 0);
    rig_run_ms(0);
    assert_string_equal(rig_sent(COMMAND), frames);
}

static void only_the_claim_is_sent_until_it_stands(void **state)
{
    (void)state;
    open_pve();
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(249);
    assert_string_equal(rig_sent("0 1"), OUR_CLAIM);
    rig_await("off");
    assert_string_equal(rig_changes(COMMAND " 18EA"),
                        SAFE " 18EA8306#00EE00 18EA8306#CAFE00 18EA8306#CBFE00");
    assert_int_equal(rig_detail().identity.vendor, 57);
}

static void each_mode_goes_out_at_once_as_printed(void **state)
{
    (void)state;
    open_pve();
    rig_start_running(10, 0);
    assert_sends_at_once(MODE_RUN, 50, COMMAND "7DFF01FFFFFFFFFF");
    assert_sends_at_once(MODE_RUN, -100, COMMAND "FAFF02FFFFFFFFFF");
    assert_sends_at_once(MODE_RUN, 0.19, SAFE);
    assert_sends_at_once(MODE_FLOAT, 50, COMMAND "00FF03FFFFFFFFFF");
    assert_sends_at_once(MODE_HAND, 50, COMMAND "00FF0AFFFFFFFFFF");
    assert_sends_at_once(MODE_EMERGENCY_STOP, 50, SAFE " " COMMAND "00FF0EFFFFFFFFFF");
    rig_run_ms(1000);
    assert_int_equal(rig_status().device_mode, MODE_EMERGENCY_STOP);
    assert_sends_at_once(MODE_OFF, 50, SAFE);
}

static void estimated_flow_is_read_as_printed(void **state)
{
    (void)state;
    open_pve();
    rig_start_running(10, 0);
    rig_inject("0CFE1383#E17D01FFFFFFFFFF");
    assert_true(rig_status().actual[0] == 100);
    rig_inject("18FE1383#7DAF32FFFFFFFFFF");
    assert_true(rig_status().actual[0] == -50);
    rig_inject("0CFE1383#E27D01FFFFFFFFFF 0CFE1383#7D7C01FFFFFFFFFF 0CFE1383#7D7D");
    rig_inject("0CFE1283#E17D01FFFFFFFFFF 0CFE1382#E17D01FFFFFFFFFF");
    assert_true(rig_status().actual[0] == -50);
    rig_inject("0CFE1383#E17D03FFFFFFFFFF");
    assert_true(rig_status().actual[0] == 0);
    assert_int_equal(rig_status().device_mode, MODE_FLOAT);
    rig_run_ms(200);
    assert_int_equal(rig_bus().frames_ignored, 3);
}

static void it_runs_at_zero(void **state)
{
    (void)state;
    open_pve();
    rig_start_running(10, 0);
    rig_plc(MODE_RUN, 0, 0);
    rig_run_ms(3000);
    assert_state("running");
    assert_int_equal(rig_status().device_mode, MODE_RUN);
}

static void sixteen_commands_are_spread_over_the_cycle(void **state)
{
    (void)state;
    char valves[2048];
    size_t length = 0;
    for (int i = 0; i < 16; i++) {
        length +=
            snprintf(valves + length, sizeof valves - length,
                     "{name: v%d, slot: %d, type: danfoss-pve-ci, address: %d, control: modbus},",
                     i, i + 1, 0x80 + i);
    }
    rig_open(BUS, valves);
    rig_start();
    rig_run_ms(250 + 1000 - 1);
    assert_int_equal(rig_count_sent("0CFE3"), 160);
    assert_int_equal(rig_longest_gap_us("0CFE3"), 6250);
    assert_int_equal(rig_longest_gap_us("0CFE3F06#"), ms_to_us(100));

    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(1000);
    for (int i = 0; i < 3000; i++) {
        rig_plc(MODE_RUN, i % 100, 0);
        rig_run_ms(1);
    }
    assert_int_equal(rig_status_of(15).state, STATE_RUNNING);
    assert_in_range(rig_bus().load_permille, 600, 800);
}

static void it_clears_its_own_fault_and_still_does_not_move(void **state)
{
    (void)state;
    open_pve();
    rig_start_running(50, 0);
    sim_device_raise(rig_device(), 0x040273);
    rig_run_ms(0);
    sim_device_clear(rig_device(), 0x040273);
    rig_run_ms(5000);
    assert_string_equal(rig_changes("18FECA83# " COMMAND),
                        "18FECA83#04FF73020401FFFF " SAFE " " NO_FAULT);
    assert_false(rig_truth().faulted);
    assert_int_equal(rig_truth().starts, 1);
    assert_state("fault");

    struct error cause = rig_detail().current;
    assert_string_equal(cause.text, "Supply voltage too low");
    assert_true(cause.is_trouble_code);
    assert_int_equal(trouble_code_spn(cause.code), 627);
    assert_int_equal(trouble_code_fmi(cause.code), 4);
    assert_int_equal(cause.occurrences, 1);
}

static void a_new_code_does_not_clear_the_one_before(void **state)
{
    (void)state;
    open_pve();
    rig_start_running(50, 0);
    sim_device_raise(rig_device(), 0x040273);
    sim_device_raise(rig_device(), 0x8B8FFA);
    rig_run_ms(5000);
    assert_string_equal(rig_events(), "raised 0x40273, raised 0x8B8FFA");
    sim_device_clear_all(rig_device());
    rig_run_ms(1000);
    assert_string_equal(rig_events(), "cleared 0x40273, cleared 0x8B8FFA");
}

static void a_fault_whose_end_is_lost_clears_by_silence(void **state)
{
    (void)state;
    open_pve();
    rig_start_running(50, 0);
    sim_device_raise(rig_device(), 0x908FF1);
    rig_drop(NO_FAULT);
    sim_device_clear_all(rig_device());
    rig_run_ms(3500);
    assert_string_equal(rig_events(), "raised 0x908FF1, cleared 0x908FF1");
    assert_int_equal(rig_status().error_class, CLASS_TEMPERATURE);
}

static void past_faults_come_by_bam_and_dm3_clears_them(void **state)
{
    (void)state;
    open_pve();
    rig_start_running(50, 0);
    sim_device_raise(rig_device(), 0x030273);
    sim_device_raise(rig_device(), 0x938FD7);
    sim_device_clear_all(rig_device());
    rig_run_ms(1000);
    rig_kill();
    rig_events();
    rig_start();
    rig_run_ms(3000);
    const char *events = rig_events();
    assert_contains(events, "past 0x30273");
    assert_contains(events, "past 0x938FD7");
    assert_state("fault");
    assert_string_equal(rig_sent("18EA8306#CC"), "");

    rig_ask(REQUEST_CLEAR_LOG, SOURCE_MODBUS);
    assert_int_equal(rig_status().log_clearing, LOG_UNTOUCHED);
    rig_ask(REQUEST_CLEAR_LOG, SOURCE_CLI);
    rig_run_ms(1000);
    assert_string_equal(rig_sent("18EA8306#CC"), "18EA8306#CCFE00");
    assert_int_equal(rig_status().log_clearing, LOG_CLEARED);
}

static void a_log_that_stays_is_not_called_cleared(void **state)
{
    (void)state;
    open_pve();
    rig_start_running(50, 0);
    sim_device_raise(rig_device(), 0x030273);
    sim_device_clear_all(rig_device());
    rig_run_ms(1000);
    rig_drop("18EA8306#CC");
    rig_ask(REQUEST_CLEAR_LOG, SOURCE_CLI);
    rig_run_ms(3000);
    assert_int_equal(rig_status().log_clearing, LOG_REFUSED);
}

static void a_claim_that_was_asked_for_is_no_restart(void **state)
{
    (void)state;
    open_pve();
    rig_start_running(50, 0);
    char claim[32];
    unsigned serial = rig_detail().identity.serial;
    snprintf(claim, sizeof claim, "18EEFF83#%02X%02X200708FF0220", serial & 0xFF, serial >> 8);
    rig_inject("18EAFFF9#00EE00");
    rig_inject(claim);
    assert_state("running");
    rig_inject(claim);
    assert_trip("device-lost");
}

static void another_controller_trips_it_and_is_named(void **state)
{
    (void)state;
    open_pve();
    rig_start_running(50, 0);
    rig_inject("0CFE3222#7DFF01FFFFFFFFFF");
    assert_state("running");
    rig_inject("0CFE3322#7DFF01FFFFFFFFFF");
    assert_state("tripped");
    assert_trip("bus-fault");
    assert_contains(rig_detail().current.text, "address 34 (0x22)");

    for (int i = 0; i < 50; i++) {
        rig_inject("0CFE3322#00FF00FFFFFFFFFF");
        rig_plc(MODE_OFF, 0, 0);
        rig_plc(MODE_RUN, 50, 0);
        rig_run_ms(100);
    }
    rig_run_ms(3000);
    assert_int_equal(rig_truth().starts, 1);
    assert_string_equal(rig_events(), "raised bus-fault, cleared bus-fault");
    rig_plc(MODE_OFF, 0, 0);
    rig_plc(MODE_RUN, 50, 0);
    rig_await("running");
}

static void a_controller_that_uses_our_address_is_one_too(void **state)
{
    (void)state;
    open_pve();
    rig_start_running(50, 0);
    rig_inject(COMMAND "FAFF02FFFFFFFFFF");
    assert_trip("bus-fault");
}

static void so_is_a_twin_that_sends_the_very_same_frames(void **state)
{
    (void)state;
    open_pve();
    rig_start_running(50, 0);
    rig_inject(OUR_CLAIM " " COMMAND "7DFF01FFFFFFFFFF");
    assert_trip("bus-fault");
}

static const char *echo(const char *frame)
{
    return frame;
}

static void an_adapter_that_hands_frames_back_is_none(void **state)
{
    (void)state;
    open_pve();
    rig_add_partner(echo);
    rig_start_running(50, 0);
    rig_inject(COMMAND "FAFF02FFFFFFFFFF");
    assert_trip("bus-fault");
}

static void a_lost_address_silences_the_gateway_and_restarts_nothing(void **state)
{
    (void)state;
    open_pve();
    rig_start_running(50, 0);
    rig_inject("18EEFF06#0100000000000000");
    rig_mark();
    rig_run_ms(20000);
    assert_string_equal(rig_sent("0 1"), "18EEFFFE#4023010000190000");
    assert_state("offline");
    assert_trip("bus-fault");
    assert_contains(rig_detail().current.text, "NAME 0x0000000000000001");
    assert_int_equal(rig_bus().state, BUS_DEGRADED);
    rig_run_ms(20000);
    assert_state("tripped");
    assert_int_equal(rig_bus().state, BUS_OK);
    assert_int_equal(rig_truth().starts, 1);
}

static void other_traffic_changes_nothing(void **state)
{
    (void)state;
    open_pve();
    rig_start_running(50, 0);
    /* An engine's and a gearbox's DM1, interleaved; a broken one of the valve's; and UDS. */
    rig_inject("1CECFF00#200A0002FFCAFE00 1CECFF03#200A0002FFCAFE00 1CEBFF00#0104FF7302040173 "
               "1CEBFF03#0104FF7302040173 1CEBFF00#02020301FFFFFFFF 1CEBFF03#02020301FFFFFFFF");
    rig_inject("1CECFF83#200E0002FFCAFE00 1CEBFF83#02020301FFFFFFFF 1CEBFF83#0104FF7302040173");
    rig_inject("1BC78883#042E100186 1BC408F1#036E1001 1BFE3383#7DFF01FFFFFFFFFF 18FECA83#04FF73");
    rig_inject("0CF00400#F07D7D0000FFFFFF 18FECA00#04FF73020401FFFF 080# 000#8100 183#0000");
    rig_run_ms(2000);
    assert_state("running");
    assert_string_equal(rig_events(), "");
    assert_string_equal(rig_changes("0CFE3 18E 1CE"), COMMAND "7DFF01FFFFFFFFFF 18EA8306#CAFE00");
}

static void a_monitored_valve_is_left_to_its_controller(void **state)
{
    (void)state;
    rig_open(BUS, "{name: boom, slot: 1, type: danfoss-pve-ci, address: 0x83, control: none}");
    rig_start();
    rig_await("monitoring");
    rig_inject("0CFE3322#7DFF01FFFFFFFFFF");
    rig_plc(MODE_EMERGENCY_STOP, 0, 0);
    rig_run_ms(1000);
    assert_string_equal(rig_events(), "");
    rig_terminate();
    assert_string_equal(rig_sent("0CFE3"), "");
}

static void an_isobus_valve_has_its_number_apart_from_its_address(void **state)
{
    (void)state;
    open_isobus();
    rig_start_running(-50, 0);
    assert_near(rig_status().actual[0], -50);
    rig_run_ms(100);
    rig_plc(MODE_EMERGENCY_STOP, 0, 0);
    rig_run_ms(1000);
    assert_string_equal(rig_changes("0CFE3"),
                        "0CFE3506#7DFF02FFFFFFFFFF 0CFE3506#00FF00FFFFFFFFFF");
}

static void an_isobus_valve_lists_all_its_faults(void **state)
{
    (void)state;
    open_isobus();
    rig_start_running(50, 0);
    sim_device_raise(rig_device(), 0x0400A8);
    rig_run_ms(1500);
    sim_device_raise(rig_device(), 0xE7F000);
    rig_run_ms(1500);
    assert_string_equal(rig_detail().current.text,
                        "Parameter 168: voltage too low, or shorted to ground");
    assert_int_equal(rig_detail().errors[0].class, CLASS_CONTROL);
    assert_int_equal(trouble_code_spn(rig_detail().errors[0].code), 520192);
    assert_string_equal(rig_events(), "raised 0x400A8, raised 0xE7F000");

    rig_kill();
    rig_start();
    rig_await("fault");
    rig_run_ms(2000);
    assert_contains(rig_events(), "found 0xE7F000");
    rig_ask(REQUEST_CLEAR_LOG, SOURCE_CLI);
    assert_int_equal(rig_status().log_clearing, LOG_CLEARED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(only_the_claim_is_sent_until_it_stands, rig_close),
        cmocka_unit_test_teardown(each_mode_goes_out_at_once_as_printed, rig_close),
        cmocka_unit_test_teardown(estimated_flow_is_read_as_printed, rig_close),
        cmocka_unit_test_teardown(it_runs_at_zero, rig_close),
        cmocka_unit_test_teardown(sixteen_commands_are_spread_over_the_cycle, rig_close),
        cmocka_unit_test_teardown(it_clears_its_own_fault_and_still_does_not_move, rig_close),
        cmocka_unit_test_teardown(a_new_code_does_not_clear_the_one_before, rig_close),
        cmocka_unit_test_teardown(a_fault_whose_end_is_lost_clears_by_silence, rig_close),
        cmocka_unit_test_teardown(past_faults_come_by_bam_and_dm3_clears_them, rig_close),
        cmocka_unit_test_teardown(a_log_that_stays_is_not_called_cleared, rig_close),
        cmocka_unit_test_teardown(a_claim_that_was_asked_for_is_no_restart, rig_close),
        cmocka_unit_test_teardown(another_controller_trips_it_and_is_named, rig_close),
        cmocka_unit_test_teardown(a_controller_that_uses_our_address_is_one_too, rig_close),
        cmocka_unit_test_teardown(so_is_a_twin_that_sends_the_very_same_frames, rig_close),
        cmocka_unit_test_teardown(an_adapter_that_hands_frames_back_is_none, rig_close),
        cmocka_unit_test_teardown(a_lost_address_silences_the_gateway_and_restarts_nothing,
                                  rig_close),
        cmocka_unit_test_teardown(other_traffic_changes_nothing, rig_close),
        cmocka_unit_test_teardown(a_monitored_valve_is_left_to_its_controller, rig_close),
        cmocka_unit_test_teardown(an_isobus_valve_has_its_number_apart_from_its_address, rig_close),
        cmocka_unit_test_teardown(an_isobus_valve_lists_all_its_faults, rig_close),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
