/* The functions that serve the paths. A new path is a function here and a row in routes.c. */
#ifndef BRIDGE_HTTP_ROUTES_H
#define BRIDGE_HTTP_ROUTES_H

#include "bridge/http/exchange.h"

enum MHD_Result routes_serve(const struct exchange *exchange);

typedef enum MHD_Result route_server(const struct exchange *exchange);

route_server api_status;
route_server api_gateway;
route_server api_clients;
route_server api_buses;
route_server api_bus_state;
route_server api_valves;
route_server api_valve;
route_server api_slot;
route_server api_valve_state;
route_server api_valve_info;
route_server api_valve_history;
route_server api_errors;
route_server api_errors_csv;
route_server api_map;
route_server api_map_csv;
route_server api_map_st;
route_server serve_metrics;

#endif
