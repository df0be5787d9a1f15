/*
 * The safe command of a device that this run has not started. An earlier run may have left it
 * enabled, and not every device stops by its watchdog.
 */
#include "base/clock.h"
#include "device/canopen/device.h"

#include <math.h>

/* A rejected device is polled slowly, so that its loss is noticed. */
#define REJECTED_PROBE_US US_PER_S

/* A device may move only one state for each write, and may store each write in its EEPROM. */
#define MAX_STOP_WRITES 3

void safe_command_begin(struct device *device)
{
    device->is_commanded = true;
    node_command_unstarted(device->node, &device->setup.ids, device->family->max_command_gap_us);
}

bool safe_command_can_be_guessed(const struct device *device)
{
    const struct setup *setup = &device->setup;
    return device->phase == DEVICE_BOOTING && setup->command == COMMAND_ASSUMED &&
           node_find_id_user(device->node, setup->ids.command) == 0;
}

/* ---- A rejected device. Its PDOs may be the reason, so its status is read by SDO. ---- */

static bool has_status_to_show(const struct device *device)
{
    const struct setup *setup = &device->setup;
    return setup->spec->control != SOURCE_NONE && setup->unfit_class != CLASS_WRONG_DEVICE &&
           device->family->has_ready_bit;
}

void rejected_begin(struct device *device, int64_t now_us)
{
    struct setup *setup = &device->setup;
    device->phase = DEVICE_REJECTED;
    device->poll_at_us = now_us;
    device->stop_writes = 0;
    device->is_stop_due = false;
    setup->facts.feedback_period_us = setup->poll_period_us;
    valve_describe(device->valve, &setup->facts, now_us);
    valve_unfit(device->valve, setup->unfit_class, setup->unfit_text, now_us);
}

bool rejected_next(struct device *device, struct sdo_request *request, int64_t now_us)
{
    if (device->is_stop_due) {
        device->is_stop_due = false;
        device->stop_writes++;
        device->use = USE_REJECTED_STOP;
        *request = request_to_write(device->family, CONTROL_WORD, device->family->safe_control);
        return true;
    }
    if (now_us < device->poll_at_us) {
        return false;
    }
    device->use = USE_REJECTED_POLL;
    *request = request_to_read(has_status_to_show(device) ? device->family->polled[0]
                                                          : DEVICE_TYPE_OBJECT);
    return true;
}

/* Its scaling may be unknown, so it shows no actual values. */
static void take_status(struct device *device, uint16_t status, int64_t now_us)
{
    struct feedback feedback = {.status_word = status};
    device->family->interpret(&device->setup, &(struct raw_feedback){.status = status}, &feedback);
    for (size_t i = 0; i < MAX_VALUES; i++) {
        feedback.actual[i] = NAN;
    }
    device->is_stop_due =
        feedback.enabled && !feedback.local_control && device->stop_writes < MAX_STOP_WRITES;
    valve_feedback(device->valve, &feedback, now_us);
}

void rejected_take(struct device *device, const struct sdo_result *result, int64_t now_us)
{
    bool is_done = result->outcome == SDO_DONE;
    if (device->use == USE_REJECTED_STOP) {
        if (is_done) {
            valve_sent(device->valve, &(struct command){.mode = MODE_OFF}, now_us);
        }
    } else if (is_done && has_status_to_show(device)) {
        device->poll_at_us = now_us + device->setup.poll_period_us;
        take_status(device, (uint16_t)sdo_result_number(result, 2), now_us);
    } else {
        device->poll_at_us = now_us + REJECTED_PROBE_US;
    }
}
