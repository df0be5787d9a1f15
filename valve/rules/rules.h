/* What the files of the rules share. rules.c says how they are divided. */
#ifndef VALVE_RULES_RULES_H
#define VALVE_RULES_RULES_H

#include "base/clock.h"
#include "valve/model.h"

static inline bool is_owned(const struct valve *valve)
{
    return valve->spec->control != SOURCE_NONE;
}

static inline struct protocol_traits bus_traits(const struct valve *valve)
{
    return protocol_traits_of(image_plant(valve->around->image)->buses[valve->spec->bus].protocol);
}

static inline bool is_contested(const struct valve *valve)
{
    return valve->contested_until_us != NEVER;
}

static inline bool is_moving(const struct valve *valve)
{
    return valve->motion != MOTION_HELD;
}

/* ---- rules.c ---- */

/* A slow cycle cannot confirm anything within a second, and a slave waits for its master. */
int64_t rules_confirm_time_us(const struct valve *valve);

struct error rules_own_error(enum error_class class, const char *text);
void rules_raise_own(struct valve *valve, enum error_class class, const char *text, int64_t now_us);

/* The errors that stand only until the owner answers a trip with `off`. */
void rules_clear_trip_errors(struct valve *valve, int64_t now_us);

/* Unless the device is contested, or rejected for it. */
void rules_clear_bus_fault(struct valve *valve, int64_t now_us);

/* `why` is empty where the reason says all. */
void rules_set_trip(struct valve *valve, enum trip reason, const char *why);

/* The end of a jog is not the owner's trip, and must not hide the reason for the last one. */
void rules_stop_motion(struct valve *valve, enum trip reason, const char *why);
void rules_record_trip(struct valve *valve, enum trip reason, const char *why, int64_t now_us);

/* Stops a valve that is moving, for a reason that the gateway has found, and records it. */
void rules_trip(struct valve *valve, enum trip reason, const char *why, int64_t now_us);

bool rules_is_free_to_move(const struct valve *valve, int64_t now_us);
void rules_begin_motion(struct valve *valve, int64_t now_us);

/* A calibration runs under zeros, which the safe command has too, whatever the limits. */
bool rules_is_zero(const struct command *command);

void rules_expire_command(struct valve *valve, int64_t as_of_us, int64_t now_us);
void rules_feed_owner(struct valve *valve, int64_t at_us);
void rules_enforce(struct valve *valve, int64_t now_us);
void rules_conclude(struct valve *valve, int64_t now_us);

/* ---- all_stop_record.c ---- */

/* A valve that starts does not wait for a release that a flood has held back. */
void rules_end_all_stop_record(struct valve *valve);

/* ---- rules_causes.c. The valve that they trip must be moving. ---- */

void rules_trip_for_feedback(struct valve *valve, int64_t now_us);
void rules_trip_for_limits(struct valve *valve, int64_t now_us);
void rules_trip_for_enable(struct valve *valve, int64_t now_us);
void rules_trip_for_timeout(struct valve *valve, int64_t now_us);

/* For a device that goes on under the safe command. */
const char *rules_explain_defiance(const struct valve *valve);

/* "for boom: position 90 is outside -80 to 80". False if only the kind of flaw is known. */
bool rules_explain_refusal(const struct valve *valve, const struct request *request,
                           enum refusal refusal, char out[REFUSAL_TEXT_SIZE]);

/* ---- rules_stall.c. Each rewrites the text if a stall of the gateway explains it. ---- */

void rules_blame_stall_for_loss(struct valve *valve, char text[ERROR_TEXT_SIZE], int64_t now_us);
bool rules_blame_stall_for_timeout(const struct valve *valve, char text[ERROR_TEXT_SIZE],
                                   int64_t now_us);
void rules_blame_stall_for_watchdog(const struct valve *valve, char text[ERROR_TEXT_SIZE],
                                    int64_t now_us);

/* Cuts off what follows a semicolon or a colon: advice, or a guess at the cause. */
void rules_drop_advice(char text[ERROR_TEXT_SIZE]);

/* ---- rules_coupling.c ---- */

/*
 * The others get the safe command at once. Their trips wait for the end of the batch of requests,
 * so that one request can switch the whole group off without any.
 */
void rules_hold_group(struct valve *valve, int64_t now_us);

void rules_trip_with_group(struct valve *valve, int64_t now_us);
bool rules_asks_to_couple(const struct valve *valve);
void rules_follow_coupling(struct valve *valve, int64_t now_us);

/* ---- rules_latch.c ---- */

void rules_latch(struct valve *valve, const struct error *cause);
void rules_record_codeless_fault(struct valve *valve, int64_t now_us);
void rules_unlatch(struct valve *valve, int64_t now_us);

/* Why it does not obey the bus, or NULL. */
const char *rules_disobedience(const struct valve *valve, int64_t now_us);

void rules_latch_present_faults(struct valve *valve, int64_t now_us);
enum severity rules_severity_of(const struct valve *valve, const struct device_error *error);
bool rules_is_fault_if_running(const struct valve *valve, const struct device_error *error);

/* When a warning will have outlasted the start for too long, or NEVER. */
int64_t rules_escalation_us(const struct valve *valve);
void rules_escalate_warnings(struct valve *valve, int64_t now_us);

#endif
