/*
 * One connection. It reads its next request only when the last reply has been sent. So a client
 * that does not read uses the memory of one reply, and delays nobody.
 */
#ifndef DAEMON_CONTROL_CLIENT_H
#define DAEMON_CONTROL_CLIENT_H

#include "daemon/control/call.h"

#include <poll.h>

struct client;

/* Takes over the non-blocking `fd`, even if it gives NULL for lack of memory. */
struct client *client_create(int fd, struct context *context);

/* Ends its jog. Accepts NULL. */
void client_destroy(struct client *client);

struct pollfd client_pollfd(const struct client *client);

/* How long poll may sleep for this client; -1 for ever. */
int client_timeout_ms(const struct client *client);

bool client_awaits_rules(const struct client *client);

/* When it last sent something; NEVER while it jogs. */
int64_t client_idle_since_us(const struct client *client);

/*
 * Does a bounded piece of work. `rules_caught_up`: the snapshots show all that was submitted before
 * this round. Returns false when the connection is over.
 */
bool client_serve(struct client *client, short revents, bool rules_caught_up);

#endif
