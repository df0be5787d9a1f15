/* Whether the user of a command that moves a valve is still there. SIGHUP does not always come. */
#ifndef CLI_TERMINAL_PRESENCE_H
#define CLI_TERMINAL_PRESENCE_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

struct presence {
    unsigned terminals; /* a bit for each standard descriptor that is or was one */
    bool has_controlling_terminal;
    bool needs_parent;
    pid_t parent; /* -1 if it had ended already */
};

/*
 * Notes the terminals that the command has now. One that has no controlling terminal and no time
 * limit belongs to the process that has started it.
 */
struct presence presence_note(bool has_time_limit);

/* NULL while the user is there. Otherwise the reason, such as "its terminal has closed". */
const char *presence_loss(const struct presence *presence);

/* ---- Signals ---- */

/* For commands that run until they are interrupted, and then have something to put right. */

/* From here on, Ctrl-C and the other signals that end a program only make signals_ended true. */
void signals_catch_endings(void);
bool signals_ended(void);

/* From here on, Ctrl-Z only makes signals_take_suspend true, once. */
void signals_catch_suspend(void);
bool signals_take_suspend(void);

/* Returns early on a signal that was caught. */
void signals_sleep_until(int64_t until_us);

#endif
