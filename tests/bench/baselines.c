#include "tests/bench/baselines.h"

#include "base/clock.h"
#include "tests/bench/bed.h"
#include "tests/bench/jobs.h"
#include "tests/bench/tools.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

/* One above the gateway's bus thread, which thus cannot make its own baseline worse. */
#define TIMER_PRIORITY 41

#define SERVED_REGISTERS 10000

static bool is_in_child(void)
{
    pid_t child = fork();
    require(child >= 0, "start a process");
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
    }
    return child == 0;
}

void baseline_start_timer(const struct link_address *link, int64_t first_us, int64_t period_us)
{
    if (!is_in_child()) {
        return;
    }
    int fd = link->kind == LINK_SOCKETCAN ? open_can(link->device, true)
                                          : connect_to(link->endpoint.port);
    char bytes[ENCODED_FRAME_SIZE];
    size_t size = wire_encode(link, &(struct frame){.id = BASELINE_ID}, bytes);
    raise_priority(TIMER_PRIORITY);
    prctl(PR_SET_TIMERSLACK, 1UL);
    for (int64_t at_us = first_us;;) {
        struct timespec at = {(time_t)(at_us / US_PER_S), (long)(at_us % US_PER_S * NS_PER_US)};
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &at, NULL);
        send_all(fd, bytes, size);
        at_us += ((clock_now_us() - at_us) / period_us + 1) * period_us;
    }
}

static _Noreturn void relay(int one, int other)
{
    struct pollfd ends[] = {{.fd = one, .events = POLLIN}, {.fd = other, .events = POLLIN}};
    for (;;) {
        poll(ends, 2, -1);
        for (size_t i = 0; i < 2; i++) {
            if (ends[i].revents != 0) {
                char bytes[256];
                ssize_t count = recv(ends[i].fd, bytes, sizeof bytes, 0);
                if (count <= 0) {
                    _exit(0);
                }
                send_all(ends[1 - i].fd, bytes, (size_t)count);
            }
        }
    }
}

int baseline_start_relay(const struct link_address *link)
{
    int listener = listen_on(0);
    if (is_in_child()) {
        relay(accept_from(listener), connect_to(link->endpoint.port));
    }
    int fd = connect_to(port_of(listener));
    close(listener);
    return fd;
}

/* ---- A plain libmodbus server ---- */

static bool answer(modbus_t *server, int fd, modbus_mapping_t *mapping)
{
    uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
    modbus_set_socket(server, fd);
    int size = modbus_receive(server, request);
    return size > 0 && modbus_reply(server, request, size, mapping) > 0;
}

static int accept_plainly(int listener)
{
    int fd = accept(listener, NULL, NULL);
    int on = 1;
    require(fd >= 0 && fd < FD_SETSIZE, "accept a client");
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    return fd;
}

/* One client needs no select of the server's own, which would slow the baseline down. */
static _Noreturn void serve_one(modbus_t *server, int listener, modbus_mapping_t *mapping)
{
    for (;;) {
        int fd = accept_plainly(listener);
        while (answer(server, fd, mapping)) {
        }
        close(fd);
    }
}

static _Noreturn void serve_many(modbus_t *server, int listener, modbus_mapping_t *mapping)
{
    fd_set open;
    FD_ZERO(&open);
    FD_SET(listener, &open);
    for (int highest = listener;;) {
        fd_set ready = open;
        select(highest + 1, &ready, NULL, NULL, NULL);
        for (int fd = 0; fd <= highest; fd++) {
            if (fd == listener && FD_ISSET(fd, &ready)) {
                int client = accept_plainly(listener);
                FD_SET(client, &open);
                highest = (int)later(highest, client);
            } else if (FD_ISSET(fd, &ready) && !answer(server, fd, mapping)) {
                FD_CLR(fd, &open);
                close(fd);
            }
        }
    }
}

void job_plain_server(char **arguments)
{
    modbus_t *server = modbus_new_tcp("127.0.0.1", (int)strtol(arguments[0], NULL, 10));
    modbus_mapping_t *mapping = modbus_mapping_new(0, 0, SERVED_REGISTERS, 0);
    int listener = modbus_tcp_listen(server, SOMAXCONN);
    require(mapping != NULL && listener >= 0, "listen");
    bed_say("{}");
    if (strtol(arguments[1], NULL, 10) == 1) {
        serve_one(server, listener, mapping);
    }
    serve_many(server, listener, mapping);
}
