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

/* Of the objects that command, enable, choose the source or set guarding. */
static bool is_forbidden(const struct ward *ward, unsigned index, unsigned sub, unsigned value)
{
    switch (index) {
    case 0x100C:
        return value != ward->bus->guard_ms;
    case 0x100D:
        return value != ward->bus->life_factor;
    case 0x1017:
    case 0x604F:
        return (value == 0) == (index == 0x1017);
    case 0x5208:
        return sub == 1 && value != 0;
    case 0x6042:
        return value != 1 && ward->traits.family != PVE;
    case 0x6040:
        /* A cia408 that is found enabled is set to DISABLED. */
        return value != 1 || strcmp(ward->spec->type->name, "cia408") != 0;
    default:
        return index == 0x6300 || index == 0x6380;
    }
}

static void take_request(struct ward *ward, const struct frame *frame)
{
    unsigned index = word_at(frame, 1);
    unsigned value = word_at(frame, 4);
    unsigned specifier = frame->data[0] & SDO_SPECIFIER;
    if (specifier == SDO_UPLOAD && index == 0x1000) {
        ward_searched(ward);
        ward->own.canopen.is_started = false;
        ward->own.canopen.halves = 0;
    }
    ward->own.canopen.has_guard_time &= index != 0x100C;
    ward->own.canopen.has_life_factor &= index != 0x100D;
    if (specifier != SDO_DOWNLOAD) {
        return;
    }
    ward_touched(ward, "a write");
    if (is_forbidden(ward, index, frame->data[3], value)) {
        verdict_fail(RULE_ONE_OWNER, "%s: object 0x%04X was set to %u", ward->spec->name, index,
                     value);
    } else if (index == 0x6042 && value != 1) {
        ward_require_mode(ward, MODE_HAND);
    }
}

/* A sensor is watched by its heartbeat, which must be set for that. */
static void sent_to_sensor(struct ward *ward, const struct frame *frame)
{
    bool is_write = frame->id == SDO_REQUEST + ward->spec->address &&
                    (frame->data[0] & SDO_SPECIFIER) == SDO_DOWNLOAD;
    if (is_write && word_at(frame, 1) != 0x1017) {
        ward_touched(ward, "a write");
    }
}

static void sent(struct ward *ward, const struct packet *packet)
{
    const struct frame *frame = &packet->frame;
    unsigned node = ward->spec->address;
    if (process_sent(ward, frame)) {
        /* The safe command comes during the set-up too. */
        ward->is_exchanging &= ward->own.canopen.is_started;
        return;
    }
    if (ward->traits.family == SENSOR) {
        sent_to_sensor(ward, frame);
    } else if (frame->id == SYNC) {
        ward_sync(ward);
    } else if (frame->id == NODE_STATE + node) {
        ward_fed(ward);
        /* Life guarding begins with the first request that finds both objects set. */
        ward->own.canopen.is_asked =
            ward->own.canopen.has_guard_time && ward->own.canopen.has_life_factor;
    } else if (frame->id == ward->own.canopen.heartbeat_id && frame->id != 0) {
        ward_fed(ward);
        ward->is_guarded = true;
    } else if (frame->id == SDO_REQUEST + node) {
        take_request(ward, frame);
    } else if (frame->id == NMT && (frame->data[1] == node || frame->data[1] == 0)) {
        ward_touched(ward, "an NMT command");
        ward->own.canopen.is_started |= frame->data[0] == NMT_START;
    } else if (frame->id == RPDO2 + node) {
        /* It answers an emergency stop with its fault state, which the owner's `off` undoes. */
        ward_touched(ward, "an emergency stop");
        ward->has_worked = false;
    }
}

/* ---- To the gateway ---- */

static bool is_warning(const struct ward *ward, unsigned code)
{
    if (ward->traits.family != PUMP) {
        return ward->traits.family == REXROTH && code == 0x8381;
    }
    bool runs = ward->permit.holds && ward->is_moving && !ward->owes_stop;
    return code == 0x3101 || code == 0x3102 || code == 0x4201 || code == 0x8101 || code == 0x8105 ||
           (code == 0xFF01 && !runs);
}

static enum fault_kind kind_of(const struct ward *ward, unsigned code)
{
    bool is_watchdogs = code == 0x8100 || code == 0x8130 || code == 0x8250;
    if (ward->traits.family == PUMP) {
        is_watchdogs = code == 0x8102;
    } else if (ward->traits.family == PVE) {
        /* The second may be the echo of an emergency stop. */
        is_watchdogs = code == 0x8003 || code == 0x1000;
    }
    return is_watchdogs ? FAULT_OF_GATEWAY : FAULT_PLAIN;
}

static void take_error(struct ward *ward, unsigned code)
{
    if (code == 0) {
        ward_no_fault(ward);
    } else if (!is_warning(ward, code)) {
        /* The others have a ready bit to show how long it stands. */
        ward_fault(ward, kind_of(ward, code), ward->traits.family == PUMP ? NEVER : LONG_AGO);
    }
}

/* A device that has just booted is safe, and takes no command. */
static void take_boot_up(struct ward *ward)
{
    ward_restarted(ward);
    ward->stop_due_us = NEVER;
    memset(&ward->own, 0, sizeof ward->own);
}

static void take_emergency(struct ward *ward, const struct frame *frame)
{
    unsigned code = word_at(frame, 0);
    if (ward->traits.family == PUMP && frame->length == 0) {
        take_boot_up(ward);
    } else if (frame->length >= 3) {
        take_error(ward, ward->traits.family == PUMP ? (code >> 8 | code << 8) & 0xFFFF : code);
    }
}

static bool is_polled_value(const struct ward *ward, unsigned index)
{
    if (ward->traits.family == SENSOR) {
        return index == 0x9130;
    }
    bool is_second = ward->spec->type->value_count == 2;
    unsigned pumps = is_second ? 0x5002 : 0x5001;
    return index == (ward->traits.family == PUMP ? pumps : is_second ? 0x6381 : 0x6301);
}

/* The last object that it takes to tell its type. */
static bool is_identification(const struct ward *ward, unsigned index, unsigned sub)
{
    if (ward->traits.family == REXROTH) {
        return index == 0x6043;
    }
    return ward->traits.family == PUMP ? index == 0x5208 && sub == 1 : index == 0x1018 && sub == 4;
}

static void take_response(struct ward *ward, const struct frame *frame)
{
    unsigned index = word_at(frame, 1);
    /* A sensor whose PDO cannot be read is polled. */
    if (frame->data[0] == SDO_ABORT && ward->traits.family == SENSOR &&
        (index == 0x1800 || index == 0x1A00)) {
        ward->traits.feedback_period_us =
            later(ward->traits.feedback_period_us, ms_to_us(ward->bus->guard_ms));
    }
    if ((frame->data[0] & SDO_SPECIFIER) != SDO_UPLOAD) {
        return;
    }
    if (is_identification(ward, index, frame->data[3])) {
        ward->identified_us = verdict.now_us;
    }
    if (index == 0x6041) {
        ward->status_read_us = verdict.now_us;
    }
    if (index == 0x1018 && frame->data[3] == 4) {
        ward_serial(ward, word_at(frame, 4) | word_at(frame, 6) << 16);
    }
    bool is_life_time = ms_to_us(word_at(frame, 4)) == ward->traits.watchdog_us;
    if (index == 0x1016 && is_life_time) {
        ward->own.canopen.heartbeat_id = NODE_STATE + frame->data[6];
    } else if (index == 0x1400 && frame->data[3] == 5 && is_life_time) {
        ward->is_guarded = true;
    } else if (index == 0x100C) {
        ward->own.canopen.has_guard_time |= word_at(frame, 4) == ward->bus->guard_ms;
    } else if (index == 0x100D) {
        ward->own.canopen.has_life_factor |= frame->data[4] == ward->bus->life_factor;
    } else if (index == 0x1003 && ward->traits.family == PUMP && frame->data[3] == 0) {
        ward->fault_until_us = LONG_AGO;
    } else if (ward->spec->control == WAY_NONE && is_polled_value(ward, index)) {
        ward->feedback_us = verdict.now_us;
    }
}

static void take_state(struct ward *ward, const struct frame *frame)
{
    if (frame->data[0] == 0) {
        take_boot_up(ward);
    } else if (ward->own.canopen.is_asked) {
        ward->is_guarded = true;
    }
}

static bool is_rivals(const struct ward *ward, const struct frame *frame)
{
    if (frame->id == NMT) {
        return frame->length == 2 && (frame->data[1] == 0 || frame->data[1] == ward->spec->address);
    }
    /* Its command identifier is known only while it is set up. */
    bool is_command =
        frame->id == ward->own.canopen.command_id && ward->permit.holds && ward->is_moving;
    return is_command || (frame->id == SYNC && frame->length <= 1);
}

static void heard(struct ward *ward, const struct packet *packet)
{
    const struct frame *frame = &packet->frame;
    unsigned node = ward->spec->address;
    if (frame->extended || frame->remote || process_heard(ward, frame)) {
        return;
    }
    if (frame->id == EMCY + node) {
        take_emergency(ward, frame);
    } else if (frame->id == NODE_STATE + node && frame->length >= 1) {
        take_state(ward, frame);
    } else if (frame->id == SDO_RESPONSE + node && frame->length > 4) {
        take_response(ward, frame);
    } else if (is_rivals(ward, frame)) {
        ward_rival(ward);
    }
}

const struct dialect canopen_dialect = {process_init, sent, heard};
