/* How the Danfoss PVEA-CI Series 6 behaves on CANopen. */
#include "base/clock.h"
#include "sim/canopen/mapping.h"
#include "sim/devices/types.h"

#include <string.h>

#define FULL_SCALE 16384
#define FULL_SCALE_8_BIT 127
#define FULL_SCALE_PERMILLE 1000
#define FLOAT_VALUE 32767
#define SET_POINT_TIMEOUT_MS 250
#define STORE_TIME_MS 500
#define LSS_GRACE_MS 1000
#define MAX_OCCURRENCES 0x7F
#define SHORT_EMCY_BYTES 4

#define HISTORY_OBJECT 0x1003
#define CONSUMER_OBJECT 0x1028
#define CONTROL_OBJECT 0x6040
#define MODE_OBJECT 0x6042
#define SET_POINT_OBJECT 0x6300

#define MODE_HAND 2

#define CONTROL_D 0x01U
#define CONTROL_DH 0x03U
#define CONTROL_M 0x04U
#define CONTROL_HM 0x06U
#define CONTROL_DHM 0x07U
#define CONTROL_R 0x08U

#define EMERGENCY_STOP_CODE 0x1000
#define TIMEOUT_ERROR 0x8003
#define SPOOL_ERROR 0x8305

/* The value of each state is its status word. */
enum pve_state {
    INIT = 0x08,
    DISABLED = 0x09,
    HOLD = 0x0B,
    ACTIVE = 0x0F,
    FAULT_HOLD = 0x03,
};

static const struct sim_error_kind errors[] = {
    {0x1000, 0x01, false, 0x2040, "internal error"},
    {0x3411, 0x05, false, 0x2001, "supply too high"},
    {0x3412, 0x05, false, 0x2002, "supply too low"},
    {0x8003, 0x91, false, 0x2023, "set-point timeout"},
    {0x8140, 0x11, false, 0x2019, "CAN error"},
    {0x8301, 0x09, false, 0x200F, "temperature out of range"},
    {0x8305, 0x81, false, 0x201D, "spool not at its set-point"},
};

struct pve {
    enum pve_state state;
    uint16_t control_word;
    double set_point_percent;
    bool wants_float;
    int64_t fed_us;
    bool held_by_error;     /* and not by an emergency stop or NMT */
    unsigned fault_reports; /* TPDOs since it entered FAULT HOLD */
    int64_t fault_reported_us;
    bool owes_lss; /* it was stopped, which is correct only if LSS follows */
    int64_t lss_due_us;
    /* These outlast a boot. */
    size_t history_count;
    uint32_t history[SIM_PVE_ERROR_DEPTH];
};

static bool is_in_hand(const struct sim_device *device)
{
    return sim_get(device, MODE_OBJECT, 0) == MODE_HAND;
}

static void enter_fault_hold(struct pve *valve, bool by_error)
{
    if (valve->state != FAULT_HOLD) {
        valve->state = FAULT_HOLD;
        valve->fault_reports = 0;
        valve->held_by_error = by_error;
    }
}

static uint8_t count_occurrence(struct sim_device *device, const struct sim_error_kind *error)
{
    struct sim_object *counter =
        sim_dictionary_find(&device->node->dictionary, (uint16_t)error->detail, 0);
    if (counter == NULL) {
        return 1;
    }
    counter->value = counter->value < MAX_OCCURRENCES ? counter->value + 1 : MAX_OCCURRENCES;
    counter->saved = counter->value;
    return (uint8_t)counter->value;
}

static void report(struct sim_device *device, const struct sim_error_kind *error)
{
    struct pve *valve = device->state;
    uint64_t bits = 0;
    size_t length = FRAME_MAX_LENGTH;
    if (error != NULL) {
        uint32_t occurrences = count_occurrence(device, error);
        memmove(valve->history + 1, valve->history, sizeof valve->history - sizeof(uint32_t));
        valve->history[0] = occurrences << 16 | error->code;
        valve->history_count += valve->history_count < SIM_PVE_ERROR_DEPTH ? 1 : 0;
        enter_fault_hold(valve, true);
        bits = error->code | (uint64_t)sim_errors_register(device) << 16 | occurrences << 24;
        length = device->options[SIM_SHORT_EMCY] ? SHORT_EMCY_BYTES : length;
    }
    if (device->nmt != SIM_STOPPED) {
        sim_send(device, (uint32_t)sim_get(device, SIM_EMCY_ID_OBJECT, 0), bits, length);
    }
}

static void start(struct sim_device *device, bool whole)
{
    struct pve *valve = device->state;
    if (whole) {
        valve->state = INIT;
        valve->control_word = 0;
        valve->set_point_percent = 0;
        valve->wants_float = false;
    }
    sim_node_send_boot_up(device);
    if (device->errors.count == 0) {
        report(device, NULL);
    }
}

static enum pve_state next_state(const struct sim_device *device, unsigned word)
{
    const struct pve *valve = device->state;
    bool reset_edge = (word & ~valve->control_word & CONTROL_R) != 0;
    switch (valve->state) {
    case INIT:
        return (word & CONTROL_D) != 0 ? DISABLED : INIT;
    case DISABLED:
        if ((word & CONTROL_DH) == CONTROL_DH) {
            return HOLD;
        }
        return (word & CONTROL_DHM) == 0 ? INIT : DISABLED;
    case HOLD:
        if ((word & CONTROL_DHM) == CONTROL_DHM) {
            return ACTIVE;
        }
        return (word & CONTROL_HM) == 0 ? DISABLED : HOLD;
    case ACTIVE:
        return (word & CONTROL_M) == 0 ? HOLD : ACTIVE;
    case FAULT_HOLD:
        if (reset_edge && (word & CONTROL_DH) == CONTROL_DH && device->errors.count == 0) {
            return device->options[SIM_RESET_ENDS_HOLD] ? HOLD : ACTIVE;
        }
        break;
    }
    return FAULT_HOLD;
}

static void take_control_word(struct sim_device *device, uint16_t word)
{
    struct pve *valve = device->state;
    const struct sim_bus *bus = device->bus;
    if (valve->state == FAULT_HOLD && word == (CONTROL_R | CONTROL_DHM) &&
        valve->fault_reports > 1 &&
        bus->now_us - valve->fault_reported_us >= bus->allowed_delay_us) {
        sim_violation(device, SIM_RULE_RUN_WHILE_FAULTED,
                      "control word 0x000F, which resets and runs, after it reported FAULT HOLD");
    }
    enum pve_state next = next_state(device, word);
    if (next != valve->state) {
        valve->fed_us = bus->now_us;
    }
    valve->state = next;
    valve->control_word = word;
}

static void written(struct sim_device *device, const struct sim_row *row)
{
    struct pve *valve = device->state;
    int64_t value = sim_get(device, row->index, row->sub);
    double full_scale = row->index == SET_POINT_OBJECT ? FULL_SCALE : (double)row->max;
    if (row->index == CONTROL_OBJECT) {
        take_control_word(device, (uint16_t)value);
    } else if (row->index == HISTORY_OBJECT) {
        valve->history_count = 0;
    } else if (row->index == MODE_OBJECT) {
        /* The timeout starts afresh when hand operation ends. */
        valve->fed_us =
            device->decision.source == SIM_SOURCE_LEVER ? device->bus->now_us : valve->fed_us;
    } else if ((row->flags & SIM_RPDO_MAPPABLE) != 0) {
        valve->wants_float = value == FLOAT_VALUE;
        valve->set_point_percent = valve->wants_float ? 0 : (double)value * 100 / full_scale;
    }
}

static int64_t set_point_deadline(const struct sim_device *device)
{
    const struct pve *valve = device->state;
    bool is_watching = valve->state == ACTIVE && !is_in_hand(device);
    return is_watching ? valve->fed_us + ms_to_us(SET_POINT_TIMEOUT_MS) : NEVER;
}

static int64_t deadline(const struct sim_device *device)
{
    const struct pve *valve = device->state;
    return earlier(set_point_deadline(device), valve->owes_lss ? valve->lss_due_us : NEVER);
}

static void judge_stop(struct sim_device *device)
{
    struct pve *valve = device->state;
    if (valve->owes_lss) {
        sim_violation(device, SIM_RULE_FAULTING_NMT,
                      "NMT stop, which puts it into a fault state, and no LSS after it");
    }
    valve->owes_lss = false;
}

static void expire(struct sim_device *device)
{
    if (set_point_deadline(device) <= device->bus->now_us) {
        sim_error_detect(device, TIMEOUT_ERROR, true);
    } else {
        judge_stop(device);
    }
}

static void decide(struct sim_device *device, struct sim_decision *decision)
{
    struct pve *valve = device->state;
    if (valve->state == FAULT_HOLD && valve->held_by_error && device->errors.count == 0 &&
        device->options[SIM_CLEARS_ITSELF]) {
        valve->state = HOLD;
    }
    decision->control_word = valve->control_word;
    decision->faulted = valve->state == FAULT_HOLD;
    decision->guarded = set_point_deadline(device) != NEVER;
    valve->owes_lss = valve->owes_lss && !device->node->session.lss.is_configuring;
    if (valve->state != ACTIVE) {
        return;
    }
    bool in_hand = is_in_hand(device);
    decision->source = in_hand ? SIM_SOURCE_LEVER : SIM_SOURCE_BUS;
    decision->floating = !in_hand && valve->wants_float;
    decision->set_points[0] = in_hand ? device->lever_percent : valve->set_point_percent;
    decision->enabled = (valve->control_word & CONTROL_M) != 0 || valve->wants_float ||
                        valve->set_point_percent != 0;
}

static void publish_process(struct sim_device *device)
{
    const struct pve *valve = device->state;
    bool in_float = device->decision.floating && device->motions[0].actual == 0;
    double stroke = in_float ? 1 : device->motions[0].actual / 100;
    sim_set(device, 0x3301, 0, sim_to_steps(stroke * FULL_SCALE_8_BIT));
    sim_set(device, 0x3302, 0, sim_to_steps(-stroke * FULL_SCALE_8_BIT));
    sim_set(device, 0x3304, 0, sim_to_steps(stroke * FULL_SCALE_PERMILLE));
    sim_set(device, 0x6041, 0, valve->state);
    sim_set(device, 0x6301, 1, in_float ? FLOAT_VALUE : sim_to_steps(stroke * FULL_SCALE));
}

static uint16_t publish(struct sim_device *device)
{
    const struct pve *valve = device->state;
    publish_process(device);
    sim_set(device, 0x1001, 0, sim_errors_register(device));
    sim_set(device, HISTORY_OBJECT, 0, (int64_t)valve->history_count);
    for (size_t i = 0; i < SIM_PVE_ERROR_DEPTH; i++) {
        sim_set(device, HISTORY_OBJECT, (uint8_t)(i + 1),
                i < valve->history_count ? valve->history[i] : 0);
    }
    return (uint16_t)valve->state;
}

static void send_tpdo(struct sim_device *device)
{
    struct pve *valve = device->state;
    struct sim_mapping mapping;
    if (sim_mapping_read(device, SIM_TPDO_1, &mapping) != 0) {
        return;
    }
    sim_settle(device);
    publish_process(device);
    sim_tpdo_send(device, sim_mapping_pack(&mapping), mapping.length);
    if (valve->state == FAULT_HOLD && valve->fault_reports++ == 0) {
        valve->fault_reported_us = device->bus->now_us;
    }
}

static int64_t highest_allowed(const struct sim_row *row, int64_t value)
{
    return row->index == SET_POINT_OBJECT && value != FLOAT_VALUE ? FULL_SCALE : row->max;
}

static void take_rpdo(struct sim_device *device, const struct sim_mapping *mapping, uint64_t bits)
{
    struct pve *valve = device->state;
    valve->fed_us = device->bus->now_us;
    if (device->errors.detected != 0) {
        sim_error_detect(device, TIMEOUT_ERROR, false);
        sim_errors_review(device);
    }
    for (size_t i = 0; i < mapping->count; i++) {
        struct sim_object *object = mapping->fields[i].object;
        int64_t value = sim_row_decode(object->row, bits >> mapping->fields[i].first_bit);
        int64_t max = highest_allowed(object->row, value);
        sim_rpdo_check_range(device, "mapped value", value, object->row->min, max);
        if (value >= object->row->min && value <= max) {
            object->value = value;
            written(device, object->row);
        }
    }
}

static void receive(struct sim_device *device, const struct frame *frame)
{
    struct pve *valve = device->state;
    struct sim_mapping mapping;
    if (sim_has_id(device, CONSUMER_OBJECT, frame)) {
        if (valve->state == ACTIVE && (uint16_t)sim_frame_bits(frame) == EMERGENCY_STOP_CODE) {
            enter_fault_hold(valve, false);
        }
    } else if (sim_has_id(device, SIM_RPDO_1, frame) &&
               sim_mapping_read(device, SIM_RPDO_1, &mapping) == 0 &&
               sim_rpdo_accept(device, frame, mapping.length,
                               sim_mapping_is_stop(&mapping, frame))) {
        take_rpdo(device, &mapping, sim_frame_bits(frame));
        if (!sim_pdo_is_synchronous(device, SIM_TPDO_1)) {
            send_tpdo(device);
        }
    }
}

static void take_sync(struct sim_device *device)
{
    if (sim_tpdo_is_due_at_sync(device)) {
        send_tpdo(device);
    }
}

static bool command(struct sim_device *device, uint8_t nmt_command)
{
    const struct sim_bus *bus = device->bus;
    struct pve *valve = device->state;
    judge_stop(device);
    if (nmt_command == SIM_NMT_STOP) {
        valve->owes_lss = true;
        valve->lss_due_us = bus->now_us + ms_to_us(LSS_GRACE_MS) + bus->allowed_delay_us;
        enter_fault_hold(valve, false);
    } else if (nmt_command == SIM_NMT_RESET_COMMUNICATION) {
        sim_violation(device, SIM_RULE_FAULTING_NMT,
                      "NMT reset-communication, which puts it into a fault state");
        enter_fault_hold(valve, false);
    }
    if (nmt_command == SIM_NMT_RESET_NODE && device->node->stored_us != NEVER &&
        bus->now_us - device->node->stored_us + bus->allowed_delay_us < ms_to_us(STORE_TIME_MS)) {
        sim_violation(device, SIM_RULE_RESET_AFTER_STORE, "a reset less than %d ms after a store",
                      STORE_TIME_MS);
    }
    return true;
}

static bool overlooks(const struct sim_device *device, uint32_t code)
{
    return code == SPOOL_ERROR && is_in_hand(device);
}

static uint32_t check_read(const struct sim_device *device, const struct sim_row *row)
{
    const struct pve *valve = device->state;
    return row->index == HISTORY_OBJECT && valve->history_count == 0 ? SIM_ABORT_NO_DATA : 0;
}

static uint32_t check_write(struct sim_device *device, const struct sim_object *object,
                            int64_t value)
{
    const struct sim_row *row = object->row;
    bool is_tpdo_type = row->index == SIM_TPDO_1 && row->sub == 2;
    if ((row->index == SET_POINT_OBJECT && value > highest_allowed(row, value)) ||
        (is_tpdo_type && value > SIM_LAST_SYNCHRONOUS_TYPE && value != row->max)) {
        return SIM_ABORT_INVALID;
    }
    return sim_mapping_check_write(device, row, (uint32_t)value);
}

static const struct sim_canopen_family on_canopen = {
    .has_lss = true,
    .start = start,
    .receive = receive,
    .sync = take_sync,
    .command = command,
    .check_read = check_read,
    .check_write = check_write,
    .written = written,
};

const struct sim_family sim_pve_family = {
    .protocol = &sim_canopen,
    .canopen = &on_canopen,
    .state_size = sizeof(struct pve),
    .errors = errors,
    .error_count = ARRAY_LENGTH(errors),
    .options = 1U << SIM_CLEARS_ITSELF | 1U << SIM_RESET_ENDS_HOLD | 1U << SIM_SHORT_EMCY |
               1U << SIM_OTHER_UDS_REPLY,
    .decide = decide,
    .publish = publish,
    .report = report,
    .takes_address = sim_pve_takes_address,
    .takes_bitrate = sim_pve_takes_bitrate,
    .show_settings = sim_pve_show_settings,
    .diagnose = sim_pve_diagnose,
    .overlooks = overlooks,
    .deadline = deadline,
    .expire = expire,
};
