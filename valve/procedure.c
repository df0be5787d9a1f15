/* The names of the procedures, and the calls that order one from the bus thread. */
#include "valve/procedure.h"

#include "base/thread.h"
#include "valve/image/handover.h"
#include "valve/image/image.h"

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

bool procedure_submit(struct image *image, const struct procedure_order *order)
{
    struct procedure_slot *slot = image_procedure_slot(image, order->bus);
    if (!handover_claim(&slot->handover)) {
        return false;
    }
    slot->order = *order;
    memset(&slot->report, 0, sizeof slot->report);
    handover_set(&slot->handover, HANDOVER_SUBMITTED);
    wakeup_signal(image_request_fd(image));
    return true;
}

const struct procedure_report *procedure_result(struct image *image, size_t bus)
{
    const struct procedure_slot *slot = image_procedure_slot(image, bus);
    return handover_is(&slot->handover, HANDOVER_DONE) ? &slot->report : NULL;
}

void procedure_release(struct image *image, size_t bus)
{
    handover_leave(&image_procedure_slot(image, bus)->handover, HANDOVER_ABANDONED);
}
