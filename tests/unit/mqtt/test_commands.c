#include "tests/unit/mqtt/bench.h"

#include "base/array.h"
#include "base/text.h"
#include "bridge/mqtt/set_payload.h"
#include "bridge/sources.h"

#include <stdlib.h>

#define TEXT_SIZE 512
#define STOP_TAKEN "; the stop has taken effect"

/* What a message has led to, in words: "run 25 0 0x00, reset". */
struct outcome {
    char requests[TEXT_SIZE];
    char result[TEXT_SIZE];
};

static void add_request(char *text, const struct request *request)
{
    size_t used = strlen(text);
    const char *comma = used > 0 ? ", " : "";
    const struct command *command = &request->command;
    assert_int_equal(request->source, SOURCE_MQTT);
    if (request->kind == REQUEST_RESET) {
        text_format(text + used, TEXT_SIZE - used, "%sreset", comma);
    } else if (request->kind == REQUEST_REFUSED) {
        text_format(text + used, TEXT_SIZE - used, "%s%s", comma, refusal_name(request->refusal));
    } else if (command->mode == MODE_RUN) {
        text_format(text + used, TEXT_SIZE - used, "%srun %g %g 0x%02X", comma, command->values[0],
                    command->values[1], command->options);
    } else {
        text_format(text + used, TEXT_SIZE - used, "%s%s", comma, mode_name(command->mode));
    }
}

static struct outcome deliver(struct bench *bench, struct set_message message)
{
    /* With no zero at its end, as it comes from the broker. */
    message.size = message.size > 0 ? message.size : strlen(message.payload);
    char *exact = malloc(message.size > 0 ? message.size : 1);
    message.payload = memcpy(exact, message.payload, message.size);
    mqtt_commands_take(bench->commands, &message);
    free(exact);

    struct outcome outcome = {"", ""};
    struct request request;
    while (image_take_request(bench->image, &request)) {
        assert_int_equal(request.at_us, message.at_us);
        add_request(outcome.requests, &request);
    }
    struct set_result result;
    if (mqtt_commands_next_result(bench->commands, &result)) {
        assert_string_equal(result.valve, message.valve);
        json_dumpb(result.payload, outcome.result, TEXT_SIZE - 1, JSON_COMPACT);
        json_decref(result.payload);
    }
    return outcome;
}

struct row {
    const char *valve;
    const char *payload; /* with ' for " */
    const char *requests;
    const char *result; /* a part of it, or NULL for none */
};

static void check_row(struct bench *bench, const struct row *row, struct set_message message)
{
    char payload[TEXT_SIZE];
    assert_true(strlen(row->payload) < sizeof payload);
    memcpy(payload, row->payload, strlen(row->payload) + 1);
    for (char *at = strchr(payload, '\''); at != NULL; at = strchr(at, '\'')) {
        *at = '"';
    }
    message.valve = row->valve;
    message.payload = payload;
    struct outcome outcome = deliver(bench, message);
    bool has_result = row->result != NULL ? strstr(outcome.result, row->result) != NULL
                                          : outcome.result[0] == '\0';
    if (strcmp(outcome.requests, row->requests) != 0 || !has_result) {
        fail_msg("%s gave [%s] and %s", payload, outcome.requests, outcome.result);
    }
}

#define CHECK_ROWS(rows, ...)                                                                      \
    for (size_t i = 0; i < ARRAY_LENGTH(rows); i++) {                                              \
        check_row(*state, &(rows)[i], (struct set_message){__VA_ARGS__});                          \
    }

static void good_commands(void **state)
{
    static const struct row rows[] = {
        {"boom", "{'mode':'run','position':25.0}", "run 25 0 0x00", NULL},
        {"boom", "{'mode':'run','position':-80,'id':'a1'}", "run -80 0 0x00",
         "{\"id\":\"a1\",\"ok\":true}"},
        {"pump", "{'mode':'run','swivel':1e1,'pressure':315,'options':16,'id':7}",
         "run 10 315 0x10", "{\"id\":7,\"ok\":true}"},
        {"boom", "\xEF\xBB\xBF{'mode':'off'}\r\n", "off", NULL},
        {"boom", "{'mode':'Emergency-Stop'}", "emergency-stop", NULL},
        {"boom", "{'mode':'off','position':120}", "off", NULL},
        {"boom", "{'reset':true,'mode':'off'}", "off, reset", NULL},
        {"boom", "{'reset':true}", "reset", NULL},
        {"boom", "{'reset':true,'id':null}", "reset", NULL},
        {"boom", "", "", NULL},
    };
    CHECK_ROWS(rows, .at_us = 1234)
}

static void bad_commands_only_count_as_refused(void **state)
{
    static const struct row rows[] = {
        {"boom", "{'mode':'run','position':120,'id':'a1','reset':true}", "value-1",
         "{\"id\":\"a1\",\"ok\":false,\"error\":\"position 120 is outside -80 to 80\"}"},
        {"boom", "{'mode':'run'}", "value-1", "mode run needs position, as a number in %"},
        {"boom", "{'mode':'run','position':'25'}", "value-1", "as a number"},
        {"pump", "{'mode':'run','swivel':5}", "value-2", "mode run needs pressure"},
        {"pump", "{'mode':'run','swivel':5,'pressure':1,'options':1}", "options", "it takes 0xFE"},
        {"pump", "{'mode':'run','swivel':5,'pressure':1,'options':65538}", "options", "to 65535"},
        {"boom", "{'mode':'float'}", "mode-not-allowed", "not listed in this valve's modes"},
        {"boom", "{'mode':1,'position':5}", "unknown-mode", "mode must be"},
        {"boom", "{'mode':'run','position':5,'presure':1}", "malformed", "presure\\\" is unknown"},
        {"boom", "{'mode':'run','position':5,'position':6}", "malformed", "duplicate object key"},
        {"boom", "{'mode':'run','position':NaN,'id':3}", "malformed", "{\"id\":3,\"ok\":false"},
        {"boom", "{'mode':'run','position':5,'id':[]}", "malformed", "id must be a string or"},
        {"boom", "{'mode':'run','position':5} x", "malformed", "not valid JSON"},
        {"boom", "{'position':5}", "malformed", "has no mode"},
        {"boom", "{'position':5,'reset':true}", "malformed", "has no mode"},
        {"boom", "{'reset':1}", "malformed", "reset must be true or false"},
        {"boom", "25", "malformed", "a command is an object"},
        {"boom", "\xEF\xBB", "malformed", "not valid JSON"},
        {"boom", "{'mode':'\xFF\\", "malformed", "not valid JSON"},
        /* These only look like stops. */
        {"boom", "{'x':{'mode':'off'},}", "malformed", "not valid JSON"},
        {"boom", "{'x':'\\'mode\\':\\'off\\'',}", "malformed", "not valid JSON"},
    };
    CHECK_ROWS(rows, .at_us = 1)
}

static void a_stop_works_whatever_is_around_it(void **state)
{
    static const struct row rows[] = {
        {"boom", "{'mode':'off','speed':1,'reset':true}", "off, malformed", STOP_TAKEN},
        {"boom", "{'mode':'off','reset':'yes'}", "off, malformed", STOP_TAKEN},
        {"pump", "{'swivel':NaN,'pressure':-Infinity,'mode':'off'}", "off, malformed", STOP_TAKEN},
        {"boom", "{'position':1e999, 'mode' : 'off', 'id':9}", "off, malformed",
         "{\"id\":9,\"ok\":false"},
        {"boom", "{'position':12,5,'mode':'emergency-stop'}", "emergency-stop, malformed",
         STOP_TAKEN},
        {"boom", "{'position':,'mode':'off'}", "off, malformed", STOP_TAKEN},
        {"boom", "{'id':'K\xFChler','mode':'off'}", "off, malformed", STOP_TAKEN},
        {"boom", "{'mode':'off','mode':'run','position':5}", "off, malformed", STOP_TAKEN},
        {"boom", "{'mode':'emergency-stop','mode':'off'}", "emergency-stop, malformed", STOP_TAKEN},
        {"boom", "{'Mode':'off'}", "off, malformed", STOP_TAKEN},
        {"boom", "{'mode':'off','posi", "off, malformed", STOP_TAKEN},
    };
    CHECK_ROWS(rows, .at_us = 1)
}

static struct outcome deliver_padded(struct bench *bench, const char *command, size_t size)
{
    char *payload = memset(malloc(size), ' ', size);
    for (size_t i = 0; command[i] != '\0'; i++) {
        payload[size - strlen(command) + i] = command[i];
    }
    struct outcome outcome = deliver(bench, (struct set_message){"boom", payload, .size = size});
    free(payload);
    return outcome;
}

static void only_a_stop_may_be_too_long(void **state)
{
    const char *run = "{\"mode\":\"run\",\"position\":5}";
    assert_string_equal(deliver_padded(*state, run, 4096).requests, "run 5 0 0x00");
    struct set_message from_a_plc = {"boom", "{\"mode\":\"run\",\"position\":5}\0\0", .size = 29};
    assert_string_equal(deliver(*state, from_a_plc).requests, "run 5 0 0x00");
    struct outcome outcome = deliver_padded(*state, run, 4097);
    assert_string_equal(outcome.requests, "malformed");
    assert_contains(outcome.result, "the command has 4097 bytes; 4096 is the most");
    assert_string_equal(deliver_padded(*state, "{\"mode\":\"off\"}", 100000).requests,
                        "off, malformed");
}

static void nothing_left_over_counts(void **state)
{
    static const struct row rows[] = {
        {"boom", "{'mode':'run','position':5}", "retained", "a retained command is refused"},
        {"boom", "{'mode':'off'}", "retained", "a retained command is refused"},
        {"boom", "{'mode':'off',}", "retained", "a retained command is refused"},
        {"boom", "{'reset':true}", "retained", "a retained command is refused"},
    };
    CHECK_ROWS(rows, .retained = RETAINED_LEFT_OVER)
}

static void of_what_is_published_as_retained_only_a_stop_counts(void **state)
{
    static const struct row rows[] = {
        {"boom", "{'mode':'run','position':5}", "retained", "a retained command is refused"},
        {"boom", "{'mode':'float'}", "retained", "a retained command is refused"},
        {"boom", "{'reset':true}", "retained", "a retained command is refused"},
        {"boom", "{'mode':'off'}", "off", NULL},
        {"boom", "{'mode':'emergency-stop','id':1}", "emergency-stop", "\"ok\":true"},
        {"boom", "{'mode':'off',}", "off, malformed", STOP_TAKEN},
        {"boom", "{'mode':'off','reset':true}", "off, retained", "retain flag" STOP_TAKEN},
    };
    CHECK_ROWS(rows, .retained = RETAINED_LIVE)
}

static void an_off_that_may_be_left_over_stops_a_valve_but_makes_none_ready(void **state)
{
    static const struct row at_rest[] = {
        {"boom", "{'mode':'off'}", "retained", "a retained command is refused"},
        {"boom", "{'mode':'emergency-stop'}", "emergency-stop", NULL},
    };
    static const struct row in_use[] = {
        {"boom", "{'mode':'off'}", "off", NULL},
        {"boom", "{'mode':'run','position':5}", "retained", "a retained command is refused"},
    };
    static const struct valve_status resting[] = {
        {.state = STATE_OFF},
        {STATE_TRIPPED, .owner_mode = MODE_RUN},
    };
    static const struct valve_status used[] = {
        {STATE_OFF, .ready = true, .feedback_life_us = 1},
        {STATE_OFF, .owner_mode = MODE_RUN, .feedback_life_us = 1},
        {STATE_RUNNING, .owner_mode = MODE_RUN, .feedback_life_us = 1},
    };
    struct bench *bench = *state;
    for (size_t kind = 0; kind < ARRAY_LENGTH(resting); kind++) {
        image_write_valve(bench->image, BOOM, &resting[kind]);
        CHECK_ROWS(at_rest, .retained = RETAINED_UNSURE)
    }
    for (size_t kind = 0; kind < ARRAY_LENGTH(used); kind++) {
        image_write_valve(bench->image, BOOM, &used[kind]);
        CHECK_ROWS(in_use, .retained = RETAINED_UNSURE)
    }
}

static void only_a_stop_may_be_late(void **state)
{
    static const struct row rows[] = {
        {"boom", "{'mode':'run','position':5}", "too-old", "the command may be too old"},
        {"boom", "{'reset':true}", "too-old", "the command may be too old"},
        {"boom", "{'mode':'off'}", "off", NULL},
    };
    CHECK_ROWS(rows, .held_up_us = 500001)
}

static void other_valves_are_left_alone(void **state)
{
    static const struct row rows[] = {
        {"clamp", "{'mode':'off'}", "", "clamp has control: modbus, so mqtt may not command it"},
        {"clamp", "{'reset':true}", "", "clamp has control: modbus"},
        {"Boom", "{'mode':'off','id':1}", "",
         "{\"id\":1,\"ok\":false,\"error\":\"there is no valve"},
        {"a\nb", "{'mode':'off'}", "", NULL},
    };
    CHECK_ROWS(rows, .at_us = 1)
}

static void unpublished_results_do_not_hold_up_a_stop(void **state)
{
    struct bench *bench = *state;
    struct request request;
    for (int i = 0; i < MAX_WAITING_RESULTS + 10; i++) {
        mqtt_commands_take(bench->commands, &(struct set_message){"boom", "?", .size = 1});
        assert_true(image_take_request(bench->image, &request));
    }
    struct set_message stop = {"boom", .payload = "{\"mode\":\"off\",\"id\":1}"};
    assert_string_equal(deliver(bench, stop).requests, "off");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        bench_test(good_commands),
        bench_test(bad_commands_only_count_as_refused),
        bench_test(a_stop_works_whatever_is_around_it),
        bench_test(only_a_stop_may_be_too_long),
        bench_test(nothing_left_over_counts),
        bench_test(of_what_is_published_as_retained_only_a_stop_counts),
        bench_test(an_off_that_may_be_left_over_stops_a_valve_but_makes_none_ready),
        bench_test(only_a_stop_may_be_late),
        bench_test(other_valves_are_left_alone),
        bench_test(unpublished_results_do_not_hold_up_a_stop),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
