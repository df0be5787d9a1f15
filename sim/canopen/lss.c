/* The LSS slave (CiA 305), with the services that the PVE-CI's manual lists. */
#include "base/array.h"
#include "base/clock.h"
#include "sim/canopen/node.h"

#define RESPONSE_ID 0x7E4U

#define SWITCH_GLOBAL 0x04
#define CONFIGURE_NODE_ID 0x11
#define CONFIGURE_BIT_TIMING 0x13
#define ACTIVATE_BIT_TIMING 0x15
#define STORE 0x17
#define SELECT_VENDOR 0x40
#define SELECT_SERIAL 0x43
#define SELECTED 0x44
#define IDENTIFY_UNCONFIGURED 0x4C
#define SCAN_MATCHES 0x4F
#define IS_UNCONFIGURED 0x50
#define FAST_SCAN 0x51

#define MODE_WAITING 0
#define MODE_CONFIGURING 1
#define IDENTITY_PARTS 4U
#define PART_BITS 32
#define SCAN_RESTART 0x80

static void respond(struct sim_device *device, uint8_t command, bool failed)
{
    struct frame frame = {.id = RESPONSE_ID, .length = FRAME_MAX_LENGTH};
    sim_transmit(device, frame, command | (failed ? 1U : 0U) << 8);
}

static uint32_t identity(const struct sim_device *device, unsigned part)
{
    return (uint32_t)sim_get(device, SIM_IDENTITY_OBJECT, (uint8_t)(part + 1));
}

static uint32_t number_in(const struct frame *frame)
{
    return (uint32_t)(sim_frame_bits(frame) >> 8);
}

static void switch_globally(struct sim_device *device, uint8_t mode)
{
    struct sim_lss *lss = &device->node->session.lss;
    lss->selected_parts = 0;
    if (mode == MODE_CONFIGURING) {
        lss->is_configuring = true;
    } else if (mode == MODE_WAITING && lss->is_configuring) {
        lss->is_configuring = false;
        if (device->next_address != device->address) {
            sim_reboot(device);
        }
    }
}

static void select_part(struct sim_device *device, unsigned part, uint32_t number)
{
    struct sim_lss *lss = &device->node->session.lss;
    bool is_next = part == 0 || part == lss->selected_parts;
    lss->selected_parts = is_next && number == identity(device, part) ? part + 1 : 0;
    if (lss->selected_parts == IDENTITY_PARTS) {
        lss->is_configuring = true;
        respond(device, SELECTED, false);
    }
}

/* CiA 305 ends a scan with 0 as the next part, and the PVE-CI's manual with 4. */
static void scan(struct sim_device *device, const struct frame *frame)
{
    struct sim_lss *lss = &device->node->session.lss;
    uint8_t lowest_bit = frame->data[5];
    uint8_t part = frame->data[6];
    uint8_t next = frame->data[7];
    if (lowest_bit == SCAN_RESTART) {
        lss->scan_part = 0;
        respond(device, SCAN_MATCHES, false);
        return;
    }
    if (lowest_bit >= PART_BITS || part != lss->scan_part ||
        (number_in(frame) ^ identity(device, part)) >> lowest_bit != 0) {
        return;
    }
    lss->scan_part = next % IDENTITY_PARTS;
    lss->is_configuring |= lowest_bit == 0 && part == IDENTITY_PARTS - 1 && next != part;
    respond(device, SCAN_MATCHES, false);
}

static void configure_node_id(struct sim_device *device, uint8_t node_id)
{
    bool is_valid = node_id >= 1 && node_id <= SIM_MAX_NODE_ID;
    if (is_valid) {
        device->next_address = node_id;
    }
    respond(device, CONFIGURE_NODE_ID, !is_valid);
}

static void configure_bit_timing(struct sim_device *device, uint8_t table, uint8_t index)
{
    static const uint32_t rates[] = {1000000, 800000, 500000, 250000, 125000};
    bool is_valid =
        table == 0 && index < ARRAY_LENGTH(rates) && device->family->takes_bitrate(rates[index]);
    if (is_valid) {
        device->node->session.lss.bitrate = rates[index];
    }
    respond(device, CONFIGURE_BIT_TIMING, !is_valid);
}

static void store(struct sim_device *device)
{
    uint32_t bitrate = device->node->session.lss.bitrate;
    if (device->stored_address == device->next_address && device->stored_bitrate == bitrate) {
        sim_violation(device, SIM_RULE_EEPROM_UNCHANGED, "an LSS store that changed nothing");
    }
    device->eeprom_writes++;
    device->stored_address = device->next_address;
    device->stored_bitrate = bitrate;
    respond(device, STORE, false);
}

static void configure(struct sim_device *device, const struct frame *frame)
{
    if (frame->data[0] == CONFIGURE_NODE_ID) {
        configure_node_id(device, frame->data[1]);
    } else if (frame->data[0] == CONFIGURE_BIT_TIMING) {
        configure_bit_timing(device, frame->data[1], frame->data[2]);
    } else if (frame->data[0] == ACTIVATE_BIT_TIMING) {
        device->node->session.lss.switch_us =
            device->bus->now_us + ms_to_us((uint16_t)number_in(frame));
    } else if (frame->data[0] == STORE) {
        store(device);
    }
}

void sim_lss_receive(struct sim_device *device, const struct frame *frame)
{
    uint8_t command = frame->data[0];
    bool is_unconfigured = device->address == SIM_NO_ADDRESS;
    if (frame->length != FRAME_MAX_LENGTH) {
        return;
    }
    if (command == SWITCH_GLOBAL) {
        switch_globally(device, frame->data[1]);
    } else if (command == IDENTIFY_UNCONFIGURED && is_unconfigured) {
        respond(device, IS_UNCONFIGURED, false);
    } else if (command == FAST_SCAN && is_unconfigured) {
        scan(device, frame);
    } else if (device->node->session.lss.is_configuring) {
        configure(device, frame);
    } else if (command >= SELECT_VENDOR && command <= SELECT_SERIAL) {
        select_part(device, (unsigned)command - SELECT_VENDOR, number_in(frame));
    }
}

void sim_lss_expire(struct sim_device *device)
{
    struct sim_lss *lss = &device->node->session.lss;
    if (lss->switch_us <= device->bus->now_us) {
        lss->switch_us = NEVER;
        device->bitrate = lss->bitrate;
    }
}
