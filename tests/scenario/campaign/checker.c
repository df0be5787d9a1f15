/* Passes frames, requests and daemon events to each valve's checker, and checks reads. */
#include "tests/scenario/campaign/checker.h"

#include "base/clock.h"

#include <math.h>
#include <string.h>

/* Trouble can show late: after a guarding period, or when a request has timed out. */
#define LATE_EFFECT_US (1500 * US_PER_MS)

// NOLINTBEGIN(bugprone-macro-parentheses): it declares `checked`
#define FOR_EACH_VALVE_CHECKER(checked, checker)                                                   \
    for (struct valve_checker *checked = (checker)->valves;                                        \
         (checked) < (checker)->valves + (checker)->plant->valve_count; (checked)++)
// NOLINTEND(bugprone-macro-parentheses)

static const struct reader *const readers[PROTOCOL_COUNT] = {
    [PROTOCOL_CANOPEN] = &canopen_reader,
    [PROTOCOL_J1939] = &j1939_reader,
    [PROTOCOL_PROFIBUS] = &profibus_reader,
};

void checker_init(struct checker *checker, const struct plant_spec *plant,
                  struct statistics *statistics)
{
    checker->plant = plant;
    checker->shared_state = (struct shared_state){.statistics = statistics};
    for (size_t i = 0; i < plant->valve_count; i++) {
        const struct bus_spec *bus = &plant->buses[plant->valves[i].bus];
        checker->valves[i] = (struct valve_checker){
            .spec = &plant->valves[i],
            .bus = bus,
            .shared_state = &checker->shared_state,
            .reader = readers[bus->protocol],
            .valves_on_bus = plant_spec_count_valves(plant, plant->valves[i].bus),
            .rule = RULE_NO_UNEXPECTED_START,
            .why = "its owner has not started it",
            .stop_due_us = NEVER,
            .feedback_us = LONG_AGO,
            .status_read_us = LONG_AGO,
            .identified_us = LONG_AGO,
        };
    }
}

void checker_advance(struct checker *checker)
{
    FOR_EACH_VALVE_CHECKER(checked, checker)
    {
        valve_checker_advance(checked);
    }
}

void checker_sent(struct checker *checker, size_t bus, const struct packet *packet)
{
    checker->shared_state.statistics->packets++;
    FOR_EACH_VALVE_CHECKER(checked, checker)
    {
        if (checked->spec->bus == bus) {
            checked->reader->sent(checked, packet);
        }
    }
}

void checker_heard(struct checker *checker, size_t bus, const struct packet *packet)
{
    checker->shared_state.statistics->packets++;
    FOR_EACH_VALVE_CHECKER(checked, checker)
    {
        if (checked->spec->bus == bus) {
            checked->reader->heard(checked, packet);
        }
    }
}

/* ---- Clients ---- */

static void halt_all(struct checker *checker, const char *why)
{
    FOR_EACH_VALVE_CHECKER(checked, checker)
    {
        valve_checker_revoke(checked, RULE_STOPPING, why);
        checked->is_armed = false;
    }
}

void checker_request(struct checker *checker, const struct request *request, int64_t sent_us)
{
    unsigned before = checker->shared_state.all_stop;
    if (request->kind == REQUEST_ALL_STOP) {
        checker->shared_state.all_stop |= SOURCE_BIT(request->source);
    } else if (request->kind == REQUEST_RELEASE) {
        checker->shared_state.all_stop &= ~SOURCE_BIT(request->source);
    } else {
        valve_checker_request(&checker->valves[request->valve], request, sent_us);
    }
    if (checker->shared_state.all_stop != before) {
        halt_all(checker, "there has been an all-stop");
    }
}

static void check_actual(const struct valve_checker *checked, size_t value, double shown)
{
    const char *name = checked->spec->name;
    int64_t age_us = current_run.now_us - checked->feedback_us;
    double heard =
        value == 0 && checked->spec->invert ? -checked->actual[0] : checked->actual[value];
    if (age_us >= valve_checker_life_us(checked)) {
        checked->shared_state->statistics->old_reads++;
        if (!isnan(shown)) {
            current_run_fail(RULE_OLD_VALUES, "%s: reads %g, with no fresh feedback", name, shown);
        }
    } else if (isnan(shown)) {
        bool runs = checked->permission.holds && checked->permission.is_confirmed;
        if (runs && current_run.now_us > checked->excused_until_us) {
            current_run_fail(RULE_KEEPS_WORKING, "%s: has no actual value while it runs", name);
        }
    } else if (checked->is_exchanging && fabs(shown - heard) > 1e-4) {
        current_run_fail(RULE_OLD_VALUES, "%s: reads %g, and has reported %g", name, shown, heard);
    }
}

static void check_state(const struct valve_checker *checked, const struct valve_status *status)
{
    if (current_run.now_us - checked->feedback_us < valve_checker_life_us(checked)) {
        return;
    }
    int64_t read_life_us = later(3 * ms_to_us(checked->bus->guard_ms), 100 * US_PER_MS);
    bool has_status = current_run.now_us - checked->status_read_us < read_life_us;
    if (status->state == STATE_OFF || status->state == STATE_RUNNING) {
        current_run_fail(RULE_TRUE_STATUS, "%s: shows %s, with no fresh feedback",
                         checked->spec->name, state_name(status->state));
    } else if (status->ready || (status->is_safe && !has_status)) {
        current_run_fail(RULE_TRUE_STATUS, "%s: is called %s, with no fresh feedback",
                         checked->spec->name, status->ready ? "ready" : "safe");
    }
}

void checker_read(struct checker *checker, size_t valve, const struct valve_status *status)
{
    struct valve_checker *checked = &checker->valves[valve];
    /* With doubled replies a device is out of contact, although it is still sent the safe command.
     */
    if (checked->bus->protocol == PROTOCOL_CANOPEN && status->unproven == UNPROVEN_NO_CONTACT &&
        status->error_class == CLASS_BUS_FAULT) {
        valve_checker_set_up_again(checked);
        checked->own.canopen.is_started = false;
    }
    check_state(checked, status);
    for (size_t i = 0; i < checked->spec->type->value_count; i++) {
        check_actual(checked, i, status->actual[i]);
    }
}

/* ---- The daemon and its links ---- */

/* A stop that cannot be sent has no deadline, but it must still come before the next start. */
static void cut_off(struct valve_checker *checked, const char *why)
{
    valve_checker_revoke(checked, RULE_NO_UNEXPECTED_START, why);
    valve_checker_set_up_again(checked);
    checked->stop_due_us = NEVER;
    checked->feedback_us = LONG_AGO;
    checked->is_guarded = false;
    valve_checker_no_fault(checked);
    memset(&checked->own, 0, sizeof checked->own);
}

void checker_link_down(struct checker *checker, size_t bus)
{
    FOR_EACH_VALVE_CHECKER(checked, checker)
    {
        if (checked->spec->bus == bus) {
            cut_off(checked, "its link has been down");
        }
    }
}

void checker_daemon_starts(struct checker *checker)
{
    FOR_EACH_VALVE_CHECKER(checked, checker)
    {
        checked->reader->init(checked);
        if (checked->is_latched && checked->spec->control != SOURCE_NONE) {
            checker->shared_state.statistics->situations[SITUATION_LATCH_INHERITED]++;
        }
    }
}

void checker_daemon_gone(struct checker *checker)
{
    checker->shared_state.is_closing = false;
    FOR_EACH_VALVE_CHECKER(checked, checker)
    {
        cut_off(checked, "the daemon has restarted");
        checked->owner_mode = MODE_OFF;
        checked->is_armed = false;
        checked->is_refused = false;
        checked->was_commanded = false;
        checked->rival_until_us = LONG_AGO;
    }
}

void checker_signalled(struct checker *checker)
{
    checker->shared_state.is_closing = true;
    halt_all(checker, "the daemon is shutting down");
}

void checker_exited(struct checker *checker)
{
    FOR_EACH_VALVE_CHECKER(checked, checker)
    {
        if (checked->stop_due_us != NEVER) {
            current_run_fail(RULE_STOPPING, "%s: the daemon exited before it was safe",
                             checked->spec->name);
        }
    }
}

void checker_blocked(struct checker *checker, size_t bus, int64_t until_us)
{
    FOR_EACH_VALVE_CHECKER(checked, checker)
    {
        if (checked->spec->bus == bus) {
            checked->blocked_until_us = later(checked->blocked_until_us, until_us);
        }
    }
    checker_excuse_bus(checker, bus, until_us);
}

void checker_excuse_valve(struct checker *checker, size_t valve, int64_t until_us)
{
    struct valve_checker *checked = &checker->valves[valve];
    checked->excused_until_us = later(checked->excused_until_us, until_us + LATE_EFFECT_US);
}

void checker_excuse_bus(struct checker *checker, size_t bus, int64_t until_us)
{
    for (size_t i = 0; i < checker->plant->valve_count; i++) {
        if (checker->plant->valves[i].bus == bus) {
            checker_excuse_valve(checker, i, until_us);
        }
    }
}
