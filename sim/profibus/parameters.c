/* Parameters by block and index, through the parameter channel and through DP-V1. */
#include "base/array.h"
#include "sim/profibus/slave.h"

#include <string.h>

enum {
    ASK_NOTHING = 0x00,
    ASK_READ = 0x10,
    ASK_WORD = 0x20,
    ASK_DOUBLE = 0x30,
    ASK_BYTE = 0xA0
};
enum {
    GIVES_WORD = 0x10,
    GIVES_DOUBLE = 0x20,
    GIVES_ERROR = 0x70,
    GIVES_BYTE = 0xB0
};

#define DPV1_READ 0x5E
#define DPV1_WRITE 0x5F
#define DPV1_FAILED 0x80
#define DPV1_HEAD_BYTES 4

enum refusal {
    TAKEN,
    NO_SUCH_PARAMETER,
    READ_ONLY,
    OUT_OF_RANGE,
    WRONG_SIZE
};

/* The manual lists no error numbers. These are the usual ones of the channel, and of DP-V1. */
static const struct {
    uint8_t channel;
    uint8_t dpv1;
} error_numbers[] = {
    [NO_SUCH_PARAMETER] = {0, 0xB0},
    [READ_ONLY] = {1, 0xB6},
    [OUT_OF_RANGE] = {2, 0xB7},
    [WRONG_SIZE] = {5, 0xB1},
};

/* Chapter 7's list, beside the CANopen object that has the same M-number. */
static const struct {
    uint8_t block;
    uint8_t index;
    uint16_t object;
    uint8_t sub;
} places[] = {
    {0x00, 0x14, 0x1008, 0}, {0x00, 0x18, 0x100A, 0}, {0x00, 0x1A, 0x1009, 0},
    {0x00, 0x25, 0x6040, 0}, {0x00, 0x26, 0x6041, 0}, {0x00, 0x27, 0x6042, 0},
    {0x00, 0x28, 0x6043, 0}, {0x00, 0x29, 0x604F, 0}, {0x15, 0x15, 0x6300, 1},
    {0x15, 0x18, 0x6310, 1}, {0x15, 0x1B, 0x6311, 1}, {0x15, 0x1E, 0x6314, 1},
    {0x15, 0x2B, 0x6330, 0}, {0x15, 0x2C, 0x6331, 1}, {0x15, 0x2F, 0x6333, 1},
    {0x15, 0x32, 0x6332, 1}, {0x15, 0x35, 0x6334, 1}, {0x15, 0x38, 0x6336, 1},
    {0x15, 0x3B, 0x6335, 1}, {0x15, 0x6A, 0x6342, 0}, {0x15, 0x6B, 0x6343, 1},
    {0x15, 0x6F, 0x6344, 1}, {0x15, 0x71, 0x6345, 1}, {0x15, 0x80, 0x6324, 1},
    {0x15, 0x90, 0x6301, 1}, {0x16, 0x15, 0x6380, 1}, {0x16, 0x1B, 0x6391, 1},
    {0x16, 0x1E, 0x6394, 1}, {0x16, 0x2B, 0x63B0, 0}, {0x16, 0x2C, 0x63B1, 1},
    {0x16, 0x2F, 0x63B3, 1}, {0x16, 0x32, 0x63B2, 1}, {0x16, 0x35, 0x63B4, 1},
    {0x16, 0x38, 0x63B6, 1}, {0x16, 0x3B, 0x63B5, 1}, {0x16, 0x80, 0x63A4, 1},
    {0x16, 0x90, 0x6381, 1}, {0x16, 0xCC, 0x63F3, 1}, {0x16, 0xD8, 0x63F2, 1},
    {0x5A, 0x14, 0x4001, 0}, {0x5A, 0x15, 0x4002, 0}, {0x5A, 0x28, 0x4110, 0},
    {0x5A, 0x29, 0x4111, 0}, {0x5A, 0x2A, 0x4112, 0}, {0x5A, 0x2B, 0x4113, 0},
    {0x5A, 0x2D, 0x4116, 0}, {0x5A, 0x2E, 0x4117, 0}, {0x5A, 0x2F, 0x4118, 0},
    {0x5A, 0x30, 0x4119, 0}, {0x5A, 0x31, 0x411A, 0}, {0x5A, 0x32, 0x411B, 0},
    {0x5A, 0x33, 0x411C, 0}, {0x5A, 0x34, 0x411D, 0}, {0x5A, 0x35, 0x411E, 0},
    {0x5A, 0x36, 0x411F, 0}, {0x5A, 0x37, 0x4120, 0}, {0x5A, 0x38, 0x4121, 0},
    {0x5A, 0x39, 0x4125, 0}, {0x5A, 0x4B, 0x4215, 0}, {0x5A, 0x50, 0x4220, 1},
    {0x5A, 0x5C, 0x42FF, 3}, {0x5A, 0x5D, 0x4500, 0}, {0x5B, 0x14, 0x4300, 0},
    {0x5B, 0x15, 0x4301, 0}, {0x5B, 0x16, 0x4302, 0}, {0x5B, 0x17, 0x4303, 0},
    {0x5B, 0x18, 0x4304, 0}, {0x5B, 0x19, 0x4305, 0}, {0x5B, 0x1A, 0x4306, 0},
    {0x5C, 0x14, 0x4400, 0}, {0x5C, 0x15, 0x4401, 0}, {0x5C, 0x17, 0x4408, 0},
    {0x5C, 0x18, 0x4410, 0}, {0x5C, 0x19, 0x4411, 0}, {0x5C, 0x1A, 0x4412, 0},
    {0x5C, 0x1C, 0x4414, 0}, {0x5C, 0x1D, 0x4415, 0}, {0x5C, 0x1E, 0x4416, 0},
    {0x5C, 0x1F, 0x4417, 0}, {0x5C, 0x20, 0x4418, 0}, {0x5C, 0x21, 0x4419, 0},
    {0x5C, 0x22, 0x441A, 0}, {0x5C, 0x23, 0x441B, 0}, {0x5C, 0x24, 0x441C, 0},
    {0x5C, 0x28, 0x441D, 0}, {0x5C, 0x29, 0x441E, 0}, {0x5C, 0x32, 0x4420, 0},
    {0x5C, 0x33, 0x4421, 0}, {0x5C, 0xCC, 0x4431, 1}, {0x5C, 0xD8, 0x4430, 1},
    {0x77, 0x0A, 0x2810, 0},
};

static struct sim_object *find(struct sim_device *device, uint8_t block, uint8_t index)
{
    device->family->publish(device);
    for (size_t i = 0; i < ARRAY_LENGTH(places); i++) {
        if (places[i].block == block && places[i].index == index) {
            struct sim_object *object =
                sim_dictionary_find(&device->node->dictionary, places[i].object, places[i].sub);
            return object != NULL && !object->removed ? object : NULL;
        }
    }
    return NULL;
}

static void put_number(uint8_t *out, size_t size, int64_t value)
{
    for (size_t i = 0; i < size; i++) {
        out[size - 1 - i] = (uint8_t)((uint64_t)value >> (8 * i));
    }
}

static enum refusal write_number(struct sim_device *device, struct sim_object *object,
                                 const uint8_t *data, size_t size)
{
    if (object->row->data == SIM_STRING) {
        return READ_ONLY;
    }
    if (size != sim_row_size(object->row)) {
        return WRONG_SIZE;
    }
    uint32_t bits = 0;
    for (size_t i = 0; i < size; i++) {
        bits = bits << 8 | data[i];
    }
    uint32_t abort_code = sim_object_write(device, object, bits);
    if (abort_code == SIM_ABORT_TOO_HIGH || abort_code == SIM_ABORT_TOO_LOW) {
        return OUT_OF_RANGE;
    }
    return abort_code == 0 ? TAKEN : READ_ONLY;
}

static size_t size_asked(uint8_t command)
{
    if (command == ASK_BYTE) {
        return 1;
    }
    if (command == ASK_WORD) {
        return 2;
    }
    return command == ASK_DOUBLE ? 4 : 0;
}

static enum refusal carry_out(struct sim_device *device, const uint8_t *request, uint8_t *reply)
{
    static const uint8_t kinds[] = {[1] = GIVES_BYTE, [2] = GIVES_WORD, [4] = GIVES_DOUBLE};
    struct sim_object *object = find(device, request[1], request[2]);
    if (object == NULL) {
        return NO_SUCH_PARAMETER;
    }
    if (object->row->data == SIM_STRING) {
        return WRONG_SIZE;
    }
    size_t size = size_asked(request[0]);
    const uint8_t *data = request + SIM_CHANNEL_BYTES - size;
    enum refusal refusal =
        request[0] == ASK_READ ? TAKEN : write_number(device, object, data, size);
    if (refusal == TAKEN) {
        size = sim_row_size(object->row);
        reply[0] = kinds[size];
        put_number(reply + SIM_CHANNEL_BYTES - size, size, object->value);
    }
    return refusal;
}

/* A request is carried out when it follows "no command". Its answer stays until the next one. */
void sim_parameters_serve_channel(struct sim_device *device, const uint8_t *request)
{
    struct sim_dp_session *session = &device->slave->session;
    uint8_t *reply = session->channel_reply;
    if (request[0] != ASK_NOTHING && session->channel_request[0] != ASK_NOTHING) {
        if (memcmp(request, session->channel_request, SIM_CHANNEL_BYTES) != 0) {
            sim_violation(device, SIM_RULE_UNSUPPORTED,
                          "a parameter request with no \"no command\" before it");
        }
        return;
    }
    memcpy(session->channel_request, request, SIM_CHANNEL_BYTES);
    memset(reply, 0, SIM_CHANNEL_BYTES);
    if (request[0] == ASK_NOTHING) {
        return;
    }
    reply[1] = request[1];
    reply[2] = request[2];
    enum refusal refusal = carry_out(device, request, reply);
    if (refusal != TAKEN) {
        reply[0] = GIVES_ERROR;
        reply[SIM_CHANNEL_BYTES - 1] = error_numbers[refusal].channel;
    }
}

/* Returns how many bytes it has given. */
static size_t read_into(const struct sim_object *object, uint8_t *out, size_t room)
{
    size_t size = sim_row_size(object->row);
    uint8_t number[4];
    const void *value = object->row->text;
    if (object->row->data != SIM_STRING) {
        put_number(number, size, object->value);
        value = number;
    }
    size = size < room ? size : room;
    memcpy(out, value, size);
    return size;
}

void sim_parameters_serve_dpv1(struct sim_device *device, const uint8_t *request, size_t size)
{
    struct sim_dp_session *session = &device->slave->session;
    uint8_t *reply = session->acyclic;
    bool is_read = request[0] == DPV1_READ && size == DPV1_HEAD_BYTES;
    bool is_write =
        request[0] == DPV1_WRITE && size >= DPV1_HEAD_BYTES && size - DPV1_HEAD_BYTES == request[3];
    if (session->acyclic_size > 0 || (!is_read && !is_write)) {
        sim_violation(
            device, SIM_RULE_UNSUPPORTED,
            "a DP-V1 request that is malformed, or comes before the last answer is taken");
        return;
    }
    struct sim_object *object = find(device, request[1], request[2]);
    enum refusal refusal = object == NULL ? NO_SUCH_PARAMETER : TAKEN;
    memcpy(reply, request, DPV1_HEAD_BYTES);
    session->acyclic_size = DPV1_HEAD_BYTES;
    if (refusal == TAKEN && is_read) {
        reply[3] = (uint8_t)read_into(object, reply + DPV1_HEAD_BYTES, request[3]);
        session->acyclic_size += reply[3];
    } else if (refusal == TAKEN) {
        refusal = write_number(device, object, request + DPV1_HEAD_BYTES, request[3]);
    }
    if (refusal != TAKEN) {
        const uint8_t failure[] = {request[0] | DPV1_FAILED, DPV1_FAILED,
                                   error_numbers[refusal].dpv1, 0};
        memcpy(reply, failure, sizeof failure);
    }
}
