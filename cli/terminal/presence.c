/* Watches the terminals, the parent process and the signals. */
#include "cli/terminal/presence.h"

#include "base/array.h"
#include "base/clock.h"
#include "base/output.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stddef.h>
#include <unistd.h>

/* With the time between two feeds, this is less than the 500 ms that the daemon waits for one. */
#define OUTPUT_TIMEOUT_MS 300

/* A logout removes the controlling terminal from the whole session, even if it stays open. */
static bool has_controlling_terminal(void)
{
    int fd = open("/dev/tty", O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd >= 0) {
        close(fd);
    }
    return fd >= 0;
}

static bool leads_session(void)
{
    return getsid(0) == getpid();
}

/* A process starts in its parent's session. A parent in another session has adopted it. */
static bool is_orphan(void)
{
    pid_t parents_session = getsid(getppid());
    return !leads_session() && parents_session >= 0 && parents_session != getsid(0);
}

struct presence presence_note(bool has_time_limit)
{
    struct presence presence = {.has_controlling_terminal = has_controlling_terminal(),
                                .parent = getppid()};
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
        /* A terminal that has closed already gives EIO. */
        if (isatty(fd) || errno == EIO) {
            presence.terminals |= 1U << fd;
        }
    }
    /*
     * An open terminal does not prove that a user is there: it may stay open after an earlier
     * logout. Under setsid there is no better sign, since the parent ends at once.
     */
    bool has_terminal =
        presence.has_controlling_terminal || (presence.terminals != 0 && leads_session());
    presence.needs_parent = !has_time_limit && !has_terminal;
    presence.parent = is_orphan() ? -1 : presence.parent;
    return presence;
}

static bool has_lost_terminal(const struct presence *presence)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
        if ((presence->terminals & 1U << fd) != 0 && !isatty(fd)) {
            return true;
        }
    }
    return presence->has_controlling_terminal && !has_controlling_terminal();
}

const char *presence_loss(const struct presence *presence)
{
    if (has_lost_terminal(presence)) {
        return "its terminal has closed, or its user has logged out";
    }
    if (presence->needs_parent && getppid() != presence->parent) {
        return "it has no controlling terminal, and the process that started it has ended";
    }
    if (!output_is_open()) {
        return "its output cannot be written";
    }
    struct pollfd output = {.fd = STDOUT_FILENO, .events = POLLOUT};
    return poll(&output, 1, OUTPUT_TIMEOUT_MS) == 0 ? "its output is blocked" : NULL;
}

/* ---- Signals ---- */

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
