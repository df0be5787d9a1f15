/* Parses IP addresses and endpoints, and opens listening sockets. */
#include "base/net.h"

#include "base/text.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netdb.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define MAPPED_BYTES 12
#define HOST_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_"

static const struct ip_address ipv4_mapped = {.bytes = {[10] = 0xFF, [11] = 0xFF}};

static bool parse_decimal(const char *text, unsigned max, unsigned *value)
{
    size_t digits = strspn(text, "0123456789");
    if (digits == 0 || digits > 5 || text[digits] != '\0') {
        return false;
    }
    *value = (unsigned)strtoul(text, NULL, 10);
    return *value <= max;
}

bool ip_prefix_parse(const char *text, struct ip_prefix *prefix)
{
    char address[IP_TEXT_SIZE];
    size_t length = strcspn(text, "/");
    if (length >= sizeof address) {
        return false;
    }
    text_copy(address, length + 1, text);

    unsigned width = 32;
    prefix->address = ipv4_mapped;
    if (inet_pton(AF_INET, address, prefix->address.bytes + MAPPED_BYTES) != 1) {
        width = 128;
        if (inet_pton(AF_INET6, address, prefix->address.bytes) != 1) {
            return false;
        }
    }
    unsigned bits = width;
    if (text[length] == '/' && !parse_decimal(text + length + 1, width, &bits)) {
        return false;
    }
    prefix->bits = 128 - width + bits;
    return true;
}

static bool prefix_contains(const struct ip_prefix *prefix, const struct ip_address *address)
{
    size_t whole = prefix->bits / 8;
    unsigned rest = prefix->bits % 8;
    if (memcmp(prefix->address.bytes, address->bytes, whole) != 0) {
        return false;
    }
    return rest == 0 || (prefix->address.bytes[whole] ^ address->bytes[whole]) >> (8 - rest) == 0;
}

bool ip_list_contains(const struct ip_list *list, const struct ip_address *address)
{
    for (size_t i = 0; i < list->count; i++) {
        if (prefix_contains(&list->prefixes[i], address)) {
            return true;
        }
    }
    return false;
}

struct ip_address ip_address_of(const struct sockaddr_storage *peer)
{
    struct ip_address address = ipv4_mapped;
    if (peer->ss_family == AF_INET6) {
        memcpy(address.bytes, &((const struct sockaddr_in6 *)peer)->sin6_addr, 16);
    } else {
        memcpy(address.bytes + MAPPED_BYTES, &((const struct sockaddr_in *)peer)->sin_addr, 4);
    }
    return address;
}

void ip_address_text(const struct ip_address *address, char out[IP_TEXT_SIZE])
{
    if (memcmp(address->bytes, ipv4_mapped.bytes, MAPPED_BYTES) == 0) {
        inet_ntop(AF_INET, address->bytes + MAPPED_BYTES, out, IP_TEXT_SIZE);
    } else {
        inet_ntop(AF_INET6, address->bytes, out, IP_TEXT_SIZE);
    }
}

bool endpoint_parse(const char *text, uint16_t default_port, struct endpoint *endpoint)
{
    bool bracketed = text[0] == '[';
    const char *host = bracketed ? text + 1 : text;
    size_t length = strspn(host, bracketed ? HOST_CHARACTERS ":%" : HOST_CHARACTERS);
    if (length == 0 || length >= sizeof endpoint->host || (bracketed && host[length] != ']')) {
        return false;
    }
    text_copy(endpoint->host, length + 1, host);

    const char *rest = host + length + (bracketed ? 1 : 0);
    unsigned port = default_port;
    if (*rest != '\0' && (*rest != ':' || !parse_decimal(rest + 1, UINT16_MAX, &port))) {
        return false;
    }
    endpoint->port = (uint16_t)port;
    return port != 0;
}

static int listen_at(const struct addrinfo *address, const char **why)
{
    int fd = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0) {
        *why = strerror(errno);
        return -1;
    }
    int on = 1;
    setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    if (bind(fd, address->ai_addr, address->ai_addrlen) != 0 || listen(fd, SOMAXCONN) != 0) {
        *why = strerror(errno);
        close(fd);
        return -1;
    }
    return fd;
}

int endpoint_listen(const struct endpoint *endpoint, const char **why)
{
    char port[8];
    text_format(port, sizeof port, "%u", endpoint->port);
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_PASSIVE | AI_NUMERICSERV};
    struct addrinfo *found;
    int error = getaddrinfo(endpoint->host, port, &hints, &found);
    if (error != 0) {
        *why = gai_strerror(error);
        return -1;
    }
    int fd = listen_at(found, why);
    freeaddrinfo(found);
    return fd;
}
