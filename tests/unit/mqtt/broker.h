/* The broker's end of one connection on loopback, played packet by packet. */
#ifndef TESTS_UNIT_MQTT_BROKER_H
#define TESTS_UNIT_MQTT_BROKER_H

#include <stddef.h>
#include <stdint.h>

#define BROKER_TIMEOUT_MS 30000

enum packet_type {
    PACKET_NONE, /* the client has hung up */
    PACKET_CONNECT,
    PACKET_CONNACK,
    PACKET_PUBLISH,
    PACKET_PUBACK,
    PACKET_SUBSCRIBE = 8,
    PACKET_SUBACK,
    PACKET_UNSUBSCRIBE,
    PACKET_UNSUBACK,
    PACKET_PINGREQ,
    PACKET_DISCONNECT = 14,
};

/* Short enough for one length byte. */
struct packet {
    enum packet_type type;
    uint8_t flags;
    uint8_t size;
    uint8_t body[127];
};

struct broker {
    int listener;
    int fd;
    uint16_t port;
};

void broker_listen(struct broker *broker);
void broker_accept(struct broker *broker);
void broker_close(struct broker *broker);

/* The next packet other than a PINGREQ, which must be of that type. */
struct packet broker_expect(struct broker *broker, enum packet_type type);

void broker_send(struct broker *broker, enum packet_type type, uint8_t flags, const void *body,
                 uint8_t size);

#endif
