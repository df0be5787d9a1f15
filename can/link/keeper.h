/*
 * The thread that keeps a port open. It opens the port, lends it to the bus thread, purges and
 * closes it when it comes back with a fault, and tries again. It also writes the link's log lines.
 */
#ifndef CAN_LINK_KEEPER_H
#define CAN_LINK_KEEPER_H

#include "can/link/port.h"

struct keeper;

/* Takes the port, even if it fails. NULL when out of memory or descriptors. */
struct keeper *keeper_start(struct port *port);

/* Once the bus thread has let go: gives waiting frames a moment, then closes and frees all. */
void keeper_stop(struct keeper *keeper);

/* The rest belongs to the bus thread. */

/* Readable when there may be news, until keeper_clear_news. */
int keeper_news_fd(const struct keeper *keeper);
void keeper_clear_news(struct keeper *keeper);

/* True while the port is open and the bus thread's to use. */
bool keeper_has_lent(const struct keeper *keeper);

/* The link's state while the port is not lent. */
enum link_state keeper_state(const struct keeper *keeper);

/* Tells whether the lent port has carried its first frame since an outage. */
void keeper_set_probation(struct keeper *keeper, bool probation);

/* Returns the port, with its fault set. `state` holds until it is lent again or fails to open. */
void keeper_give_back(struct keeper *keeper, enum link_state state);

#endif
