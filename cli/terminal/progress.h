/* A progress bar on stderr, if that is a terminal. */
#ifndef CLI_TERMINAL_PROGRESS_H
#define CLI_TERMINAL_PROGRESS_H

#include <stddef.h>

void progress_show(const char *doing, size_t done, size_t total);

/* Before anything else is printed. */
void progress_hide(void);

/* These stand around a line that replaces the one before it. Such a line must not wrap. */
#define BEGIN_LINE "\r\033[2K\033[?7l"
#define END_LINE "\033[?7h"

#endif
