/* Formats text that is safe to show, and compares spellings. */
#include "base/text.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

static bool is_printable(uint32_t code)
{
    bool control = code < 0x20 || (code >= 0x7F && code < 0xA0);
    bool surrogate = code >= 0xD800 && code < 0xE000;
    /* Line separators and direction overrides would rearrange the line that they stand in. */
    bool layout = (code >= 0x2028 && code <= 0x202E) || (code >= 0x2066 && code <= 0x2069);
    /* MQTT brokers close the connection when they get a non-character. */
    bool non_character = (code & 0xFFFE) == 0xFFFE || (code >= 0xFDD0 && code <= 0xFDEF);
    return !control && !surrogate && !layout && !non_character && code <= 0x10FFFF;
}

static size_t sequence_length(unsigned char lead)
{
    if (lead < 0x80) {
        return 1;
    }
    if (lead < 0xC0 || lead >= 0xF8) {
        return 0;
    }
    if (lead < 0xE0) {
        return 2;
    }
    return lead < 0xF0 ? 3 : 4;
}

/* The length in bytes of the printable character at `text`, or 0 if there is none. */
static size_t printable_length(const char *text)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)text;
    size_t length = sequence_length(bytes[0]);
    uint32_t code = length == 1 ? bytes[0] : bytes[0] & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80) {
            return 0;
        }
        code = code << 6 | (bytes[i] & 0x3FU);
    }
    return code >= smallest[length] && is_printable(code) ? length : 0;
}

void text_vformat(char *out, size_t size, const char *format, va_list arguments)
{
    vsnprintf(out, size, format, arguments);
    while (*out != '\0') {
        size_t length = printable_length(out);
        if (length == 0) {
            *out = '?';
            length = 1;
        }
        out += length;
    }
}

void text_format(char *out, size_t size, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_vformat(out, size, format, arguments);
    va_end(arguments);
}

void text_vappend(char *out, size_t size, const char *format, va_list arguments)
{
    size_t used = strlen(out);
    text_vformat(out + used, size - used, format, arguments);
}

void text_append(char *out, size_t size, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_vappend(out, size, format, arguments);
    va_end(arguments);
}

const char *text_or_null(const char *text)
{
    return text[0] != '\0' ? text : NULL;
}

void text_copy(char *out, size_t size, const char *text)
{
    text_format(out, size, "%s", text);
}

bool text_is_plain(const char *text)
{
    while (*text != '\0') {
        size_t length = printable_length(text);
        if (length == 0) {
            return false;
        }
        text += length;
    }
    return true;
}

void text_time(char out[TEXT_TIME_SIZE], int64_t wall_ms)
{
    time_t seconds = (time_t)(wall_ms / 1000);
    struct tm utc;
    gmtime_r(&seconds, &utc);
    size_t length = strftime(out, TEXT_TIME_SIZE, "%Y-%m-%dT%H:%M:%S", &utc);
    text_format(out + length, TEXT_TIME_SIZE - length, ".%03dZ", (int)(wall_ms % 1000));
}

const char *text_article(const char *word)
{
    return word[0] != '\0' && strchr("aeiou", word[0]) != NULL ? "an" : "a";
}

/* ---- Spelling ---- */

#define LONGEST_WORD 64
#define SHORTEST_PART 4
#define MOST_EDITS 3

static int fold(char character)
{
    return character == '-' || character == ' ' ? '_' : tolower((unsigned char)character);
}

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

/*
 * How many letters must be added, dropped, changed or swapped with their neighbour. It is exact up
 * to MOST_EDITS only, since a dictionary of thousands of words is searched with it.
 */
static size_t distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
    uint8_t cost[LONGEST_WORD + 1][LONGEST_WORD + 1];
    for (; a_length > 0 && b_length > 0 && fold(*a) == fold(*b); a++, b++) {
        a_length--;
        b_length--;
    }
    for (size_t i = 0; i <= a_length; i++) {
        size_t least = SIZE_MAX;
        for (size_t j = 0; j <= b_length; j++) {
            size_t best = i + j;
            if (i > 0 && j > 0) {
                best = smaller(cost[i - 1][j], cost[i][j - 1]) + 1;
                best = smaller(best,
                               cost[i - 1][j - 1] + (fold(a[i - 1]) != fold(b[j - 1]) ? 1U : 0U));
            }
            if (i > 1 && j > 1 && fold(a[i - 1]) == fold(b[j - 2]) &&
                fold(a[i - 2]) == fold(b[j - 1])) {
                best = smaller(best, cost[i - 2][j - 2] + 1U);
            }
            cost[i][j] = (uint8_t)best;
            least = smaller(least, best);
        }
        if (least > MOST_EDITS) {
            return least;
        }
    }
    return cost[a_length][b_length];
}

size_t spelling_distance(const char *word, const char *text)
{
    size_t word_length = strlen(word);
    size_t text_length = strnlen(text, LONGEST_WORD + 1);
    if (word_length > LONGEST_WORD || text_length > LONGEST_WORD) {
        return SIZE_MAX;
    }
    size_t shorter = smaller(word_length, text_length);
    size_t extra = word_length + text_length - 2 * shorter;
    /* As in "timeout" for "command_timeout_ms". */
    if (shorter >= SHORTEST_PART &&
        (strcasestr(word, text) != NULL || strcasestr(text, word) != NULL)) {
        return extra;
    }
    size_t edits = extra > MOST_EDITS ? extra : distance(word, word_length, text, text_length);
    return edits <= smaller(shorter / 3, MOST_EDITS) ? edits : SIZE_MAX;
}
