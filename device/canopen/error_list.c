#include "device/canopen/error_list.h"

#include "base/array.h"
#include "base/clock.h"
#include "device/canopen/boot.h"

#define ERROR_FIELD 0x1003
#define MAX_ATTEMPTS 3

/* "No error" comes only when all have gone, so the list is polled while any stands. */
#define POLL_US (500 * US_PER_MS)

static const struct device_error *find_listed(const struct canopen_family *family, uint32_t code)
{
    return device_error_find(family->errors, family->error_count, code);
}

/* By the groups of CiA 301. */
static struct device_error unlisted_error(uint16_t code)
{
    static const struct {
        uint16_t first;
        uint16_t last;
        enum error_class class;
        const char *text;
    } groups[] = {
        {0x2000, 0x2FFF, CLASS_SUPPLY, "Current error that its manual does not list"},
        {0x3000, 0x3FFF, CLASS_SUPPLY, "Voltage error that its manual does not list"},
        {0x4000, 0x4FFF, CLASS_TEMPERATURE, "Temperature error that its manual does not list"},
        {0x6000, 0x6FFF, CLASS_SOFTWARE, "Software error that its manual does not list"},
        {0x8100, 0x82FF, CLASS_COMMUNICATION, "Communication error that its manual does not list"},
        {0x8300, 0x83FF, CLASS_CONTROL, "Control error that its manual does not list"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(groups); i++) {
        if (code >= groups[i].first && code <= groups[i].last) {
            return (struct device_error){code, groups[i].class, ERROR_FAULT, groups[i].text};
        }
    }
    return (struct device_error){code, CLASS_OTHER, ERROR_FAULT,
                                 "Error that its manual does not list"};
}

static struct device_error describe(const struct canopen_family *family, uint16_t code)
{
    const struct device_error *listed = find_listed(family, code);
    if (listed != NULL) {
        return *listed;
    }
    if (!family->may_swap_codes) {
        return unlisted_error(code);
    }
    /* An unknown code is taken to have come as delivered: high byte first. */
    uint16_t swapped = (uint16_t)(code << 8 | code >> 8);
    listed = find_listed(family, swapped);
    return listed != NULL ? *listed : unlisted_error(swapped);
}

void error_list_init(struct error_list *list, const struct canopen_family *family,
                     struct valve *valve)
{
    *list = (struct error_list){.family = family, .valve = valve, .poll_at_us = NEVER};
}

bool error_list_shows_present(const struct error_list *list)
{
    return !list->family->logs_errors && !list->is_missing;
}

static bool has_counts(const struct error_list *list)
{
    return list->family->logs_errors && !list->family->lacks_counts;
}

static void plan_poll(struct error_list *list, int64_t now_us)
{
    bool is_needed = error_list_shows_present(list) && valve_has_device_errors(list->valve);
    list->poll_at_us = is_needed ? earlier(list->poll_at_us, now_us + POLL_US) : NEVER;
}

void error_list_take_emcy(struct error_list *list, const struct emcy *emcy, int64_t now_us)
{
    list->is_disturbed = true;
    if (emcy->code == EMCY_NO_ERROR) {
        valve_keep_errors(list->valve, NULL, 0, now_us);
    } else {
        struct device_error error = describe(list->family, emcy->code);
        uint8_t occurrences = has_counts(list) ? emcy->vendor_byte : 0;
        valve_report_error(list->valve, EVENT_RAISED, &error, occurrences, now_us);
    }
    plan_poll(list, now_us);
}

/* A communication error counts only by itself, since it may be reset unasked. */
void error_list_take_register(struct error_list *list, uint8_t bits, int64_t now_us)
{
    static const struct {
        uint8_t bit;
        uint16_t code;
    } kinds[] = {{0x02, 0x2000}, {0x04, 0x3000}, {0x08, 0x4000},
                 {0x60, 0x1000}, {0x10, 0x8100}, {0xFF, 0x1000}};
    if (!list->is_missing || valve_has_device_errors(list->valve)) {
        return;
    }
    for (size_t i = 0; i < ARRAY_LENGTH(kinds); i++) {
        if ((bits & kinds[i].bit) != 0) {
            struct device_error error = describe(list->family, kinds[i].code);
            valve_report_error(list->valve, EVENT_FOUND, &error, 0, now_us);
            return;
        }
    }
}

void error_list_refresh(struct error_list *list)
{
    list->is_wanted = true;
}

bool error_list_is_current(const struct error_list *list)
{
    return !list->is_wanted && !list->is_reading;
}

static void begin_attempt(struct error_list *list)
{
    list->attempts++;
    list->step = 0;
    list->count = 0;
    list->is_disturbed = false;
}

bool error_list_next(struct error_list *list, struct sdo_request *request, int64_t now_us)
{
    if (!list->is_reading) {
        if (!list->is_wanted && now_us < list->poll_at_us) {
            return false;
        }
        list->is_wanted = false;
        list->is_reading = true;
        list->poll_at_us = NEVER;
        list->attempts = 0;
        begin_attempt(list);
    }
    uint8_t sub = list->step <= list->count ? (uint8_t)list->step : 0;
    *request = request_to_read((struct object){.index = ERROR_FIELD, .sub = sub});
    return true;
}

/* Oldest first, so that the history has them in order. */
static void report_present(struct error_list *list, int64_t now_us)
{
    uint32_t codes[ERROR_LIST_MAX];
    size_t count = 0;
    for (size_t i = list->count; i-- > 0;) {
        uint16_t code = (uint16_t)list->entries[i];
        if (code != EMCY_NO_ERROR) {
            struct device_error error = describe(list->family, code);
            valve_report_error(list->valve, EVENT_FOUND, &error, 0, now_us);
            codes[count++] = error.code;
        }
    }
    if (!list->is_disturbed) {
        valve_keep_errors(list->valve, codes, count, now_us);
    }
}

/* A log implies no present fault; but if there is one, the newest entry is its cause. */
static void report_log(struct error_list *list, bool is_faulted, int64_t now_us)
{
    for (size_t i = list->count; i-- > 0;) {
        uint16_t code = (uint16_t)list->entries[i];
        if (code != EMCY_NO_ERROR) {
            struct device_error error = describe(list->family, code);
            enum event_kind kind = i == 0 && is_faulted ? EVENT_FOUND : EVENT_PAST;
            uint8_t occurrences = has_counts(list) ? (uint8_t)(list->entries[i] >> 16) : 0;
            valve_report_error(list->valve, kind, &error, occurrences, now_us);
        }
    }
}

static void end_reading(struct error_list *list, int64_t now_us)
{
    list->is_reading = false;
    plan_poll(list, now_us);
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
        list->count = count_in(result);
        return list->count == 0;
    }
    if (step <= list->count) {
        list->entries[step - 1] = is_done ? sdo_result_number(result, 4) : 0;
        return false;
    }
    list->is_disturbed = list->is_disturbed || !is_done || count_in(result) != list->count;
    return true;
}

void error_list_take(struct error_list *list, const struct sdo_result *result, bool is_faulted,
                     int64_t now_us)
{
    if (list->step == 0) {
        list->is_missing = result->outcome == SDO_ABORTED;
    }
    if (list->is_missing || result->outcome == SDO_TIMED_OUT) {
        end_reading(list, now_us);
        return;
    }
    if (!take_step(list, result)) {
        return;
    }
    if (list->is_disturbed && list->attempts < MAX_ATTEMPTS) {
        begin_attempt(list);
        return;
    }
    if (list->family->logs_errors) {
        report_log(list, is_faulted, now_us);
    } else {
        report_present(list, now_us);
    }
    end_reading(list, now_us);
}

/* A reading counts if it has the count and then each entry in turn. */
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
        begin_attempt(list);
    }
    take_step(list, &transfer->result);
    if (list->step <= list->count) {
        return;
    }
    list->is_reading = false;
    if (list->family->logs_errors) {
        report_log(list, is_faulted, now_us);
    } else {
        report_present(list, now_us);
    }
}

struct device_error error_list_describe(const struct canopen_family *family, uint16_t code)
{
    return describe(family, code);
}
