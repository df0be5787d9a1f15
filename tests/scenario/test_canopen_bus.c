/* Several nodes, and what else can be on a CANopen bus. */
#include "base/array.h"
#include "base/clock.h"
#include "device/catalog.h"
#include "tests/scenario/rig.h"

#include <stdio.h>

#define TWO_VALVES                                                                                 \
    "{name: a, slot: 1, type: rexroth-ifb, address: 1, control: modbus},"                          \
    "{name: b, slot: 2, type: danfoss-pve-ci, address: 16, control: modbus}"

static void open_two(void)
{
    rig_open("protocol: canopen, bitrate: 250000", TWO_VALVES);
}

static void an_absent_node_delays_no_other(void **state)
{
    (void)state;
    open_two();
    sim_device_power_off(rig_device_of(1));
    rig_start();
    rig_await("off");
    assert_true(rig_now_us() < ms_to_us(60));
    assert_int_equal(rig_status_of(1).state, STATE_OFFLINE);
}

static void open_many(const char *bus, const char *type, int count)
{
    static char valves[16384];
    size_t length = 0;
    for (int id = 1; id <= count; id++) {
        length += snprintf(valves + length, sizeof valves - length,
                           "{name: v%d, slot: %d, type: %s, address: %d, control: modbus},", id, id,
                           type, id);
    }
    rig_open(bus, valves);
}

static int64_t sync_delay_us(void)
{
    rig_start();
    rig_run_ms(2000);
    rig_mark();
    while (rig_count_sent("080#") == 0) {
        rig_run_ms(1);
    }
    rig_mark();
    rig_run_ms(20);
    return rig_first_sent_us("080#") - rig_first_sent_us("201#");
}

static void the_sync_waits_longer_behind_more_commands(void **state)
{
    (void)state;
    open_many("protocol: canopen, bitrate: 1000000, cycle_ms: 10", "rexroth-ifb", 32);
    assert_int_equal(sync_delay_us(), 1600);
}

static void the_syncs_wait_leaves_fast_pumps_their_cycles(void **state)
{
    (void)state;
    open_many("protocol: canopen, bitrate: 1000000, cycle_ms: 3", "rexroth-sydfec", 8);
    assert_int_equal(sync_delay_us(), 200);
    assert_int_equal(rig_bus().cycles_skipped, 0);
}

static void a_full_bus_starts_in_parallel_and_keeps_its_cycle(void **state)
{
    (void)state;
    open_many("protocol: canopen, bitrate: 1000000, cycle_ms: 50", "rexroth-ifb", 125);
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(3200);
    rig_plc(MODE_RUN, 10, 0);
    rig_run_ms(2500);
    for (size_t i = 0; i < 125; i++) {
        assert_int_equal(rig_status_of(i).state, STATE_RUNNING);
    }
    assert_int_equal(rig_longest_gap_us("080#"), ms_to_us(50));
    assert_in_range(rig_bus().load_permille, 755, 765);
    assert_near(1000 * catalog_planned_load(image_plant(rig_image()), 0), 726.1);
}

static void a_valve_runs_at_its_factory_bit_rate(void **state)
{
    (void)state;
    rig_open("protocol: canopen, bitrate: 20000, cycle_ms: 20",
             "{name: a, slot: 1, type: rexroth-ifb, address: 1, control: modbus}");
    rig_start_running(50, 0);
}

static void short_and_stray_frames_change_nothing(void **state)
{
    (void)state;
    open_two();
    rig_start_running(50, 0);
    rig_inject("181#0000 181# 081#36 081# 701# 701#13 581#80 581#4300100000000000 190#03 090#1234");
    rig_inject(
        "181#R6 701#R1 00000181#000000000000 00000701#00 182#000000000000 7E5#0401 083#0010");
    rig_run_ms(200);
    assert_state("running");
    assert_int_equal(rig_status_of(1).state, STATE_RUNNING);
    assert_string_equal(rig_events(), "");
    assert_int_equal(rig_bus().frames_ignored, 10);
}

static void a_longer_pdo_is_accepted(void **state)
{
    (void)state;
    open_two();
    rig_start_running(50, 0);
    rig_inject("181#0F0000100000AAAA");
    assert_true(rig_status().actual[0] == 25);
}

static void an_unknown_code_is_classed_by_its_group(void **state)
{
    (void)state;
    open_two();
    rig_start_running(50, 0);
    sim_device_raise_unlisted(rig_device(), 0x4310);
    rig_await("fault");
    assert_int_equal(rig_status().error_code, 0x4310);
    assert_int_equal(rig_status().error_class, CLASS_TEMPERATURE);
}

static void missing_optional_objects_fail_no_start(void **state)
{
    (void)state;
    const uint16_t objects[] = {0x1000, 0x1003, 0x1005, 0x1008, 0x1009, 0x100A,
                                0x1014, 0x1028, 0x1400, 0x1600, 0x1800, 0x1A00};
    open_two();
    for (size_t i = 0; i < ARRAY_LENGTH(objects); i++) {
        sim_device_remove(rig_device_of(0), objects[i], SIM_ALL_SUBS);
        sim_device_remove(rig_device_of(1), objects[i], SIM_ALL_SUBS);
    }
    sim_device_remove(rig_device_of(0), 0x1018, SIM_ALL_SUBS);
    rig_start();
    rig_run_ms(100);
    rig_kill();
    rig_start_running(50, 0);
    assert_near(rig_status().actual[0], 50);
}

static void a_device_without_life_guarding_is_not_run(void **state)
{
    (void)state;
    open_two();
    sim_device_remove(rig_device(), 0x100D, 0);
    rig_start();
    rig_await("fault");
    assert_contains(rig_detail().current.text, "life time factor");
    assert_string_equal(rig_changes("000#0101 201# 601#224F 601#2242"), "201#000000000000");
}

static void moved_identifiers_are_followed(void **state)
{
    (void)state;
    open_two();
    sim_device_preset(rig_device(), 0x1400, 1, 0x40000444);
    sim_device_preset(rig_device(), 0x1800, 1, 0x400001F0);
    sim_device_preset(rig_device(), 0x1014, 0, 0xF0);
    rig_start_running(50, 0);
    rig_run_ms(10);
    assert_string_equal(rig_sent("201# 444#"), "444#070000200000");
    sim_device_raise(rig_device(), 0x3422);
    rig_run_ms(0);
    assert_string_equal(rig_events(), "raised 0x3422");
}

static void a_node_that_listens_to_anothers_commands_is_not_started(void **state)
{
    (void)state;
    open_two();
    sim_device_power_off(rig_device());
    sim_device_preset(rig_device_of(1), 0x1400, 1, 0x201);
    rig_start();
    rig_run_ms(1000);
    assert_int_equal(rig_status_of(1).state, STATE_FAULT);
    assert_int_equal(sim_device_status(rig_device_of(1)).nmt, SIM_PRE_OPERATIONAL);
}

static void a_switched_off_pdo_is_named(void **state)
{
    (void)state;
    open_two();
    sim_device_preset(rig_device(), 0x1800, 1, 0x80000181);
    rig_start();
    rig_await("fault");
    assert_string_equal(rig_detail().current.text,
                        "Its feedback PDO is switched off (COB-ID 0x80000181)");
}

static void a_node_that_answers_but_sends_no_values_is_a_fault(void **state)
{
    (void)state;
    open_two();
    rig_drop("181#");
    rig_start();
    rig_await("fault");
    rig_run_ms(5000);
    assert_string_equal(rig_events(), "found not-enabled");
}

static void a_node_that_only_we_cannot_hear_is_sent_the_safe_command(void **state)
{
    (void)state;
    rig_open("protocol: canopen, bitrate: 250000, guard_ms: 20", TWO_VALVES);
    rig_start_running(50, 0);
    rig_drop("710#");
    rig_run_ms(60);
    assert_int_equal(rig_status_of(1).trip, TRIP_DEVICE_LOST);
    assert_false(sim_device_status(rig_device_of(1)).enabled);
    assert_state("running");
}

static void a_node_that_stays_enabled_is_a_fault(void **state)
{
    (void)state;
    open_two();
    rig_start_running(50, 0);
    rig_drop("201#");
    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(1100);
    assert_state("fault");
    assert_contains(rig_detail().current.text, "stays enabled");
}

static void its_identity_is_read(void **state)
{
    (void)state;
    rig_open_one("danfoss-pve-ci", 16, "");
    rig_start();
    rig_await("off");
    struct identity identity = rig_detail().identity;
    assert_int_equal(identity.device_type, 0x198);
    assert_int_equal(identity.vendor, 0x01000019);
    assert_int_not_equal(identity.serial, 0);
    assert_string_equal(identity.name, "PVEA-CI S6");
}

static void an_hour_passes_without_a_write_or_a_skipped_cycle(void **state)
{
    (void)state;
    rig_open("protocol: canopen, bitrate: 250000, cycle_ms: 50", TWO_VALVES);
    rig_start_running(50, 0);
    for (int minute = 0; minute < 60; minute++) {
        rig_mark();
        rig_run_ms(60000);
        assert_int_equal(rig_count_sent("080#"), 1200);
        assert_int_equal(rig_count_sent("6"), rig_count_sent("601#400110 610#400110"));
    }
    assert_state("running");
}

static void another_master_trips_the_valves_that_it_reaches(void **state)
{
    (void)state;
    const struct {
        const char *frame;
        const char *text;
        enum state other;
    } cases[] = {
        {"080#", "Another SYNC producer is on its bus (identifier 0x080)", STATE_TRIPPED},
        {"000#0100", "Another NMT master", STATE_TRIPPED},
        {"000#0101", "Another NMT master", STATE_RUNNING},
        {"201#070000400000", "sends it commands (identifier 0x201)", STATE_RUNNING},
    };
    open_two();
    rig_start_running(50, 0);
    rig_inject("000#0105 000# 080#0102 205#070000400000");
    assert_state("running");
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        rig_inject(cases[i].frame);
        assert_trip("bus-fault");
        assert_contains(rig_detail().current.text, cases[i].text);
        assert_int_equal(rig_status_of(1).state, cases[i].other);
        rig_plc(MODE_OFF, 0, 0);
        rig_run_ms(1999);
        assert_false(rig_status().ready);
        rig_run_ms(1);
        rig_plc(MODE_RUN, 50, 0);
        rig_await("running");
    }
}

static void a_log_is_cleared_where_the_device_allows_it(void **state)
{
    (void)state;
    rig_open("protocol: canopen, bitrate: 250000",
             TWO_VALVES ",{name: c, slot: 3, type: rexroth-sydfec, address: 2, control: modbus}");
    rig_start_running(50, 0);
    sim_device_raise(rig_device_of(0), 0x3422);
    sim_device_raise(rig_device_of(1), 0x3412);
    rig_run_ms(100);
    for (size_t i = 0; i < 3; i++) {
        rig_request((struct request){REQUEST_CLEAR_LOG, SOURCE_CLI, .valve = i});
    }
    rig_run_ms(100);
    assert_string_equal(rig_sent("601#2 610#2"), "610#2F03100000000000");
    assert_int_equal(rig_status_of(0).log_clearing, LOG_HAS_ACTIVE_ERRORS);
    assert_int_equal(rig_status_of(1).log_clearing, LOG_CLEARED);
    assert_int_equal(rig_status_of(1).state, STATE_FAULT);
    assert_int_equal(rig_status_of(2).log_clearing, LOG_REFUSED);
    assert_int_equal(rig_status_of(2).state, STATE_RUNNING);
}

static void another_client_may_read_but_its_write_trips_and_is_undone(void **state)
{
    (void)state;
    open_two();
    rig_start_running(50, 0);
    rig_inject("601#400C100000000000 601#C100000000000000 605#2B0C100000000000");
    assert_state("running");
    sim_device_preset(rig_device(), 0x100C, 0, 5000);
    rig_inject("601#2B0C100088130000");
    assert_trip("bus-fault");
    assert_contains(rig_detail().current.text,
                    "Another SDO client writes to it (identifier 0x601)");
    assert_int_equal(rig_status_of(1).state, STATE_RUNNING);
    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(1999);
    assert_false(rig_status().ready);
    assert_string_equal(rig_sent("601#2"), "601#220C100064000000");
    rig_run_ms(1);
    rig_plc(MODE_RUN, 50, 0);
    rig_await("running");
    rig_inject("601#C60C100002000000");
    assert_state("tripped");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(an_absent_node_delays_no_other, rig_close),
        cmocka_unit_test_teardown(the_sync_waits_longer_behind_more_commands, rig_close),
        cmocka_unit_test_teardown(the_syncs_wait_leaves_fast_pumps_their_cycles, rig_close),
        cmocka_unit_test_teardown(a_full_bus_starts_in_parallel_and_keeps_its_cycle, rig_close),
        cmocka_unit_test_teardown(a_valve_runs_at_its_factory_bit_rate, rig_close),
        cmocka_unit_test_teardown(short_and_stray_frames_change_nothing, rig_close),
        cmocka_unit_test_teardown(a_longer_pdo_is_accepted, rig_close),
        cmocka_unit_test_teardown(an_unknown_code_is_classed_by_its_group, rig_close),
        cmocka_unit_test_teardown(missing_optional_objects_fail_no_start, rig_close),
        cmocka_unit_test_teardown(a_device_without_life_guarding_is_not_run, rig_close),
        cmocka_unit_test_teardown(moved_identifiers_are_followed, rig_close),
        cmocka_unit_test_teardown(a_node_that_listens_to_anothers_commands_is_not_started,
                                  rig_close),
        cmocka_unit_test_teardown(a_switched_off_pdo_is_named, rig_close),
        cmocka_unit_test_teardown(a_node_that_answers_but_sends_no_values_is_a_fault, rig_close),
        cmocka_unit_test_teardown(a_node_that_only_we_cannot_hear_is_sent_the_safe_command,
                                  rig_close),
        cmocka_unit_test_teardown(a_node_that_stays_enabled_is_a_fault, rig_close),
        cmocka_unit_test_teardown(its_identity_is_read, rig_close),
        cmocka_unit_test_teardown(an_hour_passes_without_a_write_or_a_skipped_cycle, rig_close),
        cmocka_unit_test_teardown(another_master_trips_the_valves_that_it_reaches, rig_close),
        cmocka_unit_test_teardown(a_log_is_cleared_where_the_device_allows_it, rig_close),
        cmocka_unit_test_teardown(another_client_may_read_but_its_write_trips_and_is_undone,
                                  rig_close),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
