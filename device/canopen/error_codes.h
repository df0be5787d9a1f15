/* What a device's error codes and its error register mean. */
#ifndef DEVICE_CANOPEN_ERROR_CODES_H
#define DEVICE_CANOPEN_ERROR_CODES_H

#include "device/canopen/family.h"

/* What a code means to the family, whether or not its manual lists it. */
struct device_error error_of_code(const struct canopen_family *family, uint16_t code);

/* For an error that only the register shows. */
struct device_error error_of_register(uint8_t bits);

#endif
