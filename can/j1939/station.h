/*
 * The gateway as a station on a J1939 bus: its address claim, its answers to requests, and the
 * transport protocol. It is passive, like the CANopen master, and works on raw frames, so it runs
 * on every link.
 */
#ifndef CAN_J1939_STATION_H
#define CAN_J1939_STATION_H

#include "can/j1939/message.h"

struct station_settings {
    uint8_t address;
    uint64_t name;
    const char *unit; /* for the component identification; copied */
};

struct station_client {
    void *context;
    /* Each single frame, whoever it is for, and each long message for us or for everyone. */
    void (*received)(void *context, const struct message *message, int64_t now_us);
    /* From here on the client may send. */
    void (*claim_stands)(void *context, int64_t now_us);
    /* From here on the client may not send. `winner` is a NAME. */
    void (*claim_lost)(void *context, uint64_t winner, int64_t now_us);
};

struct station;

/* NULL when out of memory. It sends nothing before station_resume. */
struct station *station_create(const struct station_settings *settings,
                               const struct station_client *client);
void station_destroy(struct station *station);

/* The link has come up, or has gone down. */
void station_resume(struct station *station, int64_t now_us);
void station_suspend(struct station *station);

bool station_may_send(const struct station *station);

/* Whether its link hands its own frames back, as seen with its address claim. */
bool station_hears_itself(const struct station *station);

/* False if it may not send, or has no room for another long message. The source is not read. */
bool station_send(struct station *station, const struct message *message, int64_t now_us);
void station_request(struct station *station, uint32_t pgn, uint8_t destination, int64_t now_us);

void station_advance(struct station *station, int64_t now_us);
void station_receive(struct station *station, const struct frame *frame, int64_t now_us);
bool station_next_frame(struct station *station, struct frame *frame, int64_t now_us);

/* When station_advance is due, and when station_next_frame will have a frame that must wait. */
int64_t station_deadline(const struct station *station);
int64_t station_next_frame_us(const struct station *station);

#endif
