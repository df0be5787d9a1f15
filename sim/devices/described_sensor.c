/* A simulated sensor. The objects that the configuration names show its analog inputs. */
#include "device/family/generic/settings.h"
#include "sim/devices/described.h"

struct sensor {
    struct sim_described described;
    bool has_inputs;
    double inputs[SIM_MAX_VALUES]; /* that its objects show */
};

static size_t value_count(const struct sim_device *device)
{
    size_t count = sim_spec_of(device)->type->value_count;
    return count < SIM_MAX_VALUES ? count : SIM_MAX_VALUES;
}

static const struct generic_value *value_at(const struct sim_device *device, size_t value)
{
    return &generic_spec_of(sim_spec_of(device))->values[value];
}

static struct sim_object *object_at(const struct sim_device *device, size_t value)
{
    struct parameter_address address = value_at(device, value)->object;
    return sim_dictionary_find(&device->node->dictionary, address.index, address.sub);
}

static void take_input(struct sim_device *device, size_t value)
{
    const struct number_form *form = &value_at(device, value)->form;
    device->analog[value] = sim_number_of(object_at(device, value)) * form->scale + form->offset;
}

static void start(struct sim_device *device, bool whole)
{
    (void)whole;
    struct sensor *sensor = device->state;
    for (size_t i = 0; !sensor->has_inputs && i < value_count(device); i++) {
        take_input(device, i);
    }
    sensor->has_inputs = true;
    sim_described_start(device);
}

static void written(struct sim_device *device, const struct sim_row *row)
{
    sim_described_written(device, row);
    for (size_t i = 0; i < value_count(device); i++) {
        if (object_at(device, i)->row == row) {
            take_input(device, i);
        }
    }
}

static void decide(struct sim_device *device, struct sim_decision *decision)
{
    struct sensor *sensor = device->state;
    decision->source = SIM_SOURCE_ANALOG;
    for (size_t i = 0; i < value_count(device); i++) {
        sensor->described.has_news |= sensor->inputs[i] != device->analog[i];
        sensor->inputs[i] = device->analog[i];
        decision->set_points[i] = device->analog[i];
    }
}

static uint16_t publish(struct sim_device *device)
{
    for (size_t i = 0; i < value_count(device); i++) {
        const struct number_form *form = &value_at(device, i)->form;
        sim_number_set(object_at(device, i), (device->analog[i] - form->offset) / form->scale);
    }
    sim_described_publish(device);
    return sim_errors_register(device);
}

static void receive(struct sim_device *device, const struct frame *frame)
{
    if (frame->id == (uint32_t)sim_get(device, SIM_RPDO_1, 1)) {
        sim_violation(device, SIM_RULE_UNSUPPORTED, "an RPDO, although it is only to be read");
    }
}

static const struct sim_canopen_family on_canopen = {
    .start = start,
    .receive = receive,
    .sync = sim_described_sync,
    .written = written,
};

const struct sim_family sim_sensor_family = {
    .protocol = &sim_canopen,
    .canopen = &on_canopen,
    .state_size = sizeof(struct sensor),
    .errors = sim_described_errors,
    .error_count = SIM_DESCRIBED_ERROR_COUNT,
    .decide = decide,
    .publish = publish,
    .report = sim_described_report,
    .deadline = sim_described_deadline,
    .expire = sim_described_expire,
};
