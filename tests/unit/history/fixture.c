#include "tests/unit/history/fixture.h"

#include "base/log.h"
#include "base/text.h"

#include <ftw.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>

#define MAX_LINES 64
#define MAX_RECORDS 32

static char lines[MAX_LINES][LOG_LINE_SIZE];
static size_t line_count;

static void capture(enum log_level level, const char *line)
{
    (void)level;
    if (line_count < MAX_LINES) {
        text_copy(lines[line_count++], LOG_LINE_SIZE, line);
    }
}

size_t lines_logged(const char *part)
{
    size_t count = 0;
    for (size_t i = 0; i < line_count; i++) {
        count += strstr(lines[i], part) != NULL;
    }
    return count;
}

int fixture_set_up(void **state)
{
    struct fixture *f = calloc(1, sizeof *f);
    assert_non_null(f);
    text_copy(f->root, sizeof f->root, "/tmp/valvegate-history-XXXXXX");
    assert_non_null(mkdtemp(f->root));
    text_format(f->folder, sizeof f->folder, "%s/state", f->root);
    text_format(f->path, sizeof f->path, "%s/history.db", f->folder);
    text_copy(f->valves[BOOM].name, NAME_SIZE, "boom");
    text_copy(f->valves[TILT].name, NAME_SIZE, "tilt");
    f->plant = (struct plant_spec){.valve_count = 2, .valves = f->valves};
    f->settings = (struct history_settings){f->folder, 100000, .forwarding = true};
    f->now_us = US_PER_S;
    line_count = 0;
    log_set_sink(capture);
    *state = f;
    return 0;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status;
    (void)kind;
    (void)walk;
    return remove(path);
}

int fixture_tear_down(void **state)
{
    struct fixture *f = *state;
    crash(f);
    int result = nftw(f->root, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
    free(f);
    return result;
}

void start(struct fixture *f)
{
    f->journal = journal_create(&f->plant);
    f->writer = history_writer_create(&f->settings, &f->plant, f->journal);
    assert_non_null(f->writer);
    history_writer_work(f->writer, f->now_us, false);
}

void crash(struct fixture *f)
{
    history_writer_destroy(f->writer);
    journal_destroy(f->journal);
    f->writer = NULL;
    f->journal = NULL;
}

void stop(struct fixture *f)
{
    history_writer_finish(f->writer, f->now_us);
    crash(f);
}

void restart(struct fixture *f)
{
    stop(f);
    start(f);
}

struct event device_event(enum event_kind kind, size_t valve, uint32_t code)
{
    return (struct event){
        .kind = kind,
        .valve = valve,
        .error = {ERROR_SOURCE_DEVICE, code, CLASS_SUPPLY, SEVERITY_FAULT, 0,
                  "Supply voltage too low"},
    };
}

void take(struct fixture *f, struct event event)
{
    event.at_us = f->now_us;
    history_writer_take(f->writer, &event);
}

void report(struct fixture *f, enum event_kind kind, size_t valve, uint32_t code)
{
    take(f, device_event(kind, valve, code));
    history_writer_work(f->writer, f->now_us, true);
}

void flap(struct fixture *f, size_t valve, size_t times)
{
    for (size_t i = 1; i <= times; i++) {
        take(f, device_event(EVENT_RAISED, valve, 0xF));
        take(f, device_event(EVENT_CLEARED, valve, 0xF));
        if (i % (HISTORY_BATCH / 2) == 0 || i == times) {
            history_writer_work(f->writer, f->now_us, true);
        }
    }
}

void pass_seconds(struct fixture *f, int seconds)
{
    int64_t end_us = f->now_us + seconds * US_PER_S;
    for (;;) {
        int64_t due_us = history_writer_work(f->writer, f->now_us, false);
        if (due_us > end_us) {
            break;
        }
        f->now_us = later(due_us, f->now_us + 1);
    }
    f->now_us = end_us;
}

const char *describe(const struct record *records, size_t count)
{
    static char text[2048];
    text[0] = '\0';
    for (size_t i = 0; i < count; i++) {
        const struct record *record = &records[i];
        size_t length = strlen(text);
        text_format(text + length, sizeof text - length, "%s%u %s %c%X%s%s%s", i > 0 ? ", " : "",
                    (unsigned)record->seq, record->valve, record->raised ? '+' : '-',
                    (unsigned)record->error.code, record->active ? "*" : "",
                    record->past ? "p" : "", record->stored ? "" : "?");
    }
    return text;
}

const char *found(struct fixture *f, struct history_query query)
{
    struct record records[MAX_RECORDS];
    return describe(records,
                    history_writer_find(f->writer, f->now_us, &query, records, MAX_RECORDS));
}

const char *all_events(struct fixture *f)
{
    return found(f, (struct history_query){0});
}

const char *recent(struct fixture *f, size_t valve)
{
    struct record records[MAX_RECORDS];
    return describe(records, journal_recent(f->journal, valve, records, MAX_RECORDS));
}

const char *outgoing(struct fixture *f)
{
    struct record records[MAX_RECORDS];
    size_t count = 0;
    while (count < MAX_RECORDS && journal_next_outgoing(f->journal, &records[count])) {
        count++;
    }
    return describe(records, count);
}

struct record newest(struct fixture *f)
{
    struct record record;
    assert_int_equal(
        history_writer_find(f->writer, f->now_us, &(struct history_query){0}, &record, 1), 1);
    return record;
}

static int keep_number(void *number, int count, char **values, char **names)
{
    (void)count;
    (void)names;
    *(int64_t *)number = values[0] != NULL ? strtoll(values[0], NULL, 10) : 0;
    return 0;
}

int64_t sql(const char *path, const char *statements)
{
    sqlite3 *connection;
    int64_t number = 0;
    assert_int_equal(sqlite3_open(path, &connection), SQLITE_OK);
    assert_int_equal(sqlite3_exec(connection, statements, keep_number, &number, NULL), SQLITE_OK);
    sqlite3_close(connection);
    return number;
}
