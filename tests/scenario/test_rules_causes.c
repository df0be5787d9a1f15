/* A trip names its true cause: the gateway's own stall, or the command that was refused. */
#include "base/array.h"
#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "bridge/json/explain.h"
#include "bridge/sources.h"
#include "tests/scenario/families.h"
#include "valve/valve_set.h"

#include <stdlib.h>

#define STALLED "gateway stalled for "

static struct explanation why(void)
{
    struct valve_view view;
    valve_view_read_at(rig_image(), 0, rig_now_us(), &view);
    return explain_state(&view);
}

/* The gateway knows when it last ran, which is up to 20 ms before the stall. */
static void assert_names_stall(const char *text, int64_t ms)
{
    assert_contains(text, STALLED);
    assert_in_range(strtol(strstr(text, STALLED) + strlen(STALLED), NULL, 10), ms, ms + 20);
    assert_null(strstr(text, "check"));
}

#define MAX_COMPLAINTS 16

static char complaints[MAX_COMPLAINTS][LOG_LINE_SIZE];
static size_t complaint_count;

/* The log has every error, also one that is cleared in the same instant. */
static void keep_complaint(enum log_level level, const char *line)
{
    if (level == LOG_LEVEL_WARNING && strstr(line, "boom") && complaint_count < MAX_COMPLAINTS) {
        text_copy(complaints[complaint_count++], LOG_LINE_SIZE, line);
    }
}

static void assert_stall_is_blamed(int64_t ms)
{
    complaint_count = 0;
    log_set_sink(keep_complaint);
    rig_freeze_ms(ms);
    for (int step = 0; step < 3000; step++) {
        rig_run_ms(step == 0 ? 0 : 1);
        assert_null(strstr(why().text, "cable"));
    }
    assert_true(complaint_count > 0);
    for (size_t i = 0; i < complaint_count; i++) {
        assert_names_stall(complaints[i], ms);
    }
}

static void a_stall_that_outlasts_the_feedback_is_named(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    assert_stall_is_blamed(family->feedback_life_ms + 10);
    assert_names_stall(why().text, family->feedback_life_ms + 10);
}

static void a_stall_that_outlasts_the_watchdog_is_named(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    assert_stall_is_blamed(450);
}

static void a_stall_that_outlasts_the_command_is_named(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    assert_stall_is_blamed(12000);
    assert_trip("command-timeout");
}

static void a_cable_that_fails_after_a_short_stall_is_not_blamed_on_it(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    rig_freeze_ms(55);
    rig_run_ms(family->feedback_life_ms / 3);
    assert_state("running");
    sim_device_silence(rig_device(), true);
    rig_await("offline");
    assert_contains(rig_detail().current.text, "check its supply and cable");
}

static void an_owner_that_falls_silent_after_a_stall_is_not_blamed_on_it(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    rig_freeze_ms(55);
    rig_plc_silent();
    rig_await("tripped");
    assert_string_equal(rig_detail().current.text, "No accepted command from modbus for 500 ms");
}

static void a_timeout_names_the_refused_value_and_its_limit(void **state)
{
    (void)state;
    rig_start_running(25, 100);
    rig_plc(MODE_RUN, 85, 100);
    rig_run_ms(100);
    rig_plc(MODE_RUN, 90.5, 100);
    rig_await("tripped");
    char expected[ERROR_TEXT_SIZE];
    text_format(expected, sizeof expected,
                "No accepted command from modbus for 500 ms; refused for boom: %s 90.5 is outside "
                "%d to 80",
                family->limits, family->is_one_sided ? 0 : -80);
    assert_string_equal(rig_detail().current.text, expected);
    assert_contains(why().text, expected);
}

/* ---- Stories about one type ---- */

static void a_timeout_names_the_other_valve_of_the_request(void **state)
{
    (void)state;
    rig_open(
        "bitrate: 500000",
        "{name: boom, slot: 1, type: rexroth-ifb, address: 1, control: modbus},"
        "{name: a-valve-with-a-name-that-is-as-long-as-a-configuration-allows-it, slot: 2, "
        "type: rexroth-ifb, address: 2, control: modbus, limits: {position: [-80.25, 80.25]}}");
    rig_start_running(25, 0);
    rig_plc_silent();
    rig_request((struct request){REQUEST_REFUSED, SOURCE_MODBUS, .command = {MODE_RUN, 0, {90.25}},
                                 .refusal = REFUSAL_REST_OF_REQUEST,
                                 .bad_part = {BAD_PART_VALVE, 1, REFUSAL_VALUE_1, NULL}});
    rig_await("tripped");
    assert_contains(rig_detail().current.text, "refused for a-valve-with-a-name");
    assert_contains(rig_detail().current.text, ": position 90.25 is outside -80.25 to 80.25");
}

static void only_a_type_with_an_enable_input_is_told_to_check_it(void **state)
{
    const char *const types[] = {"rexroth-ifb", "rexroth-iac-pq"};
    for (size_t i = 0; i < ARRAY_LENGTH(types); i++) {
        rig_open_one(types[i], 1, "");
        rig_start_running(25, 100);
        rig_inject("181#080000000000");
        assert_trip("not-enabled");
        assert_string_equal(rig_detail().current.text,
                            i == 0 ? "It dropped its enable (status word 0x0008)"
                                   : "It dropped its enable (status word 0x0008); check its "
                                     "enable input");
        rig_close(state);
    }
}

static void open_pump_with_control_error(const char *keys)
{
    rig_open_one("rexroth-sydfec", 2, keys);
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_await("off");
    sim_device_raise(rig_device(), 0xFF01);
    rig_run_ms(3000);
    assert_true(rig_status().warning && rig_status().ready);
}

static void a_control_error_that_outlasts_the_start_is_a_fault(void **state)
{
    (void)state;
    open_pump_with_control_error("");
    rig_events();
    rig_plc(MODE_RUN, 50, 100);
    rig_run_ms(1499);
    assert_state("running");
    rig_run_ms(30);
    assert_state("fault");
    assert_trip("device-fault");
    assert_int_equal(rig_status().error_code, 0xFF01);
    assert_string_equal(rig_events(), "cleared 0xFF01, raised 0xFF01");
    assert_stays_safe_ms(1000);
}

static void jog_ms(double swivel, int ms)
{
    rig_request((struct request){REQUEST_JOG_START, SOURCE_CLI, .jog = 1,
                                 .command = {MODE_RUN, 0, {swivel, swivel}}});
    for (int passed = 0; passed < ms; passed += 100) {
        rig_run_ms(100);
        rig_request((struct request){REQUEST_JOG_FEED, SOURCE_CLI, .jog = 1});
    }
}

static void it_ends_a_jog_too(void **state)
{
    (void)state;
    open_pump_with_control_error("");
    jog_ms(50, 1600);
    assert_state("fault");
    assert_int_equal(rig_status().jog_end, TRIP_DEVICE_FAULT);
}

static void it_leaves_the_zeros_of_a_calibration_alone(void **state)
{
    (void)state;
    open_pump_with_control_error("");
    jog_ms(0, 3000);
    assert_state("service");
}

static void it_stays_a_warning_if_the_configuration_says_so(void **state)
{
    (void)state;
    open_pump_with_control_error("warnings: [0xFF01]");
    rig_plc(MODE_RUN, 50, 100);
    rig_run_ms(3000);
    assert_state("running");
}

/* Not through a driver: this is the rules' part, whatever makes a driver reject a device so. */
static void a_rejection_for_the_bus_is_a_bus_fault_until_the_next_set_up(void **state)
{
    (void)state;
    rig_open_one("rexroth-ifb", 1, "");
    rig_start();
    struct image *image = image_create(image_plant(rig_image()));
    struct valve_set *group = valve_set_create(image, 0, 0);
    struct valve *valve = valve_set_at(group, 0);
    valve_unfit(valve, CLASS_BUS_FAULT, "Two devices answer", 0);
    valve_contested(valve, "Two devices answer", 0);
    valve_set_advance(group, 3 * US_PER_S);
    valve_bus_is_back(valve, 3 * US_PER_S);
    struct request run = {REQUEST_COMMAND, SOURCE_MODBUS, 0, 3 * US_PER_S, .command = {MODE_RUN}};
    assert_true(image_submit(image, &run, 1));
    valve_set_advance(group, 3 * US_PER_S);

    struct valve_status status;
    image_read_valve(image, 0, 3 * US_PER_S, &status);
    assert_int_equal(status.trip, TRIP_BUS_FAULT);
    assert_int_equal(status.error_class, CLASS_BUS_FAULT);
    valve_starting(valve, 3 * US_PER_S);
    image_read_valve(image, 0, 3 * US_PER_S, &status);
    assert_int_equal(status.error_count, 0);
    valve_set_destroy(group);
    image_destroy(image);
}

int main(void)
{
    const struct CMUnitTest for_each[] = {
        FAMILY_TEST(a_stall_that_outlasts_the_feedback_is_named),
        FAMILY_TEST(a_stall_that_outlasts_the_watchdog_is_named),
        FAMILY_TEST(a_stall_that_outlasts_the_command_is_named),
        FAMILY_TEST(a_cable_that_fails_after_a_short_stall_is_not_blamed_on_it),
        FAMILY_TEST(an_owner_that_falls_silent_after_a_stall_is_not_blamed_on_it),
        FAMILY_TEST(a_timeout_names_the_refused_value_and_its_limit),
    };
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_timeout_names_the_other_valve_of_the_request, rig_close),
        cmocka_unit_test(only_a_type_with_an_enable_input_is_told_to_check_it),
        cmocka_unit_test_teardown(a_control_error_that_outlasts_the_start_is_a_fault, rig_close),
        cmocka_unit_test_teardown(it_ends_a_jog_too, rig_close),
        cmocka_unit_test_teardown(it_leaves_the_zeros_of_a_calibration_alone, rig_close),
        cmocka_unit_test_teardown(it_stays_a_warning_if_the_configuration_says_so, rig_close),
        cmocka_unit_test_teardown(a_rejection_for_the_bus_is_a_bus_fault_until_the_next_set_up,
                                  rig_close),
    };
    return run_for_each_family(for_each, ARRAY_LENGTH(for_each)) +
           cmocka_run_group_tests(tests, NULL, NULL);
}
