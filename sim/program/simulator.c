/* The main loop. Everything runs on one thread. */
#include "sim/program/simulator.h"

#include "base/clock.h"
#include "base/log.h"
#include "sim/program/console.h"
#include "sim/program/port.h"
#include "sim/program/remote.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

#define LONGEST_WAIT_MS 20

/*
 * The devices' clock stands still while this process is not running. Otherwise they would time out
 * on a busy machine, over frames that came in time and are only waiting to be read.
 */
#define LONGEST_STEP_MS 50

struct simulator {
    struct plant plant;
    size_t bus_count;
    struct port *ports[MAX_BUSES];
    struct console console;
    struct remote remote;
    struct waiter waiter;
    int signal_fd;
    bool stopping;
    int64_t real_us;
    int64_t now_us; /* of the devices */
};

static int catch_signals(void)
{
    struct sigaction hang_up;
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    /* Under nohup SIGHUP is ignored, and stays so. */
    if (sigaction(SIGHUP, NULL, &hang_up) == 0 && hang_up.sa_handler != SIG_IGN) {
        sigaddset(&signals, SIGHUP);
    }
    sigprocmask(SIG_BLOCK, &signals, NULL);
    signal(SIGPIPE, SIG_IGN);
    /* Started in the background of a shell, it must not be stopped for reading the terminal. */
    signal(SIGTTIN, SIG_IGN);
    return signalfd(-1, &signals, SFD_CLOEXEC);
}

static bool open_ports(struct simulator *simulator, const struct config *config)
{
    for (size_t bus = 0; bus < simulator->bus_count; bus++) {
        adapter_remove_stale(&config->links[bus]);
    }
    for (size_t bus = 0; bus < simulator->bus_count; bus++) {
        simulator->ports[bus] = port_open(config->plant.buses[bus].name, &config->links[bus],
                                          simulator->plant.networks[bus]);
        if (simulator->ports[bus] == NULL) {
            return false;
        }
    }
    return true;
}

static void send_and_wait(struct simulator *simulator)
{
    struct waiter *waiter = &simulator->waiter;
    int64_t wait_us = ms_to_us(LONGEST_WAIT_MS);
    for (size_t bus = 0; bus < simulator->bus_count; bus++) {
        struct port *port = simulator->ports[bus];
        port_collect(port);
        port->kind->flush(port);
        wait_us = earlier(wait_us, port->kind->watch(port, waiter));
        wait_us = earlier(wait_us, sim_network_deadline(port->network) - simulator->now_us);
    }
    console_watch(&simulator->console, waiter);
    remote_watch(&simulator->remote, waiter);
    waiter_add(waiter, simulator->signal_fd, POLLIN, &simulator->stopping);
    waiter_wait(waiter, later(wait_us, 0));
}

static void serve(struct simulator *simulator)
{
    int64_t real_us = clock_now_us();
    simulator->now_us += earlier(real_us - simulator->real_us, ms_to_us(LONGEST_STEP_MS));
    simulator->real_us = real_us;
    for (size_t bus = 0; bus < simulator->bus_count; bus++) {
        struct port *port = simulator->ports[bus];
        sim_network_advance(port->network, simulator->now_us);
        port_collect(port);
        port->kind->read(port, simulator->now_us);
    }
    console_serve(&simulator->console, &simulator->plant);
    remote_serve(&simulator->remote, &simulator->plant);
}

static void play(struct simulator *simulator, const struct config *config)
{
    remote_open(&simulator->remote, config->socket);
    puts("ready");
    fflush(stdout);
    simulator->real_us = clock_now_us();
    while (!simulator->stopping) {
        send_and_wait(simulator);
        serve(simulator);
    }
    remote_close(&simulator->remote);
}

int simulator_run(const struct config *config)
{
    struct simulator simulator = {.bus_count = config->plant.bus_count};
    /* With standard input closed, its number goes to the next descriptor that is opened. */
    simulator.console.ended = fcntl(STDIN_FILENO, F_GETFD) < 0;
    simulator.signal_fd = catch_signals();
    if (simulator.signal_fd < 0) {
        log_error("cannot wait for signals: %s", strerror(errno));
        return EXIT_FAILURE;
    }
    bool started = plant_init(&simulator.plant, &config->plant) && open_ports(&simulator, config);
    if (started) {
        play(&simulator, config);
    }
    for (size_t bus = 0; bus < simulator.bus_count; bus++) {
        port_close(simulator.ports[bus]);
    }
    plant_free(&simulator.plant);
    waiter_free(&simulator.waiter);
    close(simulator.signal_fd);
    return started ? EXIT_SUCCESS : EXIT_FAILURE;
}
