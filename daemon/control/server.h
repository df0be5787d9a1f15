/* The Unix socket that valvectl talks to, on a thread of its own. */
#ifndef DAEMON_CONTROL_SERVER_H
#define DAEMON_CONTROL_SERVER_H

#include "daemon/history/history.h"
#include "daemon/state/state_dir.h"
#include "valve/image/image.h"

struct control_server;

/* Logs the cause and returns NULL if it cannot listen, or if another daemon answers at `path`. */
struct control_server *control_server_start(const char *path, struct image *image,
                                            struct history *history, struct savers savers);

/* Removes the socket. Accepts NULL. */
void control_server_stop(struct control_server *server);

#endif
