/*
 * Reaches the socket that Paho keeps to itself. It is known only by its peer's port, so of the
 * process's connections to one port, only one at a time may be opening.
 */
#ifndef BRIDGE_MQTT_SOCKET_H
#define BRIDGE_MQTT_SOCKET_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

/* Starts as zeros, and stays in its place until it is released. */
struct broker_socket {
    struct broker_socket *next;
    uint16_t port;
    bool is_opening;
    bool is_adopted;
    int fd; /* a second descriptor for it */
    ino_t inode;
};

/* Before connecting. False while it is another's turn. */
bool broker_socket_claim(struct broker_socket *socket, uint16_t port);

/* Once connected: finds it if it can, and sets TCP_NODELAY, which Paho never does. */
void broker_socket_adopt(struct broker_socket *socket);

/* Ends the connection without another word. */
void broker_socket_cut(struct broker_socket *socket);

/* When Paho has closed its own descriptor. It need not have been claimed. */
void broker_socket_release(struct broker_socket *socket);

#endif
