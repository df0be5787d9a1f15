#include "tests/unit/mqtt/broker.h"

#include "tests/testing.h"

#include <netinet/in.h>
#include <poll.h>
#include <stdbool.h>
#include <unistd.h>

static void await_input(int fd)
{
    struct pollfd watch = {.fd = fd, .events = POLLIN};
    assert_int_equal(poll(&watch, 1, BROKER_TIMEOUT_MS), 1);
}

void broker_listen(struct broker *broker)
{
    struct sockaddr_in address = {AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof address;
    broker->listener = socket(AF_INET, SOCK_STREAM, 0);
    assert_int_equal(bind(broker->listener, (struct sockaddr *)&address, size), 0);
    assert_int_equal(listen(broker->listener, 1), 0);
    assert_int_equal(getsockname(broker->listener, (struct sockaddr *)&address, &size), 0);
    broker->port = ntohs(address.sin_port);
    broker->fd = -1;
}

void broker_accept(struct broker *broker)
{
    await_input(broker->listener);
    broker->fd = accept(broker->listener, NULL, NULL);
}

void broker_close(struct broker *broker)
{
    close(broker->fd);
    close(broker->listener);
}

static bool receive(int fd, uint8_t *bytes, size_t size)
{
    if (size == 0) {
        return true;
    }
    await_input(fd);
    return recv(fd, bytes, size, MSG_WAITALL) == (ssize_t)size;
}

static struct packet next_packet(struct broker *broker)
{
    uint8_t header[2];
    if (!receive(broker->fd, header, sizeof header)) {
        return (struct packet){.type = PACKET_NONE};
    }
    struct packet packet = {header[0] >> 4, header[0] & 0xF, .size = header[1]};
    assert_true(packet.size <= sizeof packet.body);
    assert_true(receive(broker->fd, packet.body, packet.size));
    return packet;
}

struct packet broker_expect(struct broker *broker, enum packet_type type)
{
    struct packet packet = next_packet(broker);
    while (packet.type == PACKET_PINGREQ) {
        packet = next_packet(broker);
    }
    assert_int_equal(packet.type, type);
    return packet;
}

void broker_send(struct broker *broker, enum packet_type type, uint8_t flags, const void *body,
                 uint8_t size)
{
    uint8_t bytes[2 + UINT8_MAX] = {(uint8_t)(type << 4 | flags), size};
    memcpy(bytes + 2, body, size);
    assert_int_equal(send(broker->fd, bytes, 2U + size, MSG_NOSIGNAL), 2U + size);
}
