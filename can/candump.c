/* Parses and formats single candump lines. */
#include "can/candump.h"

#include "base/clock.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <time.h>

#define BLANKS " \t"
#define DIGITS "0123456789"
#define HEX_DIGITS "0123456789ABCDEFabcdef"

#define STANDARD_DIGITS 3
#define EXTENDED_DIGITS 8
#define ERROR_FLAG 0x20000000U
#define MAX_SECONDS_DIGITS 11

static const char *skip_blanks(const char *at)
{
    return at + strspn(at, BLANKS);
}

static bool is_word_end(char character)
{
    return character == '\0' || character == ' ' || character == '\t';
}

static uint32_t hex_value(const char *at, size_t digits)
{
    uint32_t value = 0;
    for (size_t i = 0; i < digits; i++) {
        int digit = tolower((unsigned char)at[i]);
        value = value << 4 | (uint32_t)(isdigit(digit) ? digit - '0' : digit - 'a' + 10);
    }
    return value;
}

/* ---- Each reader returns what follows its part, or NULL. ---- */

/* Reads seconds, or a date (option -tA). The date is local time; only differences matter here. */
static const char *read_seconds(const char *at, int64_t *seconds)
{
    size_t digits = strspn(at, DIGITS);
    if (at[digits] == '-') {
        struct tm date = {0};
        at = strptime(at, "%Y-%m-%d %H:%M:%S", &date);
        *seconds = at != NULL ? later(timegm(&date), 0) : 0;
        return at;
    }
    if (digits == 0 || digits > MAX_SECONDS_DIGITS) {
        return NULL;
    }
    *seconds = 0;
    for (size_t i = 0; i < digits; i++) {
        *seconds = *seconds * 10 + (at[i] - '0');
    }
    return at + digits;
}

static const char *read_time(const char *at, int64_t *time_us)
{
    *time_us = CANDUMP_NO_TIME;
    if (*at != '(') {
        return at;
    }
    int64_t seconds;
    at = read_seconds(skip_blanks(at + 1), &seconds);
    if (at == NULL || *at != '.') {
        return NULL;
    }
    *time_us = seconds * US_PER_S;
    at++;
    for (int64_t step_us = US_PER_S / 10; isdigit((unsigned char)*at); step_us /= 10) {
        *time_us += step_us * (*at++ - '0');
    }
    return *at == ')' ? skip_blanks(at + 1) : NULL;
}

static const char *read_interface(const char *at, char *name)
{
    size_t length = strcspn(at, BLANKS);
    snprintf(name, CANDUMP_NAME_SIZE, "%.*s", (int)length, at);
    at = skip_blanks(at + length);
    /* With -x: the direction, and two flags of CAN FD. */
    if (strncasecmp(at, "RX ", 3) == 0 || strncasecmp(at, "TX ", 3) == 0) {
        for (int word = 0; word < 3; word++) {
            at = skip_blanks(at + strcspn(at, BLANKS));
        }
    }
    return at;
}

/* The number of its digits tells the kind of identifier. */
static const char *read_id(const char *at, struct frame *frame)
{
    size_t digits = strspn(at, HEX_DIGITS);
    if (digits != STANDARD_DIGITS && digits != EXTENDED_DIGITS) {
        return NULL;
    }
    frame->extended = digits == EXTENDED_DIGITS;
    frame->id = hex_value(at, digits);
    uint32_t max = frame->extended ? FRAME_MAX_EXTENDED_ID | ERROR_FLAG : FRAME_MAX_STANDARD_ID;
    return frame->id <= max ? at + digits : NULL;
}

/* Reads the part after the '#'. A raw DLC, or the direction, may follow the data. */
static enum candump_line read_log_data(const char *at, struct frame *frame)
{
    if (*at == '#') {
        return CANDUMP_FOREIGN;
    }
    if (*at == 'R' || *at == 'r') {
        frame->remote = true;
        at++;
        frame->length = *at >= '0' && *at <= '8' ? (uint8_t)(*at++ - '0') : 0;
    }
    while (!frame->remote && strspn(at, HEX_DIGITS) >= 2 && frame->length < FRAME_MAX_LENGTH) {
        frame->data[frame->length++] = (uint8_t)hex_value(at, 2);
        at += at[2] == '.' ? 3 : 2;
    }
    if (at[0] == '_' && frame->length == FRAME_MAX_LENGTH && isxdigit((unsigned char)at[1])) {
        at += 2;
    }
    if (!is_word_end(*at)) {
        return CANDUMP_GARBAGE;
    }
    at = skip_blanks(at);
    at += *at != '\0' && strchr("RTrt", *at) != NULL ? 1 : 0;
    return *skip_blanks(at) == '\0' ? CANDUMP_FRAME : CANDUMP_GARBAGE;
}

/* Reads the part from the '['. With option -a, the data follow again in quotes. */
static enum candump_line read_screen_data(const char *at, struct frame *frame)
{
    size_t digits = at[0] == '[' ? strspn(at + 1, DIGITS) : 0;
    if (digits == 2 && at[3] == ']') {
        return CANDUMP_FOREIGN;
    }
    if (digits != 1 || at[1] > '8' || at[2] != ']') {
        return CANDUMP_GARBAGE;
    }
    frame->length = (uint8_t)(at[1] - '0');
    at = skip_blanks(at + 3);
    frame->remote = strncasecmp(at, "remote", strlen("remote")) == 0;
    if (frame->remote) {
        return CANDUMP_FRAME;
    }
    for (size_t i = 0; i < frame->length; i++) {
        if (strspn(at, HEX_DIGITS) != 2 || !is_word_end(at[2])) {
            return CANDUMP_GARBAGE;
        }
        frame->data[i] = (uint8_t)hex_value(at, 2);
        at = skip_blanks(at + 2);
    }
    bool is_error = (frame->id & ERROR_FLAG) != 0;
    return *at == '\0' || *at == '\'' || is_error ? CANDUMP_FRAME : CANDUMP_GARBAGE;
}

enum candump_line candump_parse(const char *line, struct candump_entry *entry)
{
    *entry = (struct candump_entry){0};
    const char *at = skip_blanks(line);
    if (*at == '\0' || *at == '#') {
        return CANDUMP_BLANK;
    }
    at = read_time(at, &entry->time_us);
    at = at != NULL ? read_id(read_interface(at, entry->interface), &entry->frame) : NULL;
    if (at == NULL) {
        return CANDUMP_GARBAGE;
    }
    enum candump_line kind = *at == '#' ? read_log_data(at + 1, &entry->frame)
                                        : read_screen_data(skip_blanks(at), &entry->frame);
    return kind == CANDUMP_FRAME && (entry->frame.id & ERROR_FLAG) != 0 ? CANDUMP_FOREIGN : kind;
}

void candump_name(const char *bus_name, char out[CANDUMP_NAME_SIZE])
{
    size_t length = strnlen(bus_name, CANDUMP_NAME_SIZE - 1);
    for (size_t i = 0; i < length; i++) {
        unsigned char byte = (unsigned char)bus_name[i];
        out[i] = (char)(isascii(byte) && (isalnum(byte) || byte == '-') ? byte : '_');
    }
    out[length] = '\0';
}

void candump_format_frame(const struct frame *frame, char out[CANDUMP_FRAME_SIZE])
{
    static const char digits[] = "0123456789ABCDEF";
    for (int digit = frame->extended ? EXTENDED_DIGITS : STANDARD_DIGITS; digit-- > 0;) {
        *out++ = digits[frame->id >> 4 * digit & 0xFU];
    }
    *out++ = '#';
    if (frame->remote) {
        *out++ = 'R';
    }
    if (frame->remote && frame->length > 0) {
        *out++ = digits[frame->length];
    }
    for (size_t i = 0; i < frame->length && !frame->remote; i++) {
        *out++ = digits[frame->data[i] >> 4];
        *out++ = digits[frame->data[i] & 0xFU];
    }
    *out = '\0';
}

size_t candump_format(const struct candump_entry *entry, char out[CANDUMP_LINE_SIZE])
{
    char frame[CANDUMP_FRAME_SIZE];
    candump_format_frame(&entry->frame, frame);
    uint64_t time_us = (uint64_t)later(entry->time_us, 0);
    return (size_t)snprintf(out, CANDUMP_LINE_SIZE, "(%010" PRIu64 ".%06u) %s %s\n",
                            time_us / US_PER_S, (unsigned)(time_us % US_PER_S), entry->interface,
                            frame);
}
