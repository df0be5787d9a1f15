/*
 * The rig's bus when it is PROFIBUS. Replies take their time on the wire. In the rig's record of
 * the wire, for the slave at address 5:
 *
 *   05#00070000   outputs, and 85#... its inputs; both without the parameter channel
 *   05p#10...     the parameter channel while it has a request, and 85p#... its reply
 *   05:61#88...   a service by its access point, 12 bytes at most; 85:60#... a reply
 *   05:#  85:#    with no data: a status request, or a refusal
 *   E5#           the short acknowledgement
 */
#ifndef TESTS_SCENARIO_LINE_H
#define TESTS_SCENARIO_LINE_H

#include "tests/scenario/rig.h"

#define LINE_BYTES 1024

/* A telegram on its way. */
struct burst {
    bool from_gateway;
    const char *text; /* as above */
    size_t size;      /* 0 to lose it */
    uint8_t bytes[LINE_BYTES];
    int64_t delay_us; /* of a reply, beyond its time on the wire */
    int64_t gap_us;   /* between its bytes */
};

/* Sees each telegram from now on, and may change it. NULL for none. */
void line_tamper(void (*tamper)(struct burst *burst));

/* Bytes that the gateway alone hears, after those that are on their way. */
void line_inject(const uint8_t *bytes, size_t size);

/* ---- For the rig ---- */

/* `record` is false if the telegram is to be lost. */
void line_open(uint32_t bitrate, bool (*record)(const char *text, bool from_gateway));

/* `plant` is NULL if nobody listens. False if nothing has passed. */
bool line_turn(struct plant *plant);
int64_t line_deadline(void);

#endif
