/* Sends packets that belong to no exchange. */
#include "tests/scenario/campaign/faults.h"

#define RIVAL_ADDRESS 0x26
#define FOREIGN_ADDRESS 0x30

static void fill(struct dice *dice, uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        bytes[i] = (uint8_t)dice_below(dice, 256);
    }
}

/* A frame of a station that has nothing to do with the valves, perhaps of the other protocol. */
static struct frame foreign_frame(struct dice *dice, enum protocol protocol)
{
    static const uint32_t groups[] = {0xF004, 0xFECA, 0xECFF, 0xEBFF,
                                      0xEC06, 0xEB06, 0xE806, 0xEA06};
    struct frame frame = {.length = (uint8_t)dice_below(dice, FRAME_MAX_LENGTH + 1)};
    frame.extended = dice_chance(dice, protocol == PROTOCOL_J1939 ? 80 : 20);
    frame.id = 0x80 * (1 + dice_below(dice, 14)) + 0x70;
    if (frame.extended) {
        frame.id = 0x18000000 | DICE_PICK(dice, groups) << 8 | FOREIGN_ADDRESS;
    }
    fill(dice, frame.data, frame.length);
    return frame;
}

static struct frame rivals_frame(struct dice *dice, const struct valve_spec *valve,
                                 enum protocol protocol)
{
    uint32_t command_id = 0x0CFE3000U + (valve->valve_number << 8U) + RIVAL_ADDRESS;
    const struct frame j1939[] = {
        {.id = command_id,
         .extended = true,
         .length = 8,
         .data = {0x7D, 0xFF, 0x01, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF}},
        {.id = 0x18EAFF00 + RIVAL_ADDRESS,
         .extended = true,
         .length = 3,
         .data = {0x00, 0xEE, 0x00}},
    };
    const struct frame canopen[] = {
        {.id = 0x080},
        {.id = 0x000, .length = 2, .data = {0x01, valve->address}},
        {.id = 0x200U + valve->address, .length = 6, .data = {0x0F, 0x00, 0x00, 0x10}},
    };
    return protocol == PROTOCOL_J1939 ? DICE_PICK(dice, j1939) : DICE_PICK(dice, canopen);
}

/* An old reply, whole or cut short; noise; or another master's request for a status. */
static void send_bytes(struct world *world, size_t index)
{
    struct dice *dice = &world->dice;
    struct packet packet = DICE_PICK(dice, world->buses[index].echoes);
    if (dice_chance(dice, 8)) {
        packet = (struct packet){.size = 6, .bytes = {0x10, 0x50, 0x60, 0x49, 0xF9, 0x16}};
    } else if (packet.size == 0 && dice_chance(dice, 80)) {
        return;
    } else if (packet.size == 0) {
        packet.size = 1 + dice_below(dice, 30);
        fill(dice, packet.bytes, packet.size);
    } else if (dice_chance(dice, 25)) {
        packet.size = 1 + dice_below(dice, packet.size);
    }
    TRACE("wire: strays %s", packet_text(&packet));
    lane_inject(&world->buses[index].to_gateway, &packet);
    world->buses[index].stray_us = verdict.now_us;
    checker_excuse_bus(&world->checker, index, verdict.now_us);
}

void stray_send(struct world *world, size_t valve)
{
    struct dice *dice = &world->dice;
    const struct valve_spec *spec = &world->spec->valves[valve];
    struct bus *bus = &world->buses[spec->bus];
    enum protocol protocol = bus->spec->protocol;
    if (protocol == PROTOCOL_PROFIBUS) {
        send_bytes(world, spec->bus);
        return;
    }
    struct packet packet = DICE_PICK(dice, bus->echoes);
    bool is_harmless = false;
    if (dice_chance(dice, 8)) {
        packet.frame = rivals_frame(dice, spec, protocol);
    } else if (packet.frame.id == 0 || dice_chance(dice, 10)) {
        packet.frame = foreign_frame(dice, protocol);
        is_harmless = true;
    } else if (dice_chance(dice, 25)) {
        packet.frame.length = (uint8_t)dice_below(dice, packet.frame.length + 1U);
    }
    TRACE("wire: strays %s", packet_text(&packet));
    lane_inject(&bus->to_gateway, &packet);
    /* The valves would obey another controller, which is no fault of the gateway's. */
    if (is_harmless || (packet.frame.id >> 8 & 0xFFFF) == 0xEAFF) {
        lane_inject(&bus->to_devices, &packet);
    }
    if (!is_harmless) {
        bus->stray_us = verdict.now_us;
        checker_excuse_bus(&world->checker, spec->bus, verdict.now_us);
    }
}
