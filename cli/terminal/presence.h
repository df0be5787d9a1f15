/*
 * Detects that a command must end: by a signal, or because its user has gone. A command that moves
 * a valve checks for its user too, since SIGHUP does not always come.
 */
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
 * Notes the terminals that the command has now. A command without a controlling terminal and
 * without a time limit ends with the process that started it.
 */
struct presence presence_note(bool has_time_limit);

/* Returns NULL while the user is there. Otherwise the reason, such as "its terminal has closed". */
const char *presence_loss(const struct presence *presence);

/* ---- For commands that run until they are interrupted, and must clean up then ---- */

/* From here on, Ctrl-C and the other signals that end a program only make signals_ended true. */
void signals_catch_endings(void);
bool signals_ended(void);

/* From here on, Ctrl-Z only makes signals_take_suspend true, once. */
void signals_catch_suspend(void);
bool signals_take_suspend(void);

/* Returns early on a signal that was caught. */
void signals_sleep_until(int64_t until_us);

#endif
