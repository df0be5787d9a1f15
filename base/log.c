#include "base/log.h"

#include "base/text.h"

#include <stdarg.h>
#include <stdio.h>

static log_sink *current_sink = log_to_stderr;

void log_set_sink(log_sink *sink)
{
    current_sink = sink != NULL ? sink : log_to_stderr;
}

void log_to_stderr(enum log_level level, const char *line)
{
    const char *prefix = "";
    if (level == LOG_LEVEL_ERROR) {
        prefix = "error: ";
    } else if (level == LOG_LEVEL_WARNING) {
        prefix = "warning: ";
    }
    fprintf(stderr, "%s%s\n", prefix, line);
}

void log_at(enum log_level level, const char *format, ...)
{
    char line[LOG_LINE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    text_vformat(line, sizeof line, format, arguments);
    va_end(arguments);
    current_sink(level, line);
}
