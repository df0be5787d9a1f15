/* Reads trouble codes, puts them into words, and reports them to the valve. */
#include "device/j1939/trouble.h"

#include "base/array.h"
#include "base/bytes.h"
#include "base/text.h"

#define LAMP_BYTES 2
#define ENTRY_BYTES 4
#define CODE_BYTES 3
#define PADDING_CODE 0xFFFFFFU
#define OCCURRENCE_MASK 0x7FU

/* A longer list is cut, since the valve's list also needs room for the gateway's errors. */
#define MAX_ACTIVE 8

/* In the first byte, the red and the amber lamp have two bits each. 01 is "on". */
#define RED_LAMP_SHIFT 4
#define AMBER_LAMP_SHIFT 2
#define LAMP_MASK 0x3U
#define LAMP_ON 0x1U

#define FMI_UPDATE_RATE 9

static const struct failure_mode {
    enum error_class class;
    const char *text;
} failure_modes[] = {
    {CLASS_OTHER, "far too high"},
    {CLASS_OTHER, "far too low"},
    {CLASS_SENSOR, "erratic or wrong signal"},
    {CLASS_SUPPLY, "voltage too high, or shorted to supply"},
    {CLASS_SUPPLY, "voltage too low, or shorted to ground"},
    {CLASS_SUPPLY, "current too low, or open circuit"},
    {CLASS_SUPPLY, "current too high, or short circuit"},
    {CLASS_CONTROL, "the mechanism does not respond"},
    {CLASS_SENSOR, "wrong frequency or pulse width"},
    {CLASS_COMMUNICATION, "a message did not come in time"},
    {CLASS_SENSOR, "changes too fast"},
    {CLASS_OTHER, "cause unknown"},
    {CLASS_OTHER, "defective component"},
    {CLASS_SENSOR, "out of calibration"},
    {CLASS_OTHER, "see its manual"},
    {CLASS_OTHER, "slightly too high"},
    {CLASS_OTHER, "too high"},
    {CLASS_OTHER, "slightly too low"},
    {CLASS_OTHER, "too low"},
    {CLASS_COMMUNICATION, "bad data from the network"},
    {CLASS_SENSOR, "drifted high"},
    {CLASS_SENSOR, "drifted low"},
};

size_t trouble_read(const struct message *message, struct trouble_entry *entries, size_t max)
{
    size_t count = 0;
    for (size_t at = LAMP_BYTES; at + ENTRY_BYTES <= message->size && count < max;
         at += ENTRY_BYTES) {
        uint32_t code = get_le(message->data + at, CODE_BYTES);
        if (code != 0 && code != PADDING_CODE) {
            entries[count++] =
                (struct trouble_entry){code, message->data[at + CODE_BYTES] & OCCURRENCE_MASK};
        }
    }
    return count;
}

/* Every code is a fault, whatever the lamps say: a valve may shut down under an amber one. */
static struct device_error unlisted_error(uint32_t code, char *text, size_t size)
{
    static const struct failure_mode reserved = {CLASS_OTHER, "see its manual"};
    unsigned fmi = trouble_code_fmi(code);
    const struct failure_mode *mode =
        fmi < ARRAY_LENGTH(failure_modes) ? &failure_modes[fmi] : &reserved;
    text_format(text, size, "Parameter %u: %s", trouble_code_spn(code), mode->text);
    return (struct device_error){code, mode->class,
                                 fmi == FMI_UPDATE_RATE ? ERROR_WATCHDOG : ERROR_FAULT, text};
}

struct device_error trouble_describe(const struct j1939_family *family, uint32_t code, char *text,
                                     size_t size)
{
    const struct device_error *listed =
        device_error_find(family->errors, family->error_count, code);
    return listed != NULL ? *listed : unlisted_error(code, text, size);
}

static void report(const struct j1939_family *family, struct valve *valve,
                   struct trouble_entry entry, enum event_kind kind, int64_t now_us)
{
    char text[ERROR_TEXT_SIZE];
    struct device_error error = trouble_describe(family, entry.code, text, sizeof text);
    valve_report_error(valve, kind, &error, entry.occurrences, now_us);
}

static bool has_lamp_on(const struct message *dm1)
{
    return (dm1->data[0] >> RED_LAMP_SHIFT & LAMP_MASK) == LAMP_ON ||
           (dm1->data[0] >> AMBER_LAMP_SHIFT & LAMP_MASK) == LAMP_ON;
}

bool trouble_take_active(const struct j1939_family *family, struct valve *valve,
                         const struct message *dm1, enum event_kind kind, int64_t now_us)
{
    struct trouble_entry entries[MAX_ACTIVE];
    uint32_t codes[MAX_ACTIVE];
    size_t count = trouble_read(dm1, entries, MAX_ACTIVE);
    for (size_t i = 0; i < count; i++) {
        report(family, valve, entries[i], kind, now_us);
        codes[i] = entries[i].code;
    }
    bool is_complete = count == 0 ? !has_lamp_on(dm1) : !family->shows_one_fault;
    if (is_complete) {
        valve_keep_errors(valve, codes, count, now_us);
    }
    return count > 0;
}

size_t trouble_take_past(const struct j1939_family *family, struct valve *valve,
                         const struct message *dm2, int64_t now_us)
{
    struct trouble_entry entries[TROUBLE_MAX_PAST];
    size_t count = trouble_read(dm2, entries, TROUBLE_MAX_PAST);
    for (size_t i = 0; i < count; i++) {
        report(family, valve, entries[i], EVENT_PAST, now_us);
    }
    return count;
}

static bool is_in_log(const struct trouble_log *log, struct trouble_entry entry)
{
    for (size_t i = 0; i < log->count; i++) {
        if (log->entries[i].code == entry.code &&
            log->entries[i].occurrences == entry.occurrences) {
            return true;
        }
    }
    return false;
}

void trouble_take_missed(const struct j1939_family *family, struct valve *valve,
                         const struct message *dm2, const struct trouble_log *log, int64_t now_us)
{
    struct trouble_entry entries[TROUBLE_MAX_PAST];
    size_t count = trouble_read(dm2, entries, TROUBLE_MAX_PAST);
    for (size_t i = 0; i < count; i++) {
        if (!is_in_log(log, entries[i])) {
            report(family, valve, entries[i], EVENT_RAISED, now_us);
            valve_keep_errors(valve, NULL, 0, now_us);
        }
    }
}
