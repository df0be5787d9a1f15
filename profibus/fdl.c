/* Finds telegrams in received bytes, and matches them with the open request. */
#include "profibus/fdl.h"

#include "base/clock.h"
#include "base/hash.h"
#include "profibus/timing.h"
#include <string.h>

/* A UART reports nothing until its FIFO has filled this far, or the line has paused. */
#define FIFO_BYTES 20

/* A reply that has waited this long, while the daemon was not running, has old values. */
#define STALE_US (50 * US_PER_MS)

/* Noise can look like one token, but a real master passes the token again and again. */
#define TOKEN_REPEAT_US (200 * US_PER_MS)

/* ---- Finding telegrams ---- */

/* An RS-485 driver that switches on or off can leave a byte between two good telegrams. */
#define HARMLESS_STRAYS 2

static void drop(struct fdl_receiver *receiver, size_t count)
{
    receiver->size -= count;
    memmove(receiver->bytes, receiver->bytes + count, receiver->size);
}

static void set_out_of_step(struct fdl_receiver *receiver)
{
    receiver->damaged += receiver->is_out_of_step ? 0 : 1;
    receiver->is_out_of_step = true;
}

void fdl_receiver_add(struct fdl_receiver *receiver, uint8_t byte)
{
    receiver->bytes[receiver->size++] = byte;
}

bool fdl_receiver_take(struct fdl_receiver *receiver, struct telegram *telegram)
{
    for (;;) {
        size_t used = 0;
        enum decoding decoding = telegram_decode(receiver->bytes, receiver->size, telegram, &used);
        if (decoding == DECODING_INCOMPLETE) {
            return false;
        }
        /* A telegram without a checksum may be only a piece of the damaged telegram's data. */
        if (decoding == DECODED && (telegram->kind == TELEGRAM_FULL || !receiver->is_out_of_step)) {
            drop(receiver, used);
            receiver->is_out_of_step = false;
            receiver->strays = 0;
            return true;
        }
        if (decoding != DECODING_STRAY || ++receiver->strays > HARMLESS_STRAYS) {
            set_out_of_step(receiver);
        }
        drop(receiver, 1);
    }
}

void fdl_receiver_align(struct fdl_receiver *receiver)
{
    if (receiver->size > 0) {
        set_out_of_step(receiver);
    }
    *receiver = (struct fdl_receiver){.damaged = receiver->damaged};
}

/* ---- Requests and replies ---- */

uint8_t fdl_count_function(const struct fdl_count *count)
{
    unsigned function = FUNCTION_REQUEST | FDL_EXCHANGE;
    function |= count->is_valid ? FUNCTION_COUNT_VALID : 0;
    function |= !count->is_valid || count->bit ? FUNCTION_COUNT_BIT : 0;
    return (uint8_t)function;
}

void fdl_count_advance(struct fdl_count *count)
{
    count->bit = count->is_valid && !count->bit;
    count->is_valid = true;
}

void fdl_init(struct fdl *fdl, uint8_t address, uint32_t bitrate, int64_t slot_us)
{
    *fdl = (struct fdl){.address = address, .bitrate = bitrate, .slot_us = slot_us};
}

static int64_t bytes_to_us(const struct fdl *fdl, size_t bytes)
{
    return timing_bits_to_us(fdl->bitrate, bytes * TELEGRAM_BITS_PER_BYTE);
}

static int64_t reply_delay_us(const struct fdl *fdl)
{
    return timing_bits_to_us(fdl->bitrate, timing_reply_delay_bits(fdl->bitrate));
}

/* The longest time without bytes from the port while a telegram is on the line. */
static int64_t gap_us(const struct fdl *fdl)
{
    return bytes_to_us(fdl, FIFO_BYTES) + fdl->slot_us;
}

int64_t fdl_timeout_us(const struct fdl *fdl, size_t payload)
{
    return bytes_to_us(fdl, telegram_length(payload)) + reply_delay_us(fdl) + gap_us(fdl);
}

/* Never 0. */
static uint32_t fingerprint(const uint8_t *bytes, size_t size)
{
    return hash_32(HASH_32_START, bytes, size) | 1U;
}

size_t fdl_send(struct fdl *fdl, const struct telegram *request, uint8_t out[TELEGRAM_MAX_BYTES],
                int64_t now_us)
{
    if (request != &fdl->request) {
        fdl->request = *request;
    }
    fdl->request.source = fdl->address;
    size_t size = telegram_encode(&fdl->request, out);
    fdl->echoes[fdl->next_echo++ % FDL_ECHO_DEPTH] = fingerprint(out, size);
    fdl->bits += IDLE_BITS + size * TELEGRAM_BITS_PER_BYTE + timing_reply_delay_bits(fdl->bitrate);
    fdl_receiver_align(&fdl->receiver);

    int64_t end_us = now_us + bytes_to_us(fdl, size) + reply_delay_us(fdl);
    fdl->is_waiting = (request->function & FUNCTION_CODE) != FDL_SEND;
    fdl->sent_us = now_us;
    fdl->timeout_us = end_us + gap_us(fdl);
    /* No reply tells when a broadcast has left the adapter. */
    fdl->free_us = fdl->is_waiting ? now_us + bytes_to_us(fdl, size) : end_us + fdl->slot_us;
    return size;
}

int64_t fdl_due_us(const struct fdl *fdl)
{
    return fdl->is_waiting ? fdl->timeout_us : fdl->free_us;
}

bool fdl_has_heard_damage(const struct fdl *fdl)
{
    return fdl->receiver.size > 0 || fdl->receiver.is_out_of_step;
}

void fdl_give_up(struct fdl *fdl)
{
    fdl->is_waiting = false;
}

void fdl_hear(struct fdl *fdl, uint8_t byte, int64_t now_us)
{
    if (!fdl->is_waiting && now_us - fdl->heard_us > gap_us(fdl)) {
        fdl_receiver_align(&fdl->receiver);
    }
    fdl->heard_us = now_us;
    fdl->free_us = later(fdl->free_us, now_us + timing_bits_to_us(fdl->bitrate, IDLE_BITS));
    fdl_receiver_add(&fdl->receiver, byte);
}

static bool is_echo(struct fdl *fdl, const struct telegram *request)
{
    uint8_t bytes[TELEGRAM_MAX_BYTES];
    uint32_t heard = fingerprint(bytes, telegram_encode(request, bytes));
    for (size_t i = 0; i < FDL_ECHO_DEPTH; i++) {
        if (fdl->echoes[i] == heard) {
            fdl->echoes[i] = 0;
            return true;
        }
    }
    return false;
}

static bool is_repeated_token(struct fdl *fdl, const struct telegram *token, int64_t now_us)
{
    bool is_repeated = now_us < fdl->token_until_us && token->source == fdl->token_source;
    fdl->token_source = token->source;
    fdl->token_until_us = now_us + TOKEN_REPEAT_US;
    return is_repeated;
}

static bool answers(const struct telegram *request, const struct telegram *reply)
{
    if (reply->kind == TELEGRAM_SHORT) {
        /* A request without a service access point asks for inputs or a status, so needs data. */
        return request->destination_sap != SAP_NONE;
    }
    bool is_same_service = reply->source_sap == request->destination_sap &&
                           reply->destination_sap == request->source_sap;
    return reply->source == request->destination && reply->destination == request->source &&
           (reply->size == 0 || is_same_service);
}

static enum fdl_event judge(struct fdl *fdl, const struct telegram *telegram, int64_t now_us)
{
    if (telegram->kind == TELEGRAM_TOKEN) {
        return is_repeated_token(fdl, telegram, now_us) ? FDL_OTHER_MASTER : FDL_NOTHING;
    }
    if ((telegram->function & FUNCTION_REQUEST) != 0) {
        return is_echo(fdl, telegram) ? FDL_NOTHING : FDL_OTHER_MASTER;
    }
    uint8_t bytes[TELEGRAM_MAX_BYTES];
    size_t size = telegram->kind == TELEGRAM_SHORT ? 1 : telegram_encode(telegram, bytes);
    fdl->bits += size * TELEGRAM_BITS_PER_BYTE;
    fdl->received++;
    if (!fdl->is_waiting || now_us > fdl->timeout_us + STALE_US ||
        !answers(&fdl->request, telegram)) {
        fdl->ignored++;
        return FDL_SURPLUS;
    }
    fdl->is_waiting = false;
    return FDL_REPLY;
}

/* A reply that has begun is given time to end, but endless noise is not. */
static void wait_for_the_rest(struct fdl *fdl, int64_t now_us)
{
    int64_t limit_us = fdl->sent_us + fdl_timeout_us(fdl, fdl->request.size) +
                       bytes_to_us(fdl, TELEGRAM_MAX_BYTES) + fdl->slot_us;
    if (fdl->is_waiting && fdl_has_heard_damage(fdl)) {
        fdl->timeout_us = later(fdl->timeout_us, earlier(now_us + gap_us(fdl), limit_us));
    }
}

enum fdl_event fdl_next(struct fdl *fdl, struct telegram *telegram, int64_t now_us)
{
    while (fdl_receiver_take(&fdl->receiver, telegram)) {
        enum fdl_event event = judge(fdl, telegram, now_us);
        if (event != FDL_NOTHING) {
            return event;
        }
    }
    wait_for_the_rest(fdl, now_us);
    return FDL_NOTHING;
}
