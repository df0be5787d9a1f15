/* Reads a device's temperature and inputs, once in each period. */
#include "base/clock.h"
#include "device/canopen/device.h"

#include <math.h>

bool live_next(const struct device *device, struct sdo_request *request, int64_t now_us)
{
    if (now_us < device->live_at_us) {
        return false;
    }
    *request = request_to_read(device->family->live[device->live_step]);
    request->single_try = true;
    return true;
}

void live_take(struct device *device, const struct sdo_result *result, int64_t now_us)
{
    size_t step = device->live_step++;
    double number = NAN;
    if (result->outcome == SDO_DONE) {
        number = (int16_t)sdo_result_number(result, device->family->live[step].size);
    }
    if (step == 0) {
        device->live.temperature_c = number;
    } else {
        device->live.inputs[step - 1] = number;
    }
    /* A device that does not answer is not asked for the rest, and its values grow old. */
    bool is_silent = result->outcome == SDO_TIMED_OUT;
    if (!is_silent && step < MAX_INPUTS) {
        return;
    }
    device->live_step = 0;
    device->live_at_us = now_us + LIVE_PERIOD_US;
    if (!is_silent) {
        valve_live_values(device->valve, &device->live, LIVE_PERIOD_US, now_us);
    }
}
