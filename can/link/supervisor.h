/*
 * The thread that keeps a port open. It opens the port, hands it over to the bus thread, purges and
 * closes it after a fault, and tries again. It also writes the link's log lines.
 */
#ifndef CAN_LINK_SUPERVISOR_H
#define CAN_LINK_SUPERVISOR_H

#include "can/link/port.h"

struct link_supervisor;

/* The supervisor owns the port, even if this fails. NULL when out of memory or descriptors. */
struct link_supervisor *link_supervisor_start(struct port *port);

/* Call it once the bus thread has stopped using the port. Waiting frames get a moment to leave. */
void link_supervisor_stop(struct link_supervisor *supervisor);

/* Only the bus thread calls the rest. */

/* Readable when the state may have changed, until link_supervisor_clear_events. */
int link_supervisor_events_fd(const struct link_supervisor *supervisor);
void link_supervisor_clear_events(struct link_supervisor *supervisor);

/* True while the port is open and the bus thread may use it. */
bool link_supervisor_has_handed_over(const struct link_supervisor *supervisor);

/* The link's state while the bus thread does not have the port. */
enum link_state link_supervisor_state(const struct link_supervisor *supervisor);

/* Tells the supervisor whether the port still waits for its first frame after an outage. */
void link_supervisor_set_probing(struct link_supervisor *supervisor, bool probing);

/* Gives the port back, with its fault set. `state` holds until the next try to open it. */
void link_supervisor_give_back(struct link_supervisor *supervisor, enum link_state state);

#endif
