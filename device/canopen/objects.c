/* Carries out a valve's parameter accesses by SDO. */
#include "base/text.h"
#include "device/canopen/device.h"
#include "device/canopen/identifiers.h"

#include <string.h>

_Static_assert(SDO_MAX_SIZE == JOB_DATA_SIZE, "a transfer carries the data of one job");

/* A store answers only when it is done. */
#define ACTION_TIMEOUT_MS 3000

/* A device with `control: none` is never started by the gateway, and gets no NMT command. */
static bool needs_pre_operational(const struct device *device, const struct job_step *step)
{
    const struct canopen_family *family = device->family;
    return step->write && device->setup.spec->control != SOURCE_NONE &&
           family->needs_pre_operational != NULL && family->needs_pre_operational(step->address);
}

static bool would_fall_back(const struct device *device, const struct job_step *step, char *why,
                            size_t size)
{
    text_copy(why, size,
              "it is set while pre-operational, where the device follows its fallback values; "
              "clear them first");
    return step->changes_set_up && device->setup.has_fallback &&
           needs_pre_operational(device, step);
}

bool objects_next(struct device *device, struct sdo_request *request, int64_t now_us)
{
    struct job_step step;
    char why[ERROR_TEXT_SIZE];
    for (;;) {
        if (!valve_next_job_step(device->valve, &step, now_us)) {
            return false;
        }
        if (!identifiers_clash(device, &step, why, sizeof why) &&
            !would_fall_back(device, &step, why, sizeof why)) {
            break;
        }
        valve_job_step_done(device->valve, &(struct job_step_result){JOB_BAD_VALUE, .text = why});
    }
    if (step.changes_set_up) {
        device_alter(device, now_us);
    }
    /* Its set-up is read again only after the writes that follow at once. */
    device->setup.has_fallback |= step.sets_fallback;
    if (needs_pre_operational(device, &step) && !device->setup.has_fallback) {
        node_enter_pre_operational(device->node);
    }
    *request = (struct sdo_request){.index = step.address.index, .sub = step.address.sub};
    if (step.write) {
        request->write = true;
        request->hide_size = device->family->hides_size;
        request->timeout_ms = (step.flags & PARAMETER_ACTS) != 0 ? ACTION_TIMEOUT_MS : 0;
        request->size = step.size;
        memcpy(request->data, step.data, step.size);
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
    struct job_step_result outcome = {outcomes[result->outcome],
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
    valve_job_step_done(device->valve, &outcome);
}
