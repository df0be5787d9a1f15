/* The PDOs of each CANopen family, with their default identifiers and mappings. */
#include "base/clock.h"
#include "device/family/generic/settings.h"
#include "eds/eds.h"
#include "tests/scenario/campaign/canopen.h"

#include <string.h>

#define PVE_FLOAT 32767
#define PVE_TIMEOUT_US (250 * US_PER_MS)
#define PUMP_NOMINAL_BAR 315.0
#define SPLIT_TIMER_US (40 * US_PER_MS)
#define SENSOR_TIMER_US (50 * US_PER_MS)

static const unsigned feedback_lengths[] = {
    [REXROTH] = 6,       [PUMP] = 5,          [PVE] = 4,    [PROFILE_PLAIN] = 4,
    [PROFILE_FLOAT] = 6, [PROFILE_SPLIT] = 4, [SENSOR] = 5,
};

static bool is_type(const struct valve_checker *checked, const char *name)
{
    return strcmp(checked->spec->type->name, name) == 0;
}

static enum family family_of(const struct valve_checker *checked)
{
    if (is_type(checked, "cia408")) {
        const struct eds *eds = generic_spec_of(checked->spec)->eds;
        enum family unguarded = eds_find(eds, 0x1016, 1) != NULL ? PROFILE_FLOAT : PROFILE_SPLIT;
        return eds_find(eds, 0x100C, 0) != NULL ? PROFILE_PLAIN : unguarded;
    }
    if (is_type(checked, "canopen-sensor")) {
        return SENSOR;
    }
    if (is_type(checked, "rexroth-sydfec")) {
        return PUMP;
    }
    return is_type(checked, "danfoss-pve-ci") ? PVE : REXROTH;
}

static int64_t feedback_period_us(const struct valve_checker *checked, enum family family)
{
    if (family == SENSOR) {
        return SENSOR_TIMER_US;
    }
    if (checked->spec->control == SOURCE_NONE) {
        return ms_to_us(checked->bus->guard_ms);
    }
    return later(ms_to_us(checked->bus->cycle_ms), family == PROFILE_SPLIT ? SPLIT_TIMER_US : 0);
}

void process_init(struct valve_checker *checked)
{
    enum family family = family_of(checked);
    struct traits *traits = &checked->traits;
    *traits = (struct traits){
        .family = family,
        .feedback_period_us = feedback_period_us(checked, family),
        .stop_within_us = ms_to_us(checked->bus->cycle_ms),
        .watchdog_us = ms_to_us(checked->bus->guard_ms) * checked->bus->life_factor,
        .confirms = family != PUMP,
        .needs_sync = family != PVE,
        .arms_by_itself = family == PVE,
        .arms_unconfirmed = family == PROFILE_FLOAT,
        .takes_up_old_command = family == PUMP,
        .steps = {is_type(checked, "rexroth-iac-flow") ? 0.1 : 100.0 / 16384, 0.1},
    };
    if (family == PUMP) {
        traits->steps[0] = 100.0 / 0x3FFF;
        traits->steps[1] = PUMP_NOMINAL_BAR / 0x3FFF;
    } else if (family == PROFILE_FLOAT) {
        traits->steps[0] = 0.001;
    } else if (family == PROFILE_SPLIT) {
        traits->steps[0] = 0.001;
        traits->watchdog_us = later(traits->watchdog_us, 3 * ms_to_us(checked->bus->cycle_ms));
    } else if (family == PVE) {
        traits->watchdog_us = PVE_TIMEOUT_US;
    }
    /* A PVE-CI's hand operation is an object of its own: it is in neutral while that is written. */
    checked->may_be_neutral = (checked->spec->extra_modes & MODE_BIT(MODE_HAND)) != 0;
}

static void read_values(const struct valve_checker *checked, const struct frame *frame,
                        double *values)
{
    if (checked->traits.family == PROFILE_FLOAT) {
        uint32_t bits = word_at(frame, 2) | word_at(frame, 4) << 16;
        float stroke;
        memcpy(&stroke, &bits, sizeof stroke);
        values[0] = stroke * 100.0;
        return;
    }
    size_t first = checked->traits.family == PUMP ? 1 : 2;
    for (size_t i = 0; i < checked->spec->type->value_count; i++) {
        values[i] = (int16_t)word_at(frame, first + 2 * i) * checked->traits.steps[i];
    }
}

static double split_value(const struct valve_checker *checked, const struct frame *frame)
{
    return (int32_t)(word_at(frame, 0) | word_at(frame, 2) << 16) * checked->traits.steps[0];
}

/* ---- Commands ---- */

static void take_command(struct valve_checker *checked, const struct frame *frame)
{
    enum family family = (enum family)checked->traits.family;
    struct command command = {.mode = MODE_RUN, .values = {checked->own.canopen.set_point}};
    if (family != PROFILE_SPLIT) {
        read_values(checked, frame, command.values);
    }
    /* A CiA 408 valve follows a set-point of its own in HOLD. */
    bool is_disabled =
        (frame->data[0] & 0x04) == 0 && (family < PROFILE_PLAIN || (frame->data[0] & 0x0A) != 0x02);
    if (family == PUMP) {
        command.options = frame->data[0];
        is_disabled = (frame->data[0] & 0x0F) == 0x01;
    }
    if (is_disabled && command.values[0] == 0 && command.values[1] == 0) {
        command.mode = MODE_OFF;
    } else if (family == PVE && word_at(frame, 2) == PVE_FLOAT) {
        command.mode = MODE_FLOAT;
    }
    checked->own.canopen.command_id = frame->id;
    valve_checker_command(checked, &command);
}

bool process_sent(struct valve_checker *checked, const struct frame *frame)
{
    bool is_split = checked->traits.family == PROFILE_SPLIT;
    uint32_t pdo = frame->id - checked->spec->address;
    if (is_split && pdo == RPDO1) {
        valve_checker_touched(checked, "a set-point");
        checked->own.canopen.set_point = split_value(checked, frame);
        return true;
    }
    bool is_command = is_split ? pdo == RPDO2 : pdo == RPDO1 || pdo == RPDO4;
    if (is_command) {
        take_command(checked, frame);
    }
    return is_command;
}

/* ---- Feedback ---- */

static void read_status(const struct valve_checker *checked, unsigned word, struct report *report)
{
    if (checked->traits.family != PUMP) {
        report->is_enabled = (word & 0x000F) == 0x000F;
        report->is_faulted = (word & 0x0008) == 0;
        report->is_local = checked->traits.family != PVE && (word & 0x0010) != 0;
    }
}

static void take_feedback(struct valve_checker *checked, const struct frame *frame)
{
    struct report report = {0};
    read_values(checked, frame, report.actual);
    read_status(checked, word_at(frame, 0), &report);
    if (checked->traits.family == PVE && word_at(frame, 2) == PVE_FLOAT) {
        report.actual[0] = 0;
    }
    valve_checker_feedback(checked, &report);
}

/* The two PDOs count as one feedback when both have come. */
static void gather(struct valve_checker *checked, const struct frame *frame, bool is_status)
{
    struct report *report = &checked->own.canopen.gathered;
    if (is_status) {
        read_status(checked, word_at(frame, 0), report);
    } else {
        report->actual[0] = split_value(checked, frame);
    }
    checked->own.canopen.halves |= is_status ? 2U : 1U;
    if (checked->own.canopen.halves == 3) {
        checked->own.canopen.halves = 0;
        valve_checker_feedback(checked, report);
    }
}

bool process_heard(struct valve_checker *checked, const struct frame *frame)
{
    enum family family = (enum family)checked->traits.family;
    uint32_t pdo = frame->id - checked->spec->address;
    bool is_status = family == PROFILE_SPLIT && pdo == TPDO2;
    if ((pdo != TPDO1 && !is_status) ||
        frame->length < (is_status ? 2 : feedback_lengths[family])) {
        return false;
    }
    if (family == SENSOR) {
        checked->feedback_us = current_run.now_us;
    } else if (checked->is_exchanging && family == PROFILE_SPLIT) {
        gather(checked, frame, is_status);
    } else if (checked->is_exchanging) {
        take_feedback(checked, frame);
    }
    return true;
}
