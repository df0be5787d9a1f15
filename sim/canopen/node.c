/* The states of a simulated CANopen slave: boot, NMT, guarding, heartbeat and SYNC. */
#include "sim/canopen/node.h"
#include "base/clock.h"

#include <stdlib.h>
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
    bool has_guarding = device->family->canopen->guard_error != 0;
    return has_guarding ? id_in(device, GUARD_ID_OBJECT) : ERROR_CONTROL_ID + device->address;
}

static uint32_t sdo_request_id(const struct sim_device *device)
{
    uint32_t id = (uint32_t)sim_get(device, SIM_SDO_IDS_OBJECT, 1) & FRAME_MAX_STANDARD_ID;
    return id != 0 ? id : SDO_REQUEST_ID + device->address;
}

static void hear(struct sim_device *device, uint32_t id)
{
    device->node->heard_ids[id / 8] |= (uint8_t)(1U << (id % 8));
}

static void choose_heard_ids(struct sim_device *device)
{
    memset(device->node->heard_ids, 0, sizeof device->node->heard_ids);
    if (device->family->canopen->has_lss) {
        hear(device, SIM_LSS_REQUEST_ID);
    }
    if (device->address == SIM_NO_ADDRESS) {
        return;
    }
    hear(device, NMT_ID);
    hear(device, sdo_request_id(device));
    hear(device, error_control_id(device));
    for (size_t i = 0; i < device->node->dictionary.count; i++) {
        const struct sim_object *object = &device->node->dictionary.objects[i];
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
    device->node->session.heartbeat_us = period_us > 0 ? device->bus->now_us + period_us : NEVER;
}

static void follow_node_id(struct sim_device *device)
{
    struct sim_dictionary *dictionary = &device->node->dictionary;
    bool has_lss = device->family->canopen->has_lss;
    if (device->address == dictionary->node_id || device->address == SIM_NO_ADDRESS) {
        return;
    }
    sim_dictionary_renumber(dictionary, device->address, has_lss);
    /* A SYDFEC then starts with all its defaults. */
    device->node->restore_at_boot |= !has_lss;
}

static void start_session(struct sim_device *device, bool whole)
{
    follow_node_id(device);
    if (device->node->restore_at_boot) {
        sim_dictionary_restore(&device->node->dictionary);
        device->node->restore_at_boot = false;
    }
    sim_dictionary_load(&device->node->dictionary,
                        whole ? UINT16_MAX : SIM_LAST_COMMUNICATION_INDEX);
    if (device->cold && device->family->canopen->latch_settings != NULL) {
        device->family->canopen->latch_settings(device);
    }
    device->cold = false;
    device->nmt = SIM_PRE_OPERATIONAL;
    device->node->session = (struct sim_session){
        .announced_us = NEVER,
        .guarded_us = NEVER,
        .sync_allowed_us = INT64_MIN,
        .lss = {.bitrate = device->stored_bitrate, .switch_us = NEVER},
    };
    choose_heard_ids(device);
    schedule_heartbeat(device);
    device->family->canopen->start(device, whole);
}

void sim_send(struct sim_device *device, uint32_t id, uint64_t bits, size_t length)
{
    if (!sim_is_connected(device) || device->address == SIM_NO_ADDRESS ||
        (id & SIM_ID_INVALID) != 0) {
        return;
    }
    struct sim_session *session = &device->node->session;
    struct frame frame = {.id = id & FRAME_MAX_STANDARD_ID, .length = (uint8_t)length};
    sim_transmit(device, frame, bits);
    session->announced_us = earlier(session->announced_us, device->bus->now_us);
}

void sim_node_send_boot_up(struct sim_device *device)
{
    sim_send(device, ERROR_CONTROL_ID + device->address, 0, 1);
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
    if (frame->data[1] != 0 && frame->data[1] != device->address) {
        return;
    }
    uint8_t command = frame->data[0];
    bool stops = device->family->canopen->command != NULL &&
                 device->family->canopen->command(device, command);
    if (command == SIM_NMT_START) {
        device->nmt = SIM_OPERATIONAL;
        device->node->session.started = true;
    } else if (command == SIM_NMT_STOP && stops) {
        device->nmt = SIM_STOPPED;
    } else if (command == SIM_NMT_PRE_OPERATIONAL) {
        device->nmt = SIM_PRE_OPERATIONAL;
    } else if (command == SIM_NMT_RESET_NODE) {
        sim_reboot(device);
    } else if (command == SIM_NMT_RESET_COMMUNICATION) {
        start_session(device, false);
    } else {
        sim_violation(device, SIM_RULE_UNSUPPORTED, "NMT command 0x%02X, which it does not have",
                      command);
    }
}

static void answer_guarding(struct sim_device *device, const struct frame *frame)
{
    struct sim_session *session = &device->node->session;
    if (device->family->canopen->guard_error == 0) {
        sim_violation(device, SIM_RULE_UNSUPPORTED, "a guarding request; it has heartbeat only");
        return;
    }
    if (device->family->canopen->wants_exact_frames && frame->length != 1) {
        sim_violation(device, SIM_RULE_UNSUPPORTED, "a guarding request with DLC %u, not 1",
                      frame->length);
    }
    sim_send(device, frame->id, state_byte(device) | (session->guard_toggle ? GUARD_TOGGLE_BIT : 0),
             1);
    session->guard_toggle = !session->guard_toggle;
    session->guarded_us = device->bus->now_us;
    sim_error_detect(device, device->family->canopen->guard_error, false);
}

/* SYNCs may arrive bunched, so a long gap excuses later short ones, up to the allowed delay. */
static void judge_sync(struct sim_device *device)
{
    const struct sim_bus *bus = device->bus;
    int64_t period_us = device->family->canopen->min_sync_period_us;
    int64_t slot_us =
        later(device->node->session.sync_allowed_us, bus->now_us - bus->allowed_delay_us);
    if (slot_us > bus->now_us) {
        sim_violation(device, SIM_RULE_SYNC_SPACING, "SYNCs less than %d ms apart",
                      (int)(period_us / US_PER_MS));
        slot_us = bus->now_us;
    }
    device->node->session.sync_allowed_us = slot_us + period_us;
}

static void dispatch(struct sim_device *device, const struct frame *frame)
{
    if (frame->remote) {
        if (frame->id == error_control_id(device)) {
            answer_guarding(device, frame);
        }
    } else if (frame->id == NMT_ID) {
        obey_nmt(device, frame);
    } else if (frame->id == SIM_LSS_REQUEST_ID && device->family->canopen->has_lss) {
        sim_lss_receive(device, frame);
    } else if (device->nmt == SIM_STOPPED) {
        return;
    } else if (frame->id == sdo_request_id(device)) {
        sim_sdo_receive(device, frame);
    } else if (frame->id == id_in(device, SYNC_ID_OBJECT)) {
        judge_sync(device);
        if (device->nmt == SIM_OPERATIONAL) {
            device->family->canopen->sync(device);
        }
    } else {
        device->family->canopen->receive(device, frame);
    }
}

static bool receive(struct sim_device *device, const struct frame *frame, bool from_peer)
{
    (void)from_peer;
    if (frame->extended || (device->node->heard_ids[frame->id / 8] >> (frame->id % 8) & 1) == 0) {
        return false;
    }
    dispatch(device, frame);
    return true;
}

void sim_node_changed(struct sim_device *device, const struct sim_row *row)
{
    if ((row->flags & SIM_HEARD_ID) != 0) {
        choose_heard_ids(device);
    }
    if (row->index == HEARTBEAT_OBJECT) {
        schedule_heartbeat(device);
    }
    if (device->family->canopen->written != NULL) {
        device->family->canopen->written(device, row);
    }
}

static int64_t life_deadline(const struct sim_device *device)
{
    if (device->node->session.guarded_us == NEVER) {
        return NEVER;
    }
    int64_t life_ms =
        sim_get(device, GUARD_TIME_OBJECT, 0) * sim_get(device, LIFE_FACTOR_OBJECT, 0);
    return life_ms > 0 ? device->node->session.guarded_us + ms_to_us(life_ms) : NEVER;
}

static void decide(struct sim_device *device, struct sim_decision *decision)
{
    decision->guarded = life_deadline(device) != NEVER;
    device->family->decide(device, decision);
    bool starts = decision->enabled && !device->decision.enabled;
    if (starts && device->family->canopen->guard_error != 0 && !decision->guarded) {
        sim_violation(device, SIM_RULE_UNGUARDED,
                      "enabled over the bus before its life guarding was armed");
    }
}

static int64_t deadline(const struct sim_device *device)
{
    const struct sim_session *session = &device->node->session;
    return earlier(life_deadline(device), earlier(session->heartbeat_us, session->lss.switch_us));
}

static void expire(struct sim_device *device)
{
    int64_t now_us = device->bus->now_us;
    sim_lss_expire(device);
    if (life_deadline(device) <= now_us) {
        device->node->session.guarded_us = NEVER;
        sim_error_detect(device, device->family->canopen->guard_error, true);
        if (device->family->canopen->guard_stops_pdos) {
            device->nmt = SIM_PRE_OPERATIONAL;
        }
    }
    if (device->node->session.heartbeat_us <= now_us) {
        sim_send(device, error_control_id(device), state_byte(device), 1);
        schedule_heartbeat(device);
    }
}

static void start(struct sim_device *device)
{
    start_session(device, true);
}

static bool create(struct sim_device *device)
{
    device->node = calloc(1, sizeof *device->node);
    return device->node != NULL &&
           sim_dictionary_init(&device->node->dictionary, device->type->tables);
}

static void renew(struct sim_device *device)
{
    device->node->restore_at_boot = false;
    device->node->stored_us = NEVER;
    sim_dictionary_renew(&device->node->dictionary, device->address, device->serial, device->spare);
}

static void destroy(struct sim_device *device)
{
    if (device->node != NULL) {
        sim_dictionary_free(&device->node->dictionary);
        free(device->node);
    }
}

const struct sim_protocol sim_canopen = {
    .code_digits = 4,
    .create = create,
    .destroy = destroy,
    .renew = renew,
    .start = start,
    .receive = receive,
    .decide = decide,
    .deadline = deadline,
    .expire = expire,
};
