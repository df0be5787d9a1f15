/* The SDO client for one node: one expedited or segmented transfer at a time. */
#ifndef CAN_CANOPEN_SDO_H
#define CAN_CANOPEN_SDO_H

#include "can/frame.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The rest of a longer upload is read and dropped; `full_size` shows that. */
#define SDO_MAX_SIZE 256
#define SDO_TIMEOUT_MS 500

struct sdo_request {
    uint16_t index;
    uint8_t sub;
    bool write;          /* a write is never repeated: it may have acted */
    bool hide_size;      /* download with command byte 0x22 */
    bool single_try;     /* a read is otherwise tried three times */
    uint32_t timeout_ms; /* 0 for SDO_TIMEOUT_MS */
    size_t size;         /* of a write: 1 to SDO_MAX_SIZE */
    uint8_t data[SDO_MAX_SIZE];
};

enum sdo_outcome {
    SDO_DONE,
    SDO_ABORTED,
    SDO_TIMED_OUT,
};

struct sdo_result {
    enum sdo_outcome outcome;
    uint32_t abort_code;
    size_t size;
    uint8_t data[SDO_MAX_SIZE];
    size_t full_size; /* above `size` if the device has announced or sent more than `data` has */
};

enum sdo_phase {
    SDO_IDLE,
    SDO_INITIATING,
    SDO_IN_SEGMENTS,
};

/* Callers may read only `result`, and only until the next start. */
struct sdo_client {
    uint8_t node_id;
    enum sdo_phase phase;
    struct sdo_request request;
    struct sdo_result result;
    unsigned tries;
    bool toggle;
    size_t transferred;
    bool frame_due;
    bool abort_due;
    struct frame abort;
    int64_t deadline_us;
};

enum sdo_progress {
    SDO_IGNORED, /* no answer to what was asked, such as a late one */
    SDO_GOING_ON,
    SDO_FINISHED,
};

void sdo_init(struct sdo_client *client, uint8_t node_id);
void sdo_start(struct sdo_client *client, const struct sdo_request *request);
void sdo_cancel(struct sdo_client *client);
bool sdo_is_busy(const struct sdo_client *client);

bool sdo_has_frame(const struct sdo_client *client);

/* Gives the frame to send, and starts the timeout. */
void sdo_take_frame(struct sdo_client *client, struct frame *frame, int64_t now_us);

enum sdo_progress sdo_receive(struct sdo_client *client, const struct frame *frame);

/* True if the transfer has ended because no answer came. */
bool sdo_expire(struct sdo_client *client, int64_t now_us);

/* The first `size` bytes as a number: devices pad, or give no size at all. */
uint32_t sdo_result_number(const struct sdo_result *result, size_t size);

const char *sdo_abort_text(uint32_t abort_code);

#endif
