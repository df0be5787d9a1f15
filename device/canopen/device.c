/* A device's life cycle: found, set up, started, lost. */
#include "device/canopen/device.h"

#include "base/clock.h"
#include "base/text.h"
#include "device/catalog.h"
#include "device/driver_helpers.h"
#include "valve/valve.h"

#include <math.h>
#include <stdlib.h>

#define START_TIMEOUT_US US_PER_S

static int64_t loss_timeout_us(const struct device *device)
{
    return driver_loss_timeout_us(device->setup.bus, device->setup.facts.feedback_period_us);
}

bool device_init(struct device *device, struct master *master, struct valve *valve,
                 const struct bus_spec *bus)
{
    const struct valve_spec *spec = valve_spec_of(valve);
    const struct canopen_family *family = catalog_canopen_family(spec->type);
    *device = (struct device){.family = family, .valve = valve};
    device->node = master_add_node(master, spec->address, &device_handlers, device);
    device->setup =
        (struct setup){.spec = spec, .bus = bus, .node = device->node, .run_began_us = NEVER};
    if (family->state_size > 0) {
        device->setup.own = calloc(1, family->state_size);
    }
    valve_listen(valve, device_on_valve_change, device);
    return device->node != NULL && (family->state_size == 0 || device->setup.own != NULL);
}

void device_release(struct device *device)
{
    free(device->setup.own);
}

/* ---- Changes of phase ---- */

/*
 * Guarding or heartbeat goes on: the device has the safe command, and its watchdog must not trip.
 */
void device_enter(struct device *device, enum device_phase phase)
{
    node_pause(device->node);
    error_list_init(&device->errors, device->family, device->valve);
    recovery_init(&device->recovery, device->valve, &device->errors);
    device->phase = phase == DEVICE_SEARCHING && device->pause == PAUSE_ALL ? DEVICE_PAUSED : phase;
    device->is_identified = false;
    device->is_commanded = false;
    device->is_exchanging = false;
    device->is_measuring = false;
    device->gathered = (struct gathered_pdos){0};
    device->is_operational = false;
    device->has_feedback = false;
    device->is_faulted = false;
    device->is_local = false;
    device->recheck_step = 0;
    device->lost_at_us = NEVER;
    device->poll_at_us = phase == DEVICE_SEARCHING ? 0 : NEVER;
    device->poll_step = 0;
    device->polled = (struct raw_feedback){0};
    device->live_at_us = NEVER;
    device->live_step = 0;
    device->set_up_again_us = NEVER;
}

static void start_over(struct device *device, enum device_phase phase)
{
    node_forget(device->node);
    device_enter(device, phase);
    device->preset_rounds = 0;
}

void device_reconfigure(struct device *device, int64_t now_us)
{
    if (device->phase != DEVICE_RECONFIGURING) {
        device_enter(device, DEVICE_RECONFIGURING);
        valve_starting(device->valve, now_us);
    }
    device->set_up_again_us = now_us + RECONFIGURING_US;
}

void device_set_up_again_at(struct device *device, int64_t at_us)
{
    if (!device->setup.is_polled && device->phase >= DEVICE_BOOTING &&
        device->phase <= DEVICE_ONLINE) {
        device->set_up_again_us = at_us;
    }
}

bool device_pause(struct device *device, enum driver_pause pause, int64_t now_us)
{
    bool changes_driver = (pause == PAUSE_ALL) != (device->pause == PAUSE_ALL);
    device->pause = pause;
    if (changes_driver && device->phase != DEVICE_UNREACHABLE) {
        device_enter(device, DEVICE_SEARCHING);
    }
    if (changes_driver && valve_is_in_contact(device->valve)) {
        valve_starting(device->valve, now_us);
    }
    device_update(device, now_us);
    return !node_is_transferring(device->node);
}

void device_link_up(struct device *device, int64_t now_us)
{
    device->setup.run_began_us = earlier(device->setup.run_began_us, now_us);
    start_over(device, DEVICE_SEARCHING);
    valve_bus_is_back(device->valve, now_us);
    device_update(device, now_us);
}

void device_link_down(struct device *device, const char *why, int64_t now_us)
{
    start_over(device, DEVICE_UNREACHABLE);
    twins_advance(device, now_us);
    valve_lost(device->valve, CLASS_BUS_FAULT, why, now_us);
    device_update(device, now_us);
}

void device_restarted(struct device *device, int64_t now_us)
{
    start_over(device, DEVICE_SEARCHING);
    valve_restarted(device->valve, now_us);
}

void device_lose(struct device *device, const char *why, int64_t now_us)
{
    bool is_reachable = device->is_commanded || safe_command_can_be_guessed(device);
    start_over(device, DEVICE_SEARCHING);
    valve_lost(device->valve, CLASS_DEVICE_LOST, why, now_us);
    if (is_reachable) {
        /* The device may still receive, and should not have to wait for its watchdog. */
        struct frame safe = {.id = device->setup.ids.command};
        device_handlers.fill_command(device, &safe, now_us);
        node_send_first(device->node, &safe);
    }
}

static int64_t feedback_period_us(const struct device *device)
{
    if (device->setup.is_polled) {
        return device->setup.poll_period_us;
    }
    if (device->setup.feedback_period_us != 0) {
        return device->setup.feedback_period_us;
    }
    struct traffic traffic = catalog_traffic(device->setup.spec);
    int64_t sync_period_us = ms_to_us(device->setup.bus->cycle_ms) * later(traffic.sync_every, 1);
    if (device->setup.spec->lacks_feedback) {
        return later(ms_to_us(device->setup.bus->guard_ms), sync_period_us);
    }
    return sync_period_us * device->setup.syncs_per_feedback;
}

void device_begin_boot(struct device *device, int64_t now_us)
{
    device_enter(device, DEVICE_BOOTING);
    boot_begin(&device->boot, device->family, &device->setup);
    valve_starting(device->valve, now_us);
}

static void end_boot(struct device *device, int64_t now_us)
{
    struct setup *setup = &device->setup;
    setup->facts.feedback_period_us = feedback_period_us(device);
    valve_describe(device->valve, &setup->facts, now_us);
    device->phase = DEVICE_PRESETTING;
    /* The presets may correct any other problem of the device. */
    if (setup->fitness != FITNESS_REJECTED || setup->unfit_class != CLASS_WRONG_DEVICE) {
        valve_begin_presets(device->valve);
    }
}

static void end_presetting(struct device *device, int64_t now_us)
{
    struct setup *setup = &device->setup;
    enum presets_state presets = valve_presets_state(device->valve);
    if (presets == PRESETS_CHANGED_SET_UP && ++device->preset_rounds < MAX_PRESET_ROUNDS) {
        device_enter(device, DEVICE_SEARCHING);
        return;
    }
    device->preset_rounds = 0;
    if (presets == PRESETS_CHANGED_SET_UP) {
        setup_reject(
            setup, CLASS_NOT_ENABLED,
            "Its configured parameters do not stay; leave out those that the gateway sets");
    } else if (presets == PRESETS_FAILED) {
        setup_reject(setup, CLASS_NOT_ENABLED, "%s", valve_presets_failure(device->valve));
    }
    if (setup->fitness == FITNESS_REJECTED) {
        rejected_begin(device, now_us);
        return;
    }
    node_set_ids(device->node, &setup->ids);
    device->is_identified = true;
    device->phase = DEVICE_READING_ERRORS;
    if (!device->family->logs_errors) {
        error_list_refresh(&device->errors);
    }
}

static enum watch_kind watch_of(const struct device *device)
{
    bool is_fit = device->setup.fitness == FITNESS_OK;
    return is_fit && setup_is_started(&device->setup) ? device->setup.watch : WATCH_NONE;
}

static void begin_starting(struct device *device, int64_t now_us)
{
    device->phase = DEVICE_STARTING;
    device->lost_at_us = now_us + START_TIMEOUT_US + loss_timeout_us(device);
    if (device->setup.is_polled) {
        device->poll_at_us = now_us;
    }
    if (device->setup.spec->type->is_sensor && setup_is_started(&device->setup)) {
        device->is_measuring = true;
        node_start_input(device->node, watch_of(device));
    }
    if (device->setup.spec->control == SOURCE_NONE) {
        return;
    }
    struct exchange exchange = {
        .event_driven = device->setup.event_driven,
        .max_gap_us = device->family->max_command_gap_us,
        .watch = watch_of(device),
    };
    device->is_commanded = true;
    device->is_exchanging = true;
    if (device->setup.spec->lacks_feedback) {
        device->poll_at_us = now_us;
    }
    node_start(device->node, &exchange);
}

static bool has_started(const struct device *device)
{
    /* An answered guarding request proves that the device's life guarding runs. */
    enum watch_kind watch = watch_of(device);
    bool needs_no_proof =
        watch == WATCH_NONE || (watch == WATCH_HEARTBEAT && !device->is_measuring);
    bool is_guarded = needs_no_proof || device->is_operational;
    return device->has_feedback && is_guarded && !channel_needs_recheck(device) &&
           error_list_is_current(&device->errors) && !twins_are_possible(device);
}

void device_go_online(struct device *device, int64_t now_us)
{
    device->phase = DEVICE_ONLINE;
    device->live_at_us = device->setup.spec->type->live != NULL ? now_us : NEVER;
    if (device->setup.fitness == FITNESS_OK) {
        valve_online(device->valve, now_us);
    } else {
        valve_unfit(device->valve, device->setup.unfit_class, device->setup.unfit_text, now_us);
    }
}

static void handle_missing_feedback(struct device *device, int64_t now_us)
{
    device->lost_at_us = NEVER;
    if (device->phase == DEVICE_STARTING && !device->has_feedback && device->is_operational) {
        setup_keep_safe(&device->setup,
                        "It sends no actual values on identifier 0x%03X; check its "
                        "objects 0x1800 and 0x1005",
                        device->setup.ids.feedback);
        device_go_online(device, now_us);
        return;
    }
    char why[ERROR_TEXT_SIZE];
    text_format(why, sizeof why, "No actual values for %d ms; check its supply and cable",
                (int)(loss_timeout_us(device) / US_PER_MS));
    device_lose(device, why, now_us);
}

/* The reset bit cannot correct a set-up, so a reset repeats the set-up. */
static bool must_boot_again(const struct device *device)
{
    bool is_settled = device->phase == DEVICE_ONLINE || device->phase == DEVICE_REJECTED;
    bool is_set_up_wrongly = device->setup.fitness != FITNESS_OK || device->is_local;
    return is_settled && is_set_up_wrongly && valve_wants_reset(device->valve) &&
           device->recovery.phase == RECOVERY_IDLE && !device->has_booted_for_reset;
}

bool device_must_wait(const struct device *device, int64_t now_us)
{
    return node_awaits_first_sync(device->node) || twins_are_possible(device) ||
           now_us < device->setup.pause_until_us;
}

static void advance_boot(struct device *device, int64_t now_us)
{
    bool is_over = boot_is_over(&device->boot, &device->setup, now_us);
    if (device->setup.command == COMMAND_KNOWN && !device->is_commanded) {
        safe_command_begin(device);
    }
    if (is_over && !device_must_wait(device, now_us)) {
        end_boot(device, now_us);
    }
}

static void advance_phase(struct device *device, int64_t now_us)
{
    twins_advance(device, now_us);
    if (now_us >= device->lost_at_us) {
        handle_missing_feedback(device, now_us);
    }
    if (device->phase == DEVICE_BOOTING) {
        advance_boot(device, now_us);
    }
    if (device->phase == DEVICE_PRESETTING &&
        valve_presets_state(device->valve) != PRESETS_UNDER_WAY &&
        !valve_is_in_job(device->valve)) {
        end_presetting(device, now_us);
    }
    if (now_us >= device->set_up_again_us && !valve_is_in_job(device->valve)) {
        device_enter(device, DEVICE_SEARCHING);
    }
    if (device->phase == DEVICE_READING_ERRORS && error_list_is_current(&device->errors)) {
        begin_starting(device, now_us);
    }
    if (device->phase == DEVICE_STARTING && has_started(device)) {
        device_go_online(device, now_us);
    }
    if (!valve_wants_reset(device->valve)) {
        device->has_booted_for_reset = false;
    }
    if (must_boot_again(device) && !valve_is_in_job(device->valve)) {
        device_enter(device, DEVICE_SEARCHING);
        device->has_booted_for_reset = true;
        valve_starting(device->valve, now_us);
    }
    if (device->phase == DEVICE_ONLINE && device->is_exchanging) {
        recovery_advance(&device->recovery, device->is_faulted, now_us);
    }
}

void device_take_feedback(struct device *device, const struct raw_feedback *raw, int64_t now_us)
{
    struct feedback feedback = {.status_word = raw->status};
    device->family->interpret(&device->setup, raw, &feedback);
    for (size_t i = 0; device->setup.spec->lacks_feedback && i < MAX_VALUES; i++) {
        feedback.actual[i] = NAN;
    }
    bool is_first = !device->has_feedback;
    bool was_faulted = device->is_faulted;
    device->has_feedback = true;
    device->is_faulted = feedback.faulted;
    device->is_local = feedback.local_control && !device->setup.is_polled;
    device->lost_at_us = now_us + loss_timeout_us(device);

    recovery_shape_feedback(&device->recovery, &feedback);
    valve_feedback(device->valve, &feedback, now_us);

    /* A log can be interpreted only with the status, and an emergency message can be lost. */
    if ((is_first && device->family->logs_errors) || (feedback.faulted && !was_faulted)) {
        error_list_refresh(&device->errors);
    }
    if (was_faulted && !device->is_faulted) {
        error_list_check(&device->errors, true);
    }
    /*
     * No fault latches with `control: none`, but the device stays faulted after the cause has gone.
     */
    if (!setup_is_started(&device->setup) && device->is_faulted && device->family->logs_errors &&
        error_list_is_current(&device->errors) && !valve_has_device_errors(device->valve)) {
        static const struct device_error held = {0, CLASS_OTHER, ERROR_FAULT,
                                                 "It stays in its fault state until it is reset"};
        valve_report_error(device->valve, EVENT_FOUND, &held, 0, now_us);
    }
}

void device_update(struct device *device, int64_t now_us)
{
    device->needs_update = false;
    advance_phase(device, now_us);
    if (device->pause != PAUSE_NONE) {
        node_set_alarm(device->node, device->lost_at_us);
        return;
    }
    struct sdo_request request;
    if (!node_is_transferring(device->node) && channel_next(device, &request, now_us)) {
        node_transfer(device->node, &request);
    } else if (!node_is_transferring(device->node) && device->phase == DEVICE_PRESETTING &&
               !device_must_wait(device, now_us)) {
        /* The last preset has ended without a transfer. */
        device->needs_update = true;
    }

    int64_t alarm_us = device->lost_at_us;
    if (!node_is_transferring(device->node)) {
        int64_t errors_us = device->phase == DEVICE_DOUBLED ? NEVER : device->errors.poll_at_us;
        alarm_us = earlier(alarm_us, earlier(device->poll_at_us, errors_us));
        alarm_us = earlier(alarm_us, earlier(device->set_up_again_us, device->live_at_us));
        alarm_us = earlier(alarm_us, twins_probe_us(device));
    }
    if (now_us < device->setup.pause_until_us) {
        alarm_us = earlier(alarm_us, device->setup.pause_until_us);
    }
    node_set_alarm(device->node, device->needs_update ? now_us : alarm_us);
}
