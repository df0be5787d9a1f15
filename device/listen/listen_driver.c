/* Turns a device's overheard frames into feedback, errors and states of its valve. */
#include "device/listen/listen_driver.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "device/canopen/device.h"
#include "device/driver_helpers.h"

#include <math.h>

/* A master that has not started a device may ask it seldom, and its heartbeat may be slow. */
#define IDLE_TIMEOUT_US (5 * US_PER_S)

/* Time for an emergency message to follow the status, or for the other master to fetch the code. */
#define CODE_TIMEOUT_US (500 * US_PER_MS)

/* A mapping is invalid while the other master is writing it, so the warning waits this long. */
#define MAPPING_TIMEOUT_US (2 * US_PER_S)

static int64_t feedback_period_us(const struct listen_driver *driver)
{
    const struct setup *setup = &driver->observed.setup;
    int64_t pdo_period_us = ms_to_us(setup->bus->cycle_ms) * setup->syncs_per_feedback;
    if (driver->is_polled) {
        return setup->poll_period_us;
    }
    return setup->feedback_period_us != 0 ? setup->feedback_period_us : pdo_period_us;
}

static int64_t loss_timeout_us(const struct listen_driver *driver)
{
    const struct bus_spec *bus = driver->observed.setup.bus;
    int64_t limit_us = driver_loss_timeout_us(bus, feedback_period_us(driver));
    return driver->phase == LISTEN_ONLINE ? limit_us : later(limit_us, IDLE_TIMEOUT_US);
}

static void search(struct listen_driver *driver)
{
    driver->phase = LISTEN_SEARCHING;
    driver->lost_at_us = NEVER;
    driver->code_due_us = NEVER;
    driver->warn_at_us = NEVER;
    driver->is_stopped = false;
    driver->pdo_until_us = INT64_MIN;
    driver->polled_parts = 0;
    driver->live = (struct live_values){NAN, {NAN, NAN, NAN}};
    error_list_init(&driver->errors, driver->observed.family, driver->valve);
}

bool listen_driver_init(struct listen_driver *driver, struct valve *valve,
                        const struct bus_spec *bus)
{
    driver->valve = valve;
    bool is_ready = observed_device_init(&driver->observed, valve_spec_of(valve), bus);
    search(driver);
    return is_ready;
}

void listen_driver_lose(struct listen_driver *driver, enum error_class class, const char *why,
                        int64_t now_us)
{
    search(driver);
    valve_lost(driver->valve, class, why, now_us);
}

static void describe(struct listen_driver *driver, int64_t now_us)
{
    struct observed_device *observed = &driver->observed;
    if (observed->is_wrong_device && driver->phase != LISTEN_UNFIT) {
        driver->phase = LISTEN_UNFIT;
        valve_unfit(driver->valve, CLASS_WRONG_DEVICE, observed->setup.unfit_text, now_us);
    }
    bool is_fit_again = driver->phase == LISTEN_UNFIT && !observed->is_wrong_device;
    if (driver->phase == LISTEN_SEARCHING || is_fit_again) {
        driver->phase = LISTEN_STARTING;
        valve_starting(driver->valve, now_us);
    }
    driver->warn_at_us = observed->is_unreadable ? now_us + MAPPING_TIMEOUT_US : NEVER;
    observed->setup.facts.feedback_period_us = feedback_period_us(driver);
    valve_describe(driver->valve, &observed->setup.facts, now_us);
}

/* ---- Actual values ---- */

/* While a warning is active, no message says that a fault has gone. Only the status shows it. */
static void clear_faults(struct listen_driver *driver, int64_t now_us)
{
    const struct canopen_family *family = driver->observed.family;
    uint32_t warnings[ERROR_LIST_MAX];
    size_t count = 0;
    for (size_t i = 0; i < family->error_count && count < ERROR_LIST_MAX; i++) {
        if (family->errors[i].kind == ERROR_WARNING) {
            warnings[count++] = family->errors[i].code;
        }
    }
    valve_keep_errors(driver->valve, warnings, count, now_us);
}

static void go_online(struct listen_driver *driver, int64_t now_us)
{
    const struct observed_device *observed = &driver->observed;
    driver->phase = LISTEN_ONLINE;
    valve_online(driver->valve, now_us);
    if (observed->family->nominal_pressure.index != 0 &&
        observed->setup.facts.nominal_pressure_bar == 0) {
        log_warning("%s: its pressures are unknown until its nominal pressure is overheard; give "
                    "it nominal_pressure_bar",
                    valve_label(driver->valve));
    }
}

static void take_feedback(struct listen_driver *driver, const struct feedback *feedback,
                          bool is_polled, int64_t now_us)
{
    if (is_polled != driver->is_polled) {
        driver->is_polled = is_polled;
        describe(driver, now_us);
    }
    valve_feedback(driver->valve, feedback, now_us);
    bool is_first = driver->phase == LISTEN_STARTING;
    if (feedback->faulted && (is_first || !driver->is_faulted)) {
        driver->code_due_us = now_us + CODE_TIMEOUT_US;
    } else if (!feedback->faulted && driver->is_faulted) {
        driver->code_due_us = NEVER;
        driver->is_stopped = false;
        clear_faults(driver, now_us);
    }
    driver->is_faulted = feedback->faulted;
    if (is_first) {
        go_online(driver, now_us);
    }
}

static bool on_feedback(struct listen_driver *driver, const struct frame *frame, int64_t now_us)
{
    struct feedback feedback;
    enum gathering gathering = observed_device_read_feedback(&driver->observed, frame, &feedback);
    if (gathering != FEEDBACK_WHOLE) {
        return gathering == FEEDBACK_IN_PART;
    }
    take_feedback(driver, &feedback, false, now_us);
    driver->pdo_until_us = now_us + valve_feedback_life_us(feedback_period_us(driver));
    return true;
}

/* ---- SDO ---- */

static bool is_read_of(const struct sdo_transfer *transfer, struct object object)
{
    return !transfer->write && transfer->result.outcome == SDO_DONE && object.index != 0 &&
           transfer->index == object.index && transfer->sub == object.sub;
}

static void overhear_poll(struct listen_driver *driver, const struct sdo_transfer *transfer,
                          int64_t now_us)
{
    const struct observed_device *observed = &driver->observed;
    size_t parts = 1 + observed->spec.type->value_count;
    for (size_t i = 0; i < parts; i++) {
        if (is_read_of(transfer, observed->setup.polled[i])) {
            driver->polled_parts |= 1U << i;
            feedback_take_polled(&driver->polled, &observed->setup, i, &transfer->result);
        }
    }
    if (driver->polled_parts != (1U << parts) - 1) {
        return;
    }
    driver->polled_parts = 0;
    if (now_us >= driver->pdo_until_us) {
        struct feedback feedback = observed_device_interpret(observed, &driver->polled);
        take_feedback(driver, &feedback, true, now_us);
    }
}

/*
 * The live values are shown together after the last one is read. None is kept for the next round.
 */
static void overhear_live(struct listen_driver *driver, const struct sdo_transfer *transfer,
                          int64_t now_us)
{
    const struct object *objects = driver->observed.family->live;
    for (size_t i = 0; i <= MAX_INPUTS; i++) {
        if (!is_read_of(transfer, objects[i])) {
            continue;
        }
        double *value = i == 0 ? &driver->live.temperature_c : &driver->live.inputs[i - 1];
        *value = (int16_t)sdo_result_number(&transfer->result, objects[i].size);
        if (i == MAX_INPUTS) {
            valve_live_values(driver->valve, &driver->live, LIVE_PERIOD_US, now_us);
            driver->live = (struct live_values){NAN, {NAN, NAN, NAN}};
        }
    }
}

static void learn(struct listen_driver *driver, const struct sdo_transfer *transfer, int64_t now_us)
{
    const struct device_facts *facts = &driver->observed.setup.facts;
    double before_bar = facts->nominal_pressure_bar;
    if (!observed_device_learn_from(&driver->observed, transfer)) {
        return;
    }
    if (before_bar != 0 && facts->nominal_pressure_bar != 0 &&
        facts->nominal_pressure_bar != before_bar) {
        log_warning("%s: its nominal pressure is %g bar, not %g; correct any nominal_pressure_bar",
                    valve_label(driver->valve), facts->nominal_pressure_bar, before_bar);
    }
    describe(driver, now_us);
}

static void on_sdo(struct listen_driver *driver, enum frame_kind kind, const struct frame *frame,
                   int64_t now_us)
{
    const struct sdo_transfer *transfer =
        observed_device_follow_sdo(&driver->observed, kind, frame);
    if (transfer == NULL || kind == KIND_SDO_REQUEST) {
        return;
    }
    learn(driver, transfer, now_us);
    if (driver->phase != LISTEN_UNFIT) {
        bool has_fault = driver->is_faulted && !driver->is_stopped;
        error_list_overhear(&driver->errors, transfer, has_fault, now_us);
        overhear_poll(driver, transfer, now_us);
        overhear_live(driver, transfer, now_us);
    }
}

/* ---- Frames and time ---- */

static bool on_command(struct listen_driver *driver, const struct frame *frame, int64_t now_us)
{
    struct command command;
    if (!observed_device_read_command(&driver->observed, frame, &command)) {
        return false;
    }
    valve_sent(driver->valve, &command, now_us);
    return true;
}

static bool on_emergency(struct listen_driver *driver, const struct frame *frame, int64_t now_us)
{
    struct emcy emcy;
    if (!emcy_decode(frame, &emcy)) {
        return false;
    }
    observed_device_take_emcy(&driver->observed, &emcy);
    bool echoes_stop = emcy.code == EMCY_GENERIC && driver->is_stopped;
    if (!echoes_stop && driver->phase != LISTEN_UNFIT) {
        error_list_take_emcy(&driver->errors, &emcy, now_us);
    }
    return true;
}

static bool on_device(struct listen_driver *driver, enum frame_kind kind, const struct frame *frame,
                      int64_t now_us)
{
    if (kind == KIND_BOOT_UP) {
        search(driver);
        driver->is_faulted = false;
        observed_device_restarted(&driver->observed);
        valve_restarted(driver->valve, now_us);
    }
    if (driver->phase == LISTEN_SEARCHING) {
        describe(driver, now_us);
    }
    bool is_valid = true;
    if (kind == KIND_FEEDBACK) {
        is_valid = on_feedback(driver, frame, now_us);
    } else if (kind == KIND_EMERGENCY) {
        is_valid = on_emergency(driver, frame, now_us);
    } else if (kind == KIND_SDO_RESPONSE) {
        on_sdo(driver, kind, frame, now_us);
    }
    driver->lost_at_us = now_us + loss_timeout_us(driver);
    return is_valid;
}

bool listen_driver_receive(struct listen_driver *driver, const struct frame *frame, int64_t now_us)
{
    enum frame_kind kind = observed_device_classify(&driver->observed, frame);
    switch (kind) {
    case KIND_OTHER:
        return true;
    case KIND_COMMAND:
        return on_command(driver, frame, now_us);
    case KIND_STOP:
        driver->is_stopped = driver->is_stopped || !driver->is_faulted;
        return true;
    case KIND_SDO_REQUEST:
        on_sdo(driver, kind, frame, now_us);
        return true;
    default:
        return on_device(driver, kind, frame, now_us);
    }
}

void listen_driver_advance(struct listen_driver *driver, int64_t now_us)
{
    static const struct device_error codeless = {
        0, CLASS_OTHER, ERROR_FAULT, "It is in its fault state, and no fault code was heard"};
    if (now_us >= driver->code_due_us) {
        driver->code_due_us = NEVER;
        if (!driver->is_stopped && !valve_has_device_errors(driver->valve)) {
            valve_report_error(driver->valve, EVENT_RAISED, &codeless, 0, now_us);
        }
    }
    if (now_us >= driver->warn_at_us) {
        driver->warn_at_us = NEVER;
        log_warning("%s: its frames cannot be decoded: %s", valve_label(driver->valve),
                    driver->observed.setup.unfit_text);
    }
    if (now_us >= driver->lost_at_us) {
        char why[ERROR_TEXT_SIZE];
        text_format(why, sizeof why,
                    "Not heard for %d ms; check its supply and cable, that its master runs, and "
                    "that cycle_ms is that master's",
                    (int)(loss_timeout_us(driver) / US_PER_MS));
        listen_driver_lose(driver, CLASS_DEVICE_LOST, why, now_us);
    }
}

int64_t listen_driver_deadline(const struct listen_driver *driver)
{
    return earlier(earlier(driver->lost_at_us, driver->code_due_us), driver->warn_at_us);
}
