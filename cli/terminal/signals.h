/* For commands that run until they are interrupted, and then have something to put right. */
#ifndef CLI_TERMINAL_SIGNALS_H
#define CLI_TERMINAL_SIGNALS_H

#include <stdbool.h>
#include <stdint.h>

/* From here on, Ctrl-C and the other signals that end a program only make signals_ended true. */
void signals_catch_endings(void);
bool signals_ended(void);

/* From here on, Ctrl-Z only makes signals_take_suspend true, once. */
void signals_catch_suspend(void);
bool signals_take_suspend(void);

/* Returns early on a signal that was caught. */
void signals_sleep_until(int64_t until_us);

#endif
