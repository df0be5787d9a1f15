/* IP addresses, prefixes and HOST:PORT pairs. IPv4 is held in its IPv6-mapped form. */
#ifndef BASE_NET_H
#define BASE_NET_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/socket.h>

#define HOST_SIZE 256
#define IP_TEXT_SIZE 46
#define IP_LIST_MAX 64

struct ip_address {
    uint8_t bytes[16];
};

struct ip_prefix {
    struct ip_address address;
    unsigned bits; /* of the 128 */
};

struct ip_list {
    size_t count;
    struct ip_prefix prefixes[IP_LIST_MAX];
};

struct endpoint {
    char host[HOST_SIZE]; /* without the brackets of an IPv6 address */
    uint16_t port;
};

/* "192.0.2.10", "192.0.2.0/24" or "2001:db8::/32". */
bool ip_prefix_parse(const char *text, struct ip_prefix *prefix);

bool ip_list_contains(const struct ip_list *list, const struct ip_address *address);

struct ip_address ip_address_of(const struct sockaddr_storage *peer);
void ip_address_text(const struct ip_address *address, char out[IP_TEXT_SIZE]);

/* "HOST:PORT" or "[IPV6]:PORT". The port may be left out if `default_port` is not 0. */
bool endpoint_parse(const char *text, uint16_t default_port, struct endpoint *endpoint);

/* A non-blocking listening TCP socket, or -1 with `*why` set to a static text. */
int endpoint_listen(const struct endpoint *endpoint, const char **why);

#endif
