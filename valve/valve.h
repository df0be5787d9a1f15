/*
 * A valve as its driver sees it. The driver reports what the device does, and asks what to send;
 * every decision is made behind this header. Bus thread only, and no system calls.
 *
 * Values here are in engineering units with the device's own sign.
 */
#ifndef VALVE_VALVE_H
#define VALVE_VALVE_H

#include "valve/command.h"
#include "valve/error/error.h"
#include "valve/spec.h"
#include "valve/status.h"

#include <stdbool.h>
#include <stdint.h>

struct valve;

struct feedback {
    double actual[MAX_VALUES];
    uint16_t status_word;
    enum mode mode;
    bool enabled;    /* it confirms that it follows the bus */
    bool faulted;    /* it says so in its status, whether or not it has given a code */
    bool is_working; /* its status or its actual values are not those of its safe state */
    bool target_reached;
    bool ramp_running;
    bool pressure_control;
    bool local_control;
    bool coupled;         /* it works in its group, in the role that it is configured for */
    bool ignores_value_1; /* that controller is switched off */
};

/* An actual position, flow or swivel angle below this may be noise around neutral. */
#define NEUTRAL_PERCENT 5

enum error_kind {
    ERROR_FAULT,
    ERROR_WARNING,
    ERROR_FAULT_IF_RUNNING, /* otherwise a warning */
    ERROR_WATCHDOG,         /* the fault that the gateway's silence causes */
};

struct device_error {
    uint32_t code;
    enum error_class class;
    enum error_kind kind;
    const char *text;
};

/* The row with that code, or NULL. */
const struct device_error *device_error_find(const struct device_error *errors, size_t count,
                                             uint32_t code);

/* What a driver has found out by the end of the set-up. */
struct device_facts {
    struct identity identity;
    struct range ranges[MAX_VALUES];
    struct device_terms terms;
    unsigned extra_modes;
    double nominal_pressure_bar;
    bool has_changeover;
    double changeover[MAX_VALUES]; /* the stored values that it would change over to */
    bool has_parameters;           /* the driver serves valve/parameter/job_step.h */
    int64_t feedback_period_us;
};

/* Called when the demand, or other work for the driver, has changed. */
typedef void valve_listener(void *context);

void valve_listen(struct valve *valve, valve_listener *listener, void *context);
const struct valve_spec *valve_spec_of(const struct valve *valve);

/* "boom (node 16 on main)", to start a log line with. */
const char *valve_label(const struct valve *valve);

/* ---- Contact ---- */

/* The device answers, and is being set up. */
void valve_starting(struct valve *valve, int64_t now_us);

/* It has announced a power-up or a reset, so its errors and its latched fault are gone. */
void valve_restarted(struct valve *valve, int64_t now_us);

void valve_describe(struct valve *valve, const struct device_facts *facts, int64_t now_us);

/* Its watchdog is armed, it has sent feedback, and its present errors have been reported. */
void valve_online(struct valve *valve, int64_t now_us);

/* It must not be run. That lasts until the driver, on a reset or a restart, starts it again. */
void valve_unfit(struct valve *valve, enum error_class class, const char *why, int64_t now_us);

/* `class` is CLASS_DEVICE_LOST or CLASS_BUS_FAULT. */
void valve_lost(struct valve *valve, enum error_class class, const char *why, int64_t now_us);

/* The gateway can send again, so the bus is no longer the reason if a valve stays silent. */
void valve_bus_is_back(struct valve *valve, int64_t now_us);

/* Someone else has commanded it. It trips, and cannot start until that has stopped. */
void valve_contested(struct valve *valve, const char *why, int64_t now_us);

/* ---- Process data ---- */

/* What to send now. MODE_OFF and MODE_EMERGENCY_STOP both mean the safe command. */
struct command valve_demand(const struct valve *valve);

/* What has really gone to the link, which may be safer than the demand; or what another master was
 * heard to send. */
void valve_sent(struct valve *valve, const struct command *command, int64_t now_us);

void valve_feedback(struct valve *valve, const struct feedback *feedback, int64_t now_us);

/* How long feedback that is expected every `period_us` stays good. */
int64_t valve_feedback_life_us(int64_t period_us);

/* True once for each emergency stop: send the device's own stop, before the safe command. */
bool valve_take_emergency_stop(struct valve *valve);

/*
 * Whether that stop has left the device in its fault state. It is kept here, because it survives a
 * lost contact and a restart of the daemon. A restart of the device clears it.
 */
void valve_note_device_stopped(struct valve *valve, bool is_stopped);
bool valve_is_device_stopped(const struct valve *valve);

/* False while the owner holds an emergency stop, or has not been heard since the daemon started. */
bool valve_is_stop_lifted(const struct valve *valve);

/* The driver reads these values every `period_us`. */
void valve_live_values(struct valve *valve, const struct live_values *values, int64_t period_us,
                       int64_t now_us);

/* True once for each trigger of a changeover: it is due now, unless a stop comes first. */
bool valve_take_trigger(struct valve *valve);

/* What the device reports of a changeover: by trigger, by pressure, or failed. */
void valve_changed_over(struct valve *valve, enum changeover outcome, int64_t now_us);

/* ---- Errors ---- */

/* `kind` is EVENT_RAISED, EVENT_FOUND or EVENT_PAST. One that is already active is ignored. */
void valve_report_error(struct valve *valve, enum event_kind kind, const struct device_error *error,
                        uint8_t occurrences, int64_t now_us);

/* Clears each error of the device whose code is not among the `count` that remain. */
void valve_keep_errors(struct valve *valve, const uint32_t *codes, size_t count, int64_t now_us);

/* True from an accepted start until the stop, although the demand may still be the safe command. */
bool valve_is_moving(const struct valve *valve);

bool valve_has_device_errors(const struct valve *valve);
bool valve_is_latched(const struct valve *valve);

/* While this holds, the driver resets the device under the safe command, and then says so. */
bool valve_wants_reset(const struct valve *valve);
void valve_reset_done(struct valve *valve, int64_t now_us);

/* The same for clearing the device's own log of errors. */
bool valve_wants_log_cleared(const struct valve *valve);
void valve_log_clearing_done(struct valve *valve, enum log_clearing outcome, int64_t now_us);

/* True while jobs wait for valve/parameter/job_step.h. */
bool valve_has_jobs(const struct valve *valve);

/* ---- For commissioning procedures ---- */

/* False if it is running, jogged or being enabled. Otherwise it cannot start until released. */
bool valve_reserve(struct valve *valve, int64_t now_us);
void valve_release(struct valve *valve, int64_t now_us);

/* True once the feedback has shown its last stop, and its last job has ended. */
bool valve_is_at_rest(const struct valve *valve);

bool valve_is_in_contact(const struct valve *valve);

/* As clients are told: also false while it would be `off`, but its feedback is old. */
bool valve_is_online(const struct valve *valve);

/* True if, after a restart, it may follow stored values that are not zero. */
bool valve_may_fall_back(const struct valve *valve);

/* NULL while it is offline, being set up, or not of its configured type. */
const struct identity *valve_identity(const struct valve *valve);

#endif
