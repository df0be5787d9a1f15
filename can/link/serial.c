/* slcan's byte stream on a serial port. */
#include "can/link/stream.h"

#include "base/array.h"
#include <errno.h>
#include <fcntl.h>
#include <stddef.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

#define ADVICE "check the adapter and its cable"
#define IN_USE_ADVICE "stop the other program, such as slcand, ModemManager or a second gateway"

speed_t baud_speed(uint32_t baud)
{
    static const struct {
        uint32_t baud;
        speed_t speed;
    } speeds[] = {
        {9600, B9600},     {19200, B19200},     {38400, B38400},     {57600, B57600},
        {115200, B115200}, {230400, B230400},   {460800, B460800},   {500000, B500000},
        {921600, B921600}, {1000000, B1000000}, {2000000, B2000000}, {3000000, B3000000},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(speeds); i++) {
        if (speeds[i].baud == baud) {
            return speeds[i].speed;
        }
    }
    return B0;
}

static const char *advice_for(int error)
{
    if (error == EACCES) {
        return "add this user to the port's group, usually dialout";
    }
    return error == EBUSY ? IN_USE_ADVICE : "check the path, and that the adapter is plugged in";
}

static bool make_raw(int fd, uint32_t baud)
{
    struct termios settings;
    if (tcgetattr(fd, &settings) != 0) {
        return false;
    }
    cfmakeraw(&settings);
    settings.c_iflag &= ~(tcflag_t)(IXOFF | IXANY);
    settings.c_cflag &= ~(tcflag_t)(CSTOPB | CRTSCTS);
    settings.c_cflag |= CLOCAL | CREAD;
    return cfsetspeed(&settings, baud_speed(baud)) == 0 && tcsetattr(fd, TCSANOW, &settings) == 0;
}

static bool claim(struct port *port)
{
    /* Root ignores TIOCEXCL, and flock stops only programs that use it. So both are used. */
    if (flock(port->fd, LOCK_EX | LOCK_NB) != 0) {
        return port_fail(port, PORT_GONE, "the serial port is in use", 0, IN_USE_ADVICE);
    }
    if (!make_raw(port->fd, port->address.baud)) {
        return port_fail(port, PORT_GONE, "cannot set up the serial port", errno,
                         "check that the path names a serial port");
    }
    ioctl(port->fd, TIOCEXCL);
    tcflush(port->fd, TCIOFLUSH);
    return true;
}

static bool open_serial(struct port *port, int cancel_fd)
{
    (void)cancel_fd;
    port->fd = open(port->address.device, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (port->fd < 0) {
        return port_fail(port, PORT_GONE, "cannot open the serial port", errno, advice_for(errno));
    }
    if (!claim(port)) {
        close(port->fd);
        return false;
    }
    return true;
}

static void discard_output(int fd)
{
    tcflush(fd, TCOFLUSH);
}

static void close_serial(struct port *port, bool purge)
{
    (void)purge;
    /* Bytes that are left by now are stuck, and close would wait 30 s for them. */
    int unsent = 0;
    if (ioctl(port->fd, TIOCOUTQ, &unsent) == 0 && unsent > 0) {
        discard_output(port->fd);
    }
    ioctl(port->fd, TIOCNXCL);
    close(port->fd);
}

const struct stream serial_stream = {
    .open = open_serial,
    .discard = discard_output,
    .close = close_serial,
    .write = write,
    .keeps_old_input = true,
    .burst = 8,
    .window = 32,
    .answer_window = 32,
    .advice = ADVICE,
};
