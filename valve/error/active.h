/* A valve's list of active errors, with their events and log lines. "Own" is the gateway's. */
#ifndef VALVE_ERROR_ACTIVE_H
#define VALVE_ERROR_ACTIVE_H

#include "valve/model.h"

/* NULL if out of memory. Use free(). */
struct active_errors *errors_create(void);

struct error errors_make_own(enum error_class class, const char *text);

/* Copies the list into the valve's `detail`. */
void errors_fill_detail(struct valve *valve);

/* Queues the events of errors that a flood has held back, and that are still active. */
void errors_catch_up(struct valve *valve, int64_t now_us);

/* False if it is active already. */
bool errors_add(struct valve *valve, enum event_kind kind, const struct error *error,
                int64_t now_us);
void errors_add_past(struct valve *valve, const struct error *error, int64_t now_us);
const struct error *errors_find_own(const struct valve *valve, enum error_class class);
void errors_remove_own(struct valve *valve, enum error_class class, int64_t now_us);
void errors_remove_codeless(struct valve *valve, int64_t now_us);

/* Marks an active warning that becomes a fault after a start; finds such a warning, or NULL. */
void errors_mark_fault_if_running(struct valve *valve, const struct error *error);
const struct error *errors_find_fault_if_running(const struct valve *valve);

/* Removes `error` if it is active as a warning, so that it can be added as a fault. */
void errors_remove_warning(struct valve *valve, const struct error *error, int64_t now_us);

bool error_code_is_listed(uint32_t code, const uint32_t *codes, size_t count);

/* Clears each error of the device whose code is not in `codes`. */
void errors_keep_device(struct valve *valve, const uint32_t *codes, size_t count, int64_t now_us);

/*
 * The history has one place for a valve's `stopped`. All-stop takes it with an event that is not in
 * the list, and gives it back with EVENT_CLEARED.
 */
void errors_record_all_stop(struct valve *valve, enum event_kind kind, const struct error *error,
                            int64_t at_us);

/* For the kinds of event that have no error. */
void errors_announce(struct valve *valve, enum event_kind kind, int64_t now_us);

/* The newest active error of the device with at least that severity, or NULL. */
const struct error *errors_of_device(const struct valve *valve, enum severity severity);

#endif
