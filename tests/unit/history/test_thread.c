/* The history's thread, between an image and a forwarder. */
#include "base/thread.h"
#include "tests/unit/history/fixture.h"

#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

#define TIMEOUT_MS 60000

static void add(struct image *image, enum event_kind kind, uint32_t code)
{
    struct event event = device_event(kind, BOOM, code);
    event.at_us = clock_now_us();
    image_add_event(image, &event);
    wakeup_signal(image_event_fd(image));
}

static struct record forward_one(struct journal *journal)
{
    struct record record;
    while (!journal_next_outgoing(journal, &record)) {
        assert_true(wakeup_wait(journal_outbox_fd(journal), TIMEOUT_MS));
    }
    journal_acknowledge(journal);
    return record;
}

static void events_flow_from_the_image_and_are_stored_at_the_stop(void **state)
{
    struct fixture *f = *state;
    struct image *image = image_create(&f->plant);
    struct history *history = history_start(&f->settings, image);
    for (int i = 0; i < 300; i++) {
        add(image, EVENT_RAISED, 0xA);
        add(image, EVENT_CLEARED, 0xA);
    }
    for (uint64_t seq = 1; seq <= 600; seq++) {
        assert_int_equal(forward_one(history_journal(history)).seq, seq);
    }
    add(image, EVENT_RAISED, 0xB);
    assert_true(history_flush(history, TIMEOUT_MS));
    assert_int_equal(journal_error_total(history_journal(history), BOOM), 301);
    struct record record;
    assert_int_equal(history_find(history, &(struct history_query){0}, &record, 1), 1);
    assert_string_equal(describe(&record, 1), "601 boom +B*");
    add(image, EVENT_CLEARED, 0xB);
    assert_true(history_stop(history));
    image_destroy(image);

    start(f);
    assert_string_equal(outgoing(f), "601 boom +B, 602 boom -B");
}

static void lost_events_are_logged(void **state)
{
    struct fixture *f = *state;
    struct image *image = image_create(&f->plant);
    while (image_events_lost(image) < 7) {
        add(image, EVENT_CLEARED, 0xA);
    }
    assert_true(history_stop(history_start(&f->settings, image)));
    image_destroy(image);
    assert_int_equal(lines_logged("7 events were lost"), 1);
}

static void the_count_of_lost_events_may_wrap(void **state)
{
    struct fixture *f = *state;
    struct image *image = image_create(&f->plant);
    image_count_lost_events(image, UINT32_MAX - 1);
    struct history *history = history_start(&f->settings, image);
    assert_true(history_flush(history, TIMEOUT_MS));
    image_count_lost_events(image, 5);
    assert_int_equal(image_events_lost(image), 3);
    assert_true(history_stop(history));
    image_destroy(image);
    assert_int_equal(lines_logged(": 4294967294 events were lost"), 1);
    assert_int_equal(lines_logged(": 5 events were lost"), 1);
}

static void tell_each_event_until_killed(struct fixture *f, int fd)
{
    struct image *image = image_create(&f->plant);
    struct history *history = history_start(&f->settings, image);
    struct record record;
    do {
        add(image, EVENT_RAISED, 0xA);
        record = forward_one(history_journal(history));
    } while (write(fd, &record, sizeof record) == sizeof record);
    _exit(1);
}

static void what_a_client_has_seen_outlasts_kill_9(void **state)
{
    struct fixture *f = *state;
    for (int round = 1; round <= 5; round++) {
        int pipe_fds[2];
        assert_int_equal(pipe(pipe_fds), 0);
        pid_t child = fork();
        assert_true(child >= 0);
        if (child == 0) {
            close(pipe_fds[0]);
            tell_each_event_until_killed(f, pipe_fds[1]);
        }
        close(pipe_fds[1]);
        struct record seen;
        for (int i = 1; read(pipe_fds[0], &seen, sizeof seen) == sizeof seen; i++) {
            if (i == 20 * round) {
                kill(child, SIGKILL);
            }
        }
        close(pipe_fds[0]);
        int status;
        assert_int_equal(waitpid(child, &status, 0), child);
        assert_int_equal(WTERMSIG(status), SIGKILL);

        start(f);
        struct record last = newest(f);
        assert_true(seen.stored);
        assert_true(last.seq >= seen.seq);
        assert_string_equal(last.history_id, seen.history_id);
        assert_int_equal(sql(f->path, "SELECT count(*) FROM events"), last.seq);
        crash(f);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIXTURE_TEST(what_a_client_has_seen_outlasts_kill_9),
        FIXTURE_TEST(events_flow_from_the_image_and_are_stored_at_the_stop),
        FIXTURE_TEST(lost_events_are_logged),
        FIXTURE_TEST(the_count_of_lost_events_may_wrap),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
