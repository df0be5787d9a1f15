/* Modbus clients that read the status blocks, each asking again as soon as it has its reply. */
#include "base/clock.h"
#include "tests/bench/bed.h"
#include "tests/bench/jobs.h"
#include "tests/bench/tools.h"

#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/socket.h>

#define MAX_CLIENTS 64
#define REPLY_HEADER_SIZE 9

static uint8_t register_count;

static void ask(int fd)
{
    const uint8_t request[] = {
        0, 1, 0, 0, 0, 6, 1, 3, STATUS_ADDRESS >> 8, STATUS_ADDRESS & 0xFF, 0, register_count,
    };
    send_all(fd, request, sizeof request);
}

/* On loopback, a reply that was sent in one piece arrives in one. */
static void take_reply(int fd)
{
    uint8_t reply[MODBUS_TCP_MAX_ADU_LENGTH];
    ssize_t size = recv(fd, reply, sizeof reply, 0);
    require(size == REPLY_HEADER_SIZE + 2 * register_count && reply[7] == 3, "get a good reply");
}

void job_load(char **arguments)
{
    uint16_t port = (uint16_t)strtol(arguments[0], NULL, 10);
    long client_count = strtol(arguments[1], NULL, 10);
    register_count = (uint8_t)strtol(arguments[2], NULL, 10);
    int64_t duration_us = (int64_t)(strtod(arguments[3], NULL) * US_PER_S);
    require(client_count >= 1 && client_count <= MAX_CLIENTS, "have that many clients");

    int epoll_fd = epoll_create1(0);
    struct epoll_event events[MAX_CLIENTS];
    for (long i = 0; i < client_count; i++) {
        events[i] = (struct epoll_event){.events = EPOLLIN, .data.fd = connect_to(port)};
        if (client_count > 1) {
            epoll_ctl(epoll_fd, EPOLL_CTL_ADD, events[i].data.fd, &events[i]);
        }
        ask(events[i].data.fd);
    }
    long replies = 0;
    int64_t start_us = clock_now_us();
    int64_t elapsed_us = 0;
    do {
        /* One client waits in recv, which saves a system call. */
        int count = client_count == 1 ? 1 : epoll_wait(epoll_fd, events, MAX_CLIENTS, -1);
        for (int i = 0; i < count; i++) {
            take_reply(events[i].data.fd);
            ask(events[i].data.fd);
            replies++;
        }
        elapsed_us = clock_now_us() - start_us;
    } while (elapsed_us < duration_us);
    printf("{\"reads_per_s\":%.0f}\n", (double)replies * US_PER_S / (double)elapsed_us);
}
