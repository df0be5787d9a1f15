/* What a device does with each frame, and with each change of its valve's demand. */
#include "base/clock.h"
#include "base/text.h"
#include "can/canopen/ids.h"
#include "device/canopen/device.h"

/* Long enough for the safe command, and shorter than a contested valve is barred from starting. */
#define FOREIGN_WRITE_WAIT_US US_PER_S

static void on_state(void *context, enum nmt_state state, int64_t now_us)
{
    struct device *device = context;
    if (state == NMT_BOOT_UP) {
        device_restarted(device, now_us);
    } else if (device->phase == DEVICE_PAUSED) {
        return;
    } else if (state == NMT_OPERATIONAL) {
        device->is_operational = device->is_exchanging || device->is_measuring;
        if (device->is_operational && device->setup.spec->lacks_feedback) {
            device_take_feedback(device, &device->polled, now_us);
        }
    } else if (device->is_operational) {
        device_lose(device, "It has left the operational state", now_us);
    } else if (state == NMT_STOPPED && setup_is_started(&device->setup)) {
        node_enter_pre_operational(device->node);
    } else if (device->phase == DEVICE_STARTING && device->is_exchanging) {
        node_start_again(device->node);
    } else if (device->phase == DEVICE_STARTING && device->is_measuring) {
        node_start_input(device->node, device->setup.watch);
    }
    device_update(device, now_us);
}

static void on_loss(void *context, int64_t now_us)
{
    struct device *device = context;
    const struct bus_spec *bus = device->setup.bus;
    if (device->phase == DEVICE_PAUSED) {
        return;
    }
    char why[ERROR_TEXT_SIZE];
    text_format(why, sizeof why, "No %s for %u ms; check its supply and cable",
                device->setup.watch == WATCH_GUARDING ? "answer to guarding" : "heartbeat",
                bus->guard_ms * bus->life_factor);
    device_lose(device, why, now_us);
    device_update(device, now_us);
}

static bool on_emergency(void *context, const struct frame *frame, int64_t now_us)
{
    struct device *device = context;
    struct emcy emcy = {0};
    if (frame->length == 0 && device->family->announces_by_emcy) {
        device_restarted(device, now_us);
    } else if (!emcy_decode(frame, &emcy)) {
        return false;
    } else if (device->is_identified) {
        /* Until it is identified, its codes may mean something else. Object 0x1003 keeps them. */
        bool echoes_our_stop =
            emcy.code == EMCY_GENERIC && recovery_expects_echo(&device->recovery);
        if (!echoes_our_stop) {
            error_list_take_emcy(&device->errors, &emcy, now_us);
        }
    }
    /* This is stored during the boot too, since the register may have been read already. */
    device->setup.error_register = emcy.error_register;
    device_update(device, now_us);
    return true;
}

static bool on_feedback(void *context, const struct frame *frame, int64_t now_us)
{
    struct device *device = context;
    /* Feedback from before the first command of this run says nothing about that command. */
    if (!device->is_measuring && (!device->is_exchanging || !node_is_exchanging(device->node))) {
        return true;
    }
    enum gathering gathering =
        feedback_gather(&device->gathered, device->family, &device->setup, frame);
    if (gathering == FEEDBACK_WHOLE) {
        device_take_feedback(device, &device->gathered.raw, now_us);
        device_update(device, now_us);
    }
    return gathering != FEEDBACK_UNREADABLE;
}

static bool on_changeover(void *context, const struct frame *frame, int64_t now_us)
{
    struct device *device = context;
    if (frame->length < 1) {
        return false;
    }
    valve_changed_over(device->valve, device->family->decode_changeover(frame->data[0]), now_us);
    return true;
}

static void on_result(void *context, const struct sdo_result *result, int64_t now_us)
{
    channel_take(context, result, now_us);
    device_update(context, now_us);
}

static void fill_command(void *context, struct frame *frame, int64_t now_us)
{
    struct device *device = context;
    struct command command = valve_demand(device->valve);
    bool reset = recovery_shape_command(&device->recovery, &command);
    device->family->encode(&device->setup, &command, reset, frame);
    if (!mode_is_stop(command.mode)) {
        int64_t life_us = valve_feedback_life_us(device->setup.facts.feedback_period_us);
        frame->silence_limit_ms = (uint32_t)(life_us / US_PER_MS);
    }
    valve_sent(device->valve, &command, now_us);
}

static void fill_second_command(void *context, struct frame *frame)
{
    struct device *device = context;
    device->family->encode_second(&device->setup, frame);
}

static void on_other_master(void *context, const struct frame *frame, int64_t now_us)
{
    struct device *device = context;
    const char *problem = "Another master sends it commands";
    const char *remedy = "take that off the bus";
    if (frame->id == ID_SYNC || frame->id == setup_sync_id(&device->setup)) {
        problem = "Another SYNC producer is on its bus";
    } else if (frame->id == ID_NMT) {
        problem = "Another NMT master commands it";
    } else if (frame->id == ID_SDO_REQUEST + device->setup.spec->address) {
        problem = "Another SDO client writes to it";
        device_set_up_again_at(device, now_us + FOREIGN_WRITE_WAIT_US);
    } else if (frame->id == device->setup.ids.heartbeat) {
        problem = "Another node beats with its heartbeat_id";
        remedy = "give it a heartbeat_id that is free";
    }
    char why[ERROR_TEXT_SIZE];
    text_format(why, sizeof why, "%s (identifier 0x%03X); %s", problem, frame->id, remedy);
    valve_contested(device->valve, why, now_us);
}

static void on_alarm(void *context, int64_t now_us)
{
    device_update(context, now_us);
}

const struct node_handlers device_handlers = {
    .state_heard = on_state,
    .lost = on_loss,
    .emergency = on_emergency,
    .feedback = on_feedback,
    .signal = on_changeover,
    .transfer_done = on_result,
    .fill_command = fill_command,
    .fill_second_command = fill_second_command,
    .other_master = on_other_master,
    .alarm = on_alarm,
};

/* The stop goes before the safe command, since it works only while the device is active. */
static void send_emergency_stop(struct device *device)
{
    const struct canopen_family *family = device->family;
    struct frame frame;
    if (!device->is_exchanging || family->emergency_stop == NULL ||
        !family->emergency_stop(&device->setup, &frame)) {
        return;
    }
    node_send_first(device->node, &frame);
    if (!device->is_faulted || valve_is_device_stopped(device->valve)) {
        recovery_note_stop(&device->recovery);
    }
}

/* The valve may be in the middle of a change, so any work that calls it is left to the alarm. */
void device_on_valve_change(void *context)
{
    struct device *device = context;
    if (valve_take_emergency_stop(device->valve)) {
        send_emergency_stop(device);
    }
    if (valve_take_trigger(device->valve)) {
        node_send_signal(device->node, device->family->trigger_length);
    }
    enum mode before = device->demanded;
    device->demanded = valve_demand(device->valve).mode;
    node_command_changed(device->node, mode_is_stop(device->demanded) && !mode_is_stop(before));
    if (device->demanded != before || valve_wants_reset(device->valve) ||
        valve_wants_log_cleared(device->valve) || valve_has_jobs(device->valve)) {
        device->needs_update = true;
        node_set_alarm(device->node, 0);
    }
}
