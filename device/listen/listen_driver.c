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

/* A mapping makes no sense while the other master is writing it. */
#define MAPPING_TIMEOUT_US (2 * US_PER_S)

static int64_t feedback_period_us(const struct watcher *watcher)
{
    const struct setup *setup = &watcher->observed.setup;
    int64_t pdo_period_us = ms_to_us(setup->bus->cycle_ms) * setup->syncs_per_feedback;
    if (watcher->is_polled) {
        return setup->poll_period_us;
    }
    return setup->feedback_period_us != 0 ? setup->feedback_period_us : pdo_period_us;
}

static int64_t silence_limit_us(const struct watcher *watcher)
{
    const struct bus_spec *bus = watcher->observed.setup.bus;
    int64_t limit_us = driver_loss_timeout_us(bus, feedback_period_us(watcher));
    return watcher->phase == WATCHER_ONLINE ? limit_us : later(limit_us, IDLE_TIMEOUT_US);
}

static void search(struct watcher *watcher)
{
    watcher->phase = WATCHER_SEARCHING;
    watcher->silent_at_us = NEVER;
    watcher->code_due_us = NEVER;
    watcher->complain_at_us = NEVER;
    watcher->is_stopped = false;
    watcher->pdo_until_us = INT64_MIN;
    watcher->polled_parts = 0;
    watcher->live = (struct live_values){NAN, {NAN, NAN, NAN}};
    error_list_init(&watcher->errors, watcher->observed.family, watcher->valve);
}

bool watcher_init(struct watcher *watcher, struct valve *valve, const struct bus_spec *bus)
{
    watcher->valve = valve;
    bool is_ready = observed_device_init(&watcher->observed, valve_spec_of(valve), bus);
    search(watcher);
    return is_ready;
}

void watcher_release(struct watcher *watcher)
{
    observed_device_release(&watcher->observed);
}

void watcher_lose(struct watcher *watcher, enum error_class class, const char *why, int64_t now_us)
{
    search(watcher);
    valve_lost(watcher->valve, class, why, now_us);
}

static void describe(struct watcher *watcher, int64_t now_us)
{
    struct observed_device *observed = &watcher->observed;
    if (observed->is_wrong_device && watcher->phase != WATCHER_UNFIT) {
        watcher->phase = WATCHER_UNFIT;
        valve_unfit(watcher->valve, CLASS_WRONG_DEVICE, observed->setup.verdict_text, now_us);
    }
    bool is_fit_again = watcher->phase == WATCHER_UNFIT && !observed->is_wrong_device;
    if (watcher->phase == WATCHER_SEARCHING || is_fit_again) {
        watcher->phase = WATCHER_STARTING;
        valve_starting(watcher->valve, now_us);
    }
    watcher->complain_at_us = observed->is_unreadable ? now_us + MAPPING_TIMEOUT_US : NEVER;
    observed->setup.facts.feedback_period_us = feedback_period_us(watcher);
    valve_describe(watcher->valve, &observed->setup.facts, now_us);
}

/* ---- Actual values ---- */

/* No message says that a fault has gone while a warning stands, so its status has to. */
static void clear_faults(struct watcher *watcher, int64_t now_us)
{
    const struct canopen_family *family = watcher->observed.family;
    uint32_t warnings[ERROR_LIST_MAX];
    size_t count = 0;
    for (size_t i = 0; i < family->error_count && count < ERROR_LIST_MAX; i++) {
        if (family->errors[i].kind == ERROR_WARNING) {
            warnings[count++] = family->errors[i].code;
        }
    }
    valve_keep_errors(watcher->valve, warnings, count, now_us);
}

static void go_online(struct watcher *watcher, int64_t now_us)
{
    const struct observed_device *observed = &watcher->observed;
    watcher->phase = WATCHER_ONLINE;
    valve_online(watcher->valve, now_us);
    if (observed->family->nominal_pressure.index != 0 &&
        observed->setup.facts.nominal_pressure_bar == 0) {
        log_warning("%s: its pressures are unknown until its nominal pressure is overheard; give "
                    "it nominal_pressure_bar",
                    valve_label(watcher->valve));
    }
}

static void take_feedback(struct watcher *watcher, const struct feedback *feedback, bool is_polled,
                          int64_t now_us)
{
    if (is_polled != watcher->is_polled) {
        watcher->is_polled = is_polled;
        describe(watcher, now_us);
    }
    valve_feedback(watcher->valve, feedback, now_us);
    bool is_first = watcher->phase == WATCHER_STARTING;
    if (feedback->faulted && (is_first || !watcher->is_faulted)) {
        watcher->code_due_us = now_us + CODE_TIMEOUT_US;
    } else if (!feedback->faulted && watcher->is_faulted) {
        watcher->code_due_us = NEVER;
        watcher->is_stopped = false;
        clear_faults(watcher, now_us);
    }
    watcher->is_faulted = feedback->faulted;
    if (is_first) {
        go_online(watcher, now_us);
    }
}

static bool hear_feedback(struct watcher *watcher, const struct frame *frame, int64_t now_us)
{
    struct feedback feedback;
    enum gathering gathering = observed_device_read_feedback(&watcher->observed, frame, &feedback);
    if (gathering != FEEDBACK_WHOLE) {
        return gathering == FEEDBACK_IN_PART;
    }
    take_feedback(watcher, &feedback, false, now_us);
    watcher->pdo_until_us = now_us + valve_feedback_life_us(feedback_period_us(watcher));
    return true;
}

/* ---- SDO ---- */

static bool is_read_of(const struct sdo_transfer *transfer, struct object object)
{
    return !transfer->write && transfer->result.outcome == SDO_DONE && object.index != 0 &&
           transfer->index == object.index && transfer->sub == object.sub;
}

static void overhear_poll(struct watcher *watcher, const struct sdo_transfer *transfer,
                          int64_t now_us)
{
    const struct observed_device *observed = &watcher->observed;
    size_t parts = 1 + observed->spec.type->value_count;
    for (size_t i = 0; i < parts; i++) {
        if (is_read_of(transfer, observed->setup.polled[i])) {
            watcher->polled_parts |= 1U << i;
            feedback_take_polled(&watcher->polled, &observed->setup, i, &transfer->result);
        }
    }
    if (watcher->polled_parts != (1U << parts) - 1) {
        return;
    }
    watcher->polled_parts = 0;
    if (now_us >= watcher->pdo_until_us) {
        struct feedback feedback = observed_device_interpret(observed, &watcher->polled);
        take_feedback(watcher, &feedback, true, now_us);
    }
}

/* They are shown together, when the last one has been read: none may outlive its round. */
static void overhear_live(struct watcher *watcher, const struct sdo_transfer *transfer,
                          int64_t now_us)
{
    const struct object *objects = watcher->observed.family->live;
    for (size_t i = 0; i <= MAX_INPUTS; i++) {
        if (!is_read_of(transfer, objects[i])) {
            continue;
        }
        double *value = i == 0 ? &watcher->live.temperature_c : &watcher->live.inputs[i - 1];
        *value = (int16_t)sdo_result_number(&transfer->result, objects[i].size);
        if (i == MAX_INPUTS) {
            valve_live_values(watcher->valve, &watcher->live, LIVE_PERIOD_US, now_us);
            watcher->live = (struct live_values){NAN, {NAN, NAN, NAN}};
        }
    }
}

static void learn(struct watcher *watcher, const struct sdo_transfer *transfer, int64_t now_us)
{
    const struct device_facts *facts = &watcher->observed.setup.facts;
    double before_bar = facts->nominal_pressure_bar;
    if (!observed_device_learn_from(&watcher->observed, transfer)) {
        return;
    }
    if (before_bar != 0 && facts->nominal_pressure_bar != 0 &&
        facts->nominal_pressure_bar != before_bar) {
        log_warning("%s: its nominal pressure is %g bar, not %g; correct any nominal_pressure_bar",
                    valve_label(watcher->valve), facts->nominal_pressure_bar, before_bar);
    }
    describe(watcher, now_us);
}

static void hear_sdo(struct watcher *watcher, enum heard heard, const struct frame *frame,
                     int64_t now_us)
{
    const struct sdo_transfer *transfer =
        observed_device_follow_sdo(&watcher->observed, heard, frame);
    if (transfer == NULL || heard == HEARD_SDO_REQUEST) {
        return;
    }
    learn(watcher, transfer, now_us);
    if (watcher->phase != WATCHER_UNFIT) {
        bool has_fault = watcher->is_faulted && !watcher->is_stopped;
        error_list_overhear(&watcher->errors, transfer, has_fault, now_us);
        overhear_poll(watcher, transfer, now_us);
        overhear_live(watcher, transfer, now_us);
    }
}

/* ---- Frames and time ---- */

static bool hear_command(struct watcher *watcher, const struct frame *frame, int64_t now_us)
{
    struct command command;
    if (!observed_device_read_command(&watcher->observed, frame, &command)) {
        return false;
    }
    valve_sent(watcher->valve, &command, now_us);
    return true;
}

static bool hear_emergency(struct watcher *watcher, const struct frame *frame, int64_t now_us)
{
    struct emcy emcy;
    if (!emcy_decode(frame, &emcy)) {
        return false;
    }
    observed_device_take_emcy(&watcher->observed, &emcy);
    bool echoes_stop = emcy.code == EMCY_GENERIC && watcher->is_stopped;
    if (!echoes_stop && watcher->phase != WATCHER_UNFIT) {
        error_list_take_emcy(&watcher->errors, &emcy, now_us);
    }
    return true;
}

static bool hear_device(struct watcher *watcher, enum heard heard, const struct frame *frame,
                        int64_t now_us)
{
    if (heard == HEARD_BOOT_UP) {
        search(watcher);
        watcher->is_faulted = false;
        observed_device_restarted(&watcher->observed);
        valve_restarted(watcher->valve, now_us);
    }
    if (watcher->phase == WATCHER_SEARCHING) {
        describe(watcher, now_us);
    }
    bool makes_sense = true;
    if (heard == HEARD_FEEDBACK) {
        makes_sense = hear_feedback(watcher, frame, now_us);
    } else if (heard == HEARD_EMERGENCY) {
        makes_sense = hear_emergency(watcher, frame, now_us);
    } else if (heard == HEARD_SDO_RESPONSE) {
        hear_sdo(watcher, heard, frame, now_us);
    }
    watcher->silent_at_us = now_us + silence_limit_us(watcher);
    return makes_sense;
}

bool watcher_receive(struct watcher *watcher, const struct frame *frame, int64_t now_us)
{
    enum heard heard = observed_device_classify(&watcher->observed, frame);
    switch (heard) {
    case HEARD_NOTHING:
        return true;
    case HEARD_COMMAND:
        return hear_command(watcher, frame, now_us);
    case HEARD_STOP:
        watcher->is_stopped = watcher->is_stopped || !watcher->is_faulted;
        return true;
    case HEARD_SDO_REQUEST:
        hear_sdo(watcher, heard, frame, now_us);
        return true;
    default:
        return hear_device(watcher, heard, frame, now_us);
    }
}

void watcher_advance(struct watcher *watcher, int64_t now_us)
{
    static const struct device_error codeless = {
        0, CLASS_OTHER, ERROR_FAULT, "It is in its fault state, and no fault code was heard"};
    if (now_us >= watcher->code_due_us) {
        watcher->code_due_us = NEVER;
        if (!watcher->is_stopped && !valve_has_device_errors(watcher->valve)) {
            valve_report_error(watcher->valve, EVENT_RAISED, &codeless, 0, now_us);
        }
    }
    if (now_us >= watcher->complain_at_us) {
        watcher->complain_at_us = NEVER;
        log_warning("%s: its frames cannot be decoded: %s", valve_label(watcher->valve),
                    watcher->observed.setup.verdict_text);
    }
    if (now_us >= watcher->silent_at_us) {
        char why[ERROR_TEXT_SIZE];
        text_format(why, sizeof why,
                    "Not heard for %d ms; check its supply and cable, that its master runs, and "
                    "that cycle_ms is that master's",
                    (int)(silence_limit_us(watcher) / US_PER_MS));
        watcher_lose(watcher, CLASS_DEVICE_LOST, why, now_us);
    }
}

int64_t watcher_deadline(const struct watcher *watcher)
{
    return earlier(earlier(watcher->silent_at_us, watcher->code_due_us), watcher->complain_at_us);
}
