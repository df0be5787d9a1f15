/* Opens and checks history.db, runs statements, and sets a damaged file aside. */
#include "daemon/history/database.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>

#define SCHEMA_VERSION 1
#define APPLICATION_ID 0x56474854 /* "VGHT" */
#define BUSY_TIMEOUT_MS 250
#define FOLDER_MODE 0750
#define NAME_ROOM (PATH_MAX + 64)
#define PART_NAME_ROOM (NAME_ROOM + sizeof "-wal")

#define EVENT_COLUMNS                                                                              \
    "history_id TEXT NOT NULL, time_ms INTEGER NOT NULL, valve TEXT NOT NULL,"                     \
    " raised INTEGER NOT NULL, past INTEGER NOT NULL, source INTEGER NOT NULL,"                    \
    " code INTEGER NOT NULL, class INTEGER NOT NULL, severity INTEGER NOT NULL,"                   \
    " occurrences INTEGER NOT NULL, trouble_code INTEGER NOT NULL, text TEXT NOT NULL"

static const char schema[] =
    "CREATE TABLE history (id TEXT NOT NULL, last_seq INTEGER NOT NULL,"
    " forwarded_seq INTEGER NOT NULL, commits INTEGER NOT NULL);"
    "CREATE TABLE events (seq INTEGER PRIMARY KEY, " EVENT_COLUMNS ");"
    "CREATE INDEX events_of_valve ON events (valve);"
    "CREATE TABLE active (seq INTEGER NOT NULL, " EVENT_COLUMNS ","
    " PRIMARY KEY (valve, source, code, class)) WITHOUT ROWID;"
    "CREATE TABLE valves (valve TEXT PRIMARY KEY, error_total INTEGER NOT NULL) WITHOUT ROWID;"
    "CREATE TABLE occurrences (valve TEXT NOT NULL, code INTEGER NOT NULL, bits BLOB NOT NULL,"
    " PRIMARY KEY (valve, code)) WITHOUT ROWID;";

/* A table and not a column, so that a version without recordings can use the same file. */
static const char recordings[] =
    "CREATE TABLE IF NOT EXISTS recordings (seq INTEGER PRIMARY KEY, file TEXT NOT NULL);"
    "CREATE TRIGGER IF NOT EXISTS prune_recordings AFTER DELETE ON events"
    " BEGIN DELETE FROM recordings WHERE seq = old.seq; END;";

/* Synchronous is FULL, since a sequence number that a client has seen must survive a power cut. */
static const char tuning[] = "PRAGMA journal_mode = WAL;"
                             "PRAGMA synchronous = FULL;"
                             "PRAGMA journal_size_limit = 4194304;"
                             "PRAGMA temp_store = MEMORY;";

void database_init(struct database *database, const char *folder)
{
    *database = (struct database){0};
    snprintf(database->folder, sizeof database->folder, "%s", folder);
    snprintf(database->path, sizeof database->path, "%s/history.db", folder);
}

void database_new_id(char history_id[HISTORY_ID_SIZE])
{
    uint32_t number;
    sqlite3_randomness(sizeof number, &number);
    text_format(history_id, HISTORY_ID_SIZE, "%08" PRIx32, number);
}

/* ---- Statements ---- */

void database_fail(struct database *database, enum trouble trouble, const char *text)
{
    if (database->trouble == TROUBLE_NONE) {
        database->trouble = trouble;
        text_copy(database->trouble_text, sizeof database->trouble_text, text);
    }
}

static enum trouble trouble_of(int result)
{
    switch (result) {
    case SQLITE_FULL:
        return TROUBLE_FULL;
    case SQLITE_CORRUPT:
    case SQLITE_NOTADB:
    case SQLITE_ERROR: /* the statements are fixed, so a table or a column is missing */
    case SQLITE_CONSTRAINT:
        return TROUBLE_DAMAGED;
    default:
        return TROUBLE_ACCESS;
    }
}

static void check(struct database *database, int result)
{
    if (result == SQLITE_OK || result == SQLITE_ROW || result == SQLITE_DONE) {
        return;
    }
    bool from_system = result == SQLITE_IOERR || result == SQLITE_CANTOPEN;
    int error = from_system ? sqlite3_system_errno(database->connection) : 0;
    const char *text = error != 0 ? strerror(error) : sqlite3_errmsg(database->connection);
    database_fail(database, trouble_of(result), text);
}

sqlite3_stmt *database_prepare(struct database *database, const char *sql)
{
    sqlite3_stmt *statement = NULL;
    if (database->trouble == TROUBLE_NONE) {
        check(database, sqlite3_prepare_v2(database->connection, sql, -1, &statement, NULL));
    }
    return statement;
}

bool database_step(struct database *database, sqlite3_stmt *statement)
{
    if (database->trouble == TROUBLE_NONE) {
        int result = sqlite3_step(statement);
        if (result == SQLITE_ROW) {
            return true;
        }
        check(database, result);
    }
    sqlite3_reset(statement);
    return false;
}

void database_finish(struct database *database, sqlite3_stmt *statement)
{
    database_step(database, statement);
    sqlite3_finalize(statement);
}

void database_run(struct database *database, const char *sql)
{
    if (database->trouble == TROUBLE_NONE) {
        check(database, sqlite3_exec(database->connection, sql, NULL, NULL, NULL));
    }
}

bool database_commit(struct database *database)
{
    database_run(database, "COMMIT");
    if (!sqlite3_get_autocommit(database->connection)) {
        sqlite3_exec(database->connection, "ROLLBACK", NULL, NULL, NULL);
    }
    return database->trouble == TROUBLE_NONE;
}

int64_t database_read_number(struct database *database, const char *sql)
{
    sqlite3_stmt *query = database_prepare(database, sql);
    int64_t number = database_step(database, query) ? sqlite3_column_int64(query, 0) : 0;
    sqlite3_finalize(query);
    return number;
}

/* ---- The file ---- */

static void create_schema(struct database *database)
{
    char history_id[HISTORY_ID_SIZE];
    char marks[160];
    database_new_id(history_id);
    text_format(marks, sizeof marks,
                "INSERT INTO history VALUES ('%s', 0, 0, 0);"
                "PRAGMA application_id = %d; PRAGMA user_version = %d;",
                history_id, APPLICATION_ID, SCHEMA_VERSION);
    database_run(database, "BEGIN IMMEDIATE");
    database_run(database, schema);
    database_run(database, marks);
    database_commit(database);
}

/* Writes nothing until the file is known to be empty, or a sound history of this version. */
static void check_contents(struct database *database)
{
    int64_t version = database_read_number(database, "PRAGMA user_version");
    if (version > SCHEMA_VERSION) {
        char text[TROUBLE_TEXT_SIZE];
        text_format(text, sizeof text,
                    "it has schema version %" PRId64 ", from a newer valvegate; this one has %d",
                    version, SCHEMA_VERSION);
        database_fail(database, TROUBLE_NEWER, text);
    }
    database_run(database, "PRAGMA cache_size = -256");
    bool empty = database_read_number(database, "SELECT count(*) FROM sqlite_master") == 0;
    bool ours = database_read_number(database, "PRAGMA application_id") == APPLICATION_ID;
    if (!empty && (!ours || version != SCHEMA_VERSION)) {
        database_fail(database, TROUBLE_DAMAGED, "it is some other database");
    }
    if (database_read_number(database, "SELECT quick_check = 'ok' FROM pragma_quick_check") == 0) {
        database_fail(database, TROUBLE_DAMAGED, "it fails SQLite's check");
    }
    database_run(database, tuning);
    database->is_new = empty;
    if (empty) {
        create_schema(database);
    }
    database_run(database, recordings);
}

static bool stat_part(const char *path, const char *suffix, struct stat *status)
{
    char name[PART_NAME_ROOM];
    snprintf(name, sizeof name, "%s%s", path, suffix);
    return stat(name, status) == 0;
}

static bool has_part(const char *path, const char *suffix)
{
    struct stat status;
    return stat_part(path, suffix, &status);
}

static bool has_content(const char *path, const char *suffix)
{
    struct stat status;
    return stat_part(path, suffix, &status) && status.st_size > 0;
}

bool database_open(struct database *database)
{
    database->trouble = TROUBLE_NONE;
    if (mkdir(database->folder, FOLDER_MODE) != 0 && errno != EEXIST) {
        database_fail(database, TROUBLE_ACCESS, strerror(errno));
        return false;
    }
    /* SQLite would delete such a log, which may be all that is left of the history. */
    if (!has_content(database->path, "") && has_content(database->path, "-wal")) {
        database_fail(database, TROUBLE_DAMAGED, "only its write-ahead log is left");
        return false;
    }
    int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX;
    check(database, sqlite3_open_v2(database->path, &database->connection, flags, NULL));
    if (database->trouble == TROUBLE_NONE) {
        sqlite3_busy_timeout(database->connection, BUSY_TIMEOUT_MS);
        check_contents(database);
        database->has_log = has_part(database->path, "-wal");
    }
    if (database->trouble != TROUBLE_NONE) {
        database_close(database, false);
    }
    return database->connection != NULL;
}

void database_close(struct database *database, bool tidy)
{
    if (database->connection != NULL) {
        sqlite3_db_config(database->connection, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, !tidy, NULL);
        sqlite3_close(database->connection);
        database->connection = NULL;
    }
}

void database_check_file(struct database *database)
{
    static const char magic[] = "SQLite format 3";
    int moved = 0;
    sqlite3_file_control(database->connection, "main", SQLITE_FCNTL_HAS_MOVED, &moved);
    if (moved) {
        database_fail(database, TROUBLE_DAMAGED, "it was removed or replaced while in use");
        return;
    }
    /* Through SQLite's own descriptor: closing a second one would drop its locks. */
    sqlite3_file *file = NULL;
    char header[sizeof magic];
    sqlite3_file_control(database->connection, "main", SQLITE_FCNTL_FILE_POINTER, &file);
    int result = file->pMethods->xRead(file, header, sizeof header, 0);
    bool was_read = result == SQLITE_OK || result == SQLITE_IOERR_SHORT_READ;
    if (was_read && memcmp(header, magic, sizeof magic) != 0) {
        database_fail(database, TROUBLE_DAMAGED, "it was overwritten while in use");
    } else if (database->has_log && !has_part(database->path, "-wal")) {
        /* The newest events are only in the open log. A checkpoint moves them into the file. */
        sqlite3_wal_checkpoint_v2(database->connection, NULL, SQLITE_CHECKPOINT_FULL, NULL, NULL);
        database_fail(database, TROUBLE_ACCESS, "its write-ahead log was removed while in use");
    }
}

static void choose_free_name(const struct database *database, char name[NAME_ROOM])
{
    char stamp[TEXT_TIME_SIZE];
    time_t now = (time_t)(clock_wall_ms(clock_now_us()) / 1000);
    struct tm utc;
    strftime(stamp, sizeof stamp, "%Y%m%dT%H%M%SZ", gmtime_r(&now, &utc));
    unsigned number = 0;
    do {
        snprintf(name, NAME_ROOM, "%s.damaged-%s-%u", database->path, stamp, ++number);
    } while (has_content(name, "") || has_content(name, "-wal"));
}

static bool move_part(const char *from, const char *to, const char *suffix)
{
    char old_name[PART_NAME_ROOM];
    char new_name[PART_NAME_ROOM];
    snprintf(old_name, sizeof old_name, "%s%s", from, suffix);
    snprintf(new_name, sizeof new_name, "%s%s", to, suffix);
    return rename(old_name, new_name) == 0 || errno == ENOENT;
}

bool database_set_aside(struct database *database)
{
    const char *path = database->path;
    char name[NAME_ROOM];
    database_close(database, false);
    choose_free_name(database, name);
    if (!has_part(path, "") && !has_part(path, "-wal")) {
        log_error("history: %s was removed while in use, and a new history begins", path);
        return true;
    }
    if (!move_part(path, name, "") || !move_part(path, name, "-wal") ||
        !move_part(path, name, "-shm")) {
        char text[TROUBLE_TEXT_SIZE];
        text_format(text, sizeof text, "it is damaged and cannot be renamed: %s", strerror(errno));
        database->trouble = TROUBLE_NONE;
        database_fail(database, TROUBLE_ACCESS, text);
        return false;
    }
    log_error("history: %s is damaged (%s); it is set aside as %s, and a new history begins; "
              "check the disk",
              path, database->trouble_text, strrchr(name, '/') + 1);
    return true;
}
