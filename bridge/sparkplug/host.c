#include "bridge/sparkplug/host.h"

#include "bridge/mqtt/set.h"

bool host_hear(struct host *host, const char *payload, size_t size)
{
    char why[SET_ERROR_SIZE];
    json_t *message = set_load("state", payload, size, why);
    int is_online = 0;
    double time_ms = 0;
    bool is_good =
        json_unpack(message, "{s:b, s:F}", "online", &is_online, "timestamp", &time_ms) == 0;
    json_decref(message);

    /* An older one is the late will of a connection that the host has replaced since. */
    if (!is_good || time_ms < host->time_ms || host->state == HOST_GONE) {
        return is_good;
    }
    host->time_ms = time_ms;
    if (is_online) {
        host->state = HOST_ONLINE;
    } else if (host->state == HOST_ONLINE) {
        host->state = HOST_GONE;
    }
    return true;
}
