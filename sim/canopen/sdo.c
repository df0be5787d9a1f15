/* The SDO server. */
#include "sim/canopen/node.h"

#include <string.h>

#define RESPONSE_ID 0x580U

/* The top three bits of a request's first byte. */
#define REQUEST_DATA 0
#define REQUEST_DOWNLOAD 1
#define REQUEST_UPLOAD 2
#define REQUEST_SEGMENT 3
#define REQUEST_ABORT 4

#define SIZED_BIT 0x01U
#define EXPEDITED_BIT 0x02U
#define UNSIZED_DOWNLOAD 0x22U
#define UPLOAD_RESPONSE 0x40U
#define DOWNLOAD_RESPONSE 0x60U
#define ABORT_RESPONSE 0x80U
#define ABORT_HARDWARE 0x06060000U

#define HEADER_BYTES 4U
#define EXPEDITED_BYTES 4U

#define ERROR_LIST_OBJECT 0x1003
#define STORE_OBJECT 0x1010
#define RESTORE_OBJECT 0x1011
#define LAST_PDO 0x19FF
#define MAPPING_BIT 0x0200
#define FIRST_EVENT_TYPE 254

struct request {
    uint8_t command;
    uint16_t index;
    uint8_t sub;
    uint32_t data;
    size_t data_bytes;
};

void sim_sdo_send(struct sim_device *device, uint64_t bits)
{
    uint32_t id = (uint32_t)sim_get(device, SIM_SDO_IDS_OBJECT, 2);
    sim_send(device, id != 0 ? id : RESPONSE_ID + device->address, bits, FRAME_MAX_LENGTH);
}

static void respond(struct sim_device *device, const struct request *request, unsigned command,
                    uint32_t data)
{
    uint64_t bits = command | (uint64_t)request->index << 8 | (uint64_t)request->sub << 24 |
                    (uint64_t)data << 32;
    sim_sdo_send(device, bits);
}

static uint32_t locate(struct sim_device *device, const struct request *request,
                       struct sim_object **object)
{
    *object = sim_dictionary_find(&device->node->dictionary, request->index, request->sub);
    if (*object != NULL && !(*object)->removed) {
        return 0;
    }
    bool has_index = sim_dictionary_has_index(&device->node->dictionary, request->index);
    return has_index ? SIM_ABORT_NO_SUB : SIM_ABORT_NO_OBJECT;
}

static uint32_t upload(struct sim_device *device, const struct request *request,
                       struct sim_object *object)
{
    const struct sim_row *row = object->row;
    if ((row->flags & SIM_WRITE_ONLY) != 0) {
        return SIM_ABORT_ACCESS;
    }
    device->family->publish(device);
    uint32_t refusal = device->family->canopen->check_read != NULL
                           ? device->family->canopen->check_read(device, row)
                           : 0;
    if (refusal != 0) {
        return refusal;
    }
    if (row->index == ERROR_LIST_OBJECT && row->sub > sim_get(device, ERROR_LIST_OBJECT, 0)) {
        return SIM_ABORT_NO_SUB;
    }

    if (row->data == SIM_STRING) {
        device->node->session.segments = (struct sim_segments){.object = object};
        respond(device, request, UPLOAD_RESPONSE | SIZED_BIT, (uint32_t)strlen(object->text));
        return 0;
    }
    unsigned size = (unsigned)sim_row_size(row);
    unsigned unused = EXPEDITED_BYTES - size;
    respond(device, request, UPLOAD_RESPONSE | unused << 2 | EXPEDITED_BIT | SIZED_BIT,
            (uint32_t)object->value & UINT32_MAX >> (8 * unused));
    return 0;
}

/* Whether CiA 301 forbids that value on every device. */
static bool is_reserved(const struct sim_row *row, int64_t value)
{
    bool is_pdo_type = row->index >= SIM_RPDO_1 && row->index <= LAST_PDO && row->sub == 2 &&
                       (row->index & MAPPING_BIT) == 0;
    return (is_pdo_type && value > SIM_LAST_SYNCHRONOUS_TYPE && value < FIRST_EVENT_TYPE) ||
           (row->index == ERROR_LIST_OBJECT && value != 0);
}

static uint32_t check_download(const struct request *request, const struct sim_row *row)
{
    if (row->access == SIM_CONSTANT || row->access == SIM_LIVE) {
        return SIM_ABORT_ACCESS;
    }
    if ((request->command & EXPEDITED_BIT) == 0) {
        return SIM_ABORT_COMMAND;
    }
    size_t size = sim_row_size(row);
    size_t stated = size;
    if ((request->command & SIZED_BIT) != 0) {
        stated = EXPEDITED_BYTES - (request->command >> 2 & 3U);
    }
    if (stated > size) {
        return SIM_ABORT_TOO_LONG;
    }
    if (stated < size || request->data_bytes < size) {
        return SIM_ABORT_TOO_SHORT;
    }
    int64_t value = sim_row_decode(row, request->data);
    if (is_reserved(row, value)) {
        return SIM_ABORT_INVALID;
    }
    if (row->min == 0 && row->max == 0) {
        return 0;
    }
    if (value > row->max) {
        return SIM_ABORT_TOO_HIGH;
    }
    return value < row->min ? SIM_ABORT_TOO_LOW : 0;
}

static uint32_t apply_download(struct sim_device *device, struct sim_object *object, int64_t value)
{
    const struct sim_row *row = object->row;
    if (row->index == STORE_OBJECT || row->index == RESTORE_OBJECT) {
        return sim_eeprom_command(device, object, value);
    }
    if (row->access == SIM_EEPROM) {
        sim_eeprom_write(device, object, object->saved != value);
        object->saved = value;
        if (device->family->canopen->kept != NULL) {
            device->family->canopen->kept(device, object);
        }
    }
    if (row->access != SIM_ACTION) {
        object->value = value;
    }
    sim_node_changed(device, row);
    return 0;
}

static uint32_t write_object(struct sim_device *device, const struct request *request,
                             struct sim_object *object)
{
    uint32_t refusal = check_download(request, object->row);
    if (refusal != 0) {
        return refusal;
    }
    int64_t value = sim_row_decode(object->row, request->data);
    if (device->family->canopen->check_write != NULL) {
        refusal = device->family->canopen->check_write(device, object, value);
    }
    return refusal != 0 ? refusal : apply_download(device, object, value);
}

uint32_t sim_object_write(struct sim_device *device, struct sim_object *object, uint32_t bits)
{
    struct request request = {
        .command = UNSIZED_DOWNLOAD,
        .index = object->row->index,
        .sub = object->row->sub,
        .data = bits,
        .data_bytes = EXPEDITED_BYTES,
    };
    return write_object(device, &request, object);
}

static uint32_t write_text(struct sim_device *device, const struct request *request,
                           struct sim_object *object)
{
    bool is_sized = (request->command & SIZED_BIT) != 0;
    if (object->row->access == SIM_CONSTANT) {
        return SIM_ABORT_ACCESS;
    }
    if ((request->command & EXPEDITED_BIT) != 0) {
        size_t size = EXPEDITED_BYTES - (is_sized ? request->command >> 2 & 3U : 0);
        memset(object->text, 0, SIM_TEXT_SIZE);
        for (size_t i = 0; i < size; i++) {
            object->text[i] = (char)(request->data >> (8 * i));
        }
        return 0;
    }
    if (is_sized && request->data > object->row->max) {
        return SIM_ABORT_TOO_LONG;
    }
    device->node->session.segments = (struct sim_segments){.object = object, .is_download = true};
    return 0;
}

static uint32_t download(struct sim_device *device, const struct request *request,
                         struct sim_object *object)
{
    uint32_t refusal = object->row->data == SIM_STRING ? write_text(device, request, object)
                                                       : write_object(device, request, object);
    if (refusal == 0) {
        respond(device, request, DOWNLOAD_RESPONSE, 0);
    }
    return refusal;
}

static uint32_t serve(struct sim_device *device, const struct request *request)
{
    bool writes = request->command >> 5 == REQUEST_DOWNLOAD;
    if (!writes && request->command >> 5 != REQUEST_UPLOAD) {
        return SIM_ABORT_COMMAND;
    }
    if (writes && device->family->canopen->wants_exact_frames &&
        request->command != UNSIZED_DOWNLOAD) {
        sim_violation(device, SIM_RULE_DOWNLOAD_COMMAND,
                      "a download to 0x%04X:%02X with command byte 0x%02X, not 0x22",
                      request->index, request->sub, request->command);
    }
    struct sim_object *object;
    uint32_t refusal = locate(device, request, &object);
    if (refusal != 0) {
        return refusal;
    }
    return writes ? download(device, request, object) : upload(device, request, object);
}

static void serve_segment(struct sim_device *device, uint64_t bits)
{
    const struct sim_object *object = device->node->session.segments.object;
    uint32_t refusal = sim_segments_serve(device, bits);
    if (refusal != 0) {
        struct request begun = {
            .index = object != NULL ? object->row->index : 0,
            .sub = object != NULL ? object->row->sub : 0,
        };
        respond(device, &begun, ABORT_RESPONSE, refusal);
    }
}

void sim_sdo_receive(struct sim_device *device, const struct frame *frame)
{
    /* The Rexroth manuals print requests that end after their last useful byte. */
    if (frame->length < HEADER_BYTES) {
        sim_violation(device, SIM_RULE_UNSUPPORTED, "an SDO request with only %u bytes",
                      frame->length);
        return;
    }
    uint64_t bits = sim_frame_bits(frame);
    struct request request = {
        .command = (uint8_t)bits,
        .index = (uint16_t)(bits >> 8),
        .sub = (uint8_t)(bits >> 24),
        .data = (uint32_t)(bits >> 32),
        .data_bytes = frame->length - HEADER_BYTES,
    };
    if (request.command >> 5 == REQUEST_SEGMENT || request.command >> 5 == REQUEST_DATA) {
        serve_segment(device, bits);
        return;
    }
    device->node->session.segments.object = NULL;
    if (request.command >> 5 == REQUEST_ABORT) {
        return;
    }
    enum sim_answer answer =
        request.index == device->spoilt_index ? device->spoilt_answer : SIM_ANSWERS;
    if (answer == SIM_IGNORES) {
        return;
    }
    sim_settle(device);
    uint32_t refusal = answer == SIM_ABORTS ? ABORT_HARDWARE : serve(device, &request);
    if (refusal != 0) {
        respond(device, &request, ABORT_RESPONSE, refusal);
    }
}
