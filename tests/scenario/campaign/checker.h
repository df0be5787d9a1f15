/*
 * Enforces the eight rules from outside. It is given the configuration, what passes the gateway's
 * connectors, what clients ask and read, and when the daemon and its links are up. It sees none of
 * the gateway's private state, and shares no code with it.
 */
#ifndef CAMPAIGN_CHECKER_H
#define CAMPAIGN_CHECKER_H

#include "tests/scenario/campaign/packet.h"
#include "tests/scenario/campaign/valve_checker.h"
#include "valve/status.h"

#define CAMPAIGN_MAX_BUSES 3
#define CAMPAIGN_MAX_VALVES 12

struct checker {
    const struct plant_spec *plant;
    struct shared_state shared_state;
    struct valve_checker valves[CAMPAIGN_MAX_VALVES];
};

void checker_init(struct checker *checker, const struct plant_spec *plant,
                  struct statistics *statistics);

/* Call it before and after the daemon does all that is due. */
void checker_advance(struct checker *checker);

void checker_sent(struct checker *checker, size_t bus, const struct packet *packet);
void checker_heard(struct checker *checker, size_t bus, const struct packet *packet);

/* Call it when the request reaches the bus loop. */
void checker_request(struct checker *checker, const struct request *request, int64_t sent_us);
void checker_read(struct checker *checker, size_t valve, const struct valve_status *status);

/* The entries of `plant` may have changed since the last run. */
void checker_daemon_starts(struct checker *checker);

void checker_daemon_gone(struct checker *checker);
void checker_signalled(struct checker *checker);
void checker_exited(struct checker *checker);
void checker_link_down(struct checker *checker, size_t bus);

/* The gateway cannot send until then: it is frozen, or its link has no room. */
void checker_blocked(struct checker *checker, size_t bus, int64_t until_us);

/* Trouble that may stop a valve. It excuses a stop, and never a movement. */
void checker_excuse_valve(struct checker *checker, size_t valve, int64_t until_us);
void checker_excuse_bus(struct checker *checker, size_t bus, int64_t until_us);

#endif
