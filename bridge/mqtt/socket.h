/*
 * Finds the socket that Paho does not expose. Only the peer's port identifies it, so the process
 * opens only one connection to each port at a time.
 */
#ifndef BRIDGE_MQTT_SOCKET_H
#define BRIDGE_MQTT_SOCKET_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

/* Starts as zeros, and must not be moved until it is released. */
struct broker_socket {
    struct broker_socket *next;
    uint16_t port;
    bool is_opening;
    bool is_adopted;
    int fd; /* a second descriptor for it */
    ino_t inode;
};

/* Call this before connecting. Returns false while another connection to that port is opening. */
bool broker_socket_claim(struct broker_socket *socket, uint16_t port);

/* Once connected: finds it if it can, and sets TCP_NODELAY, which Paho never does. */
void broker_socket_adopt(struct broker_socket *socket);

/* Ends the connection without sending anything more. */
void broker_socket_cut(struct broker_socket *socket);

/* When Paho has closed its own descriptor. It need not have been claimed. */
void broker_socket_release(struct broker_socket *socket);

#endif
