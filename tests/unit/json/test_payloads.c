#include "tests/testing.h"

#include "base/array.h"
#include "bridge/json/payloads.h"
#include "bridge/sources.h"

#include <math.h>
#include <stdlib.h>

#define LOW_SUPPLY                                                                                 \
    "\"source\":\"device\",\"code\":\"0x3412\",\"class\":\"supply\",\"severity\":\"fault\","       \
    "\"text\":\"Supply voltage too low\""

static const struct quantity position = {"position", "%", 100, .range = {-100, 100}};
static const struct valve_type type = {"danfoss-pve-ci", 6, 1, .values = {&position}};
static const struct bus_spec bus = {.name = "main"};
static const struct valve_spec boom = {
    "boom", 1, &type, .address = 16, .control = SOURCE_MQTT, .command_timeout_ms = 500,
};
static const struct error low_supply = {
    ERROR_SOURCE_DEVICE, 0x3412, CLASS_SUPPLY, SEVERITY_FAULT, .text = "Supply voltage too low",
};

static struct valve_view running(void)
{
    return (struct valve_view){
        .spec = &boom,
        .bus = &bus,
        .bus_state = BUS_OK,
        .status = {.state = STATE_RUNNING,
                   .device_mode = MODE_RUN,
                   .commanded = true,
                   .owner_mode = MODE_RUN,
                   .target_reached = true,
                   .sent = {25, NAN},
                   .actual = {24.9023, NAN}},
    };
}

/* Releases `payload`. */
static void assert_shows(json_t *payload, const char *part)
{
    char *text = json_dumps(payload, PAYLOAD_FORMAT);
    assert_contains(text, part);
    free(text);
    json_decref(payload);
}

static void a_running_valve(void **state)
{
    (void)state;
    struct valve_view view = running();
    assert_shows(payload_of_state(&view),
                 "Z\",\"state\":\"running\",\"mode\":\"run\",\"trip\":null,"
                 "\"command\":{\"position\":25.0},\"actual\":{\"position\":24.9},\"errors\":[],"
                 "\"error\":null,\"owner_mode\":\"run\",\"refusal\":null,\"ready\":false,"
                 "\"flags\":[\"target-reached\"],\"why\":null}");
    view.status.refusal = REFUSAL_VALUE_1;
    view.status.commanded = false;
    assert_shows(payload_of_state(&view), "\"owner_mode\":null,\"refusal\":\"value-1\"");
}

static void numbers_print_short(void **state)
{
    (void)state;
    static const struct {
        double value;
        const char *text;
    } rows[] = {
        {-0.004, "\"actual\":{\"position\":0.0}"},
        {-1638.4, "\"actual\":{\"position\":-1638.4}"},
        {0.0699, "\"actual\":{\"position\":0.07}"},
        {NAN, "\"actual\":{\"position\":null}"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(rows); i++) {
        struct valve_view view = running();
        view.status.actual[0] = rows[i].value;
        assert_shows(payload_of_state(&view), rows[i].text);
    }
}

static void a_latched_fault_outlasts_its_error(void **state)
{
    (void)state;
    struct valve_view view = running();
    view.status.state = STATE_FAULT;
    view.detail.current = low_supply;
    view.detail.errors[view.detail.error_count++] = low_supply;
    assert_shows(payload_of_state(&view),
                 "\"errors\":[{" LOW_SUPPLY "}],\"error\":{" LOW_SUPPLY "}");
    view.detail.error_count = 0;
    assert_shows(payload_of_state(&view), "\"errors\":[],\"error\":{" LOW_SUPPLY "}");
    assert_string_equal(explain_state(&view).text,
                        "Supply voltage too low (now gone); needs a reset");
}

static void a_fault_is_never_hidden_or_called_a_warning(void **state)
{
    (void)state;
    struct valve_view view = running();
    view.status.state = STATE_MONITORING;
    view.detail.current = low_supply;
    view.detail.errors[view.detail.error_count++] = low_supply;
    const char *watched = "only watched (control: none); fault: Supply voltage too low";
    assert_string_equal(explain_state(&view).text, watched);

    view.status.warning = true;
    view.detail.errors[view.detail.error_count++] =
        (struct error){.severity = SEVERITY_WARNING, .text = "Hot"};
    assert_string_equal(explain_state(&view).text, watched);
    view.status.state = STATE_TRIPPED;
    assert_contains(explain_state(&view).text, "; warning: Hot");
}

static void a_standstill_is_explained(void **state)
{
    (void)state;
    static const struct {
        struct valve_status status;
        const char *why;
    } rows[] = {
        {{.state = STATE_OFFLINE}, "node 16 does not answer; check its supply, cable and bit rate"},
        {{.state = STATE_STARTING}, "being identified and set up"},
        {{.state = STATE_OFF}, "it sends no feedback"},
        {{STATE_OFF, .feedback_life_us = 1}, "waits for the first off from mqtt"},
        {{STATE_OFF, .ready = true}, "ready, and waits for run from mqtt"},
        {{STATE_OFF, .owner_mode = MODE_RUN}, "being enabled"},
        {{STATE_TRIPPED, .trip = TRIP_COMMAND_TIMEOUT},
         "no command came for 500 ms; mqtt must send off, then run"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(rows); i++) {
        struct valve_view view = running();
        view.status = rows[i].status;
        assert_string_equal(explain_state(&view).text, rows[i].why);
    }
}

static void info_has_exact_limits(void **state)
{
    (void)state;
    struct valve_view view = running();
    view.status.allowance =
        (struct allowance){{{-0.0, 12.345}}, .extra_modes = MODE_BIT(MODE_FLOAT)};
    view.detail.identity = (struct identity){"PVE \"6\"", .vendor = 0x19, .serial = UINT32_MAX};
    assert_shows(payload_of_info(&view),
                 "{\"type\":\"danfoss-pve-ci\",\"slot\":1,\"bus\":\"main\",\"address\":16,"
                 "\"control\":\"mqtt\",\"command_timeout_ms\":500,\"modes\":[\"off\",\"run\","
                 "\"float\",\"emergency-stop\"],\"units\":{\"position\":\"%\"},"
                 "\"limits\":{\"position\":[0.0,12.345]},\"identity\":{\"name\":\"PVE \\\"6\\\"\","
                 "\"hardware\":\"\",\"software\":\"\",\"device_type\":\"0x00000000\","
                 "\"vendor\":\"0x00000019\",\"product\":\"0x00000000\","
                 "\"revision\":\"0x00000000\",\"serial\":4294967295}}");
}

static void events_and_their_codes(void **state)
{
    (void)state;
    struct record record = {17, INT64_C(1797586204871), "9f2c41d7", "boom", true, .stored = true};
    record.error = low_supply;
    assert_shows(payload_of_event(&record),
                 "{\"history_id\":\"9f2c41d7\",\"seq\":17,\"time\":\"2026-12-18T09:30:04.871Z\","
                 "\"valve\":\"boom\",\"event\":\"raised\"," LOW_SUPPLY "}");
    record.stored = false;
    record.past = true;
    assert_shows(payload_of_history_entry(&record),
                 "\"past\":true,\"stored\":false,\"active\":false}");
    record.error.code = 0;
    assert_shows(payload_of_event(&record), "\"code\":\"0x0000\"");
    record.error.code = 0x1ABCDEF;
    assert_shows(payload_of_event(&record), "\"code\":\"0x01ABCDEF\"");
    record.error.code = 0x040273;
    record.error.is_trouble_code = true;
    record.error.occurrences = 2;
    assert_shows(payload_of_event(&record), "\"code\":\"0x040273\"");
    assert_shows(payload_of_event(&record), "\"spn\":627,\"fmi\":4,\"occurrences\":2");
}

static void a_bus(void **state)
{
    (void)state;
    struct bus_status status = {BUS_DEGRADED, 313, UINT32_MAX, 2, 3, 4, 5, 6, 7, 8};
    assert_shows(payload_of_bus(&status),
                 "{\"state\":\"degraded\",\"load\":31.3,\"frames_sent\":4294967295,"
                 "\"frames_received\":2,\"frames_ignored\":3,\"receive_drops\":4,"
                 "\"transmit_drops\":5,\"bus_errors\":6,\"outages\":7,\"cycles_skipped\":8}");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_running_valve),
        cmocka_unit_test(numbers_print_short),
        cmocka_unit_test(a_latched_fault_outlasts_its_error),
        cmocka_unit_test(a_fault_is_never_hidden_or_called_a_warning),
        cmocka_unit_test(a_standstill_is_explained),
        cmocka_unit_test(info_has_exact_limits),
        cmocka_unit_test(events_and_their_codes),
        cmocka_unit_test(a_bus),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
