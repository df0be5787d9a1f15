/* A simulated device's errors. Each is listed from when it is noticed until it is cleared. */
#include "sim/model.h"

#include <string.h>

static const struct sim_error_kind *kind_at(const struct sim_device *device, size_t row)
{
    const struct sim_family *family = device->family;
    return row < family->error_count ? &family->errors[row] : &device->errors.unlisted;
}

uint32_t sim_error_wire_code(const struct sim_device *device, const struct sim_error_kind *kind)
{
    const struct sim_family *family = device->family;
    return family->rename != NULL ? family->rename(device, kind->code) : kind->code;
}

uint32_t sim_error_bit(const struct sim_device *device, uint32_t code)
{
    for (size_t row = 0; row <= device->family->error_count; row++) {
        const struct sim_error_kind *kind = kind_at(device, row);
        if (kind->code == code || sim_error_wire_code(device, kind) == code) {
            return UINT32_C(1) << row;
        }
    }
    return 0;
}

const struct sim_error_kind *sim_error_listed(const struct sim_device *device, size_t place)
{
    return kind_at(device, device->errors.order[place]);
}

void sim_error_detect(struct sim_device *device, uint32_t code, bool present)
{
    if (present) {
        device->errors.detected |= sim_error_bit(device, code);
    } else {
        device->errors.detected &= ~sim_error_bit(device, code);
    }
}

static void list_new_causes(struct sim_device *device)
{
    struct sim_errors *errors = &device->errors;
    const struct sim_family *family = device->family;
    uint32_t fresh = (errors->injected | errors->detected) & ~errors->listed;
    for (uint8_t row = 0; fresh >> row != 0; row++) {
        const struct sim_error_kind *kind = kind_at(device, row);
        if ((fresh >> row & 1) == 0 ||
            (family->overlooks != NULL && family->overlooks(device, kind->code))) {
            continue;
        }
        memmove(errors->order + 1, errors->order, errors->count++);
        errors->order[0] = row;
        errors->listed |= UINT32_C(1) << row;
        family->report(device, kind);
    }
}

static void drop_ended(struct sim_device *device, bool faults_too)
{
    struct sim_errors *errors = &device->errors;
    uint32_t causes = errors->injected | errors->detected;
    size_t before = errors->count;
    errors->count = 0;
    for (size_t place = 0; place < before; place++) {
        uint8_t row = errors->order[place];
        if ((causes >> row & 1) == 0 && (faults_too || kind_at(device, row)->warning)) {
            errors->listed &= ~(UINT32_C(1) << row);
        } else {
            errors->order[errors->count++] = row;
        }
    }
    if (before > 0 && errors->count == 0) {
        device->family->report(device, NULL);
    }
}

void sim_errors_review(struct sim_device *device)
{
    list_new_causes(device);
    drop_ended(device, !device->family->latches_faults || device->options[SIM_CLEARS_ITSELF]);
}

void sim_errors_reset(struct sim_device *device)
{
    drop_ended(device, true);
}

void sim_errors_forget(struct sim_device *device)
{
    device->errors.detected = 0;
    device->errors.listed = 0;
    device->errors.count = 0;
}

bool sim_errors_have_fault(const struct sim_device *device)
{
    for (size_t place = 0; place < device->errors.count; place++) {
        if (!sim_error_listed(device, place)->warning) {
            return true;
        }
    }
    return false;
}
