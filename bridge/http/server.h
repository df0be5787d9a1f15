/* The status page, the JSON API and the metrics, on a thread of their own. It only reads. */
#ifndef BRIDGE_HTTP_SERVER_H
#define BRIDGE_HTTP_SERVER_H

#include "bridge/http/settings.h"
#include "bridge/modbus/server.h"
#include "bridge/search/search_thread.h"
#include "valve/error/journal.h"
#include "valve/image/image.h"

/* What the server shows. All that this points to must outlive the server. */
struct http_sources {
    const struct image *image;
    struct journal *journal;
    struct search_source history;
    const struct modbus_server *modbus; /* NULL if it is switched off */
    const struct modbus_settings *modbus_settings;
};

/* The wait for a search. It is shorter than the time after which the page reports no contact. */
#define HTTP_SEARCH_TIMEOUT_MS 2000

struct http_server;

/* `settings` must outlive it. Logs the cause and returns NULL if it cannot listen. */
struct http_server *http_server_start(const struct http_settings *settings,
                                      const struct http_sources *sources);

/* Takes a struct http_server, or NULL. Returns false if a search is stuck: keep the history then.
 */
bool http_server_stop(void *running);

#endif
