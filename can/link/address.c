/* Parses and checks each form of link address. */
#include "can/link/address.h"

#include "base/text.h"
#include "can/link/slcan.h"
#include "can/link/stream.h"

#include <net/if.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define MIN_BITRATE 10000U
#define MAX_BITRATE 1000000U
#define MAX_BAUD_DIGITS 7U
#define LINK_FORMS "socketcan:can0, slcan:/dev/ttyACM0 or slcan:tcp://HOST:PORT"

/* What follows the prefix, or NULL if the text has another. */
static const char *after(const char *text, const char *prefix)
{
    size_t length = strlen(prefix);
    return strncasecmp(text, prefix, length) == 0 ? text + length : NULL;
}

static bool parse_interface(const char *name, struct link_address *address, char *why, size_t size)
{
    size_t length = strlen(name);
    if (length == 0 || length >= IF_NAMESIZE || strpbrk(name, "/: ") != NULL ||
        !text_is_plain(name)) {
        text_format(why, size,
                    "\"%s\" is not an interface name; write 1 to %d characters without '/', ':' "
                    "or spaces, as in socketcan:can0",
                    name, IF_NAMESIZE - 1);
        return false;
    }
    address->kind = LINK_SOCKETCAN;
    text_copy(address->device, sizeof address->device, name);
    return true;
}

static bool parse_tcp(const char *text, struct link_address *address, char *why, size_t size)
{
    if (!endpoint_parse(text, 0, &address->endpoint)) {
        text_format(why, size,
                    "\"%s\" is not a host with a port from 1 to 65535; write, for example, "
                    "slcan:tcp://192.0.2.7:3333",
                    text);
        return false;
    }
    address->kind = LINK_SLCAN_TCP;
    return true;
}

/* The digits of a final "@BAUD", or NULL: any other '@' is part of the path. */
static const char *baud_suffix(const char *text)
{
    const char *at = strrchr(text, '@');
    if (at == NULL || at[1] == '\0' || at[1 + strspn(at + 1, "0123456789")] != '\0') {
        return NULL;
    }
    return at + 1;
}

static bool parse_serial(const char *text, struct link_address *address, char *why, size_t size)
{
    if (strstr(text, "://") != NULL || after(text, "tcp:") != NULL) {
        text_format(why, size, "slcan over a network is written slcan:tcp://HOST:PORT");
        return false;
    }
    const char *baud = baud_suffix(text);
    size_t length = baud != NULL ? (size_t)(baud - 1 - text) : strlen(text);
    if (length == 0 || length >= sizeof address->device || text[0] == ' ' || !text_is_plain(text)) {
        text_format(why, size,
                    "slcan: must be followed at once by the path of a serial port (%d bytes at "
                    "most, no control characters), as in slcan:/dev/ttyACM0",
                    LINK_DEVICE_SIZE - 1);
        return false;
    }
    address->baud = LINK_DEFAULT_BAUD;
    if (baud != NULL) {
        address->baud = strlen(baud) <= MAX_BAUD_DIGITS ? (uint32_t)strtoul(baud, NULL, 10) : 0;
        if (baud_speed(address->baud) == B0) {
            text_format(why, size, "a serial port cannot run at %s baud; use " BAUD_CHOICES, baud);
            return false;
        }
    }
    address->kind = LINK_SLCAN_SERIAL;
    text_copy(address->device, length + 1, text);
    return true;
}

static bool parse_replay(const char *path, struct link_address *address, char *why, size_t size)
{
    size_t length = strlen(path);
    if (length == 0 || length >= sizeof address->device || path[0] == ' ' || !text_is_plain(path)) {
        text_format(why, size,
                    "replay: must be followed at once by the path of a candump log (%d bytes at "
                    "most, no control characters), as in replay:press.log",
                    LINK_DEVICE_SIZE - 1);
        return false;
    }
    address->kind = LINK_REPLAY;
    address->listens_only = true;
    text_copy(address->device, sizeof address->device, path);
    return true;
}

static bool parse_rs485(const char *path, struct link_address *address, char *why, size_t size)
{
    if (path[0] == '\0' || path[0] == ' ' || strlen(path) >= sizeof address->device ||
        !text_is_plain(path) || strstr(path, "://") != NULL || baud_suffix(path) != NULL) {
        text_format(why, size,
                    "serial: must be followed at once by the path of a serial port, and nothing "
                    "else (%d bytes at most), as in serial:/dev/ttyS1",
                    LINK_DEVICE_SIZE - 1);
        return false;
    }
    address->kind = LINK_RS485;
    /* This holds until the bus's own rate is set. */
    address->baud = LINK_DEFAULT_BAUD;
    text_copy(address->device, sizeof address->device, path);
    return true;
}

bool link_address_parse(const char *text, struct link_address *address, char *why, size_t size)
{
    *address = (struct link_address){0};
    const char *interface = after(text, "socketcan:");
    const char *endpoint = after(text, "slcan:tcp://");
    const char *port = after(text, "slcan:");
    if (interface != NULL) {
        return parse_interface(interface, address, why, size);
    }
    if (endpoint != NULL) {
        return parse_tcp(endpoint, address, why, size);
    }
    if (after(text, "serial:") != NULL) {
        return parse_rs485(after(text, "serial:"), address, why, size);
    }
    if (port != NULL) {
        return parse_serial(port, address, why, size);
    }
    if (after(text, "replay:") != NULL) {
        return parse_replay(after(text, "replay:"), address, why, size);
    }
    text_format(why, size, "\"%s\" is not a link; write " LINK_FORMS, text);
    return false;
}

bool link_bitrate_check(const struct link_address *address, uint32_t bitrate, char *why,
                        size_t size)
{
    bool is_slcan = address->kind == LINK_SLCAN_SERIAL || address->kind == LINK_SLCAN_TCP;
    if (is_slcan && slcan_bitrate_code(bitrate) < 0) {
        text_format(why, size,
                    "slcan cannot run at %u bit/s; use 10000, 20000, 50000, 100000, 125000, "
                    "250000, 500000, 800000 or 1000000",
                    bitrate);
        return false;
    }
    if (bitrate < MIN_BITRATE || bitrate > MAX_BITRATE) {
        text_format(why, size, "CAN cannot run at %u bit/s; use %u to %u, such as 250000", bitrate,
                    MIN_BITRATE, MAX_BITRATE);
        return false;
    }
    return true;
}
