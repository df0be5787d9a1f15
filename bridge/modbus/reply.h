/*
 * Has libmodbus encode and send an answer. It only ever gets a request that has been checked and
 * carried out, and a scratch mapping: on a bad one it would sleep, and discard the input.
 */
#ifndef BRIDGE_MODBUS_REPLY_H
#define BRIDGE_MODBUS_REPLY_H

#include "bridge/modbus/protocol.h"

#include <modbus.h>

/* False if the socket did not take all of it, which cannot be mended. */
bool reply_send(modbus_t *context, int fd, const uint8_t *request, size_t size,
                struct answer *answer);

#endif
