#include "sim/model.h"

#include "base/array.h"
#include "base/clock.h"
#include "sim/devices/types.h"

#include <stdlib.h>
#include <string.h>

static const struct sim_type *const types[] = {
    &sim_rexroth_ifb,      &sim_rexroth_iac_pq, &sim_rexroth_iac_flow,
    &sim_rexroth_iac_axis, &sim_rexroth_sydfec, &sim_danfoss_pve_ci,
};

static const struct sim_type *find_type(const char *name)
{
    for (size_t i = 0; i < ARRAY_LENGTH(types); i++) {
        if (strcmp(types[i]->name, name) == 0) {
            return types[i];
        }
    }
    return NULL;
}

struct sim_device *sim_model_create(struct sim_bus *bus, const char *type, uint8_t node_id)
{
    const struct sim_type *found = find_type(type);
    struct sim_device *device = found != NULL ? calloc(1, sizeof *device) : NULL;
    if (device == NULL) {
        return NULL;
    }
    device->bus = bus;
    device->type = found;
    device->family = found->family;
    device->node_id = node_id;
    device->stored_us = NEVER;
    device->hardware_enable = true;
    device->state = calloc(1, found->family->state_size);
    if (device->state == NULL ||
        !sim_dictionary_init(&device->dictionary, found->tables, node_id)) {
        sim_model_destroy(device);
        return NULL;
    }
    return device;
}

void sim_model_destroy(struct sim_device *device)
{
    sim_dictionary_free(&device->dictionary);
    free(device->state);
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
        /* With the output off, a spring takes over, and it knows no ramp. */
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
        decision.guarded = sim_node_is_guarded(device);
        device->family->decide(device, &decision);
    }
    if (decision.enabled && !device->decision.enabled) {
        device->starts++;
        if (device->family->guard_error != 0 && !decision.guarded) {
            sim_violation(device, SIM_RULE_UNGUARDED,
                          "enabled over the bus before its life guarding was armed");
        }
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

void sim_settle(struct sim_device *device)
{
    move(device);
    decide(device);
    /* Takes no time, but lets a set-point that has no ramp through. */
    move(device);
    device->deadline_us = sim_node_deadline(device);
    device->bus->due_us = earlier(device->bus->due_us, device->deadline_us);
    tell_observer(device);
}

int64_t sim_get(const struct sim_device *device, uint16_t index, uint8_t sub)
{
    const struct sim_object *object = sim_dictionary_find(&device->dictionary, index, sub);
    return object != NULL ? object->value : 0;
}

void sim_set(struct sim_device *device, uint16_t index, uint8_t sub, int64_t value)
{
    struct sim_object *object = sim_dictionary_find(&device->dictionary, index, sub);
    if (object != NULL) {
        object->value = value;
    }
}

void sim_send(struct sim_device *device, uint32_t id, uint64_t bits, size_t length)
{
    if (device->silent || (id & SIM_ID_INVALID) != 0) {
        return;
    }
    struct sim_bus *bus = device->bus;
    struct frame frame = {.id = id & FRAME_MAX_STANDARD_ID, .length = (uint8_t)length};
    for (size_t i = 0; i < length; i++) {
        frame.data[i] = (uint8_t)(bits >> (8 * i));
    }
    size_t place = (size_t)(bus->sent++ % SIM_OUTBOX_FRAMES);
    bus->outbox[place].frame = frame;
    bus->outbox[place].sender = device;
    device->session.announced_us = earlier(device->session.announced_us, bus->now_us);
}

uint64_t sim_frame_bits(const struct frame *frame)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < frame->length; i++) {
        bits |= (uint64_t)frame->data[i] << (8 * i);
    }
    return bits;
}
