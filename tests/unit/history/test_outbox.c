/* The history as the store-and-forward queue. */
#include "tests/unit/history/fixture.h"

static void only_an_acknowledgement_lets_an_event_go(void **state)
{
    struct fixture *f = *state;
    start(f);
    flap(f, BOOM, 1);
    report(f, EVENT_RAISED, TILT, 0xA);
    journal_acknowledge(f->journal); /* of nothing that was handed out */
    assert_string_equal(outgoing(f), "1 boom +F, 2 boom -F, 3 tilt +A*");
    journal_acknowledge(f->journal);
    assert_string_equal(outgoing(f), "");
    journal_rewind(f->journal);
    assert_string_equal(outgoing(f), "2 boom -F, 3 tilt +A*");

    pass_seconds(f, 2);
    crash(f);
    start(f);
    assert_string_equal(outgoing(f), "2 boom -F, 3 tilt +A*");
    journal_acknowledge(f->journal);
    restart(f);
    assert_string_equal(outgoing(f), "3 tilt +A*");
}

static void a_long_queue_comes_from_the_database_in_order(void **state)
{
    struct fixture *f = *state;
    start(f);
    flap(f, BOOM, 500);
    struct record record;
    for (uint64_t seq = 1; seq <= 1000; seq++) {
        assert_true(journal_next_outgoing(f->journal, &record));
        assert_int_equal(record.seq, seq);
        journal_acknowledge(f->journal);
        history_writer_work(f->writer, f->now_us, false);
    }
    assert_false(journal_next_outgoing(f->journal, &record));
}

static void nothing_is_queued_without_a_broker_but_an_old_queue_stays(void **state)
{
    struct fixture *f = *state;
    f->settings.forwarding = false;
    start(f);
    report(f, EVENT_RAISED, BOOM, 0xA);
    assert_string_equal(outgoing(f), "");
    f->settings.forwarding = true;
    restart(f);
    report(f, EVENT_RAISED, BOOM, 0xB);
    f->settings.forwarding = false;
    restart(f);
    f->settings.forwarding = true;
    restart(f);
    assert_string_equal(outgoing(f), "2 boom +B*");
}

static void pruning_what_the_broker_has_not_seen_is_reported_once(void **state)
{
    struct fixture *f = *state;
    f->settings.max_events = 300;
    start(f);
    flap(f, BOOM, 150);
    flap(f, BOOM, 100);
    assert_int_equal(lines_logged("have not reached the broker"), 0);
    flap(f, BOOM, 100);
    flap(f, BOOM, 100);
    assert_int_equal(lines_logged("have not reached the broker"), 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIXTURE_TEST(only_an_acknowledgement_lets_an_event_go),
        FIXTURE_TEST(a_long_queue_comes_from_the_database_in_order),
        FIXTURE_TEST(nothing_is_queued_without_a_broker_but_an_old_queue_stays),
        FIXTURE_TEST(pruning_what_the_broker_has_not_seen_is_reported_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
