/* The calls by which tests and valvesim inspect and change a device. */
#include "sim/device.h"

#include "base/clock.h"
#include "sim/model.h"

#define GENERIC_ERROR_BIT 0x01

struct sim_status sim_device_status(struct sim_device *device)
{
    sim_settle(device);
    const struct sim_decision *decision = &device->decision;
    struct sim_status status = {
        .nmt = device->nmt,
        .bitrate = device->bitrate,
        .spare = device->spare,
        .silent = device->silent,
        .enabled = decision->enabled,
        .starts = device->starts,
        .source = decision->source,
        .floating = decision->floating,
        .faulted = decision->faulted,
        .guarded = decision->guarded,
        .control_word = decision->control_word,
        .status_word = sim_is_up(device) ? device->family->publish(device) : 0,
        .code_digits = device->family->protocol->code_digits,
        .error_count = device->errors.count,
        .eeprom_writes = device->eeprom_writes,
        .violations = device->referee.total,
    };
    for (size_t i = 0; i < SIM_MAX_VALUES; i++) {
        status.set_points[i] = decision->set_points[i];
        status.actual[i] = device->motions[i].actual;
    }
    for (size_t i = 0; i < status.error_count; i++) {
        status.errors[i] = sim_error_wire_code(device, sim_error_listed(device, i));
    }
    return status;
}

uint8_t sim_device_address(const struct sim_device *device)
{
    return device->address;
}

const struct sim_device *sim_device_original(const struct sim_device *device)
{
    return device->original;
}

const struct sim_error_kind *sim_device_error_kinds(const struct sim_device *device, size_t *count)
{
    *count = device->family->error_count;
    return device->family->errors;
}

static uint32_t unlisted_bit(const struct sim_device *device)
{
    return UINT32_C(1) << device->family->error_count;
}

static void inject(struct sim_device *device, uint32_t causes)
{
    device->errors.injected = causes;
    sim_settle(device);
}

bool sim_device_raise(struct sim_device *device, uint32_t code)
{
    uint32_t bit = sim_error_bit(device, code) & ~unlisted_bit(device);
    inject(device, device->errors.injected | bit);
    return bit != 0;
}

bool sim_device_raise_unlisted(struct sim_device *device, uint32_t code)
{
    struct sim_errors *errors = &device->errors;
    uint32_t bit = unlisted_bit(device);
    bool is_in_manual = (sim_error_bit(device, code) & ~bit) != 0;
    bool fits = code != 0 && code >> (4 * device->family->protocol->code_digits) == 0;
    if (!fits || is_in_manual || ((errors->injected | errors->listed) & bit) != 0) {
        return false;
    }
    errors->unlisted = (struct sim_error_kind){.code = code, .error_register = GENERIC_ERROR_BIT};
    inject(device, errors->injected | bit);
    return true;
}

bool sim_device_clear(struct sim_device *device, uint32_t code)
{
    uint32_t bit = sim_error_bit(device, code) & device->errors.injected;
    inject(device, device->errors.injected & ~bit);
    return bit != 0;
}

void sim_device_clear_all(struct sim_device *device)
{
    inject(device, 0);
}

bool sim_device_spoil_object(struct sim_device *device, uint16_t index, enum sim_answer answer)
{
    device->spoilt_index = index;
    device->spoilt_answer = answer;
    return device->node != NULL && device->slave == NULL;
}

void sim_device_silence(struct sim_device *device, bool silent)
{
    device->silent = silent;
}

void sim_device_power_off(struct sim_device *device)
{
    device->nmt = SIM_POWERED_OFF;
    sim_errors_forget(device);
    sim_settle(device);
}

void sim_device_power_on(struct sim_device *device, uint32_t boot_ms)
{
    if (device->nmt != SIM_POWERED_OFF) {
        return;
    }
    device->boot_time_us = ms_to_us(boot_ms);
    device->cold = true;
    device->next_address = device->stored_address;
    sim_reboot(device);
    sim_settle(device);
}

void sim_device_power_cycle(struct sim_device *device, uint32_t boot_ms)
{
    sim_device_power_off(device);
    sim_device_power_on(device, boot_ms);
}

void sim_device_replace(struct sim_device *device, uint32_t boot_ms)
{
    sim_device_power_off(device);
    device->spare++;
    device->serial += SIM_SERIAL_STEP;
    sim_model_renew(device);
    sim_device_power_on(device, boot_ms);
}

static void take_settings(struct sim_device *device)
{
    if (device->family->show_settings != NULL) {
        device->family->show_settings(device);
    }
    if (device->nmt != SIM_POWERED_OFF) {
        sim_device_power_cycle(device, (uint32_t)(device->boot_time_us / US_PER_MS));
    }
}

bool sim_device_set_address(struct sim_device *device, unsigned address)
{
    if (device->family->takes_address == NULL || !device->family->takes_address(address)) {
        return false;
    }
    sim_store_address(device, (uint8_t)address);
    take_settings(device);
    return true;
}

bool sim_device_set_bitrate(struct sim_device *device, uint32_t bitrate)
{
    if (device->family->takes_bitrate == NULL || !device->family->takes_bitrate(bitrate)) {
        return false;
    }
    device->stored_bitrate = bitrate;
    take_settings(device);
    return true;
}

bool sim_device_hardware_enable(struct sim_device *device, bool on)
{
    if ((device->type->inputs & SIM_INPUT_ENABLE) == 0) {
        return false;
    }
    device->hardware_enable = on;
    sim_settle(device);
    return true;
}

bool sim_device_analog_input(struct sim_device *device, double value_1, double value_2)
{
    if ((device->type->inputs & SIM_INPUT_ANALOG) == 0) {
        return false;
    }
    device->analog[0] = value_1;
    device->analog[1] = value_2;
    sim_settle(device);
    return true;
}

bool sim_device_lever(struct sim_device *device, double percent)
{
    if ((device->type->inputs & SIM_INPUT_LEVER) == 0) {
        return false;
    }
    device->lever_percent = percent;
    sim_settle(device);
    return true;
}

bool sim_device_option(struct sim_device *device, enum sim_option option, bool on)
{
    if ((device->family->options >> option & 1) == 0) {
        return false;
    }
    device->options[option] = on;
    sim_settle(device);
    return true;
}

const struct sim_referee *sim_device_referee(const struct sim_device *device)
{
    return &device->referee;
}
