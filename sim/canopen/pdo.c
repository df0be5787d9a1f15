/* What the PDOs of all families have in common. */
#include "base/clock.h"
#include "sim/canopen/node.h"

#include <inttypes.h>

#define ID_SUB 1
#define TYPE_SUB 2

/* A master needs a moment to see that a node has booted again. */
#define BOOT_GRACE_MS 100

bool sim_has_id(const struct sim_device *device, uint16_t index, const struct frame *frame)
{
    uint32_t id = (uint32_t)sim_get(device, index, ID_SUB);
    return (id & SIM_ID_INVALID) == 0 && (id & FRAME_MAX_STANDARD_ID) == frame->id;
}

bool sim_rpdo_accept(struct sim_device *device, const struct frame *frame, size_t length,
                     bool is_stop)
{
    const struct sim_bus *bus = device->bus;
    int64_t grace_us = ms_to_us(BOOT_GRACE_MS) + bus->allowed_delay_us;
    if (!is_stop && !device->node->session.started &&
        device->node->session.announced_us < bus->now_us - grace_us) {
        sim_violation(device, SIM_RULE_RPDO_BEFORE_START,
                      "an RPDO that is no stop, although it has had no NMT start since its boot");
    }
    if (frame->length != length) {
        sim_violation(device, SIM_RULE_RPDO_LENGTH, "an RPDO with %u bytes, not %zu", frame->length,
                      length);
    }
    return device->nmt == SIM_OPERATIONAL && frame->length >= length;
}

void sim_rpdo_hold(struct sim_device *device, const struct frame *frame)
{
    device->node->session.rpdo = *frame;
    device->node->session.rpdo_waits = true;
}

const struct frame *sim_rpdo_release(struct sim_device *device)
{
    bool waits = device->node->session.rpdo_waits;
    device->node->session.rpdo_waits = false;
    return waits ? &device->node->session.rpdo : NULL;
}

void sim_rpdo_check_range(struct sim_device *device, const char *what, int64_t value, int64_t min,
                          int64_t max)
{
    if (value < min || value > max) {
        sim_violation(device, SIM_RULE_RPDO_CONTENT,
                      "an RPDO whose %s is %" PRId64 ", outside %" PRId64 " to %" PRId64, what,
                      value, min, max);
    }
}

bool sim_pdo_is_synchronous(const struct sim_device *device, uint16_t index)
{
    return sim_get(device, index, TYPE_SUB) <= SIM_LAST_SYNCHRONOUS_TYPE;
}

bool sim_tpdo_is_due_at_sync(struct sim_device *device)
{
    int64_t every = sim_get(device, SIM_TPDO_1, TYPE_SUB);
    if (every > SIM_LAST_SYNCHRONOUS_TYPE || ++device->node->session.syncs < every) {
        return false;
    }
    device->node->session.syncs = 0;
    return true;
}

void sim_tpdo_send(struct sim_device *device, uint64_t bits, size_t length)
{
    sim_send(device, (uint32_t)sim_get(device, SIM_TPDO_1, ID_SUB), bits, length);
}
