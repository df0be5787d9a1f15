#include "device/j1939/commands.h"

#include "base/clock.h"
#include "device/j1939/flow.h"

#include <string.h>

#define AT_ONCE INT64_MIN
#define EXTRA_GAP_US (10 * US_PER_MS)

static bool is_started(const struct commands *commands)
{
    return commands->cycle_due_us != NEVER;
}

void commands_start(struct commands *commands, int64_t now_us)
{
    commands->cycle_due_us = now_us + commands->timing.phase_us;
    commands->next_change_us = now_us;
}

void commands_stop(struct commands *commands)
{
    commands->cycle_due_us = NEVER;
    commands->extra_due_us = NEVER;
    commands->extras = 0;
    commands->emergency_stop_due = false;
}

void commands_changed(struct commands *commands)
{
    bool is_emergency = valve_take_emergency_stop(commands->valve);
    if (!is_started(commands)) {
        return;
    }
    commands->emergency_stop_due |= is_emergency && commands->family->has_emergency_stop;
    bool is_stop = mode_is_stop(valve_demand(commands->valve).mode) && commands->is_active;
    bool is_urgent = is_stop || commands->emergency_stop_due;
    commands->extra_due_us =
        earlier(commands->extra_due_us, is_urgent ? AT_ONCE : commands->next_change_us);
}

void commands_send_twice(struct commands *commands, bool is_last, int64_t now_us)
{
    if (!is_started(commands)) {
        return;
    }
    commands->extra_due_us = earlier(commands->extra_due_us, now_us);
    commands->extras = 1;
    if (is_last) {
        commands->cycle_due_us = NEVER;
    }
}

int64_t commands_due_us(const struct commands *commands)
{
    return earlier(commands->cycle_due_us, commands->extra_due_us);
}

static void plan_next(struct commands *commands, int64_t now_us)
{
    if (now_us >= commands->cycle_due_us) {
        int64_t missed = (now_us - commands->cycle_due_us) / commands->timing.cycle_us;
        commands->cycle_due_us += (missed + 1) * commands->timing.cycle_us;
        commands->cycles_skipped += (uint32_t)missed;
    } else {
        commands->next_change_us = now_us + commands->timing.change_gap_us;
    }
    commands->extra_due_us = commands->extras > 0 ? now_us + EXTRA_GAP_US : NEVER;
    if (commands->extras > 0) {
        commands->extras--;
    }
    if (commands->emergency_stop_due) {
        commands->extra_due_us = AT_ONCE;
    }
}

/* An emergency stop is the safe command first, and then its own state for as long as it lasts. */
static struct command choose_command(struct commands *commands)
{
    struct command command = valve_demand(commands->valve);
    bool is_emergency = commands->emergency_stop_due || command.mode == MODE_EMERGENCY_STOP;
    if (!is_emergency) {
        return command;
    }
    if (!commands->family->has_emergency_stop || commands->is_active) {
        return (struct command){.mode = MODE_OFF};
    }
    commands->emergency_stop_due = false;
    return (struct command){.mode = MODE_EMERGENCY_STOP};
}

struct frame commands_take_frame(struct commands *commands, int64_t now_us)
{
    struct command command = choose_command(commands);
    commands->is_active = !mode_is_stop(command.mode);
    plan_next(commands, now_us);
    memcpy(commands->recent[1], commands->recent[0], FRAME_MAX_LENGTH);
    flow_encode_command(&command, commands->recent[0]);
    valve_sent(commands->valve, &command, now_us);

    struct message message = {commands->pgn, commands->source, J1939_GLOBAL, FRAME_MAX_LENGTH,
                              commands->recent[0]};
    return message_to_frame(&message, PRIORITY_CONTROL);
}

bool commands_is_echo(const struct commands *commands, const struct message *message)
{
    return message->source == commands->source && message->size == FRAME_MAX_LENGTH &&
           (memcmp(message->data, commands->recent[0], FRAME_MAX_LENGTH) == 0 ||
            memcmp(message->data, commands->recent[1], FRAME_MAX_LENGTH) == 0);
}
