/* Formats text that is safe to show, and compares spellings. */
#include "base/text.h"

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
