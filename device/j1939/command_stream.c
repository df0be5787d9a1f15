/* When one valve is sent its command: in each cycle, on a change, and at once for a stop. */
#include "device/j1939/aux_valve.h"

#include "base/clock.h"
#include "device/j1939/flow.h"

#include <string.h>

#define AT_ONCE INT64_MIN
#define EXTRA_GAP_US (10 * US_PER_MS)

static bool is_started(const struct command_stream *stream)
{
    return stream->cycle_due_us != NEVER;
}

void stream_start(struct command_stream *stream, int64_t now_us)
{
    stream->cycle_due_us = now_us + stream->timing.phase_us;
    stream->next_change_us = now_us;
}

void stream_stop(struct command_stream *stream)
{
    stream->cycle_due_us = NEVER;
    stream->extra_due_us = NEVER;
    stream->extras = 0;
    stream->emergency_stop_due = false;
}

void stream_changed(struct command_stream *stream)
{
    bool is_emergency = valve_take_emergency_stop(stream->valve);
    if (!is_started(stream)) {
        return;
    }
    stream->emergency_stop_due |= is_emergency && stream->family->has_emergency_stop;
    bool is_stop = mode_is_stop(valve_demand(stream->valve).mode) && stream->is_active;
    bool is_urgent = is_stop || stream->emergency_stop_due;
    stream->extra_due_us =
        earlier(stream->extra_due_us, is_urgent ? AT_ONCE : stream->next_change_us);
}

void stream_send_twice(struct command_stream *stream, bool is_last, int64_t now_us)
{
    if (!is_started(stream)) {
        return;
    }
    stream->extra_due_us = earlier(stream->extra_due_us, now_us);
    stream->extras = 1;
    if (is_last) {
        stream->cycle_due_us = NEVER;
    }
}

int64_t stream_due_us(const struct command_stream *stream)
{
    return earlier(stream->cycle_due_us, stream->extra_due_us);
}

static void plan_next(struct command_stream *stream, int64_t now_us)
{
    if (now_us >= stream->cycle_due_us) {
        int64_t missed = (now_us - stream->cycle_due_us) / stream->timing.cycle_us;
        stream->cycle_due_us += (missed + 1) * stream->timing.cycle_us;
        stream->cycles_skipped += (uint32_t)missed;
    } else {
        stream->next_change_us = now_us + stream->timing.change_gap_us;
    }
    stream->extra_due_us = stream->extras > 0 ? now_us + EXTRA_GAP_US : NEVER;
    if (stream->extras > 0) {
        stream->extras--;
    }
    bool is_start_held_up = !stream->is_active && !mode_is_stop(valve_demand(stream->valve).mode);
    if (stream->emergency_stop_due || is_start_held_up) {
        stream->extra_due_us = AT_ONCE;
    }
}

/* An emergency stop is the safe command first, and then its own state for as long as it lasts. */
static struct command choose_command(struct command_stream *stream)
{
    struct command command = valve_demand(stream->valve);
    bool is_emergency = stream->emergency_stop_due || command.mode == MODE_EMERGENCY_STOP;
    if (!is_emergency && !stream->is_halted) {
        return command;
    }
    if (!is_emergency || !stream->family->has_emergency_stop || stream->is_active) {
        return (struct command){.mode = MODE_OFF};
    }
    stream->emergency_stop_due = false;
    return (struct command){.mode = MODE_EMERGENCY_STOP};
}

struct frame stream_take_frame(struct command_stream *stream, int64_t now_us)
{
    struct command command = choose_command(stream);
    stream->is_active = !mode_is_stop(command.mode);
    stream->is_halted = command.mode == MODE_EMERGENCY_STOP;
    plan_next(stream, now_us);
    memcpy(stream->recent[1], stream->recent[0], FRAME_MAX_LENGTH);
    flow_encode_command(&command, stream->recent[0]);
    valve_sent(stream->valve, &command, now_us);

    struct message message = {stream->pgn, stream->source, J1939_GLOBAL, FRAME_MAX_LENGTH,
                              stream->recent[0]};
    struct frame frame = message_to_frame(&message, PRIORITY_CONTROL);
    if (stream->is_active) {
        int64_t life_us = valve_feedback_life_us(ms_to_us(FLOW_PERIOD_MS));
        frame.silence_limit_ms = (uint32_t)(life_us / US_PER_MS);
    }
    return frame;
}

bool stream_is_echo(const struct command_stream *stream, const struct message *message)
{
    return stream->link_echoes && message->source == stream->source &&
           message->size == FRAME_MAX_LENGTH &&
           (memcmp(message->data, stream->recent[0], FRAME_MAX_LENGTH) == 0 ||
            memcmp(message->data, stream->recent[1], FRAME_MAX_LENGTH) == 0);
}
