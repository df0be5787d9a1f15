#include "valve/procedure.h"

#include "base/thread.h"
#include "valve/image/image.h"
#include "valve/image/procedure_desk.h"

#include <string.h>

const char *const procedure_kind_names[PROCEDURE_KIND_COUNT + 1] = {
    "scan",
    "scan-bitrates",
    "address",
    "bitrate",
    "store",
    "restore-defaults",
    "restart",
    "align-ids",
    "pdo-layout",
    "transmission",
    "emergency-consumer",
    "clear-counters",
    "uds-read",
    "uds-write",
    "uds-identify",
};

const char *const procedure_method_names[METHOD_COUNT + 1] = {"usual", "lss-global", "uds"};

const char *const procedure_outcome_names[PROCEDURE_OUTCOME_COUNT + 1] = {
    "done",        "unchanged",     "pending",         "busy",      "bus-down",
    "unsupported", "bad-value",     "reserved",        "needs-off", "needs-confirmation",
    "over-budget", "address-taken", "several-devices", "no-answer", "refused",
    "not-kept",    "fixed-bitrate", "cancelled",
};

static bool change_state(struct procedure_desk *desk, enum desk_state from, enum desk_state to)
{
    return atomic_compare_exchange_strong(&desk->state, &from, to);
}

bool procedure_submit(struct image *image, const struct procedure_order *order)
{
    struct procedure_desk *desk = image_procedure_desk(image, order->bus);
    if (!change_state(desk, DESK_FREE, DESK_FILLING)) {
        return false;
    }
    desk->order = *order;
    memset(&desk->report, 0, sizeof desk->report);
    atomic_store(&desk->state, DESK_ORDERED);
    wakeup_signal(image_request_fd(image));
    return true;
}

const struct procedure_report *procedure_result(struct image *image, size_t bus)
{
    const struct procedure_desk *desk = image_procedure_desk(image, bus);
    return atomic_load(&desk->state) == DESK_DONE ? &desk->report : NULL;
}

void procedure_release(struct image *image, size_t bus)
{
    struct procedure_desk *desk = image_procedure_desk(image, bus);
    if (!change_state(desk, DESK_ORDERED, DESK_ABANDONED)) {
        atomic_store(&desk->state, DESK_FREE);
    }
}

bool desk_has_order(const struct procedure_desk *desk)
{
    enum desk_state state = atomic_load(&desk->state);
    return state == DESK_ORDERED || state == DESK_ABANDONED;
}

bool desk_is_abandoned(const struct procedure_desk *desk)
{
    return atomic_load(&desk->state) == DESK_ABANDONED;
}

void desk_finish(struct procedure_desk *desk)
{
    if (!change_state(desk, DESK_ORDERED, DESK_DONE)) {
        atomic_store(&desk->state, DESK_FREE);
    }
}
