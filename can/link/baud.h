/* The speeds that the serial port of an slcan adapter may have. */
#ifndef CAN_LINK_BAUD_H
#define CAN_LINK_BAUD_H

#include <stdint.h>
#include <termios.h>

#define BAUD_CHOICES                                                                               \
    "9600, 19200, 38400, 57600, 115200, 230400, 460800, 500000, 921600, 1000000, 2000000 or "      \
    "3000000"

/* The termios constant, or B0 for a speed that is not among the choices. */
speed_t baud_speed(uint32_t baud);

#endif
