/* Parses options and numbers, and prints complaints. */
#include "cli/terminal/arguments.h"

#include "base/clock.h"
#include "base/output.h"
#include "base/text.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COMPLAINT_SIZE 600
#define MAX_SECONDS 86400
#define DIGITS "0123456789"
#define COMMON_FLAGS (FLAG_BIT(FLAG_SOCKET) | FLAG_BIT(FLAG_JSON))

static const struct {
    const char *name;
    char letter;
    bool takes_value;
} flags_known[FLAG_COUNT] = {
    [FLAG_SOCKET] = {"--socket", 's', true},
    [FLAG_JSON] = {"--json", 0, false},
    [FLAG_HELP] = {"--help", 'h', false},
    [FLAG_VERSION] = {"--version", 0, false},
    [FLAG_ACTIVE] = {"--active", 0, false},
    [FLAG_COUNT_LIMIT] = {"--count", 'n', true},
    [FLAG_SECONDS] = {"--seconds", 0, true},
    [FLAG_CLEAR] = {"--clear", 0, false},
    [FLAG_YES] = {"--yes", 0, false},
    [FLAG_BITRATES] = {"--bitrates", 0, false},
    [FLAG_AT] = {"--at", 0, true},
    [FLAG_VIA] = {"--via", 0, true},
    [FLAG_SERIAL] = {"--serial", 0, true},
    [FLAG_RAW] = {"--raw", 0, false},
    [FLAG_CONFIG] = {"--config", 'c', true},
    [FLAG_RECORD] = {"--record", 0, true},
    [FLAG_CHANGES] = {"--changes", 0, false},
    [FLAG_FORMAT] = {"--format", 0, true},
};

static char first_complaint[COMPLAINT_SIZE];

void complain(const char *format, ...)
{
    char text[COMPLAINT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    text_vformat(text, sizeof text, format, arguments);
    va_end(arguments);
    output_flush();
    fprintf(stderr, "valvectl: %s\n", text);
    if (first_complaint[0] == '\0') {
        text_copy(first_complaint, sizeof first_complaint, text);
    }
}

const char *complaint_so_far(void)
{
    return first_complaint;
}

static bool is_flag(const char *word)
{
    return word[0] == '-' && word[1] != '\0' && word[1] != '.' && !isdigit((unsigned char)word[1]);
}

/* `*attached` is the value in "--count=5" or "-n5", or NULL. */
static bool matches(enum flag flag, const char *word, const char **attached)
{
    size_t length = strlen(flags_known[flag].name);
    if (word[1] == flags_known[flag].letter) {
        *attached = word[2] != '\0' ? word + 2 : NULL;
        return true;
    }
    if (strcspn(word, "=") != length || strncmp(word, flags_known[flag].name, length) != 0) {
        return false;
    }
    *attached = word[length] == '=' ? word + length + 1 : NULL;
    return true;
}

/* `words` ends with NULL. How many of them the flag took; 0 after a complaint. */
static int take_flag(char **words, struct arguments *arguments)
{
    for (enum flag flag = 0; flag < FLAG_COUNT; flag++) {
        const char *attached;
        if (!matches(flag, words[0], &attached)) {
            continue;
        }
        if (!flags_known[flag].takes_value && attached == NULL) {
            arguments->flags[flag] = "";
            return 1;
        }
        if (!flags_known[flag].takes_value) {
            break;
        }
        arguments->flags[flag] = attached != NULL ? attached : words[1];
        if (arguments->flags[flag] == NULL || arguments->flags[flag][0] == '\0') {
            complain("%s needs a value", words[0]);
            return 0;
        }
        return attached != NULL ? 1 : 2;
    }
    complain("unknown option %s; see valvectl --help", words[0]);
    return 0;
}

static bool take_word(const char *word, struct arguments *arguments)
{
    if (!text_is_plain(word)) {
        complain("\"%s\" is not plain text in UTF-8; check the terminal's encoding", word);
        return false;
    }
    if (arguments->word_count == MAX_WORDS) {
        complain("too many arguments; see valvectl --help");
        return false;
    }
    if (arguments->command == NULL) {
        arguments->command = word;
    } else {
        arguments->words[arguments->word_count++] = word;
    }
    return true;
}

bool arguments_parse(int count, char **values, struct arguments *arguments)
{
    *arguments = (struct arguments){0};
    bool flags_ended = false;
    int taken = 1;
    for (int i = 1; i < count && taken > 0; i += taken) {
        if (!flags_ended && strcmp(values[i], "--") == 0) {
            flags_ended = true;
            taken = 1;
        } else if (!flags_ended && is_flag(values[i])) {
            taken = take_flag(&values[i], arguments);
        } else {
            taken = take_word(values[i], arguments) ? 1 : 0;
        }
    }
    return taken > 0;
}

bool arguments_ask_for_json(char **values)
{
    for (; *values != NULL && strcmp(*values, "--") != 0; values++) {
        if (strcmp(*values, flags_known[FLAG_JSON].name) == 0) {
            return true;
        }
    }
    return false;
}

bool arguments_check_flags(const struct arguments *arguments, unsigned flags)
{
    for (enum flag flag = 0; flag < FLAG_COUNT; flag++) {
        if (arguments->flags[flag] != NULL && ((flags | COMMON_FLAGS) & FLAG_BIT(flag)) == 0) {
            complain("%s does not take %s", arguments->command, flags_known[flag].name);
            return false;
        }
    }
    return true;
}

bool parse_number(const char *what, const char *text, double *value)
{
    bool hex = text[0] == '0' && tolower((unsigned char)text[1]) == 'x';
    size_t length = strspn(text, hex ? DIGITS "xXabcdefABCDEF" : DIGITS "+-.");
    char *end;
    *value = strtod(text, &end);
    if (length == 0 || text[length] != '\0' || *end != '\0' || !isfinite(*value)) {
        complain("%s \"%s\" is not a number; write it %s", what, text,
                 strchr(text, ',') != NULL ? "with a decimal point, not a comma"
                                           : "in digits, without a unit");
        return false;
    }
    return true;
}

bool parse_whole(const char *what, const char *text, uint32_t min, uint32_t max, uint32_t *value)
{
    double number;
    if (!parse_number(what, text, &number)) {
        return false;
    }
    if (number < min || number > max || number != floor(number)) {
        complain("%s must be a whole number from %u to %u", what, min, max);
        return false;
    }
    *value = (uint32_t)number;
    return true;
}

bool arguments_duration(const struct arguments *arguments, int64_t *duration_us)
{
    const char *text = arguments->flags[FLAG_SECONDS];
    double seconds;
    *duration_us = NEVER;
    if (text == NULL) {
        return true;
    }
    if (!parse_number("--seconds", text, &seconds)) {
        return false;
    }
    if (seconds <= 0 || seconds > MAX_SECONDS) {
        complain("--seconds must be above 0, and %d at most", MAX_SECONDS);
        return false;
    }
    *duration_us = (int64_t)(seconds * US_PER_S);
    return true;
}
