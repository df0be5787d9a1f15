/* Sets the bit rate, parity and RS-485 mode of a serial port. */
#include "profibus/uart.h"

#include <asm/termbits.h>
#include <linux/major.h>
#include <linux/serial.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

/* In per cent. The standard allows 0.3 %, but UARTs still understand each other at this. */
#define RATE_TOLERANCE 1

#define FORMAT_BITS (CSIZE | PARENB | PARODD | CMSPAR | CSTOPB)

/* A pseudo-terminal has no wire, and does not keep its parity setting. */
static bool is_pseudo_terminal(int fd)
{
    struct stat status;
    return fstat(fd, &status) == 0 && major(status.st_rdev) >= UNIX98_PTY_SLAVE_MAJOR &&
           major(status.st_rdev) < UNIX98_PTY_SLAVE_MAJOR + UNIX98_PTY_MAJOR_COUNT;
}

/* FTDI adapters otherwise hold a reply back for 16 ms. */
static void ask_for_low_latency(int fd)
{
    struct serial_struct serial;
    if (ioctl(fd, TIOCGSERIAL, &serial) == 0) {
        serial.flags |= (int)ASYNC_LOW_LATENCY;
        ioctl(fd, TIOCSSERIAL, &serial);
    }
}

/* A port that the system has set up stays as it is. Adapters that switch by themselves refuse. */
static void ask_for_direction_control(int fd)
{
    struct serial_rs485 rs485;
    if (ioctl(fd, TIOCGRS485, &rs485) == 0 && (rs485.flags & SER_RS485_ENABLED) == 0) {
        rs485.flags |= SER_RS485_ENABLED;
        rs485.flags |= (rs485.flags & SER_RS485_RTS_AFTER_SEND) == 0 ? SER_RS485_RTS_ON_SEND : 0;
        ioctl(fd, TIOCSRS485, &rs485);
    }
}

enum uart_outcome uart_set_up(int fd, uint32_t bitrate)
{
    struct termios2 settings;
    if (ioctl(fd, TCGETS2, &settings) != 0) {
        return UART_FAILED;
    }
    settings.c_cflag &= ~(tcflag_t)(FORMAT_BITS | CBAUD | CIBAUD);
    settings.c_cflag |= CS8 | PARENB | BOTHER;
    /* A byte with the wrong parity is dropped, so that its telegram is too. */
    settings.c_iflag |= INPCK | IGNPAR | IGNBRK;
    settings.c_ispeed = bitrate;
    settings.c_ospeed = bitrate;
    if (ioctl(fd, TCSETS2, &settings) != 0 || ioctl(fd, TCGETS2, &settings) != 0) {
        return UART_FAILED;
    }
    if (llabs((long long)settings.c_ospeed - bitrate) * 100 > (long long)bitrate * RATE_TOLERANCE) {
        return UART_LACKS_RATE;
    }
    if ((settings.c_cflag & FORMAT_BITS) != (CS8 | PARENB) && !is_pseudo_terminal(fd)) {
        return UART_LACKS_PARITY;
    }
    ask_for_low_latency(fd);
    ask_for_direction_control(fd);
    return UART_READY;
}
