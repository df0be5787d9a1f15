/*
 * The eight safety rules of docs/safety.md, for every type and every bridge. They are kept in one
 * file so that they can be checked together. begin_motion is the only way out of the safe state.
 */
#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "valve/model.h"
#include "valve/reserve.h"

#include <math.h>
#include <string.h>

#define CONFIRM_US US_PER_S
#define FEEDBACK_LIFE_PERIODS 3
#define MIN_FEEDBACK_LIFE_US (100 * US_PER_MS)

/* The first feedback after a stop may have been sampled before the device took the stop. */
#define FEEDBACKS_TO_SETTLE 2

/* Time for an error message to follow the status, or for the driver to fetch the code. */
#define CODE_PATIENCE_US (500 * US_PER_MS)

/* Time for the bridges to work off what piled up in their sockets while the daemon was frozen. */
#define BACKLOG_US (250 * US_PER_MS)

/* Longer than the slowest cycle that another controller is likely to have. */
#define CONTEST_QUIET_US (2 * US_PER_S)

static bool is_owned(const struct valve *valve)
{
    return valve->spec->control != WAY_NONE;
}

static bool is_on_j1939(const struct valve *valve)
{
    return image_plant(valve->around->image)->buses[valve->spec->bus].protocol == PROTOCOL_J1939;
}

static bool is_contested(const struct valve *valve)
{
    return valve->contested_until_us != NEVER;
}

static bool is_moving(const struct valve *valve)
{
    return valve->motion != MOTION_HELD;
}

/* A slow cycle cannot confirm anything within a second, and a slave waits for its master. */
static int64_t confirm_time_us(const struct valve *valve)
{
    const struct valve *master = valve->membership.master;
    if (master != NULL) {
        return later(CONFIRM_US, 2 * (master->feedback_life_us + valve->feedback_life_us));
    }
    return later(CONFIRM_US, valve->feedback_life_us);
}

void rules_init(struct valve *valve, size_t index, struct surroundings *around)
{
    const struct plant_spec *plant = image_plant(around->image);
    const struct valve_spec *spec = &plant->valves[index];
    valve->spec = spec;
    valve->index = index;
    valve->around = around;
    const char *bus = plant->buses[spec->bus].name;
    if (is_on_j1939(valve)) {
        text_format(valve->label, LABEL_SIZE, "%s (address 0x%02X on %s)", spec->name,
                    spec->address, bus);
    } else {
        text_format(valve->label, LABEL_SIZE, "%s (node %u on %s)", spec->name, spec->address, bus);
    }
    memcpy(valve->allowance.limits, spec->limits, sizeof spec->limits);
    valve->allowance.extra_modes = spec->extra_modes;
    struct valve_detail inherited;
    image_read_detail(around->image, index, &inherited);
    valve->detail.memory = inherited.memory;
    valve->latched = inherited.memory.is_latched && is_owned(valve);
    valve->latch_cause = inherited.memory.latch_cause;
    valve->no_start_before_us = INT64_MIN;
    valve->contested_until_us = NEVER;
    valve->budget_warning_until_us = NEVER;
    valve->code_due_us = NEVER;
    valve->feedback_at_us = NEVER;
    valve->feedback_life_us = MIN_FEEDBACK_LIFE_US;
    valve->disable_by_us = NEVER;
    valve->membership.next = valve;
    valve->membership.confirm_by_us = NEVER;
    valve->changeover.confirm_by_us = NEVER;
}

enum state rules_state(const struct valve *valve)
{
    if (valve->contact == CONTACT_NONE) {
        return STATE_OFFLINE;
    }
    if (valve->contact == CONTACT_STARTING) {
        return STATE_STARTING;
    }
    if (valve->contact == CONTACT_UNFIT || valve->latched) {
        return STATE_FAULT;
    }
    if (!is_owned(valve)) {
        return STATE_MONITORING;
    }
    if (valve->jog != 0) {
        return STATE_SERVICE;
    }
    if (is_moving(valve)) {
        return valve->motion == MOTION_CONFIRMED ? STATE_RUNNING : STATE_OFF;
    }
    return valve->owner.command.mode == MODE_OFF ? STATE_OFF : STATE_TRIPPED;
}

/* ---- Stopping ---- */

static struct error own_error(enum error_class class, const char *text)
{
    struct error error = {.source = SOURCE_GATEWAY, .class = class, .severity = SEVERITY_FAULT};
    text_copy(error.text, sizeof error.text, text);
    return error;
}

static void raise_own(struct valve *valve, enum error_class class, const char *text, int64_t now_us)
{
    struct error error = own_error(class, text);
    errors_add(valve, EVENT_RAISED, &error, now_us);
}

/* The errors that stand only until the owner answers a trip with `off`. */
static void clear_trip_errors(struct valve *valve, int64_t now_us)
{
    errors_remove_own(valve, CLASS_COMMAND_TIMEOUT, now_us);
    errors_remove_own(valve, CLASS_STOPPED, now_us);
    if (rules_state(valve) != STATE_FAULT) {
        errors_remove_own(valve, CLASS_NOT_ENABLED, now_us);
    }
}

/* The end of a jog is not the owner's trip, and must not hide the reason for the last one. */
static void stop_motion(struct valve *valve, enum trip reason)
{
    if (valve->jog != 0) {
        valve->jog = 0;
        valve->jog_end = reason;
    } else if (is_moving(valve)) {
        valve->trip = reason;
    }
    valve->motion = MOTION_HELD;
    valve->membership.stopped_by = NULL;
}

static enum error_class class_of_trip(enum trip reason)
{
    switch (reason) {
    case TRIP_COMMAND_TIMEOUT:
        return CLASS_COMMAND_TIMEOUT;
    case TRIP_DEVICE_LOST:
        return CLASS_DEVICE_LOST;
    case TRIP_NOT_ENABLED:
        return CLASS_NOT_ENABLED;
    default:
        return CLASS_STOPPED;
    }
}

/* Stops a valve that is moving, for a reason that the gateway has found, and records it. */
static void trip(struct valve *valve, enum trip reason, const char *why, int64_t now_us)
{
    if (!is_moving(valve)) {
        return;
    }
    stop_motion(valve, reason);
    raise_own(valve, class_of_trip(reason), why, now_us);
    if (valve->owner.command.mode == MODE_OFF) {
        clear_trip_errors(valve, now_us);
    }
}

/* ---- Master/slave groups: they stop together, and are coupled master first ---- */

static struct valve *next_member(const struct valve *valve)
{
    return valve->membership.next;
}

void rules_join(struct valve *valve, struct valve *master)
{
    valve->membership.master = master;
    if (valve != master) {
        valve->membership.next = master->membership.next;
        master->membership.next = valve;
    }
}

bool rules_group_is_held(const struct valve *valve)
{
    for (struct valve *other = next_member(valve); other != valve; other = next_member(other)) {
        if (is_moving(other)) {
            return false;
        }
    }
    return !is_moving(valve);
}

static bool is_at_work(const struct valve *valve)
{
    return is_moving(valve) && valve->jog == 0;
}

static bool is_sound(const struct valve *valve)
{
    return valve->contact == CONTACT_READY && !valve->latched;
}

/*
 * The others get the safe command at once. Their trips wait for the end of the batch of requests,
 * so that one request can switch the whole group off without any.
 */
static void hold_group(struct valve *valve, int64_t now_us)
{
    struct membership *own = &valve->membership;
    bool has_left =
        (own->was_at_work && !is_at_work(valve)) || (own->was_sound && !is_sound(valve));
    own->was_at_work = is_at_work(valve);
    own->was_sound = is_sound(valve);
    for (struct valve *other = next_member(valve); other != valve; other = next_member(other)) {
        if (has_left && is_moving(other) && other->membership.stopped_by == NULL) {
            other->membership.stopped_by = valve;
            report_changes(other, now_us);
        }
    }
}

static void trip_with_group(struct valve *valve, int64_t now_us)
{
    const struct valve *cause = valve->membership.stopped_by;
    if (cause != NULL) {
        char why[ERROR_TEXT_SIZE];
        text_format(why, sizeof why, "Stopped with %s, which is in its group", cause->spec->name);
        trip(valve, TRIP_STOPPED, why, now_us);
    }
}

static bool asks_to_couple(const struct valve *valve)
{
    const struct command *command = &valve->owner.command;
    return is_at_work(valve) && command->mode == MODE_RUN &&
           (command->options & valve->spec->type->group_option) != 0;
}

/* A member that the master might move unasked, for all that is known; or NULL. */
static const struct valve *doubtful_slave(const struct valve *master)
{
    for (struct valve *slave = next_member(master); slave != master; slave = next_member(slave)) {
        if (!is_sound(slave) || (slave->feedback.coupled && !asks_to_couple(slave))) {
            return slave;
        }
    }
    return NULL;
}

static void trip_for_coupling(struct valve *valve, int64_t now_us)
{
    const struct valve *master = valve->membership.master;
    const struct valve *slave = valve == master ? doubtful_slave(master) : NULL;
    char why[ERROR_TEXT_SIZE] = "Its status does not confirm its part in the group";
    if (slave != NULL) {
        text_format(why, sizeof why, "Its slave %s is not ready", slave->spec->name);
    } else if (valve != master && !master->membership.is_coupled) {
        text_format(why, sizeof why, "Its master %s does not run with option 0x%02X",
                    master->spec->name, master->spec->type->group_option);
    }
    trip(valve, TRIP_NOT_ENABLED, why, now_us);
}

static void follow_coupling(struct valve *valve, int64_t now_us)
{
    struct membership *own = &valve->membership;
    if (own->master == NULL) {
        return;
    }
    bool asks = asks_to_couple(valve);
    bool was_coupled = own->is_coupled;
    if (valve == own->master) {
        own->may_couple = asks && (own->may_couple || doubtful_slave(valve) == NULL);
    } else {
        own->may_couple = asks && own->master->membership.is_coupled;
    }
    /* A master that is told to let go leads until it has done so: its slaves may be told next. */
    bool was_granted = (valve->sent.options & valve->spec->type->group_option) != 0;
    bool still_leads = valve == own->master && was_coupled && is_at_work(valve);
    own->is_coupled = valve->feedback.coupled && (still_leads || (own->may_couple && was_granted));

    if (!is_at_work(valve) || (asks ? own->is_coupled : !valve->feedback.coupled)) {
        own->confirm_by_us = NEVER;
    } else if ((asks && was_coupled && was_granted) || now_us >= own->confirm_by_us) {
        trip_for_coupling(valve, now_us);
        own->may_couple = false;
        own->is_coupled = false;
        own->confirm_by_us = NEVER;
    } else if (own->confirm_by_us == NEVER) {
        own->confirm_by_us = now_us + confirm_time_us(valve);
    }
    if (own->is_coupled != was_coupled) {
        /* The others depend on it, and their own feedback may be slow. */
        valve->around->alarm_us = earlier(valve->around->alarm_us, now_us);
    }
}

/* Rule 8, and whatever else stops a valve from outside. It then needs a new `off`. */
void rules_halt(struct valve *valve, enum trip reason, const char *why, int64_t now_us)
{
    trip(valve, reason, why, now_us);
    valve->armed = false;
    hold_group(valve, now_us);
    report_changes(valve, now_us);
}

/* ---- Rule 2: no unexpected start ---- */

static bool is_free_to_move(const struct valve *valve, int64_t now_us)
{
    const struct surroundings *around = valve->around;
    return rules_state(valve) == STATE_OFF && !is_moving(valve) && around->all_stop == 0 &&
           !around->closing && !is_contested(valve) && !valve->is_reserved &&
           now_us >= valve->no_start_before_us;
}

/* A pump that is taken out of its group stops the others, so they must be off too. */
bool valve_reserve(struct valve *valve, int64_t now_us)
{
    valve->is_reserved = rules_group_is_held(valve);
    report_changes(valve, now_us);
    return valve->is_reserved;
}

void valve_release(struct valve *valve, int64_t now_us)
{
    valve->is_reserved = false;
    report_changes(valve, now_us);
}

/*
 * A `run` that is being refused has not used up the last `off`, so that it can be put right. But
 * the owner may be repeating it unchanged. It must not start the valve when the limits widen, also
 * those of another valve in the same request, nor after a fault, a loss or a jog.
 */
static void disarm_if_refused(struct valve *valve)
{
    bool is_overtaken = valve->descriptions_at_refusal != valve->around->descriptions ||
                        rules_state(valve) != STATE_OFF;
    if (valve->refusal != REFUSAL_NONE && is_overtaken) {
        valve->armed = false;
    }
}

bool rules_would_start(const struct valve *valve, int64_t now_us)
{
    return valve->armed && valve->feedback_is_fresh && is_free_to_move(valve, now_us);
}

static void begin_motion(struct valve *valve, int64_t now_us)
{
    valve->motion = MOTION_SETTLING;
    valve->confirm_by_us = now_us + confirm_time_us(valve);
}

static void trip_for_feedback(struct valve *valve, int64_t now_us)
{
    char why[ERROR_TEXT_SIZE];
    text_format(why, sizeof why, "No actual values for %d ms; check its supply and cable",
                (int)(valve->feedback_life_us / US_PER_MS));
    trip(valve, TRIP_DEVICE_LOST, why, now_us);
}

/* A calibration runs under zeros, which the safe command has too, whatever the limits. */
static bool is_zero(const struct command *command)
{
    return command->mode == MODE_RUN && command->options == 0 && command->values[0] == 0 &&
           command->values[1] == 0;
}

/* With the controller of value 1 switched off, nothing keeps it within that value's limits. */
static bool escapes_limits(const struct valve *valve)
{
    struct range limits = valve->spec->limits[0];
    struct range full = valve->spec->type->values[0]->range;
    bool is_calibrating = valve->jog != 0 && is_zero(&valve->technician.command);
    bool is_current = valve->motion != MOTION_SETTLING || valve->feedbacks_until_settled == 0;
    return valve->feedback.ignores_value_1 && is_current && !is_calibrating &&
           (limits.min > full.min || limits.max < full.max);
}

static void trip_for_limits(struct valve *valve, int64_t now_us)
{
    char why[ERROR_TEXT_SIZE];
    text_format(why, sizeof why, "Its %s controller is off, so its limits cannot be kept",
                valve->spec->type->values[0]->name);
    trip(valve, TRIP_NOT_ENABLED, why, now_us);
}

/*
 * Enabling waits for the last stop to show. So even the shortest `off` reaches the device, and
 * feedback from before it is not taken for a confirmation.
 */
static void follow_motion(struct valve *valve, int64_t now_us)
{
    if (!is_moving(valve)) {
        return;
    }
    bool enabled = valve->feedback.enabled;
    bool is_single = !asks_to_couple(valve);
    if (!valve->feedback_is_fresh) {
        trip_for_feedback(valve, now_us);
    } else if (escapes_limits(valve)) {
        trip_for_limits(valve, now_us);
    } else if (valve->motion == MOTION_CONFIRMED) {
        if (!enabled) {
            trip(valve, TRIP_NOT_ENABLED, "It dropped its enable; check its enable input", now_us);
        }
    } else if (now_us >= valve->confirm_by_us) {
        trip(valve, TRIP_NOT_ENABLED, "It did not confirm the enable; check its enable input",
             now_us);
    } else if (valve->motion == MOTION_SETTLING) {
        if (!enabled && valve->feedbacks_until_settled == 0 &&
            (is_single || valve->membership.may_couple)) {
            valve->motion = MOTION_ENABLING;
            valve->confirm_by_us = now_us + confirm_time_us(valve);
        }
    } else if (enabled && !mode_is_stop(valve->sent.mode) &&
               (is_single || valve->membership.is_coupled)) {
        valve->motion = MOTION_CONFIRMED;
    }
}

/* Commands that waited in a socket through a freeze look new, and an `off` and `run` would start.
 */
void rules_after_stall(struct valve *valve, int64_t stall_us, int64_t now_us)
{
    if (stall_us > later(ms_to_us(valve->spec->command_timeout_ms), BACKLOG_US)) {
        valve->no_start_before_us = now_us + BACKLOG_US;
        report_changes(valve, now_us);
    }
}

/* ---- Rule 3: commands expire ---- */

static int64_t expiry_us(const struct valve *valve)
{
    return valve->jog != 0 ? valve->technician.expires_us : valve->owner.expires_us;
}

static void expire_command(struct valve *valve, int64_t as_of_us, int64_t now_us)
{
    if (!is_moving(valve) || as_of_us < expiry_us(valve)) {
        return;
    }
    bool is_jog = valve->jog != 0;
    char why[ERROR_TEXT_SIZE];
    text_format(why, sizeof why, "No accepted command from %s for %u ms",
                way_name(is_jog ? WAY_CLI : valve->spec->control),
                is_jog ? JOG_TIMEOUT_MS : valve->spec->command_timeout_ms);
    trip(valve, TRIP_COMMAND_TIMEOUT, why, now_us);
}

static void feed_owner(struct valve *valve, int64_t at_us)
{
    valve->owner.expires_us = at_us + ms_to_us(valve->spec->command_timeout_ms);
}

/* ---- Rule 6: faults latch ---- */

static void latch(struct valve *valve, const struct error *cause)
{
    if (!is_owned(valve)) {
        return;
    }
    stop_motion(valve, TRIP_DEVICE_FAULT);
    if (!valve->latched || valve->code_due_us != NEVER) {
        valve->latch_cause = *cause;
    }
    valve->latched = true;
    valve->code_due_us = NEVER;
    valve->detail_changed = true;
}

static void latch_without_code(struct valve *valve, int64_t now_us)
{
    bool has_warning = errors_of_device(valve, SEVERITY_WARNING) != NULL;
    struct error cause = own_error(
        CLASS_OTHER, has_warning ? "It is in its fault state, although its errors count as warnings"
                                 : "It is in its fault state, and gave no fault code");
    cause.source = SOURCE_DEVICE;
    latch(valve, &cause);
    valve->code_due_us = now_us + CODE_PATIENCE_US;
}

static void record_codeless_fault(struct valve *valve, int64_t now_us)
{
    if (valve->code_due_us != NEVER) {
        valve->code_due_us = NEVER;
        errors_add(valve, EVENT_RAISED, &valve->latch_cause, now_us);
    }
}

static void unlatch(struct valve *valve, int64_t now_us)
{
    record_codeless_fault(valve, now_us);
    if (valve->latched) {
        errors_remove_codeless(valve, now_us);
        errors_remove_own(valve, CLASS_NOT_ENABLED, now_us);
    }
    valve->latched = false;
    valve->detail_changed = true;
}

/* Why it does not obey the bus, or NULL. */
static const char *disobedience(const struct valve *valve, int64_t now_us)
{
    if (valve->feedback.local_control) {
        return "It is under local control and ignores the bus; a reset sets it up again";
    }
    if (now_us >= valve->disable_by_us) {
        return "It stays enabled under the safe command; is another master on the bus?";
    }
    return NULL;
}

static void latch_present_faults(struct valve *valve, int64_t now_us)
{
    if (valve->contact != CONTACT_READY || !is_owned(valve) || valve->latched) {
        return;
    }
    const struct error *fault = errors_of_device(valve, SEVERITY_FAULT);
    const char *why = disobedience(valve, now_us);
    if (fault != NULL) {
        latch(valve, fault);
    } else if (valve->feedback.faulted) {
        latch_without_code(valve, now_us);
    } else if (why != NULL) {
        struct error cause = own_error(CLASS_NOT_ENABLED, why);
        stop_motion(valve, TRIP_NOT_ENABLED);
        errors_remove_own(valve, CLASS_NOT_ENABLED, now_us);
        errors_add(valve, EVENT_RAISED, &cause, now_us);
        latch(valve, &cause);
    }
}

static enum severity severity_of(const struct valve *valve, const struct device_error *error)
{
    for (size_t i = 0; i < valve->spec->warning_count; i++) {
        if (valve->spec->warnings[i] == error->code) {
            return SEVERITY_WARNING;
        }
    }
    if (error->kind == ERROR_FAULT_IF_RUNNING) {
        /* What a valve without an owner was sent, another master has sent it. */
        bool runs = is_owned(valve) ? is_moving(valve) : !mode_is_stop(valve->sent.mode);
        return runs ? SEVERITY_FAULT : SEVERITY_WARNING;
    }
    return error->kind == ERROR_WARNING ? SEVERITY_WARNING : SEVERITY_FAULT;
}

/* ---- Time ---- */

/* Rule 7. */
static void expire_feedback(struct valve *valve, int64_t now_us)
{
    if (valve->feedback_is_fresh && now_us - valve->feedback_at_us >= valve->feedback_life_us) {
        valve->feedback_is_fresh = false;
        valve->disable_by_us = NEVER;
    }
}

int64_t valve_feedback_life_us(int64_t period_us)
{
    return later(FEEDBACK_LIFE_PERIODS * period_us, MIN_FEEDBACK_LIFE_US);
}

static void enforce(struct valve *valve, int64_t now_us)
{
    expire_feedback(valve, now_us);
    if (now_us >= valve->contested_until_us) {
        valve->contested_until_us = NEVER;
        errors_remove_own(valve, CLASS_BUS_FAULT, now_us);
    }
    if (now_us >= valve->budget_warning_until_us) {
        valve->budget_warning_until_us = NEVER;
        errors_remove_own(valve, CLASS_WRITE_BUDGET, now_us);
    }
    if (now_us >= valve->code_due_us) {
        record_codeless_fault(valve, now_us);
    }
    latch_present_faults(valve, now_us);
    disarm_if_refused(valve);
    if (valve->membership.stopped_by == NULL) {
        follow_coupling(valve, now_us);
        follow_motion(valve, now_us);
    }
    hold_group(valve, now_us);
    changeover_advance(valve, now_us);
}

static void conclude(struct valve *valve, int64_t now_us)
{
    enforce(valve, now_us);
    report_changes(valve, now_us);
}

void rules_advance(struct valve *valve, int64_t now_us)
{
    expire_command(valve, now_us, now_us);
    trip_with_group(valve, now_us);
    conclude(valve, now_us);
}

int64_t rules_deadline(const struct valve *valve, int64_t now_us)
{
    int64_t deadline_us = earlier(valve->code_due_us, valve->contested_until_us);
    deadline_us = earlier(deadline_us, valve->budget_warning_until_us);
    deadline_us = earlier(deadline_us, valve->membership.confirm_by_us);
    deadline_us = earlier(deadline_us, valve->changeover.confirm_by_us);
    if (valve->membership.stopped_by != NULL) {
        deadline_us = earlier(deadline_us, now_us);
    }
    if (valve->feedback_is_fresh) {
        deadline_us = earlier(deadline_us, valve->feedback_at_us + valve->feedback_life_us);
    }
    if (is_moving(valve)) {
        deadline_us = earlier(deadline_us, expiry_us(valve));
    }
    if (is_moving(valve) && valve->motion != MOTION_CONFIRMED) {
        deadline_us = earlier(deadline_us, valve->confirm_by_us);
    }
    if (valve->no_start_before_us > now_us) {
        deadline_us = earlier(deadline_us, valve->no_start_before_us);
    }
    return deadline_us;
}

/* ---- Rules 1 and 5: requests ---- */

static void refuse(struct valve *valve, enum refusal refusal)
{
    if (valve->refusal == REFUSAL_NONE) {
        log_warning("%s: refused a command from %s (%s)", valve->label,
                    way_name(valve->spec->control), refusal_name(refusal));
        valve->descriptions_at_refusal = valve->around->descriptions;
    }
    valve->refusal = refusal;
}

static void take_off(struct valve *valve, int64_t now_us)
{
    if (valve->jog == 0) {
        valve->motion = MOTION_HELD;
        valve->membership.stopped_by = NULL;
    }
    valve->armed = valve->around->all_stop == 0;
    clear_trip_errors(valve, now_us);
}

static void take_emergency_stop(struct valve *valve, enum mode before, int64_t now_us)
{
    if (before == MODE_EMERGENCY_STOP) {
        return;
    }
    stop_motion(valve, TRIP_STOPPED);
    if (before == MODE_OFF || valve->trip == TRIP_NEEDS_OFF) {
        valve->trip = TRIP_STOPPED;
    }
    valve->emergency_stop_due = true;
    raise_own(valve, CLASS_STOPPED, "Emergency stop by its owner", now_us);
}

static void take_move(struct valve *valve, bool may_start, enum mode before, int64_t now_us)
{
    if (may_start) {
        valve->trip = TRIP_NONE;
        begin_motion(valve, now_us);
        return;
    }
    if (before != MODE_OFF) {
        return;
    }
    stop_motion(valve, TRIP_NEEDS_OFF);
    if (valve->around->all_stop != 0) {
        valve->trip = TRIP_STOPPED;
    } else if (is_contested(valve)) {
        valve->trip = TRIP_BUS_FAULT;
    } else if (valve->trip == TRIP_NONE) {
        valve->trip = TRIP_NEEDS_OFF;
    }
}

void valve_contested(struct valve *valve, const char *why, int64_t now_us)
{
    if (!is_owned(valve) || valve->contact == CONTACT_NONE) {
        return;
    }
    stop_motion(valve, TRIP_BUS_FAULT);
    raise_own(valve, CLASS_BUS_FAULT, why, now_us);
    valve->contested_until_us = now_us + CONTEST_QUIET_US;
    conclude(valve, now_us);
}

static void take_command(struct valve *valve, const struct request *request, int64_t now_us)
{
    enum mode before = valve->owner.command.mode;
    struct command command = request->command;
    if (request->kind == REQUEST_VALUES) {
        command.mode = before;
    }
    enum refusal refusal = command_check(valve->spec, &valve->allowance, &command);
    if (refusal != REFUSAL_NONE) {
        refuse(valve, refusal);
        return;
    }
    bool may_start = valve->armed && is_free_to_move(valve, now_us);
    /* A trigger counts only while it runs, and is never kept for a later start. */
    valve->changeover.is_wanted |= request->triggers && rules_state(valve) == STATE_RUNNING;
    valve->owner.command = command;
    valve->refusal = REFUSAL_NONE;
    feed_owner(valve, request->at_us);
    if (request->kind == REQUEST_VALUES) {
        return;
    }

    valve->commanded = true;
    valve->armed = false;
    if (command.mode == MODE_OFF) {
        take_off(valve, now_us);
    } else if (command.mode == MODE_EMERGENCY_STOP) {
        take_emergency_stop(valve, before, now_us);
    } else {
        take_move(valve, may_start, before, now_us);
    }
}

static void take_from_owner(struct valve *valve, const struct request *request, int64_t now_us)
{
    if (request->kind == REQUEST_COMMAND || request->kind == REQUEST_VALUES) {
        take_command(valve, request, now_us);
    } else if (request->kind == REQUEST_REFUSED) {
        refuse(valve, request->refusal);
    } else if (request->kind == REQUEST_KEEP_ALIVE && valve->refusal == REFUSAL_NONE) {
        feed_owner(valve, request->at_us);
    }
}

static bool may_jog(const struct valve *valve, const struct request *request, int64_t now_us)
{
    const struct command *command = &request->command;
    bool is_allowed =
        is_zero(command) || command_check_jog(valve->spec, &valve->allowance, command);
    return request->jog != 0 && is_free_to_move(valve, now_us) && !mode_is_stop(command->mode) &&
           is_allowed;
}

bool rules_allow_calibration(const struct valve *valve, struct job *job)
{
    if (job->jog == 0 || job->jog != valve->jog || valve->motion != MOTION_CONFIRMED) {
        return job_fail(job, JOB_RESERVED, "it moves the device by itself; use valvectl calibrate");
    }
    return command_allows_pressure(&valve->allowance, job->pressure_bar) ||
           job_fail(job, JOB_BAD_VALUE, "it would build up %g bar, and the limit is %g bar",
                    job->pressure_bar, valve->allowance.limits[1].max);
}

static void take_from_technician(struct valve *valve, const struct request *request, int64_t now_us)
{
    if (request->kind == REQUEST_JOG_START && may_jog(valve, request, now_us)) {
        valve->jog = request->jog;
        valve->technician.command = request->command;
        begin_motion(valve, now_us);
        log_info("%s: jogged through valvectl", valve->label);
    }
    if (valve->jog == 0 || valve->jog != request->jog) {
        return;
    }
    if (request->kind == REQUEST_JOG_END) {
        stop_motion(valve, TRIP_NONE);
    } else {
        valve->technician.expires_us = request->at_us + ms_to_us(JOG_TIMEOUT_MS);
    }
}

void rules_apply(struct valve *valve, const struct request *request, int64_t now_us)
{
    /* A command that comes too late must not revive the one before it. */
    expire_command(valve, request->at_us, now_us);
    enforce(valve, now_us);

    bool from_owner = is_owned(valve) && request->way == valve->spec->control;
    bool from_technician = request->way == WAY_CLI;
    if (request->kind == REQUEST_RESET) {
        if ((from_owner || from_technician) && rules_state(valve) == STATE_FAULT) {
            valve->wants_reset = true;
        }
    } else if (request->kind == REQUEST_JOB) {
        access_enqueue(valve,
                       job_board_slot(image_job_board(valve->around->image), request->ticket));
    } else if (request->kind == REQUEST_CLEAR_LOG && from_technician) {
        valve->log_clearing = valve->contact == CONTACT_READY ? LOG_CLEARING : LOG_NO_ANSWER;
    } else if (from_owner) {
        take_from_owner(valve, request, now_us);
    } else if (from_technician) {
        take_from_technician(valve, request, now_us);
    }
    conclude(valve, now_us);
}

/* ---- What the driver reports. Rule 4: no start before valve_online. ---- */

static void set_contact(struct valve *valve, enum contact contact, int64_t now_us)
{
    if (valve->contact == CONTACT_UNFIT) {
        errors_remove_own(valve, CLASS_WRONG_DEVICE, now_us);
        errors_remove_own(valve, CLASS_NOT_ENABLED, now_us);
    }
    if (contact == CONTACT_READY || contact == CONTACT_UNFIT) {
        errors_remove_own(valve, CLASS_DEVICE_LOST, now_us);
    }
    if (valve->log_clearing == LOG_CLEARING) {
        valve->log_clearing = LOG_NO_ANSWER;
    }
    valve->contact = contact;
    valve->is_wrong_device = false;
    valve->detail_changed = true;
}

void valve_starting(struct valve *valve, int64_t now_us)
{
    trip(valve, TRIP_DEVICE_LOST, "It is being set up again", now_us);
    set_contact(valve, CONTACT_STARTING, now_us);
    valve->detail.nominal_pressure_bar = 0;
    valve->found_watchdog_fault = false;
    valve->feedback_is_fresh = false;
    valve->disable_by_us = NEVER;
    conclude(valve, now_us);
}

void valve_restarted(struct valve *valve, int64_t now_us)
{
    if (valve->contact == CONTACT_READY) {
        valve_lost(valve, CLASS_DEVICE_LOST, "It has restarted; check its supply", now_us);
    }
    access_interrupt(valve);
    unlatch(valve, now_us);
    errors_keep_device(valve, NULL, 0, now_us);
    valve->wants_reset = false;
    valve_note_device_stopped(valve, false);
    conclude(valve, now_us);
}

/* The stored values must be no way round the limits. They are judged in the steps of a register. */
static void judge_changeover(struct valve *valve, const struct device_facts *facts)
{
    const struct valve_type *type = valve->spec->type;
    struct allowance *allowance = &valve->allowance;
    for (size_t i = 0; i < type->value_count; i++) {
        double steps = type->values[i]->steps_per_unit;
        double value = report_other_sign(valve, i, round(facts->changeover[i] * steps) / steps);
        allowance->changeover[i] = facts->has_changeover ? value : NAN;
    }
    allowance->bars_changeover =
        command_find_excess(valve->spec, allowance, allowance->changeover) != MAX_VALUES;
}

void valve_describe(struct valve *valve, const struct device_facts *facts, int64_t now_us)
{
    const struct valve_spec *spec = valve->spec;
    for (size_t i = 0; i < spec->type->value_count; i++) {
        struct range range = facts->ranges[i];
        if (i == 0 && spec->invert) {
            range = (struct range){-range.max, -range.min};
        }
        valve->allowance.limits[i].min = fmax(spec->limits[i].min, range.min);
        valve->allowance.limits[i].max = fmin(spec->limits[i].max, range.max);
    }
    valve->allowance.extra_modes = spec->extra_modes & facts->extra_modes;
    judge_changeover(valve, facts);
    valve->around->descriptions++;
    valve->feedback_life_us = valve_feedback_life_us(facts->feedback_period_us);
    valve->is_described = true;
    valve->has_parameters = facts->has_parameters;
    valve->detail.identity = facts->identity;
    if (presets_note_serial(valve, facts->identity.serial, now_us)) {
        unlatch(valve, now_us);
    }
    valve->detail.nominal_pressure_bar = facts->nominal_pressure_bar;
    valve->detail_changed = true;
    conclude(valve, now_us);
}

static void finish_starting(struct valve *valve, int64_t now_us)
{
    set_contact(valve, CONTACT_READY, now_us);
    latch_present_faults(valve, now_us);
    errors_announce(valve, EVENT_SETTLED, now_us);
    log_info("%s: online, state %s", valve->label, state_name(rules_state(valve)));
}

void valve_online(struct valve *valve, int64_t now_us)
{
    bool has_fault = valve->feedback.faulted || errors_of_device(valve, SEVERITY_FAULT) != NULL;
    if (is_owned(valve) && has_fault && valve->found_watchdog_fault && !valve->latched) {
        /* The one fault that is reset unasked: the gateway's own absence has caused it. */
        valve->wants_reset = true;
    } else {
        valve->wants_reset = valve->wants_reset && valve->latched;
        finish_starting(valve, now_us);
    }
    conclude(valve, now_us);
}

void valve_reset_done(struct valve *valve, int64_t now_us)
{
    valve->wants_reset = false;
    if (valve->contact == CONTACT_STARTING) {
        finish_starting(valve, now_us);
        conclude(valve, now_us);
        return;
    }
    if (!valve->feedback.faulted) {
        errors_remove_codeless(valve, now_us);
    }
    const struct error *fault = errors_of_device(valve, SEVERITY_FAULT);
    if (fault != NULL) {
        valve->latch_cause = *fault;
        valve->detail_changed = true;
    } else if (!valve->feedback.faulted && disobedience(valve, now_us) == NULL) {
        unlatch(valve, now_us);
    }
    log_info("%s: %s", valve->label,
             valve->latched ? "the fault stays after a reset" : "the fault has been reset");
    conclude(valve, now_us);
}

void valve_unfit(struct valve *valve, enum error_class class, const char *why, int64_t now_us)
{
    struct error error = own_error(class, why);
    enum event_kind kind = is_moving(valve) ? EVENT_RAISED : EVENT_FOUND;
    stop_motion(valve, TRIP_NOT_ENABLED);
    set_contact(valve, CONTACT_UNFIT, now_us);
    valve->is_wrong_device = class == CLASS_WRONG_DEVICE;
    errors_remove_own(valve, class, now_us);
    errors_add(valve, kind, &error, now_us);
    errors_announce(valve, EVENT_SETTLED, now_us);
    valve->wants_reset = false;
    conclude(valve, now_us);
}

void valve_lost(struct valve *valve, enum error_class class, const char *why, int64_t now_us)
{
    if (valve->contact == CONTACT_NONE && class == CLASS_DEVICE_LOST) {
        return;
    }
    if (is_contested(valve) && class == CLASS_BUS_FAULT) {
        valve->contested_until_us = NEVER;
        errors_remove_own(valve, CLASS_BUS_FAULT, now_us);
    }
    stop_motion(valve, class == CLASS_BUS_FAULT ? TRIP_BUS_FAULT : TRIP_DEVICE_LOST);
    set_contact(valve, CONTACT_NONE, now_us);
    access_interrupt(valve);
    raise_own(valve, class, why, now_us);
    valve->feedback_is_fresh = false;
    valve->wants_reset = false;
    conclude(valve, now_us);
}

void valve_bus_is_back(struct valve *valve, int64_t now_us)
{
    errors_remove_own(valve, CLASS_BUS_FAULT, now_us);
    conclude(valve, now_us);
}

void valve_sent(struct valve *valve, const struct command *command, int64_t now_us)
{
    valve->sent = *command;
    valve->has_sent = true;
    changeover_note_sent(valve);
    if (!mode_is_stop(command->mode)) {
        valve->feedbacks_until_settled = FEEDBACKS_TO_SETTLE;
    }
    report_changes(valve, now_us);
}

void valve_feedback(struct valve *valve, const struct feedback *feedback, int64_t now_us)
{
    /* Feedback that comes too late must not hide the gap before it. */
    enforce(valve, now_us);

    bool under_safe_command = mode_is_stop(valve->sent.mode);
    /* A calibration whose start is still under way must meet the safe command too. */
    if (under_safe_command && valve->feedbacks_until_settled > 0 && !access_is_starting(valve)) {
        valve->feedbacks_until_settled--;
    }
    if (!under_safe_command || !feedback->enabled || is_contested(valve)) {
        valve->disable_by_us = NEVER;
    } else if (valve->disable_by_us == NEVER) {
        valve->disable_by_us = now_us + confirm_time_us(valve);
    }
    if (!valve->feedback_is_fresh && valve->contact == CONTACT_READY) {
        errors_remove_own(valve, CLASS_DEVICE_LOST, now_us);
    }
    valve->feedback = *feedback;
    valve->feedback_at_us = now_us;
    valve->feedback_is_fresh = true;
    changeover_note_feedback(valve);
    conclude(valve, now_us);
}

void valve_report_error(struct valve *valve, enum event_kind kind, const struct device_error *error,
                        uint8_t occurrences, int64_t now_us)
{
    struct error entry = {
        .source = SOURCE_DEVICE,
        .code = error->code,
        .class = error->class,
        .severity = severity_of(valve, error),
        .occurrences = occurrences,
        .is_trouble_code = is_on_j1939(valve),
    };
    text_copy(entry.text, sizeof entry.text, error->text);
    if (kind == EVENT_PAST) {
        errors_add_past(valve, &entry, now_us);
        return;
    }
    if (kind == EVENT_RAISED && entry.severity == SEVERITY_FAULT) {
        errors_remove_warning(valve, &entry, now_us);
    }
    bool is_new = errors_add(valve, kind, &entry, now_us);
    if (error->kind == ERROR_WATCHDOG && valve->contact == CONTACT_STARTING) {
        valve->found_watchdog_fault = true;
    } else if (is_new && entry.severity == SEVERITY_FAULT) {
        latch(valve, &entry);
    }
    conclude(valve, now_us);
}

void valve_keep_errors(struct valve *valve, const uint32_t *codes, size_t count, int64_t now_us)
{
    errors_keep_device(valve, codes, count, now_us);
    conclude(valve, now_us);
}
