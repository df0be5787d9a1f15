/* Reads a device's error register and error list, and reports what they mean. */
#include "device/canopen/error_list.h"

#include "base/clock.h"
#include "device/canopen/boot.h"

#define ERROR_FIELD 0x1003
#define MAX_ATTEMPTS 3

/* Any emergency message can be lost, and "no error" comes only when all errors have gone. */
#define QUIET_POLL_US US_PER_S
#define ERROR_POLL_US (500 * US_PER_MS)

/*
 * The list can replace the register, so a device that does not answer this read need not block the
 * channel for long. A device that is slow to give its list gets more time.
 */
#define REGISTER_TIMEOUT_MS 150

/* A log may have the end of another error ahead of the newest one. */
#define NEWEST_ENTRIES 2

void error_list_init(struct error_list *list, const struct canopen_family *family,
                     struct valve *valve)
{
    *list = (struct error_list){.family = family, .valve = valve, .poll_at_us = NEVER};
}

static bool has_counts(const struct error_list *list)
{
    return list->family->logs_errors && !list->family->lacks_counts;
}

static void report(struct error_list *list, enum event_kind kind, const struct device_error *error,
                   uint8_t occurrences, int64_t now_us)
{
    const struct valve_spec *spec = valve_spec_of(list->valve);
    for (size_t i = 0; kind != EVENT_PAST && i < spec->warning_count; i++) {
        list->has_warning |= spec->warnings[i] == error->code;
    }
    valve_report_error(list->valve, kind, error, has_counts(list) ? occurrences : 0, now_us);
}

static void clear_all(struct error_list *list, int64_t now_us)
{
    list->has_warning = false;
    valve_keep_errors(list->valve, NULL, 0, now_us);
}

static void plan_poll(struct error_list *list, int64_t now_us)
{
    int64_t period_us = valve_has_device_errors(list->valve) ? ERROR_POLL_US : QUIET_POLL_US;
    list->poll_at_us = earlier(list->poll_at_us, now_us + period_us);
}

void error_list_take_emcy(struct error_list *list, const struct emcy *emcy, int64_t now_us)
{
    list->has_changed = true;
    list->last_register = emcy->error_register;
    if (emcy->code != EMCY_NO_ERROR) {
        struct device_error error = error_of_code(list->family, emcy->code);
        list->has_recovered = false;
        list->knows_log = false;
        report(list, EVENT_RAISED, &error, emcy->vendor_byte, now_us);
    } else if (emcy->error_register == 0) {
        clear_all(list, now_us);
    } else {
        /* One error has gone, and the message does not say which. */
        error_list_check(list, false);
    }
    plan_poll(list, now_us);
}

/* ---- What a reading means ---- */

static bool shows_error(const struct error_list *list)
{
    return list->has_register && list->error_register != 0;
}

/* The place of the newest entry that is an error, or `wanted`. */
static size_t find_newest(const struct error_list *list)
{
    size_t place = 0;
    while (place < list->wanted && (uint16_t)list->entries[place] == EMCY_NO_ERROR) {
        place++;
    }
    return place;
}

/* For a register that is set, with no entry in the list to explain it. */
static void report_register(struct error_list *list, int64_t now_us)
{
    uint8_t explained = valve_has_device_errors(list->valve) ? list->last_register : 0;
    uint8_t new_bits = list->error_register & ~explained;
    if (list->has_register && new_bits != 0 && !list->has_changed) {
        struct device_error error = error_of_register(new_bits);
        report(list, EVENT_FOUND, &error, 0, now_us);
    }
}

/* Oldest first, so that the history has them in order. */
static void report_present(struct error_list *list, bool is_faulted, int64_t now_us)
{
    uint32_t codes[ERROR_LIST_MAX + 1];
    size_t count = 0;
    for (size_t i = list->wanted; i-- > 0;) {
        uint16_t code = (uint16_t)list->entries[i];
        if (code != EMCY_NO_ERROR) {
            struct device_error error = error_of_code(list->family, code);
            report(list, EVENT_FOUND, &error, 0, now_us);
            codes[count++] = error.code;
        }
    }
    if (count == 0 && shows_error(list)) {
        /* It is unknown which of the errors that the device has sent are still active. */
        report_register(list, now_us);
        return;
    }
    if (is_faulted && count == 0) {
        /* The fault that shows only in its status has this code. */
        codes[count++] = 0;
    }
    if (!list->has_changed) {
        valve_keep_errors(list->valve, codes, count, now_us);
    }
}

/* Without a list of the active errors, it is unknown which of several has gone. */
static void clear_by_register(struct error_list *list, bool is_faulted, int64_t now_us)
{
    const struct valve_spec *spec = valve_spec_of(list->valve);
    if (is_faulted || list->has_changed) {
        return;
    }
    if (list->has_register ? list->error_register == 0 : list->has_recovered) {
        clear_all(list, now_us);
    } else if (list->has_recovered && list->has_warning) {
        /* The warning explains the register, and must not keep a fault from being reset. */
        valve_keep_errors(list->valve, spec->warnings, spec->warning_count, now_us);
    }
}

/* An entry in a log does not mean an active error. If one is active, it is the newest entry. */
static void report_log(struct error_list *list, bool is_faulted, int64_t now_us)
{
    size_t newest = find_newest(list);
    uint32_t entry = newest < list->wanted ? list->entries[newest] : 0;
    bool has_grown = list->count != list->last_count || entry != list->last_newest;
    bool is_unexplained = shows_error(list) && !valve_has_device_errors(list->valve);
    bool is_only_sign = list->knows_log && !list->has_ever_had_register;
    bool is_present = is_unexplained || (is_faulted && list->reads_history) ||
                      (has_grown && (is_faulted || shows_error(list) || is_only_sign));
    for (size_t i = list->wanted; i-- > 0;) {
        uint16_t code = (uint16_t)list->entries[i];
        bool is_found = i == newest && is_present;
        if (code != EMCY_NO_ERROR && (is_found || list->reads_history)) {
            struct device_error error = error_of_code(list->family, code);
            report(list, is_found ? EVENT_FOUND : EVENT_PAST, &error,
                   (uint8_t)(list->entries[i] >> 16), now_us);
        }
    }
    if (entry == 0) {
        report_register(list, now_us);
    }
    if (list->has_list) {
        list->last_count = list->count;
        list->last_newest = entry;
        list->knows_log = !list->has_changed;
    }
}

static void conclude(struct error_list *list, bool is_faulted, int64_t now_us)
{
    if (list->has_list && !list->family->logs_errors) {
        report_present(list, is_faulted, now_us);
    } else {
        clear_by_register(list, is_faulted, now_us);
        report_log(list, is_faulted, now_us);
    }
    if (list->has_register && !list->has_changed) {
        list->last_register = list->error_register;
    }
}

/* ---- Reading ---- */

void error_list_refresh(struct error_list *list)
{
    list->is_wanted = true;
    list->wants_history = true;
}

void error_list_check(struct error_list *list, bool has_recovered)
{
    list->is_wanted = true;
    list->has_recovered |= has_recovered;
}

bool error_list_is_current(const struct error_list *list)
{
    return !list->is_wanted && !list->is_reading;
}

bool error_list_awaits_register(const struct error_list *list)
{
    return list->awaits_register;
}

static void begin_attempt(struct error_list *list)
{
    list->attempts++;
    list->awaits_register = true;
    list->has_register = false;
    list->has_list = false;
    list->step = 0;
    list->count = 0;
    list->wanted = 0;
    list->has_changed = false;
}

bool error_list_next(struct error_list *list, struct sdo_request *request, int64_t now_us)
{
    if (!list->is_reading) {
        if (!list->is_wanted && now_us < list->poll_at_us) {
            return false;
        }
        list->is_reading = true;
        list->reads_history = list->wants_history;
        list->is_wanted = false;
        list->wants_history = false;
        list->poll_at_us = NEVER;
        list->attempts = 0;
        begin_attempt(list);
    }
    list->asked_us = now_us;
    if (list->awaits_register) {
        int64_t timeout_ms = later(REGISTER_TIMEOUT_MS, 2 * list->answer_us / US_PER_MS);
        *request = request_to_read((struct object){.index = ERROR_REGISTER});
        request->single_try = true;
        request->timeout_ms = (uint32_t)earlier(timeout_ms, SDO_TIMEOUT_MS);
        return true;
    }
    uint8_t sub = list->step <= list->wanted ? (uint8_t)list->step : 0;
    *request = request_to_read((struct object){.index = ERROR_FIELD, .sub = sub});
    return true;
}

/*
 * True if that completes the reading. Without a ready bit, a list of active errors is the only
 * other sign of a fault, so it is always read.
 */
static bool take_register(struct error_list *list, const struct sdo_result *result)
{
    const struct canopen_family *family = list->family;
    list->awaits_register = false;
    list->has_register = result->outcome == SDO_DONE;
    list->has_ever_had_register |= list->has_register;
    list->error_register = (uint8_t)sdo_result_number(result, 1);
    bool needs_list =
        !family->logs_errors && (!family->has_ready_bit || valve_has_device_errors(list->valve));
    return list->has_register && list->error_register == 0 && !list->reads_history && !needs_list;
}

static size_t count_in(const struct sdo_result *result)
{
    size_t count = sdo_result_number(result, 1);
    return count < ERROR_LIST_MAX ? count : ERROR_LIST_MAX;
}

/* True when the reading is complete. Entries shift when one clears, so the count is read twice. */
static bool take_step(struct error_list *list, const struct sdo_result *result)
{
    bool is_done = result->outcome == SDO_DONE;
    unsigned step = list->step++;
    if (step == 0) {
        bool wants_all = list->reads_history || !list->family->logs_errors;
        list->has_list = is_done;
        list->count = is_done ? count_in(result) : 0;
        list->wanted = wants_all || list->count < NEWEST_ENTRIES ? list->count : NEWEST_ENTRIES;
        return list->count == 0;
    }
    if (step <= list->wanted) {
        list->entries[step - 1] = is_done ? sdo_result_number(result, 4) : 0;
        return false;
    }
    list->has_changed = list->has_changed || !is_done || count_in(result) != list->count;
    return true;
}

/* An error may have ended between the read of the register and that of the list. */
static bool must_repeat(const struct error_list *list)
{
    bool is_contradicted = shows_error(list) && find_newest(list) == list->wanted;
    return list->attempts < MAX_ATTEMPTS &&
           (list->has_changed || (is_contradicted && list->has_list && list->attempts == 1));
}

static void end_reading(struct error_list *list, int64_t now_us)
{
    list->is_reading = false;
    plan_poll(list, now_us);
}

void error_list_take(struct error_list *list, const struct sdo_result *result, bool is_faulted,
                     int64_t now_us)
{
    if (result->outcome != SDO_TIMED_OUT) {
        list->answer_us = now_us - list->asked_us;
    }
    if (!list->awaits_register && result->outcome == SDO_TIMED_OUT) {
        /* The register may still show an error. */
        list->has_list = false;
        list->wanted = 0;
        list->wants_history |= list->reads_history;
    } else if (!(list->awaits_register ? take_register(list, result) : take_step(list, result))) {
        return;
    } else if (must_repeat(list)) {
        begin_attempt(list);
        return;
    }
    /* The gateway's own emergency stop shows as a fault, and may show in the register too. */
    if (valve_is_device_stopped(list->valve)) {
        is_faulted = false;
        list->has_register &= list->error_register == 0;
    }
    conclude(list, is_faulted, now_us);
    list->has_recovered &= list->is_wanted;
    end_reading(list, now_us);
}

/* An overheard reading counts if it has the count and then each entry in order. */
void error_list_overhear(struct error_list *list, const struct sdo_transfer *transfer,
                         bool is_faulted, int64_t now_us)
{
    if (transfer->index != ERROR_FIELD) {
        return;
    }
    bool is_next = transfer->sub == 0 || (list->is_reading && transfer->sub == list->step);
    list->is_reading = is_next && transfer->result.outcome == SDO_DONE && !transfer->write;
    if (transfer->write && transfer->result.outcome == SDO_DONE) {
        valve_log_clearing_done(list->valve, LOG_CLEARED, now_us);
    }
    if (!list->is_reading) {
        return;
    }
    if (transfer->sub == 0) {
        list->reads_history = true;
        begin_attempt(list);
    }
    take_step(list, &transfer->result);
    if (list->step > list->wanted) {
        list->is_reading = false;
        conclude(list, is_faulted, now_us);
    }
}
