/*
 * Handles a stall of the gateway itself. Timers then run out in the rules, the drivers and the
 * devices, and each error text would blame the cable. This file corrects those texts.
 */
#include "valve/rules/private.h"

#include <ctype.h>
#include <string.h>

/* Time for the bridges to read what collected in their sockets during a stall. */
#define BACKLOG_US (250 * US_PER_MS)

/* The shortest known set-point timeout, less the longest gap between two commands. */
#define SET_POINT_MARGIN_US (150 * US_PER_MS)

/* A valve may report its watchdog only in its next list of errors, a second later. */
#define WATCHDOG_REPORT_US (2 * US_PER_S)

/* Time to set up a full bus of devices again, after a stall has lost them all. */
#define SET_UP_AGAIN_US (30 * US_PER_S)

/* A command that expires this soon after a stall may still wait in a socket. */
#define CATCH_UP_US (20 * US_PER_MS)

static int64_t life_time_us(const struct valve *valve)
{
    return ms_to_us(bus_of(valve)->guard_ms) * bus_of(valve)->life_factor;
}

static bool may_starve_watchdog(const struct valve *valve, int64_t stall_us)
{
    int64_t margin_us = life_time_us(valve) - ms_to_us(bus_of(valve)->guard_ms);
    return is_owned(valve) && stall_us >= earlier(margin_us, SET_POINT_MARGIN_US);
}

/* Of two stalls in a row, the longer one is the likelier cause. */
static void start_blame(struct stall_blame *stall_blame, int64_t stall_us, int64_t for_us,
                        int64_t now_us)
{
    if (now_us >= stall_blame->until_us || stall_us >= stall_blame->stall_us) {
        *stall_blame =
            (struct stall_blame){stall_us, later(stall_blame->until_us, now_us + for_us)};
    } else if (now_us + for_us > stall_blame->until_us) {
        stall_blame->until_us = earlier(now_us + for_us, stall_blame->until_us + stall_us);
    }
}

/*
 * The gateway's own timers run out as it wakes. A cable that fails after the stall is noticed two
 * thirds of the feedback's life later at the earliest, and so is not blamed on the stall. A device
 * whose watchdog has run out may show that only in its next answer to guarding.
 */
static void start_blame_for_device(struct valve *valve, int64_t stall_us, int64_t now_us)
{
    struct rules *rules = writable(valve);
    int64_t half_life_us = rules->feedback_life_us / 2;
    if (may_starve_watchdog(valve, stall_us)) {
        start_blame(&rules->stall.loss, stall_us, later(life_time_us(valve), half_life_us), now_us);
        start_blame(&rules->stall.watchdog, stall_us, WATCHDOG_REPORT_US, now_us);
    } else if (stall_us >= half_life_us) {
        start_blame(&rules->stall.loss, stall_us, half_life_us, now_us);
    }
}

/* This runs before the rules see the new time, so the valve is as it was before the stall. */
void rules_after_stall(struct valve *valve, int64_t stall_us, int64_t now_us)
{
    struct rules *rules = writable(valve);
    if (rules->feedback_is_fresh || rules->contact == CONTACT_STARTING) {
        start_blame_for_device(valve, stall_us, now_us);
    }
    start_blame(&rules->stall.timeout, stall_us, CATCH_UP_US, now_us);
    /* Commands that waited in a socket look new, and an `off` and a `run` would start it. */
    if (stall_us > later(ms_to_us(valve->spec->command_timeout_ms), BACKLOG_US)) {
        rules->no_start_before_us = later(rules->no_start_before_us, now_us + BACKLOG_US);
        rules_publish(valve, now_us);
    }
}

static int stall_ms(const struct stall_blame *stall_blame)
{
    return (int)earlier(stall_blame->stall_us / US_PER_MS, INT32_MAX);
}

void rules_drop_advice(char text[ERROR_TEXT_SIZE])
{
    text[strcspn(text, ";")] = '\0';
    char *guess = strstr(text, ": ");
    if (guess != NULL) {
        *guess = '\0';
    }
}

static bool blame(const struct stall_blame *stall_blame, char text[ERROR_TEXT_SIZE], int64_t now_us)
{
    if (now_us >= stall_blame->until_us) {
        return false;
    }
    char effect[ERROR_TEXT_SIZE];
    text_copy(effect, sizeof effect, text);
    rules_drop_advice(effect);
    effect[0] = (char)tolower((unsigned char)effect[0]);
    text_format(text, ERROR_TEXT_SIZE, "The gateway stalled for %d ms (it was not scheduled): %s",
                stall_ms(stall_blame), effect);
    return true;
}

void rules_blame_stall_for_loss(struct valve *valve, char text[ERROR_TEXT_SIZE], int64_t now_us)
{
    if (blame(&valve->rules->stall.loss, text, now_us)) {
        writable(valve)->stall.has_lost_device |= now_us < valve->rules->stall.watchdog.until_us;
        writable(valve)->stall.blamed_until_us = valve->rules->stall.loss.until_us;
    }
}

bool rules_blame_stall_for_timeout(const struct valve *valve, char text[ERROR_TEXT_SIZE],
                                   int64_t now_us)
{
    return blame(&valve->rules->stall.timeout, text, now_us);
}

/* The device's own text stays in front, because it belongs to the error code. */
void rules_blame_stall_for_watchdog(const struct valve *valve, char text[ERROR_TEXT_SIZE],
                                    int64_t now_us)
{
    const struct stall *stall = &valve->rules->stall;
    if (now_us < stall->watchdog.until_us + (stall->has_lost_device ? SET_UP_AGAIN_US : 0)) {
        text_append(text, ERROR_TEXT_SIZE, "; the gateway stalled for %d ms",
                    stall_ms(&stall->watchdog));
    }
}
