#include "cli/terminal/progress.h"

#include <stdio.h>
#include <unistd.h>

#define BAR "##############################"
#define BAR_WIDTH ((int)sizeof BAR - 1)
#define ERASE_TO_END "\033[K"

void progress_show(const char *doing, size_t done, size_t total)
{
    if (total > 0 && isatty(STDERR_FILENO)) {
        int filled = (int)(done * BAR_WIDTH / total);
        fprintf(stderr, "\r%s [%-*.*s] %zu of %zu" ERASE_TO_END, doing, BAR_WIDTH, filled, BAR,
                done, total);
    }
}

void progress_hide(void)
{
    if (isatty(STDERR_FILENO)) {
        fputs("\r" ERASE_TO_END, stderr);
    }
}
