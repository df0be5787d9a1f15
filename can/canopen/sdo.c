/* The SDO client's state machine. */
#include "can/canopen/sdo.h"

#include "base/array.h"
#include "base/bytes.h"
#include "base/clock.h"
#include "can/canopen/ids.h"

#include <string.h>

#define READ_TRIES 3
#define EXPEDITED_BYTES 4U
#define SEGMENT_BYTES 7U

/* A device that never sends the last segment must not keep the channel. */
#define UPLOAD_LIMIT 1024

/* The command specifier, in the top three bits of byte 0. */
#define SPECIFIER_MASK 0xE0U
#define REQUEST_DOWNLOAD_SEGMENT 0x00U
#define REQUEST_DOWNLOAD 0x20U
#define REQUEST_UPLOAD 0x40U
#define REQUEST_UPLOAD_SEGMENT 0x60U
#define RESPONSE_UPLOAD_SEGMENT 0x00U
#define RESPONSE_DOWNLOAD_SEGMENT 0x20U
#define RESPONSE_UPLOAD 0x40U
#define RESPONSE_DOWNLOAD 0x60U
#define ABORT 0x80U

#define FLAG_SIZE_GIVEN 0x01U
#define FLAG_EXPEDITED 0x02U
#define FLAG_LAST_SEGMENT 0x01U
#define FLAG_TOGGLE 0x10U

#define ABORT_TOGGLE 0x05030000U
#define ABORT_TIMEOUT 0x05040000U
#define ABORT_TOO_LARGE 0x05040005U

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

void sdo_init(struct sdo_client *client, uint8_t node_id)
{
    *client = (struct sdo_client){.node_id = node_id, .deadline_us = NEVER};
}

static void queue_frame(struct sdo_client *client, enum sdo_phase phase)
{
    client->phase = phase;
    client->frame_due = true;
    client->deadline_us = NEVER;
}

static void begin_try(struct sdo_client *client)
{
    client->tries++;
    client->toggle = false;
    client->transferred = 0;
    client->result = (struct sdo_result){.outcome = SDO_DONE};
    queue_frame(client, SDO_INITIATING);
}

void sdo_start(struct sdo_client *client, const struct sdo_request *request)
{
    client->request = *request;
    client->tries = 0;
    begin_try(client);
}

static enum sdo_progress finish(struct sdo_client *client, enum sdo_outcome outcome)
{
    client->result.outcome = outcome;
    client->phase = SDO_IDLE;
    client->frame_due = false;
    client->deadline_us = NEVER;
    return SDO_FINISHED;
}

void sdo_cancel(struct sdo_client *client)
{
    finish(client, SDO_TIMED_OUT);
    client->abort_due = false;
}

bool sdo_is_busy(const struct sdo_client *client)
{
    return client->phase != SDO_IDLE;
}

bool sdo_has_frame(const struct sdo_client *client)
{
    return client->frame_due || client->abort_due;
}

static struct frame blank_frame(const struct sdo_client *client, unsigned command)
{
    return (struct frame){
        .id = ID_SDO_REQUEST + client->node_id,
        .length = FRAME_MAX_LENGTH,
        .data = {(uint8_t)command},
    };
}

static struct frame addressed_frame(const struct sdo_client *client, unsigned command)
{
    struct frame frame = blank_frame(client, command);
    put_le(frame.data + 1, 2, client->request.index);
    frame.data[3] = client->request.sub;
    return frame;
}

static struct frame initiate_frame(const struct sdo_client *client)
{
    const struct sdo_request *request = &client->request;
    if (!request->write) {
        return addressed_frame(client, REQUEST_UPLOAD);
    }
    if (request->size > EXPEDITED_BYTES) {
        struct frame frame = addressed_frame(client, REQUEST_DOWNLOAD | FLAG_SIZE_GIVEN);
        put_le(frame.data + 4, 4, (uint32_t)request->size);
        return frame;
    }
    unsigned command = REQUEST_DOWNLOAD | FLAG_EXPEDITED;
    if (!request->hide_size) {
        command |= (EXPEDITED_BYTES - (unsigned)request->size) << 2 | FLAG_SIZE_GIVEN;
    }
    struct frame frame = addressed_frame(client, command);
    memcpy(frame.data + 4, request->data, request->size);
    return frame;
}

static struct frame segment_frame(const struct sdo_client *client)
{
    unsigned toggle = client->toggle ? FLAG_TOGGLE : 0;
    if (!client->request.write) {
        return blank_frame(client, REQUEST_UPLOAD_SEGMENT | toggle);
    }
    size_t left = client->request.size - client->transferred;
    unsigned size = (unsigned)smaller(left, SEGMENT_BYTES);
    unsigned last = size == left ? FLAG_LAST_SEGMENT : 0;
    struct frame frame =
        blank_frame(client, REQUEST_DOWNLOAD_SEGMENT | toggle | (SEGMENT_BYTES - size) << 1 | last);
    memcpy(frame.data + 1, client->request.data + client->transferred, size);
    return frame;
}

void sdo_take_frame(struct sdo_client *client, struct frame *frame, int64_t now_us)
{
    if (client->abort_due) {
        client->abort_due = false;
        *frame = client->abort;
        return;
    }
    *frame = client->phase == SDO_INITIATING ? initiate_frame(client) : segment_frame(client);
    client->frame_due = false;
    uint32_t timeout_ms = client->request.timeout_ms;
    client->deadline_us = now_us + ms_to_us(timeout_ms > 0 ? timeout_ms : SDO_TIMEOUT_MS);
}

static void queue_abort(struct sdo_client *client, uint32_t code)
{
    client->abort = addressed_frame(client, ABORT);
    put_le(client->abort.data + 4, 4, code);
    client->abort_due = true;
}

static enum sdo_progress give_up(struct sdo_client *client, uint32_t code)
{
    queue_abort(client, code);
    client->result.abort_code = code;
    return finish(client, SDO_ABORTED);
}

static bool names_our_object(const struct sdo_client *client, const struct frame *frame)
{
    return get_le(frame->data + 1, 2) == client->request.index &&
           frame->data[3] == client->request.sub;
}

static enum sdo_progress take_initiate(struct sdo_client *client, const struct frame *frame)
{
    unsigned command = frame->data[0];
    unsigned expected = client->request.write ? RESPONSE_DOWNLOAD : RESPONSE_UPLOAD;
    if ((command & SPECIFIER_MASK) != expected || !names_our_object(client, frame)) {
        return SDO_IGNORED;
    }
    if (client->request.write && client->request.size <= EXPEDITED_BYTES) {
        return finish(client, SDO_DONE);
    }
    if (!client->request.write && (command & FLAG_EXPEDITED) != 0) {
        unsigned unused = (command & FLAG_SIZE_GIVEN) != 0 ? command >> 2 & 3U : 0;
        client->result.size = EXPEDITED_BYTES - unused;
        memcpy(client->result.data, frame->data + 4, client->result.size);
        return finish(client, SDO_DONE);
    }
    if (!client->request.write && (command & FLAG_SIZE_GIVEN) != 0) {
        client->result.full_size = get_le(frame->data + 4, 4);
    }
    queue_frame(client, SDO_IN_SEGMENTS);
    return SDO_GOING_ON;
}

/* True if that was the last segment. */
static bool store_segment(struct sdo_client *client, const struct frame *frame)
{
    struct sdo_result *result = &client->result;
    size_t size = SEGMENT_BYTES - (frame->data[0] >> 1 & 7U);
    size_t kept = smaller(size, SDO_MAX_SIZE - result->size);
    memcpy(result->data + result->size, frame->data + 1, kept);
    result->size += kept;
    if (kept < size && result->full_size <= SDO_MAX_SIZE) {
        result->full_size = SDO_MAX_SIZE + 1;
    }
    return (frame->data[0] & FLAG_LAST_SEGMENT) != 0;
}

static enum sdo_progress take_segment(struct sdo_client *client, const struct frame *frame)
{
    bool write = client->request.write;
    unsigned expected = write ? RESPONSE_DOWNLOAD_SEGMENT : RESPONSE_UPLOAD_SEGMENT;
    if ((frame->data[0] & SPECIFIER_MASK) != expected) {
        return SDO_IGNORED;
    }
    if (((frame->data[0] & FLAG_TOGGLE) != 0) != client->toggle) {
        return give_up(client, ABORT_TOGGLE);
    }
    client->toggle = !client->toggle;
    client->transferred += SEGMENT_BYTES;
    bool is_last =
        write ? client->transferred >= client->request.size : store_segment(client, frame);
    if (is_last) {
        return finish(client, SDO_DONE);
    }
    if (client->transferred > UPLOAD_LIMIT) {
        return give_up(client, ABORT_TOO_LARGE);
    }
    queue_frame(client, SDO_IN_SEGMENTS);
    return SDO_GOING_ON;
}

enum sdo_progress sdo_receive(struct sdo_client *client, const struct frame *frame)
{
    /* While our own frame is unsent, this response can only belong to an earlier request. */
    if (client->phase == SDO_IDLE || client->frame_due || frame->length != FRAME_MAX_LENGTH) {
        return SDO_IGNORED;
    }
    if ((frame->data[0] & SPECIFIER_MASK) != ABORT) {
        return client->phase == SDO_INITIATING ? take_initiate(client, frame)
                                               : take_segment(client, frame);
    }
    if (client->phase == SDO_INITIATING && !names_our_object(client, frame)) {
        return SDO_IGNORED;
    }
    client->result.abort_code = get_le(frame->data + 4, 4);
    return finish(client, SDO_ABORTED);
}

bool sdo_expire(struct sdo_client *client, int64_t now_us)
{
    if (now_us < client->deadline_us) {
        return false;
    }
    if (client->phase == SDO_IN_SEGMENTS) {
        queue_abort(client, ABORT_TIMEOUT);
    }
    const struct sdo_request *request = &client->request;
    if (!request->write && !request->single_try && client->tries < READ_TRIES) {
        begin_try(client);
        return false;
    }
    finish(client, SDO_TIMED_OUT);
    return true;
}

uint32_t sdo_result_number(const struct sdo_result *result, size_t size)
{
    return get_le(result->data, smaller(smaller(size, result->size), EXPEDITED_BYTES));
}

const char *sdo_abort_text(uint32_t abort_code)
{
    static const struct {
        uint32_t code;
        const char *text;
    } aborts[] = {
        {ABORT_TOGGLE, "toggle bit out of step"},
        {ABORT_TIMEOUT, "transfer timed out"},
        {0x05040001, "unknown command"},
        {ABORT_TOO_LARGE, "too large"},
        {0x06010000, "no such access"},
        {0x06010001, "write-only"},
        {0x06010002, "read-only"},
        {0x06020000, "no such object"},
        {0x06040041, "cannot be mapped"},
        {0x06040042, "mapping too long"},
        {0x06040043, "value not accepted"},
        {0x06040047, "internal conflict"},
        {0x06060000, "hardware or EEPROM error"},
        {0x06070010, "wrong type or length"},
        {0x06070012, "too long"},
        {0x06070013, "too short"},
        {0x06090011, "no such sub-index"},
        {0x06090030, "value out of range"},
        {0x06090031, "value too high"},
        {0x06090032, "value too low"},
        {0x08000020, "cannot be stored"},
        {0x08000021, "internal error or local control"},
        {0x08000022, "not in this state"},
        {0x08000024, "no data"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(aborts); i++) {
        if (aborts[i].code == abort_code) {
            return aborts[i].text;
        }
    }
    return "refused";
}
