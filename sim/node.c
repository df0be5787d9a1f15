/* The life of a CANopen slave: boot, NMT, guarding, heartbeat and SYNC. */
#include "base/clock.h"
#include "sim/model.h"

#include <string.h>

#define NMT_ID 0x000U
#define SDO_REQUEST_ID 0x600U
#define ERROR_CONTROL_ID 0x700U

#define SYNC_ID_OBJECT 0x1005
#define GUARD_TIME_OBJECT 0x100C
#define LIFE_FACTOR_OBJECT 0x100D
#define GUARD_ID_OBJECT 0x100E
#define HEARTBEAT_OBJECT 0x1017

#define HEARTBEAT_STEP_MS 10
#define GUARD_TOGGLE_BIT 0x80U

static uint32_t id_in(const struct sim_device *device, uint16_t index)
{
    return (uint32_t)sim_get(device, index, 0) & FRAME_MAX_STANDARD_ID;
}

static uint32_t error_control_id(const struct sim_device *device)
{
    bool has_guarding = device->family->guard_error != 0;
    return has_guarding ? id_in(device, GUARD_ID_OBJECT) : ERROR_CONTROL_ID + device->node_id;
}

static void hear(struct sim_device *device, uint32_t id)
{
    device->heard_ids[id / 8] |= (uint8_t)(1U << (id % 8));
}

static void choose_heard_ids(struct sim_device *device)
{
    memset(device->heard_ids, 0, sizeof device->heard_ids);
    hear(device, NMT_ID);
    hear(device, SDO_REQUEST_ID + device->node_id);
    hear(device, error_control_id(device));
    for (size_t i = 0; i < device->dictionary.count; i++) {
        const struct sim_object *object = &device->dictionary.objects[i];
        if ((object->row->flags & SIM_HEARD_ID) != 0) {
            hear(device, (uint32_t)object->value & FRAME_MAX_STANDARD_ID);
        }
    }
}

static void schedule_heartbeat(struct sim_device *device)
{
    int64_t steps =
        (sim_get(device, HEARTBEAT_OBJECT, 0) + HEARTBEAT_STEP_MS - 1) / HEARTBEAT_STEP_MS;
    int64_t period_us = ms_to_us(steps * HEARTBEAT_STEP_MS);
    device->session.heartbeat_us = period_us > 0 ? device->bus->now_us + period_us : NEVER;
}

static void start_session(struct sim_device *device, bool whole)
{
    if (device->restore_at_boot) {
        sim_dictionary_restore(&device->dictionary);
        device->restore_at_boot = false;
    }
    sim_dictionary_load(&device->dictionary, whole ? UINT16_MAX : SIM_LAST_COMMUNICATION_INDEX);
    if (device->cold && device->family->latch_settings != NULL) {
        device->family->latch_settings(device);
    }
    device->cold = false;
    device->nmt = SIM_PRE_OPERATIONAL;
    device->session = (struct sim_session){
        .announced_us = NEVER,
        .guarded_us = NEVER,
        .sync_allowed_us = INT64_MIN,
    };
    choose_heard_ids(device);
    schedule_heartbeat(device);
    device->family->start(device, whole);
}

void sim_node_reboot(struct sim_device *device)
{
    device->nmt = SIM_BOOTING;
    device->booted_us = device->bus->now_us + device->boot_time_us;
    sim_errors_forget(device);
}

void sim_node_send_boot_up(struct sim_device *device)
{
    sim_send(device, ERROR_CONTROL_ID + device->node_id, 0, 1);
}

static uint8_t state_byte(const struct sim_device *device)
{
    if (device->nmt == SIM_STOPPED) {
        return 0x04;
    }
    return device->nmt == SIM_OPERATIONAL ? 0x05 : 0x7F;
}

static void obey_nmt(struct sim_device *device, const struct frame *frame)
{
    if (frame->length != 2) {
        sim_violation(device, SIM_RULE_UNSUPPORTED, "an NMT frame with %u bytes, not 2",
                      frame->length);
        return;
    }
    if (frame->data[1] != 0 && frame->data[1] != device->node_id) {
        return;
    }
    uint8_t command = frame->data[0];
    bool stops = device->family->command != NULL && device->family->command(device, command);
    if (command == SIM_NMT_START) {
        device->nmt = SIM_OPERATIONAL;
        device->session.started = true;
    } else if (command == SIM_NMT_STOP && stops) {
        device->nmt = SIM_STOPPED;
    } else if (command == SIM_NMT_PRE_OPERATIONAL) {
        device->nmt = SIM_PRE_OPERATIONAL;
    } else if (command == SIM_NMT_RESET_NODE) {
        sim_node_reboot(device);
    } else if (command == SIM_NMT_RESET_COMMUNICATION) {
        start_session(device, false);
    } else {
        sim_violation(device, SIM_RULE_UNSUPPORTED, "NMT command 0x%02X, which it does not have",
                      command);
    }
}

static void answer_guarding(struct sim_device *device, const struct frame *frame)
{
    struct sim_session *session = &device->session;
    if (device->family->guard_error == 0) {
        sim_violation(device, SIM_RULE_UNSUPPORTED, "a guarding request; it has heartbeat only");
        return;
    }
    if (device->family->wants_exact_frames && frame->length != 1) {
        sim_violation(device, SIM_RULE_UNSUPPORTED, "a guarding request with DLC %u, not 1",
                      frame->length);
    }
    sim_send(device, frame->id, state_byte(device) | (session->guard_toggle ? GUARD_TOGGLE_BIT : 0),
             1);
    session->guard_toggle = !session->guard_toggle;
    session->guarded_us = device->bus->now_us;
    sim_error_detect(device, device->family->guard_error, false);
}

/* Time that passed between earlier SYNCs is credit for later ones, up to the allowed delay. */
static void judge_sync(struct sim_device *device)
{
    const struct sim_bus *bus = device->bus;
    int64_t period_us = device->family->min_sync_period_us;
    int64_t slot_us = later(device->session.sync_allowed_us, bus->now_us - bus->allowed_delay_us);
    if (slot_us > bus->now_us) {
        sim_violation(device, SIM_RULE_SYNC_SPACING, "SYNCs less than %d ms apart",
                      (int)(period_us / US_PER_MS));
        slot_us = bus->now_us;
    }
    device->session.sync_allowed_us = slot_us + period_us;
}

void sim_node_receive(struct sim_device *device, const struct frame *frame)
{
    if (frame->remote) {
        if (frame->id == error_control_id(device)) {
            answer_guarding(device, frame);
        }
    } else if (frame->id == NMT_ID) {
        obey_nmt(device, frame);
    } else if (device->nmt == SIM_STOPPED) {
        return;
    } else if (frame->id == SDO_REQUEST_ID + device->node_id) {
        sim_sdo_receive(device, frame);
    } else if (frame->id == id_in(device, SYNC_ID_OBJECT)) {
        judge_sync(device);
        if (device->nmt == SIM_OPERATIONAL) {
            device->family->sync(device);
        }
    } else {
        device->family->receive(device, frame);
    }
}

void sim_node_changed(struct sim_device *device, const struct sim_row *row)
{
    if ((row->flags & SIM_HEARD_ID) != 0) {
        choose_heard_ids(device);
    }
    if (row->index == HEARTBEAT_OBJECT) {
        schedule_heartbeat(device);
    }
    if (device->family->written != NULL) {
        device->family->written(device, row);
    }
}

static int64_t life_deadline(const struct sim_device *device)
{
    if (device->session.guarded_us == NEVER) {
        return NEVER;
    }
    int64_t life_ms =
        sim_get(device, GUARD_TIME_OBJECT, 0) * sim_get(device, LIFE_FACTOR_OBJECT, 0);
    return life_ms > 0 ? device->session.guarded_us + ms_to_us(life_ms) : NEVER;
}

bool sim_node_is_guarded(const struct sim_device *device)
{
    return life_deadline(device) != NEVER;
}

static int64_t family_deadline(const struct sim_device *device)
{
    return device->family->deadline != NULL ? device->family->deadline(device) : NEVER;
}

int64_t sim_node_deadline(const struct sim_device *device)
{
    if (!sim_is_up(device)) {
        return device->nmt == SIM_BOOTING ? device->booted_us : NEVER;
    }
    int64_t deadline_us = earlier(life_deadline(device), device->session.heartbeat_us);
    return earlier(deadline_us, family_deadline(device));
}

void sim_node_expire(struct sim_device *device)
{
    int64_t now_us = device->bus->now_us;
    if (device->nmt == SIM_BOOTING) {
        start_session(device, true);
        return;
    }
    if (life_deadline(device) <= now_us) {
        device->session.guarded_us = NEVER;
        sim_error_detect(device, device->family->guard_error, true);
        if (device->family->guard_stops_pdos) {
            device->nmt = SIM_PRE_OPERATIONAL;
        }
    }
    if (device->session.heartbeat_us <= now_us) {
        sim_send(device, error_control_id(device), state_byte(device), 1);
        schedule_heartbeat(device);
    }
    if (family_deadline(device) <= now_us) {
        device->family->expire(device);
    }
}
