/* Sets a serial port up for PROFIBUS. It is a separate file as termios2 and <termios.h> clash. */
#ifndef PROFIBUS_UART_H
#define PROFIBUS_UART_H

#include <stdint.h>

enum uart_outcome {
    UART_READY,
    UART_FAILED, /* with errno set */
    UART_LACKS_RATE,
    UART_LACKS_PARITY,
};

/* Sets 8 data bits, even parity and 1 stop bit on a raw port, and reads the settings back. */
enum uart_outcome uart_set_up(int fd, uint32_t bitrate);

#endif
