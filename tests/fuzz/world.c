#include "tests/fuzz/world.h"

#include "base/clock.h"
#include "device/family/rexroth_valve/settings.h"
#include "device/listen/decoder.h"
#include "profibus/telegram.h"
#include "valve/error/journal.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* More turns than this at one instant mean that the daemon would spin. */
#define MAX_TURNS 2000
#define QUEUE_LENGTH 64
#define BOOT_STEP_MS 10
#define BOOT_STEPS 300

static int64_t now_us;
static struct world *present;

/* NOLINTBEGIN(bugprone-reserved-identifier, cert-dcl*, readability-identifier-naming) */
int64_t __wrap_clock_now_us(void)
{
    return now_us;
}

/* A bridge sleeps only to wait for the bus thread, which has its turn here. */
void __wrap_clock_sleep_us(int64_t duration_us)
{
    now_us += duration_us;
    world_run_ms(present, 0);
}

/* Clearing queues of their full length would take half of the time. They are emptied each turn. */
struct ring *__real_ring_create(size_t item_size, uint32_t capacity);
struct ring *__wrap_ring_create(size_t item_size, uint32_t capacity)
{
    return __real_ring_create(item_size, capacity < QUEUE_LENGTH ? capacity : QUEUE_LENGTH);
}
/* NOLINTEND(bugprone-reserved-identifier, cert-dcl*, readability-identifier-naming) */

static const struct config *config_of(struct scene *scene, bool listens)
{
    if (scene->configs[listens] == NULL) {
        char text[2048];
        snprintf(text, sizeof text,
                 "gateway: {name: press}\nmodbus: {write_parameters: true}\nmqtt:\n"
                 "sparkplug: {group: hall}\nbuses: [{name: main, role: %s, %s}]\nvalves: [%s]\n",
                 listens ? "listen" : "master", scene->bus, scene->valves);
        for (char *at; listens && (at = strstr(text, "control: modbus")) != NULL;) {
            memcpy(at, "control:   none", strlen("control: modbus"));
        }
        scene->configs[listens] = config_parse("/scene.yaml", text, strlen(text), stderr);
        require(scene->configs[listens] != NULL);
    }
    return scene->configs[listens];
}

static enum protocol protocol_of(const struct world *world)
{
    return world->config->plant.buses[0].protocol;
}

static struct sim_device *add_device(struct world *world, const struct valve_spec *valve)
{
    const char *type = valve->type->name;
    switch (protocol_of(world)) {
    case PROTOCOL_PROFIBUS:
        return sim_network_add_profibus(world->network, type, valve->address,
                                        dp_spec_of(valve)->telegram);
    case PROTOCOL_J1939:
        return sim_network_add_j1939(world->network, type, valve->address, valve->valve_number);
    default:
        return valve->type->is_described ? sim_network_add_described(world->network, valve)
                                         : sim_network_add(world->network, type, valve->address);
    }
}

void world_open(struct world *world, struct scene *scene)
{
    now_us = 0;
    present = world;
    *world = (struct world){.config = config_of(scene, false), .network = sim_network_create()};
    const struct plant_spec *spec = &world->config->plant;
    sim_network_set_bitrate(world->network, spec->buses[0].bitrate);
    for (size_t i = spec->valve_count; i-- > 0;) {
        world->device = add_device(world, &spec->valves[i]);
        require(world->device != NULL);
    }
    world->image = image_create(spec);
    world->journal = journal_create(spec);
    world->plant = plant_create(world->image, 0, now_us);
    plant_link_changed(world->plant, 0, LINK_OK, now_us);
}

void world_add_listener(struct world *world, struct scene *scene)
{
    const struct plant_spec *spec = &config_of(scene, true)->plant;
    world->listener_image = image_create(spec);
    world->listener = plant_create(world->listener_image, 0, now_us);
    world->decoder = decoder_create(spec, 0);
    plant_link_changed(world->listener, 0, LINK_OK, now_us);
}

void world_close(struct world *world)
{
    if (world->listener != NULL) {
        decoder_destroy(world->decoder);
        plant_destroy(world->listener);
        image_destroy(world->listener_image);
    }
    plant_destroy(world->plant);
    journal_destroy(world->journal);
    image_destroy(world->image);
    sim_network_destroy(world->network);
}

/* ---- The wire ---- */

static void overhear(struct world *world, const struct frame *frame)
{
    if (world->listener != NULL) {
        struct decoded decoded;
        plant_receive(world->listener, 0, frame, now_us);
        decoder_tell(world->decoder, frame, now_us, &decoded);
        require_text(decoded.text);
    }
}

void world_hear(struct world *world, const struct frame *frame)
{
    plant_receive(world->plant, 0, frame, now_us);
    overhear(world, frame);
}

void world_hear_bytes(struct world *world, struct input bytes)
{
    char *copy = exact_copy(bytes);
    plant_receive_bytes(world->plant, 0, (const uint8_t *)copy, bytes.size, now_us);
    free(copy);
}

static bool strikes(struct damage *damage)
{
    if (!damage->is_due || damage->after-- > 0) {
        return false;
    }
    damage->is_due = false;
    return true;
}

/* Returns the data's new size. */
static size_t spoil(const struct damage *damage, uint8_t *data, size_t size, size_t room)
{
    size_t end = damage->at % room;
    for (size_t i = 0; i < damage->bytes.size && end < room; i++) {
        data[end++] = damage->bytes.bytes[i];
    }
    return damage->ends_there || end > size ? end : size;
}

static bool pass_frames(struct world *world)
{
    struct frame frame;
    bool has_moved = false;
    for (int count = 0; plant_next_frame(world->plant, 0, &frame, now_us); count++) {
        require(count < MAX_TURNS);
        require(frame.length <= FRAME_MAX_LENGTH);
        require(frame.id <= (frame.extended ? FRAME_MAX_EXTENDED_ID : FRAME_MAX_STANDARD_ID));
        sim_network_receive(world->network, &frame, now_us);
        overhear(world, &frame);
    }
    while (sim_network_take(world->network, &frame)) {
        has_moved = true;
        if (strikes(&world->damage)) {
            if (world->damage.bytes.size == 0) {
                continue;
            }
            frame.length = spoil(&world->damage, frame.data, frame.length, FRAME_MAX_LENGTH);
        }
        world_hear(world, &frame);
    }
    return has_moved;
}

/* A spoilt reply gets a good checksum again, or it would never get beyond the data link layer. */
static size_t spoil_reply(const struct damage *damage, uint8_t *bytes, size_t size)
{
    struct telegram telegram = {0};
    size_t used;
    if (damage->bytes.size == 0) {
        return 0;
    }
    if (telegram_decode(bytes, size, &telegram, &used) != DECODED ||
        telegram.kind != TELEGRAM_FULL) {
        return spoil(damage, bytes, size, TELEGRAM_MAX_BYTES);
    }
    telegram.size = spoil(damage, telegram.data, telegram.size, TELEGRAM_MAX_DATA - 2);
    return telegram_encode(&telegram, bytes);
}

/* Time passes while the two telegrams are on the wire. */
static bool pass_telegrams(struct world *world)
{
    uint8_t bytes[TELEGRAM_MAX_BYTES] = {0};
    size_t sent = plant_next_bytes(world->plant, 0, bytes, now_us);
    if (sent == 0) {
        return false;
    }
    sim_network_receive_bytes(world->network, bytes, sent, now_us);
    size_t size = sim_network_take_bytes(world->network, bytes, sizeof bytes);
    if (size > 0 && strikes(&world->damage)) {
        size = spoil_reply(&world->damage, bytes, size);
    }
    int64_t bits = (int64_t)(sent + size + 1) * TELEGRAM_BITS_PER_BYTE;
    now_us += bits * US_PER_S / world->config->plant.buses[0].bitrate;
    if (size > 0) {
        world_hear_bytes(world, (struct input){bytes, size});
    }
    return true;
}

/* ---- Time ---- */

static void check_events(struct image *image)
{
    struct event event;
    while (image_take_event(image, &event)) {
        if (event.kind <= EVENT_CLEARED) {
            require_text(event.error.text);
        }
    }
}

static void check_valves(const struct world *world, struct image *image)
{
    for (size_t i = 0; i < world->config->plant.valve_count; i++) {
        struct valve_status status;
        struct valve_detail detail;
        image_read_valve(image, i, now_us, &status);
        image_read_detail(image, i, &detail);
        bool moves = status.state == STATE_RUNNING || status.state == STATE_SERVICE;
        require(world->may_move || !moves);
        require(!isinf(status.actual[0]) && !isinf(status.sent[0]));
        require(detail.error_count <= MAX_ACTIVE_ERRORS);
        require_text(detail.identity.name);
        require_text(detail.identity.hardware);
        require_text(detail.identity.software);
    }
}

static bool turn(struct world *world)
{
    sim_network_advance(world->network, now_us);
    plant_advance(world->plant, now_us);
    check_events(world->image);
    if (world->listener != NULL) {
        struct frame frame;
        plant_advance(world->listener, now_us);
        require(!plant_next_frame(world->listener, 0, &frame, now_us));
        check_events(world->listener_image);
    }
    return protocol_of(world) == PROTOCOL_PROFIBUS ? pass_telegrams(world) : pass_frames(world);
}

static int64_t next_instant_us(const struct world *world)
{
    int64_t next_us = earlier(plant_deadline(world->plant), plant_next_frame_us(world->plant, 0));
    next_us = earlier(next_us, world->listener != NULL ? plant_deadline(world->listener) : NEVER);
    return earlier(next_us, sim_network_deadline(world->network));
}

void world_run_ms(struct world *world, int64_t ms)
{
    int64_t end_us = now_us + ms_to_us(ms);
    int turns = 0;
    for (;;) {
        int64_t began_us = now_us;
        bool is_busy = turn(world) || next_instant_us(world) <= now_us;
        if (now_us > end_us || (now_us == end_us && !is_busy)) {
            break;
        }
        if (!is_busy) {
            now_us = earlier(next_instant_us(world), end_us);
        }
        turns = now_us > began_us ? 0 : turns + 1;
        require(turns < MAX_TURNS);
    }
    check_valves(world, world->image);
    if (world->listener != NULL) {
        check_valves(world, world->listener_image);
    }
}

void world_boot(struct world *world)
{
    struct valve_status status = {.state = STATE_OFFLINE};
    for (int i = 0; i < BOOT_STEPS && status.state <= STATE_STARTING; i++) {
        world_run_ms(world, BOOT_STEP_MS);
        image_read_valve(world->image, 0, now_us, &status);
    }
    require(status.state > STATE_STARTING);
}
