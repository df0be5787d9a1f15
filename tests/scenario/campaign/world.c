/* Runs the daemon, and moves packets between it and the simulated devices. */
#include "tests/scenario/campaign/world.h"

#include <stdlib.h>
#include <string.h>

/* More turns than this at one instant mean that the daemon would spin. */
#define MAX_TURNS 1000

#define CLOSING_TIMEOUT_US (3 * US_PER_S)

#define FOR_EACH_BUS(i, world) for (size_t i = 0; (i) < (world)->spec->bus_count; (i)++)

/* ---- The daemon ---- */

void world_start(struct world *world)
{
    TRACE("daemon: starts");
    checker_daemon_starts(&world->checker);
    world->image = image_create(&world->config->plant);
    folder_load(&world->folder, world->config, world->image);
    world->plant = plant_create(world->image, world->all_stop, current_run.now_us);
    world->state = DAEMON_RUNS;
    world->give_up_us = NEVER;
    FOR_EACH_BUS (i, world) {
        world->buses[i].sent = 0;
        world->buses[i].received = 0;
        plant_link_changed(world->plant, i, world->buses[i].is_up ? LINK_OK : LINK_DOWN,
                           current_run.now_us);
    }
}

void world_kill(struct world *world)
{
    if (world->state == DAEMON_GONE) {
        return;
    }
    TRACE("daemon: is gone");
    world->all_stop = image_read_gateway(world->image).all_stop;
    folder_leave(&world->folder);
    plant_destroy(world->plant);
    image_destroy(world->image);
    world->state = DAEMON_GONE;
    world->waiting_count = 0;
    checker_daemon_gone(&world->checker);
}

void world_terminate(struct world *world)
{
    TRACE("daemon: gets SIGTERM");
    world->give_up_us = current_run.now_us + CLOSING_TIMEOUT_US;
    checker_signalled(&world->checker);
    plant_close(world->plant, current_run.now_us);
}

void world_halt(struct world *world, enum daemon_state how)
{
    TRACE("daemon: %s", how == DAEMON_FROZEN ? "freezes" : "its bus thread stalls");
    world->state = how;
}

void world_resume(struct world *world, int64_t lag_us)
{
    TRACE("daemon: goes on");
    world->deaf_until_us = world->state == DAEMON_FROZEN ? current_run.now_us + lag_us : 0;
    world->state = DAEMON_RUNS;
    /* The lag is no part of the freeze. */
    for (size_t i = 0; i < world->waiting_count; i++) {
        world->waiting[i].sent_us += lag_us;
    }
    FOR_EACH_BUS (i, world) {
        checker_blocked(&world->checker, i, current_run.now_us);
    }
}

void world_set_link(struct world *world, size_t bus, enum link_state state)
{
    static const char *const names[] = {[LINK_DOWN] = "down",
                                        [LINK_OK] = "ok",
                                        [LINK_DEGRADED] = "degraded",
                                        [LINK_BUS_OFF] = "bus-off"};
    TRACE("link of %s: %s", world->buses[bus].spec->name, names[state]);
    world->buses[bus].is_up = state == LINK_OK || state == LINK_DEGRADED;
    if (!world->buses[bus].is_up) {
        checker_link_down(&world->checker, bus);
    }
    if (world->state != DAEMON_GONE) {
        plant_link_changed(world->plant, bus, state, current_run.now_us);
    }
}

/* ---- Clients ---- */

void world_request(struct world *world, struct request request)
{
    bool is_for_all = request.kind == REQUEST_ALL_STOP || request.kind == REQUEST_RELEASE;
    if (world->state == DAEMON_GONE || world->waiting_count == MAX_WAITING_REQUESTS ||
        (!is_for_all && world->places[request.valve].entry == NO_ENTRY)) {
        return;
    }
    bool is_in_socket = world->state == DAEMON_FROZEN || current_run.now_us < world->deaf_until_us;
    request.at_us = is_in_socket ? NEVER : current_run.now_us;
    world->waiting[world->waiting_count++] = (struct waiting_request){request, current_run.now_us};
}

static void trace_request(const struct world *world, const struct request *request)
{
    static const char *const kinds[] = {
        [REQUEST_COMMAND] = "command",     [REQUEST_VALUES] = "values",
        [REQUEST_KEEP_ALIVE] = "feed",     [REQUEST_REFUSED] = "refused",
        [REQUEST_RESET] = "reset",         [REQUEST_JOG_START] = "jog",
        [REQUEST_JOG_FEED] = "jog on",     [REQUEST_JOG_END] = "jog end",
        [REQUEST_CLEAR_LOG] = "clear log", [REQUEST_ALL_STOP] = "all-stop",
        [REQUEST_RELEASE] = "release",
    };
    const struct command *command = &request->command;
    current_run_trace("%s to %s: %s (%s %g %g, options %u)", source_name(request->source),
                      world->spec->valves[request->valve].name, kinds[request->kind],
                      mode_name(command->mode), command->values[0], command->values[1],
                      command->options);
}

static void submit_requests(struct world *world)
{
    if (world->waiting_count == 0 || current_run.now_us < world->deaf_until_us) {
        return;
    }
    static struct request batch[MAX_WAITING_REQUESTS];
    for (size_t i = 0; i < world->waiting_count; i++) {
        batch[i] = world->waiting[i].request;
        batch[i].at_us = earlier(batch[i].at_us, current_run.now_us);
        if (current_run.is_tracing) {
            trace_request(world, &batch[i]);
        }
        checker_request(&world->checker, &batch[i], world->waiting[i].sent_us);
        size_t entry = world->places[batch[i].valve].entry;
        batch[i].valve = entry != NO_ENTRY ? entry : 0;
    }
    if (!image_submit(world->image, batch, world->waiting_count)) {
        current_run_fail(RULE_KEEPS_WORKING, "the queue of requests is full");
    }
    world->waiting_count = 0;
}

bool world_read(struct world *world, size_t valve, struct valve_status *status)
{
    size_t entry = world->places[valve].entry;
    if (world->state == DAEMON_GONE || world->state == DAEMON_FROZEN || entry == NO_ENTRY) {
        return false;
    }
    image_read_valve(world->image, entry, current_run.now_us, status);
    checker_read(&world->checker, valve, status);
    return true;
}

/* ---- The buses ---- */

static bool is_serial(const struct bus *bus)
{
    return bus->spec->protocol == PROTOCOL_PROFIBUS;
}

static bool take_from_gateway(struct world *world, size_t bus, struct packet *packet)
{
    if (is_serial(&world->buses[bus])) {
        packet->size = plant_next_bytes(world->plant, bus, packet->bytes, current_run.now_us);
        return packet->size > 0;
    }
    packet->size = 0;
    return plant_next_frame(world->plant, bus, &packet->frame, current_run.now_us);
}

static void give_to_gateway(struct world *world, size_t bus, const struct packet *packet)
{
    if (packet->size > 0) {
        plant_receive_bytes(world->plant, bus, packet->bytes, packet->size, current_run.now_us);
    } else {
        plant_receive(world->plant, bus, &packet->frame, current_run.now_us);
    }
}

static bool take_from_devices(struct bus *bus, struct packet *packet)
{
    if (is_serial(bus)) {
        packet->size = sim_network_take_bytes(bus->network, packet->bytes, PACKET_MAX_BYTES);
        return packet->size > 0;
    }
    packet->size = 0;
    return sim_network_take(bus->network, &packet->frame);
}

static void give_to_devices(struct bus *bus, const struct packet *packet)
{
    if (packet->size > 0) {
        sim_network_receive_bytes(bus->network, packet->bytes, packet->size, current_run.now_us);
    } else {
        sim_network_receive(bus->network, &packet->frame, current_run.now_us);
    }
}

static bool has_room(const struct bus *bus)
{
    return bus->is_up && current_run.now_us >= bus->full_until_us;
}

static void transmit(struct world *world, size_t index)
{
    struct bus *bus = &world->buses[index];
    struct packet packet;
    packet.frame = (struct frame){0};
    while (has_room(bus) && take_from_gateway(world, index, &packet)) {
        TRACE("%s > %s", bus->spec->name, packet_text(&packet));
        bus->sent++;
        checker_sent(&world->checker, index, &packet);
        wire_put(&bus->to_devices, &packet, &world->rng);
    }
}

/* Each kind of packet has its own slots, or feedback would replace all others. */
static void keep_echo(struct world *world, struct bus *bus, const struct packet *packet)
{
    size_t kind = (size_t)packet->frame.id * 7 + 2 * packet->size;
    size_t place = (kind + rng_below(&world->rng, 2)) % ECHO_DEPTH;
    memcpy(&bus->echoes[place], packet, offsetof(struct packet, bytes) + packet->size);
}

static void hear_devices(struct world *world, struct bus *bus)
{
    struct packet said;
    said.frame = (struct frame){0};
    while (take_from_devices(bus, &said)) {
        keep_echo(world, bus, &said);
        wire_put(&bus->to_gateway, &said, &world->rng);
    }
}

static void serve_devices(struct world *world, struct bus *bus)
{
    /* A fault that has just been brought about may have made something due. */
    if (sim_network_deadline(bus->network) <= current_run.now_us) {
        sim_network_advance(bus->network, current_run.now_us);
    }
    hear_devices(world, bus);
    for (const struct packet *packet; (packet = wire_take(&bus->to_devices)) != NULL;) {
        give_to_devices(bus, packet);
        hear_devices(world, bus);
    }
}

static bool is_halted(const struct world *world)
{
    return world->state == DAEMON_STALLED || world->state == DAEMON_FROZEN;
}

/* True if the gateway has heard anything. */
static bool receive(struct world *world, size_t index)
{
    struct bus *bus = &world->buses[index];
    bool has_heard = false;
    const struct packet *packet;
    while (!is_halted(world) && (packet = wire_take(&bus->to_gateway)) != NULL) {
        if (world->state == DAEMON_RUNS && bus->is_up) {
            TRACE("%s    < %s", bus->spec->name, packet_text(packet));
            bus->received++;
            checker_heard(&world->checker, index, packet);
            give_to_gateway(world, index, packet);
            has_heard = true;
        }
    }
    return has_heard;
}

/* ---- Time ---- */

static void turn(struct world *world)
{
    submit_requests(world);
    checker_advance(&world->checker);
    plant_advance(world->plant, current_run.now_us);
    FOR_EACH_BUS (i, world) {
        transmit(world, i);
    }
    struct event event;
    while (image_take_event(world->image, &event)) {
    }
    bool has_closed = world->give_up_us != NEVER && plant_is_closed(world->plant);
    if (has_closed || current_run.now_us >= world->give_up_us) {
        folder_save(&world->folder, SAVE_LAST);
    } else if (image_take_memory_changed(world->image) ||
               current_run.now_us >= world->folder.save_us) {
        folder_save(&world->folder, SAVE_ROUTINE);
    }
    if (has_closed) {
        checker_exited(&world->checker);
        world_kill(world);
    } else if (current_run.now_us >= world->give_up_us) {
        world_kill(world);
    }
}

static int64_t daemon_deadline(const struct world *world)
{
    if (world->state != DAEMON_RUNS) {
        return NEVER;
    }
    int64_t next_us = earlier(plant_deadline(world->plant), world->give_up_us);
    if (world->waiting_count > 0) {
        next_us = earlier(next_us, world->deaf_until_us);
    }
    FOR_EACH_BUS (i, world) {
        const struct bus *bus = &world->buses[i];
        if (has_room(bus)) {
            next_us = earlier(next_us, plant_next_frame_us(world->plant, i));
        } else if (bus->is_up) {
            next_us = earlier(next_us, bus->full_until_us);
        }
    }
    return next_us;
}

static int64_t buses_deadline(const struct world *world)
{
    int64_t next_us = NEVER;
    FOR_EACH_BUS (i, world) {
        const struct bus *bus = &world->buses[i];
        next_us = earlier(next_us, sim_network_deadline(bus->network));
        next_us = earlier(next_us, wire_deadline(&bus->to_devices));
        next_us = earlier(next_us, is_halted(world) ? NEVER : wire_deadline(&bus->to_gateway));
    }
    return next_us;
}

int64_t world_settle(struct world *world)
{
    for (int turns = 0; turns < MAX_TURNS; turns++) {
        if (world->state == DAEMON_RUNS) {
            turn(world);
        }
        bool has_heard = false;
        FOR_EACH_BUS (i, world) {
            serve_devices(world, &world->buses[i]);
            has_heard |= receive(world, i);
        }
        int64_t next_us = has_heard ? 0 : earlier(daemon_deadline(world), buses_deadline(world));
        if (next_us > current_run.now_us) {
            return next_us;
        }
    }
    current_run_fail(RULE_KEEPS_WORKING, "the bus loop spins");
    return NEVER;
}

void world_step(struct world *world, int64_t to_us)
{
    current_run.now_us = to_us;
    FOR_EACH_BUS (i, world) {
        sim_network_advance(world->buses[i].network, to_us);
    }
}
