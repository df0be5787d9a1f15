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
