/* The simulated clients: each valve's owner, a technician, and clients that do not own it. */
#ifndef CAMPAIGN_CLIENTS_H
#define CAMPAIGN_CLIENTS_H

#include "tests/scenario/campaign/world.h"

enum behaviour {
    BEHAVIOUR_PROPER,   /* resets a fault, sends `off`, waits until it is ready, and runs it */
    BEHAVIOUR_IDLE,     /* sends `off` */
    BEHAVIOUR_STUBBORN, /* repeats `run` whatever happens */
    BEHAVIOUR_HASTY,    /* sends `off` and `run` together whenever it does not run; never resets */
    BEHAVIOUR_SILENT,
    BEHAVIOUR_FEEDING, /* keep-alives only */
    BEHAVIOUR_WRONG,   /* values beyond the limits, and keep-alives */
    BEHAVIOUR_WILD,    /* anything, several at a time */
    BEHAVIOUR_COUNT,
};

struct client {
    enum behaviour behaviour;
    int64_t until_us; /* after this it behaves properly again */
    int64_t scan_us;
    int64_t period_us;
    int64_t next_reset_us;
    struct command command;
    enum state shown;
    uint32_t jog;
    int64_t jog_until_us;
};

struct clients {
    struct world *world;
    uint32_t jogs;
    struct client owners[CAMPAIGN_MAX_VALVES];
};

void clients_init(struct clients *clients, struct world *world);

/* Runs the clients whose scan is due, and returns the time of the next scan. */
int64_t clients_act(struct clients *clients);

void clients_set_behaviour(struct clients *clients, size_t valve, enum behaviour behaviour,
                           int64_t until_us);
void clients_jog(struct clients *clients, size_t valve, int64_t until_us);

/* Sends a command from a source that does not own the valve. */
void clients_intrude(struct clients *clients, size_t valve);

/* Tries to bypass the owner, or to disarm the watchdog, by writing a parameter. */
void clients_tamper(struct clients *clients, size_t valve);

#endif
