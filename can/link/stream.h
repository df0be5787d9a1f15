/* A byte stream that carries slcan lines: a serial port or a TCP connection. */
#ifndef CAN_LINK_STREAM_H
#define CAN_LINK_STREAM_H

#include "can/link/port.h"

#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>
#include <termios.h>

struct stream {
    /* Sets the port's non-blocking `fd`, or its fault. */
    bool (*open)(struct port *port, int cancel_fd);
    /* Throws away bytes that have not left. NULL if only closing can. */
    void (*discard)(int fd);
    /* With `purge`, bytes that have not left are thrown away. */
    void (*close)(struct port *port, bool purge);
    /* As write(2), and never raises SIGPIPE. */
    ssize_t (*write)(int fd, const void *bytes, size_t length);

    bool keeps_old_input;   /* what is read first may date from before `open` */
    unsigned burst;         /* frames that the far end is taken to have room for */
    unsigned window;        /* frames that may wait in this machine */
    unsigned answer_window; /* frames that may be unanswered, if the far end answers each */
    const char *advice;
};

extern const struct stream serial_stream;
extern const struct stream tcp_stream;

/* The speeds that the serial port of an slcan adapter may have. */
#define BAUD_CHOICES                                                                               \
    "9600, 19200, 38400, 57600, 115200, 230400, 460800, 500000, 921600, 1000000, 2000000 or "      \
    "3000000"

/* The termios constant, or B0 for a speed that is not among the choices. */
speed_t baud_speed(uint32_t baud);

#endif
