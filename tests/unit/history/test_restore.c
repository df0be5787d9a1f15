/* A history that is restored from a copy gives no number twice under one id. */
#include "base/text.h"
#include "tests/unit/history/fixture.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

/* Longer than a step of the clock that stamps files. */
#define FILE_TIME_US (20 * US_PER_MS)

struct path {
    char text[FIXTURE_PATH_SIZE];
};

static struct path path_in(const char *folder, const char *name)
{
    struct path path;
    text_format(path.text, sizeof path.text, "%s/%s", folder, name);
    return path;
}

static void copy(const char *from, const char *to, const char *name, bool keeps_times)
{
    int in = open(path_in(from, name).text, O_RDONLY);
    int out = open(path_in(to, name).text, O_WRONLY | O_CREAT | O_TRUNC, 0600);
    struct stat status;
    assert_int_equal(fstat(in, &status), 0);
    char bytes[4096];
    for (ssize_t size; (size = read(in, bytes, sizeof bytes)) > 0;) {
        assert_int_equal(write(out, bytes, (size_t)size), size);
    }
    if (keeps_times) {
        assert_int_equal(futimens(out, (struct timespec[]){status.st_atim, status.st_mtim}), 0);
    }
    close(in);
    close(out);
}

/* Leaves a copy of the folder with event 1 in `root`, and returns event 2. */
static struct record go_on_after_a_backup(struct fixture *f)
{
    start(f);
    report(f, EVENT_RAISED, BOOM, 0xA);
    stop(f);
    copy(f->folder, f->root, "history.db", true);
    copy(f->folder, f->root, "history.mark", true);
    copy(f->folder, f->root, "history.anchor", true);
    start(f);
    report(f, EVENT_RAISED, BOOM, 0xB);
    struct record lost = newest(f);
    stop(f);
    assert_int_equal(lines_logged("restored"), 0);
    clock_sleep_us(FILE_TIME_US);
    return lost;
}

static void assert_goes_on_under_a_new_id(struct fixture *f, const struct record *lost)
{
    start(f);
    assert_string_equal(newest(f).history_id, lost->history_id);
    report(f, EVENT_RAISED, TILT, 0xC);
    assert_string_equal(all_events(f), "2 tilt +C*, 1 boom +A*");
    struct record next = newest(f);
    assert_string_not_equal(next.history_id, lost->history_id);

    crash(f);
    start(f);
    report(f, EVENT_CLEARED, TILT, 0xC);
    assert_string_equal(newest(f).history_id, next.history_id);
    assert_int_equal(lines_logged("has been restored"), 1);
}

static void the_file_alone(void **state)
{
    struct fixture *f = *state;
    struct record lost = go_on_after_a_backup(f);
    copy(f->root, f->folder, "history.db", false);
    assert_goes_on_under_a_new_id(f, &lost);
}

static void the_file_alone_into_an_empty_folder(void **state)
{
    struct fixture *f = *state;
    struct record lost = go_on_after_a_backup(f);
    assert_int_equal(rename(f->folder, path_in(f->root, "old").text), 0);
    assert_int_equal(mkdir(f->folder, 0700), 0);
    copy(f->root, f->folder, "history.db", false);
    assert_goes_on_under_a_new_id(f, &lost);
}

static void a_file_from_before_the_upgrade(void **state)
{
    struct fixture *f = *state;
    struct record lost = go_on_after_a_backup(f);
    copy(f->root, f->folder, "history.db", false);
    sql(f->path, "DROP TABLE anchor");
    assert_goes_on_under_a_new_id(f, &lost);
}

static void the_whole_folder(void **state)
{
    struct fixture *f = *state;
    struct record lost = go_on_after_a_backup(f);
    copy(f->root, f->folder, "history.db", false);
    copy(f->root, f->folder, "history.mark", false);
    copy(f->root, f->folder, "history.anchor", false);
    assert_goes_on_under_a_new_id(f, &lost);
}

static void only_the_files_that_differ_as_rsync_does(void **state)
{
    struct fixture *f = *state;
    struct record lost = go_on_after_a_backup(f);
    copy(f->root, f->folder, "history.db", true);
    copy(f->root, f->folder, "history.mark", true);
    assert_goes_on_under_a_new_id(f, &lost);
}

static void a_mark_that_a_power_cut_has_emptied_is_no_restore(void **state)
{
    struct fixture *f = *state;
    struct record last = go_on_after_a_backup(f);
    assert_int_equal(truncate(path_in(f->folder, "history.mark").text, 0), 0);
    start(f);
    report(f, EVENT_RAISED, TILT, 0xC);
    assert_string_equal(newest(f).history_id, last.history_id);
}

static void no_event_is_stored_in_a_log_that_has_been_removed(void **state)
{
    struct fixture *f = *state;
    start(f);
    report(f, EVENT_RAISED, BOOM, 0xA);
    assert_int_equal(unlink(path_in(f->folder, "history.db-wal").text), 0);
    report(f, EVENT_RAISED, BOOM, 0xB);
    assert_string_equal(recent(f, BOOM), "2 boom +B*?, 1 boom +A*");
    pass_seconds(f, 10);
    crash(f);
    start(f);
    assert_string_equal(all_events(f), "2 boom +B*, 1 boom +A*");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIXTURE_TEST(the_file_alone),
        FIXTURE_TEST(the_file_alone_into_an_empty_folder),
        FIXTURE_TEST(a_file_from_before_the_upgrade),
        FIXTURE_TEST(the_whole_folder),
        FIXTURE_TEST(only_the_files_that_differ_as_rsync_does),
        FIXTURE_TEST(a_mark_that_a_power_cut_has_emptied_is_no_restore),
        FIXTURE_TEST(no_event_is_stored_in_a_log_that_has_been_removed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
