/* The command `procedure`: orders one for each bus that it concerns, and waits for them all. */
#include "daemon/control/commands.h"

#include "base/clock.h"

#include <string.h>
#include <strings.h>

#define BUS_BIT(bus) (1U << (bus))

static bool find_word(const char *const *names, const char *word, unsigned *number)
{
    for (*number = 0; names[*number] != NULL; (*number)++) {
        if (strcmp(names[*number], word) == 0) {
            return true;
        }
    }
    return false;
}

static bool fits(json_int_t number, json_int_t max)
{
    return number >= 0 && number <= max;
}

static bool parse_data(const json_t *data, struct procedure_order *order)
{
    order->size = json_array_size(data);
    for (size_t i = 0; i < order->size && i < RECORD_DATA_SIZE; i++) {
        const json_t *byte = json_array_get(data, i);
        if (!json_is_integer(byte) || !fits(json_integer_value(byte), UINT8_MAX)) {
            return false;
        }
        order->data[i] = (uint8_t)json_integer_value(byte);
    }
    return order->size <= RECORD_DATA_SIZE;
}

static bool parse_order(json_t *request, struct procedure_order *order)
{
    const char *name = "";
    const char *via = procedure_method_names[METHOD_USUAL];
    json_int_t value = 0;
    json_int_t at = 0;
    json_int_t serial = 0;
    int confirmed = 0;
    unsigned kind;
    unsigned method;
    if (json_unpack(request, "{s:s, s?s, s?I, s?I, s?I, s?b}", "name", &name, "via", &via, "value",
                    &value, "at", &at, "serial", &serial, "confirmed", &confirmed) != 0 ||
        !find_word(procedure_kind_names, name, &kind) ||
        !find_word(procedure_method_names, via, &method)) {
        return false;
    }
    *order = (struct procedure_order){
        .kind = (enum procedure_kind)kind,
        .address = NO_ADDRESS,
        .value = (uint32_t)value,
        .method = (enum procedure_method)method,
        .at_bitrate = (uint32_t)at,
        .has_serial = json_object_get(request, "serial") != NULL,
        .serial = (uint32_t)serial,
        .confirmed = confirmed != 0,
    };
    bool is_uds = kind == PROCEDURE_UDS_READ || kind == PROCEDURE_UDS_WRITE;
    return fits(value, is_uds ? UINT16_MAX : UINT32_MAX) && fits(at, UINT32_MAX) &&
           fits(serial, UINT32_MAX) && parse_data(json_object_get(request, "data"), order);
}

static bool is_scan(enum procedure_kind kind)
{
    return kind == PROCEDURE_SCAN || kind == PROCEDURE_SCAN_BITRATES;
}

/* These three return NULL, or the reply that refuses the request. */

static json_t *find_bus(const struct call *call, size_t *bus)
{
    const struct plant_spec *plant = image_plant(call->context->image);
    const char *name = json_string_value(json_object_get(call->request, "bus"));
    if (name == NULL) {
        return reply_misused("the request names neither a valve nor a bus");
    }
    for (*bus = 0; *bus < plant->bus_count; (*bus)++) {
        if (strcasecmp(plant->buses[*bus].name, name) == 0) {
            return NULL;
        }
    }
    return reply_failed("there is no bus \"%.100s\"; `valvectl status` lists them", name);
}

static json_t *find_address(const struct call *call, struct procedure_order *order)
{
    const struct bus_spec *bus = &image_plant(call->context->image)->buses[order->bus];
    const json_t *address = json_object_get(call->request, "address");
    json_int_t number = json_integer_value(address);
    int min = bus->protocol == PROTOCOL_J1939 ? 0 : 1;
    int max = bus->protocol == PROTOCOL_J1939 ? 253 : 127;
    if (json_is_null(address)) {
        return NULL;
    }
    if (!json_is_integer(address) || number < min || number > max) {
        return reply_misused("an address on bus %s is %d to %d", bus->name, min, max);
    }
    order->address = (uint8_t)number;
    return NULL;
}

static json_t *find_target(struct call *call, struct procedure_order *order)
{
    if (json_object_get(call->request, "valve") == NULL || is_scan(order->kind)) {
        json_t *refusal = find_bus(call, &order->bus);
        return refusal != NULL || is_scan(order->kind) ? refusal : find_address(call, order);
    }
    json_t *refusal = call_find_valve(call);
    if (refusal == NULL) {
        order->bus = call_spec(call)->bus;
        order->address = call_spec(call)->address;
    }
    return refusal;
}

void procedures_abandon(struct call *call)
{
    for (size_t bus = 0; bus < MAX_BUSES; bus++) {
        if ((call->procedure_buses & BUS_BIT(bus)) != 0) {
            procedure_release(call->context->image, bus);
        }
    }
    call->procedure_buses = 0;
}

static json_t *follow_procedures(struct call *call)
{
    struct image *image = call->context->image;
    const struct procedure_report *reports[MAX_BUSES] = {0};
    const struct procedure_report *last = NULL;
    for (size_t bus = 0; bus < MAX_BUSES; bus++) {
        if ((call->procedure_buses & BUS_BIT(bus)) == 0) {
            continue;
        }
        last = reports[bus] = procedure_result(image, bus);
        if (last == NULL) {
            return clock_now_us() < call->deadline_us ? call_wait(call, follow_procedures)
                                                      : reply_bus_loop_stuck();
        }
    }
    struct procedure_order order;
    bool lists = last == NULL || (parse_order(call->request, &order) && is_scan(order.kind));
    return lists ? reply_of_scan(image_plant(image), reports) : reply_of_procedure(last);
}

json_t *serve_procedure(struct call *call)
{
    const struct plant_spec *plant = image_plant(call->context->image);
    struct procedure_order order;
    if (!parse_order(call->request, &order)) {
        return reply_misused("the request names no procedure, or has an argument out of range");
    }
    bool is_for_all = order.kind == PROCEDURE_SCAN && order.at_bitrate == 0 &&
                      json_object_get(call->request, "bus") == NULL;
    json_t *refusal = is_for_all ? NULL : find_target(call, &order);
    if (refusal != NULL) {
        return refusal;
    }
    for (size_t end = is_for_all ? plant->bus_count : order.bus + 1; order.bus < end; order.bus++) {
        if (!procedure_submit(call->context->image, &order)) {
            json_t *reply = reply_failed("another procedure is using bus %s; try again",
                                         plant->buses[order.bus].name);
            json_object_set_new(reply, "outcome",
                                json_string(procedure_outcome_names[PROCEDURE_BUSY]));
            return reply;
        }
        call->procedure_buses |= BUS_BIT(order.bus);
    }
    return call_wait(call, follow_procedures);
}
