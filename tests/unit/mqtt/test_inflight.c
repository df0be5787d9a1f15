/* What becomes of messages that a broker accepts, refuses or drops, in virtual time. */
#include "tests/testing.h"

#include "base/clock.h"
#include "bridge/mqtt/inflight.h"

#include <stdlib.h>

static int set_up(void **state)
{
    *state = calloc(1, sizeof(struct inflight));
    return 0;
}

static int tear_down(void **state)
{
    inflight_clear(*state);
    free(*state);
    return 0;
}

static void publish(struct inflight *inflight, enum delivery delivery, int packet_id,
                    int64_t now_ms)
{
    struct outgoing message = {"topic", strdup("text"), 4, delivery};
    inflight_note_sent(inflight_add(inflight, &message), packet_id, ms_to_us(now_ms));
}

static void answer(struct inflight *inflight, int packet_id, bool is_accepted, int64_t now_ms)
{
    struct flight *flight = inflight_find(inflight, packet_id);
    assert_non_null(flight);
    inflight_settle(inflight, flight, is_accepted, ms_to_us(now_ms));
}

/* It must be due at that time, and no sooner. */
static void repeat(struct inflight *inflight, int packet_id, int64_t now_ms)
{
    assert_null(inflight_due(inflight, ms_to_us(now_ms) - 1));
    struct flight *flight = inflight_due(inflight, ms_to_us(now_ms));
    assert_non_null(flight);
    inflight_note_sent(flight, packet_id, ms_to_us(now_ms));
}

static int delivered(struct inflight *inflight)
{
    int count = 0;
    while (inflight_take_delivered(inflight)) {
        count++;
    }
    return count;
}

static void refuse_event(struct inflight *inflight, int64_t now_ms)
{
    publish(inflight, DELIVERY_CONFIRMED, 99, now_ms);
    answer(inflight, 99, false, now_ms);
    assert_true(inflight_take_rewind(inflight, ms_to_us(now_ms)));
}

static void an_event_is_delivered_only_with_all_before_it(void **state)
{
    for (int packet_id = 1; packet_id <= 4; packet_id++) {
        publish(*state, packet_id == 2 ? DELIVERY_ANSWER : DELIVERY_CONFIRMED, packet_id, 0);
    }
    answer(*state, 4, true, 1);
    answer(*state, 2, true, 1);
    assert_int_equal(delivered(*state), 0);
    assert_null(inflight_find(*state, 4));
    answer(*state, 1, true, 1);
    assert_int_equal(delivered(*state), 1);
    assert_true(inflight_awaits_broker(*state));
    answer(*state, 3, true, 1);
    assert_int_equal(delivered(*state), 2);
    assert_false(inflight_awaits_broker(*state));
}

static void any_puback_is_overdue_after_ten_seconds(void **state)
{
    for (enum delivery delivery = DELIVERY_RETAINED_STATUS; delivery < DELIVERY_COUNT; delivery++) {
        publish(*state, delivery, 1, 1000);
        publish(*state, DELIVERY_CONFIRMED, 2, 1000);
        answer(*state, 2, true, 1001);
        assert_null(inflight_note_read(*state, ms_to_us(10999)));
        assert_int_equal(inflight_note_read(*state, ms_to_us(11000))->delivery, delivery);
        inflight_clear(*state);
    }
}

static void a_refused_event_goes_again_with_all_after_it(void **state)
{
    for (int packet_id = 1; packet_id <= 3; packet_id++) {
        publish(*state, DELIVERY_CONFIRMED, packet_id, 0);
    }
    answer(*state, 2, false, 0);
    assert_false(inflight_takes_event(*state, 0));
    answer(*state, 1, true, 0);
    assert_int_equal(delivered(*state), 1);
    assert_false(inflight_take_rewind(*state, 0));
    answer(*state, 3, true, 0);
    assert_int_equal(delivered(*state), 0);
    assert_true(inflight_take_rewind(*state, 0));
    assert_int_equal(delivered(*state), 0);
    assert_int_equal(inflight_publishing(*state), PUBLISHING_BLOCKED);

    /* One alone, until it is accepted. */
    assert_true(inflight_takes_event(*state, US_PER_S));
    publish(*state, DELIVERY_CONFIRMED, 4, 1000);
    assert_false(inflight_takes_event(*state, US_PER_S));
    answer(*state, 4, true, 1000);
    assert_int_equal(delivered(*state), 1);
    publish(*state, DELIVERY_CONFIRMED, 5, 1000);
    assert_true(inflight_takes_event(*state, US_PER_S));
    assert_int_equal(inflight_publishing(*state), PUBLISHING_OPEN);
}

static void the_pause_after_a_refused_event_grows_to_ten_seconds(void **state)
{
    const int64_t times_ms[] = {0, 1000, 3000, 7000, 15000, 25000, 35000};
    for (size_t i = 0; i < 6; i++) {
        refuse_event(*state, times_ms[i]);
        assert_false(inflight_takes_event(*state, ms_to_us(times_ms[i + 1]) - 1));
        assert_true(inflight_takes_event(*state, ms_to_us(times_ms[i + 1])));
    }
}

static void a_refused_status_is_repeated_until_a_newer_one_follows(void **state)
{
    publish(*state, DELIVERY_RETAINED_STATUS, 1, 0);
    assert_int_equal(inflight_publishing(*state), PUBLISHING_UNKNOWN);
    answer(*state, 1, false, 0);
    repeat(*state, 2, 1000);
    answer(*state, 2, false, 1000);
    assert_int_equal(inflight_publishing(*state), PUBLISHING_BLOCKED);
    assert_false(inflight_is_status_stale(*state));

    repeat(*state, 3, 3000);
    publish(*state, DELIVERY_RETAINED_STATUS, 4, 3000);
    answer(*state, 4, true, 3000);
    answer(*state, 3, false, 3000);
    assert_int_equal(inflight_publishing(*state), PUBLISHING_OPEN);
    assert_null(inflight_due(*state, 60 * US_PER_S));
}

static void a_status_is_stale_once_the_broker_refuses_that_too(void **state)
{
    publish(*state, DELIVERY_RETAINED_STATUS, 1, 0);
    answer(*state, 1, true, 0);
    refuse_event(*state, 0);
    refuse_event(*state, 1000);
    assert_null(inflight_due(*state, 3 * US_PER_S));
    refuse_event(*state, 3000);
    inflight_note_sent(inflight_due(*state, 3 * US_PER_S), 2, 3 * US_PER_S);
    answer(*state, 2, false, 3000);
    assert_false(inflight_is_status_stale(*state));
    repeat(*state, 3, 4000);
    answer(*state, 3, false, 4000);
    assert_true(inflight_is_status_stale(*state));
}

static void only_an_answer_outlasts_its_connection_and_goes_three_times(void **state)
{
    for (enum delivery delivery = DELIVERY_RETAINED_STATUS; delivery < DELIVERY_COUNT; delivery++) {
        publish(*state, delivery, (int)delivery, 0);
    }
    inflight_restart(*state);
    assert_int_equal(inflight_due(*state, 0)->message.delivery, DELIVERY_ANSWER);
    repeat(*state, 1, 0);
    assert_null(inflight_due(*state, 0));
    answer(*state, 1, false, 0);
    repeat(*state, 2, 2000);
    inflight_restart(*state);
    assert_null(inflight_due(*state, 60 * US_PER_S));
}

static void a_flood_of_refused_answers_is_not_kept(void **state)
{
    for (int packet_id = 1; packet_id <= 1000; packet_id++) {
        publish(*state, DELIVERY_ANSWER, packet_id, 0);
        answer(*state, packet_id, false, 0);
    }
    int kept = 0;
    for (struct flight *flight; (flight = inflight_due(*state, US_PER_S)) != NULL; kept++) {
        inflight_note_sent(flight, 1, US_PER_S);
    }
    assert_int_equal(kept, 256);
}

static void with_qos_0_an_event_counts_once_the_broker_has_read_it(void **state)
{
    publish(*state, DELIVERY_CONFIRMED, 0, 1000);
    assert_null(inflight_note_read(*state, ms_to_us(1000)));
    assert_int_equal(delivered(*state), 0);
    assert_null(inflight_note_read(*state, ms_to_us(1400)));
    assert_int_equal(delivered(*state), 1);
}

#define flight_test(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        flight_test(an_event_is_delivered_only_with_all_before_it),
        flight_test(any_puback_is_overdue_after_ten_seconds),
        flight_test(a_refused_event_goes_again_with_all_after_it),
        flight_test(the_pause_after_a_refused_event_grows_to_ten_seconds),
        flight_test(a_refused_status_is_repeated_until_a_newer_one_follows),
        flight_test(a_status_is_stale_once_the_broker_refuses_that_too),
        flight_test(only_an_answer_outlasts_its_connection_and_goes_three_times),
        flight_test(a_flood_of_refused_answers_is_not_kept),
        flight_test(with_qos_0_an_event_counts_once_the_broker_has_read_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
