#include "config/encoding.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define BYTE_ORDER_MARK 0xFEFF
#define LAST_CODE 0x10FFFF
#define INVALID UINT32_MAX
#define SNIFFED_BYTES 512

enum encoding {
    UTF_8,
    UTF_16_LE,
    UTF_16_BE,
    UTF_32,
};

struct input {
    const unsigned char *at;
    const unsigned char *end;
    enum encoding encoding;
};

static bool starts_with(const char *bytes, size_t size, const char *mark, size_t length)
{
    return size >= length && memcmp(bytes, mark, length) == 0;
}

static enum encoding detect(const char *bytes, size_t size)
{
    if (starts_with(bytes, size, "\xFF\xFE\0\0", 4) ||
        starts_with(bytes, size, "\0\0\xFE\xFF", 4)) {
        return UTF_32;
    }
    if (starts_with(bytes, size, "\xFF\xFE", 2)) {
        return UTF_16_LE;
    }
    if (starts_with(bytes, size, "\xFE\xFF", 2)) {
        return UTF_16_BE;
    }
    /* Without a mark: keys and spaces are ASCII, which has a zero in one half of its pair. */
    size_t pairs = (size < SNIFFED_BYTES ? size : SNIFFED_BYTES) / 2;
    size_t little = 0;
    size_t big = 0;
    for (size_t i = 0; i < pairs; i++) {
        little += bytes[2 * i] != 0 && bytes[2 * i + 1] == 0;
        big += bytes[2 * i] == 0 && bytes[2 * i + 1] != 0;
    }
    size_t strays = 1 + pairs / 8;
    if (little > big && little > strays) {
        return UTF_16_LE;
    }
    return big > strays ? UTF_16_BE : UTF_8;
}

static bool is_surrogate(uint32_t code)
{
    return code >= 0xD800 && code < 0xE000;
}

static uint32_t next_unit(struct input *input)
{
    if (input->end - input->at < 2) {
        return INVALID;
    }
    size_t high = input->encoding == UTF_16_LE ? 1 : 0;
    uint32_t unit = (uint32_t)input->at[high] << 8 | input->at[1 - high];
    input->at += 2;
    return unit;
}

static uint32_t next_utf16(struct input *input)
{
    uint32_t first = next_unit(input);
    if (!is_surrogate(first)) {
        return first;
    }
    uint32_t second = next_unit(input);
    if (first >= 0xDC00 || second < 0xDC00 || !is_surrogate(second)) {
        return INVALID;
    }
    return 0x10000 + ((first - 0xD800) << 10) + (second - 0xDC00);
}

static uint32_t next_utf8(struct input *input)
{
    static const uint32_t smallest[] = {0, 0x80, 0x800, 0x10000};
    uint32_t code = *input->at++;
    if (code < 0x80) {
        return code;
    }
    if (code < 0xC0 || code >= 0xF8) {
        return INVALID;
    }
    size_t following = 1U + (code >= 0xE0) + (code >= 0xF0);
    code &= 0x3FU >> following;
    for (size_t i = 0; i < following; i++) {
        if (input->at == input->end || (*input->at & 0xC0) != 0x80) {
            return INVALID;
        }
        code = code << 6 | (*input->at++ & 0x3FU);
    }
    return code < smallest[following] || code > LAST_CODE || is_surrogate(code) ? INVALID : code;
}

static char *put_utf8(char *out, uint32_t code)
{
    static const uint32_t leads[] = {0, 0xC0, 0xE0, 0xF0};
    unsigned following = 0U + (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    *out++ = (char)(leads[following] | code >> (6 * following));
    while (following-- > 0) {
        *out++ = (char)(0x80 | (code >> (6 * following) & 0x3F));
    }
    return out;
}

/* YAML takes some of these for line ends, which no editor shows, and forbids the others. */
static bool is_control(uint32_t code)
{
    return (code < 0x20 && code != '\t' && code != '\n' && code != '\r') ||
           (code >= 0x7F && code < 0xA0) || code == 0x2028 || code == 0x2029 || code == 0xFFFE ||
           code == 0xFFFF;
}

static bool check_character(uint32_t code, enum encoding encoding, unsigned line,
                            struct report *report)
{
    if (code == INVALID && encoding == UTF_8) {
        report_mistake(report, line,
                       "this line is not UTF-8; the file seems to be in Latin-1 or a Windows code "
                       "page: save it as UTF-8");
    } else if (code == INVALID) {
        report_mistake(report, line, "the UTF-16 text is damaged or cut off; save it as UTF-8");
    } else if (code == 0) {
        report_mistake(report, line,
                       "there is a NUL byte; the file is damaged or is not text: save it as UTF-8");
    } else if (is_control(code)) {
        report_mistake(report, line, "there is an invisible control character, U+%04X; delete it",
                       (unsigned)code);
    } else {
        return true;
    }
    return false;
}

static bool convert(struct input *input, char *out, struct report *report)
{
    unsigned line = 1;
    uint32_t previous = '\n';
    while (input->at < input->end) {
        uint32_t code = input->encoding == UTF_8 ? next_utf8(input) : next_utf16(input);
        if (!check_character(code, input->encoding, line, report)) {
            return false;
        }
        if (code == '\r' || (code == '\n' && previous != '\r')) {
            *out++ = '\n';
            line++;
        } else if (code != '\n' && code != BYTE_ORDER_MARK) {
            /* Marks are dropped anywhere, since files that were joined have them inside. */
            out = put_utf8(out, code);
        }
        previous = code;
    }
    *out = '\0';
    return true;
}

char *encoding_decode(const char *bytes, size_t size, struct report *report)
{
    const unsigned char *start = (const unsigned char *)bytes;
    struct input input = {start, start + size, detect(bytes, size)};
    if (input.encoding == UTF_32) {
        report_mistake(report, 1, "the file is in UTF-32; save it as UTF-8");
        return NULL;
    }
    /* Two bytes of UTF-16 become three at most. */
    char *text = malloc(size + size / 2 + 1);
    if (text == NULL) {
        report_mistake(report, 1, "there is not enough memory to read the file");
        return NULL;
    }
    if (!convert(&input, text, report)) {
        free(text);
        return NULL;
    }
    return text;
}
