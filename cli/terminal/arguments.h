/* valvectl's command line. Options may come anywhere. A negative number is not an option. */
#ifndef CLI_TERMINAL_ARGUMENTS_H
#define CLI_TERMINAL_ARGUMENTS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define EXIT_USAGE 2
#define MAX_WORDS 16

enum flag {
    FLAG_SOCKET,
    FLAG_JSON,
    FLAG_HELP,
    FLAG_VERSION,
    FLAG_ACTIVE,
    FLAG_COUNT_LIMIT,
    FLAG_SECONDS,
    FLAG_CLEAR,
    FLAG_YES,
    FLAG_BITRATES,
    FLAG_AT,
    FLAG_VIA,
    FLAG_SERIAL,
    FLAG_RAW,
    FLAG_CONFIG,
    FLAG_FORMAT,
    FLAG_RECORD,
    FLAG_CHANGES,
    FLAG_COUNT,
};

#define FLAG_BIT(flag) (1U << (flag))

/* Points into argv. */
struct arguments {
    const char *command; /* NULL if there is none */
    size_t word_count;
    const char *words[MAX_WORDS];  /* after the command */
    const char *flags[FLAG_COUNT]; /* NULL unless given; "" for one that takes no value */
};

/* Each call that returns false has told the user why. */
bool arguments_parse(int count, char **values, struct arguments *arguments);

/* Also of a command line that cannot be parsed. `values` ends with NULL. */
bool arguments_ask_for_json(char **values);

/* `flags`: the FLAG_BITs that the command takes, beside those that every command does. */
bool arguments_check_flags(const struct arguments *arguments, unsigned flags);

/* From --seconds; NEVER without it. */
bool arguments_duration(const struct arguments *arguments, int64_t *duration_us);

/* Decimal with a point, or 0x hexadecimal. `what` names it in the message. */
bool parse_number(const char *what, const char *text, double *value);
bool parse_whole(const char *what, const char *text, uint32_t min, uint32_t max, uint32_t *value);

/* Prints one line of plain text on stderr. */
__attribute__((format(printf, 1, 2))) void complain(const char *format, ...);

/* Returns the first complaint that was printed, or "". */
const char *complaint_so_far(void);

#endif
