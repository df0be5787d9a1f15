/* The commanded address (J1939-81): a NAME and an address, in a broadcast of two packets. */
#include "base/clock.h"
#include "sim/j1939/station.h"

/* A BAM of 9 bytes in 2 packets. */
#define ANNOUNCEMENT 0x02000920U
#define PACKET_TIMEOUT_MS 750
#define LAST_NAME_BYTE_SHIFT 56

static void hear_announcement(struct sim_commanded *commanded, const struct sim_message *message)
{
    bool is_command =
        (uint32_t)message->bits == ANNOUNCEMENT && message->bits >> 40 == SIM_PGN_COMMANDED_ADDRESS;
    if (is_command) {
        *commanded = (struct sim_commanded){.next_packet = 1, .source = message->source};
    } else if (message->source == commanded->source) {
        commanded->next_packet = 0;
    }
}

static void obey(struct sim_device *device, uint64_t name, uint8_t address)
{
    if (name != device->family->j1939->name(device) || address >= SIM_NULL_ADDRESS ||
        !device->family->takes_address(address)) {
        return;
    }
    if (address == device->stored_address && !device->station->lost_address) {
        sim_violation(device, SIM_RULE_EEPROM_UNCHANGED, "a commanded address that it has already");
    }
    device->eeprom_writes++;
    sim_store_address(device, address);
    sim_reboot(device);
}

static void hear_packet(struct sim_device *device, const struct sim_message *message)
{
    struct sim_commanded *commanded = &device->station->commanded;
    const struct sim_bus *bus = device->bus;
    unsigned expected = commanded->next_packet;
    commanded->next_packet = 0;
    if ((uint8_t)message->bits != expected ||
        bus->now_us - commanded->heard_us > ms_to_us(PACKET_TIMEOUT_MS) + bus->allowed_delay_us) {
        return;
    }
    if (expected == 1) {
        commanded->name = message->bits >> 8;
        commanded->next_packet = 2;
    } else {
        uint64_t name = commanded->name | (message->bits >> 8) << LAST_NAME_BYTE_SHIFT;
        obey(device, name, (uint8_t)(message->bits >> 16));
    }
}

void sim_commanded_receive(struct sim_device *device, const struct sim_message *message)
{
    struct sim_commanded *commanded = &device->station->commanded;
    if (message->destination != SIM_GLOBAL_ADDRESS || message->length != FRAME_MAX_LENGTH) {
        return;
    }
    if (message->pgn == SIM_PGN_TRANSPORT_CONTROL) {
        hear_announcement(commanded, message);
    } else if (commanded->next_packet != 0 && message->source == commanded->source) {
        hear_packet(device, message);
    }
    if (message->source == commanded->source) {
        commanded->heard_us = device->bus->now_us;
    }
}
