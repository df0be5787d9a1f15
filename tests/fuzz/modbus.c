/* A Modbus client's bytes, through a real connection. A letter before them picks the setting. */
#include "base/clock.h"
#include "bridge/modbus/connection.h"
#include "tests/fuzz/world.h"

#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#define SMALL_PIECE 5
#define LARGE_PIECE 24
#define BOOTED_PAUSE_MS 10

enum setting {
    SETTING_READER = 1, /* it may not write */
    SETTING_LOW_WORD_FIRST = 2,
    SETTING_DRIPS = 4,
    SETTING_BOOTED = 8,
    SETTING_COUNT = 16,
};

static struct scene scene = {
    .bus = "link: 'socketcan:can0', bitrate: 500000, cycle_ms: 20",
    .valves = "{name: pump, slot: 1, type: rexroth-sydfec, address: 2, control: modbus},"
              "{name: boom, slot: 2, type: danfoss-pve-ci, address: 3, control: modbus,"
              " modes: float, limits: {position: [-80, 80]}},"
              "{name: fan, slot: 4, type: danfoss-pve-ci, address: 4, control: mqtt}",
};

/* The replies must be whole Modbus TCP frames, with nothing between them. */
static void check_replies(int fd)
{
    static uint8_t replies[65536];
    ssize_t left = recv(fd, replies, sizeof replies, 0);
    for (const uint8_t *at = replies; left > 0;) {
        require(left > MBAP_SIZE + 1 && word_at(at + MBAP_PROTOCOL_AT) == 0);
        ssize_t size = MBAP_LENGTH_END + word_at(at + MBAP_LENGTH_AT);
        require(size <= left && size <= MODBUS_TCP_MAX_ADU_LENGTH);
        at += size;
        left -= size;
    }
}

static void converse(struct world *world, struct service *service, size_t setting,
                     struct input input)
{
    int ends[2];
    struct connection connection;
    struct peer peer = {.may_write = (setting & SETTING_READER) == 0};
    require(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends) == 0);
    connection_init(&connection, ends[0], &peer, clock_now_us());
    world->may_move = peer.may_write;
    for (bool is_open = true; is_open && input.size > 0;) {
        bool drips = (setting & SETTING_DRIPS) != 0;
        struct input piece = take_bytes(&input, drips ? SMALL_PIECE : LARGE_PIECE);
        require(send(ends[1], piece.bytes, piece.size, 0) == (ssize_t)piece.size);
        is_open = connection_serve(&connection, service, clock_now_us());
        check_replies(ends[1]);
        require(peer.may_write || image_requests_waiting(world->image) == 0);
        if ((setting & SETTING_BOOTED) != 0) {
            world_run_ms(world, BOOTED_PAUSE_MS);
        } else if (image_requests_waiting(world->image) > 0) {
            plant_advance(world->plant, clock_now_us());
        }
    }
    close(ends[0]);
    close(ends[1]);
}

void fuzz_modbus(struct input input)
{
    struct world world;
    size_t setting = take_choice(&input, SETTING_COUNT);
    world_open(&world, &scene);
    if ((setting & SETTING_BOOTED) != 0) {
        world_boot(&world);
    }
    struct commands *commands = commands_create(world.image);
    struct service service = {
        .registers = {world.image, world.journal, commands, (setting & SETTING_LOW_WORD_FIRST) != 0,
                      mailboxes_create(&world.config->modbus, world.image, commands)},
        .context = modbus_new_tcp(NULL, 0), /* it only encodes */
    };
    converse(&world, &service, setting, input);
    modbus_free(service.context);
    mailboxes_destroy(service.registers.mailboxes);
    commands_destroy(commands);
    world_close(&world);
}
