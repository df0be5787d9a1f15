/*
 * The parameter channel: eight bytes in front of the process data. It has no toggle bit, so both
 * sides send "no command" between two requests. A request stays unchanged in every telegram until
 * it is answered, and is never made again. So no retry can make a write twice.
 */
#ifndef DEVICE_FAMILY_REXROTH_VALVE_PROFIBUS_CHANNEL_H
#define DEVICE_FAMILY_REXROTH_VALVE_PROFIBUS_CHANNEL_H

#include "profibus/transfer.h"

#define PARAMETER_CHANNEL_BYTES 8

/* All zeros at the start of the data exchange. */
struct parameter_channel {
    struct transfer *transfer; /* NULL once it has its outcome */
    bool is_asking;
    unsigned idle_count; /* empty replies in a row, to empty requests */
    int64_t rests_until_us;
    int64_t give_up_us;
};

bool parameter_channel_carries(size_t size);

/* `transfer` must stay until it has ended. */
void parameter_channel_begin(struct parameter_channel *channel, struct transfer *transfer,
                             int64_t give_up_us);

void parameter_channel_give(struct parameter_channel *channel, uint8_t *outputs, int64_t now_us);

/* True if the transfer has ended. */
bool parameter_channel_take(struct parameter_channel *channel, const uint8_t *inputs,
                            int64_t now_us);

#endif
