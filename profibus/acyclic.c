/* DP-V1 class 1 read and write: a request is sent once, and its answer is polled for. */
#include "profibus/acyclic.h"

#include "base/array.h"
#include "base/bytes.h"
#include "profibus/dp.h"

#include <string.h>

#define ACYCLIC_READ 0x5E
#define ACYCLIC_WRITE 0x5F
#define ACYCLIC_FAILED 0x80U
#define HEAD_BYTES 4
#define READ_REPEATS 1

static const char *error_text(uint8_t code)
{
    static const struct {
        uint8_t code;
        const char *text;
    } errors[] = {
        {0xA0, "it cannot be read"},        {0xA1, "it cannot be written"},
        {0xA9, "it is not supported"},      {0xB0, "there is no such index"},
        {0xB1, "the length is wrong"},      {0xB2, "there is no such block"},
        {0xB3, "the data type is wrong"},   {0xB5, "not in its present state"},
        {0xB6, "access is denied"},         {0xB7, "the value is out of range"},
        {0xB8, "the value is not allowed"}, {0xC2, "it is busy"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(errors); i++) {
        if (errors[i].code == code) {
            return errors[i].text;
        }
    }
    return "an error of DP-V1";
}

void acyclic_begin(struct acyclic *acyclic, struct transfer *transfer, int64_t timeout_us,
                   int64_t now_us)
{
    *acyclic = (struct acyclic){.transfer = transfer,
                                .must_drain = acyclic->must_drain,
                                .timeout_us = timeout_us,
                                .give_up_us = now_us + timeout_us};
}

static uint8_t function_of(const struct transfer *transfer)
{
    return transfer->write ? ACYCLIC_WRITE : ACYCLIC_READ;
}

void acyclic_ask(struct acyclic *acyclic, struct telegram *request)
{
    const struct transfer *transfer = acyclic->transfer;
    if (acyclic->is_sent || acyclic->must_drain) {
        dp_ask(request, SAP_ACYCLIC, NULL);
        return;
    }
    struct dp_bytes bytes = {
        HEAD_BYTES,
        {function_of(transfer), transfer->slot, transfer->index, (uint8_t)transfer->size}};
    if (transfer->write) {
        memcpy(bytes.data + HEAD_BYTES, transfer->data, transfer->size);
        bytes.size += transfer->size;
    }
    dp_ask(request, SAP_ACYCLIC, &bytes);
    acyclic->is_sent = true;
}

static void end(struct acyclic *acyclic, enum transfer_outcome outcome)
{
    acyclic->transfer->outcome = outcome;
    acyclic->transfer = NULL;
    acyclic->must_drain = outcome == TRANSFER_NO_ANSWER;
}

/* False if the reply does not answer this request. */
static bool take_answer(struct acyclic *acyclic, const struct telegram *reply)
{
    struct transfer *transfer = acyclic->transfer;
    const uint8_t *head = reply->data;
    if (reply->size >= HEAD_BYTES && head[0] == (function_of(transfer) | ACYCLIC_FAILED)) {
        transfer->error = get_be(head, HEAD_BYTES);
        transfer->error_text = error_text(head[2]);
        end(acyclic, TRANSFER_REFUSED);
        return true;
    }
    if (reply->size < HEAD_BYTES || head[0] != function_of(transfer) || head[1] != transfer->slot ||
        head[2] != transfer->index) {
        return false;
    }
    if (!transfer->write) {
        if (head[3] > transfer->size || head[3] > reply->size - HEAD_BYTES) {
            return false;
        }
        transfer->size = head[3];
        memcpy(transfer->data, head + HEAD_BYTES, transfer->size);
    }
    end(acyclic, TRANSFER_DONE);
    return true;
}

/* A read may be repeated, since that does no harm. A write is never sent again. */
static void time_out(struct acyclic *acyclic, int64_t now_us)
{
    if (acyclic->transfer->write || !acyclic->has_missed_reply ||
        acyclic->repeats++ == READ_REPEATS) {
        end(acyclic, TRANSFER_NO_ANSWER);
        return;
    }
    acyclic->is_sent = false;
    acyclic->must_drain = true;
    acyclic->give_up_us = now_us + acyclic->timeout_us;
}

void acyclic_take(struct acyclic *acyclic, const struct telegram *reply, int64_t now_us)
{
    if (reply == NULL) {
        acyclic->has_missed_reply = true;
    } else if (reply->kind == TELEGRAM_FULL &&
               (reply->function & FUNCTION_CODE) == REPLY_NO_SERVICE) {
        end(acyclic, TRANSFER_NO_SERVICE);
        return;
    } else if (acyclic->must_drain) {
        acyclic->must_drain = false;
    } else if (take_answer(acyclic, reply)) {
        return;
    }
    if (now_us >= acyclic->give_up_us) {
        time_out(acyclic, now_us);
    }
}
