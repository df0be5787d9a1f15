/* Which events are recorded, and what is kept of them. */
#include "base/text.h"
#include "daemon/history/pending_events.h"
#include "tests/unit/history/fixture.h"

static void report_occurrence(struct fixture *f, enum event_kind kind, uint8_t occurrences)
{
    struct event event = device_event(kind, BOOM, 0xA);
    event.error.occurrences = occurrences;
    take(f, event);
}

static void every_field_survives_a_crash(void **state)
{
    struct fixture *f = *state;
    text_copy(f->valves[BOOM].name, NAME_SIZE, "bôm'); DROP TABLE events;--");
    start(f);
    struct error error = {
        ERROR_SOURCE_DEVICE, 0xFFE0F185, CLASS_SENSOR, SEVERITY_WARNING, 255, true, "\"it's\""};
    take(f, (struct event){.kind = EVENT_RAISED, .valve = BOOM, .error = error});
    struct record before = newest(f);
    crash(f);
    start(f);

    struct record after;
    assert_int_equal(journal_recent(f->journal, BOOM, &after, 1), 1);
    assert_string_equal(describe(&after, 1), "1 bôm'); DROP TABLE events;-- +FFE0F185*");
    assert_int_equal(strspn(after.history_id, "0123456789abcdef"), 8);
    assert_string_equal(after.history_id, before.history_id);
    assert_int_equal(after.wall_ms, before.wall_ms);
    assert_int_equal(after.error.source, ERROR_SOURCE_DEVICE);
    assert_int_equal(after.error.class, CLASS_SENSOR);
    assert_int_equal(after.error.severity, SEVERITY_WARNING);
    assert_int_equal(after.error.occurrences, 255);
    assert_true(after.error.is_trouble_code);
    assert_string_equal(after.error.text, "\"it's\"");
    assert_int_equal(journal_error_total(f->journal, BOOM), 1);
    assert_true(journal_is_storing(f->journal));
    assert_int_equal(lines_logged(""), 0);
}

static void raising_again_closes_the_old_error_and_a_stray_clear_is_dropped(void **state)
{
    struct fixture *f = *state;
    start(f);
    report(f, EVENT_CLEARED, BOOM, 0xA);
    report(f, EVENT_RAISED, BOOM, 0xA);
    report(f, EVENT_CLEARED, TILT, 0xA);
    report(f, EVENT_RAISED, BOOM, 0xA);
    assert_string_equal(all_events(f), "3 boom +A*, 2 boom -A, 1 boom +A");
    assert_string_equal(recent(f, BOOM), "3 boom +A*, 1 boom +A");

    uint32_t revision = journal_revision(f->journal, BOOM);
    report(f, EVENT_CLEARED, BOOM, 0xA);
    assert_string_equal(recent(f, BOOM), "3 boom +A, 1 boom +A");
    assert_int_not_equal(journal_revision(f->journal, BOOM), revision);
    assert_int_equal(journal_error_total(f->journal, BOOM), 2);
}

static void settling_clears_only_what_this_run_has_not_found(void **state)
{
    struct fixture *f = *state;
    start(f);
    report(f, EVENT_FOUND, BOOM, 0xA);
    report(f, EVENT_FOUND, BOOM, 0xA);
    report(f, EVENT_RAISED, BOOM, 0xB);
    report(f, EVENT_RAISED, TILT, 0xC);
    restart(f);
    report(f, EVENT_FOUND, BOOM, 0xA);
    report(f, EVENT_FOUND, BOOM, 0xD);
    report(f, EVENT_SETTLED, BOOM, 0);
    report(f, EVENT_SETTLED, BOOM, 0);
    assert_string_equal(all_events(f), "5 boom -B, 4 boom +D*, 3 tilt +C*, 2 boom +B, 1 boom +A*");
    assert_string_equal(recent(f, BOOM), "4 boom +D*, 2 boom +B, 1 boom +A*");
}

static void a_past_error_is_recorded_once_even_after_pruning(void **state)
{
    struct fixture *f = *state;
    f->settings.max_events = 4;
    start(f);
    report_occurrence(f, EVENT_PAST, 1);
    report_occurrence(f, EVENT_PAST, 1);
    report_occurrence(f, EVENT_RAISED, 2);
    report_occurrence(f, EVENT_CLEARED, 2);
    report_occurrence(f, EVENT_PAST, 2);
    assert_string_equal(all_events(f), "3 boom -A, 2 boom +A, 1 boom +Ap");

    flap(f, BOOM, 2);
    restart(f);
    report_occurrence(f, EVENT_PAST, 1);
    report_occurrence(f, EVENT_PAST, 2);
    report_occurrence(f, EVENT_PAST, 3);
    assert_string_equal(all_events(f), "8 boom +Ap, 7 boom -F, 6 boom +F, 5 boom -F");
    assert_int_equal(journal_error_total(f->journal, BOOM), 5);
}

static void a_cleared_device_log_counts_afresh_and_the_history_stays(void **state)
{
    struct fixture *f = *state;
    start(f);
    report_occurrence(f, EVENT_PAST, 1);
    take(f, (struct event){.kind = EVENT_LOG_CLEARED, .valve = BOOM});
    restart(f);
    report_occurrence(f, EVENT_PAST, 1);
    assert_string_equal(all_events(f), "2 boom +Ap, 1 boom +Ap");
}

static void history_follows_names_and_a_removed_valve_is_cleared(void **state)
{
    struct fixture *f = *state;
    start(f);
    report(f, EVENT_RAISED, BOOM, 0xA);
    report(f, EVENT_RAISED, TILT, 0xB);
    stop(f);
    f->valves[0] = f->valves[TILT];
    f->plant.valve_count = 1;
    start(f);
    assert_string_equal(recent(f, 0), "2 tilt +B*");
    restart(f);
    assert_string_equal(found(f, (struct history_query){.valve = "boom"}), "3 boom -A, 1 boom +A");
}

static void queries_filter_and_page(void **state)
{
    struct fixture *f = *state;
    start(f);
    report(f, EVENT_RAISED, TILT, 0xA);
    report(f, EVENT_RAISED, BOOM, 0xB);
    flap(f, BOOM, 1);
    report(f, EVENT_RAISED, TILT, 0xC);
    assert_string_equal(found(f, (struct history_query){NULL, true, 0}),
                        "5 tilt +C*, 2 boom +B*, 1 tilt +A*");
    assert_string_equal(found(f, (struct history_query){"tilt", true, 5}), "1 tilt +A*");
    assert_string_equal(found(f, (struct history_query){"boom", false, 4}),
                        "3 boom +F, 2 boom +B*");
    assert_string_equal(found(f, (struct history_query){"%", false, 0}), "");

    struct record two[2];
    struct history_query active = {.active_only = true};
    assert_int_equal(history_writer_find(f->writer, f->now_us, &active, two, 2), 2);
    assert_string_equal(describe(two, 2), "5 tilt +C*, 2 boom +B*");
}

static void pruning_takes_from_the_valve_that_has_most(void **state)
{
    struct fixture *f = *state;
    f->settings.max_events = 6;
    start(f);
    flap(f, TILT, 1);
    report(f, EVENT_RAISED, BOOM, 0xA);
    flap(f, BOOM, 50);
    restart(f);
    flap(f, BOOM, 50);
    assert_string_equal(all_events(f), "203 boom -F, 202 boom +F, 201 boom -F, 200 boom +F, "
                                       "2 tilt -F, 1 tilt +F");
    assert_string_equal(found(f, (struct history_query){.active_only = true}), "3 boom +A*");
    assert_int_equal(journal_error_total(f->journal, BOOM), 101);
}

static void the_journal_has_the_last_32_errors(void **state)
{
    struct fixture *f = *state;
    start(f);
    flap(f, BOOM, 40);
    for (int run = 0; run < 2; run++) {
        struct record records[40];
        assert_int_equal(journal_recent(f->journal, BOOM, records, 40), 32);
        assert_int_equal(records[0].seq, 79);
        assert_int_equal(records[31].seq, 17);
        restart(f);
    }
}

static void commits_are_limited_and_nothing_shows_before_its_commit(void **state)
{
    struct fixture *f = *state;
    const struct error lost = {.source = ERROR_SOURCE_GATEWAY, .class = CLASS_DEVICE_LOST};
    start(f);
    for (int i = 0; i < 1000; i++) {
        enum event_kind kind = i % 2 == 0 ? EVENT_RAISED : EVENT_CLEARED;
        take(f, (struct event){.kind = kind, .valve = BOOM, .error = lost});
        history_writer_work(f->writer, f->now_us, false);
        f->now_us += ms_to_us(10);
    }
    assert_int_equal(sql(f->path, "SELECT commits FROM history"), 109);
    assert_int_equal(sql(f->path, "SELECT count(*) FROM events"), 901);
    assert_int_equal(journal_error_total(f->journal, BOOM), 451);
    pass_seconds(f, 1);
    assert_int_equal(journal_error_total(f->journal, BOOM), 500);
    assert_int_equal(history_writer_work(f->writer, f->now_us, false), NEVER);
}

static void a_flood_is_thinned_but_trips_and_standing_errors_are_recorded(void **state)
{
    struct fixture *f = *state;
    start(f);
    flap(f, BOOM, FLOOD_BURST + 3000);
    report(f, EVENT_RAISED, BOOM, 0xA);
    report(f, EVENT_RAISED, TILT, 0xB);
    struct error trip = {.source = ERROR_SOURCE_GATEWAY, .class = CLASS_COMMAND_TIMEOUT};
    take(f, (struct event){.kind = EVENT_RAISED, .valve = BOOM, .error = trip});
    pass_seconds(f, 70);
    assert_string_equal(found(f, (struct history_query){.active_only = true}),
                        "10003 boom +A*, 10002 boom +0*, 10001 tilt +B*");
    assert_int_equal(lines_logged("boom: floods the history"), 1);
    assert_int_equal(lines_logged("boom: the flood is over; 3001 errors"), 1);
}

static void chatter(struct fixture *f, enum severity severity)
{
    struct event event = device_event(EVENT_RAISED, BOOM, 0xF);
    event.error.severity = severity;
    take(f, event);
    event.kind = EVENT_CLEARED;
    take(f, event);
    history_writer_work(f->writer, f->now_us, false);
}

static void chatter_is_committed_twice_a_minute_however_often_it_is_asked_for(void **state)
{
    struct fixture *f = *state;
    start(f);
    int64_t commits_at_half_time = 0;
    for (int second = 0; second < 1200; second++) {
        if (second == 600) {
            commits_at_half_time = sql(f->path, "SELECT commits FROM history");
        }
        chatter(f, SEVERITY_WARNING);
        uint64_t shown = newest(f).seq;
        assert_int_equal(shown, sql(f->path, "SELECT max(seq) FROM events"));
        assert_in_range(2 * ((uint64_t)second + 1) - shown, 0, 60);
        f->now_us += US_PER_S;
    }
    assert_int_equal(sql(f->path, "SELECT commits FROM history") - commits_at_half_time, 20);
}

static void a_flood_of_warnings_delays_no_fault_and_no_other_valve(void **state)
{
    struct fixture *f = *state;
    start(f);
    for (int i = 0; i < FLOOD_BURST + 10; i++) {
        chatter(f, SEVERITY_WARNING);
    }
    pass_seconds(f, 2);
    for (int i = 0; i < 10; i++) {
        chatter(f, SEVERITY_WARNING);
    }
    take(f, device_event(EVENT_RAISED, BOOM, 0xA));
    pass_seconds(f, 0);
    assert_int_equal(sql(f->path, "SELECT code FROM active"), 0xA);
    take(f, device_event(EVENT_RAISED, TILT, 0xB));
    pass_seconds(f, 0);
    assert_int_equal(journal_error_total(f->journal, TILT), 1);
}

static void an_error_that_stays_is_recorded_while_the_flood_goes_on(void **state)
{
    struct fixture *f = *state;
    start(f);
    flap(f, BOOM, FLOOD_BURST);
    take(f, device_event(EVENT_RAISED, BOOM, 0xA));
    for (int i = 0; i < 10; i++) {
        f->now_us += ms_to_us(100);
        chatter(f, SEVERITY_FAULT);
    }
    assert_string_equal(found(f, (struct history_query){.active_only = true}), "10001 boom +A*");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIXTURE_TEST(every_field_survives_a_crash),
        FIXTURE_TEST(raising_again_closes_the_old_error_and_a_stray_clear_is_dropped),
        FIXTURE_TEST(settling_clears_only_what_this_run_has_not_found),
        FIXTURE_TEST(a_past_error_is_recorded_once_even_after_pruning),
        FIXTURE_TEST(a_cleared_device_log_counts_afresh_and_the_history_stays),
        FIXTURE_TEST(history_follows_names_and_a_removed_valve_is_cleared),
        FIXTURE_TEST(queries_filter_and_page),
        FIXTURE_TEST(pruning_takes_from_the_valve_that_has_most),
        FIXTURE_TEST(the_journal_has_the_last_32_errors),
        FIXTURE_TEST(commits_are_limited_and_nothing_shows_before_its_commit),
        FIXTURE_TEST(a_flood_is_thinned_but_trips_and_standing_errors_are_recorded),
        FIXTURE_TEST(chatter_is_committed_twice_a_minute_however_often_it_is_asked_for),
        FIXTURE_TEST(a_flood_of_warnings_delays_no_fault_and_no_other_valve),
        FIXTURE_TEST(an_error_that_stays_is_recorded_while_the_flood_goes_on),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
