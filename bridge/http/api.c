/* The JSON API: the gateway's state, in MQTT's payloads and lists of them, and the register map. */
#include "base/clock.h"
#include "base/text.h"
#include "bridge/http/exchange.h"
#include "bridge/http/routes.h"
#include "bridge/json/payloads.h"
#include "bridge/modbus/export.h"

#include <string.h>

static json_t *gateway_json(const struct http_sources *sources)
{
    struct gateway_status status = image_read_gateway(sources->image);
    char time[TEXT_TIME_SIZE];
    text_time(time, clock_wall_ms(clock_now_us()));
    json_t *all_stop = payload_of_all_stop(status.all_stop);
    json_t *object = json_pack(
        "{s:s, s:s, s:s, s:I, s:I, s:o, s:b}", "name", image_plant(sources->image)->name, "version",
        VALVEGATE_VERSION, "time", time, "uptime_s", (json_int_t)status.uptime_s, "alive",
        (json_int_t)status.alive, "all_stop", all_stop, "modbus_enabled", sources->modbus != NULL);
    json_object_update_new(object, payload_of_indicators(sources->image, sources->journal));
    return object;
}

static json_t *age_json(int64_t at_us, int64_t now_us)
{
    return at_us == NEVER ? json_null() : json_integer(later(now_us - at_us, 0) / US_PER_MS);
}

static json_t *clients_json(const struct http_sources *sources)
{
    struct modbus_client clients[MODBUS_MAX_CLIENTS];
    size_t count = sources->modbus != NULL ? modbus_server_clients(sources->modbus, clients) : 0;
    int64_t now_us = clock_now_us();
    json_t *list = json_array();
    for (const struct modbus_client *client = clients; client < clients + count; client++) {
        char address[IP_TEXT_SIZE];
        ip_address_text(&client->address, address);
        json_array_append_new(list, json_pack("{s:s, s:b, s:o, s:o}", "address", address,
                                              "may_write", client->may_write, "request_age_ms",
                                              age_json(client->heard_at_us, now_us), "write_age_ms",
                                              age_json(client->wrote_at_us, now_us)));
    }
    return list;
}

static json_t *bus_state_json(const struct image *image, size_t bus)
{
    struct bus_status status = image_read_bus(image, bus);
    return payload_of_bus(&status);
}

static json_t *buses_json(const struct image *image)
{
    const struct plant_spec *plant = image_plant(image);
    json_t *list = json_array();
    for (size_t i = 0; i < plant->bus_count; i++) {
        const struct bus_spec *bus = &plant->buses[i];
        json_t *object =
            json_pack("{s:s, s:s, s:I}", "name", bus->name, "protocol",
                      protocol_name(bus->protocol), "bitrate", (json_int_t)bus->bitrate);
        json_object_update_new(object, bus_state_json(image, i));
        json_array_append_new(list, object);
    }
    return list;
}

/* A valve's state, with the names and units that the page needs to show it. */
static json_t *summary_json(const struct valve_view *view)
{
    const struct valve_spec *spec = view->spec;
    json_t *units = payload_of_units(spec->type);
    json_t *object = json_pack("{s:s, s:i, s:s, s:s, s:o}", "name", spec->name, "slot", spec->slot,
                               "type", spec->type->name, "bus", view->bus->name, "units", units);
    json_object_update_new(object, payload_of_state(view));
    return object;
}

static json_t *valves_json(const struct image *image)
{
    json_t *list = json_array();
    for (size_t i = 0; i < image_plant(image)->valve_count; i++) {
        struct valve_view view = valve_view_read(image, i);
        json_array_append_new(list, summary_json(&view));
    }
    return list;
}

enum MHD_Result api_status(const struct exchange *exchange)
{
    const struct http_sources *sources = exchange->sources;
    return answer_json(exchange,
                       json_pack("{s:o, s:o, s:o, s:o}", "gateway", gateway_json(sources), "buses",
                                 buses_json(sources->image), "clients", clients_json(sources),
                                 "valves", valves_json(sources->image)));
}

enum MHD_Result api_gateway(const struct exchange *exchange)
{
    return answer_json(exchange, gateway_json(exchange->sources));
}

enum MHD_Result api_clients(const struct exchange *exchange)
{
    return answer_json(exchange, clients_json(exchange->sources));
}

enum MHD_Result api_buses(const struct exchange *exchange)
{
    return answer_json(exchange, buses_json(exchange->sources->image));
}

enum MHD_Result api_bus_state(const struct exchange *exchange)
{
    const struct image *image = exchange->sources->image;
    const struct plant_spec *plant = image_plant(image);
    for (size_t i = 0; i < plant->bus_count; i++) {
        if (strcmp(plant->buses[i].name, exchange->name) == 0) {
            return answer_json(exchange, bus_state_json(image, i));
        }
    }
    return answer_error(exchange, MHD_HTTP_NOT_FOUND,
                        "no bus is named \"%s\"; /api/buses lists them", exchange->name);
}

enum MHD_Result api_valves(const struct exchange *exchange)
{
    return answer_json(exchange, valves_json(exchange->sources->image));
}

/* ---- One valve ---- */

static json_t *whole_json(const struct valve_view *view)
{
    json_t *object = summary_json(view);
    json_object_set_new(object, "info", payload_of_info(view));
    return object;
}

static enum MHD_Result answer_no_valve(const struct exchange *exchange)
{
    return answer_error(exchange, MHD_HTTP_NOT_FOUND,
                        "no valve is named \"%s\"; /api/valves lists them", exchange->name);
}

static enum MHD_Result answer_for_valve(const struct exchange *exchange,
                                        json_t *(*describe)(const struct valve_view *view))
{
    size_t valve;
    if (!plant_spec_find_valve(image_plant(exchange->sources->image), exchange->name, &valve)) {
        return answer_no_valve(exchange);
    }
    struct valve_view view = valve_view_read(exchange->sources->image, valve);
    return answer_json(exchange, describe(&view));
}

enum MHD_Result api_valve(const struct exchange *exchange)
{
    return answer_for_valve(exchange, whole_json);
}

enum MHD_Result api_valve_state(const struct exchange *exchange)
{
    return answer_for_valve(exchange, payload_of_state);
}

enum MHD_Result api_valve_info(const struct exchange *exchange)
{
    return answer_for_valve(exchange, payload_of_info);
}

enum MHD_Result api_valve_history(const struct exchange *exchange)
{
    size_t valve;
    if (!plant_spec_find_valve(image_plant(exchange->sources->image), exchange->name, &valve)) {
        return answer_no_valve(exchange);
    }
    return answer_json(exchange, payload_of_history(exchange->sources->journal, valve));
}

enum MHD_Result api_slot(const struct exchange *exchange)
{
    const struct plant_spec *plant = image_plant(exchange->sources->image);
    for (size_t i = 0; i < plant->valve_count; i++) {
        char slot[sizeof "65535"];
        text_format(slot, sizeof slot, "%u", plant->valves[i].slot);
        if (strcmp(slot, exchange->name) == 0) {
            struct valve_view view = valve_view_read(exchange->sources->image, i);
            return answer_json(exchange, whole_json(&view));
        }
    }
    return answer_error(exchange, MHD_HTTP_NOT_FOUND,
                        "no valve is in slot \"%s\"; /api/valves lists them", exchange->name);
}

/* ---- The register map, as `valvectl map` exports it ---- */

static enum stream_step print_part(void *selection, size_t part, FILE *out)
{
    return export_print_part(selection, part, out) ? STREAM_MORE : STREAM_END;
}

/* Slot 0 stands for the gateway and its buses. Returns false if no valve is in the slot. */
static bool narrow_to_slot(struct tag_export *selection, const char *slot)
{
    const struct tag_list *list = selection->list;
    selection->group_count = 0;
    for (size_t i = 0; i < list->group_count; i++) {
        const struct valve_spec *valve = list->groups[i].valve;
        char number[sizeof "65535"];
        text_format(number, sizeof number, "%u", valve != NULL ? valve->slot : 0);
        if (strcmp(number, slot) == 0 && selection->group_count++ == 0) {
            selection->first_group = i;
        }
    }
    return selection->group_count > 0;
}

static enum MHD_Result answer_map(const struct exchange *exchange, enum export_format format,
                                  const char *type, const char *file_name)
{
    static const char *const keys[] = {"slot", NULL};
    struct tag_export selection = {exchange->tags, format, 0, exchange->tags->group_count};
    const char *slot = exchange_parameter(exchange, "slot");
    if (exchange_unknown_parameter(exchange, keys) != NULL) {
        return answer_error(exchange, MHD_HTTP_BAD_REQUEST, "the only parameter is slot");
    }
    if (slot != NULL && !narrow_to_slot(&selection, slot)) {
        return answer_error(exchange, MHD_HTTP_NOT_FOUND,
                            "no valve is in slot \"%.20s\"; /api/valves lists them", slot);
    }
    return answer_with(exchange, stream_open(print_part, &selection, sizeof selection), type,
                       file_name);
}

enum MHD_Result api_map(const struct exchange *exchange)
{
    return answer_map(exchange, EXPORT_JSON, TYPE_JSON, NULL);
}

enum MHD_Result api_map_csv(const struct exchange *exchange)
{
    return answer_map(exchange, EXPORT_CSV, TYPE_CSV, "tags.csv");
}

enum MHD_Result api_map_st(const struct exchange *exchange)
{
    return answer_map(exchange, EXPORT_ST, TYPE_TEXT, "valvegate.st");
}
