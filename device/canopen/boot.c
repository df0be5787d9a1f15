/* Runs a family's boot steps: reads each object, and writes and verifies it if needed. */
#include "device/canopen/boot.h"

#include "base/bytes.h"
#include "base/clock.h"
#include "base/text.h"
#include "device/driver_helpers.h"

#include <string.h>

void setup_reject(struct setup *setup, enum error_class class, const char *format, ...)
{
    if (setup->fitness == FITNESS_REJECTED) {
        return;
    }
    setup->fitness = FITNESS_REJECTED;
    setup->unfit_class = class;
    va_list arguments;
    va_start(arguments, format);
    text_vformat(setup->unfit_text, sizeof setup->unfit_text, format, arguments);
    va_end(arguments);
}

void setup_keep_safe(struct setup *setup, const char *format, ...)
{
    setup->fitness = FITNESS_SAFE_ONLY;
    setup->unfit_class = CLASS_NOT_ENABLED;
    va_list arguments;
    va_start(arguments, format);
    text_vformat(setup->unfit_text, sizeof setup->unfit_text, format, arguments);
    va_end(arguments);
}

struct sdo_request request_to_read(struct object object)
{
    return (struct sdo_request){.index = object.index, .sub = object.sub};
}

struct sdo_request request_to_write(const struct canopen_family *family, struct object object,
                                    uint32_t value)
{
    struct sdo_request request = request_to_read(object);
    request.write = true;
    request.hide_size = family->hides_size;
    request.size = object.size;
    put_le(request.data, object.size, value);
    return request;
}

void boot_begin(struct boot *boot, const struct canopen_family *family, struct setup *setup)
{
    *boot = (struct boot){.family = family, .list = family->boot, .step = family->boot[0]};

    const struct valve_type *type = setup->spec->type;
    setup->facts = (struct device_facts){.extra_modes = type->extra_modes, .has_parameters = true};
    for (size_t i = 0; i < type->value_count; i++) {
        setup->facts.ranges[i] = type->values[i]->range;
    }
    setup->ids = node_default_ids(setup->node);
    setup->command_parameters = FIRST_RPDO;
    /* A command and then a SYNC in each cycle suit a device with unknown transmission types. */
    setup->event_driven = false;
    setup->syncs_per_feedback = 1;
    setup->has_fallback = false;
    setup->watch = family->watch;
    setup->is_polled = setup->spec->control == SOURCE_NONE;
    memcpy(setup->polled, family->polled, sizeof setup->polled);
    setup->poll_period_us = ms_to_us(setup->bus->guard_ms);
    setup->feedback_period_us = 0;
    setup->error_register = 0;
    setup->may_be_running = false;
    setup->pause_until_us = INT64_MIN;
    setup->command = COMMAND_UNKNOWN;
    setup->fitness = FITNESS_OK;
    if (setup->own != NULL) {
        memset(setup->own, 0, family->state_size);
    }
}

bool boot_step_object(const struct boot_step *step, const struct setup *setup, unsigned round,
                      struct object *object)
{
    *object = step->object;
    if (step->applies != NULL && !step->applies(setup)) {
        return false;
    }
    return step->locate != NULL ? step->locate(setup, round, object) : round == 0;
}

/* False if the present step has no round left. */
static bool find_object(struct boot *boot, struct setup *setup)
{
    const struct boot_step *step = boot->step;
    if ((step->flags & STEP_OWNED) != 0 && setup->spec->control == SOURCE_NONE) {
        return false;
    }
    if (step->conclude != NULL) {
        step->conclude(setup);
        return false;
    }
    return boot_step_object(step, setup, boot->round, &boot->object);
}

static bool find_step(struct boot *boot, struct setup *setup, int64_t now_us)
{
    while (boot->step != NULL && setup->fitness != FITNESS_REJECTED) {
        if (now_us < setup->pause_until_us) {
            return true;
        }
        if (boot->step->name == NULL) {
            boot->list++;
            boot->step = *boot->list;
        } else if (find_object(boot, setup)) {
            return true;
        } else {
            boot->step++;
            boot->round = 0;
        }
    }
    return false;
}

bool boot_is_over(struct boot *boot, struct setup *setup, int64_t now_us)
{
    return boot->action == BOOT_READING && !find_step(boot, setup, now_us);
}

struct sdo_request boot_request(const struct boot *boot)
{
    if (boot->action == BOOT_WRITING) {
        return request_to_write(boot->family, boot->object, boot->wanted);
    }
    return request_to_read(boot->object);
}

static void take_abort(const struct boot *boot, struct setup *setup, uint32_t code)
{
    const struct boot_step *step = boot->step;
    const struct object *object = &boot->object;
    bool is_first_read = boot->action == BOOT_READING;
    if ((step->flags & (is_first_read ? STEP_OPTIONAL : STEP_MAY_REFUSE)) != 0) {
        return;
    }
    if (is_first_read && (step->flags & STEP_IDENTIFIES) != 0) {
        setup_reject(setup, CLASS_WRONG_DEVICE,
                     "It is no %s: it has no %s (0x%04X:%02X); check its type and address",
                     setup->spec->type->name, step->name, object->index, object->sub);
        return;
    }
    setup_reject(setup, CLASS_NOT_ENABLED, "Its %s (0x%04X:%02X) cannot be %s: %s (0x%08X)",
                 step->name, object->index, object->sub, is_first_read ? "read" : "set",
                 sdo_abort_text(code), code);
}

/* True if the object is as it should be, or cannot be made so. */
static bool take_value(struct boot *boot, struct setup *setup, const struct sdo_result *result)
{
    const struct boot_step *step = boot->step;
    char text[IDENTITY_TEXT_SIZE];
    driver_copy_text(text, result->data, result->size);
    struct reading reading = {boot->object, sdo_result_number(result, boot->object.size), text,
                              result->size};

    if (boot->action == BOOT_VERIFYING && reading.number != boot->wanted) {
        setup_reject(setup, CLASS_NOT_ENABLED, "Its %s (0x%04X:%02X) was set to %u, but reads %u",
                     step->name, boot->object.index, boot->object.sub, boot->wanted,
                     reading.number);
        return true;
    }
    if (boot->action == BOOT_READING && (step->is_fixed || step->wanted != NULL)) {
        boot->wanted = step->is_fixed ? step->fixed : step->wanted(setup, reading.number);
        if (boot->wanted != reading.number) {
            boot->action = BOOT_WRITING;
            return false;
        }
    }
    if (step->take != NULL) {
        step->take(setup, &reading);
    }
    return true;
}

void boot_take(struct boot *boot, struct setup *setup, const struct sdo_result *result)
{
    if (result->outcome != SDO_DONE) {
        take_abort(boot, setup, result->abort_code);
    } else if (boot->action == BOOT_WRITING) {
        boot->action = BOOT_VERIFYING;
        return;
    } else if (!take_value(boot, setup, result)) {
        return;
    }
    boot->action = BOOT_READING;
    boot->round++;
}
