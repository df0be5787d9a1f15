/* The table of paths, and the matching of a request against it. */
#include "bridge/http/routes.h"

#include "base/array.h"
#include "bridge/http/assets.h"

#include <string.h>

static const struct route {
    const char *pattern;
    route_server *serve;
} routes[] = {
    {"/api/status", api_status},
    {"/api/gateway", api_gateway},
    {"/api/clients", api_clients},
    {"/api/buses", api_buses},
    {"/api/buses/*/state", api_bus_state},
    {"/api/valves", api_valves},
    {"/api/valves/*", api_valve},
    {"/api/valves/*/state", api_valve_state},
    {"/api/valves/*/info", api_valve_info},
    {"/api/valves/*/history", api_valve_history},
    {"/api/slots/*", api_slot},
    {"/api/errors", api_errors},
    {"/api/errors.csv", api_errors_csv},
    {"/api/map", api_map},
    {"/api/map.csv", api_map_csv},
    {"/api/map.st", api_map_st},
    {"/metrics", serve_metrics},
};

/* A `*` matches one segment, since no name has a slash. The path may end with an extra slash. */
static bool matches(const char *pattern, const char *path, char name[NAME_SIZE])
{
    name[0] = '\0';
    for (; *pattern != '\0'; pattern++) {
        if (*pattern == '*') {
            size_t length = strcspn(path, "/");
            if (length == 0 || length >= NAME_SIZE) {
                return false;
            }
            memcpy(name, path, length);
            name[length] = '\0';
            path += length;
        } else if (*pattern != *path++) {
            return false;
        }
    }
    return *path == '\0' || strcmp(path, "/") == 0;
}

static enum MHD_Result serve_asset(const struct exchange *exchange, const struct asset *asset)
{
    struct MHD_Response *response =
        MHD_create_response_from_buffer(asset->size, (void *)asset->bytes, MHD_RESPMEM_PERSISTENT);
    return answer_with(exchange, response, asset->type, NULL);
}

enum MHD_Result routes_serve(const struct exchange *exchange)
{
    struct exchange routed = *exchange;
    for (size_t i = 0; i < ARRAY_LENGTH(routes); i++) {
        if (matches(routes[i].pattern, exchange->path, routed.name)) {
            return routes[i].serve(&routed);
        }
    }
    const char *path = strcmp(exchange->path, "/") == 0 ? "/index.html" : exchange->path;
    for (const struct asset *asset = assets; asset->path != NULL; asset++) {
        if (strcmp(asset->path, path) == 0) {
            return serve_asset(exchange, asset);
        }
    }
    return answer_error(exchange, MHD_HTTP_NOT_FOUND,
                        "there is nothing at %.80s; try /, /api/valves or /metrics", path);
}
