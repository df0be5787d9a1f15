/* What every simulated device does: it boots, decides, moves and sends. */
#include "sim/model.h"

#include "base/array.h"
#include "base/clock.h"
#include "sim/devices/types.h"

#include <stdlib.h>
#include <string.h>

static const struct sim_type *const types[] = {
    &sim_rexroth_ifb,    &sim_rexroth_iac_pq, &sim_rexroth_iac_flow,     &sim_rexroth_iac_axis,
    &sim_rexroth_sydfec, &sim_danfoss_pve_ci, &sim_danfoss_pve_ci_j1939, &sim_isobus_valve,
};

const struct sim_type *sim_find_type(const struct sim_protocol *protocol, const char *name)
{
    for (size_t i = 0; i < ARRAY_LENGTH(types); i++) {
        if (types[i]->family->protocol == protocol && strcmp(types[i]->name, name) == 0) {
            return types[i];
        }
    }
    return NULL;
}

struct sim_device *sim_model_create(struct sim_bus *bus, const struct sim_type *type,
                                    uint8_t address)
{
    struct sim_device *device = calloc(1, sizeof *device);
    if (device == NULL) {
        return NULL;
    }
    device->bus = bus;
    device->type = type;
    device->family = type->family;
    device->address = address;
    device->serial = address;
    device->bitrate = bus->bitrate;
    device->hardware_enable = true;
    device->state = calloc(1, type->family->state_size);
    if (device->state == NULL || !device->family->protocol->create(device)) {
        sim_model_destroy(device);
        return NULL;
    }
    sim_model_renew(device);
    return device;
}

void sim_model_renew(struct sim_device *device)
{
    memset(device->state, 0, device->family->state_size);
    device->errors = (struct sim_errors){0};
    device->eeprom_writes = 0;
    device->stored_bitrate = device->bitrate;
    sim_store_address(device, device->address);
    if (device->family->protocol->renew != NULL) {
        device->family->protocol->renew(device);
    }
    if (device->family->show_settings != NULL) {
        device->family->show_settings(device);
    }
}

void sim_store_address(struct sim_device *device, uint8_t address)
{
    device->next_address = address;
    device->stored_address = address;
}

void sim_model_destroy(struct sim_device *device)
{
    device->family->protocol->destroy(device);
    free(device->state);
    free(device->own_type);
    free(device);
}

static void move(struct sim_device *device)
{
    double seconds = (double)(device->bus->now_us - device->moved_us) / US_PER_S;
    device->moved_us = device->bus->now_us;
    for (size_t i = 0; i < SIM_MAX_VALUES; i++) {
        struct sim_motion *motion = &device->motions[i];
        if (motion->actual == motion->target && motion->ramped == motion->target) {
            continue;
        }
        /* With the output off, a spring moves the spool, without a ramp. */
        struct sim_ramp ramp = {0};
        if (device->decision.source != SIM_SOURCE_NONE && device->family->ramp != NULL) {
            ramp = device->family->ramp(device, i);
        }
        sim_motion_step(motion, &ramp, device->type->units_per_s[i], seconds);
    }
}

static void decide(struct sim_device *device)
{
    struct sim_decision decision = {0};
    if (sim_is_up(device)) {
        sim_errors_review(device);
        decision.faulted = sim_errors_have_fault(device);
        device->family->protocol->decide(device, &decision);
    }
    if (decision.enabled && !device->decision.enabled) {
        device->starts++;
    }
    for (size_t i = 0; i < SIM_MAX_VALUES; i++) {
        if (device->type->units_per_s[i] == 0) {
            decision.set_points[i] = 0;
        }
        device->motions[i].target = decision.set_points[i];
    }
    device->decision = decision;
}

static void tell_observer(struct sim_device *device)
{
    const struct sim_decision *decision = &device->decision;
    uint64_t summary = (uint64_t)device->errors.listed << 32 | (uint64_t)device->nmt << 16 |
                       (uint64_t)decision->source << 8 | (uint64_t)decision->faulted << 2 |
                       (uint64_t)decision->floating << 1 | (uint64_t)decision->enabled;
    const struct sim_observer *observer = &device->bus->observer;
    if (summary != device->summary) {
        device->summary = summary;
        if (observer->changed != NULL) {
            observer->changed(observer->context, device);
        }
    }
}

static int64_t family_deadline(const struct sim_device *device)
{
    return device->family->deadline != NULL ? device->family->deadline(device) : NEVER;
}

static int64_t next_deadline(const struct sim_device *device)
{
    if (!sim_is_up(device)) {
        return device->nmt == SIM_BOOTING ? device->booted_us : NEVER;
    }
    return earlier(device->family->protocol->deadline(device), family_deadline(device));
}

void sim_settle(struct sim_device *device)
{
    move(device);
    decide(device);
    /* No time passes here, but a set-point without a ramp takes effect. */
    move(device);
    device->deadline_us = next_deadline(device);
    device->bus->due_us = earlier(device->bus->due_us, device->deadline_us);
    tell_observer(device);
}

void sim_reboot(struct sim_device *device)
{
    device->nmt = SIM_BOOTING;
    device->address = device->next_address;
    if (device->cold || !device->family->bitrate_needs_power_on) {
        device->bitrate = device->stored_bitrate;
    }
    device->booted_us = device->bus->now_us + device->boot_time_us;
    sim_errors_forget(device);
}

void sim_expire(struct sim_device *device)
{
    if (device->nmt == SIM_BOOTING) {
        device->family->protocol->start(device);
        return;
    }
    device->family->protocol->expire(device);
    if (family_deadline(device) <= device->bus->now_us) {
        device->family->expire(device);
    }
}

void sim_transmit(struct sim_device *device, struct frame frame, uint64_t bits)
{
    if (!sim_is_connected(device)) {
        return;
    }
    struct sim_bus *bus = device->bus;
    for (size_t i = 0; i < frame.length; i++) {
        frame.data[i] = (uint8_t)(bits >> (8 * i));
    }
    size_t place = (size_t)(bus->sent++ % SIM_OUTBOX_FRAMES);
    bus->outbox[place].frame = frame;
    bus->outbox[place].sender = device;
}

uint64_t sim_frame_bits(const struct frame *frame)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < frame->length; i++) {
        bits |= (uint64_t)frame->data[i] << (8 * i);
    }
    return bits;
}
