#include "bridge/mqtt/message.h"

#include <string.h>

bool incoming_matches(const struct incoming *message, const char *filter, char name[NAME_SIZE])
{
    size_t prefix = strcspn(filter, "+");
    if (strncmp(message->topic, filter, prefix) != 0) {
        return false;
    }
    const char *found = message->topic + prefix;
    size_t length = strcspn(found, "/+#");
    if (length >= NAME_SIZE || strcmp(found + length, filter + prefix + 1) != 0) {
        return false;
    }
    memcpy(name, found, length);
    name[length] = '\0';
    return true;
}

size_t outgoing_packet_size(const struct outgoing *message, int qos)
{
    /* The topic with its length, the packet id, the length of no properties, and the payload. */
    size_t rest = 2 + strlen(message->topic) + (qos > 0 ? 2 : 0) + 1 + message->size;
    /* The type, and the length of the rest at 7 bits a byte. */
    size_t header = 2;
    for (size_t high = rest >> 7; high > 0; high >>= 7) {
        header++;
    }
    return header + rest;
}
