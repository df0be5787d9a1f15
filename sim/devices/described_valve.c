/* A valve with the state machine of CiA 408, and whichever watchdogs its objects have. */
#include "base/clock.h"
#include "device/family/generic/settings.h"
#include "eds/eds.h"
#include "sim/canopen/mapping.h"
#include "sim/devices/described.h"

#include <math.h>

#define CONSUMERS 0x1016
#define CONTROL_OBJECT 0x6040
#define STATUS_OBJECT 0x6041
#define MODE_OBJECT 0x6042
#define LOCAL_OBJECT 0x604F
#define TIMEOUT_SUB 5
#define HEARTBEAT_ID 0x700

/* From a set-point's index to those of its actual value and its hold set-point. */
#define TO_ACTUAL 0x01
#define TO_HOLD 0x14

#define OWN_TIMEOUT_MS 250
#define STATUS_LOCAL 0x10U

#define CONTROL_D 0x01U
#define CONTROL_H 0x02U
#define CONTROL_M 0x04U
#define CONTROL_R 0x08U

/* The value of each state is its status word. */
enum valve_state {
    INIT = 0x08,
    DISABLED = 0x09,
    HOLD = 0x0B,
    ACTIVE = 0x0F,
    FAULT = 0x01,
    FAULT_HOLD = 0x03,
};

struct valve {
    struct sim_described described;
    enum valve_state state;
    enum valve_state told_state;
    unsigned control_word;
    bool is_waiting[SIM_DESCRIBED_PDOS];
    struct frame waiting[SIM_DESCRIBED_PDOS]; /* for the next SYNC */
    /* NEVER until the first frame, and after a timeout. */
    int64_t rpdo_us[SIM_DESCRIBED_PDOS];
    int64_t heartbeat_us[SIM_CONSUMERS];
    int64_t command_us;
};

static const uint16_t set_point_indices[SIM_MAX_VALUES] = {0x6300, 0x6380};

/* ---- Values ---- */

static struct sim_object *value_object(const struct sim_device *device, unsigned index)
{
    const struct sim_dictionary *dictionary = &device->node->dictionary;
    struct sim_object *object = sim_dictionary_find(dictionary, (uint16_t)index, 1);
    return object != NULL ? object : sim_dictionary_find(dictionary, (uint16_t)index, 0);
}

static double full_stroke(const struct sim_device *device, const struct sim_row *row)
{
    const struct eds_variable *variable =
        eds_find(generic_spec_of(sim_spec_of(device))->eds, row->index, row->sub);
    if (row->data != SIM_F32) {
        return 16384;
    }
    return variable != NULL && variable->high.text != NULL ? variable->high.real : 100;
}

/* Counts per % or per bar. An actual value without its own unit has that of its set-point. */
static double counts_per_unit(const struct sim_device *device, size_t value, unsigned index)
{
    double configured = generic_spec_of(sim_spec_of(device))->values[value].form.scale;
    if (sim_get(device, (uint16_t)index, 2) == 0 && sim_get(device, (uint16_t)index, 3) == 0) {
        index = set_point_indices[value];
    }
    const struct sim_object *object = value_object(device, index);
    double factor = pow(10, -(int8_t)sim_get(device, (uint16_t)index, 3));
    if (configured != 0) {
        return 1 / configured;
    }
    if (value == 1) {
        return sim_get(device, (uint16_t)index, 2) == 0x22 ? factor * 100000 : factor;
    }
    return (factor != 1 || object == NULL ? factor : full_stroke(device, object->row)) / 100;
}

static double value_in(const struct sim_device *device, size_t value, unsigned offset)
{
    unsigned index = set_point_indices[value];
    const struct sim_object *object = value_object(device, index + offset);
    return object != NULL ? sim_number_of(object) / counts_per_unit(device, value, index) : 0;
}

/* ---- The state machine: one step for each control word ---- */

static bool is_faulted(const struct valve *valve)
{
    return valve->state == FAULT || valve->state == FAULT_HOLD;
}

static enum valve_state state_after_fault(struct sim_device *device, unsigned word)
{
    const struct valve *valve = device->state;
    bool holds = valve->state == FAULT_HOLD;
    if ((word & ~valve->control_word & CONTROL_R) != 0 && holds == ((word & CONTROL_H) != 0)) {
        sim_errors_reset(device);
        if (!sim_errors_have_fault(device)) {
            return holds ? HOLD : DISABLED;
        }
    }
    return (word & CONTROL_H) != 0 ? valve->state : FAULT;
}

static enum valve_state next_state(enum valve_state state, unsigned word)
{
    unsigned bits = word & (CONTROL_D | CONTROL_H | CONTROL_M);
    if (state == INIT) {
        return (bits & CONTROL_D) != 0 ? DISABLED : INIT;
    }
    if (state == DISABLED && bits != 0) {
        return (bits | CONTROL_M) == 0x07 ? HOLD : DISABLED;
    }
    if (state == HOLD && bits > CONTROL_D) {
        return bits == 0x07 ? ACTIVE : HOLD;
    }
    if (state == ACTIVE) {
        return (bits & CONTROL_M) != 0 ? ACTIVE : HOLD;
    }
    return state == HOLD ? DISABLED : INIT;
}

static void take_control_word(struct sim_device *device)
{
    struct valve *valve = device->state;
    unsigned word = (unsigned)sim_get(device, CONTROL_OBJECT, 0);
    sim_errors_review(device);
    if (is_faulted(valve) && (word & CONTROL_R) != 0 && (word & CONTROL_M) != 0) {
        sim_violation(device, SIM_RULE_RUN_WHILE_FAULTED, "a control word that resets and runs");
    }
    valve->state =
        is_faulted(valve) ? state_after_fault(device, word) : next_state(valve->state, word);
    valve->control_word = word;
}

static void report(struct sim_device *device, const struct sim_error_kind *error)
{
    struct valve *valve = device->state;
    if (error != NULL && !is_faulted(valve)) {
        valve->state = valve->state == HOLD || valve->state == ACTIVE ? FAULT_HOLD : FAULT;
    }
    sim_described_report(device, error);
}

/* ---- Watchdogs ---- */

static int64_t timeout_at_us(int64_t fed_us, int64_t timeout_ms)
{
    return fed_us != NEVER && timeout_ms > 0 ? fed_us + ms_to_us(timeout_ms) : NEVER;
}

static int64_t rpdo_deadline(const struct sim_device *device)
{
    const struct valve *valve = device->state;
    bool has_own = generic_spec_of(sim_spec_of(device))->has_own_watchdog;
    int64_t due_us = timeout_at_us(valve->command_us, has_own ? OWN_TIMEOUT_MS : 0);
    for (uint16_t i = 0; i < SIM_DESCRIBED_PDOS; i++) {
        if (valve->rpdo_us[i] != NEVER) {
            int64_t timeout_ms = sim_get(device, SIM_RPDO_1 + i, TIMEOUT_SUB);
            due_us = earlier(due_us, timeout_at_us(valve->rpdo_us[i], timeout_ms));
        }
    }
    return due_us;
}

static int64_t heartbeat_deadline(const struct sim_device *device)
{
    const struct valve *valve = device->state;
    int64_t due_us = NEVER;
    for (uint8_t i = 0; i < SIM_CONSUMERS; i++) {
        if (valve->heartbeat_us[i] != NEVER) {
            int64_t timeout_ms = sim_get(device, CONSUMERS, i + 1) & UINT16_MAX;
            due_us = earlier(due_us, timeout_at_us(valve->heartbeat_us[i], timeout_ms));
        }
    }
    return due_us;
}

static void forget_rpdos(struct valve *valve)
{
    valve->command_us = NEVER;
    for (size_t i = 0; i < SIM_DESCRIBED_PDOS; i++) {
        valve->rpdo_us[i] = NEVER;
        valve->is_waiting[i] = false;
    }
}

static void await_heartbeats(struct sim_device *device)
{
    struct valve *valve = device->state;
    for (uint8_t i = 0; i < SIM_CONSUMERS; i++) {
        int64_t producer = sim_get(device, CONSUMERS, i + 1) >> 16 & 0x7F;
        struct sim_object *id =
            sim_dictionary_find(&device->node->dictionary, SIM_CONSUMED_IDS, i + 1);
        id->value = HEARTBEAT_ID + producer;
        valve->heartbeat_us[i] = NEVER;
        sim_node_changed(device, id->row);
    }
}

static int64_t deadline(const struct sim_device *device)
{
    return earlier(sim_described_deadline(device),
                   earlier(rpdo_deadline(device), heartbeat_deadline(device)));
}

static void expire(struct sim_device *device)
{
    if (rpdo_deadline(device) <= device->bus->now_us) {
        forget_rpdos(device->state);
        sim_error_detect(device, SIM_RPDO_TIMEOUT_ERROR, true);
    }
    if (heartbeat_deadline(device) <= device->bus->now_us) {
        await_heartbeats(device);
        sim_error_detect(device, SIM_LIFE_GUARD_ERROR, true);
    }
    sim_described_expire(device);
}

static uint32_t rename_error(const struct sim_device *device, uint32_t code)
{
    uint32_t own = sim_spec_of(device)->watchdog_error;
    return code == SIM_RPDO_TIMEOUT_ERROR && own != 0 ? own : code;
}

/* ---- The bus ---- */

static void start(struct sim_device *device, bool whole)
{
    struct valve *valve = device->state;
    if (whole) {
        valve->state = INIT;
        valve->control_word = 0;
    }
    forget_rpdos(valve);
    await_heartbeats(device);
    sim_described_start(device);
}

static void take_rpdo(struct sim_device *device, size_t place, const struct frame *frame)
{
    struct sim_mapping mapping;
    sim_mapping_read(device, (uint16_t)(SIM_RPDO_1 + place), &mapping);
    bool has_control_word = false;
    for (size_t i = 0; i < mapping.count; i++) {
        struct sim_object *object = mapping.fields[i].object;
        const struct sim_row *row = object->row;
        object->value = sim_row_decode(row, sim_frame_bits(frame) >> mapping.fields[i].first_bit);
        has_control_word |= row->index == CONTROL_OBJECT;
        if (row->min != 0 || row->max != 0) {
            sim_rpdo_check_range(device, "mapped value", object->value, row->min, row->max);
        }
    }
    if (has_control_word) {
        take_control_word(device);
    }
}

static void hear_rpdo(struct sim_device *device, uint16_t place, const struct frame *frame)
{
    struct valve *valve = device->state;
    struct sim_mapping mapping;
    if (sim_mapping_read(device, SIM_RPDO_1 + place, &mapping) != 0 ||
        !sim_rpdo_accept(device, frame, mapping.length, sim_mapping_is_stop(&mapping, frame))) {
        return;
    }
    valve->rpdo_us[place] = device->bus->now_us;
    valve->command_us = device->bus->now_us;
    sim_error_detect(device, SIM_RPDO_TIMEOUT_ERROR, false);
    valve->is_waiting[place] = sim_pdo_is_synchronous(device, SIM_RPDO_1 + place);
    valve->waiting[place] = *frame;
    if (!valve->is_waiting[place]) {
        take_rpdo(device, place, frame);
        sim_described_answer(device);
    }
}

static void receive(struct sim_device *device, const struct frame *frame)
{
    struct valve *valve = device->state;
    for (uint16_t i = 0; i < SIM_DESCRIBED_PDOS; i++) {
        if (sim_has_id(device, SIM_RPDO_1 + i, frame)) {
            hear_rpdo(device, i, frame);
        }
    }
    for (uint8_t i = 0; i < SIM_CONSUMERS; i++) {
        if (frame->id == sim_get(device, SIM_CONSUMED_IDS, i + 1)) {
            valve->heartbeat_us[i] = device->bus->now_us;
            sim_error_detect(device, SIM_LIFE_GUARD_ERROR, false);
        }
    }
}

static void take_sync(struct sim_device *device)
{
    struct valve *valve = device->state;
    for (size_t i = 0; i < SIM_DESCRIBED_PDOS; i++) {
        if (valve->is_waiting[i]) {
            valve->is_waiting[i] = false;
            take_rpdo(device, i, &valve->waiting[i]);
        }
    }
    sim_described_sync(device);
}

static void written(struct sim_device *device, const struct sim_row *row)
{
    sim_described_written(device, row);
    if (row->index == CONTROL_OBJECT) {
        take_control_word(device);
    } else if (row->index == CONSUMERS) {
        await_heartbeats(device);
    }
}

static bool obeys_the_bus(const struct sim_device *device)
{
    const struct sim_object *mode = sim_dictionary_find(&device->node->dictionary, MODE_OBJECT, 0);
    return sim_get(device, LOCAL_OBJECT, 0) == 0 && (mode == NULL || mode->value == 1);
}

static void decide(struct sim_device *device, struct sim_decision *decision)
{
    struct valve *valve = device->state;
    if (is_faulted(valve) && !decision->faulted) {
        valve->state = DISABLED;
    }
    valve->described.has_news |= valve->state != valve->told_state;
    valve->told_state = valve->state;
    decision->control_word = (uint16_t)valve->control_word;
    decision->guarded |= earlier(rpdo_deadline(device), heartbeat_deadline(device)) != NEVER;
    if (!obeys_the_bus(device)) {
        decision->source = is_faulted(valve) ? SIM_SOURCE_NONE : SIM_SOURCE_ANALOG;
    } else if (valve->state == HOLD || valve->state == FAULT_HOLD) {
        decision->source = SIM_SOURCE_STORED;
    } else if (valve->state == ACTIVE) {
        decision->source = SIM_SOURCE_BUS;
        decision->enabled = true;
    }
    for (size_t i = 0; decision->source != SIM_SOURCE_NONE && i < SIM_MAX_VALUES; i++) {
        decision->set_points[i] = decision->source == SIM_SOURCE_ANALOG
                                      ? device->analog[i]
                                      : value_in(device, i, decision->enabled ? 0 : TO_HOLD);
    }
    if (decision->enabled && !device->decision.enabled && !decision->guarded &&
        device->family->canopen->guard_error == 0) {
        sim_violation(device, SIM_RULE_UNGUARDED, "enabled over the bus with no watchdog running");
    }
}

static uint16_t publish(struct sim_device *device)
{
    const struct valve *valve = device->state;
    unsigned status = valve->state | (sim_get(device, LOCAL_OBJECT, 0) != 0 ? STATUS_LOCAL : 0);
    for (size_t i = 0; i < SIM_MAX_VALUES; i++) {
        unsigned index = set_point_indices[i] + TO_ACTUAL;
        struct sim_object *actual = value_object(device, index);
        if (actual != NULL) {
            sim_number_set(actual, device->motions[i].actual * counts_per_unit(device, i, index));
        }
    }
    sim_set(device, STATUS_OBJECT, 0, status);
    sim_described_publish(device);
    return (uint16_t)status;
}

static const struct sim_canopen_family on_canopen = {
    .start = start,
    .receive = receive,
    .sync = take_sync,
    .written = written,
};

const struct sim_family sim_cia408_family = {
    .protocol = &sim_canopen,
    .canopen = &on_canopen,
    .state_size = sizeof(struct valve),
    .errors = sim_described_errors,
    .error_count = SIM_DESCRIBED_ERROR_COUNT,
    .options = 1U << SIM_CLEARS_ITSELF,
    .latches_faults = true,
    .decide = decide,
    .publish = publish,
    .report = report,
    .rename = rename_error,
    .deadline = deadline,
    .expire = expire,
};
