/* Sends packets that belong to no exchange. */
#include "tests/scenario/campaign/faults.h"

#define RIVAL_ADDRESS 0x26
#define FOREIGN_ADDRESS 0x30

static void fill(struct rng *rng, uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        bytes[i] = (uint8_t)rng_below(rng, 256);
    }
}

/* A frame of a station that has nothing to do with the valves, perhaps of the other protocol. */
static struct frame foreign_frame(struct rng *rng, enum protocol protocol)
{
    static const uint32_t groups[] = {0xF004, 0xFECA, 0xECFF, 0xEBFF,
                                      0xEC06, 0xEB06, 0xE806, 0xEA06};
    struct frame frame = {.length = (uint8_t)rng_below(rng, FRAME_MAX_LENGTH + 1)};
    frame.extended = rng_chance(rng, protocol == PROTOCOL_J1939 ? 80 : 20);
    frame.id = 0x80 * (1 + rng_below(rng, 14)) + 0x70;
    if (frame.extended) {
        frame.id = 0x18000000 | RNG_PICK(rng, groups) << 8 | FOREIGN_ADDRESS;
    }
    fill(rng, frame.data, frame.length);
    return frame;
}

static struct frame rivals_frame(struct rng *rng, const struct valve_spec *valve,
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
    return protocol == PROTOCOL_J1939 ? RNG_PICK(rng, j1939) : RNG_PICK(rng, canopen);
}

/* An old reply, whole or cut short; noise; or another master's request for a status. */
static void send_bytes(struct world *world, size_t index)
{
    struct rng *rng = &world->rng;
    struct packet packet = RNG_PICK(rng, world->buses[index].echoes);
    if (rng_chance(rng, 8)) {
        packet = (struct packet){.size = 6, .bytes = {0x10, 0x50, 0x60, 0x49, 0xF9, 0x16}};
    } else if (packet.size == 0 && rng_chance(rng, 80)) {
        return;
    } else if (packet.size == 0) {
        packet.size = 1 + rng_below(rng, 30);
        fill(rng, packet.bytes, packet.size);
    } else if (rng_chance(rng, 25)) {
        packet.size = 1 + rng_below(rng, packet.size);
    }
    TRACE("wire: strays %s", packet_text(&packet));
    wire_inject(&world->buses[index].to_gateway, &packet);
    world->buses[index].stray_us = current_run.now_us;
    checker_excuse_bus(&world->checker, index, current_run.now_us);
}

void stray_send(struct world *world, size_t valve)
{
    struct rng *rng = &world->rng;
    const struct valve_spec *spec = &world->spec->valves[valve];
    struct bus *bus = &world->buses[spec->bus];
    enum protocol protocol = bus->spec->protocol;
    if (protocol == PROTOCOL_PROFIBUS) {
        send_bytes(world, spec->bus);
        return;
    }
    struct packet packet = RNG_PICK(rng, bus->echoes);
    bool is_harmless = false;
    if (rng_chance(rng, 8)) {
        packet.frame = rivals_frame(rng, spec, protocol);
    } else if (packet.frame.id == 0 || rng_chance(rng, 10)) {
        packet.frame = foreign_frame(rng, protocol);
        is_harmless = true;
    } else if (rng_chance(rng, 25)) {
        packet.frame.length = (uint8_t)rng_below(rng, packet.frame.length + 1U);
    }
    TRACE("wire: strays %s", packet_text(&packet));
    wire_inject(&bus->to_gateway, &packet);
    /* The valves would obey another controller, which is no fault of the gateway's. */
    if (is_harmless || (packet.frame.id >> 8 & 0xFFFF) == 0xEAFF) {
        wire_inject(&bus->to_devices, &packet);
    }
    if (!is_harmless) {
        bus->stray_us = current_run.now_us;
        checker_excuse_bus(&world->checker, spec->bus, current_run.now_us);
    }
}
