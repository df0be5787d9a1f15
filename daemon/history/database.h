/* The file history.db: opening it, its schema, and its failures. */
#ifndef DAEMON_HISTORY_DATABASE_H
#define DAEMON_HISTORY_DATABASE_H

#include "valve/error/journal.h"

#include <limits.h>
#include <sqlite3.h>
#include <stdbool.h>
#include <stdint.h>

#define TROUBLE_TEXT_SIZE 200

enum trouble {
    TROUBLE_NONE,
    TROUBLE_FULL,    /* it can still be read */
    TROUBLE_ACCESS,  /* the folder, permissions, a lock, or the disk itself */
    TROUBLE_DAMAGED, /* set it aside */
    TROUBLE_NEWER,   /* leave it alone */
};

/*
 * The first failure is kept in `trouble`, and makes every later statement do nothing until that is
 * set to TROUBLE_NONE again. So a caller runs a whole transaction and looks once, at the end.
 */
struct database {
    char folder[PATH_MAX];
    char path[PATH_MAX];
    sqlite3 *connection; /* NULL while closed */
    bool is_new;         /* the last opening has created it */
    bool has_log;        /* its write-ahead log was there after that opening */
    enum trouble trouble;
    char trouble_text[TROUBLE_TEXT_SIZE];
};

void database_init(struct database *database, const char *folder);

/* Creates the folder and the file if needed, and checks the file. It stays closed on failure. */
bool database_open(struct database *database);

/* If `tidy`, the write-ahead log is merged into the file. Otherwise nothing is written. */
void database_close(struct database *database, bool tidy);

/* Closes it, and gives it and its write-ahead log a name that is not taken, which is logged. */
bool database_set_aside(struct database *database);

/* Notices an open file that has been removed, replaced or overwritten, which SQLite would not. */
void database_check_file(struct database *database);

/* Eight random hexadecimal digits. */
void database_new_id(char history_id[HISTORY_ID_SIZE]);

/* Returns NULL after a failure, which SQLite's bind calls and the calls below accept. */
sqlite3_stmt *database_prepare(struct database *database, const char *sql);

/* Returns true if there is a row. Otherwise the statement is ready to be bound and run again. */
bool database_step(struct database *database, sqlite3_stmt *statement);

/* Runs a statement that gives no rows, and frees it. */
void database_finish(struct database *database, sqlite3_stmt *statement);

void database_run(struct database *database, const char *sql);

/* The first number that a query gives, or 0. */
int64_t database_read_number(struct database *database, const char *sql);

/* Commits the open transaction, or after a failure rolls it back. */
bool database_commit(struct database *database);

void database_fail(struct database *database, enum trouble trouble, const char *text);

#endif
