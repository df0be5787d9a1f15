#include "cli/terminal/signals.h"

#include "base/array.h"
#include "base/clock.h"

#include <poll.h>
#include <signal.h>
#include <stddef.h>

static volatile sig_atomic_t ended;
static volatile sig_atomic_t suspend_wanted;

static void note(int number)
{
    if (number == SIGTSTP) {
        suspend_wanted = 1;
    } else {
        ended = 1;
    }
}

static void catch_signal(int number)
{
    struct sigaction action = {.sa_handler = note};
    sigaction(number, &action, NULL);
}

void signals_catch_endings(void)
{
    static const int endings[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT};
    for (size_t i = 0; i < ARRAY_LENGTH(endings); i++) {
        catch_signal(endings[i]);
    }
}

bool signals_ended(void)
{
    return ended != 0;
}

void signals_catch_suspend(void)
{
    catch_signal(SIGTSTP);
}

bool signals_take_suspend(void)
{
    bool wanted = suspend_wanted != 0;
    suspend_wanted = 0;
    return wanted;
}

void signals_sleep_until(int64_t until_us)
{
    int64_t left_us = until_us - clock_now_us();
    if (left_us > 0 && !signals_ended()) {
        poll(NULL, 0, (int)((left_us + US_PER_MS - 1) / US_PER_MS));
    }
}
