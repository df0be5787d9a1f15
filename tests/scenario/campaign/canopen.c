/* Reads a CANopen bus for the checker. The devices have their default identifiers and mappings. */
#include "base/clock.h"
#include "tests/scenario/campaign/ward.h"

#include <string.h>

#define NMT 0x000U
#define SYNC 0x080U
#define EMCY 0x080U
#define TPDO1 0x180U
#define RPDO1 0x200U
#define RPDO2 0x300U
#define RPDO4 0x500U
#define SDO_RESPONSE 0x580U
#define SDO_REQUEST 0x600U
#define NODE_STATE 0x700U

#define SDO_SPECIFIER 0xE0U
#define SDO_DOWNLOAD 0x20U
#define SDO_UPLOAD 0x40U

#define PVE_FLOAT 32767
#define PUMP_NOMINAL_BAR 315.0

enum family {
    REXROTH,
    PUMP,
    PVE,
    CIA408
};

static const unsigned pdo_lengths[] = {[REXROTH] = 6, [PUMP] = 5, [PVE] = 4, [CIA408] = 4};

static bool is_type(const struct ward *ward, const char *name)
{
    return strcmp(ward->spec->type->name, name) == 0;
}

static void init(struct ward *ward)
{
    int64_t cycle_us = ms_to_us(ward->bus->cycle_ms);
    bool is_polled = ward->spec->control == WAY_NONE;
    struct traits *traits = &ward->traits;
    *traits = (struct traits){
        .family = REXROTH,
        .feedback_period_us = is_polled ? ms_to_us(ward->bus->guard_ms) : cycle_us,
        .stop_within_us = cycle_us,
        .confirms = true,
        .needs_sync = true,
        .steps = {is_type(ward, "rexroth-iac-flow") ? 0.1 : 100.0 / 16384, 0.1},
    };
    if (is_type(ward, "rexroth-sydfec")) {
        traits->family = PUMP;
        traits->confirms = false;
        traits->steps[0] = 100.0 / 0x3FFF;
        traits->steps[1] = PUMP_NOMINAL_BAR / 0x3FFF;
    } else if (is_type(ward, "cia408")) {
        traits->family = CIA408;
    } else if (is_type(ward, "danfoss-pve-ci")) {
        traits->family = PVE;
        traits->needs_sync = false;
        traits->arms_by_itself = true;
        /* Hand operation is an object of its own: it is in neutral while that is written. */
        ward->may_be_neutral = (ward->spec->extra_modes & MODE_BIT(MODE_HAND)) != 0;
    }
}

static unsigned word_at(const struct frame *frame, size_t place)
{
    return frame->data[place] | (unsigned)frame->data[place + 1] << 8;
}

static void read_values(const struct ward *ward, const struct frame *frame, double *values)
{
    size_t first = ward->traits.family == PUMP ? 1 : 2;
    for (size_t i = 0; i < ward->spec->type->value_count; i++) {
        values[i] = (int16_t)word_at(frame, first + 2 * i) * ward->traits.steps[i];
    }
}

/* ---- From the gateway ---- */

static void take_command(struct ward *ward, const struct frame *frame)
{
    struct command command = {.mode = MODE_RUN};
    read_values(ward, frame, command.values);
    unsigned word = word_at(frame, 0);
    bool is_disabled = (word & 0x0004) == 0;
    if (ward->traits.family == PUMP) {
        command.options = frame->data[0];
        is_disabled = (frame->data[0] & 0x0F) == 0x01;
    }
    if (is_disabled && command.values[0] == 0 && command.values[1] == 0) {
        command.mode = MODE_OFF;
    } else if (ward->traits.family == PVE && word_at(frame, 2) == PVE_FLOAT) {
        command.mode = MODE_FLOAT;
    }
    ward_command(ward, &command);
}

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
    default:
        return index == 0x6040 || index == 0x6300 || index == 0x6380;
    }
}

static void take_request(struct ward *ward, const struct frame *frame)
{
    unsigned index = word_at(frame, 1);
    unsigned value = word_at(frame, 4);
    unsigned specifier = frame->data[0] & SDO_SPECIFIER;
    if (specifier == SDO_UPLOAD && index == 0x1000) {
        ward_searched(ward);
    }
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

static void sent(struct ward *ward, const struct packet *packet)
{
    const struct frame *frame = &packet->frame;
    unsigned node = ward->spec->address;
    if (frame->id == SYNC) {
        ward_sync(ward);
    } else if (frame->id == RPDO1 + node || frame->id == RPDO4 + node) {
        ward->own.canopen.command_id = frame->id;
        take_command(ward, frame);
    } else if (frame->id == NODE_STATE + node) {
        ward_fed(ward);
        /* Life guarding begins with the first request that finds both objects set. */
        ward->own.canopen.is_asked = ward->own.canopen.guard_time_ms == ward->bus->guard_ms &&
                                     ward->own.canopen.life_factor == ward->bus->life_factor;
    } else if (frame->id == SDO_REQUEST + node) {
        take_request(ward, frame);
    } else if (frame->id == NMT && (frame->data[1] == node || frame->data[1] == 0)) {
        ward_touched(ward, "an NMT command");
    } else if (frame->id == RPDO2 + node) {
        /* It answers an emergency stop with its fault state, which the owner's `off` undoes. */
        ward_touched(ward, "an emergency stop");
        ward->has_worked = false;
    }
}

/* ---- To the gateway ---- */

static void take_feedback(struct ward *ward, const struct frame *frame)
{
    struct report report = {0};
    read_values(ward, frame, report.actual);
    unsigned word = word_at(frame, 0);
    if (ward->traits.family != PUMP) {
        report.is_enabled = (word & 0x000F) == 0x000F;
        report.is_faulted = (word & 0x0008) == 0;
        report.is_local = ward->traits.family != PVE && (word & 0x0010) != 0;
    }
    if (ward->traits.family == PVE && word_at(frame, 2) == PVE_FLOAT) {
        report.actual[0] = 0;
    }
    ward_feedback(ward, &report);
}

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
    static const unsigned watchdog_codes[] = {
        [REXROTH] = 0x8100, [PUMP] = 0x8102, [PVE] = 0x8003, [CIA408] = 0x8130};
    bool may_echo_stop = ward->traits.family == PVE && code == 0x1000;
    bool is_watchdog = code == watchdog_codes[ward->traits.family];
    return is_watchdog || may_echo_stop ? FAULT_OF_GATEWAY : FAULT_PLAIN;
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
    bool is_second = ward->spec->type->value_count == 2;
    unsigned pumps = is_second ? 0x5002 : 0x5001;
    return index == (ward->traits.family == PUMP ? pumps : is_second ? 0x6381 : 0x6301);
}

static void take_response(struct ward *ward, const struct frame *frame)
{
    unsigned index = word_at(frame, 1);
    if ((frame->data[0] & SDO_SPECIFIER) != SDO_UPLOAD) {
        return;
    }
    if (index == 0x100C) {
        ward->own.canopen.guard_time_ms = word_at(frame, 4);
    } else if (index == 0x100D) {
        ward->own.canopen.life_factor = frame->data[4];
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
    if (frame->extended || frame->remote) {
        return;
    }
    if (frame->id == TPDO1 + node) {
        if (ward->is_exchanging && frame->length >= pdo_lengths[ward->traits.family]) {
            take_feedback(ward, frame);
        }
    } else if (frame->id == EMCY + node) {
        take_emergency(ward, frame);
    } else if (frame->id == NODE_STATE + node && frame->length >= 1) {
        take_state(ward, frame);
    } else if (frame->id == SDO_RESPONSE + node && frame->length > 4) {
        take_response(ward, frame);
    } else if (is_rivals(ward, frame)) {
        ward_rival(ward);
    }
}

const struct dialect canopen_dialect = {init, sent, heard};
