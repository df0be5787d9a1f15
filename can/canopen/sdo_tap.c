/* Rebuilds SDO transfers from the frames that a listener hears. */
#include "can/canopen/sdo_tap.h"

#include "base/bytes.h"

#define HEAD_BYTES 4U
#define EXPEDITED_BYTES 4U
#define SEGMENT_BYTES 7U

#define HAS_SIZE 0x01U
#define EXPEDITED 0x02U
#define LAST_SEGMENT 0x01U
#define TOGGLE 0x10U

/* The top three bits of the first byte. */
enum {
    REQUEST_DOWNLOAD_SEGMENT = 0,
    REQUEST_DOWNLOAD = 1,
    REQUEST_UPLOAD = 2,
    REQUEST_UPLOAD_SEGMENT = 3,
    RESPONSE_UPLOAD_SEGMENT = 0,
    RESPONSE_DOWNLOAD_SEGMENT = 1,
    RESPONSE_UPLOAD = 2,
    RESPONSE_DOWNLOAD = 3,
    ABORT = 4,
};

static unsigned specifier_of(const struct frame *frame)
{
    return frame->data[0] >> 5;
}

static void begin(struct sdo_tap *tap, const struct frame *frame, bool write)
{
    *tap = (struct sdo_tap){
        .phase = SDO_INITIATING,
        .transfer = {(uint16_t)get_le(frame->data + 1, 2), frame->data[3], write},
    };
}

static bool is_about(const struct sdo_transfer *transfer, const struct frame *frame)
{
    return get_le(frame->data + 1, 2) == transfer->index && frame->data[3] == transfer->sub;
}

static void add_data(struct sdo_result *result, const struct frame *frame, size_t from, size_t size)
{
    for (size_t at = from; at < from + size && at < frame->length; at++) {
        if (result->size < SDO_MAX_SIZE) {
            result->data[result->size++] = frame->data[at];
        }
    }
}

/* True if the frame has all the data. */
static bool take_expedited(struct sdo_tap *tap, const struct frame *frame)
{
    unsigned command = frame->data[0];
    if ((command & EXPEDITED) == 0) {
        return false;
    }
    size_t unused = (command & HAS_SIZE) != 0 ? command >> 2 & 0x3U : 0;
    add_data(&tap->transfer.result, frame, HEAD_BYTES, EXPEDITED_BYTES - unused);
    return true;
}

/* True for the last segment. A wrong toggle means that one was missed, and ends the transfer. */
static bool take_segment(struct sdo_tap *tap, const struct frame *frame)
{
    unsigned command = frame->data[0];
    if (((command & TOGGLE) != 0) != tap->toggle) {
        tap->phase = SDO_IDLE;
        return false;
    }
    tap->toggle = !tap->toggle;
    add_data(&tap->transfer.result, frame, 1, SEGMENT_BYTES - (command >> 1 & 0x7U));
    return (command & LAST_SEGMENT) != 0;
}

static bool end_if(struct sdo_tap *tap, bool is_complete)
{
    if (is_complete) {
        tap->phase = SDO_IDLE;
    }
    return is_complete;
}

static bool take_abort(struct sdo_tap *tap, const struct frame *frame)
{
    begin(tap, frame, tap->phase != SDO_IDLE && tap->transfer.write);
    tap->transfer.result.outcome = SDO_ABORTED;
    tap->transfer.result.abort_code = get_le(frame->data + HEAD_BYTES, 4);
    return end_if(tap, true);
}

bool sdo_tap_request(struct sdo_tap *tap, const struct frame *frame)
{
    if (frame->length < HEAD_BYTES) {
        return false;
    }
    unsigned specifier = specifier_of(frame);
    bool is_in_write = tap->phase == SDO_IN_SEGMENTS && tap->transfer.write;
    if (specifier == ABORT) {
        return take_abort(tap, frame);
    }
    if (specifier == REQUEST_DOWNLOAD) {
        begin(tap, frame, true);
        tap->has_all_data = take_expedited(tap, frame);
    } else if (specifier == REQUEST_UPLOAD) {
        begin(tap, frame, false);
    } else if (specifier == REQUEST_DOWNLOAD_SEGMENT && is_in_write) {
        tap->has_all_data = take_segment(tap, frame);
    } else if (specifier != REQUEST_UPLOAD_SEGMENT) {
        tap->phase = SDO_IDLE;
    }
    return false;
}

/* An answer counts only after its request: a segment of a block transfer can look like one. */
bool sdo_tap_response(struct sdo_tap *tap, const struct frame *frame)
{
    if (frame->length < HEAD_BYTES || tap->phase == SDO_IDLE) {
        return false;
    }
    unsigned specifier = specifier_of(frame);
    bool write = tap->transfer.write;
    if (specifier == ABORT) {
        return take_abort(tap, frame);
    }
    if (tap->phase == SDO_IN_SEGMENTS && write) {
        return end_if(tap, specifier == RESPONSE_DOWNLOAD_SEGMENT && tap->has_all_data);
    }
    if (tap->phase == SDO_IN_SEGMENTS) {
        return end_if(tap, specifier == RESPONSE_UPLOAD_SEGMENT && take_segment(tap, frame));
    }
    if (specifier != (write ? RESPONSE_DOWNLOAD : RESPONSE_UPLOAD) ||
        !is_about(&tap->transfer, frame)) {
        return false;
    }
    tap->phase = SDO_IN_SEGMENTS;
    return end_if(tap, write ? tap->has_all_data : take_expedited(tap, frame));
}
