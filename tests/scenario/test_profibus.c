/* The Rexroth valves on PROFIBUS: start-up, process data, parameters, errors and the scan. */
#include "base/array.h"
#include "base/bytes.h"
#include "bridge/sources.h"
#include "tests/scenario/slaves.h"
#include "tests/scenario/technician.h"

#include <stdio.h>

/* Places in a diagnosis, from its destination. */
#define STATUS_2 6
#define MASTER 8
#define IDENT_LOW 10

static void start_until(const char *state)
{
    rig_start();
    rig_await(state);
}

static void assert_unfit(enum error_class class, const char *part)
{
    rig_await("fault");
    assert_int_equal(rig_status().error_class, class);
    assert_contains(rig_detail().current.text, part);
    rig_plc(MODE_OFF, 0, 0);
    rig_plc(MODE_RUN, 25, 100);
    rig_run_ms(3500);
    assert_state("fault");
    assert_int_equal(rig_truth().starts, 0);
    assert_true(isnan(rig_status().actual[0]));
    assert_null(strchr(rig_events(), ','));
}

static void it_starts_in_the_order_of_the_standard_and_ends_with_clear(void **state)
{
    (void)state;
    slaves_open_one("rexroth-iac-pq", "");
    start_until("off");
    assert_string_equal(rig_sent("05:59 05:6 7F"),
                        "7F:58#0200 05:60# 05:59# 05:61#881E0128010900800000 05:62#F3F2 05:60# "
                        "7F:58#0000");
    assert_string_equal(rig_changes("05p#A0"), "05p#A000290000000000 05p#A000270000000001");
    assert_int_equal(rig_detail().identity.product, 0x0109);
    assert_true(strlen(rig_detail().identity.name) > 0);

    rig_mark();
    rig_terminate();
    assert_string_equal(rig_sent("05# 7F"), "05#000000000000 05#000000000000 7F:58#0200");
    unsigned writes = rig_truth().eeprom_writes;
    start_until("off");
    assert_int_equal(rig_truth().eeprom_writes, writes);
}

static void words_are_big_endian_and_pressure_comes_first(void **state)
{
    (void)state;
    const struct {
        const char *type;
        const char *keys;
        double value;
        const char *outputs;
    } cases[] = {
        {"rexroth-ifb", "telegram: 4", -50, "05#0007E000"},
        {"rexroth-iac-pq", "", 25, "05#010704B01000"},
        {"rexroth-iac-flow", "telegram: 6", -40.5, "05#010704B0FE6B"},
        {"rexroth-iac-axis", "", 75, "05#000700003000"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        assert_int_equal(i > 0 ? rig_close(NULL) : 0, 0);
        slaves_open_one(cases[i].type, cases[i].keys);
        rig_start_running(cases[i].value, 120);
        rig_run_ms(100);
        assert_string_equal(rig_changes("05#"), cases[i].outputs);
        assert_near(rig_status().actual[0], cases[i].value);
        assert_true(isnan(rig_status().actual[1]) ||
                    fabs(rig_status().actual[1] - rig_truth().actual[1]) < 1);
        assert_true(rig_longest_gap_us("05#") <= 10000);
    }
    rig_plc(MODE_RUN, -1, 0);
    rig_run_ms(20);
    assert_int_equal(rig_status().refusal, REFUSAL_VALUE_1);
}

static void an_axis_reports_its_spool_position_and_takes_none(void **state)
{
    (void)state;
    slaves_open_one("rexroth-iac-axis", "");
    rig_start_running(0, 0);
    rig_plc(MODE_RUN, 90, 50);
    rig_run_ms(50);
    assert_near(rig_status().actual[1], 100);
    assert_true(isnan(rig_status().sent[1]));
    rig_run_ms(500);
    assert_near(rig_status().actual[1], 0);
    rig_plc(MODE_RUN, 0, 50);
    rig_run_ms(50);
    assert_near(rig_status().actual[1], -100);
    assert_contains(rig_sent("05#"), "05#000700000000");
}

static void option_bit_0_leaves_the_pressure_controller_off_unless_it_keeps_a_limit(void **state)
{
    (void)state;
    const struct command command = {MODE_RUN, 0x01, {25, 120}};
    slaves_open_one("rexroth-iac-pq", "");
    rig_start_running(25, 120);
    rig_plc_command(command);
    rig_run_ms(20);
    assert_contains(rig_sent("05#"), "05#000704B01000");

    assert_int_equal(rig_close(NULL), 0);
    slaves_open_one("rexroth-iac-pq", "limits: {pressure: [0, 200]}");
    rig_start_running(25, 120);
    rig_plc_command(command);
    rig_run_ms(20);
    assert_int_equal(rig_status().refusal, REFUSAL_OPTIONS);
}

/* ---- Start-ups that fail ---- */

static size_t forged_place;
static uint8_t forged_byte;

static void forge_diagnosis(struct burst *burst)
{
    if (slaves_is(burst, "85:60#")) {
        slaves_forge(burst, forged_place, forged_byte);
    }
}

static void start_with_diagnosis(size_t place, uint8_t byte)
{
    slaves_open_one("rexroth-ifb", "");
    forged_place = place;
    forged_byte = byte;
    line_tamper(forge_diagnosis);
    rig_start();
}

static void another_ident_number_gets_no_parameters(void **state)
{
    (void)state;
    start_with_diagnosis(IDENT_LOW, 0x42);
    assert_unfit(CLASS_WRONG_DEVICE, "ident number is 0x0142, and 0x0109 was expected");
    assert_int_equal(rig_count_sent("05:61 05#"), 0);
    assert_int_equal(slaves_read(RAMP).outcome, JOB_OFFLINE);
    rig_ask(REQUEST_RESET, SOURCE_CLI);
    rig_run_ms(1100);
    assert_false(rig_status().resetting);
    sim_device_power_off(rig_device());
    rig_await("offline");
}

static void a_slave_of_another_master_is_taken_once_it_is_free(void **state)
{
    (void)state;
    start_with_diagnosis(MASTER, 2);
    assert_unfit(CLASS_NOT_ENABLED, "locked by master 2");
    line_tamper(NULL);
    rig_await("tripped");
    assert_int_equal(rig_truth().starts, 0);
}

static void a_slave_without_its_watchdog_gets_no_outputs(void **state)
{
    (void)state;
    start_with_diagnosis(STATUS_2, 0x04);
    assert_unfit(CLASS_NOT_ENABLED, "does not switch its watchdog on");
    assert_int_equal(rig_count_sent("05#"), 0);
}

/* As with DIL switch B7 set: no parameter channel. */
static void shorten_configuration(struct burst *burst)
{
    if (slaves_is(burst, "85:59#")) {
        slaves_forge(burst, 5, 0x00);
    }
}

static void another_telegram_is_named(void **state)
{
    (void)state;
    slaves_open_one("rexroth-ifb", "");
    line_tamper(shorten_configuration);
    rig_start();
    assert_unfit(CLASS_WRONG_DEVICE,
                 "4 bytes out and 4 in, and 12 were expected; it has telegram 4");
    assert_int_equal(rig_count_sent("05:61"), 0);
}

static void other_configuration_bytes_are_named(void **state)
{
    (void)state;
    slaves_open_one("rexroth-ifb", "cfg_data: [0xF5]");
    rig_start();
    assert_unfit(CLASS_WRONG_DEVICE, "refuses configuration F5; its own is F3 F1");
}

static void refused_user_parameters_are_named(void **state)
{
    (void)state;
    slaves_open_one("rexroth-ifb", "user_prm_data: [1, 2]");
    rig_start();
    assert_unfit(CLASS_NOT_ENABLED, "refuses its parameters (user data: 01 02)");
}

static void another_controller_mode_is_never_written_to(void **state)
{
    (void)state;
    slaves_open_one("rexroth-iac-pq", "");
    rig_replace_device("rexroth-iac-flow");
    rig_start();
    assert_unfit(CLASS_WRONG_DEVICE, "is -3, that of a rexroth-iac-flow");
    assert_int_equal(slaves_write_word(RAMP, 500).outcome, JOB_RESERVED);
    assert_int_equal(rig_truth().eeprom_writes, 0);
}

static void a_slave_that_cannot_be_checked_needs_unverified(void **state)
{
    (void)state;
    slaves_open_one("rexroth-ifb", "telegram: 4");
    sim_device_option(rig_device(), SIM_NO_DPV1, true);
    rig_start();
    assert_unfit(CLASS_NOT_ENABLED, "use telegram 3, or add unverified: true");

    assert_int_equal(rig_close(NULL), 0);
    slaves_open_one("rexroth-ifb", "telegram: 4, unverified: true");
    sim_device_option(rig_device(), SIM_NO_DPV1, true);
    start_until("fault");
    assert_contains(rig_detail().current.text, "local control");

    assert_int_equal(rig_close(NULL), 0);
    slaves_open_one("rexroth-ifb", "telegram: 4, unverified: true");
    sim_device_option(rig_device(), SIM_NO_DPV1, true);
    sim_device_preset(rig_device(), 0x604F, 0, 0);
    sim_device_preset(rig_device(), 0x6042, 0, 1);
    rig_start_running(25, 0);
    assert_int_equal(slaves_read(RAMP).outcome, JOB_UNKNOWN);
    sim_device_raise(rig_device(), 0x5236);
    rig_run_ms(50);
    assert_state("fault");
    assert_contains(rig_detail().current.text, "diagnosis reports a problem (05 00 00 00 31)");
}

static void a_valve_without_an_owner_gets_zeros_and_no_write(void **state)
{
    (void)state;
    rig_open(DP_BUS, "{name: boom, slot: 1, type: rexroth-ifb, address: 5, control: none}");
    sim_device_analog_input(rig_device(), 30, 0);
    start_until("monitoring");
    rig_plc(MODE_OFF, 0, 0);
    rig_plc(MODE_RUN, 80, 0);
    rig_run_ms(1000);
    assert_near(rig_status().actual[0], 30);
    assert_string_equal(rig_changes("05#"), "05#00000000");
    assert_int_equal(rig_truth().eeprom_writes, 0);
}

/* ---- Parameters and errors ---- */

static void assert_parameters_work(void)
{
    const struct parameter_address pressure_reference = {0x6391, 1, 0};
    rig_start_running(25, 100);
    unsigned writes = rig_truth().eeprom_writes;
    assert_int_equal(slaves_write_word(RAMP, 500).outcome, JOB_DONE);
    assert_int_equal(slaves_write_word(RAMP, 500).outcome, JOB_UNCHANGED);
    assert_int_equal(slaves_truth(0x6331, 1), 500);
    assert_int_equal(get_le(slaves_read(RAMP).data, 2), 500);
    assert_int_equal(rig_truth().eeprom_writes, writes + 1);

    assert_int_equal(slaves_write_word(pressure_reference, 3150).outcome, JOB_NEEDS_OFF);
    assert_int_equal(slaves_write_word((struct parameter_address){0x6040, 0, 0}, 7).outcome,
                     JOB_RESERVED);
    assert_contains(slaves_read((struct parameter_address){0x4200, 0, 0}).text,
                    "not exist on PROFIBUS");
    sim_device_remove(rig_device(), 0x6331, 1);
    assert_contains(slaves_read(RAMP).text, "the device refuses: there is no such");
    assert_state("running");
    assert_true(rig_longest_gap_us("05#") <= 10000);

    rig_plc(MODE_OFF, 0, 0);
    assert_int_equal(slaves_write_word(pressure_reference, 3150).outcome, JOB_DONE);
    assert_state("starting");
    rig_await("off");
    assert_int_equal(slaves_truth(0x6391, 1), 3150);
}

static void numbers_go_through_the_parameter_channel(void **state)
{
    (void)state;
    slaves_open_one("rexroth-iac-pq", "");
    sim_device_option(rig_device(), SIM_NO_DPV1, true);
    assert_parameters_work();
    assert_contains(rig_sent("05p"), "05p#20152C00000001F4");
    assert_contains(slaves_read((struct parameter_address){0x1008, 0, 0}).text, "needs DP-V1");
    assert_int_equal(rig_count_sent("05:51"), 0);
}

static void without_the_channel_they_go_through_dpv1(void **state)
{
    (void)state;
    slaves_open_one("rexroth-iac-pq", "telegram: 6");
    assert_parameters_work();
    assert_int_equal(rig_count_sent("05:51#5F152C0201F4"), 1);
    struct job name = slaves_read((struct parameter_address){0x1008, 0, 0});
    assert_true(name.size > 4);
    assert_memory_equal(name.data, rig_detail().identity.name, 5);
}

static void configured_parameters_are_written_once(void **state)
{
    (void)state;
    slaves_open_one("rexroth-ifb", "parameters: {position-ramp-acceleration: 250}");
    start_until("off");
    assert_int_equal(slaves_truth(0x6331, 1), 250);
    unsigned writes = rig_truth().eeprom_writes;
    sim_device_power_cycle(rig_device(), 500);
    rig_await("offline");
    rig_await("off");
    assert_int_equal(rig_truth().eeprom_writes, writes);
}

static void a_spare_gets_the_profile_although_it_has_no_serial_number(void **state)
{
    (void)state;
    slaves_open_one("rexroth-ifb", "parameters: {profile-1-wait: 300, profile-2-wait: 700}");
    start_until("off");
    unsigned writes = rig_truth().eeprom_writes;
    sim_device_power_cycle(rig_device(), 500);
    rig_await("offline");
    rig_await("off");
    assert_int_equal(rig_truth().eeprom_writes, writes);

    sim_device_replace(rig_device(), 500);
    rig_await("offline");
    rig_await("off");
    assert_int_equal(slaves_truth(0x4302, 0), 700);
    assert_int_equal(rig_truth().eeprom_writes, writes);
}

static void a_reset_takes_it_out_of_local_control(void **state)
{
    (void)state;
    slaves_open_one("rexroth-ifb", "");
    rig_start_running(25, 0);
    sim_device_preset(rig_device(), 0x604F, 0, 1);
    rig_await("fault");
    rig_ask(REQUEST_RESET, SOURCE_MODBUS);
    rig_await("tripped");
    assert_int_equal(slaves_truth(0x604F, 0), 0);
}

static void errors_have_the_codes_that_they_have_on_canopen(void **state)
{
    (void)state;
    slaves_open_one("rexroth-iac-pq", "");
    start_until("off");
    size_t count;
    const struct sim_error_kind *kinds = sim_device_error_kinds(rig_device(), &count);
    for (size_t i = 0; i < count; i++) {
        /* What has no bit in the internal status shows in the diagnosis alone. */
        unsigned code = kinds[i].detail != 0 ? kinds[i].code : 0xFF00;
        char expected[64];
        snprintf(expected, sizeof expected, "raised 0x%04X, cleared 0x%04X", code, code);
        sim_device_raise(rig_device(), kinds[i].code);
        rig_run_ms(1200);
        assert_state(kinds[i].warning ? "off" : "fault");
        assert_int_equal(rig_status().error_code, code);
        sim_device_clear(rig_device(), kinds[i].code);
        rig_ask(REQUEST_RESET, SOURCE_MODBUS);
        rig_run_ms(600);
        assert_state("off");
        assert_string_equal(rig_events(), expected);
    }
}

/* DP cannot tell a restart from an expired watchdog once the watchdog's time has passed. */
static void a_latch_outlasts_a_long_power_cut(void **state)
{
    (void)state;
    slaves_open_one("rexroth-ifb", "");
    start_until("off");
    sim_device_raise(rig_device(), 0x5236);
    rig_run_ms(100);
    sim_device_clear(rig_device(), 0x5236);
    sim_device_power_cycle(rig_device(), 1000);
    rig_run_ms(3000);
    assert_state("fault");
    rig_ask(REQUEST_RESET, SOURCE_MODBUS);
    rig_await("off");
}

/* The manual gives the DP watchdog no code, so its fault would look like this one. */
static void a_fault_that_is_found_at_the_start_is_never_reset_unasked(void **state)
{
    (void)state;
    slaves_open_one("rexroth-ifb", "");
    rig_start_running(25, 0);
    rig_kill();
    sim_device_raise(rig_device(), 0x8301);
    sim_device_clear(rig_device(), 0x8301);
    rig_run_ms(1000);
    rig_mark();
    start_until("fault");
    rig_run_ms(2000);
    assert_state("fault");
    assert_string_equal(rig_changes("05#"), "05#00000000");
    rig_ask(REQUEST_RESET, SOURCE_MODBUS);
    rig_await("tripped");
}

static void a_scan_lists_the_line_while_a_valve_runs(void **state)
{
    (void)state;
    slaves_open_one("rexroth-iac-flow", "");
    struct sim_device *spool = sim_network_add_profibus(rig_network(), "rexroth-ifb", 9, 4);
    sim_network_add_profibus(rig_network(), "rexroth-iac-pq", 126, 5);
    rig_start_running(25, 100);
    assert_outcome("done", .kind = PROCEDURE_SCAN, .address = NO_ADDRESS);
    assert_string_equal(technician_finds(),
                        "5 rexroth-iac-flow, 9 rexroth-ifb, 126 rexroth-iac-pq");
    assert_int_equal(technician_report()->devices[1].telegram, 4);
    assert_int_equal(sim_device_status(spool).nmt, SIM_PRE_OPERATIONAL);
    assert_string_equal(rig_sent("09"), "09:# 09:60# 09:59#");
    assert_state("running");
    assert_true(rig_longest_gap_us("05#") <= 10000);
    assert_outcome("unsupported", .kind = PROCEDURE_ADDRESS, .address = 9, .value = 10);
    assert_outcome("unsupported", .kind = PROCEDURE_SCAN, .address = NO_ADDRESS,
                   .at_bitrate = 19200);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        DP_TEST(it_starts_in_the_order_of_the_standard_and_ends_with_clear),
        DP_TEST(words_are_big_endian_and_pressure_comes_first),
        DP_TEST(an_axis_reports_its_spool_position_and_takes_none),
        DP_TEST(option_bit_0_leaves_the_pressure_controller_off_unless_it_keeps_a_limit),
        DP_TEST(another_ident_number_gets_no_parameters),
        DP_TEST(a_slave_of_another_master_is_taken_once_it_is_free),
        DP_TEST(a_slave_without_its_watchdog_gets_no_outputs),
        DP_TEST(another_telegram_is_named),
        DP_TEST(other_configuration_bytes_are_named),
        DP_TEST(refused_user_parameters_are_named),
        DP_TEST(another_controller_mode_is_never_written_to),
        DP_TEST(a_slave_that_cannot_be_checked_needs_unverified),
        DP_TEST(a_valve_without_an_owner_gets_zeros_and_no_write),
        DP_TEST(numbers_go_through_the_parameter_channel),
        DP_TEST(without_the_channel_they_go_through_dpv1),
        DP_TEST(configured_parameters_are_written_once),
        DP_TEST(a_spare_gets_the_profile_although_it_has_no_serial_number),
        DP_TEST(a_reset_takes_it_out_of_local_control),
        DP_TEST(errors_have_the_codes_that_they_have_on_canopen),
        DP_TEST(a_latch_outlasts_a_long_power_cut),
        DP_TEST(a_fault_that_is_found_at_the_start_is_never_reset_unasked),
        DP_TEST(a_scan_lists_the_line_while_a_valve_runs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
