/* The queue of parameter requests, with a stand-in for the bus thread. */
#include "tests/unit/mqtt/bench.h"

#include "base/clock.h"
#include "base/text.h"
#include "valve/image/handover.h"

#include <string.h>

static bool take(struct bench *bench, const char *valve, const char *payload)
{
    struct set_message message = {valve, payload, strlen(payload), .at_us = 0};
    return mqtt_parameters_take(bench->parameters, &message);
}

/* Empty if there is none. */
static const char *next_reply(struct bench *bench, int64_t now_us)
{
    static char text[400];
    struct set_result reply = {0};
    size_t size = 0;
    if (mqtt_parameters_next_reply(bench->parameters, &reply, now_us)) {
        size = json_dumpb(reply.payload, text, sizeof text - 1, JSON_COMPACT);
    }
    text[size] = '\0';
    json_decref(reply.payload);
    return text;
}

static void end_job(struct bench *bench, enum job_outcome outcome)
{
    struct request request;
    assert_true(image_take_request(bench->image, &request));
    struct job_slot *slot = image_job_slot(bench->image, request.ticket);
    slot->job.outcome = outcome;
    slot->job.abort_code = 0x06090030;
    text_copy(slot->job.text, sizeof slot->job.text, "no");
    handover_leave(&slot->handover, HANDOVER_DONE);
}

static void a_slow_valve_holds_up_only_its_own_requests(void **state)
{
    struct bench *bench = *state;
    take(bench, "boom", "{\"id\":1,\"parameter\":\"gain\",\"value\":3}");
    take(bench, "boom", "{\"id\":2,\"parameter\":\"gain\",\"value\":4}");
    take(bench, "clamp", "{\"id\":3,\"parameter\":\"gain\",\"value\":11}");
    assert_non_null(strstr(next_reply(bench, 0), "{\"id\":3,\"ok\":false,\"outcome\":\"bad-value"));
    assert_string_equal(next_reply(bench, 0), "");
    assert_int_equal(image_requests_waiting(bench->image), 1);

    end_job(bench, JOB_ABORTED);
    assert_string_equal(next_reply(bench, 0),
                        "{\"id\":1,\"ok\":false,\"outcome\":\"aborted\",\"parameter\":\"gain\","
                        "\"error\":\"no\",\"abort_code\":\"0x06090030\"}");
    assert_non_null(strstr(next_reply(bench, 61 * US_PER_S), "could not begin within 60 s"));
    assert_int_equal(image_requests_waiting(bench->image), 0);
}

static void a_flood_of_requests_is_refused_and_then_dropped(void **state)
{
    struct bench *bench = *state;
    const char *request = "{\"parameter\":\"gain\",\"value\":3}";
    for (int i = 0; i < 1024; i++) {
        assert_true(take(bench, "boom", request));
    }
    assert_false(take(bench, "boom", request));
    for (int i = 0; i < 512; i++) {
        assert_string_equal(next_reply(bench, 0), "");
        end_job(bench, JOB_UNCHANGED);
        assert_non_null(strstr(next_reply(bench, 0), "\"unchanged\""));
    }
    assert_non_null(strstr(next_reply(bench, 0), "512 requests wait already"));
    assert_true(take(bench, "boom", request));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        bench_test(a_slow_valve_holds_up_only_its_own_requests),
        bench_test(a_flood_of_requests_is_refused_and_then_dropped),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
