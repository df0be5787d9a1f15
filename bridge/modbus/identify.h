/* Function 43/14, Read Device Identification, which libmodbus does not have. */
#ifndef BRIDGE_MODBUS_IDENTIFY_H
#define BRIDGE_MODBUS_IDENTIFY_H

#include "bridge/modbus/protocol.h"

/* `data` is what follows the function code. Fills `answer->identity`, unless it objects. */
enum exception identify_answer(const char *gateway_name, const uint8_t *data, size_t size,
                               struct answer *answer);

#endif
