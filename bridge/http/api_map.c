/* The register map, as `valvectl map` exports it. */
#include "base/text.h"
#include "bridge/http/routes.h"
#include "bridge/http/stream.h"
#include "bridge/modbus/export.h"

#include <string.h>

static enum stream_step print_part(void *order, size_t part, FILE *out)
{
    return export_print_part(order, part, out) ? STREAM_MORE : STREAM_END;
}

/* Slot 0 stands for the gateway and its buses. False if no valve is in the slot. */
static bool narrow_to_slot(struct tag_export *order, const char *slot)
{
    const struct tag_list *list = order->list;
    order->group_count = 0;
    for (size_t i = 0; i < list->group_count; i++) {
        const struct valve_spec *valve = list->groups[i].valve;
        char number[sizeof "65535"];
        text_format(number, sizeof number, "%u", valve != NULL ? valve->slot : 0);
        if (strcmp(number, slot) == 0 && order->group_count++ == 0) {
            order->first_group = i;
        }
    }
    return order->group_count > 0;
}

static enum MHD_Result answer_map(const struct exchange *exchange, enum export_format format,
                                  const char *type, const char *file_name)
{
    static const char *const keys[] = {"slot", NULL};
    struct tag_export order = {exchange->tags, format, 0, exchange->tags->group_count};
    const char *slot = exchange_parameter(exchange, "slot");
    if (exchange_stray_parameter(exchange, keys) != NULL) {
        return answer_error(exchange, MHD_HTTP_BAD_REQUEST, "the only parameter is slot");
    }
    if (slot != NULL && !narrow_to_slot(&order, slot)) {
        return answer_error(exchange, MHD_HTTP_NOT_FOUND,
                            "no valve is in slot \"%.20s\"; /api/valves lists them", slot);
    }
    return answer_with(exchange, stream_open(print_part, &order, sizeof order), type, file_name);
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
