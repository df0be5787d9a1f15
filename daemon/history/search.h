/* Answers a query from the pending events and the database together. */
#ifndef DAEMON_HISTORY_SEARCH_H
#define DAEMON_HISTORY_SEARCH_H

#include "daemon/history/database.h"
#include "daemon/history/history.h"
#include "daemon/history/pending_events.h"

/* As history_find. `database` is NULL if there is none to read. */
size_t search_history(const struct pending_events *pending, struct database *database,
                      const struct history_query *query, struct record *records, size_t max);

#endif
