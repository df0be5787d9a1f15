/* The segments of an SDO transfer, which only strings need. */
#include "sim/canopen/node.h"

#include <string.h>

#define KIND_BITS 0xE0U
#define UPLOAD_REQUEST 0x60U
#define DOWNLOAD_RESPONSE 0x20U
#define TOGGLE_BIT 0x10U
#define LAST_SEGMENT_BIT 0x01U
#define SEGMENT_BYTES 7U

static void give(struct sim_device *device, struct sim_object *object, unsigned toggle)
{
    struct sim_segments *segments = &device->node->session.segments;
    size_t left = strlen(object->text) - segments->offset;
    size_t count = left < SEGMENT_BYTES ? left : SEGMENT_BYTES;
    uint64_t bits = toggle | (SEGMENT_BYTES - count) << 1;
    for (size_t i = 0; i < count; i++) {
        bits |= (uint64_t)(uint8_t)object->text[segments->offset++] << (8 * (i + 1));
    }
    if (count == left) {
        bits |= LAST_SEGMENT_BIT;
    } else {
        segments->object = object;
    }
    sim_sdo_send(device, bits);
}

static uint32_t take(struct sim_device *device, struct sim_object *object, uint64_t request)
{
    struct sim_segments *segments = &device->node->session.segments;
    size_t count = SEGMENT_BYTES - (request >> 1 & SEGMENT_BYTES);
    if (segments->offset + count > (size_t)object->row->max) {
        return SIM_ABORT_TOO_LONG;
    }
    for (size_t i = 0; i < count; i++) {
        segments->text[segments->offset++] = (char)(request >> (8 * (i + 1)));
    }
    if ((request & LAST_SEGMENT_BIT) != 0) {
        memcpy(object->text, segments->text, SIM_TEXT_SIZE);
    } else {
        segments->object = object;
    }
    sim_sdo_send(device, DOWNLOAD_RESPONSE | (request & TOGGLE_BIT));
    return 0;
}

uint32_t sim_segments_serve(struct sim_device *device, uint64_t request)
{
    struct sim_segments *segments = &device->node->session.segments;
    struct sim_object *object = segments->object;
    segments->object = NULL;
    if (object == NULL || segments->is_download == ((request & KIND_BITS) == UPLOAD_REQUEST)) {
        return SIM_ABORT_COMMAND;
    }
    if (((request & TOGGLE_BIT) != 0) != segments->toggle) {
        return SIM_ABORT_TOGGLE;
    }
    segments->toggle = !segments->toggle;
    if (segments->is_download) {
        return take(device, object, request);
    }
    give(device, object, request & TOGGLE_BIT);
    return 0;
}
