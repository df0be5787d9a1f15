/* A byte stream that carries slcan lines: a serial port or a TCP connection. */
#ifndef CAN_LINK_STREAM_H
#define CAN_LINK_STREAM_H

#include "can/link/port.h"

#include <stddef.h>
#include <sys/types.h>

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

#endif
