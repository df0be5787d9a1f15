/*
 * Finds a valve's errors. PROFIBUS has no error message. The ready bit shows a fault, and the
 * internal status (M461) shows which. Its bits get the codes that the valve reports on CANopen.
 */
#include "device/family/rexroth_valve/profibus.h"

#include "base/array.h"
#include "base/bytes.h"
#include "base/clock.h"
#include "base/text.h"
#include "device/family/rexroth_valve/rexroth.h"

#include <string.h>

#define INTERNAL_STATUS 0x4001

/* A warning clears no ready bit, and the manual does not promise a diagnosis for it. */
#define POLL_US (500 * US_PER_MS)

/* CiA 301's code for what only the maker knows. */
#define CODE_OF_DIAGNOSIS 0xFF00

static const struct {
    uint32_t bits;
    uint16_t code;
} causes[] = {
    {0x00002, 0x6310}, {0x00008, 0x6010}, {0x00020, 0x5236}, {0x00040, 0x3422}, {0x00080, 0x3412},
    {0x00500, 0x3400}, {0x00200, 0x5232}, {0x00800, 0x6320}, {0x01000, 0x5231}, {0x02000, 0x5233},
    {0x04000, 0x5234}, {0x08000, 0x5235}, {0x40000, 0x8381}, {0x80000, 0x8382},
};

/* The CANopen manual has no code for it. This is CiA 408's. */
static const struct device_error low_power = {0x3412, CLASS_SUPPLY, ERROR_FAULT,
                                              "Power supply voltage too low"};

void slave_errors_take_diagnosis(struct slave *slave)
{
    struct slave_errors *errors = &slave->errors;
    const struct diagnosis *diagnosis = &slave->station->diagnosis;
    bool has_extended = (diagnosis->status & DIAGNOSIS_EXTENDED) != 0;
    if (has_extended != errors->has_extended || diagnosis->extended.size != errors->extended.size ||
        memcmp(diagnosis->extended.data, errors->extended.data, errors->extended.size) != 0) {
        errors->has_extended = has_extended;
        errors->extended = diagnosis->extended;
        errors->is_wanted = true;
    }
}

static void report_one(struct slave *slave, const struct device_error *error, int64_t now_us)
{
    enum event_kind kind = slave->phase == SLAVE_ONLINE ? EVENT_RAISED : EVENT_FOUND;
    valve_report_error(slave->valve, kind, error, 0, now_us);
}

/* Its layout is not published, so its bytes are shown as they are. */
static void report_diagnosis(struct slave *slave, int64_t now_us)
{
    const struct dp_bytes *bytes = &slave->errors.extended;
    char text[ERROR_TEXT_SIZE];
    text_format(text, sizeof text, "Its PROFIBUS diagnosis reports a problem (%s)",
                dp_hex_of(bytes->data, bytes->size).text);
    enum error_kind kind = slave->is_faulted ? ERROR_FAULT : ERROR_WARNING;
    report_one(slave, &(struct device_error){CODE_OF_DIAGNOSIS, CLASS_OTHER, kind, text}, now_us);
}

/* Valves differ in the bits that they use, so a fault's bit counts only while it is not ready. */
static void report(struct slave *slave, int64_t now_us)
{
    struct slave_errors *errors = &slave->errors;
    uint32_t codes[ARRAY_LENGTH(causes) + 1];
    size_t count = 0;
    bool is_explained = false;
    for (size_t i = 0; i < ARRAY_LENGTH(causes); i++) {
        const struct device_error *error =
            causes[i].code == low_power.code ? &low_power : rexroth_error(causes[i].code);
        if ((errors->internal_status & causes[i].bits) != 0 &&
            (slave->is_faulted || error->kind == ERROR_WARNING)) {
            report_one(slave, error, now_us);
            codes[count++] = error->code;
            /* A warning does not explain a fault. */
            is_explained |= !slave->is_faulted || error->kind != ERROR_WARNING;
        }
    }
    /* The diagnosis and the status are read at different moments, so one mismatch may be chance. */
    bool was_unexplained = errors->is_unexplained || !slave_has_parameters(slave);
    errors->is_unexplained = errors->has_extended && !is_explained;
    if (errors->is_unexplained && was_unexplained) {
        report_diagnosis(slave, now_us);
        codes[count++] = CODE_OF_DIAGNOSIS;
        is_explained = true;
    } else if (errors->is_unexplained) {
        slave->station->wants_diagnosis = true;
        errors->is_wanted = true;
    }
    /* The rules record a fault that nothing explains with code 0. */
    if (!is_explained && slave->is_faulted) {
        codes[count++] = 0;
    }
    valve_keep_errors(slave->valve, codes, count, now_us);
    errors->poll_at_us = now_us + POLL_US;
}

void slave_errors_next(struct slave *slave, int64_t now_us)
{
    if (!slave->errors.is_wanted && now_us < slave->errors.poll_at_us) {
        return;
    }
    slave->errors.is_wanted = false;
    if (slave_has_parameters(slave)) {
        slave_transfer(slave, TRANSFER_FOR_ERRORS, slave_row(slave, INTERNAL_STATUS, 0), NULL, 0,
                       now_us);
    } else {
        report(slave, now_us);
    }
}

void slave_errors_take(struct slave *slave, int64_t now_us)
{
    const struct transfer *transfer = &slave->transfer;
    if (transfer->outcome == TRANSFER_DONE) {
        slave->errors.internal_status = get_le(transfer->data, transfer->size);
    }
    report(slave, now_us);
}

bool slave_errors_are_current(const struct slave *slave)
{
    return !slave->errors.is_wanted && slave->use != TRANSFER_FOR_ERRORS;
}
