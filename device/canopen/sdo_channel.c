/* Decides which transfer gets a device's only SDO channel next, and passes on each result. */
#include "base/array.h"
#include "base/clock.h"
#include "device/canopen/device.h"

#include <math.h>

static const struct object error_count = {0x1003, 0, 1};
static const struct object guarding[] = {{0x100C, 0, 2}, {0x100D, 0, 1}};

/* ---- The temperature, the inputs and the checked settings, read once in each period ---- */

#define FIRST_CHECK (1 + MAX_INPUTS)

static size_t live_step_count(const struct device *device)
{
    return FIRST_CHECK + (device->is_exchanging ? device->family->check_count : 0);
}

static struct object live_object(const struct canopen_family *family, size_t step)
{
    return step < FIRST_CHECK ? family->live[step] : family->checks[step - FIRST_CHECK].object;
}

static bool live_next(const struct device *device, struct sdo_request *request, int64_t now_us)
{
    if (now_us < device->live_at_us) {
        return false;
    }
    *request = request_to_read(live_object(device->family, device->live_step));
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

static void live_take(struct device *device, const struct sdo_result *result, int64_t now_us)
{
    size_t step = device->live_step++;
    bool is_done = result->outcome == SDO_DONE;
    uint32_t raw = is_done ? sdo_result_number(result, live_object(device->family, step).size) : 0;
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
    if (is_silent || step + 1 >= live_step_count(device)) {
        device->live_step = 0;
        device->live_at_us = now_us + LIVE_PERIOD_US;
    }
}

/* ---- Choosing the next transfer ---- */

static bool next_probe(struct device *device, struct sdo_request *request, int64_t now_us)
{
    if (now_us < device->poll_at_us) {
        return false;
    }
    device->use = USE_PROBE;
    *request = request_to_read(DEVICE_TYPE_OBJECT);
    request->single_try = true;
    return true;
}

static bool next_write(struct device *device, struct sdo_request *request)
{
    const struct canopen_family *family = device->family;
    bool may_write = device->is_exchanging && device->has_feedback &&
                     device->setup.fitness == FITNESS_OK && family->next_write != NULL;
    struct object object;
    uint32_t value;
    if (!may_write || !family->next_write(&device->setup, device->demanded, &object, &value)) {
        return false;
    }
    *request = request_to_write(family, object, value);
    return true;
}

static bool next_clearing(struct device *device, struct sdo_request *request, int64_t now_us)
{
    if (!valve_wants_log_cleared(device->valve) || !error_list_is_current(&device->errors)) {
        return false;
    }
    if (!device->family->logs_errors && valve_has_device_errors(device->valve)) {
        valve_log_clearing_done(device->valve, LOG_HAS_ACTIVE_ERRORS, now_us);
        return false;
    }
    *request = request_to_write(device->family, error_count, 0);
    return true;
}

static bool next_parameter(struct device *device, struct sdo_request *request, int64_t now_us)
{
    if (!parameters_next(device, request, now_us)) {
        return false;
    }
    device->use = USE_PARAMETER;
    return true;
}

static bool next_error_read(struct device *device, struct sdo_request *request, int64_t now_us)
{
    if (!error_list_next(&device->errors, request, now_us)) {
        return false;
    }
    /* An unanswered read of the register must not delay the polls until the device is lost. */
    if (device->setup.is_polled && error_list_awaits_register(&device->errors)) {
        int64_t period_ms =
            later(device->setup.poll_period_us / US_PER_MS, device->setup.bus->guard_ms);
        request->timeout_ms = (uint32_t)earlier(request->timeout_ms, period_ms);
    }
    device->use = USE_ERROR_LIST;
    return true;
}

static bool next_in_service(struct device *device, struct sdo_request *request, int64_t now_us)
{
    if (next_write(device, request)) {
        device->use = USE_WRITE;
        return true;
    }
    if (twins_next(device, request, now_us)) {
        return true;
    }
    if (next_clearing(device, request, now_us)) {
        device->use = USE_CLEAR_LOG;
        return true;
    }
    /* Polling takes turns with the rest, so that neither holds up the other. */
    bool is_poll_due = now_us >= device->poll_at_us;
    bool others_may_go = !is_poll_due || (device->use == USE_POLL && device->poll_step == 0);
    if (others_may_go && next_error_read(device, request, now_us)) {
        return true;
    }
    if (others_may_go && live_next(device, request, now_us)) {
        device->use = USE_LIVE;
        return true;
    }
    if (others_may_go && device->phase == DEVICE_ONLINE &&
        next_parameter(device, request, now_us)) {
        return true;
    }
    if (is_poll_due) {
        device->use = USE_POLL;
        *request = request_to_read(device->setup.polled[device->poll_step]);
    }
    return is_poll_due;
}

/* A restart whose boot-up message was missed may have undone the set-up. */
bool channel_needs_recheck(const struct device *device)
{
    const struct valve_spec *spec = device->setup.spec;
    bool is_guarded = device->setup.watch == WATCH_GUARDING && spec->control != SOURCE_NONE;
    return device->family->may_miss_boot_up && is_guarded && device->is_operational &&
           device->setup.fitness == FITNESS_OK && device->recheck_step < ARRAY_LENGTH(guarding);
}

bool channel_next(struct device *device, struct sdo_request *request, int64_t now_us)
{
    bool is_in_set_up = device->phase == DEVICE_BOOTING || device->phase == DEVICE_PRESETTING;
    if (device->phase == DEVICE_DOUBLED || (is_in_set_up && device_must_wait(device, now_us))) {
        return twins_next(device, request, now_us);
    }
    if (device->phase == DEVICE_BOOTING) {
        device->use = USE_BOOT;
        *request = boot_request(&device->boot);
        return true;
    }
    if (channel_needs_recheck(device)) {
        device->use = USE_RECHECK;
        *request = request_to_read(guarding[device->recheck_step]);
        return true;
    }
    if (device->phase == DEVICE_PRESETTING || device->phase == DEVICE_RECONFIGURING) {
        return next_parameter(device, request, now_us);
    }
    if (device->phase == DEVICE_SEARCHING) {
        return next_probe(device, request, now_us);
    }
    if (device->phase == DEVICE_REJECTED) {
        return twins_next(device, request, now_us) || rejected_next(device, request, now_us) ||
               next_parameter(device, request, now_us);
    }
    return device->phase != DEVICE_UNREACHABLE && next_in_service(device, request, now_us);
}

static void take_probe(struct device *device, const struct sdo_result *result, int64_t now_us)
{
    device_begin_boot(device, now_us);
    device->setup.facts.identity.device_type = sdo_result_number(result, DEVICE_TYPE_OBJECT.size);
}

static void take_recheck(struct device *device, const struct sdo_result *result, int64_t now_us)
{
    const uint32_t wanted[] = {device->setup.bus->guard_ms, device->setup.bus->life_factor};
    size_t step = device->recheck_step++;
    if (result->outcome != SDO_DONE ||
        sdo_result_number(result, guarding[step].size) != wanted[step]) {
        device_lose(device, "It has restarted while it was set up; check its supply", now_us);
    }
}

static void take_poll(struct device *device, const struct sdo_result *result, int64_t now_us)
{
    size_t step = device->poll_step++;
    feedback_take_polled(&device->polled, &device->setup, step, result);
    bool is_good = result->outcome == SDO_DONE;
    /*
     * With actual values off, only the status is read, and each guarding reply delivers it. A
     * device that is only kept safe is not guarded, so its status is delivered here.
     */
    bool is_status_only = device->setup.spec->lacks_feedback;
    if (is_good && !is_status_only && step < device->setup.spec->type->value_count) {
        return;
    }
    device->poll_step = 0;
    device->poll_at_us = later(device->poll_at_us + device->setup.poll_period_us, now_us);
    if (is_good && (!is_status_only || device->setup.fitness != FITNESS_OK)) {
        device_take_feedback(device, &device->polled, now_us);
    }
}

static void take_errors(struct device *device, const struct sdo_result *result, int64_t now_us)
{
    if (error_list_awaits_register(&device->errors) && result->outcome == SDO_DONE) {
        device->setup.error_register = (uint8_t)sdo_result_number(result, 1);
    }
    error_list_take(&device->errors, result, device->is_faulted, now_us);
}

static void take_write(struct device *device, const struct sdo_result *result, int64_t now_us)
{
    if (result->outcome == SDO_DONE) {
        if (device->family->written != NULL) {
            device->family->written(&device->setup);
            node_command_changed(device->node, false);
        }
        return;
    }
    setup_keep_safe(&device->setup, "It refused to change its %s: %s (0x%08X)",
                    device->family->write_name, sdo_abort_text(result->abort_code),
                    result->abort_code);
    device_go_online(device, now_us);
}

static enum log_clearing clearing_outcome(const struct sdo_result *result)
{
    if (result->outcome == SDO_TIMED_OUT) {
        return LOG_NO_ANSWER;
    }
    return result->outcome == SDO_DONE ? LOG_CLEARED : LOG_REFUSED;
}

void channel_take(struct device *device, const struct sdo_result *result, int64_t now_us)
{
    /* While feedback comes, a slow answer about errors or parameters does not stop the valve. */
    bool is_background = device->use == USE_ERROR_LIST || device->use == USE_CLEAR_LOG ||
                         device->use == USE_PARAMETER || device->use == USE_LIVE ||
                         device->use == USE_TWIN_PROBE;
    bool is_optional =
        (device->use == USE_ERROR_LIST && error_list_awaits_register(&device->errors)) ||
        (device->use == USE_BOOT && (device->boot.step->flags & STEP_MAY_BE_SILENT) != 0);
    bool may_time_out = is_optional || (is_background && device->phase == DEVICE_ONLINE);
    if (result->outcome == SDO_TIMED_OUT && !may_time_out) {
        device_lose(device, "It has stopped answering; check its supply and cable", now_us);
        return;
    }
    switch (device->use) {
    case USE_PROBE:
        take_probe(device, result, now_us);
        break;
    case USE_BOOT:
        boot_take(&device->boot, &device->setup, result);
        break;
    case USE_RECHECK:
        take_recheck(device, result, now_us);
        break;
    case USE_ERROR_LIST:
        take_errors(device, result, now_us);
        break;
    case USE_POLL:
        take_poll(device, result, now_us);
        break;
    case USE_LIVE:
        live_take(device, result, now_us);
        break;
    case USE_CLEAR_LOG:
        valve_log_clearing_done(device->valve, clearing_outcome(result), now_us);
        break;
    case USE_PARAMETER:
        parameters_take(device, result);
        break;
    case USE_WRITE:
        take_write(device, result, now_us);
        break;
    case USE_REJECTED_POLL:
    case USE_REJECTED_STOP:
        rejected_take(device, result, now_us);
        break;
    case USE_TWIN_PROBE:
        break;
    }
}
