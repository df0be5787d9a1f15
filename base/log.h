/*
 * Log lines, from any thread. A line goes to the sink, which is stderr until a program sets
 * another. The daemon's sink only queues, so logging there never waits.
 */
#ifndef BASE_LOG_H
#define BASE_LOG_H

#include <stdbool.h>

#define LOG_LINE_SIZE 400

/* The numbers are syslog's. */
enum log_level {
    LOG_LEVEL_ERROR = 3,
    LOG_LEVEL_WARNING = 4,
    LOG_LEVEL_INFO = 6,
};

/* `line` is one line of valid UTF-8 with no control characters, whatever was formatted. */
typedef void log_sink(enum log_level level, const char *line);

/* Call while no other thread logs. NULL restores stderr. */
void log_set_sink(log_sink *sink);

/* The text before a line of that level, such as "warning: ". */
const char *log_prefix(enum log_level level);

/* The sink that a program starts with. */
void log_to_stderr(enum log_level level, const char *line);

/* Drops the calling thread's lines while muted. For a cause that every valve would log. */
void log_mute(bool is_muted);

__attribute__((format(printf, 2, 3))) void log_at(enum log_level level, const char *format, ...);

#define log_error(...) log_at(LOG_LEVEL_ERROR, __VA_ARGS__)
#define log_warning(...) log_at(LOG_LEVEL_WARNING, __VA_ARGS__)
#define log_info(...) log_at(LOG_LEVEL_INFO, __VA_ARGS__)

#endif
