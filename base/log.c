/* Formats log lines, and passes them to the sink. */
#include "base/log.h"

#include "base/text.h"

#include <stdarg.h>
#include <stdio.h>

const char *log_prefix(enum log_level level)
{
    if (level == LOG_LEVEL_ERROR) {
        return "error: ";
    }
    return level == LOG_LEVEL_WARNING ? "warning: " : "";
}

void log_to_stderr(enum log_level level, const char *line)
{
    fprintf(stderr, "%s%s\n", log_prefix(level), line);
}

static log_sink *current_sink = log_to_stderr;

void log_set_sink(log_sink *sink)
{
    current_sink = sink != NULL ? sink : log_to_stderr;
}

static _Thread_local bool is_thread_muted;

void log_mute(bool is_muted)
{
    is_thread_muted = is_muted;
}

void log_at(enum log_level level, const char *format, ...)
{
    if (is_thread_muted) {
        return;
    }
    char line[LOG_LINE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    text_vformat(line, sizeof line, format, arguments);
    va_end(arguments);
    current_sink(level, line);
}
