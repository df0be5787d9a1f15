/* A full disk, a missing folder, and files that are damaged or too new. */
#include "base/text.h"
#include "tests/unit/history/fixture.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <sqlite3.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#define PAGE_BYTES 4096

static bool disk_is_full;

static ssize_t write_unless_full(int fd, const void *bytes, size_t size, off_t offset)
{
    if (disk_is_full) {
        errno = ENOSPC;
        return -1;
    }
    return pwrite(fd, bytes, size, offset);
}

static int take_over_writing(void **state)
{
    (void)state;
    sqlite3_vfs *vfs = sqlite3_vfs_find(NULL);
    return vfs->xSetSystemCall(vfs, "pwrite64", (sqlite3_syscall_ptr)write_unless_full);
}

static void scribble(const char *path, off_t offset, size_t pages)
{
    char page[PAGE_BYTES];
    memset(page, 'x', sizeof page);
    int fd = open(path, O_WRONLY | O_CREAT, 0600);
    for (size_t i = 0; i < pages; i++) {
        assert_int_equal(pwrite(fd, page, sizeof page, offset + (off_t)i * PAGE_BYTES), PAGE_BYTES);
    }
    close(fd);
}

/* How many files that were set aside have this ending, and at least a page in them. */
static size_t set_aside(const struct fixture *f, const char *ending)
{
    char pattern[FIXTURE_PATH_SIZE];
    text_format(pattern, sizeof pattern, "%s.damaged-*%s", f->path, ending);
    glob_t files = {0};
    size_t count = 0;
    glob(pattern, 0, NULL, &files);
    for (size_t i = 0; i < files.gl_pathc; i++) {
        struct stat status;
        count += stat(files.gl_pathv[i], &status) == 0 && status.st_size >= PAGE_BYTES;
    }
    globfree(&files);
    return count;
}

static void events_pass_a_full_disk_and_are_stored_later(void **state)
{
    struct fixture *f = *state;
    start(f);
    report(f, EVENT_RAISED, BOOM, 0xA);
    disk_is_full = true;
    report(f, EVENT_CLEARED, BOOM, 0xA);
    report(f, EVENT_RAISED, BOOM, 0xB);
    pass_seconds(f, 60);
    assert_false(journal_is_storing(f->journal));
    assert_string_equal(all_events(f), "3 boom +B*?, 2 boom -A?, 1 boom +A");
    assert_string_equal(recent(f, BOOM), "3 boom +B*?, 1 boom +A");
    assert_string_equal(outgoing(f), "1 boom +A*, 2 boom -A?, 3 boom +B*?");
    struct record unstored = newest(f);

    disk_is_full = false;
    pass_seconds(f, 10);
    assert_true(journal_is_storing(f->journal));
    assert_string_equal(recent(f, BOOM), "3 boom +B*, 1 boom +A");
    assert_string_equal(outgoing(f), "");
    crash(f);
    start(f);
    assert_string_equal(all_events(f), "3 boom +B*, 2 boom -A, 1 boom +A");
    assert_string_equal(newest(f).history_id, unstored.history_id);
    assert_int_equal(lines_logged("disk is full"), 1);
    assert_int_equal(lines_logged("stored again"), 1);
    assert_int_equal(lines_logged(""), 2);
}

static void an_unstored_number_is_never_used_again_with_its_id(void **state)
{
    struct fixture *f = *state;
    struct record records[3];
    for (size_t run = 0; run < 3; run++) {
        start(f);
        disk_is_full = run < 2;
        report(f, EVENT_RAISED, BOOM, 0xA);
        records[run] = newest(f);
        crash(f);
        disk_is_full = false;
    }
    assert_string_equal(describe(records, 3), "1 boom +A*?, 1 boom +A*?, 1 boom +A*");
    assert_string_not_equal(records[0].history_id, records[1].history_id);
    assert_string_not_equal(records[0].history_id, records[2].history_id);
    assert_string_not_equal(records[1].history_id, records[2].history_id);
}

static void unstored_events_wait_behind_the_queue_and_are_bounded_fairly(void **state)
{
    struct fixture *f = *state;
    start(f);
    flap(f, BOOM, 200);
    disk_is_full = true;
    report(f, EVENT_RAISED, TILT, 0xA);
    flap(f, BOOM, 2000);
    assert_string_equal(found(f, (struct history_query){.valve = "tilt"}), "401 tilt +A*?");

    struct record record = {0};
    size_t count = 0;
    for (uint64_t last = 0; journal_next_outgoing(f->journal, &record); last = record.seq) {
        assert_true(record.seq > last);
        count++;
        journal_acknowledge(f->journal);
        history_writer_work(f->writer, f->now_us, false);
    }
    disk_is_full = false;
    assert_int_equal(count, 400 + 2048);
    assert_int_equal(record.seq, 4401);
    assert_int_equal(lines_logged("the oldest are dropped"), 1);
}

static void a_folder_that_appears_late_is_used(void **state)
{
    struct fixture *f = *state;
    scribble(f->folder, 0, 1);
    start(f);
    report(f, EVENT_RAISED, BOOM, 0xA);
    pass_seconds(f, 60);
    assert_string_equal(outgoing(f), "1 boom +A*?");
    assert_int_equal(unlink(f->folder), 0);
    pass_seconds(f, 10);
    assert_string_equal(all_events(f), "1 boom +A*");
    assert_string_equal(outgoing(f), "");
    assert_int_equal(lines_logged("cannot store events"), 1);
}

static void a_history_that_appears_late_is_continued(void **state)
{
    struct fixture *f = *state;
    char away[FIXTURE_PATH_SIZE];
    text_format(away, sizeof away, "%s/away", f->root);
    start(f);
    report(f, EVENT_RAISED, BOOM, 0xA);
    report(f, EVENT_PAST, BOOM, 0xB);
    stop(f);
    assert_int_equal(rename(f->folder, away), 0);
    scribble(f->folder, 0, 1);

    start(f);
    report(f, EVENT_RAISED, BOOM, 0xC);
    report(f, EVENT_PAST, BOOM, 0xB);
    report(f, EVENT_SETTLED, BOOM, 0);
    assert_string_equal(outgoing(f), "1 boom +C*?, 2 boom +Bp?");
    journal_acknowledge(f->journal);
    journal_acknowledge(f->journal);
    assert_int_equal(unlink(f->folder), 0);
    assert_int_equal(rename(away, f->folder), 0);
    pass_seconds(f, 10);
    assert_string_equal(recent(f, BOOM), "3 boom +C*, 2 boom +Bp, 1 boom +A");
    assert_int_equal(journal_error_total(f->journal, BOOM), 3);
    restart(f);
    assert_string_equal(outgoing(f), "1 boom +A, 2 boom +Bp, 3 boom +C*, 5 boom -A");
}

static void a_newer_schema_is_left_alone(void **state)
{
    struct fixture *f = *state;
    start(f);
    stop(f);
    sql(f->path, "PRAGMA user_version = 2");
    start(f);
    report(f, EVENT_RAISED, BOOM, 0xA);
    pass_seconds(f, 60);
    assert_string_equal(outgoing(f), "1 boom +A*?");
    stop(f);
    assert_int_equal(lines_logged("schema version 2, from a newer valvegate"), 1);
    assert_int_equal(sql(f->path, "PRAGMA user_version"), 2);
    assert_int_equal(sql(f->path, "SELECT commits FROM history"), 1);
    assert_int_equal(set_aside(f, ""), 0);
}

static void each_damaged_file_is_set_aside_at_the_start(void **state)
{
    struct fixture *f = *state;
    start(f);
    for (size_t damage = 0; damage < 4; damage++) {
        flap(f, BOOM, 200);
        struct record before = newest(f);
        stop(f);
        if (damage < 2) {
            scribble(f->path, (off_t)damage * 8 * PAGE_BYTES, 1);
        } else {
            sql(f->path, damage == 2 ? "DROP TABLE active" : "PRAGMA application_id = 7");
        }
        start(f);
        report(f, EVENT_RAISED, BOOM, 0xA);
        assert_int_equal(sql(f->path, "SELECT count(*) FROM events"), 1);
        assert_string_not_equal(newest(f).history_id, before.history_id);
        assert_int_equal(set_aside(f, "Z-?"), damage + 1);
        assert_int_equal(lines_logged("is damaged"), damage + 1);
    }
}

static void a_log_without_its_file_is_kept(void **state)
{
    struct fixture *f = *state;
    start(f);
    flap(f, BOOM, 1);
    crash(f);
    assert_int_equal(truncate(f->path, 0), 0);
    start(f);
    assert_true(journal_is_storing(f->journal));
    assert_int_equal(set_aside(f, "-wal"), 1);
}

static void damage_while_running_loses_no_new_event_and_no_active_error(void **state)
{
    struct fixture *f = *state;
    start(f);
    report(f, EVENT_RAISED, BOOM, 0xA);
    scribble(f->path, 0, 1);
    report(f, EVENT_RAISED, TILT, 0xB);
    assert_string_equal(outgoing(f), "1 boom +A*, 2 tilt +B*");
    assert_string_equal(recent(f, BOOM), "1 boom +A*");
    assert_int_equal(set_aside(f, "Z-?"), 1);
    assert_int_equal(set_aside(f, "-wal"), 1);
    assert_int_equal(lines_logged(""), 1);

    assert_int_equal(unlink(f->path), 0);
    report(f, EVENT_CLEARED, TILT, 0xB);
    restart(f);
    assert_string_equal(all_events(f), "3 tilt -B");
    assert_string_equal(found(f, (struct history_query){.active_only = true}), "1 boom +A*");
}

static void damage_that_a_query_meets_is_set_aside(void **state)
{
    struct fixture *f = *state;
    start(f);
    flap(f, TILT, 1);
    flap(f, BOOM, 4000);
    restart(f);
    scribble(f->path, (off_t)7 * PAGE_BYTES, 100);
    assert_string_equal(found(f, (struct history_query){.before_seq = 1000}), "");
    assert_int_equal(set_aside(f, "Z-?"), 1);
    report(f, EVENT_RAISED, TILT, 0xA);
    assert_string_equal(all_events(f), "8003 tilt +A*");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIXTURE_TEST(events_pass_a_full_disk_and_are_stored_later),
        FIXTURE_TEST(an_unstored_number_is_never_used_again_with_its_id),
        FIXTURE_TEST(unstored_events_wait_behind_the_queue_and_are_bounded_fairly),
        FIXTURE_TEST(a_folder_that_appears_late_is_used),
        FIXTURE_TEST(a_history_that_appears_late_is_continued),
        FIXTURE_TEST(a_newer_schema_is_left_alone),
        FIXTURE_TEST(each_damaged_file_is_set_aside_at_the_start),
        FIXTURE_TEST(a_log_without_its_file_is_kept),
        FIXTURE_TEST(damage_while_running_loses_no_new_event_and_no_active_error),
        FIXTURE_TEST(damage_that_a_query_meets_is_set_aside),
    };
    return cmocka_run_group_tests(tests, take_over_writing, NULL);
}
