/* The PVE-CI's "UDS lite", on CANopen and on J1939. All data but its part numbers are made up. */
#include "sim/devices/types.h"

#define ID_BASE 0x1BC00000U
#define ADDRESS_BITS 11
#define ADDRESS_MASK 0x7FFU

/* In the manual, every answer to a write has this source, whatever the node. */
#define WRITE_REPLY_SOURCE 0x81U

#define READ 0x22
#define WRITE 0x2E
#define POSITIVE 0x40U
#define NEGATIVE 0x7FU

#define NO_SUCH_SERVICE 0x11
#define WRONG_LENGTH 0x13
#define WRONG_CONDITIONS 0x22
#define OUT_OF_RANGE 0x31
#define LOCKED 0x33

#define NODE_ID 0x1001
#define MISPRINTED_NODE_ID 0x2002
#define HEAD_BYTES 4 /* length, service and identifier */

#define CANOPEN_PART_NUMBER 11149437
#define J1939_PART_NUMBER 11121945

struct record {
    uint16_t identifier;
    unsigned size;
    uint32_t value; /* goes out with its high byte first */
};

static bool find(const struct sim_device *device, uint16_t identifier, struct record *found)
{
    const struct record records[] = {
        {NODE_ID, 1, device->stored_address},
        {0xF010, 1, 0xA5},
        {0xF18B, 3, 0x221103},
        {0xF18C, 4, SIM_PVE_FIRST_SERIAL + device->serial},
        {0xF192, 4, device->node != NULL ? CANOPEN_PART_NUMBER : J1939_PART_NUMBER},
        {0xF193, 4, 0x41312020}, /* "A1  " */
        {0xF194, 4, 11100132},
        {0xF195, 4, 0x52313332}, /* "R132" */
        {0xF1FA, 4, 0x00010203},
        {0xF1FB, 4, 0x04050607},
        {0xF1FC, 4, 0x08090A0B},
        {0xF1FD, 4, 0x0C0D0E0F},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(records); i++) {
        if (records[i].identifier == identifier) {
            *found = records[i];
            return true;
        }
    }
    return false;
}

static void send_reply(struct sim_device *device, const struct frame *request, uint64_t bits,
                       unsigned size)
{
    uint32_t source = request->data[1] == WRITE ? WRITE_REPLY_SOURCE : device->address;
    struct frame frame = {
        .id = ID_BASE | source << ADDRESS_BITS | (request->id >> ADDRESS_BITS & ADDRESS_MASK),
        .extended = true,
        .length = (uint8_t)(size + 1),
    };
    sim_transmit(device, frame, size | bits << 8);
}

static void confirm(struct sim_device *device, const struct frame *request, struct record record)
{
    uint64_t bits = __builtin_bswap16(record.identifier);
    for (unsigned i = 0; i < record.size; i++) {
        bits |= (uint64_t)(uint8_t)(record.value >> (8 * (record.size - 1 - i))) << (8 * (i + 2));
    }
    send_reply(device, request, (request->data[1] | POSITIVE) | bits << 8,
               HEAD_BYTES - 1 + record.size);
}

static uint8_t write_node_id(struct sim_device *device, const struct frame *request)
{
    uint8_t address = request->data[HEAD_BYTES];
    if (request->length != HEAD_BYTES + 1) {
        return WRONG_LENGTH;
    }
    if (address == SIM_NO_ADDRESS || !device->family->takes_address(address)) {
        return OUT_OF_RANGE;
    }
    if (device->decision.enabled) {
        return WRONG_CONDITIONS;
    }
    if (address == device->stored_address) {
        sim_violation(device, SIM_RULE_EEPROM_UNCHANGED, "a UDS write of the node id that it has");
    }
    device->eeprom_writes++;
    sim_store_address(device, address);
    bool is_other = device->options[SIM_OTHER_UDS_REPLY];
    confirm(device, request,
            (struct record){.identifier = is_other ? MISPRINTED_NODE_ID : NODE_ID});
    return 0;
}

/* Gives the reason for a refusal, or 0 once it has answered. */
static uint8_t serve(struct sim_device *device, const struct frame *request)
{
    uint8_t service = request->data[1];
    if (service != READ && service != WRITE) {
        return NO_SUCH_SERVICE;
    }
    bool fits = service == READ ? request->length == HEAD_BYTES : request->length > HEAD_BYTES;
    if (!fits || request->data[0] != request->length - 1) {
        return WRONG_LENGTH;
    }
    struct record record;
    if (!find(device, (uint16_t)(request->data[2] << 8 | request->data[3]), &record)) {
        return OUT_OF_RANGE;
    }
    if (service == WRITE) {
        return record.identifier == NODE_ID ? write_node_id(device, request) : LOCKED;
    }
    confirm(device, request, record);
    return 0;
}

bool sim_pve_diagnose(struct sim_device *device, const struct frame *frame)
{
    uint32_t without_source = frame->id & ~(ADDRESS_MASK << ADDRESS_BITS);
    if (without_source != (ID_BASE | device->address) || device->address == SIM_NO_ADDRESS ||
        frame->length < 2) {
        return false;
    }
    /* Another device's reply must not be answered. */
    if ((frame->data[1] & POSITIVE) != 0) {
        return false;
    }
    uint64_t refusal = serve(device, frame);
    if (refusal != 0) {
        send_reply(device, frame, NEGATIVE | (uint64_t)frame->data[1] << 8 | refusal << 16, 3);
    }
    return true;
}
