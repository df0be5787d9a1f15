/*
 * The parameter channel: eight bytes in front of the process data. It has no toggle bit, so both
 * sides send "no command" between two requests. A request stays unchanged in every telegram until
 * it is answered, and is never made again. So no retry can make a write twice.
 */
#include "device/family/rexroth_valve/profibus.h"

#include "base/array.h"
#include "base/bytes.h"
#include "base/clock.h"

#include <string.h>

#define ASK_READ 0x10
#define GIVES_NOTHING 0x00
#define GIVES_ERROR 0x70
#define KIND_MASK 0xF0U
#define VALUE_BYTES 4

/* Inputs are ready before the outputs of the same telegram have been seen. */
#define REPLIES_TO_BE_SURE 2

/* A late answer must not be taken for that of the next request. */
#define REST_US (200 * US_PER_MS)

static const struct {
    size_t size;
    uint8_t write;
    uint8_t reply;
} widths[] = {{1, 0xA0, 0xB0}, {2, 0x20, 0x10}, {4, 0x30, 0x20}};

/* 0 for a size that it does not carry. */
static uint8_t write_command(size_t size)
{
    for (size_t i = 0; i < ARRAY_LENGTH(widths); i++) {
        if (widths[i].size == size) {
            return widths[i].write;
        }
    }
    return 0;
}

static size_t size_of_reply(uint8_t kind)
{
    for (size_t i = 0; i < ARRAY_LENGTH(widths); i++) {
        if (widths[i].reply == kind) {
            return widths[i].size;
        }
    }
    return 0;
}

/* The manual lists none. These are the numbers that such channels have in common. */
static const char *error_text(uint32_t error)
{
    static const char *const texts[] = {
        "there is no such parameter", "it cannot be changed", "the value is out of range",
        "there is no such index",     "it is no array",       "the data type is wrong",
    };
    return error < ARRAY_LENGTH(texts) ? texts[error] : "an error of the parameter channel";
}

bool parameter_channel_carries(size_t size)
{
    return write_command(size) != 0;
}

void parameter_channel_begin(struct parameter_channel *channel, struct transfer *transfer,
                             int64_t give_up_us)
{
    channel->transfer = transfer;
    channel->give_up_us = give_up_us;
}

void parameter_channel_give(struct parameter_channel *channel, uint8_t *outputs, int64_t now_us)
{
    const struct transfer *transfer = channel->transfer;
    memset(outputs, 0, PARAMETER_CHANNEL_BYTES);
    if (transfer == NULL) {
        return;
    }
    if (channel->idle_count >= REPLIES_TO_BE_SURE && now_us >= channel->rests_until_us) {
        channel->is_asking = true;
        channel->idle_count = 0;
    }
    if (!channel->is_asking) {
        return;
    }
    outputs[0] = transfer->write ? write_command(transfer->size) : ASK_READ;
    outputs[1] = transfer->slot;
    outputs[2] = transfer->index;
    if (transfer->write) {
        memcpy(outputs + PARAMETER_CHANNEL_BYTES - transfer->size, transfer->data, transfer->size);
    }
}

/* False if it is no answer to this request. */
static bool take_answer(struct transfer *transfer, const uint8_t *inputs)
{
    uint8_t kind = inputs[0] & KIND_MASK;
    size_t size = size_of_reply(kind);
    if (inputs[1] != transfer->slot || inputs[2] != transfer->index ||
        (size == 0 && kind != GIVES_ERROR)) {
        return false;
    }
    transfer->outcome = size > 0 ? TRANSFER_DONE : TRANSFER_REFUSED;
    transfer->error = get_be(inputs + PARAMETER_CHANNEL_BYTES - VALUE_BYTES, VALUE_BYTES);
    transfer->error_text = error_text(transfer->error);
    transfer->size = size;
    memcpy(transfer->data, inputs + PARAMETER_CHANNEL_BYTES - size, size);
    return true;
}

bool parameter_channel_take(struct parameter_channel *channel, const uint8_t *inputs,
                            int64_t now_us)
{
    if (channel->is_asking || (inputs[0] & KIND_MASK) != GIVES_NOTHING) {
        channel->idle_count = 0;
    } else if (channel->idle_count < REPLIES_TO_BE_SURE) {
        channel->idle_count++;
    }
    if (channel->transfer == NULL) {
        return false;
    }
    if (!channel->is_asking || !take_answer(channel->transfer, inputs)) {
        if (now_us < channel->give_up_us) {
            return false;
        }
        channel->transfer->outcome = TRANSFER_NO_ANSWER;
        channel->rests_until_us = now_us + REST_US;
    }
    channel->transfer = NULL;
    channel->is_asking = false;
    return true;
}
