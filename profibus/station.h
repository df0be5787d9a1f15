/* One DP slave as its master sees it: found, started, in data exchange, and lost. */
#ifndef PROFIBUS_STATION_H
#define PROFIBUS_STATION_H

#include "profibus/acyclic.h"
#include "profibus/dp.h"
#include "profibus/fdl.h"
#include <stdbool.h>

#define STATION_WHY_SIZE 160

/* Compares the replies from one address with the requests to it, to find two slaves there. */
struct reply_check {
    unsigned owed;     /* replies that may still come */
    bool is_doubled;   /* the last request has had a reply too many */
    unsigned doubling; /* rises with each such request, and falls with each other one */

    /* Requests without a reply, since the last good telegram. One of the two is 0. */
    unsigned damaged;
    unsigned silent;
};

void reply_check_note_request(struct reply_check *reply_check);

/* Call it for any reply, also a late one. True if replies have been doubled for long enough. */
bool reply_check_note_reply(struct reply_check *reply_check, bool has_checksum);

/* A request has timed out. Replies that two slaves send at the same time arrive damaged. */
void reply_check_note_miss(struct reply_check *reply_check, bool heard_damage);

/* Replies are doubled, but not yet for long enough to be sure. */
bool reply_check_is_unsure(const struct reply_check *reply_check);

/* Each is true after several requests in a row with a damaged reply, or with none. */
bool reply_check_is_damaged(const struct reply_check *reply_check);
bool reply_check_is_silent(const struct reply_check *reply_check);

struct dp_station_setup {
    uint8_t address;
    uint16_t ident;
    size_t data_size;                /* of its outputs, and of its inputs */
    struct dp_bytes configuration;   /* empty to take the slave's own */
    struct dp_bytes user_parameters; /* empty to try those that switch DP-V1 on, and then none */
};

enum dp_station_event {
    STATION_FOUND,
    STATION_WRONG_DEVICE,        /* with `why`; the start-up is tried again and again */
    STATION_WRONG_CONFIGURATION, /* likewise; its data have another size than `data_size` */
    STATION_REFUSES,             /* likewise */
    STATION_EXCHANGES,
    STATION_DIAGNOSED,
    STATION_TRANSFERRED,
    STATION_LOST,      /* with `why` */
    STATION_RESTARTED, /* it has left the exchange before its watchdog could run out */
    STATION_GARBLED,   /* with `why`: it is lost or not found, as its replies are damaged */
    STATION_DOUBLED,   /* again and again, while two slaves answer for it */
};

struct dp_station_client {
    void *context;
    void (*give_outputs)(void *context, uint8_t *outputs, int64_t now_us);
    void (*take_inputs)(void *context, const uint8_t *inputs, int64_t now_us);
    void (*notice)(void *context, enum dp_station_event event, int64_t now_us);
};

enum dp_station_step {
    DP_STEP_PROBE,
    DP_STEP_UNLOCK,
    DP_STEP_GET_CFG,
    DP_STEP_SET_PRM,
    DP_STEP_CHK_CFG,
    DP_STEP_AWAIT_READY,
    DP_STEP_EXCHANGE,
};

enum dp_station_service {
    SERVICE_START_UP,
    SERVICE_DATA,
    SERVICE_DIAGNOSIS,
    SERVICE_ACYCLIC,
};

struct dp_station {
    struct dp_station_setup setup;
    struct dp_station_client client;
    uint8_t master_address;
    uint32_t watchdog_ms;
    int64_t silence_limit_us;

    /* For the client to read. */
    struct diagnosis diagnosis;
    struct dp_bytes configuration; /* the slave's own; empty if it does not tell */
    bool is_present;
    bool has_dpv1;
    struct reply_check reply_check;
    char why[STATION_WHY_SIZE];

    /* For the client to set. */
    bool is_urgent;       /* its outputs, or its unlocking, go before everything else */
    bool wants_more;      /* exchange data with it also between the cycles */
    bool wants_diagnosis; /* until STATION_DIAGNOSED */

    enum dp_station_step step;
    enum dp_station_service service; /* of the last request */
    struct fdl_count count;
    bool has_failed;      /* its last request went unanswered */
    bool is_without_dpv1; /* this start-up has tried DP-V1, which was refused */
    int64_t next_us;      /* no request but the cyclic one comes earlier */
    bool is_unlocked;     /* in this start-up */
    bool was_diagnosed;   /* its last extra request was a diagnosis */
    bool is_asked_again;  /* it has lost the parameters of this start-up once */
    bool wants_operate;   /* it may still obey a Clear, so Operate is to be broadcast */
    int64_t configured_us;
    int64_t answered_us;  /* when the last request that it answered was sent */
    int64_t exchanged_us; /* likewise, for its outputs */
    int64_t diagnosed_us;
    bool has_given_no_inputs; /* in its last reply to its outputs */
    struct acyclic acyclic;
};

/* Drops what is under way, and searches for the station again. The client is not told. */
void dp_station_reset(struct dp_station *station, int64_t now_us);

/* Only in data exchange, one at a time. It ends with STATION_TRANSFERRED, or with the exchange. */
void dp_station_transfer(struct dp_station *station, struct transfer *transfer, int64_t timeout_us,
                         int64_t now_us);

/* ---- For the master ---- */

void dp_station_ask_data(struct dp_station *station, struct telegram *request, int64_t now_us);

/* When the station has an extra request (any but the cyclic one), or NEVER; and that request. */
int64_t dp_station_extra_request_us(const struct dp_station *station);
void dp_station_ask_extra_request(struct dp_station *station, struct telegram *request,
                                  int64_t now_us);

/* `reply` is NULL if none has come to the request of `sent_us`, and it is not tried again. */
void dp_station_take(struct dp_station *station, const struct telegram *reply, int64_t sent_us,
                     int64_t now_us);

/* Each reply from its address, before dp_station_take, and also if none is awaited. */
void dp_station_hear(struct dp_station *station, const struct telegram *reply, int64_t now_us);

/* When the station counts as lost, or NEVER. */
int64_t dp_station_deadline(const struct dp_station *station);

/* `is_awaited` if a request to it is open, and its reply can still come in time. */
void dp_station_lose_for_silence(struct dp_station *station, bool is_awaited, int64_t now_us);

/* ---- Between station.c and startup.c ---- */

void dp_station_notify(struct dp_station *station, enum dp_station_event event, int64_t now_us);
void startup_ask(struct dp_station *station, struct telegram *request);
void startup_take(struct dp_station *station, const struct telegram *reply, int64_t now_us);

#endif
