#include "tests/bench/tools.h"

#include <errno.h>
#include <inttypes.h>
#include <linux/can.h>
#include <linux/can/raw.h>
#include <net/if.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#define CAN_BUFFER_BYTES (4 * 1024 * 1024)

void fail(const char *what)
{
    fprintf(stderr, "valvebench: cannot %s (last system error: %s)\n", what, strerror(errno));
    _exit(1);
}

int64_t stamp_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return now.tv_sec * NS_PER_S + now.tv_nsec;
}

bool raise_priority(int priority)
{
    struct sched_param parameters = {.sched_priority = priority};
    return pthread_setschedparam(pthread_self(), SCHED_FIFO, &parameters) == 0;
}

static void switch_on(int fd, int level, int option)
{
    int on = 1;
    require(setsockopt(fd, level, option, &on, sizeof on) == 0, "set a socket option");
}

static int tuned(int fd)
{
    require(fd >= 0, "open a socket");
    switch_on(fd, IPPROTO_TCP, TCP_NODELAY);
    switch_on(fd, SOL_SOCKET, SO_TIMESTAMPNS);
    return fd;
}

static struct sockaddr_in loopback(uint16_t port)
{
    return (struct sockaddr_in){
        .sin_family = AF_INET,
        .sin_port = htons(port),
        .sin_addr.s_addr = htonl(INADDR_LOOPBACK),
    };
}

int listen_on(uint16_t port)
{
    int fd = tuned(socket(AF_INET, SOCK_STREAM, 0));
    struct sockaddr_in address = loopback(port);
    switch_on(fd, SOL_SOCKET, SO_REUSEADDR);
    require(bind(fd, (struct sockaddr *)&address, sizeof address) == 0, "bind a port");
    require(listen(fd, SOMAXCONN) == 0, "listen");
    return fd;
}

int accept_from(int listener)
{
    return tuned(accept(listener, NULL, NULL));
}

int connect_to(uint16_t port)
{
    int fd = tuned(socket(AF_INET, SOCK_STREAM, 0));
    struct sockaddr_in address = loopback(port);
    require(connect(fd, (struct sockaddr *)&address, sizeof address) == 0, "connect");
    return fd;
}

uint16_t port_of(int fd)
{
    struct sockaddr_in address = {0};
    socklen_t size = sizeof address;
    require(getsockname(fd, (struct sockaddr *)&address, &size) == 0, "name a socket");
    return ntohs(address.sin_port);
}

int open_can(const char *interface, bool is_deaf)
{
    int fd = socket(PF_CAN, SOCK_RAW, CAN_RAW);
    require(fd >= 0, "open a CAN socket");
    switch_on(fd, SOL_SOCKET, SO_TIMESTAMPNS);
    int buffer_bytes = CAN_BUFFER_BYTES;
    setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &buffer_bytes, sizeof buffer_bytes);
    if (is_deaf) {
        setsockopt(fd, SOL_CAN_RAW, CAN_RAW_FILTER, NULL, 0);
    }
    struct sockaddr_can address = {AF_CAN, .can_ifindex = (int)if_nametoindex(interface)};
    require(address.can_ifindex != 0 && bind(fd, (struct sockaddr *)&address, sizeof address) == 0,
            "join the CAN interface");
    return fd;
}

void send_all(int fd, const void *bytes, size_t size)
{
    require(send(fd, bytes, size, MSG_NOSIGNAL) == (ssize_t)size, "send");
}

ssize_t receive_stamped(int fd, void *bytes, size_t size, int64_t *at_ns)
{
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(struct timespec))];
    struct iovec part = {bytes, size};
    struct msghdr message = {
        .msg_iov = &part,
        .msg_iovlen = 1,
        .msg_control = control,
        .msg_controllen = sizeof control,
    };
    ssize_t count = recvmsg(fd, &message, 0);
    const struct cmsghdr *header = count > 0 ? CMSG_FIRSTHDR(&message) : NULL;
    /* The kernel begins to stamp a moment after it was first asked to. */
    *at_ns = stamp_ns();
    if (header != NULL) {
        struct timespec stamp;
        memcpy(&stamp, CMSG_DATA(header), sizeof stamp);
        *at_ns = stamp.tv_sec * NS_PER_S + stamp.tv_nsec;
    }
    return count;
}

int64_t receive_all(int fd, void *bytes, size_t size)
{
    int64_t at_ns = 0;
    for (size_t done = 0; done < size;) {
        ssize_t count = receive_stamped(fd, (char *)bytes + done, size - done, &at_ns);
        require(count > 0, "receive");
        done += (size_t)count;
    }
    return at_ns;
}

void samples_add(struct samples *samples, int64_t value)
{
    require(samples->count < MAX_SAMPLES, "keep the samples of so long a round");
    samples->values[samples->count++] = value;
}

void samples_print(struct samples *samples, const char *name)
{
    printf("\"%s\":[", name);
    for (size_t i = 0; i < samples->count; i++) {
        printf("%s%" PRId64, i > 0 ? "," : "", samples->values[i]);
    }
    printf("],");
    samples->count = 0;
}
