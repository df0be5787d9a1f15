/* Procedures on simulated devices, beside valves that are at work. */
#include "base/clock.h"
#include "device/family/danfoss_pve/pve.h"
#include "tests/scenario/technician.h"
#include "valve/parameter/job.h"

#include <string.h>

#define CANOPEN "protocol: canopen, bitrate: 250000"
#define J1939 "protocol: j1939, bitrate: 250000"
#define BOOM "{name: boom, slot: 1, type: danfoss-pve-ci, address: 0x10, control: modbus}"
#define RAM "{name: ram, slot: 2, type: rexroth-ifb, address: 1, control: modbus}"

static void start_off(void)
{
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_await("off");
    rig_run_ms(300);
    rig_events();
}

static void open_pve_ci(void)
{
    rig_open(CANOPEN, BOOM);
    start_off();
}

/* It is off, has had no fault, and runs when it is told to. */
static void assert_back_in_service(void)
{
    rig_await("off");
    rig_run_ms(300);
    assert_string_equal(rig_events(), "");
    rig_plc(MODE_RUN, 50, 0);
    rig_await("running");
    rig_run_ms(500);
    assert_near(rig_truth().actual[0], 50);
    rig_plc(MODE_OFF, 0, 0);
}

static int64_t object(uint16_t index, uint8_t sub)
{
    int64_t value;
    assert_true(sim_device_read(rig_device(), index, sub, &value));
    return value;
}

static void a_scan_writes_nothing_and_costs_no_cycle(void **state)
{
    (void)state;
    rig_open(CANOPEN, BOOM ", " RAM);
    const char *types[] = {"rexroth-sydfec", "rexroth-iac-pq", "rexroth-iac-flow",
                           "rexroth-iac-axis", "danfoss-pve-ci"};
    for (uint8_t i = 0; i < 5; i++) {
        sim_network_add(rig_network(), types[i], (uint8_t)(2 + i));
    }
    rig_start_running(50, 0);
    assert_outcome("done", .kind = PROCEDURE_SCAN);
    assert_string_equal(technician_finds(),
                        "1 rexroth-ifb, 2 rexroth-sydfec, 3 rexroth-iac-pq, 4 rexroth-iac-flow, "
                        "5 rexroth-iac-axis, 6 danfoss-pve-ci, 16 danfoss-pve-ci");
    assert_string_equal(technician_report()->devices[5].identity.name, "PVEA-CI S6");
    assert_string_equal(rig_sent("000# 601# 610# 602#2 603#2 604#2 605#2 606#2"), "");
    assert_int_equal(rig_longest_gap_us("080#"), 10 * US_PER_MS);
    assert_int_equal(rig_longest_gap_us("201#"), 10 * US_PER_MS);
    assert_true(rig_bus().load_permille < 900);
    assert_int_equal(rig_bus().frames_ignored, 0);
    assert_state("running");
    assert_string_equal(rig_events(), "");
}

static void a_scan_tells_what_a_wrong_device_is(void **state)
{
    (void)state;
    rig_open(CANOPEN, RAM);
    rig_replace_device("rexroth-iac-pq");
    rig_start();
    rig_await("fault");
    rig_events();
    assert_outcome("done", .kind = PROCEDURE_SCAN);
    assert_string_equal(technician_finds(), "1 rexroth-iac-pq");
    assert_string_equal(rig_events(), "");
}

static void a_j1939_scan_is_taken_for_no_restart(void **state)
{
    (void)state;
    rig_open(J1939, "{name: boom, slot: 1, type: danfoss-pve-ci, address: 0x80, control: modbus}");
    sim_network_add_j1939(rig_network(), "isobus-valve", 0x91, 4);
    rig_start_running(50, 0);
    assert_outcome("done", .kind = PROCEDURE_SCAN);
    assert_string_equal(technician_finds(), "128 danfoss-pve-ci, 145 isobus-valve");
    assert_int_equal(technician_report()->devices[1].valve_number, 4);
    assert_state("running");
    assert_string_equal(rig_events(), "");
    assert_outcome("needs-off", PROCEDURE_ADDRESS, 0, 0x80, .value = 0x81);
    assert_outcome("unsupported", PROCEDURE_STORE, 0, .address = 0x80);
}

static void no_valve_is_moved_onto_the_commands_of_another(void **state)
{
    (void)state;
    rig_open(J1939, "{name: boom, slot: 1, type: isobus-valve, address: 0x91, valve_number: 4, "
                    "control: modbus}");
    sim_network_add_j1939(rig_network(), "danfoss-pve-ci", 0x80, 0);
    rig_start_running(50, 0);
    assert_outcome("address-taken", PROCEDURE_ADDRESS, 0, 0x80, .value = 0x84);
    assert_string_equal(rig_sent("1CE"), "");
}

static void bit_rates_are_tried_only_on_an_unused_bus(void **state)
{
    (void)state;
    open_pve_ci();
    assert_outcome("busy", .kind = PROCEDURE_SCAN_BITRATES);
    assert_outcome("busy", PROCEDURE_RESTART, 0, 1, .at_bitrate = 20000);
    sim_device_power_off(rig_device());
    rig_await("offline");
    assert_outcome("fixed-bitrate", .kind = PROCEDURE_SCAN_BITRATES);

    rig_allow_tuning();
    technician_order(ORDER(.kind = PROCEDURE_SCAN_BITRATES));
    rig_run_ms(2000);
    assert_int_not_equal(rig_bitrate(), 250000);
    assert_string_equal(rig_sent("080# 210#"), "");
    procedure_release(rig_image(), 0);
    rig_run_ms(10);
    assert_int_equal(rig_bitrate(), 250000);
    sim_device_power_on(rig_device(), 100);
    rig_await("off");
}

static void a_running_valve_is_left_alone(void **state)
{
    (void)state;
    rig_open(CANOPEN, BOOM);
    sim_network_add(rig_network(), "danfoss-pve-ci", 0x20);
    rig_start_running(50, 0);
    for (enum procedure_kind kind = PROCEDURE_ADDRESS; kind <= PROCEDURE_CLEAR_COUNTERS; kind++) {
        assert_outcome("needs-off", kind, 0, 0x10, 2, .confirmed = true);
        assert_string_equal(rig_sent("000# 610# 7E5#"), "");
    }
    assert_outcome("reserved", PROCEDURE_UDS_WRITE, 0, 0x10, 0x2002, .size = 1, .confirmed = true);
    assert_outcome("needs-off", PROCEDURE_BITRATE, 0, 0x20, 500000, .confirmed = true);
    assert_outcome("needs-off", PROCEDURE_ADDRESS, 0, 0x20, 2, METHOD_LSS_GLOBAL,
                   .confirmed = true);
    assert_outcome("address-taken", PROCEDURE_ADDRESS, 0, 0x20, 0x10, .confirmed = true);
    assert_state("running");
    assert_string_equal(rig_events(), "");
}

static void a_valve_cannot_start_meanwhile(void **state)
{
    (void)state;
    open_pve_ci();
    technician_order(ORDER(PROCEDURE_STORE, 0, .address = 0x10));
    assert_false(rig_status().ready);
    struct job job = {SOURCE_CLI, .address = {0x1017, 0, 0}};
    unsigned ticket = job_submit(rig_image(), &job);
    rig_plc(MODE_RUN, 50, 0);
    assert_string_equal(technician_await(), "done");
    assert_true(job_collect(rig_image(), ticket, &job));
    assert_string_equal(job_outcome_name(job.outcome), "busy");
    rig_await("tripped");
    assert_int_equal(rig_truth().starts, 0);
}

static void the_stop_reaches_the_valve_first(void **state)
{
    (void)state;
    rig_open(CANOPEN, RAM);
    rig_start_running(50, 0);
    rig_plc(MODE_OFF, 0, 0);
    assert_outcome("unsupported", PROCEDURE_STORE, 0, .address = 1);
    assert_contains(technician_report()->text, "neither a store nor defaults");
    assert_true(rig_first_sent_us("201#0000") < rig_first_sent_us("601#"));
    assert_back_in_service();
}

static void a_watched_device_needs_a_confirmation(void **state)
{
    (void)state;
    rig_open(CANOPEN, "{name: ram, slot: 2, type: rexroth-ifb, address: 1, control: none}");
    sim_network_add(rig_network(), "danfoss-pve-ci", 0x20);
    rig_start();
    rig_await("monitoring");
    assert_outcome("needs-confirmation", PROCEDURE_BITRATE, 0, 0x20, .value = 500000);
    assert_outcome("needs-confirmation", PROCEDURE_RESTART, 0, .address = 1);
    assert_state("monitoring");
    assert_outcome("done", PROCEDURE_RESTART, 0, 1, .confirmed = true);
    assert_string_equal(rig_sent("000#"), "000#8101");
    rig_await("monitoring");
}

static void a_restart_is_no_error(void **state)
{
    (void)state;
    rig_open(CANOPEN, RAM);
    sim_device_power_cycle(rig_device(), 2000);
    start_off();
    assert_outcome("done", PROCEDURE_RESTART, 0, .address = 1);
    assert_back_in_service();
}

static void a_restart_tells_an_absent_node_from_one_that_stays_away(void **state)
{
    (void)state;
    rig_open(CANOPEN, RAM);
    start_off();
    assert_outcome("no-answer", PROCEDURE_RESTART, 0, .address = 50);
    assert_contains(technician_report()->text, "node 50 on main does not answer");
    assert_string_equal(rig_sent("000#"), "000#8132");

    assert_outcome("pending", PROCEDURE_BITRATE, 0, 1, .value = 500000);
    assert_outcome("no-answer", PROCEDURE_RESTART, 0, .address = 1);
    assert_contains(technician_report()->text, "has not come back");
}

static void a_sydfec_stores_and_restores_with_sub_index_2(void **state)
{
    (void)state;
    rig_open_one("rexroth-sydfec", 2, "");
    start_off();
    assert_outcome("done", PROCEDURE_STORE, 0, .address = 2);
    assert_string_equal(rig_sent("602#2"), "602#2210100273617665");
    rig_await("off");
    assert_outcome("needs-confirmation", PROCEDURE_RESTORE_DEFAULTS, 0, .address = 2);
    assert_outcome("done", PROCEDURE_RESTORE_DEFAULTS, 0, 2, .confirmed = true);
    assert_string_equal(rig_sent("602#22 000#8"), "602#221110026C6F6164 000#8102");
    rig_await("off");
    assert_string_equal(rig_events(), "");
}

static void a_pump_that_would_fall_back_needs_a_confirmation(void **state)
{
    (void)state;
    rig_open_one("rexroth-sydfec", 2, "");
    sim_device_preset(rig_device(), 0x5210, 0, 4000);
    rig_start();
    rig_await("fault");
    assert_outcome("needs-confirmation", PROCEDURE_RESTART, 0, .address = 2);
    assert_contains(technician_report()->text, "fallback values");
}

static void each_layout_is_mapped_stored_and_followed(void **state)
{
    (void)state;
    open_pve_ci();
    assert_outcome("unchanged", PROCEDURE_PDO_LAYOUT, 0, 0x10, .value = LAYOUT_STANDARD);
    assert_outcome("done", PROCEDURE_PDO_LAYOUT, 0, 0x10, .value = LAYOUT_WITH_MODE);
    assert_string_equal(rig_sent("610#2"),
                        "610#2300140110020080 610#2F00160000000000 610#2F00160003000000 "
                        "610#2300160110004060 610#2300160210010063 610#2300160308004260 "
                        "610#2300140110020000 610#2210100173617665");
    for (uint32_t layout = LAYOUT_COUNT; layout-- > 0;) {
        assert_outcome("done", PROCEDURE_PDO_LAYOUT, 0, 0x10, .value = layout);
        assert_outcome("done", PROCEDURE_RESTART, 0, .address = 0x10);
        assert_outcome("unchanged", PROCEDURE_PDO_LAYOUT, 0, 0x10, .value = layout);
        assert_back_in_service();
    }
}

static void half_a_mapping_is_undone(void **state)
{
    (void)state;
    open_pve_ci();
    rig_drop("610#23001A02");
    assert_outcome("no-answer", PROCEDURE_PDO_LAYOUT, 0, 0x10, .value = LAYOUT_8_BIT);
    assert_string_equal(technician_report()->step, "writing the mapping");
    assert_int_equal(object(0x1600, 2), 0x63000110);
    assert_back_in_service();
}

static void transmission_and_consumer_are_set(void **state)
{
    (void)state;
    open_pve_ci();
    assert_outcome("done", PROCEDURE_TRANSMISSION, 0, 0x10, .value = 4);
    assert_outcome("bad-value", PROCEDURE_EMERGENCY_CONSUMER, 0, 0x10, .value = 0x210);
    assert_outcome("bad-value", PROCEDURE_EMERGENCY_CONSUMER, 0, 0x10, .value = 0x601);
    assert_outcome("done", PROCEDURE_EMERGENCY_CONSUMER, 0, 0x10, .value = 0x81);
    assert_outcome("done", PROCEDURE_RESTART, 0, .address = 0x10);
    assert_back_in_service();
    assert_int_equal(object(0x1800, 2), 4);
    assert_int_equal(object(0x1028, 1), 0x81);

    assert_outcome("done", PROCEDURE_RESTORE_DEFAULTS, 0, 0x10, .confirmed = true);
    assert_int_equal(object(0x1800, 2), 255);
    assert_back_in_service();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_scan_writes_nothing_and_costs_no_cycle, rig_close),
        cmocka_unit_test_teardown(a_scan_tells_what_a_wrong_device_is, rig_close),
        cmocka_unit_test_teardown(a_j1939_scan_is_taken_for_no_restart, rig_close),
        cmocka_unit_test_teardown(no_valve_is_moved_onto_the_commands_of_another, rig_close),
        cmocka_unit_test_teardown(bit_rates_are_tried_only_on_an_unused_bus, rig_close),
        cmocka_unit_test_teardown(a_running_valve_is_left_alone, rig_close),
        cmocka_unit_test_teardown(a_valve_cannot_start_meanwhile, rig_close),
        cmocka_unit_test_teardown(the_stop_reaches_the_valve_first, rig_close),
        cmocka_unit_test_teardown(a_watched_device_needs_a_confirmation, rig_close),
        cmocka_unit_test_teardown(a_restart_is_no_error, rig_close),
        cmocka_unit_test_teardown(a_restart_tells_an_absent_node_from_one_that_stays_away,
                                  rig_close),
        cmocka_unit_test_teardown(a_sydfec_stores_and_restores_with_sub_index_2, rig_close),
        cmocka_unit_test_teardown(a_pump_that_would_fall_back_needs_a_confirmation, rig_close),
        cmocka_unit_test_teardown(each_layout_is_mapped_stored_and_followed, rig_close),
        cmocka_unit_test_teardown(half_a_mapping_is_undone, rig_close),
        cmocka_unit_test_teardown(transmission_and_consumer_are_set, rig_close),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
