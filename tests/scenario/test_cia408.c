/* Valves that the gateway knows only from their objects. */
#include "base/array.h"
#include "tests/scenario/rig.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define EDS(name) "eds: '" TEST_FILES "/" name ".eds'"

/* Downloads to node 3. */
#define WRITES "603#2"

static void open_valve(const char *keys)
{
    rig_open_one("cia408", 3, keys);
}

/* With valve.eds and these sections, which count before its own. */
static void open_edited(const char *sections, const char *more_keys)
{
    char path[] = "/tmp/valvegate-eds-XXXXXX";
    FILE *copy = fdopen(mkstemp(path), "w");
    FILE *original = fopen(TEST_FILES "/valve.eds", "r");
    assert_non_null(copy);
    assert_non_null(original);
    fputs(sections, copy);
    for (int byte = getc(original); byte != EOF; byte = getc(original)) {
        putc(byte, copy);
    }
    fclose(original);
    assert_int_equal(fclose(copy), 0);
    char keys[256];
    snprintf(keys, sizeof keys, "eds: '%s', %s", path, more_keys);
    open_valve(keys);
    unlink(path);
}

#define SECTION(name, type, keys)                                                                  \
    "[" name "]\nParameterName=Edited\nAccessType=rw\nDataType=" type "\n" keys "\n"

static void preset(uint16_t index, uint8_t sub, int64_t value)
{
    assert_true(sim_device_preset(rig_device(), index, sub, value));
}

static void remove_object(uint16_t index, int sub)
{
    assert_true(sim_device_remove(rig_device(), index, sub));
}

static void assert_never_runs(const char *reason)
{
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_await("fault");
    assert_contains(rig_detail().current.text, reason);
    rig_plc(MODE_RUN, 25, 100);
    rig_run_ms(2000);
    assert_int_equal(rig_truth().starts, 0);
}

static void assert_runs_with(const char *command, double position, double pressure)
{
    rig_start_running(position, pressure);
    rig_run_ms(500);
    rig_mark();
    rig_run_ms(10);
    assert_string_equal(rig_sent("203# 303#"), command);
    assert_near(rig_truth().set_points[0], position);
    assert_true(fabs(rig_status().actual[0] - position) < 0.01);
}

static void sixteen_bits_have_16384_for_full_stroke(void **state)
{
    (void)state;
    open_valve(EDS("valve"));
    assert_runs_with("203#070000E0", -50, 0);
}

static void a_float_is_scaled_by_its_limits(void **state)
{
    (void)state;
    open_valve(EDS("valve-float"));
    assert_runs_with("203#07000000803E", 25, 0);
}

static void thirty_two_bits_follow_their_prefix_and_go_ahead_of_the_control_word(void **state)
{
    (void)state;
    open_valve(EDS("valve-split"));
    assert_runs_with("203#90EEFEFF 303#070001", -70, 0);
}

static void a_pq_valve_gets_the_pdo_of_its_mode_and_each_unit(void **state)
{
    (void)state;
    open_valve(EDS("valve-pq"));
    assert_runs_with("303#07000010E204", 25, 125);
    assert_true(fabs(rig_status().actual[1] - 125) < 0.01);
    rig_plc(MODE_RUN, 25, 315);
    rig_run_ms(20);
    assert_near(rig_truth().set_points[1], 315);
    rig_plc(MODE_RUN, 25, 315.1);
    rig_run_ms(20);
    assert_int_equal(rig_status().refusal, REFUSAL_VALUE_2);
}

static void without_a_file_the_device_tells_its_mapping(void **state)
{
    (void)state;
    open_valve("values: [{name: position, type: i32, scale: 1/100}, {name: pressure, type: f32}]");
    assert_runs_with("303#00007A44 203#0700C4090000", 25, 100);
    assert_near(rig_status().actual[1], 100);
}

static void the_device_s_mapping_counts_before_the_file_s(void **state)
{
    (void)state;
    open_valve(EDS("valve"));
    preset(0x1600, 1, 0x63000110);
    preset(0x1600, 2, 0x60400010);
    assert_runs_with("203#00100700", 25, 0);
}

static void the_file_s_mapping_serves_a_device_that_does_not_tell(void **state)
{
    (void)state;
    open_valve(EDS("valve-split"));
    static const uint16_t indices[] = {0x1600, 0x1601, 0x1A00, 0x1A01};
    for (size_t i = 0; i < ARRAY_LENGTH(indices); i++) {
        remove_object(indices[i], SIM_ALL_SUBS);
    }
    assert_runs_with("203#A8610000 303#070001", 25, 0);
}

/* That simulator was written from its own manual, and knows nothing of the generic driver. */
static void a_pve_ci_runs_as_a_cia408_and_is_reset_from_fault_hold(void **state)
{
    (void)state;
    open_valve("own_watchdog: true, watchdog_error: 0x8003");
    rig_replace_device("danfoss-pve-ci");
    assert_runs_with("203#07000010", 25, 0);
    rig_kill();
    rig_run_ms(1000);
    assert_true(rig_truth().faulted);
    rig_plc(MODE_OFF, 0, 0);
    rig_start();
    rig_await("off");
    assert_false(rig_truth().faulted);
    assert_contains(rig_events(), "0x8003");
}

static void a_reset_works_although_the_status_is_behind(void **state)
{
    (void)state;
    open_valve(EDS("valve"));
    rig_start_running(25, 0);
    sim_device_raise(rig_device(), 0x4200);
    rig_run_ms(100);
    sim_device_clear_all(rig_device());
    assert_int_equal(rig_truth().status_word, 0x01);

    rig_inject("183#03000000");
    rig_ask(REQUEST_RESET, SOURCE_CLI);
    rig_run_ms(1000);
    assert_contains(rig_sent("203#"), "203#0B000000");
    assert_state("tripped");
    assert_int_equal(rig_truth().starts, 1);
}

static void a_control_word_that_no_pdo_has_goes_by_sdo(void **state)
{
    (void)state;
    open_valve(EDS("valve-split"));
    remove_object(0x1401, SIM_ALL_SUBS);
    assert_runs_with("203#A8610000", 25, 0);
    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(0);
    assert_true(rig_truth().set_points[0] == 0);
    rig_run_ms(200);
    assert_int_equal(rig_truth().status_word, 0x09);
    rig_mark();
    rig_run_ms(1000);
    assert_string_equal(rig_sent(WRITES), "");

    rig_plc(MODE_RUN, 25, 0);
    rig_await("running");
    rig_kill();
    rig_start();
    rig_await("tripped");
    assert_false(rig_truth().enabled);

    sim_device_raise(rig_device(), 0x4200);
    rig_await("fault");
    sim_device_clear_all(rig_device());
    rig_ask(REQUEST_RESET, SOURCE_CLI);
    rig_await("tripped");
    assert_false(rig_truth().faulted);
    assert_int_equal(rig_truth().starts, 2);
}

static void it_writes_only_what_differs(void **state)
{
    static const char *const cases[][2] = {
        {EDS("valve"), "603#2B0C100064000000 603#2F0D100003000000"},
        {EDS("valve-float"), "603#2B0018050A000000 603#2B17100064000000 603#231610012C017D00"},
        {EDS("valve-split"), "603#2B17100064000000 603#2B0014052C010000 603#2B0114052C010000 "
                             "603#2F42600001000000"},
        {EDS("valve-split") ", own_watchdog: true, heartbeat_step_ms: 10",
         "603#2B1710000A000000 603#2F42600001000000"},
        {EDS("valve-pq"), "603#2F00180201000000 603#2B17100000000000 603#2B0C100064000000 "
                          "603#2F0D100003000000 603#2F4F600000000000"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        open_valve(cases[i][0]);
        rig_start();
        rig_await("off");
        assert_string_equal(rig_sent(WRITES), cases[i][1]);
        rig_kill();
        rig_mark();
        rig_start();
        rig_await("off");
        assert_string_equal(rig_sent(WRITES), "");
        assert_int_equal(rig_close(state), 0);
    }
}

static void a_valve_that_would_not_notice_a_dead_gateway_is_not_enabled(void **state)
{
    (void)state;
    open_valve(EDS("valve-split"));
    remove_object(0x1400, 5);
    assert_never_runs("own_watchdog");
    assert_false(isnan(rig_status().actual[0]));
}

static void a_heartbeat_consumer_of_the_plant_s_is_left_alone(void **state)
{
    (void)state;
    open_valve(EDS("valve-float"));
    preset(0x1016, 1, 0x00010064);
    preset(0x1016, 2, 0x00020064);
    assert_never_runs("free heartbeat consumer");
}

static void each_valve_has_a_heartbeat_of_its_own_and_a_rival_trips_it(void **state)
{
    (void)state;
    rig_open(
        "bitrate: 250000",
        "{name: a, slot: 1, type: cia408, address: 3, control: modbus, " EDS(
            "valve-float") "},"
                           "{name: b, slot: 2, type: cia408, address: 127, control: modbus, " EDS(
                               "valve-float") "}");
    rig_start_running(25, 0);
    rig_mark();
    rig_run_ms(100);
    assert_int_equal(rig_count_sent("77D#05"), 1);
    assert_int_equal(rig_count_sent("701#05"), 1);
    rig_inject("77D#05");
    assert_trip("bus-fault");
    assert_int_equal(rig_status_of(1).state, STATE_RUNNING);
}

static void a_hold_set_point_that_would_move_it_bars_it(void **state)
{
    open_valve(EDS("valve-float") ", accept_fallback: true");
    preset(0x6314, 1, 0x3E800000);
    rig_start_running(10, 0);
    assert_int_equal(rig_close(state), 0);

    open_valve(EDS("valve-float"));
    preset(0x6314, 1, 0x3E800000);
    assert_never_runs("hold set-point");
    assert_true(rig_truth().actual[0] == 0);
}

static void what_is_in_doubt_is_refused_with_its_remedy(void **state)
{
    static const struct {
        const char *keys;
        uint16_t index;
        uint8_t sub;
        int64_t value;
        const char *reason;
        bool gets_safe_command;
    } cases[] = {
        {EDS("valve"), 0x1018, 2, 0x409, "its eds is for", false},
        {EDS("valve"), 0x1000, 0, 402, "profile 402", false},
        {EDS("valve"), 0x6043, 0, -3, "scale of its position", true},
        {EDS("valve"), 0x6043, 0, 5, "limits: {pressure", false},
        {EDS("valve"), 0x1400, 1, 0x80000203, "maps the set-point 0x6300", false},
        {EDS("valve"), 0x1600, 1, 0x21020110, "maps 0x2102:01", false},
        {EDS("valve"), 0x1A00, 1, 0x21010010, "status word", true},
        {EDS("valve-pq"), 0x6380, 2, 0, "scale of its pressure", true},
        {EDS("valve-split"), 0x1801, 1, 0x183, "0x183 twice", true},
        {"values: [{name: position, type: f32}]", 0x1001, 0, 0, "scale of its position", true},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        open_valve(cases[i].keys);
        preset(cases[i].index, cases[i].sub, cases[i].value);
        assert_never_runs(cases[i].reason);
        assert_string_equal(rig_sent("000#"), "");
        assert_int_equal(rig_count_sent("203# 303#") > 0, cases[i].gets_safe_command);
        assert_int_equal(rig_close(state), 0);
    }
}

static void without_an_error_list_the_register_tells_a_watchdog_fault_from_others(void **state)
{
    (void)state;
    open_valve(EDS("valve-split"));
    remove_object(0x1003, SIM_ALL_SUBS);
    rig_start_running(25, 0);
    rig_kill();
    rig_run_ms(1000);
    rig_plc(MODE_OFF, 0, 0);
    rig_start();
    rig_await("off");
    assert_contains(rig_events(), "0x8100");

    /* Its watchdog may also run out while it is being set up. */
    for (int absence_ms = 200; absence_ms <= 300; absence_ms += 5) {
        rig_kill();
        rig_run_ms(absence_ms);
        rig_start();
        rig_run_ms(1500);
        assert_state("off");
    }

    rig_kill();
    sim_device_raise(rig_device(), 0x4200);
    rig_run_ms(1000);
    rig_start();
    rig_await("fault");
    assert_int_equal(rig_status().error_class, CLASS_TEMPERATURE);
}

static void with_control_none_it_is_only_read(void **state)
{
    (void)state;
    rig_open("bitrate: 250000",
             "{name: a, slot: 1, type: cia408, address: 3, control: none, " EDS("valve-pq") "}");
    sim_device_analog_input(rig_device(), -40, 200);
    rig_start();
    rig_run_ms(1000);
    assert_state("monitoring");
    assert_near(rig_status().actual[0], -40);
    assert_near(rig_status().actual[1], 200);
    assert_int_equal(rig_count_sent("0 1 2 3 4 5 6 7"), rig_count_sent("603#4 603#6 603#7"));
}

static void limits_that_belie_the_profile_s_scale_bar_it(void **state)
{
    static const char tenths[] =
        SECTION("6300sub1", "3", "PDOMapping=1\nLowLimit=-1000\nHighLimit=1000");
    open_edited(tenths, "");
    assert_never_runs("scale of its position");
    assert_int_equal(rig_close(state), 0);

    open_edited(tenths, "values: [{name: position, scale: 0.1}]");
    assert_runs_with("203#0700FA00", 25, 0);
    assert_int_equal(rig_close(state), 0);

    open_edited(SECTION("6300sub1", "3", "PDOMapping=1\nLowLimit=-32768\nHighLimit=32767"), "");
    assert_runs_with("203#07000010", 25, 0);
}

static void a_set_point_never_wraps_in_a_narrow_field(void **state)
{
    open_valve(EDS("valve"));
    preset(0x1600, 2, 0x6300010C);
    assert_never_runs("scale of its position");
    assert_int_equal(rig_close(state), 0);

    open_valve(EDS("valve") ", values: [{name: position, scale: 100/16384}]");
    preset(0x1600, 2, 0x6300010C);
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_await("off");
    rig_plc(MODE_RUN, 20, 0);
    rig_run_ms(20);
    assert_int_equal(rig_status().refusal, REFUSAL_VALUE_1);
}

#define DCF_OF_NODE_9 "[DeviceComissioning]\nNodeID=9\n"

static void another_node_s_identifiers_are_not_taken_from_the_file(void **state)
{
    static const char *const usual[] = {
        DCF_OF_NODE_9 SECTION("1400sub1", "7", "ParameterValue=0x209"),
        SECTION("1400sub1", "7", "DefaultValue=0x201"),
        SECTION("1400sub1", "7", "DefaultValue=0x200"),
    };
    for (size_t i = 0; i < ARRAY_LENGTH(usual); i++) {
        open_edited(usual[i], "");
        remove_object(0x1400, 1);
        rig_start();
        rig_run_ms(500);
        assert_string_equal(rig_sent("200# 201# 209#"), "");
        assert_true(rig_count_sent("203#01") > 0);
        assert_int_equal(rig_close(state), 0);
    }
    open_edited(DCF_OF_NODE_9 SECTION("1400sub1", "7", "ParameterValue=0x345"), "");
    remove_object(0x1400, 1);
    assert_never_runs("None of its first four RPDOs is on");
    assert_string_equal(rig_sent("345#"), "");
}

static void a_control_mode_that_cannot_be_read_is_the_file_s_and_never_a_guess(void **state)
{
    open_edited(SECTION("6043", "2", "DefaultValue=-3"), "");
    remove_object(0x6043, 0);
    assert_never_runs("scale of its position");
    assert_int_equal(rig_close(state), 0);

    open_edited(SECTION("6043", "2", ""), "");
    preset(0x1600, 1, 0x60430008);
    remove_object(0x6043, 0);
    assert_never_runs("maps the control mode");
    assert_string_equal(rig_sent("203#"), "");
}

static void an_old_command_is_withdrawn_before_it_is_put_on_the_bus(void **state)
{
    (void)state;
    open_valve(EDS("valve"));
    preset(0x604F, 0, 1);
    preset(0x6300, 1, 8192);
    preset(0x6040, 0, 7);
    rig_start();
    rig_await("off");
    assert_string_equal(rig_sent("603#2B4060 603#2F4F60"),
                        "603#2B40600001000000 603#2F4F600000000000");
}

static void life_guarding_is_preferred_to_an_rpdo_timeout(void **state)
{
    (void)state;
    open_edited(SECTION("1400sub5", "6", "DefaultValue=0") SECTION("1017", "6", "DefaultValue=50"),
                "");
    rig_start();
    rig_await("off");
    assert_string_equal(rig_sent(WRITES),
                        "603#2B17100000000000 603#2B0C100064000000 603#2F0D100003000000");
}

static void the_control_word_arms_a_timeout_although_every_set_point_is_lost(void **state)
{
    (void)state;
    open_valve(EDS("valve-split"));
    rig_drop("203#");
    rig_start_running(25, 0);
    assert_true(rig_truth().guarded);
    rig_kill();
    rig_run_ms(301);
    assert_false(rig_truth().enabled);
}

static void a_second_rpdo_needs_no_timeout(void **state)
{
    (void)state;
    open_valve(EDS("valve-split"));
    remove_object(0x1401, 5);
    assert_runs_with("203#A8610000 303#070001", 25, 0);
}

#define ERROR_BEHAVIOUR(access, value)                                                             \
    "[1029]\nParameterName=Error behaviour\nObjectType=8\nSubNumber=1\n"                           \
    "[1029sub1]\nParameterName=Communication\nDataType=5\nAccessType=" access                      \
    "\nDefaultValue=" value "\n"

static void a_valve_that_is_set_to_ignore_a_lost_master_is_set_not_to(void **state)
{
    static const char *const cases[][3] = {
        {ERROR_BEHAVIOUR("rw", "1"), "", "603#2F29100100000000"},
        {ERROR_BEHAVIOUR("rw", "0"), "", ""},
        {ERROR_BEHAVIOUR("rw", "2"), "", ""},
        {ERROR_BEHAVIOUR("ro", "1"), "own_watchdog: true", ""},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        open_edited(cases[i][0], cases[i][1]);
        rig_start();
        rig_await("off");
        rig_kill();
        rig_start();
        rig_await("off");
        assert_string_equal(rig_sent("603#2F2910"), cases[i][2]);
        assert_int_equal(rig_close(state), 0);
    }
    open_edited(ERROR_BEHAVIOUR("ro", "1"), "");
    assert_never_runs("error behaviour (0x1029:01) cannot be set");
}

static void a_valve_that_its_watchdog_has_made_pre_operational_comes_back_safe(void **state)
{
    (void)state;
    const struct frame enter_pre_operational = {.length = 2, .data = {0x80, 3}};
    open_edited(ERROR_BEHAVIOUR("rw", "1"), "");
    rig_start_running(25, 0);
    rig_kill();
    rig_run_ms(1000);
    /* The simulator does not act on that object. */
    sim_network_receive(rig_network(), &enter_pre_operational, rig_now_us());
    rig_start();
    rig_await("tripped");
    assert_int_equal(rig_truth().nmt, SIM_OPERATIONAL);
    assert_false(rig_truth().faulted);
    assert_int_equal(rig_truth().starts, 1);
}

#define RIG_TEST(name) cmocka_unit_test_teardown(name, rig_close)

int main(void)
{
    const struct CMUnitTest tests[] = {
        RIG_TEST(sixteen_bits_have_16384_for_full_stroke),
        RIG_TEST(a_float_is_scaled_by_its_limits),
        RIG_TEST(thirty_two_bits_follow_their_prefix_and_go_ahead_of_the_control_word),
        RIG_TEST(a_pq_valve_gets_the_pdo_of_its_mode_and_each_unit),
        RIG_TEST(without_a_file_the_device_tells_its_mapping),
        RIG_TEST(the_device_s_mapping_counts_before_the_file_s),
        RIG_TEST(the_file_s_mapping_serves_a_device_that_does_not_tell),
        RIG_TEST(a_pve_ci_runs_as_a_cia408_and_is_reset_from_fault_hold),
        RIG_TEST(a_reset_works_although_the_status_is_behind),
        RIG_TEST(a_control_word_that_no_pdo_has_goes_by_sdo),
        cmocka_unit_test(it_writes_only_what_differs),
        RIG_TEST(a_valve_that_would_not_notice_a_dead_gateway_is_not_enabled),
        RIG_TEST(a_heartbeat_consumer_of_the_plant_s_is_left_alone),
        RIG_TEST(each_valve_has_a_heartbeat_of_its_own_and_a_rival_trips_it),
        RIG_TEST(a_hold_set_point_that_would_move_it_bars_it),
        cmocka_unit_test(what_is_in_doubt_is_refused_with_its_remedy),
        RIG_TEST(without_an_error_list_the_register_tells_a_watchdog_fault_from_others),
        RIG_TEST(with_control_none_it_is_only_read),
        RIG_TEST(limits_that_belie_the_profile_s_scale_bar_it),
        RIG_TEST(a_set_point_never_wraps_in_a_narrow_field),
        RIG_TEST(another_node_s_identifiers_are_not_taken_from_the_file),
        RIG_TEST(a_control_mode_that_cannot_be_read_is_the_file_s_and_never_a_guess),
        RIG_TEST(life_guarding_is_preferred_to_an_rpdo_timeout),
        RIG_TEST(an_old_command_is_withdrawn_before_it_is_put_on_the_bus),
        RIG_TEST(the_control_word_arms_a_timeout_although_every_set_point_is_lost),
        RIG_TEST(a_second_rpdo_needs_no_timeout),
        RIG_TEST(a_valve_that_is_set_to_ignore_a_lost_master_is_set_not_to),
        RIG_TEST(a_valve_that_its_watchdog_has_made_pre_operational_comes_back_safe),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
