/* A history writer on a folder of its own, in virtual time, with its log captured. */
#ifndef TESTS_UNIT_HISTORY_FIXTURE_H
#define TESTS_UNIT_HISTORY_FIXTURE_H

#include "base/clock.h"
#include "daemon/history/writer.h"
#include "tests/testing.h"
#include "valve/error/journal.h"

#define FIXTURE_PATH_SIZE 256
#define FIXTURE_TEST(test) cmocka_unit_test_setup_teardown(test, fixture_set_up, fixture_tear_down)

enum {
    BOOM,
    TILT
};

struct fixture {
    char root[FIXTURE_PATH_SIZE];
    char folder[FIXTURE_PATH_SIZE]; /* in `root`, and not there at first */
    char path[FIXTURE_PATH_SIZE];
    struct valve_spec valves[2];
    struct plant_spec plant;
    struct history_settings settings;
    struct journal *journal;
    struct history_writer *writer;
    int64_t now_us;
};

int fixture_set_up(void **state);
int fixture_tear_down(void **state);

void start(struct fixture *f);
void stop(struct fixture *f);
void restart(struct fixture *f);

/* Ends the writer with nothing more written, as kill -9 does. */
void crash(struct fixture *f);

struct event device_event(enum event_kind kind, size_t valve, uint32_t code);

/* `take` leaves the event waiting; `report` has it in the journal afterwards. */
void take(struct fixture *f, struct event event);
void report(struct fixture *f, enum event_kind kind, size_t valve, uint32_t code);
void flap(struct fixture *f, size_t valve, size_t times);
void pass_seconds(struct fixture *f, int seconds);

/*
 * Records as text that lasts until the next call: "2 boom -3412, 1 boom +3412". After the code
 * comes '*' if it is active, 'p' if past and '?' if unstored.
 */
const char *describe(const struct record *records, size_t count);
const char *found(struct fixture *f, struct history_query query);
const char *all_events(struct fixture *f);
const char *recent(struct fixture *f, size_t valve);
const char *outgoing(struct fixture *f);

struct record newest(struct fixture *f);

/* Runs SQL on a connection of its own, and returns the first number that it gives, or 0. */
int64_t sql(const char *path, const char *statements);

size_t lines_logged(const char *part);

#endif
