/* Each valve's owner, a technician, and those who have no business with it. */
#ifndef CAMPAIGN_CLIENTS_H
#define CAMPAIGN_CLIENTS_H

#include "tests/scenario/campaign/world.h"

enum temper {
    TEMPER_PROPER,   /* resets a fault, sends `off`, waits until it is ready, and runs it */
    TEMPER_IDLE,     /* sends `off` */
    TEMPER_STUBBORN, /* repeats `run` whatever happens */
    TEMPER_HASTY,    /* sends `off` and `run` together whenever it does not run; never resets */
    TEMPER_SILENT,
    TEMPER_FEEDING, /* keep-alives only */
    TEMPER_WRONG,   /* values beyond the limits, and keep-alives */
    TEMPER_WILD,    /* anything, several at a time */
    TEMPER_COUNT,
};

struct client {
    enum temper temper;
    int64_t until_us; /* and then it is proper again */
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

/* Lets those scan whose time it is, and returns the next such time. */
int64_t clients_act(struct clients *clients);

void clients_set_temper(struct clients *clients, size_t valve, enum temper temper,
                        int64_t until_us);
void clients_jog(struct clients *clients, size_t valve, int64_t until_us);

/* A command by a way that does not own the valve. */
void clients_intrude(struct clients *clients, size_t valve);

/* An attempt to get round the owner, or to disarm the watchdog, by writing a parameter. */
void clients_tamper(struct clients *clients, size_t valve);

#endif
