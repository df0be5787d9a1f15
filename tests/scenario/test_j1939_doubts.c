/* Two J1939 devices on one address, frames that are lost, and what a loss is blamed on. */
#include "base/array.h"
#include "base/clock.h"
#include "tests/scenario/rig.h"

#include <stdio.h>

#define BUS "protocol: j1939, bitrate: 250000"
#define STORY(name) cmocka_unit_test_teardown(name, rig_close)

#define AT_REST "0CFE15A0#7D7D00FFFFFFFFFF"
#define ASKS_FOR_CLAIM "18EAA006#00EE00"
#define ASKS_FOR_DM1 "18EAA006#CAFE00"
#define CLAIM "18EEFFA0#0100000000810220"
#define OTHER_CLAIM "18EEFFA0#FFFF1F00008102A0"
#define NO_FAULT "18FECAA0#00FF00000000FFFF"
#define LOW_SUPPLY "18FECAA0#04FFA8000401FFFF"

/* What a device that the test plays answers. */
static const char *claims;
static const char *dm1;

static const char *answer(const char *frame)
{
    if (strcmp(frame, ASKS_FOR_CLAIM) == 0) {
        return claims;
    }
    return strcmp(frame, ASKS_FOR_DM1) == 0 ? dm1 : "";
}

static void open_pve(void)
{
    rig_open(BUS, "{name: boom, slot: 1, type: danfoss-pve-ci, address: 0x83, control: modbus}");
}

static void open_isobus(void)
{
    rig_open(BUS, "{name: hitch, slot: 1, type: isobus-valve, address: 0xA0, valve_number: 5,"
                  " control: modbus}");
}

static void start_played(const char *its_claims)
{
    open_isobus();
    sim_device_power_off(rig_device());
    claims = its_claims;
    dm1 = NO_FAULT;
    rig_add_partner(answer);
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(300);
}

/* At 0 % it is sent neutral commands, and so clears a fault by itself. */
static void start_running_at_zero(void)
{
    rig_start_running(10, 0);
    rig_plc(MODE_RUN, 0, 0);
    rig_run_ms(1400);
}

static void flow_for_ms(int ms, int period_ms)
{
    for (; ms > 0; ms -= period_ms) {
        rig_inject(AT_REST);
        rig_run_ms(period_ms);
    }
}

/* The PLC starts the valve as soon as it can. */
static void flow_and_try_to_start(const char *flow, int ms)
{
    rig_inject(flow);
    for (; ms > 0; ms--) {
        rig_plc(rig_status().ready ? MODE_RUN : MODE_OFF, 50, 0);
        rig_run_ms(1);
    }
}

static void assert_twins_never_start(const char *their_claims, const char *second, int offset_ms)
{
    start_played(their_claims);
    for (int period = 0; period < 60; period++) {
        flow_and_try_to_start(AT_REST, offset_ms);
        flow_and_try_to_start(second, 100 - offset_ms);
    }
    assert_int_equal(rig_count_sent("0CFE3506#7D"), 0);
    assert_int_equal(rig_status().error_class, CLASS_BUS_FAULT);
    assert_contains(rig_detail().current.text, "address");
    assert_string_equal(rig_events(), "raised bus-fault");
    claims = CLAIM;
    rig_plc(MODE_OFF, 0, 0);
    flow_for_ms(4000, 100);
    assert_true(rig_status().ready);
    rig_close(NULL);
}

static void twins_never_start(void **state)
{
    (void)state;
    static const int offsets_ms[] = {0, 10, 30, 70, 95};
    for (size_t i = 0; i < ARRAY_LENGTH(offsets_ms); i++) {
        assert_twins_never_start(CLAIM, AT_REST, offsets_ms[i]);
    }
    assert_twins_never_start("", AT_REST, 20);
    assert_twins_never_start(CLAIM " " CLAIM, AT_REST, 50);
    assert_twins_never_start(CLAIM " " OTHER_CLAIM, AT_REST, 50);
    assert_twins_never_start(CLAIM, "0CFE15A0#7E7D00FFFFFFFFFF", 50);
}

static void twins_in_turn_are_asked_again_for_their_claims(void **state)
{
    (void)state;
    start_played(CLAIM);
    flow_and_try_to_start(AT_REST, 50);
    claims = CLAIM " " OTHER_CLAIM;
    for (int i = 0; i < 100; i++) {
        flow_and_try_to_start(AT_REST, 50);
    }
    assert_int_equal(rig_count_sent("0CFE3506#7D"), 0);
    assert_int_equal(rig_status().error_class, CLASS_BUS_FAULT);
}

static void a_twin_that_joins_trips_a_running_valve(void **state)
{
    (void)state;
    start_played(CLAIM);
    flow_for_ms(1000, 100);
    rig_plc(MODE_RUN, 50, 0);
    flow_for_ms(1000, 100);
    assert_state("running");
    flow_for_ms(1000, 50);
    assert_trip("bus-fault");
    assert_contains(rig_detail().current.text, "Two devices have its address");
}

static void a_rival_that_sends_no_flow_counts_while_it_claims(void **state)
{
    (void)state;
    start_played(CLAIM " " OTHER_CLAIM);
    flow_for_ms(6000, 100);
    assert_false(rig_status().ready);
    assert_string_equal(rig_events(), "raised bus-fault");
    claims = CLAIM;
    flow_for_ms(3000, 100);
    assert_true(rig_status().ready);
}

static void a_rival_that_is_left_alone_takes_the_place_of_the_valve(void **state)
{
    (void)state;
    start_played(CLAIM " " OTHER_CLAIM);
    flow_for_ms(2000, 100);
    claims = OTHER_CLAIM;
    flow_for_ms(6000, 100);
    assert_true(rig_status().ready);
    assert_contains(rig_events(), "raised device-replaced");
}

static void a_pve_shares_its_address_with_no_other_valve_number(void **state)
{
    (void)state;
    open_pve();
    rig_start_running(50, 0);
    for (int i = 0; i < 10; i++) {
        rig_inject("0CFE1683#7D7D00FFFFFFFFFF");
        rig_run_ms(100);
    }
    assert_trip("bus-fault");
}

static void repeated_frames_and_a_backlog_are_no_twin(void **state)
{
    (void)state;
    open_isobus();
    start_running_at_zero();
    for (int i = 0; i < 10; i++) {
        rig_inject(AT_REST);
        rig_run_ms(530);
    }
    assert_state("running");
    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(500);
    rig_inject(AT_REST " " AT_REST " " AT_REST " " AT_REST " " AT_REST " " AT_REST " " AT_REST);
    rig_run_ms(2000);
    assert_string_equal(rig_events(), "");
}

static void nor_is_a_valve_that_reports_more_often(void **state)
{
    (void)state;
    start_played(CLAIM);
    flow_for_ms(1500, 50);
    rig_plc(MODE_RUN, 50, 0);
    flow_for_ms(3000, 50);
    rig_run_ms(50);
    flow_for_ms(3000, 50);
    assert_state("running");
}

static void a_fault_that_is_told_once_is_asked_for(void **state)
{
    (void)state;
    start_played(CLAIM);
    flow_for_ms(1000, 100);
    rig_plc(MODE_RUN, 50, 0);
    flow_for_ms(10000, 100);
    dm1 = LOW_SUPPLY;
    flow_for_ms(1900, 100);
    assert_trip("device-fault");
    flow_for_ms(10000, 100);
    assert_string_equal(rig_events(), "raised 0x400A8");
}

static void a_broadcast_with_a_lost_part_is_made_up_for(void **state)
{
    (void)state;
    open_isobus();
    rig_start_running(50, 0);
    rig_drop("18FECAA0 1CEBFFA0#02 18EBFFA0#02");
    sim_device_raise(rig_device(), 0x0400A8);
    sim_device_raise(rig_device(), 0xE7F000);
    rig_run_ms(300);
    assert_state("running");
    rig_drop("");
    rig_run_ms(1700);
    assert_trip("device-fault");
}

static void assert_a_short_fault_latches(const char *its_dm1, uint32_t code, const char *events)
{
    start_running_at_zero();
    for (int round = 0; round < 2; round++) {
        rig_drop(its_dm1);
        sim_device_raise(rig_device(), code);
        rig_run_ms(0);
        rig_drop("");
        sim_device_clear(rig_device(), code);
        rig_run_ms(2000);
        assert_state("fault");
        assert_string_equal(rig_events(), events);
        rig_ask(REQUEST_RESET, SOURCE_CLI);
        rig_run_ms(3300);
        assert_state("tripped");
    }
}

static void a_short_fault_whose_dm1_is_lost_is_found_in_the_log(void **state)
{
    open_pve();
    assert_a_short_fault_latches("18FECA83", 0x040273, "raised 0x40273, cleared 0x40273");
    rig_close(state);
    open_isobus();
    assert_a_short_fault_latches("18FECAA0", 0x0400A8, "raised 0x400A8, cleared 0x400A8");
}

static void a_fault_that_was_seen_is_not_found_there_again(void **state)
{
    (void)state;
    open_pve();
    start_running_at_zero();
    sim_device_raise(rig_device(), 0x040273);
    sim_device_clear(rig_device(), 0x040273);
    rig_run_ms(1500);
    rig_ask(REQUEST_RESET, SOURCE_CLI);
    rig_inject("18FECA83#00FF00000000FFFF");
    rig_run_ms(3000);
    assert_state("tripped");
    assert_string_equal(rig_events(), "raised 0x40273, cleared 0x40273");
}

static void one_missing_dm1_clears_no_fault_of_a_valve_that_is_back(void **state)
{
    (void)state;
    open_pve();
    rig_start_running(50, 0);
    sim_device_raise(rig_device(), 0x040273);
    rig_drop("0CFE1383");
    rig_await("offline");
    rig_drop("18FECA83");
    rig_run_ms(1300);
    rig_drop("");
    rig_await("fault");
    assert_null(strstr(rig_events(), "cleared 0x40273"));
}

static void no_fault_is_gone_while_a_lamp_is_lit(void **state)
{
    (void)state;
    start_played(CLAIM);
    flow_for_ms(500, 100);
    dm1 = "18FECAA0#04FF00000000FFFF";
    rig_inject(LOW_SUPPLY);
    rig_inject(dm1);
    flow_for_ms(5000, 100);
    assert_string_equal(rig_events(), "raised 0x400A8");
    rig_inject(NO_FAULT);
    assert_string_equal(rig_events(), "cleared 0x400A8");
}

static void assert_loss_is_named(const char *frame, const char *cause)
{
    start_played(CLAIM);
    flow_for_ms(1000, 100);
    rig_plc(MODE_RUN, 50, 0);
    flow_for_ms(500, 100);
    for (int i = 0; i < 5; i++) {
        rig_inject(frame);
        rig_run_ms(100);
    }
    assert_trip("device-lost");
    assert_contains(rig_detail().current.text, cause);
    rig_close(NULL);
}

static void a_valve_that_is_heard_is_not_blamed_on_its_cable(void **state)
{
    (void)state;
    assert_loss_is_named("0CFE15A0#FC7D01FFFFFFFFFF", "too short or out of range");
    assert_loss_is_named("0CFE16A0#7D7D00FFFFFFFFFF", "reports as valve number 6");
    assert_loss_is_named("18EEFFFE#0100000000810220", "lost its address");
    assert_loss_is_named("18EEFFA1#0100000000810220", "moved to address 0xA1");
}

static void one_that_falls_silent_after_an_odd_message_is(void **state)
{
    (void)state;
    start_played(CLAIM);
    flow_for_ms(1000, 100);
    rig_inject("0CFE16A0#7D7D00FFFFFFFFFF");
    rig_run_ms(500);
    assert_contains(rig_detail().current.text, "No flow message");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(twins_never_start),
        STORY(twins_in_turn_are_asked_again_for_their_claims),
        STORY(a_twin_that_joins_trips_a_running_valve),
        STORY(a_rival_that_sends_no_flow_counts_while_it_claims),
        STORY(a_rival_that_is_left_alone_takes_the_place_of_the_valve),
        STORY(a_pve_shares_its_address_with_no_other_valve_number),
        STORY(repeated_frames_and_a_backlog_are_no_twin),
        STORY(nor_is_a_valve_that_reports_more_often),
        STORY(a_fault_that_is_told_once_is_asked_for),
        STORY(a_broadcast_with_a_lost_part_is_made_up_for),
        STORY(a_short_fault_whose_dm1_is_lost_is_found_in_the_log),
        STORY(a_fault_that_was_seen_is_not_found_there_again),
        STORY(one_missing_dm1_clears_no_fault_of_a_valve_that_is_back),
        STORY(no_fault_is_gone_while_a_lamp_is_lit),
        cmocka_unit_test(a_valve_that_is_heard_is_not_blamed_on_its_cable),
        STORY(one_that_falls_silent_after_an_odd_message_is),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
