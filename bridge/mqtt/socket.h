/* Reaches the socket that Paho keeps to itself. */
#ifndef BRIDGE_MQTT_SOCKET_H
#define BRIDGE_MQTT_SOCKET_H

#include <stdint.h>

/*
 * A second descriptor for the process's connection to that port, with TCP_NODELAY set, which Paho
 * never does. -1 unless there is exactly one such connection.
 */
int broker_socket_adopt(uint16_t port);

#endif
