/* Lines on valvesim's standard input. Its refusals go to the log, which is checked. */
#include "sim/program/console.h"
#include "base/clock.h"
#include "config/config.h"
#include "tests/fuzz/fuzz.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#define AFTERMATH_US (300 * US_PER_MS)

static const char yaml[] =
    "gateway: {name: press}\n"
    "buses:\n"
    "- {name: can, link: 'socketcan:can0', bitrate: 500000}\n"
    "- {name: iso, link: 'socketcan:can1', bitrate: 250000, protocol: j1939, identity_number: 7}\n"
    "- {name: dp, link: 'serial:/dev/ttyS1', bitrate: 500000, protocol: profibus}\n"
    "valves:\n"
    "- {name: pump, slot: 1, bus: can, type: rexroth-sydfec, address: 2, control: none}\n"
    "- {name: boom, slot: 2, bus: can, type: danfoss-pve-ci, address: 3, control: none}\n"
    "- {name: aux, slot: 3, bus: iso, type: danfoss-pve-ci, address: 0x83, control: none}\n"
    "- {name: die 1, slot: 4, bus: dp, type: rexroth-iac-pq, address: 5, control: none}\n";

static void replace_descriptor(int fd, int other)
{
    require(other >= 0 && dup2(other, fd) == fd);
    close(other);
}

static void type_in(struct input input)
{
    int ends[2];
    require(pipe2(ends, O_NONBLOCK) == 0);
    require(write(ends[1], input.bytes, input.size) == (ssize_t)input.size);
    close(ends[1]);
    replace_descriptor(STDIN_FILENO, ends[0]);
}

void fuzz_console(struct input input)
{
    static struct config *config;
    if (config == NULL) {
        config = config_parse("/scene.yaml", yaml, strlen(yaml), stderr);
        require(config != NULL);
        /* The answers would fill the disk. */
        replace_descriptor(STDOUT_FILENO, openat(AT_FDCWD, "/dev/null", O_WRONLY));
    }
    struct plant plant;
    struct console console = {.readable = true};
    require(plant_init(&plant, &config->plant));
    type_in(input);
    while (!console.ended) {
        console_serve(&console, &plant);
    }
    for (size_t bus = 0; bus < config->plant.bus_count; bus++) {
        sim_network_advance(plant.networks[bus], AFTERMATH_US);
    }
    plant_free(&plant);
}
