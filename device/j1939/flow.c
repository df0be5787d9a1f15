/* Encodes and decodes the command and the estimated flow. */
#include "device/j1939/flow.h"

#include "device/scale.h"

#include <string.h>

#define ESTIMATE_BYTES 3
#define COMMAND_BYTES 3
#define NOT_AVAILABLE 0xFF

/* An estimate is 1 % a bit. */
#define ZERO_FLOW 125
#define FULL_FLOW 100
#define MAX_STANDARD_FLOW 125

/* The bits above it are the fail-safe mode and reserved ones. They are sent as 0: "block". */
#define STATE_MASK 0x0FU

/* Hand and emergency stop are decoded for any valve, but sent only to a type that has them. */
enum spool_state {
    SPOOL_BLOCKED = 0x0,
    SPOOL_EXTEND = 0x1,
    SPOOL_RETRACT = 0x2,
    SPOOL_FLOAT = 0x3,
    SPOOL_HAND = 0xA,
    SPOOL_EMERGENCY_STOP = 0xE,
};

static const struct scale command_scale = {250, 100};

static enum spool_state state_for(enum mode mode, int flow)
{
    switch (mode) {
    case MODE_RUN:
        if (flow == 0) {
            return SPOOL_BLOCKED;
        }
        return flow > 0 ? SPOOL_EXTEND : SPOOL_RETRACT;
    case MODE_FLOAT:
        return SPOOL_FLOAT;
    case MODE_HAND:
        return SPOOL_HAND;
    case MODE_EMERGENCY_STOP:
        return SPOOL_EMERGENCY_STOP;
    default:
        return SPOOL_BLOCKED;
    }
}

void flow_encode_command(const struct command *command, uint8_t data[FRAME_MAX_LENGTH])
{
    int flow = scale_to_counts(command_scale, command->values[0]);
    memset(data, NOT_AVAILABLE, FRAME_MAX_LENGTH);
    data[0] = (uint8_t)(flow < 0 ? -flow : flow);
    data[2] = (uint8_t)state_for(command->mode, flow);
}

static enum mode mode_in(unsigned state)
{
    switch (state) {
    case SPOOL_EXTEND:
    case SPOOL_RETRACT:
        return MODE_RUN;
    case SPOOL_FLOAT:
        return MODE_FLOAT;
    case SPOOL_HAND:
        return MODE_HAND;
    case SPOOL_EMERGENCY_STOP:
        return MODE_EMERGENCY_STOP;
    default:
        return MODE_OFF;
    }
}

bool flow_decode_command(const struct message *message, struct command *command)
{
    if (message->size < COMMAND_BYTES) {
        return false;
    }
    unsigned state = message->data[2] & STATE_MASK;
    *command = (struct command){.mode = mode_in(state)};
    if (command->mode != MODE_RUN) {
        return true;
    }
    int flow = message->data[0];
    command->values[0] = scale_to_units(command_scale, state == SPOOL_RETRACT ? -flow : flow);
    return flow <= command_scale.counts;
}

/* The flow out of one port. A return flow through it says nothing new about the spool. */
static bool read_outflow(const struct j1939_family *family, uint8_t byte, int *percent)
{
    *percent = byte - ZERO_FLOW;
    if (family->has_return_flow && (*percent < 0 || byte == NOT_AVAILABLE)) {
        *percent = 0;
    }
    return *percent >= 0 && *percent <= (family->has_return_flow ? MAX_STANDARD_FLOW : FULL_FLOW);
}

bool flow_decode_estimate(const struct j1939_family *family, const struct message *message,
                          struct feedback *feedback)
{
    if (message->size < ESTIMATE_BYTES) {
        return false;
    }
    const uint8_t *data = message->data;
    *feedback = (struct feedback){.status_word = data[2], .mode = mode_in(data[2] & STATE_MASK)};
    if (feedback->mode == MODE_EMERGENCY_STOP && !family->has_emergency_stop) {
        /* In J1939, the second highest value of any field means "error". */
        feedback->mode = MODE_OFF;
        feedback->faulted = true;
    }
    if (feedback->mode == MODE_FLOAT) {
        return true;
    }
    int extend;
    int retract;
    if (!read_outflow(family, data[0], &extend) || !read_outflow(family, data[1], &retract)) {
        return false;
    }
    bool has_estimate = data[0] != NOT_AVAILABLE || data[1] != NOT_AVAILABLE;
    feedback->actual[0] = has_estimate ? (double)(extend - retract) : NAN;
    return true;
}
