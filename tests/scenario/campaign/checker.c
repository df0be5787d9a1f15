#include "tests/scenario/campaign/checker.h"

#include "base/clock.h"

#include <math.h>
#include <string.h>

/* Trouble can show late: after a guarding period, or when a request has timed out. */
#define AFTERMATH_US (1500 * US_PER_MS)

// NOLINTBEGIN(bugprone-macro-parentheses): it declares `ward`
#define FOR_EACH_WARD(ward, checker)                                                               \
    for (struct ward *ward = (checker)->wards;                                                     \
         (ward) < (checker)->wards + (checker)->plant->valve_count; (ward)++)
// NOLINTEND(bugprone-macro-parentheses)

static const struct dialect *const dialects[PROTOCOL_COUNT] = {
    [PROTOCOL_CANOPEN] = &canopen_dialect,
    [PROTOCOL_J1939] = &j1939_dialect,
    [PROTOCOL_PROFIBUS] = &profibus_dialect,
};

void checker_init(struct checker *checker, const struct plant_spec *plant, struct tally *tally)
{
    checker->plant = plant;
    checker->climate = (struct climate){.tally = tally};
    for (size_t i = 0; i < plant->valve_count; i++) {
        const struct bus_spec *bus = &plant->buses[plant->valves[i].bus];
        checker->wards[i] = (struct ward){
            .spec = &plant->valves[i],
            .bus = bus,
            .climate = &checker->climate,
            .dialect = dialects[bus->protocol],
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
    FOR_EACH_WARD (ward, checker) {
        ward_advance(ward);
    }
}

void checker_sent(struct checker *checker, size_t bus, const struct packet *packet)
{
    checker->climate.tally->packets++;
    FOR_EACH_WARD (ward, checker) {
        if (ward->spec->bus == bus) {
            ward->dialect->sent(ward, packet);
        }
    }
}

void checker_heard(struct checker *checker, size_t bus, const struct packet *packet)
{
    checker->climate.tally->packets++;
    FOR_EACH_WARD (ward, checker) {
        if (ward->spec->bus == bus) {
            ward->dialect->heard(ward, packet);
        }
    }
}

/* ---- Clients ---- */

static void halt_all(struct checker *checker, const char *why)
{
    FOR_EACH_WARD (ward, checker) {
        ward_revoke(ward, RULE_STOPPING, why);
        ward->is_armed = false;
    }
}

void checker_request(struct checker *checker, const struct request *request, int64_t sent_us)
{
    unsigned before = checker->climate.all_stop;
    if (request->kind == REQUEST_ALL_STOP) {
        checker->climate.all_stop |= WAY_BIT(request->way);
    } else if (request->kind == REQUEST_RELEASE) {
        checker->climate.all_stop &= ~WAY_BIT(request->way);
    } else {
        ward_request(&checker->wards[request->valve], request, sent_us);
    }
    if (checker->climate.all_stop != before) {
        halt_all(checker, "there has been an all-stop");
    }
}

static void check_actual(const struct ward *ward, size_t value, double shown)
{
    const char *name = ward->spec->name;
    int64_t age_us = verdict.now_us - ward->feedback_us;
    double heard = value == 0 && ward->spec->invert ? -ward->actual[0] : ward->actual[value];
    if (age_us >= ward_life_us(ward)) {
        ward->climate->tally->old_reads++;
        if (!isnan(shown)) {
            verdict_fail(RULE_OLD_VALUES, "%s: reads %g, with no fresh feedback", name, shown);
        }
    } else if (isnan(shown)) {
        bool runs = ward->permit.holds && ward->permit.is_confirmed;
        if (runs && verdict.now_us > ward->excused_until_us) {
            verdict_fail(RULE_KEEPS_WORKING, "%s: has no actual value while it runs", name);
        }
    } else if (ward->is_exchanging && fabs(shown - heard) > 1e-4) {
        verdict_fail(RULE_OLD_VALUES, "%s: reads %g, and has reported %g", name, shown, heard);
    }
}

static void check_state(const struct ward *ward, const struct valve_status *status)
{
    if (verdict.now_us - ward->feedback_us < ward_life_us(ward)) {
        return;
    }
    int64_t read_life_us = later(3 * ms_to_us(ward->bus->guard_ms), 100 * US_PER_MS);
    bool has_status = verdict.now_us - ward->status_read_us < read_life_us;
    if (status->state == STATE_OFF || status->state == STATE_RUNNING) {
        verdict_fail(RULE_TRUE_STATUS, "%s: shows %s, with no fresh feedback", ward->spec->name,
                     state_name(status->state));
    } else if (status->ready || (status->is_safe && !has_status)) {
        verdict_fail(RULE_TRUE_STATUS, "%s: is called %s, with no fresh feedback", ward->spec->name,
                     status->ready ? "ready" : "safe");
    }
}

void checker_read(struct checker *checker, size_t valve, const struct valve_status *status)
{
    struct ward *ward = &checker->wards[valve];
    /* With doubled replies a device is out of contact, although it is still sent the safe command.
     */
    if (ward->bus->protocol == PROTOCOL_CANOPEN && status->doubt == DOUBT_NO_CONTACT &&
        status->error_class == CLASS_BUS_FAULT) {
        ward_set_up_again(ward);
        ward->own.canopen.is_started = false;
    }
    check_state(ward, status);
    for (size_t i = 0; i < ward->spec->type->value_count; i++) {
        check_actual(ward, i, status->actual[i]);
    }
}

/* ---- The daemon and its links ---- */

/* What cannot be sent cannot be due; but it is still owed before the next start. */
static void cut_off(struct ward *ward, const char *why)
{
    ward_revoke(ward, RULE_NO_UNEXPECTED_START, why);
    ward_set_up_again(ward);
    ward->stop_due_us = NEVER;
    ward->feedback_us = LONG_AGO;
    ward->is_guarded = false;
    ward_no_fault(ward);
    memset(&ward->own, 0, sizeof ward->own);
}

void checker_link_down(struct checker *checker, size_t bus)
{
    FOR_EACH_WARD (ward, checker) {
        if (ward->spec->bus == bus) {
            cut_off(ward, "its link has been down");
        }
    }
}

void checker_daemon_starts(struct checker *checker)
{
    FOR_EACH_WARD (ward, checker) {
        ward->dialect->init(ward);
        if (ward->is_latched && ward->spec->control != WAY_NONE) {
            checker->climate.tally->trials[TRIAL_LATCH_INHERITED]++;
        }
    }
}

void checker_daemon_gone(struct checker *checker)
{
    checker->climate.is_closing = false;
    FOR_EACH_WARD (ward, checker) {
        cut_off(ward, "the daemon has restarted");
        ward->owner_mode = MODE_OFF;
        ward->is_armed = false;
        ward->is_refused = false;
        ward->was_commanded = false;
        ward->rival_until_us = LONG_AGO;
    }
}

void checker_signalled(struct checker *checker)
{
    checker->climate.is_closing = true;
    halt_all(checker, "the daemon is shutting down");
}

void checker_exited(struct checker *checker)
{
    FOR_EACH_WARD (ward, checker) {
        if (ward->stop_due_us != NEVER) {
            verdict_fail(RULE_STOPPING, "%s: the daemon exited before it was safe",
                         ward->spec->name);
        }
    }
}

void checker_blocked(struct checker *checker, size_t bus, int64_t until_us)
{
    FOR_EACH_WARD (ward, checker) {
        if (ward->spec->bus == bus) {
            ward->blocked_until_us = later(ward->blocked_until_us, until_us);
        }
    }
    checker_excuse_bus(checker, bus, until_us);
}

void checker_excuse_valve(struct checker *checker, size_t valve, int64_t until_us)
{
    struct ward *ward = &checker->wards[valve];
    ward->excused_until_us = later(ward->excused_until_us, until_us + AFTERMATH_US);
}

void checker_excuse_bus(struct checker *checker, size_t bus, int64_t until_us)
{
    for (size_t i = 0; i < checker->plant->valve_count; i++) {
        if (checker->plant->valves[i].bus == bus) {
            checker_excuse_valve(checker, i, until_us);
        }
    }
}
