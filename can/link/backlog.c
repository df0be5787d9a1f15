#include "can/link/backlog.h"

#include "base/clock.h"

void backlog_reset(struct backlog *backlog, int64_t longest_step_us, int64_t now_us)
{
    backlog->longest_step_us = longest_step_us;
    backlog->ticked_us = now_us;
    backlog->count = 0;
}

void backlog_tick(struct backlog *backlog, int64_t now_us)
{
    backlog->clock_us += earlier(now_us - backlog->ticked_us, backlog->longest_step_us);
    backlog->ticked_us = now_us;
}

void backlog_add(struct backlog *backlog)
{
    backlog->added_us[(backlog->first + backlog->count) % PORT_MAX_WINDOW] = backlog->clock_us;
    backlog->count++;
}

void backlog_keep(struct backlog *backlog, unsigned count)
{
    if (count < backlog->count) {
        backlog->first = (backlog->first + backlog->count - count) % PORT_MAX_WINDOW;
        backlog->count = count;
    }
}

int64_t backlog_wait_us(const struct backlog *backlog)
{
    return backlog->count > 0 ? backlog->clock_us - backlog->added_us[backlog->first] : 0;
}
