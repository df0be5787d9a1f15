/* Decides when a port gets the next frame, and when it has stalled. */
#include "can/link/sender.h"

#include "base/clock.h"

#include <string.h>

/* The port is asked eight times in one timeout, and a stall needs at least four of these checks. */
#define CHECKS_PER_TIMEOUT 8
#define STEPS_PER_TIMEOUT 4

#define SHORTEST_RETRY_US 250
#define PROBING_RETRY_US (100 * US_PER_MS)

/* If another station is there to acknowledge, a probe that has not left by then was lost. */
#define HEARD_PROBE_LIMIT_US (2 * US_PER_S)

static const char stall_text[] = "frames do not leave";

static void backlog_reset(struct backlog *backlog, int64_t longest_step_us, int64_t now_us)
{
    backlog->longest_step_us = longest_step_us;
    backlog->ticked_us = now_us;
    backlog->count = 0;
}

static void backlog_tick(struct backlog *backlog, int64_t now_us)
{
    backlog->clock_us += earlier(now_us - backlog->ticked_us, backlog->longest_step_us);
    backlog->ticked_us = now_us;
}

/* The caller keeps the count within PORT_MAX_WINDOW. */
static void backlog_add(struct backlog *backlog)
{
    backlog->added_us[(backlog->first + backlog->count) % PORT_MAX_WINDOW] = backlog->clock_us;
    backlog->count++;
}

/* Forgets all but the newest `count` frames. */
static void backlog_keep(struct backlog *backlog, unsigned count)
{
    if (count < backlog->count) {
        backlog->first = (backlog->first + backlog->count - count) % PORT_MAX_WINDOW;
        backlog->count = count;
    }
}

/* The wait of the oldest frame, or 0 if there is none. */
static int64_t backlog_wait_us(const struct backlog *backlog)
{
    return backlog->count > 0 ? backlog->clock_us - backlog->added_us[backlog->first] : 0;
}

void sender_start(struct sender *sender, struct port *port, int64_t now_us)
{
    sender->port = port;
    backlog_reset(&sender->backlog, port->timeout_us / STEPS_PER_TIMEOUT, now_us);
    sender->check_at_us = now_us;
    sender->wire_free_us = now_us;
    sender->unconfirmed_until_us = INT64_MIN;
    sender->withdrawn_us = now_us;
    sender->limit_ends_us = INT64_MIN;
    sender->busy = false;
    sender->has_probe = false;
    sender->repeats_probe = false;
    sender->held_count = 0;
}

void sender_resume(struct sender *sender, int64_t now_us)
{
    bool had_probe = sender->has_probe;
    sender_start(sender, sender->port, now_us);
    sender->has_probe = had_probe;
    sender->repeats_probe = had_probe;
}

unsigned sender_unsent(const struct sender *sender)
{
    return sender->port->ops->waiting(sender->port) + sender->held_count;
}

static unsigned window(const struct sender *sender)
{
    return sender->port->probing ? 1 : sender->port->window;
}

static void check_backlog(struct sender *sender, int64_t now_us)
{
    backlog_keep(&sender->backlog, sender_unsent(sender));
    sender->check_at_us = now_us + sender->port->timeout_us / CHECKS_PER_TIMEOUT;
    if (sender->backlog.count == 0) {
        sender->port->probing = false;
        sender->has_probe = false;
    }
}

/* Asking the port can cost a system call, so it is done only when the answer matters. */
static bool needs_check(const struct sender *sender, int64_t now_us)
{
    const struct backlog *backlog = &sender->backlog;
    return backlog->count > 0 &&
           (now_us >= sender->check_at_us || backlog->count * 2 > window(sender) ||
            backlog_wait_us(backlog) >= sender->port->timeout_us);
}

static int64_t probe_deadline_us(const struct sender *sender)
{
    const struct port *port = sender->port;
    if (port->heard) {
        return sender->taken_us + port->timeout_us + HEARD_PROBE_LIMIT_US;
    }
    return port->probe_limit_us == NEVER ? NEVER : sender->taken_us + port->probe_limit_us;
}

static bool is_stalled(const struct sender *sender, int64_t now_us)
{
    const struct port *port = sender->port;
    if (port->probing) {
        return sender->backlog.count > 0 && now_us >= probe_deadline_us(sender);
    }
    /* A held frame has certainly not left, so its whole waiting time counts. */
    return backlog_wait_us(&sender->backlog) >= port->timeout_us ||
           (sender->held_count > 0 && now_us - sender->taken_us >= port->timeout_us);
}

static void note_set_point(struct sender *sender, int64_t limit_us, int64_t now_us)
{
    sender->unconfirmed_until_us = later(sender->unconfirmed_until_us, now_us + limit_us);
    if (now_us > sender->limit_ends_us || limit_us <= sender->silence_limit_us) {
        sender->silence_limit_us = limit_us;
        sender->limit_ends_us = now_us + limit_us;
    }
}

/* An adapter may take frames on a dead bus and say nothing. Silence is then the only sign. */
static int64_t withdrawal_us(const struct sender *sender)
{
    const struct port *port = sender->port;
    if (port->ops->withdraw == NULL || port->heard_us >= sender->unconfirmed_until_us) {
        return NEVER;
    }
    return later(port->heard_us, sender->withdrawn_us) + sender->silence_limit_us;
}

static bool withdraw(struct sender *sender, int64_t now_us)
{
    struct port *port = sender->port;
    if (sender->held_count > 0 || !port->ops->withdraw(port)) {
        return port_fail(port, PORT_STALLED, stall_text, 0, port->stall_advice);
    }
    sender->unconfirmed_until_us = INT64_MIN;
    sender->withdrawn_us = now_us;
    return true;
}

static bool take_frame(struct sender *sender, const struct link_client *client, struct frame *frame,
                       int64_t now_us)
{
    if (sender->repeats_probe) {
        sender->repeats_probe = false;
        *frame = sender->probe;
        return true;
    }
    *frame = (struct frame){0};
    if (!client->next_frame(client->context, frame, now_us)) {
        return false;
    }
    if (frame->silence_limit_ms != 0) {
        note_set_point(sender, ms_to_us(frame->silence_limit_ms), now_us);
    } else if (sender->port->probing) {
        sender->has_probe = true;
        sender->probe = *frame;
    }
    return true;
}

static bool is_ahead_of_wire(const struct sender *sender, int64_t now_us)
{
    const struct port *port = sender->port;
    return port->burst > 0 && sender->wire_free_us > now_us + port_wire_us(port, port->burst - 1);
}

/* Takes at most `limit` frames, and leaves `busy` set unless the client ran out. */
static unsigned take_frames(struct sender *sender, const struct link_client *client, unsigned limit,
                            int64_t now_us)
{
    sender->wire_free_us = later(sender->wire_free_us, now_us);
    while (sender->held_count < limit && sender->backlog.count < window(sender) &&
           !is_ahead_of_wire(sender, now_us)) {
        struct frame *frame = &sender->held[sender->held_count];
        if (!take_frame(sender, client, frame, now_us)) {
            sender->busy = false;
            break;
        }
        sender->held_count++;
        sender->taken_us = now_us;
        sender->wire_free_us += US_PER_S * frame_bits(frame) / sender->port->bitrate;
        backlog_add(&sender->backlog);
    }
    return sender->held_count;
}

static bool send_held(struct sender *sender)
{
    if (sender->held_count == 0) {
        return true;
    }
    int accepted = sender->port->ops->send(sender->port, sender->held, sender->held_count);
    if (accepted < 0) {
        return false;
    }
    sender->held_count -= (unsigned)accepted;
    memmove(sender->held, sender->held + accepted, sender->held_count * sizeof sender->held[0]);
    return true;
}

/* One batch at most, so that the other buses get their turn. */
static bool send_batch(struct sender *sender, const struct link_client *client, int64_t now_us)
{
    sender->busy = true;
    if (!send_held(sender)) {
        return false;
    }
    unsigned left = PORT_BATCH;
    while (sender->busy && sender->held_count == 0) {
        unsigned taken = take_frames(sender, client, left, now_us);
        if (taken == 0) {
            break;
        }
        left -= taken;
        if (!send_held(sender)) {
            return false;
        }
        if (sender->busy && sender->backlog.count >= window(sender)) {
            check_backlog(sender, now_us);
        }
    }
    sender->busy = sender->busy || sender->held_count > 0;
    return true;
}

/* No event shows that a full queue has room. The longer it is full, the rarer the tries. */
static int64_t retry_us(const struct sender *sender, int64_t now_us)
{
    int64_t pause_us = later(backlog_wait_us(&sender->backlog) / 2, SHORTEST_RETRY_US);
    return now_us + earlier(pause_us, PROBING_RETRY_US);
}

static int64_t next_call_us(const struct sender *sender, int64_t now_us)
{
    const struct port *port = sender->port;
    bool polls = sender->held_count > 0 || !port->announces_departure;
    if (port->probing && sender->backlog.count > 0) {
        return polls ? retry_us(sender, now_us) : probe_deadline_us(sender);
    }
    int64_t check_us = sender->backlog.count > 0 ? sender->check_at_us : NEVER;
    if (!sender->busy) {
        return check_us;
    }
    if (sender->held_count > 0 || sender->backlog.count >= window(sender)) {
        return polls ? earlier(retry_us(sender, now_us), check_us) : check_us;
    }
    if (is_ahead_of_wire(sender, now_us)) {
        return earlier(sender->wire_free_us - port_wire_us(port, port->burst / 2), check_us);
    }
    return now_us;
}

bool sender_run(struct sender *sender, const struct link_client *client, int64_t now_us,
                int64_t *again_us)
{
    struct port *port = sender->port;
    backlog_tick(&sender->backlog, now_us);
    if (needs_check(sender, now_us)) {
        check_backlog(sender, now_us);
    }
    if (sender->backlog.count == 0) {
        sender->check_at_us = now_us + port->timeout_us / CHECKS_PER_TIMEOUT;
    }
    if (is_stalled(sender, now_us)) {
        return port_fail(port, PORT_STALLED, stall_text, 0, port->stall_advice);
    }
    if (now_us >= withdrawal_us(sender) && !withdraw(sender, now_us)) {
        return false;
    }
    if (!send_batch(sender, client, now_us)) {
        return false;
    }
    *again_us = earlier(next_call_us(sender, now_us), withdrawal_us(sender));
    return true;
}
