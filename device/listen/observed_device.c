/* Runs a family's boot steps on overheard values, and decodes frames with the result. */
#include "device/listen/observed_device.h"

#include "base/bytes.h"
#include "can/canopen/ids.h"
#include "device/canopen/boot.h"
#include "device/catalog.h"
#include "device/driver_helpers.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static uint32_t number_in(const struct sdo_value *value, size_t size)
{
    return get_le(value->data, size < value->size ? size : value->size);
}

static void take_value(struct setup *setup, const struct boot_step *step, struct object object,
                       const struct sdo_value *value)
{
    char text[IDENTITY_TEXT_SIZE];
    driver_copy_text(text, value->data, value->size);
    step->take(setup, &(struct reading){object, number_in(value, object.size), text, value->size});
}

/* Most reasons for the gateway to reject a device do not matter when another master runs it. */
static void check_fitness(struct observed_device *observed, const struct boot_step *step)
{
    struct setup *setup = &observed->setup;
    if (setup->fitness == FITNESS_REJECTED && setup->unfit_class == CLASS_WRONG_DEVICE) {
        observed->is_wrong_device = true;
    } else if (setup->fitness == FITNESS_REJECTED) {
        observed->is_unreadable = step->conclude != NULL;
    }
    setup->fitness = FITNESS_OK;
}

static void run_step(struct observed_device *observed, const struct boot_step *step)
{
    struct setup *setup = &observed->setup;
    if (step->conclude != NULL) {
        step->conclude(setup);
    }
    struct object object;
    for (unsigned round = 0; step->take != NULL && boot_step_object(step, setup, round, &object);
         round++) {
        const struct sdo_value *value =
            sdo_values_find(&observed->values, object.index, object.sub);
        if (value != NULL) {
            take_value(setup, step, object, value);
        }
    }
    check_fitness(observed, step);
}

static bool is_readable(const struct observed_device *observed)
{
    return !observed->is_wrong_device && !observed->is_unreadable;
}

static void rebuild_setup(struct observed_device *observed)
{
    struct boot boot;
    boot_begin(&boot, observed->family, &observed->setup);
    observed->is_wrong_device = false;
    observed->is_unreadable = false;
    observed->gathered.received = 0;
    const struct sdo_value *device_type =
        sdo_values_find(&observed->values, DEVICE_TYPE_OBJECT.index, 0);
    if (device_type != NULL) {
        observed->setup.facts.identity.device_type = number_in(device_type, 4);
    }
    for (const struct boot_step *const *list = observed->family->boot; *list != NULL; list++) {
        for (const struct boot_step *step = *list; step->name != NULL && is_readable(observed);
             step++) {
            run_step(observed, step);
        }
    }
    observed->setup.facts.has_parameters = false;
    /* A family may keep state from the last command. */
    struct command command;
    if (observed->has_command && is_readable(observed)) {
        observed->family->decode_command(&observed->setup, &observed->last_command, &command);
    }
}

/* A listener writes no `parameters`. It takes them as values that the device is known to have. */
static void take_configured(struct observed_device *observed)
{
    const struct valve_spec *spec = &observed->spec;
    for (size_t i = 0; i < spec->preset_count && observed->setup.bus->role == BUS_LISTENER; i++) {
        const struct preset *preset = &spec->presets[i];
        struct parameter_address address = preset->row->address;
        struct sdo_value value = {address.index, address.sub, .size = (uint8_t)preset->size};
        memcpy(value.data, preset->data, preset->size);
        if (!preset->is_in_bar) {
            sdo_values_take(&observed->values, observed->family, &value);
        }
    }
    if (spec->nominal_pressure_bar != 0) {
        struct object object = observed->family->nominal_pressure;
        struct sdo_value value = {object.index, object.sub, .size = object.size};
        put_le(value.data, object.size, spec->nominal_pressure_bar);
        sdo_values_take(&observed->values, observed->family, &value);
    }
}

bool observed_device_init(struct observed_device *observed, const struct valve_spec *spec,
                          const struct bus_spec *bus)
{
    const struct canopen_family *family = catalog_canopen_family(spec->type);
    *observed = (struct observed_device){.family = family, .spec = *spec};
    observed->spec.control = SOURCE_FIRST_BRIDGE;
    observed->spec.accept_fallback = true;
    observed->master = master_create(&(struct master_settings){0});
    if (observed->master == NULL) {
        return false;
    }
    observed->setup = (struct setup){
        .spec = &observed->spec,
        .bus = bus,
        .is_overheard = true,
        .node = master_add_node(observed->master, spec->address, NULL, NULL),
        .own = calloc(1, family->state_size + 1),
    };
    if (observed->setup.node == NULL || observed->setup.own == NULL) {
        return false;
    }
    take_configured(observed);
    rebuild_setup(observed);
    return true;
}

void observed_device_release(struct observed_device *observed)
{
    free(observed->setup.own);
    master_destroy(observed->master);
}

static bool is_command(const struct observed_device *observed, uint32_t id)
{
    uint32_t base = observed->family->other_command_id;
    bool uses_expected =
        observed->has_command && observed->last_command.id == observed->setup.ids.command;
    return id == observed->setup.ids.command || id == observed->setup.ids.second_command ||
           (base != 0 && id == base + observed->spec.address && !uses_expected);
}

static bool is_stop(const struct observed_device *observed, const struct frame *frame)
{
    const struct canopen_family *family = observed->family;
    struct frame stop;
    struct emcy emcy;
    return family->emergency_stop != NULL && family->emergency_stop(&observed->setup, &stop) &&
           stop.id == frame->id && emcy_decode(frame, &emcy) && emcy.code == EMCY_GENERIC;
}

enum frame_kind observed_device_classify(const struct observed_device *observed,
                                         const struct frame *frame)
{
    uint32_t address = observed->spec.address;
    /* An identifier that the device lacks is 0, so NMT frames must not be compared with them. */
    if (frame->extended || frame->remote || frame->id == ID_NMT) {
        return KIND_OTHER;
    }
    if (frame->id == observed->setup.ids.feedback ||
        frame->id == observed->setup.ids.second_feedback) {
        return KIND_FEEDBACK;
    }
    if (frame->id == observed->setup.ids.emergency) {
        bool announces = frame->length == 0 && observed->family->announces_by_emcy;
        return announces ? KIND_BOOT_UP : KIND_EMERGENCY;
    }
    if (frame->id == ID_NODE_STATE + address && frame->length > 0) {
        return frame->data[0] == NMT_BOOT_UP ? KIND_BOOT_UP : KIND_STATE;
    }
    if (frame->id == ID_SDO_REQUEST + address) {
        return KIND_SDO_REQUEST;
    }
    if (frame->id == ID_SDO_RESPONSE + address) {
        return KIND_SDO_RESPONSE;
    }
    if (is_command(observed, frame->id)) {
        return KIND_COMMAND;
    }
    return is_stop(observed, frame) ? KIND_STOP : KIND_OTHER;
}

const struct sdo_transfer *observed_device_follow_sdo(struct observed_device *observed,
                                                      enum frame_kind kind,
                                                      const struct frame *frame)
{
    bool has_ended = kind == KIND_SDO_REQUEST ? sdo_tap_request(&observed->tap, frame)
                                              : sdo_tap_response(&observed->tap, frame);
    return has_ended ? &observed->tap.transfer : NULL;
}

bool observed_device_learn(struct observed_device *observed, const struct sdo_value *value)
{
    bool is_new = sdo_values_take(&observed->values, observed->family, value);
    if (is_new) {
        rebuild_setup(observed);
    }
    return is_new;
}

bool observed_device_learn_from(struct observed_device *observed,
                                const struct sdo_transfer *transfer)
{
    struct sdo_value value = sdo_value_of(transfer);
    return transfer->result.outcome == SDO_DONE && observed_device_learn(observed, &value);
}

void observed_device_restarted(struct observed_device *observed)
{
    sdo_values_after_restart(&observed->values);
    observed->tap = (struct sdo_tap){0};
    observed->has_command = false;
    rebuild_setup(observed);
}

static void blank_unscaled(const struct observed_device *observed, double *values)
{
    if (observed->family->nominal_pressure.index != 0 &&
        observed->setup.facts.nominal_pressure_bar == 0) {
        values[1] = NAN;
    }
}

bool observed_device_read_command(struct observed_device *observed, const struct frame *frame,
                                  struct command *command)
{
    *command = (struct command){.mode = MODE_OFF};
    if (!is_readable(observed) || observed->family->decode_command == NULL ||
        !observed->family->decode_command(&observed->setup, frame, command)) {
        return false;
    }
    observed->has_command = true;
    observed->last_command = *frame;
    blank_unscaled(observed, command->values);
    return true;
}

struct feedback observed_device_interpret(const struct observed_device *observed,
                                          const struct raw_feedback *raw)
{
    struct feedback feedback = {.status_word = raw->status};
    observed->family->interpret(&observed->setup, raw, &feedback);
    blank_unscaled(observed, feedback.actual);
    return feedback;
}

enum gathering observed_device_read_feedback(struct observed_device *observed,
                                             const struct frame *frame, struct feedback *feedback)
{
    if (!is_readable(observed)) {
        return FEEDBACK_UNREADABLE;
    }
    enum gathering gathering =
        feedback_gather(&observed->gathered, observed->family, &observed->setup, frame);
    if (gathering == FEEDBACK_WHOLE) {
        *feedback = observed_device_interpret(observed, &observed->gathered.raw);
    }
    return gathering;
}

void observed_device_take_emcy(struct observed_device *observed, const struct emcy *emcy)
{
    observed_device_learn(observed,
                          &(struct sdo_value){ERROR_REGISTER, 0, 1, {emcy->error_register}});
}
