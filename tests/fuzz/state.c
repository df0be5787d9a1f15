/*
 * What an earlier run has left in the state folder, and a bad disk or an editor has changed. An
 * input that starts with a brace is devices.json. Any other is rows of history.db, one a line: a
 * letter for the table, and its columns with a bar after each.
 */
#include "base/array.h"
#include "base/clock.h"
#include "bridge/json/payloads.h"
#include "daemon/history/database.h"
#include "daemon/history/store.h"
#include "daemon/history/writer.h"
#include "daemon/state/device_notes.h"
#include "tests/fuzz/world.h"

#include <stdlib.h>
#include <string.h>

#define MAX_EVENTS 4
#define FOUND_AT_ONCE 8

static struct scene scene = {
    .bus = "link: 'socketcan:can0', bitrate: 500000, cycle_ms: 20",
    .valves = "{name: boom, slot: 1, type: danfoss-pve-ci, address: 3, control: modbus}",
};

/* ---- devices.json ---- */

/* The file is of this boot if its boot id is empty. */
static void read_notes(struct world *world, struct input input)
{
    struct notes_source source = {.boot = "", (const char *)input.bytes, input.size};
    plant_destroy(world->plant);
    struct device_notes *notes = device_notes_create(world->config, &source, world->image);
    world->plant = plant_create(world->image, 0, clock_now_us());
    plant_link_changed(world->plant, 0, LINK_OK, clock_now_us());
    world_boot(world);

    struct valve_view view = valve_view_read(world->image, 0);
    json_t *state = payload_of_state(&view);
    require(json_is_array(json_object_get(state, "errors")));
    json_decref(state);

    device_notes_update(notes, world->image);
    char *text = device_notes_print(notes);
    require(text != NULL);
    free(text);
    device_notes_destroy(notes);
}

/* ---- history.db ---- */

/* All connections share one database in memory, which ends with the last of them. */
/* NOLINTBEGIN(bugprone-reserved-identifier, cert-dcl*, readability-identifier-naming) */
int __real_sqlite3_open_v2(const char *path, sqlite3 **connection, int flags, const char *system);
int __wrap_sqlite3_open_v2(const char *path, sqlite3 **connection, int flags, const char *system)
{
    (void)path;
    (void)system;
    return __real_sqlite3_open_v2("/history.db", connection, flags, "memdb");
}

/* Nor are the files beside it written. */
uint64_t __wrap_mark_anchor(const char *folder)
{
    (void)folder;
    return 1;
}

void __wrap_mark_write(const char *folder, const struct store_head *head)
{
    (void)folder;
    (void)head;
}
/* NOLINTEND(bugprone-reserved-identifier, cert-dcl*, readability-identifier-naming) */

static struct input take_until(struct input *input, char end)
{
    const uint8_t *found = memchr(input->bytes, end, input->size);
    struct input taken =
        take_bytes(input, found != NULL ? (size_t)(found - input->bytes) : input->size);
    take_byte(input);
    return taken;
}

/* SQLite turns the texts into numbers where the column has those, and refuses some rows. */
static void write_row(struct database *database, struct input row)
{
    static const char *const statements[] = {
        "UPDATE history SET id = ?, last_seq = ?, forwarded_seq = ?",         /* a */
        "REPLACE INTO events VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", /* b */
        "REPLACE INTO active VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", /* c */
        "REPLACE INTO valves VALUES (?, ?)",                                  /* d */
        "REPLACE INTO occurrences VALUES (?, ?, ?)",                          /* e */
        "REPLACE INTO recordings VALUES (?, ?)",                              /* f */
    };
    sqlite3_stmt *statement =
        database_prepare(database, statements[take_choice(&row, ARRAY_LENGTH(statements))]);
    require(statement != NULL);
    for (int i = 1; i <= sqlite3_bind_parameter_count(statement); i++) {
        struct input value = take_until(&row, '|');
        sqlite3_bind_text(statement, i, (const char *)value.bytes, (int)value.size, SQLITE_STATIC);
    }
    sqlite3_step(statement);
    sqlite3_finalize(statement);
}

static void check_records(const struct record *records, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        json_t *entry = payload_of_history_entry(&records[i]);
        require(json_is_string(json_object_get(entry, "time")));
        require(json_is_string(json_object_get(entry, "text")));
        json_decref(entry);
    }
}

static void show_history(struct history_writer *writer, struct journal *journal)
{
    static const struct history_query queries[] = {{0}, {.valve = "boom"}, {.active_only = true}};
    struct record records[FOUND_AT_ONCE];
    for (size_t i = 0; i < ARRAY_LENGTH(queries); i++) {
        check_records(records, history_writer_find(writer, 0, &queries[i], records, FOUND_AT_ONCE));
    }
    check_records(records, journal_recent(journal, 0, records, FOUND_AT_ONCE));
    while (journal_next_outgoing(journal, records)) {
        check_records(records, 1);
        journal_acknowledge(journal);
    }
}

static void read_history(struct world *world, struct input input)
{
    static struct database database;
    database_init(&database, scratch_path());
    require(database_open(&database));
    while (input.size > 0) {
        write_row(&database, take_until(&input, '\n'));
    }

    struct history_settings settings = {scratch_path(), MAX_EVENTS, .forwarding = true};
    struct history_writer *writer =
        history_writer_create(&settings, &world->config->plant, world->journal);
    history_writer_work(writer, 0, true);
    show_history(writer, world->journal);
    history_writer_take(writer, &(struct event){.kind = EVENT_RAISED, .error.code = 1});
    history_writer_work(writer, 0, true);
    show_history(writer, world->journal);
    history_writer_finish(writer, 0);
    history_writer_destroy(writer);
    database_close(&database, false);
}

void fuzz_state(struct input input)
{
    struct world world;
    world_open(&world, &scene);
    if (input.size > 0 && input.bytes[0] == '{') {
        read_notes(&world, input);
    } else {
        read_history(&world, input);
    }
    world_close(&world);
}
