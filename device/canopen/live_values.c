/* Reads a device's temperature, its inputs and its checked settings, once in each period. */
#include "base/clock.h"
#include "device/canopen/device.h"

#include <math.h>

#define FIRST_CHECK (1 + MAX_INPUTS)

static size_t step_count(const struct device *device)
{
    return FIRST_CHECK + (device->is_exchanging ? device->family->check_count : 0);
}

static struct object object_of(const struct canopen_family *family, size_t step)
{
    return step < FIRST_CHECK ? family->live[step] : family->checks[step - FIRST_CHECK].object;
}

bool live_next(const struct device *device, struct sdo_request *request, int64_t now_us)
{
    if (now_us < device->live_at_us) {
        return false;
    }
    *request = request_to_read(object_of(device->family, device->live_step));
    request->single_try = true;
    return true;
}

static void take_check(struct device *device, const struct setting_check *check, uint32_t number,
                       int64_t now_us)
{
    if (check->take(&device->setup, number)) {
        return;
    }
    setup_keep_safe(&device->setup,
                    "Its object 0x%04X:%02X has been changed, so it is set up again",
                    check->object.index, check->object.sub);
    device_go_online(device, now_us);
    device_set_up_again_at(device, now_us);
}

void live_take(struct device *device, const struct sdo_result *result, int64_t now_us)
{
    size_t step = device->live_step++;
    bool is_done = result->outcome == SDO_DONE;
    uint32_t raw = is_done ? sdo_result_number(result, object_of(device->family, step).size) : 0;
    double number = is_done ? (double)(int16_t)raw : NAN;
    if (step == 0) {
        device->live.temperature_c = number;
    } else if (step < FIRST_CHECK) {
        device->live.inputs[step - 1] = number;
    } else if (is_done) {
        take_check(device, &device->family->checks[step - FIRST_CHECK], raw, now_us);
    }
    /* A device that does not answer is not asked for the rest, and its values grow old. */
    bool is_silent = result->outcome == SDO_TIMED_OUT;
    if (!is_silent && step + 1 == FIRST_CHECK) {
        valve_live_values(device->valve, &device->live, LIVE_PERIOD_US, now_us);
    }
    if (is_silent || step + 1 >= step_count(device)) {
        device->live_step = 0;
        device->live_at_us = now_us + LIVE_PERIOD_US;
    }
}
