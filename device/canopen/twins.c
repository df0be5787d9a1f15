/* What a device does while two may answer to its node id. */
#include "base/clock.h"
#include "base/text.h"
#include "device/canopen/device.h"

#define SUSPECTED_PROBE_US (20 * US_PER_MS)
#define FOUND_PROBE_US (250 * US_PER_MS)

/* Even with a twin, the set-up runs until the safe command is known. It writes nothing before. */
bool twins_are_possible(const struct device *device)
{
    enum device_phase phase = device->phase;
    if (node_twin(device->node) == TWIN_NONE) {
        return false;
    }
    if (phase == DEVICE_BOOTING) {
        return device->is_commanded || device->setup.spec->control == SOURCE_NONE;
    }
    return phase > DEVICE_BOOTING && phase != DEVICE_RECONFIGURING && phase != DEVICE_PAUSED;
}

int64_t twins_probe_us(const struct device *device)
{
    return twins_are_possible(device) ? device->twin_probe_at_us : NEVER;
}

bool twins_next(struct device *device, struct sdo_request *request, int64_t now_us)
{
    if (now_us < twins_probe_us(device)) {
        return false;
    }
    device->twin_probe_at_us = now_us + (device->has_twin ? FOUND_PROBE_US : SUSPECTED_PROBE_US);
    device->use = USE_TWIN_PROBE;
    *request = request_to_read(device->family->polled[0]);
    return true;
}

/* It is unknown which of the two devices sends a value or a status, so the valve is offline. */
static void give_up(struct device *device, int64_t now_us)
{
    char why[ERROR_TEXT_SIZE];
    text_format(why, sizeof why,
                "Two devices answer as node %u; take one off the bus, and give it another node id",
                device->setup.spec->address);
    bool was_commanded = device->is_commanded;
    bool was_identified = device->is_identified;
    device_enter(device, DEVICE_DOUBLED);
    /* Its emergency messages still count: a fault may be its own, and may be gone later. */
    device->is_identified = was_identified;
    device->has_twin = true;
    valve_lost(device->valve, CLASS_BUS_FAULT, why, now_us);
    if (was_commanded) {
        safe_command_begin(device);
    }
}

void twins_advance(struct device *device, int64_t now_us)
{
    enum twin_state twin = node_twin(device->node);
    if (twin == TWIN_FOUND && twins_are_possible(device) && device->phase != DEVICE_DOUBLED) {
        give_up(device, now_us);
    }
    if (twin != TWIN_FOUND && device->has_twin) {
        device->has_twin = false;
        valve_bus_is_back(device->valve, now_us);
    }
    if (twin != TWIN_FOUND && device->phase == DEVICE_DOUBLED) {
        device_enter(device, DEVICE_SEARCHING);
    }
}
