#include "daemon/control/commands.h"

#include "bridge/json/payloads.h"

static unsigned holders(const struct call *call)
{
    struct gateway_status gateway;
    image_read_gateway(call->context->image, &gateway);
    return gateway.all_stop;
}

static json_t *with_holders(json_t *reply, unsigned ways)
{
    json_object_set_new(reply, "all_stop", payload_of_all_stop(ways));
    return reply;
}

static json_t *report_stop(struct call *call)
{
    unsigned ways = holders(call);
    if ((ways & WAY_BIT(WAY_CLI)) == 0) {
        return with_holders(reply_failed("all-stop was set, but another valvectl released it"),
                            ways);
    }
    return with_holders(
        reply_done("all-stop holds every owned valve safe until `valvectl release`"), ways);
}

json_t *serve_stop(struct call *call)
{
    return call_submit(call, (struct request){.kind = REQUEST_ALL_STOP}, report_stop);
}

static json_t *report_release(struct call *call)
{
    unsigned ways = holders(call);
    json_t *reply;
    if ((ways & WAY_BIT(WAY_MODBUS)) != 0) {
        reply = reply_failed("valvectl's all-stop is released, but Modbus still holds all-stop; "
                             "0 in register 901 ends that");
    } else if (ways != 0) {
        reply = reply_failed("all-stop was released, but has been set again");
    } else {
        reply = reply_done("all-stop is released; each valve needs a new off from its owner");
    }
    return with_holders(reply, ways);
}

json_t *serve_release(struct call *call)
{
    return call_submit(call, (struct request){.kind = REQUEST_RELEASE}, report_release);
}
