/* What is published when, in virtual time. */
#include "tests/unit/mqtt/bench.h"

#include "base/clock.h"
#include "base/text.h"
#include "valve/error/journal.h"

#include <stdlib.h>

#define PREFIX "valvegate/g/"
#define TEXT_SIZE 2048
#define EVERYTHING                                                                                 \
    "valve/boom/info valve/boom/history valve/boom/state "                                         \
    "valve/pump/info valve/pump/history valve/pump/state "                                         \
    "valve/clamp/info valve/clamp/history valve/clamp/state bus/main/state status "

struct round {
    char topics[TEXT_SIZE];
    char payload[TEXT_SIZE]; /* of the last message */
    enum delivery delivery;
};

static struct round publish_some(struct bench *bench, int64_t now_ms, size_t most)
{
    struct round round = {.topics = ""};
    struct outgoing message;
    for (size_t i = 0; i < most && publisher_next(bench->publisher, &message, ms_to_us(now_ms));
         i++) {
        size_t used = strlen(round.topics);
        assert_memory_equal(message.topic, PREFIX, strlen(PREFIX));
        text_format(round.topics + used, TEXT_SIZE - used, "%s ", message.topic + strlen(PREFIX));
        text_copy(round.payload, TEXT_SIZE, message.payload);
        round.delivery = message.delivery;
        free(message.payload);
    }
    return round;
}

static struct round publish(struct bench *bench, int64_t now_ms)
{
    return publish_some(bench, now_ms, 100);
}

/* The feedback lasts for a minute. */
static void move(struct bench *bench, size_t valve, double position)
{
    struct valve_status status = {
        STATE_RUNNING,
        .actual = {position},
        .feedback_life_us = 60 * US_PER_S,
    };
    image_write_valve(bench->image, valve, &status);
}

static void online_follows_fresh_states_on_each_connection(void **state)
{
    struct bench *bench = *state;
    struct round round = publish(bench, 0);
    assert_string_equal(round.topics, EVERYTHING);
    assert_string_equal(round.payload, "online");
    assert_int_equal(round.delivery, DELIVERY_RETAINED_STATUS);
    assert_string_equal(publish(bench, 1).topics, "");
    publisher_restart(bench->publisher);
    assert_string_equal(publish(bench, 2).topics, EVERYTHING);
}

static void a_state_goes_out_on_change_but_no_closer_than_the_interval(void **state)
{
    struct bench *bench = *state;
    publish(bench, 0);
    move(bench, BOOM, 10);
    assert_string_equal(publish(bench, 99).topics, "");
    move(bench, BOOM, 24.9);
    struct round round = publish(bench, 100);
    assert_string_equal(round.topics, "valve/boom/state ");
    assert_contains(round.payload, "\"actual\":{\"position\":24.9}");
    assert_int_equal(round.delivery, DELIVERY_RETAINED);
    move(bench, BOOM, 24.902);
    assert_string_equal(publish(bench, 1000).topics, "");
}

static void a_state_is_repeated_every_ten_seconds(void **state)
{
    publish(*state, 0);
    assert_string_equal(publish(*state, 9999).topics, "bus/main/state ");
    assert_string_equal(publish(*state, 10000).topics,
                        "valve/boom/state valve/pump/state valve/clamp/state ");
}

static void info_and_history_are_repeated_at_growing_gaps(void **state)
{
    const char *const both = "valve/boom/info valve/boom/history ";
    publish(*state, 0);
    for (int64_t gap_ms = 15000, now_ms = 0; now_ms < 20000000; gap_ms *= 2) {
        gap_ms = earlier(gap_ms, 3600000);
        now_ms += gap_ms;
        assert_null(strstr(publish(*state, now_ms - 1).topics, "boom/info"));
        assert_string_equal(publish(*state, now_ms).topics, both);
    }
}

static void held_events_wait_while_states_go_on(void **state)
{
    struct bench *bench = *state;
    publish(bench, 0);
    journal_post(bench->journal, &(struct record){.seq = 1, .valve = "boom"}, 1);
    move(bench, PUMP, 1);
    publisher_set_limits(bench->publisher, (struct send_limits){.holds_events = true});
    assert_string_equal(publish(bench, 200).topics, "valve/pump/state ");
    publisher_set_limits(bench->publisher, (struct send_limits){0});
    assert_string_equal(publish(bench, 201).topics, "valve/boom/event ");
}

static void values_are_blanked_even_if_the_bus_loop_hangs(void **state)
{
    move(*state, BOOM, 10);
    publish(*state, 59000);
    struct round round = publish(*state, 60000);
    assert_string_equal(round.topics, "valve/boom/state ");
    assert_contains(round.payload, "\"actual\":{\"position\":null}");
}

static void a_slow_broker_starves_no_valve(void **state)
{
    publish(*state, 0);
    move(*state, BOOM, 1);
    move(*state, PUMP, 1);
    assert_string_equal(publish_some(*state, 200, 1).topics, "valve/boom/state ");
    move(*state, BOOM, 2);
    assert_string_equal(publish_some(*state, 400, 1).topics, "valve/pump/state ");
}

static void events_take_turns_with_states(void **state)
{
    struct bench *bench = *state;
    publish(bench, 0);
    journal_post(bench->journal, &(struct record){.seq = 1, .valve = "boom"}, 1);
    journal_post(bench->journal, &(struct record){.seq = 2, .valve = "removed"}, 2);
    move(bench, PUMP, 1);
    struct round round = publish(bench, 200);
    assert_string_equal(round.topics, "valve/boom/event valve/pump/state valve/removed/event ");
    assert_int_equal(round.delivery, DELIVERY_CONFIRMED);
}

static void the_history_is_newest_first(void **state)
{
    struct bench *bench = *state;
    publish(bench, 0);
    journal_add(bench->journal, PUMP, &(struct record){.seq = 1, .history_id = "a"});
    journal_add(bench->journal, PUMP, &(struct record){.seq = 2, .history_id = "a"});
    struct round round = publish(bench, 1);
    assert_string_equal(round.topics, "valve/pump/history ");
    assert_contains(round.payload, "[{\"history_id\":\"a\",\"seq\":2,");
}

static void a_history_keeps_the_newest_entries_that_the_broker_takes(void **state)
{
    struct bench *bench = *state;
    publish(bench, 0);
    for (uint64_t seq = 1; seq <= 5; seq++) {
        journal_add(bench->journal, PUMP, &(struct record){.seq = seq, .history_id = "a"});
    }
    publisher_set_limits(bench->publisher, (struct send_limits){.packet_size = 500});
    struct round round = publish(bench, 1);
    assert_contains(round.payload, "[{\"history_id\":\"a\",\"seq\":5,");
    assert_contains(round.payload, "\"seq\":4,");
    assert_null(strstr(round.payload, "\"seq\":3,"));
}

static void an_id_keeps_all_its_digits(void **state)
{
    struct bench *bench = *state;
    const char *command = "{\"mode\":\"off\",\"id\":1797586200.125}";
    publish(bench, 0);
    mqtt_commands_take(bench->commands,
                       &(struct set_message){"boom", command, .size = strlen(command)});
    struct round round = publish(bench, 1);
    assert_string_equal(round.topics, "valve/boom/result ");
    assert_string_equal(round.payload, "{\"id\":1797586200.125,\"ok\":true}");
    assert_int_equal(round.delivery, DELIVERY_ANSWER);
}

static void offline_follows_the_last_states_and_events(void **state)
{
    struct bench *bench = *state;
    publish(bench, 0);
    move(bench, CLAMP, 1);
    journal_post(bench->journal, &(struct record){.seq = 1, .valve = "clamp"}, 1);
    publisher_finish(bench->publisher);
    struct round round = publish(bench, 1);
    assert_string_equal(round.topics, "valve/clamp/event valve/clamp/state status ");
    assert_string_equal(round.payload, "offline");
    assert_true(publisher_has_finished(bench->publisher));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        bench_test(online_follows_fresh_states_on_each_connection),
        bench_test(a_state_goes_out_on_change_but_no_closer_than_the_interval),
        bench_test(a_state_is_repeated_every_ten_seconds),
        bench_test(info_and_history_are_repeated_at_growing_gaps),
        bench_test(held_events_wait_while_states_go_on),
        bench_test(values_are_blanked_even_if_the_bus_loop_hangs),
        bench_test(a_slow_broker_starves_no_valve),
        bench_test(events_take_turns_with_states),
        bench_test(the_history_is_newest_first),
        bench_test(a_history_keeps_the_newest_entries_that_the_broker_takes),
        bench_test(an_id_keeps_all_its_digits),
        bench_test(offline_follows_the_last_states_and_events),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
