/* Reads a CANopen bus for the checker: all but the PDOs. */
#include "tests/scenario/campaign/canopen.h"

#include "base/clock.h"

#include <string.h>

#define NMT_START 0x01U
#define SDO_SPECIFIER 0xE0U
#define SDO_DOWNLOAD 0x20U
#define SDO_UPLOAD 0x40U
#define SDO_ABORT 0x80U

/* ---- From the gateway ---- */

/* Checks writes to the objects that command, enable, choose the source or set guarding. */
static bool is_forbidden(const struct valve_checker *checked, unsigned index, unsigned sub,
                         unsigned value)
{
    switch (index) {
    case 0x100C:
        return value != checked->bus->guard_ms;
    case 0x100D:
        return value != checked->bus->life_factor;
    case 0x1017:
    case 0x604F:
        return (value == 0) == (index == 0x1017);
    case 0x5208:
        return sub == 1 && value != 0;
    case 0x6042:
        return value != 1 && checked->traits.family != PVE;
    case 0x6040:
        /* A cia408 that is found enabled is set to DISABLED. */
        return value != 1 || strcmp(checked->spec->type->name, "cia408") != 0;
    default:
        return index == 0x6300 || index == 0x6380;
    }
}

static void take_request(struct valve_checker *checked, const struct frame *frame)
{
    unsigned index = word_at(frame, 1);
    unsigned value = word_at(frame, 4);
    unsigned specifier = frame->data[0] & SDO_SPECIFIER;
    memset(checked->own.canopen.reply, 0, sizeof checked->own.canopen.reply);
    if (specifier == SDO_UPLOAD && index == 0x1000) {
        valve_checker_searched(checked);
        checked->own.canopen.is_started = false;
        checked->own.canopen.halves = 0;
    }
    checked->own.canopen.has_guard_time &= index != 0x100C;
    checked->own.canopen.has_life_factor &= index != 0x100D;
    if (specifier != SDO_DOWNLOAD) {
        return;
    }
    valve_checker_touched(checked, "a write");
    if (is_forbidden(checked, index, frame->data[3], value)) {
        current_run_fail(RULE_ONE_OWNER, "%s: object 0x%04X was set to %u", checked->spec->name,
                         index, value);
    } else if (index == 0x6042 && value != 1) {
        valve_checker_require_mode(checked, MODE_HAND);
    }
}

/* A sensor is watched by its heartbeat, which must be set for that. */
static void sent_to_sensor(struct valve_checker *checked, const struct frame *frame)
{
    bool is_write = frame->id == SDO_REQUEST + checked->spec->address &&
                    (frame->data[0] & SDO_SPECIFIER) == SDO_DOWNLOAD;
    if (is_write && word_at(frame, 1) != 0x1017) {
        valve_checker_touched(checked, "a write");
    }
}

static void sent(struct valve_checker *checked, const struct packet *packet)
{
    const struct frame *frame = &packet->frame;
    unsigned node = checked->spec->address;
    if (process_sent(checked, frame)) {
        /* The safe command comes during the set-up too. */
        checked->is_exchanging &= checked->own.canopen.is_started;
        return;
    }
    if (checked->traits.family == SENSOR) {
        sent_to_sensor(checked, frame);
    } else if (frame->id == SYNC) {
        valve_checker_sync(checked);
    } else if (frame->id == NODE_STATE + node) {
        valve_checker_fed(checked);
        /* Life guarding begins with the first request that finds both objects set. */
        checked->own.canopen.is_asked =
            checked->own.canopen.has_guard_time && checked->own.canopen.has_life_factor;
    } else if (frame->id == checked->own.canopen.heartbeat_id && frame->id != 0) {
        valve_checker_fed(checked);
        checked->is_guarded = true;
    } else if (frame->id == SDO_REQUEST + node) {
        take_request(checked, frame);
    } else if (frame->id == NMT && (frame->data[1] == node || frame->data[1] == 0)) {
        valve_checker_touched(checked, "an NMT command");
        checked->own.canopen.is_started |= frame->data[0] == NMT_START;
    } else if (frame->id == RPDO2 + node) {
        /* The valve answers an emergency stop with its fault state; the owner's `off` ends it. */
        valve_checker_touched(checked, "an emergency stop");
        checked->has_worked = false;
    }
}

/* ---- To the gateway ---- */

static bool is_warning(const struct valve_checker *checked, unsigned code)
{
    if (checked->traits.family != PUMP) {
        return checked->traits.family == REXROTH && code == 0x8381;
    }
    bool runs = checked->permission.holds && checked->is_moving && !checked->owes_stop;
    return code == 0x3101 || code == 0x3102 || code == 0x4201 || code == 0x8101 || code == 0x8105 ||
           (code == 0xFF01 && !runs);
}

static enum fault_kind kind_of(const struct valve_checker *checked, unsigned code)
{
    bool is_watchdogs = code == 0x8100 || code == 0x8130 || code == 0x8250;
    if (checked->traits.family == PUMP) {
        is_watchdogs = code == 0x8102;
    } else if (checked->traits.family == PVE) {
        /* The second code may be the valve's answer to an emergency stop. */
        is_watchdogs = code == 0x8003 || code == 0x1000;
    }
    return is_watchdogs ? FAULT_OF_GATEWAY : FAULT_PLAIN;
}

static void take_error(struct valve_checker *checked, unsigned code)
{
    if (code == 0) {
        valve_checker_no_fault(checked);
    } else if (!is_warning(checked, code)) {
        /* The other families have a ready bit that shows how long the fault lasts. */
        valve_checker_fault(checked, kind_of(checked, code),
                            checked->traits.family == PUMP ? NEVER : LONG_AGO);
    }
}

/* A device that has just booted is safe, and takes no command. */
static void take_boot_up(struct valve_checker *checked)
{
    valve_checker_restarted(checked);
    checked->stop_due_us = NEVER;
    memset(&checked->own, 0, sizeof checked->own);
}

static void take_emergency(struct valve_checker *checked, const struct frame *frame)
{
    unsigned code = word_at(frame, 0);
    if (checked->traits.family == PUMP && frame->length == 0) {
        take_boot_up(checked);
    } else if (frame->length >= 3) {
        take_error(checked,
                   checked->traits.family == PUMP ? (code >> 8 | code << 8) & 0xFFFF : code);
    }
}

static bool is_polled_value(const struct valve_checker *checked, unsigned index)
{
    if (checked->traits.family == SENSOR) {
        return index == 0x9130;
    }
    bool is_second = checked->spec->type->value_count == 2;
    unsigned pumps = is_second ? 0x5002 : 0x5001;
    return index == (checked->traits.family == PUMP ? pumps : is_second ? 0x6381 : 0x6301);
}

/* Whether this is the last object that the gateway reads to know the device's type. */
static bool is_identification(const struct valve_checker *checked, unsigned index, unsigned sub)
{
    if (checked->traits.family == REXROTH) {
        return index == 0x6043;
    }
    return checked->traits.family == PUMP ? index == 0x5208 && sub == 1
                                          : index == 0x1018 && sub == 4;
}

/* The wire may repeat a reply, but only a second device gives another value for the same object. */
static void compare_replies(struct valve_checker *checked, const struct frame *frame)
{
    uint8_t *last = checked->own.canopen.reply;
    checked->has_twin |= memcmp(last, frame->data, 4) == 0 && memcmp(last, frame->data, 8) != 0;
    memcpy(last, frame->data, 8);
}

static void take_response(struct valve_checker *checked, const struct frame *frame)
{
    unsigned index = word_at(frame, 1);
    /* A sensor whose PDO cannot be read is polled. */
    if (frame->data[0] == SDO_ABORT && checked->traits.family == SENSOR &&
        (index == 0x1800 || index == 0x1A00)) {
        checked->traits.feedback_period_us =
            later(checked->traits.feedback_period_us, ms_to_us(checked->bus->guard_ms));
    }
    if ((frame->data[0] & SDO_SPECIFIER) != SDO_UPLOAD) {
        return;
    }
    compare_replies(checked, frame);
    if (is_identification(checked, index, frame->data[3])) {
        checked->identified_us = current_run.now_us;
    }
    if (index == 0x6041) {
        checked->status_read_us = current_run.now_us;
    }
    if (index == 0x1018 && frame->data[3] == 4) {
        valve_checker_serial(checked, word_at(frame, 4) | word_at(frame, 6) << 16);
    }
    bool is_life_time = ms_to_us(word_at(frame, 4)) == checked->traits.watchdog_us;
    if (index == 0x1016 && is_life_time) {
        checked->own.canopen.heartbeat_id = NODE_STATE + frame->data[6];
    } else if (index == 0x1400 && frame->data[3] == 5 && is_life_time) {
        checked->is_guarded = true;
    } else if (index == 0x100C) {
        checked->own.canopen.has_guard_time |= word_at(frame, 4) == checked->bus->guard_ms;
    } else if (index == 0x100D) {
        checked->own.canopen.has_life_factor |= frame->data[4] == checked->bus->life_factor;
    } else if (index == 0x1003 && checked->traits.family == PUMP && frame->data[3] == 0) {
        checked->fault_until_us = LONG_AGO;
    } else if (checked->spec->control == SOURCE_NONE && is_polled_value(checked, index)) {
        checked->feedback_us = current_run.now_us;
    }
}

static void take_state(struct valve_checker *checked, const struct frame *frame)
{
    if (frame->data[0] == 0) {
        take_boot_up(checked);
    } else if (checked->own.canopen.is_asked) {
        checked->is_guarded = true;
    }
}

static bool is_rivals(const struct valve_checker *checked, const struct frame *frame)
{
    if (frame->id == NMT) {
        return frame->length == 2 &&
               (frame->data[1] == 0 || frame->data[1] == checked->spec->address);
    }
    /* Its command identifier is known only while it is set up. */
    bool is_command = frame->id == checked->own.canopen.command_id && checked->permission.holds &&
                      checked->is_moving;
    return is_command || (frame->id == SYNC && frame->length <= 1);
}

static void heard(struct valve_checker *checked, const struct packet *packet)
{
    const struct frame *frame = &packet->frame;
    unsigned node = checked->spec->address;
    if (frame->extended || frame->remote || process_heard(checked, frame)) {
        return;
    }
    if (frame->id == EMCY + node) {
        take_emergency(checked, frame);
    } else if (frame->id == NODE_STATE + node && frame->length >= 1) {
        take_state(checked, frame);
    } else if (frame->id == SDO_RESPONSE + node && frame->length > 4) {
        take_response(checked, frame);
    } else if (is_rivals(checked, frame)) {
        valve_checker_rival(checked);
    }
}

const struct reader canopen_reader = {process_init, sent, heard};
