/*
 * The thread that keeps a port open. It opens the port, lends it to the bus thread, purges and
 * closes it when it comes back with a fault, and tries again. It also writes the link's log lines.
 */
#ifndef CAN_LINK_SUPERVISOR_H
#define CAN_LINK_SUPERVISOR_H

#include "can/link/port.h"

struct link_supervisor;

/* Takes the port, even if it fails. NULL when out of memory or descriptors. */
struct link_supervisor *link_supervisor_start(struct port *port);

/* Once the bus thread has let go: gives waiting frames a moment, then closes and frees all. */
void link_supervisor_stop(struct link_supervisor *supervisor);

/* The rest belongs to the bus thread. */

/* Readable when there may be news, until link_supervisor_clear_news. */
int link_supervisor_news_fd(const struct link_supervisor *supervisor);
void link_supervisor_clear_news(struct link_supervisor *supervisor);

/* True while the port is open and the bus thread's to use. */
bool link_supervisor_has_lent(const struct link_supervisor *supervisor);

/* The link's state while the port is not lent. */
enum link_state link_supervisor_state(const struct link_supervisor *supervisor);

/* Tells whether the lent port has carried its first frame since an outage. */
void link_supervisor_set_probation(struct link_supervisor *supervisor, bool probation);

/* Returns the port, with its fault set. `state` holds until it is lent again or fails to open. */
void link_supervisor_give_back(struct link_supervisor *supervisor, enum link_state state);

#endif
