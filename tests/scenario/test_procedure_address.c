/* Addresses, bit rates and UDS on simulated devices, up to the valve running where it belongs. */
#include "base/clock.h"
#include "tests/scenario/technician.h"

#define CANOPEN "protocol: canopen, bitrate: 250000"
#define J1939 "protocol: j1939, bitrate: 250000"
#define BOOT_MS 1200
#define BOOM "{name: boom, slot: 1, type: danfoss-pve-ci, address: 0x10, control: modbus}"
#define RAM "{name: ram, slot: 2, type: rexroth-ifb, address: 5, control: modbus}"
#define J1939_BOOM "{name: boom, slot: 1, type: danfoss-pve-ci, address: 0x83, control: modbus}"

/* The first valve is replaced by a spare that has another address, and boots slowly. */
static void fit_spare(unsigned address)
{
    sim_device_replace(rig_device(), BOOT_MS);
    assert_true(sim_device_set_address(rig_device(), address));
}

static void start(void)
{
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(3000);
    rig_events();
}

static void assert_it_runs(void)
{
    rig_await("off");
    rig_run_ms(300);
    assert_int_equal(rig_truth().starts, 0);
    rig_plc(MODE_RUN, 50, 0);
    rig_await("running");
    rig_run_ms(2000);
    assert_state("running");
    assert_near(rig_truth().actual[0], 50);
}

static void a_rexroth_valve_goes_from_its_box_into_service(void **state)
{
    (void)state;
    rig_open(CANOPEN, RAM);
    fit_spare(1);
    sim_device_set_bitrate(rig_device(), 20000);
    start();
    rig_allow_tuning();
    assert_outcome("done", .kind = PROCEDURE_SCAN);
    assert_string_equal(technician_finds(), "");
    assert_outcome("done", .kind = PROCEDURE_SCAN_BITRATES);
    assert_string_equal(technician_finds(), "1 rexroth-ifb");
    assert_int_equal(technician_report()->devices[0].bitrate, 20000);
    assert_outcome("done", PROCEDURE_BITRATE, 0, 1, 250000, .at_bitrate = 20000);
    assert_outcome("done", PROCEDURE_ADDRESS, 0, 1, .value = 5);
    assert_it_runs();
    assert_int_equal(sim_device_object_writes(rig_device(), 0x4200, 0), 1);
    assert_int_equal(sim_device_object_writes(rig_device(), 0x4201, 0), 1);
}

static void a_sydfec_joins_the_bus_at_its_next_power_up(void **state)
{
    (void)state;
    rig_open_one("rexroth-sydfec", 2, "");
    sim_device_set_bitrate(rig_device(), 500000);
    start();
    rig_allow_tuning();
    assert_outcome("pending", PROCEDURE_BITRATE, 0, 2, 250000, .at_bitrate = 500000);
    assert_outcome("pending", PROCEDURE_BITRATE, 0, 2, 250000, .at_bitrate = 500000);
    assert_state("offline");
    sim_device_power_cycle(rig_device(), BOOT_MS);
    rig_await("off");
    assert_outcome("unsupported", PROCEDURE_ADDRESS, 0, 2, .value = 3);
    assert_it_runs();
}

static void give_pve_ci_its_address(unsigned from, enum procedure_method method)
{
    rig_open(CANOPEN, BOOM);
    fit_spare(from);
    /* As delivered, its identifiers go with the address that it has. */
    sim_device_preset(rig_device(), 0x1400, 1, 0x220);
    sim_device_preset(rig_device(), 0x1800, 1, 0x1A0);
    sim_device_option(rig_device(), SIM_OTHER_UDS_REPLY, true);
    start();
    assert_outcome("needs-confirmation", PROCEDURE_ADDRESS, 0, (uint8_t)from, 0x10,
                   .method = method);
    assert_outcome("done", PROCEDURE_ADDRESS, 0, (uint8_t)from, 0x10, method, .confirmed = true);
    rig_await("off");
    sim_device_power_cycle(rig_device(), BOOT_MS);
    rig_run_ms(3000);
    assert_it_runs();
    assert_true(rig_count_sent("210#0F") > 0);
}

static void a_pve_ci_gets_its_address_selectively(void **state)
{
    (void)state;
    give_pve_ci_its_address(0x20, METHOD_USUAL);
}

static void a_pve_ci_gets_its_address_globally(void **state)
{
    (void)state;
    give_pve_ci_its_address(0x20, METHOD_LSS_GLOBAL);
}

static void a_pve_ci_gets_its_address_by_uds(void **state)
{
    (void)state;
    give_pve_ci_its_address(0x20, METHOD_UDS);
}

static void a_pve_ci_gets_its_first_address(void **state)
{
    (void)state;
    give_pve_ci_its_address(NO_ADDRESS, METHOD_USUAL);
}

static void a_pve_ci_gets_its_first_address_globally(void **state)
{
    (void)state;
    give_pve_ci_its_address(NO_ADDRESS, METHOD_LSS_GLOBAL);
}

static void two_without_an_address_are_told_apart_beside_a_running_valve(void **state)
{
    (void)state;
    rig_open(CANOPEN, BOOM);
    struct sim_device *first = sim_network_add(rig_network(), "danfoss-pve-ci", 0x21);
    struct sim_device *second = sim_network_add(rig_network(), "danfoss-pve-ci", 0x22);
    sim_device_set_address(first, SIM_NO_ADDRESS);
    sim_device_set_address(second, SIM_NO_ADDRESS);
    rig_start_running(50, 0);
    assert_outcome("done", .kind = PROCEDURE_SCAN);
    assert_string_equal(technician_finds(),
                        "16 danfoss-pve-ci, none danfoss-pve-ci, none danfoss-pve-ci");
    assert_outcome("several-devices", PROCEDURE_ADDRESS, 0, NO_ADDRESS, 7, .confirmed = true);
    assert_outcome("done", PROCEDURE_ADDRESS, 0, NO_ADDRESS, 7, .has_serial = true,
                   .serial = 0x5B2E0112, .confirmed = true);
    assert_int_equal(rig_longest_gap_us("210#"), 10 * US_PER_MS);
    assert_int_equal(sim_device_address(first), SIM_NO_ADDRESS);
    assert_int_equal(sim_device_address(second), 7);
    assert_state("running");
    assert_string_equal(rig_events(), "");
}

static void a_global_change_is_refused_beside_another_device(void **state)
{
    (void)state;
    rig_open(CANOPEN, BOOM);
    sim_device_set_address(sim_network_add(rig_network(), "danfoss-pve-ci", 1), SIM_NO_ADDRESS);
    start();
    assert_outcome("several-devices", PROCEDURE_ADDRESS, 0, 0x10, 0x11, METHOD_LSS_GLOBAL,
                   .confirmed = true);
    assert_it_runs();
}

static void a_global_change_is_refused_for_two_without_an_address(void **state)
{
    (void)state;
    rig_open(CANOPEN, BOOM);
    fit_spare(SIM_NO_ADDRESS);
    sim_device_set_address(sim_network_add(rig_network(), "danfoss-pve-ci", 1), SIM_NO_ADDRESS);
    start();
    assert_outcome("several-devices", PROCEDURE_ADDRESS, 0, NO_ADDRESS, 0x10, METHOD_LSS_GLOBAL,
                   .confirmed = true);
    assert_string_equal(rig_sent("7E5#1"), "");
}

static void a_fast_scan_outlasts_a_missed_answer(void **state)
{
    (void)state;
    rig_open(CANOPEN, BOOM);
    fit_spare(SIM_NO_ADDRESS);
    start();
    rig_allow_tuning();
    technician_order(ORDER(.kind = PROCEDURE_SCAN_BITRATES));
    technician_await_frame("7E5#51000000001D");
    rig_drop("7E4#");
    rig_run_ms(150);
    rig_drop("");
    assert_string_equal(technician_await(), "done");
    assert_string_equal(technician_finds(), "none danfoss-pve-ci");
    assert_string_equal(technician_report()->advice, "");
}

static void a_global_change_is_refused_if_the_count_fails(void **state)
{
    (void)state;
    rig_open(CANOPEN, BOOM);
    sim_device_set_address(sim_network_add(rig_network(), "danfoss-pve-ci", 1), SIM_NO_ADDRESS);
    start();
    rig_drop("7E5#51000000001F");
    assert_outcome("no-answer", PROCEDURE_ADDRESS, 0, 0x10, 0x11, METHOD_LSS_GLOBAL,
                   .confirmed = true);
    assert_string_equal(rig_sent("000# 7E5#1"), "");
}

static void change_pve_ci_rate(enum procedure_method method)
{
    rig_open(CANOPEN, BOOM);
    sim_device_power_cycle(rig_device(), BOOT_MS);
    start();
    rig_allow_tuning();
    assert_outcome("done", PROCEDURE_BITRATE, 0, 0x10, 500000, method, .confirmed = true);
    assert_int_equal(rig_bitrate(), 250000);
    rig_await("offline");
    sim_device_power_cycle(rig_device(), BOOT_MS);
    rig_run_ms(3000);
    assert_int_equal(rig_truth().bitrate, 500000);
    assert_outcome("done", PROCEDURE_BITRATE, 0, 0x10, 250000, method, 500000, .confirmed = true);
    assert_it_runs();
}

static void a_pve_ci_changes_its_rate_selectively(void **state)
{
    (void)state;
    change_pve_ci_rate(METHOD_USUAL);
}

static void a_pve_ci_changes_its_rate_globally(void **state)
{
    (void)state;
    change_pve_ci_rate(METHOD_LSS_GLOBAL);
}

static void identifiers_are_aligned_after_another_tool(void **state)
{
    (void)state;
    rig_open(CANOPEN, BOOM);
    sim_device_preset(rig_device(), 0x1400, 1, 0x220);
    start();
    assert_outcome("done", PROCEDURE_ALIGN_IDS, 0, 0x10, .confirmed = true);
    assert_it_runs();
    assert_true(rig_count_sent("210#0F") > 0);
}

static void cleared_counters_start_again_from_one(void **state)
{
    (void)state;
    rig_open(CANOPEN, BOOM);
    start();
    for (int round = 0; round < 2; round++) {
        int64_t count;
        sim_device_raise(rig_device(), 0x3412);
        rig_await("fault");
        assert_string_equal(rig_events(), "raised 0x3412");
        assert_true(sim_device_read(rig_device(), 0x2002, 0, &count));
        assert_int_equal(count, 1);
        sim_device_clear_all(rig_device());
        assert_outcome("done", PROCEDURE_CLEAR_COUNTERS, 0, .address = 0x10);
        assert_outcome("done", PROCEDURE_RESTART, 0, .address = 0x10);
        rig_await("off");
        rig_run_ms(500);
        assert_string_equal(rig_events(), "cleared 0x3412");
    }
}

static void identify_while_running(const char *bus, const char *valve, uint8_t address)
{
    rig_open(bus, valve);
    rig_start_running(50, 0);
    assert_outcome("done", PROCEDURE_UDS_IDENTIFY, 0, .address = address);
    assert_int_equal(technician_report()->record_count, 11);
    assert_memory_equal(technician_report()->records[3].data, "R132", 4);
    assert_outcome("done", PROCEDURE_UDS_READ, 0, address, .value = 0x1001);
    assert_int_equal(technician_report()->records[0].data[0], address);
    assert_outcome("refused", PROCEDURE_UDS_READ, 0, address, .value = 0x1234);
    assert_state("running");
    assert_string_equal(rig_events(), "");
}

static void uds_identifies_a_running_valve_on_canopen(void **state)
{
    (void)state;
    identify_while_running(CANOPEN, BOOM, 0x10);
    sim_network_add(rig_network(), "danfoss-pve-ci", 0x20);
    assert_outcome("refused", PROCEDURE_UDS_WRITE, 0, 0x20, 0xF010, .size = 1, .confirmed = true);
    assert_contains(technician_report()->text, "0x33");
}

static void uds_identifies_a_running_valve_on_j1939(void **state)
{
    (void)state;
    identify_while_running(J1939, J1939_BOOM, 0x83);
}

static void a_j1939_spare_is_commanded_to_its_address(void **state)
{
    (void)state;
    rig_open(J1939, J1939_BOOM);
    fit_spare(0x80);
    start();
    assert_outcome("done", PROCEDURE_ADDRESS, 0, 0x80, 0x83, .confirmed = true);
    assert_it_runs();
}

static void a_j1939_valve_without_an_address_gets_one(void **state)
{
    (void)state;
    rig_open(J1939, "{name: boom, slot: 1, type: isobus-valve, address: 0x91, valve_number: 4, "
                    "control: modbus}");
    fit_spare(SIM_NO_ADDRESS);
    start();
    assert_outcome("done", PROCEDURE_ADDRESS, 0, NO_ADDRESS, 0x91, .confirmed = true);
    assert_it_runs();
}

static void a_j1939_address_by_uds_waits_for_a_power_up(void **state)
{
    (void)state;
    rig_open(J1939, J1939_BOOM);
    fit_spare(0x80);
    start();
    assert_outcome("pending", PROCEDURE_ADDRESS, 0, 0x80, 0x83, METHOD_UDS, .confirmed = true);
    assert_outcome("pending", PROCEDURE_ADDRESS, 0, 0x80, 0x83, METHOD_UDS, .confirmed = true);
    assert_int_equal(rig_truth().eeprom_writes, 1);
    sim_device_power_cycle(rig_device(), BOOT_MS);
    assert_it_runs();
}

static void move_there_and_back(const char *bus, const char *valve, uint8_t home, uint8_t away)
{
    rig_open(bus, valve);
    start();
    assert_outcome("done", PROCEDURE_ADDRESS, 0, home, away, .confirmed = true);
    assert_outcome("done", PROCEDURE_ADDRESS, 0, away, home, .confirmed = true);
    assert_it_runs();
}

static void a_j1939_valve_can_go_straight_back_to_its_address(void **state)
{
    (void)state;
    move_there_and_back(J1939, J1939_BOOM, 0x83, 0x86);
}

static void a_canopen_valve_can_go_straight_back_to_its_address(void **state)
{
    (void)state;
    move_there_and_back(CANOPEN, RAM, 5, 7);
}

static void an_address_just_left_is_refused_once_another_device_has_it(void **state)
{
    (void)state;
    rig_open(CANOPEN, RAM);
    start();
    assert_outcome("done", PROCEDURE_ADDRESS, 0, 5, .value = 7);
    sim_network_add(rig_network(), "rexroth-ifb", 5);
    rig_await("off");
    assert_outcome("address-taken", PROCEDURE_ADDRESS, 0, 7, .value = 5);
    assert_int_equal(sim_device_address(rig_device()), 7);
}

static void a_pending_bit_rate_can_be_withdrawn(void **state)
{
    (void)state;
    rig_open(CANOPEN, RAM);
    start();
    assert_outcome("pending", PROCEDURE_BITRATE, 0, 5, .value = 500000);
    assert_outcome("done", PROCEDURE_BITRATE, 0, 5, .value = 250000);
    assert_contains(technician_report()->text, "stays at 250000 bit/s");
    assert_string_equal(technician_report()->advice, "");
    sim_device_power_cycle(rig_device(), BOOT_MS);
    rig_run_ms(3000);
    assert_it_runs();
}

#define STORY(test) cmocka_unit_test_teardown(test, rig_close)

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(a_rexroth_valve_goes_from_its_box_into_service),
        STORY(a_sydfec_joins_the_bus_at_its_next_power_up),
        STORY(a_pve_ci_gets_its_address_selectively),
        STORY(a_pve_ci_gets_its_address_globally),
        STORY(a_pve_ci_gets_its_address_by_uds),
        STORY(a_pve_ci_gets_its_first_address),
        STORY(a_pve_ci_gets_its_first_address_globally),
        STORY(two_without_an_address_are_told_apart_beside_a_running_valve),
        STORY(a_global_change_is_refused_beside_another_device),
        STORY(a_global_change_is_refused_for_two_without_an_address),
        STORY(a_fast_scan_outlasts_a_missed_answer),
        STORY(a_global_change_is_refused_if_the_count_fails),
        STORY(a_pve_ci_changes_its_rate_selectively),
        STORY(a_pve_ci_changes_its_rate_globally),
        STORY(identifiers_are_aligned_after_another_tool),
        STORY(cleared_counters_start_again_from_one),
        STORY(uds_identifies_a_running_valve_on_canopen),
        STORY(uds_identifies_a_running_valve_on_j1939),
        STORY(a_j1939_spare_is_commanded_to_its_address),
        STORY(a_j1939_valve_without_an_address_gets_one),
        STORY(a_j1939_address_by_uds_waits_for_a_power_up),
        STORY(a_j1939_valve_can_go_straight_back_to_its_address),
        STORY(a_canopen_valve_can_go_straight_back_to_its_address),
        STORY(an_address_just_left_is_refused_once_another_device_has_it),
        STORY(a_pending_bit_rate_can_be_withdrawn),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
