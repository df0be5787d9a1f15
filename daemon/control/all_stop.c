/* The commands `stop` and `release`. */
#include "daemon/control/commands.h"

#include "base/clock.h"
#include "base/strbuf.h"
#include "base/text.h"
#include "bridge/json/payloads.h"
#include "bridge/sources.h"

#include <stdlib.h>

/* The time for a running valve to take the safe command and report that. */
#define CONFIRM_TIMEOUT_US (1500 * US_PER_MS)

static unsigned holders(const struct call *call)
{
    return image_read_gateway(call->context->image).all_stop;
}

static json_t *with_holders(json_t *reply, unsigned sources)
{
    json_object_set_new(reply, "all_stop", payload_of_all_stop(sources));
    return reply;
}

/* ---- stop ---- */

static bool is_unconfirmed(const struct image *image, size_t valve, struct valve_status *status)
{
    image_read_valve(image, valve, clock_now_us(), status);
    return image_plant(image)->valves[valve].control != SOURCE_NONE && !status->is_safe;
}

/* A valve that is offline is not waited for. */
static bool may_confirm_soon(const struct call *call)
{
    const struct image *image = call->context->image;
    int64_t until_us = earlier(call->saving.asked_us + CONFIRM_TIMEOUT_US, call->deadline_us);
    for (size_t i = 0; i < image_plant(image)->valve_count; i++) {
        struct valve_status status;
        if (is_unconfirmed(image, i, &status) && status.state != STATE_OFFLINE) {
            return clock_now_us() < until_us;
        }
    }
    return false;
}

/* Returns NULL when out of memory, since a valve that is missing from the list would look safe. */
static json_t *list_unconfirmed(const struct image *image)
{
    const struct plant_spec *plant = image_plant(image);
    json_t *names = json_array();
    for (size_t i = 0; i < plant->valve_count; i++) {
        struct valve_status status;
        if (is_unconfirmed(image, i, &status) &&
            json_array_append_new(names, json_string(plant->valves[i].name)) != 0) {
            json_decref(names);
            return NULL;
        }
    }
    return names;
}

static void print_stop(FILE *out, const struct save_outcome *outcome, const json_t *unconfirmed)
{
    fputs("all-stop holds until `valvectl release`", out);
    if (outcome->is_saved) {
        fputs(", and is saved", out);
    } else {
        fprintf(out, ", but is not saved (%s), so a restart of the daemon may end it",
                outcome->why);
    }
    if (json_array_size(unconfirmed) == 0) {
        fputs("; every owned valve has shown its safe state", out);
        return;
    }
    for (size_t i = 0; i < json_array_size(unconfirmed); i++) {
        fprintf(out, "%s%s", i == 0 ? "; unconfirmed, and may still move: " : ", ",
                json_string_value(json_array_get(unconfirmed, i)));
    }
    fputs("; see `valvectl status`, and if in doubt use the machine's emergency stop", out);
}

/* The text has no limit, as it may name every valve. */
static json_t *reply_stopped(const struct call *call)
{
    json_t *unconfirmed = list_unconfirmed(call->context->image);
    json_t *reply = NULL;
    struct strbuf strbuf;
    if (unconfirmed != NULL && strbuf_open(&strbuf)) {
        print_stop(strbuf.out, &call->saving.outcome, unconfirmed);
        if (strbuf_close(&strbuf)) {
            reply = json_pack("{s:b, s:s, s:O}", "ok", true, "text", strbuf.text, "unconfirmed",
                              unconfirmed);
            free(strbuf.text);
        }
    }
    json_decref(unconfirmed);
    return reply != NULL ? reply : reply_failed("all-stop is set, but the daemon is out of memory");
}

static json_t *follow_stop(struct call *call)
{
    unsigned sources = holders(call);
    if ((sources & SOURCE_BIT(SOURCE_CLI)) == 0) {
        return with_holders(reply_failed("all-stop was set, but another valvectl released it"),
                            sources);
    }
    if (call_is_saving(call) || may_confirm_soon(call)) {
        return call_wait(call, follow_stop);
    }
    return with_holders(reply_with_saved(reply_stopped(call), call), sources);
}

static json_t *save_stop(struct call *call)
{
    return call_save(call, call->context->savers.stops, follow_stop);
}

json_t *serve_stop(struct call *call)
{
    return call_submit(call, (struct request){.kind = REQUEST_ALL_STOP}, save_stop);
}

/* ---- release ---- */

static json_t *reply_released(const struct save_outcome *outcome, unsigned sources)
{
    char caveat[REPLY_TEXT_SIZE] = "";
    if (!outcome->is_saved) {
        text_format(caveat, sizeof caveat,
                    "; the release is not saved (%s), so all-stop may hold again after a restart",
                    outcome->why);
    }
    if ((sources & SOURCE_BIT(SOURCE_MODBUS)) != 0) {
        return reply_failed("valvectl's all-stop is released, but Modbus still holds all-stop; "
                            "0 in register 901 ends that%s",
                            caveat);
    }
    return reply_done("all-stop is released; each valve needs a new off from its owner%s", caveat);
}

static json_t *follow_release(struct call *call)
{
    unsigned sources = holders(call);
    if ((sources & SOURCE_BIT(SOURCE_CLI)) != 0) {
        return with_holders(reply_failed("all-stop was released, but has been set again"), sources);
    }
    if (call_is_saving(call)) {
        return call_wait(call, follow_release);
    }
    return with_holders(reply_with_saved(reply_released(&call->saving.outcome, sources), call),
                        sources);
}

static json_t *save_release(struct call *call)
{
    return call_save(call, call->context->savers.stops, follow_release);
}

json_t *serve_release(struct call *call)
{
    return call_submit(call, (struct request){.kind = REQUEST_RELEASE}, save_release);
}
