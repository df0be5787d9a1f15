/* The SDO server: expedited transfers, segmented reads of strings, and what wears the EEPROM. */
#include "base/clock.h"
#include "sim/canopen/node.h"

#define RESPONSE_ID 0x580U

/* The top three bits of a request's first byte. */
#define REQUEST_DOWNLOAD 1
#define REQUEST_UPLOAD 2
#define REQUEST_SEGMENT 3
#define REQUEST_ABORT 4

#define SIZED_BIT 0x01U
#define EXPEDITED_BIT 0x02U
#define TOGGLE_BIT 0x10U
#define LAST_SEGMENT_BIT 0x01U
#define UNSIZED_DOWNLOAD 0x22U
#define UPLOAD_RESPONSE 0x40U
#define DOWNLOAD_RESPONSE 0x60U
#define ABORT_RESPONSE 0x80U

#define HEADER_BYTES 4U
#define EXPEDITED_BYTES 4U
#define SEGMENT_BYTES 7U

#define ERROR_LIST_OBJECT 0x1003
#define STORE_OBJECT 0x1010
#define RESTORE_OBJECT 0x1011
#define SAVE_SIGNATURE 0x65766173
#define LOAD_SIGNATURE 0x64616F6C

#define WEAR_WRITES 20U
#define WEAR_PERIOD_S 60

struct request {
    uint8_t command;
    uint16_t index;
    uint8_t sub;
    uint32_t data;
    size_t data_bytes;
};

static void respond(struct sim_device *device, const struct request *request, unsigned command,
                    uint32_t data)
{
    uint64_t bits = command | (uint64_t)request->index << 8 | (uint64_t)request->sub << 24 |
                    (uint64_t)data << 32;
    sim_send(device, RESPONSE_ID + device->address, bits, FRAME_MAX_LENGTH);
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
                       const struct sim_object *object)
{
    const struct sim_row *row = object->row;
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

    unsigned size = (unsigned)sim_row_size(row);
    if (row->data == SIM_STRING) {
        device->node->session.upload = row;
        device->node->session.upload_offset = 0;
        device->node->session.upload_toggle = false;
        respond(device, request, UPLOAD_RESPONSE | SIZED_BIT, size);
        return 0;
    }
    unsigned unused = EXPEDITED_BYTES - size;
    respond(device, request, UPLOAD_RESPONSE | unused << 2 | EXPEDITED_BIT | SIZED_BIT,
            (uint32_t)object->value & UINT32_MAX >> (8 * unused));
    return 0;
}

static void upload_segment(struct sim_device *device, uint8_t command)
{
    struct sim_session *session = &device->node->session;
    const struct sim_row *row = session->upload;
    session->upload = NULL;
    if (row == NULL) {
        respond(device, &(struct request){0}, ABORT_RESPONSE, SIM_ABORT_COMMAND);
        return;
    }
    if (((command & TOGGLE_BIT) != 0) != session->upload_toggle) {
        respond(device, &(struct request){.index = row->index, .sub = row->sub}, ABORT_RESPONSE,
                SIM_ABORT_TOGGLE);
        return;
    }

    size_t left = sim_row_size(row) - session->upload_offset;
    size_t count = left < SEGMENT_BYTES ? left : SEGMENT_BYTES;
    uint64_t bits = (command & TOGGLE_BIT) | (SEGMENT_BYTES - count) << 1;
    for (size_t i = 0; i < count; i++) {
        bits |= (uint64_t)(uint8_t)row->text[session->upload_offset++] << (8 * (i + 1));
    }
    if (count == left) {
        bits |= LAST_SEGMENT_BIT;
    } else {
        session->upload = row;
        session->upload_toggle = !session->upload_toggle;
    }
    sim_send(device, RESPONSE_ID + device->address, bits, FRAME_MAX_LENGTH);
}

static void wear_eeprom(struct sim_device *device, struct sim_object *object, bool changed)
{
    const struct sim_row *row = object->row;
    int64_t now_us = device->bus->now_us;
    device->eeprom_writes++;
    if (!changed) {
        sim_violation(device, SIM_RULE_EEPROM_UNCHANGED,
                      "an EEPROM write to 0x%04X:%02X that changed nothing", row->index, row->sub);
    }
    if (object->wear_writes == 0 || now_us - object->wear_since_us >= WEAR_PERIOD_S * US_PER_S) {
        object->wear_since_us = now_us;
        object->wear_writes = 0;
    }
    if (++object->wear_writes > WEAR_WRITES) {
        sim_violation(device, SIM_RULE_EEPROM_WEAR,
                      "more than %u EEPROM writes to 0x%04X:%02X in %d s", WEAR_WRITES, row->index,
                      row->sub, WEAR_PERIOD_S);
    }
}

static uint32_t store_or_restore(struct sim_device *device, struct sim_object *object,
                                 int64_t signature)
{
    bool stores = object->row->index == STORE_OBJECT;
    if (signature != (stores ? SAVE_SIGNATURE : LOAD_SIGNATURE)) {
        return SIM_ABORT_INVALID;
    }
    if (stores) {
        /* A store straight after a restore is the PVE-CI's use case 6. */
        bool changed =
            sim_dictionary_store(&device->node->dictionary) || device->node->restore_at_boot;
        wear_eeprom(device, object, changed);
        device->node->stored_us = device->bus->now_us;
    } else {
        wear_eeprom(device, object, !device->node->restore_at_boot);
        device->node->restore_at_boot = true;
    }
    return 0;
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
        return store_or_restore(device, object, value);
    }
    if (row->access == SIM_EEPROM) {
        wear_eeprom(device, object, object->saved != value);
        object->saved = value;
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

static uint32_t download(struct sim_device *device, const struct request *request,
                         struct sim_object *object)
{
    uint32_t refusal = write_object(device, request, object);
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
    if (request.command >> 5 == REQUEST_SEGMENT) {
        upload_segment(device, request.command);
        return;
    }
    device->node->session.upload = NULL;
    if (request.command >> 5 == REQUEST_ABORT) {
        return;
    }
    sim_settle(device);
    uint32_t refusal = serve(device, &request);
    if (refusal != 0) {
        respond(device, &request, ABORT_RESPONSE, refusal);
    }
}
