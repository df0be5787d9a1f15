/* Carries out a valve's parameter accesses by SDO. */
#include "base/text.h"
#include "device/canopen/device.h"
#include "device/canopen/identifiers.h"

#include <string.h>

_Static_assert(SDO_MAX_SIZE == JOB_DATA_SIZE, "a transfer carries the data of one job");

/* A store answers only when it is done. */
#define ACTION_TIMEOUT_MS 3000

/* A device with `control: none` is never started by the gateway, and gets no NMT command. */
static bool needs_pre_operational(const struct device *device, const struct access *access)
{
    const struct canopen_family *family = device->family;
    return access->write && device->setup.spec->control != SOURCE_NONE &&
           family->needs_pre_operational != NULL && family->needs_pre_operational(access->address);
}

static bool would_fall_back(const struct device *device, const struct access *access, char *why,
                            size_t size)
{
    text_copy(why, size,
              "it is set while pre-operational, where the device follows its fallback values; "
              "clear them first");
    return access->changes_set_up && device->setup.has_fallback &&
           needs_pre_operational(device, access);
}

bool objects_next(struct device *device, struct sdo_request *request, int64_t now_us)
{
    struct access access;
    char why[ERROR_TEXT_SIZE];
    for (;;) {
        if (!valve_next_access(device->valve, &access, now_us)) {
            return false;
        }
        if (!identifiers_clash(device, &access, why, sizeof why) &&
            !would_fall_back(device, &access, why, sizeof why)) {
            break;
        }
        valve_access_done(device->valve, &(struct access_result){JOB_BAD_VALUE, .text = why});
    }
    if (access.changes_set_up) {
        device_alter(device, now_us);
    }
    /* Its set-up is read again only after the writes that follow at once. */
    device->setup.has_fallback |= access.sets_fallback;
    if (needs_pre_operational(device, &access) && !device->setup.has_fallback) {
        node_enter_pre_operational(device->node);
    }
    *request = (struct sdo_request){.index = access.address.index, .sub = access.address.sub};
    if (access.write) {
        request->write = true;
        request->hide_size = device->family->hides_size;
        request->timeout_ms = (access.flags & PARAMETER_ACTS) != 0 ? ACTION_TIMEOUT_MS : 0;
        request->size = access.size;
        memcpy(request->data, access.data, access.size);
    }
    return true;
}

void objects_take(struct device *device, const struct sdo_result *result)
{
    static const enum job_outcome outcomes[] = {
        [SDO_DONE] = JOB_DONE,
        [SDO_ABORTED] = JOB_ABORTED,
        [SDO_TIMED_OUT] = JOB_NO_ANSWER,
    };
    struct access_result outcome = {outcomes[result->outcome],
                                    result->abort_code,
                                    sdo_abort_text(result->abort_code),
                                    result->size,
                                    result->data,
                                    result->full_size};
    /* The client itself ends an upload that goes on and on. */
    if (result->outcome == SDO_ABORTED && result->size == SDO_MAX_SIZE &&
        result->full_size > SDO_MAX_SIZE) {
        outcome.outcome = JOB_DONE;
    }
    valve_access_done(device->valve, &outcome);
}
