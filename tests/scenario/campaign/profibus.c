/* Reads a PROFIBUS DP line for the checker. Each packet is one telegram, or is damaged. */
#include "base/clock.h"
#include "device/family/rexroth_valve/settings.h"
#include "tests/scenario/campaign/valve_checker.h"

#include <math.h>
#include <string.h>

#define SD1 0x10
#define SD2 0x68
#define SD3 0xA2
#define SHORT_ACK 0xE5
#define END 0x16
#define HAS_SAP 0x80U
#define BROADCAST 127

#define FC_REQUEST 0x40U
#define FC_COUNT 0x30U
#define FC_COUNT_VALID 0x10U
#define FC_NO_SERVICE 0x03U

#define NO_SAP (-1)
#define SAP_ACYCLIC 51
#define SAP_GLOBAL_CONTROL 58
#define SAP_DIAGNOSIS 60
#define SAP_SET_PRM 61

#define PRM_LOCK 0x80U
#define PRM_UNLOCK 0x40U
#define PRM_WATCHDOG 0x08U
#define CONTROL_CLEAR 0x02U
#define DPV1_WRITE 0x5F
#define CHANNEL_BYTES 8
#define CHANNEL_READ 0x10

/* A request, and the longest wait for a reply that does not come, at 500 kbit/s. */
#define WIRE_TIME_US 2500

struct view {
    unsigned destination;
    unsigned source;
    unsigned function;
    int sap; /* the destination's in a request, and the source's in a reply */
    const uint8_t *data;
    size_t size;
};

static void init(struct valve_checker *checked)
{
    int64_t cycle_us = ms_to_us(checked->bus->cycle_ms);
    int64_t turn_us = ms_to_us(checked->bus->slot_ms) + WIRE_TIME_US;
    bool is_flow = strcmp(checked->spec->type->name, "rexroth-iac-flow") == 0;
    checked->traits = (struct traits){
        .feedback_period_us = cycle_us,
        .stop_within_us = later(cycle_us, (int64_t)checked->valves_on_bus * turn_us),
        .watchdog_us = ms_to_us(checked->bus->guard_ms) * checked->bus->life_factor,
        .confirms = true,
        .steps = {is_flow ? 0.1 : 100.0 / 16384, 0.1},
    };
}

/* The size of what the checksum covers, or 0. */
static size_t body_size(const struct packet *packet)
{
    const uint8_t *bytes = packet->bytes;
    if (bytes[0] == SD2) {
        bool is_sound = packet->size > 8 && bytes[1] == bytes[2] && bytes[3] == SD2;
        return is_sound && packet->size == bytes[1] + 6U ? bytes[1] : 0;
    }
    bool is_fixed =
        (bytes[0] == SD1 && packet->size == 6) || (bytes[0] == SD3 && packet->size == 14);
    return is_fixed ? packet->size - 3 : 0;
}

static bool parse(const struct packet *packet, struct view *view)
{
    size_t size = body_size(packet);
    if (size == 0) {
        return false;
    }
    const uint8_t *body = packet->bytes + packet->size - 2 - size;
    uint8_t sum = 0;
    for (size_t i = 0; i < size; i++) {
        sum = (uint8_t)(sum + body[i]);
    }
    size_t head = (body[0] & HAS_SAP) != 0 ? 5 : 3;
    *view = (struct view){body[0] & ~HAS_SAP, body[1] & ~HAS_SAP, body[2], NO_SAP,
                          body + head,        size - head};
    if (head > 3 && size >= head) {
        view->sap = body[(view->function & FC_REQUEST) != 0 ? 3 : 4];
    }
    return size >= head && body[size] == sum && body[size + 1] == END;
}

static size_t words_at(const struct valve_checker *checked)
{
    return dp_spec_of(checked->spec)->telegram % 2 == 1 ? CHANNEL_BYTES : 0;
}

static size_t data_size(const struct valve_checker *checked)
{
    return words_at(checked) + (dp_spec_of(checked->spec)->telegram <= 4 ? 4 : 6);
}

static int16_t word_at(const uint8_t *bytes)
{
    return (int16_t)(bytes[0] << 8 | bytes[1]);
}

/* Returns the control or status word. The first value comes last. */
static unsigned read_words(const struct valve_checker *checked, const uint8_t *data, double *values)
{
    const uint8_t *words = data + words_at(checked);
    values[0] = word_at(data + data_size(checked) - 2) * checked->traits.steps[0];
    values[1] =
        checked->spec->type->value_count > 1 ? word_at(words + 2) * checked->traits.steps[1] : 0;
    return (uint16_t)word_at(words);
}

/* ---- From the gateway ---- */

/* The gateway itself sets only the device mode to 1, and local control to 0. */
static void take_write(struct valve_checker *checked, unsigned block, unsigned index,
                       unsigned value)
{
    valve_checker_touched(checked, "a write");
    if (block != 0 || !((index == 0x27 && value == 1) || (index == 0x29 && value == 0))) {
        current_run_fail(RULE_ONE_OWNER, "%s: index 0x%02X of block 0x%02X was set to %u",
                         checked->spec->name, index, block, value);
    }
}

/* A valve with no owner gets outputs of zero, since DP gives no inputs without them. */
static void take_stop(struct valve_checker *checked)
{
    if (checked->spec->control != SOURCE_NONE) {
        valve_checker_command(checked, &(struct command){.mode = MODE_OFF});
    }
}

static void take_outputs(struct valve_checker *checked, const struct view *view, bool is_retry)
{
    struct command command = {.mode = MODE_RUN};
    unsigned word = read_words(checked, view->data, command.values);
    command.options = checked->spec->type->value_count > 1 && (word & 0x0100) == 0;
    bool is_safe = (word & 0x0004) == 0 && command.values[0] == 0 && command.values[1] == 0;
    if (words_at(checked) > 0 && view->data[0] != 0 && view->data[0] != CHANNEL_READ) {
        take_write(checked, view->data[1], view->data[2], view->data[CHANNEL_BYTES - 1]);
    }
    /* The slave would only repeat its last reply, so a retry can be no stop. */
    if (is_safe && !is_retry) {
        take_stop(checked);
    } else if (!is_safe && (!is_retry || !checked->permission.holds || checked->owes_stop)) {
        valve_checker_command(checked, &command);
    }
    checked->is_exchanging = true;
}

static void take_parameters(struct valve_checker *checked, const uint8_t *data)
{
    if ((data[0] & PRM_UNLOCK) != 0) {
        take_stop(checked);
    }
    valve_checker_set_up_again(checked);
    checked->is_guarded = (data[0] & (PRM_LOCK | PRM_WATCHDOG)) == (PRM_LOCK | PRM_WATCHDOG) &&
                          ms_to_us(10) * data[1] * data[2] == checked->traits.watchdog_us;
}

static void take_request(struct valve_checker *checked, const struct view *view)
{
    unsigned count = view->function & FC_COUNT;
    bool is_retry = (count & FC_COUNT_VALID) != 0 && count == checked->own.dp.count;
    checked->own.dp.count = count;
    if (checked->spec->control != SOURCE_NONE) {
        valve_checker_fed(checked);
    }
    if (view->sap == NO_SAP && view->size == data_size(checked)) {
        take_outputs(checked, view, is_retry);
        checked->own.dp.is_asked = true;
        checked->own.dp.asked_us = current_run.now_us;
    } else if (view->sap == SAP_SET_PRM) {
        take_parameters(checked, view->data);
    } else if (view->sap == SAP_ACYCLIC && view->size > 4 && view->data[0] == DPV1_WRITE) {
        take_write(checked, view->data[1], view->data[2], view->data[view->size - 1]);
    }
}

static void sent(struct valve_checker *checked, const struct packet *packet)
{
    struct view view;
    checked->own.dp.is_asked = false;
    checked->own.dp.has_heard_noise = false;
    if (!parse(packet, &view)) {
        current_run_fail(RULE_KEEPS_WORKING, "the gateway has sent a malformed telegram");
        return;
    }
    checked->own.dp.last_address = view.destination;
    checked->own.dp.last_sap = view.sap;
    if (view.destination == checked->spec->address) {
        take_request(checked, &view);
    } else if (view.destination == BROADCAST && view.sap == SAP_GLOBAL_CONTROL &&
               (view.data[0] & CONTROL_CLEAR) != 0) {
        take_stop(checked);
        valve_checker_set_up_again(checked);
    }
}

/* ---- To the gateway ---- */

static void take_inputs(struct valve_checker *checked, const struct view *view, bool is_sure)
{
    struct report report = {0};
    unsigned word = read_words(checked, view->data, report.actual);
    report.is_enabled = (word & 0x000F) == 0x000F;
    report.is_faulted = (word & 0x0008) == 0;
    report.is_local = (word & 0x0010) != 0;
    if (is_sure) {
        valve_checker_feedback(checked, &report);
        return;
    }
    /* The gateway may use this reply or ignore it. */
    checked->feedback_us = current_run.now_us;
    checked->actual[0] = NAN;
    checked->actual[1] = NAN;
    checked->shows_fault = checked->shows_fault && (report.is_faulted || report.is_local);
    if (report.is_enabled && checked->permission.moved_us != NEVER) {
        checked->permission.may_be_confirmed = true;
    }
}

/* The slave has left the data exchange. It is safe then, and takes no outputs. */
static void take_departure(struct valve_checker *checked, bool is_sure)
{
    if (is_sure) {
        valve_checker_restarted(checked);
    }
    checked->is_latched = false;
    checked->has_worked = false;
    checked->stop_due_us = NEVER;
}

static void take_reply(struct valve_checker *checked, const struct view *view)
{
    bool was_asked = checked->own.dp.is_asked;
    bool is_in_time =
        current_run.now_us - checked->own.dp.asked_us <= ms_to_us(checked->bus->slot_ms);
    bool is_sure = was_asked && is_in_time && !checked->own.dp.has_heard_noise;
    bool wants_parameters =
        view->sap == SAP_DIAGNOSIS && view->size > 1 && (view->data[1] & 1) != 0;
    if (was_asked && view->sap == NO_SAP && view->size == data_size(checked)) {
        take_inputs(checked, view, is_sure);
        checked->own.dp.is_asked = !is_sure;
    } else if (was_asked && (view->function & 0x0F) == FC_NO_SERVICE) {
        take_departure(checked, is_sure);
    } else if (wants_parameters && checked->is_exchanging) {
        take_departure(checked, false);
    } else if (view->size == 0) {
        /* An empty reply ends the gateway's wait, and has no inputs. */
        checked->own.dp.has_heard_noise = true;
    }
}

static void heard(struct valve_checker *checked, const struct packet *packet)
{
    struct view view = {0};
    bool is_sound = parse(packet, &view);
    bool is_other_service = view.size > 0 && view.sap != checked->own.dp.last_sap;
    if (!is_sound || view.source != checked->own.dp.last_address || is_other_service) {
        /* It may be the start of the reply, which must be given time to end. */
        checked->blocked_until_us = later(checked->blocked_until_us, current_run.now_us);
    }
    if (!is_sound) {
        checked->own.dp.has_heard_noise |= packet->size > 1 || packet->bytes[0] != SHORT_ACK;
    } else if ((view.function & FC_REQUEST) != 0 && !checked->own.dp.has_heard_noise) {
        valve_checker_rival(checked);
        /* The gateway gives up its request, so a reply to that no longer counts for sure. */
        checked->own.dp.asked_us = LONG_AGO;
    } else if (view.source == checked->spec->address) {
        take_reply(checked, &view);
    }
}

const struct reader profibus_reader = {init, sent, heard};
