/* Detects and decodes UTF-8 and UTF-16. */
#include "base/unicode.h"

#include <stdbool.h>
#include <string.h>

#define LAST_CODE 0x10FFFF
#define SNIFFED_BYTES 512

static bool starts_with(const char *bytes, size_t size, const char *mark, size_t length)
{
    return size >= length && memcmp(bytes, mark, length) == 0;
}

enum encoding unicode_detect(const char *bytes, size_t size)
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
    /* There is no byte order mark. Keys and spaces are ASCII, so in UTF-16 one byte of two is 0. */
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

static uint32_t next_unit(struct unicode_input *input)
{
    if (input->end - input->at < 2) {
        return UNICODE_INVALID;
    }
    size_t high = input->encoding == UTF_16_LE ? 1 : 0;
    uint32_t unit = (uint32_t)input->at[high] << 8 | input->at[1 - high];
    input->at += 2;
    return unit;
}

static uint32_t next_utf16(struct unicode_input *input)
{
    uint32_t first = next_unit(input);
    if (!is_surrogate(first)) {
        return first;
    }
    uint32_t second = next_unit(input);
    if (first >= 0xDC00 || second < 0xDC00 || !is_surrogate(second)) {
        return UNICODE_INVALID;
    }
    return 0x10000 + ((first - 0xD800) << 10) + (second - 0xDC00);
}

static uint32_t next_utf8(struct unicode_input *input)
{
    static const uint32_t smallest[] = {0, 0x80, 0x800, 0x10000};
    uint32_t code = *input->at++;
    if (code < 0x80) {
        return code;
    }
    if (code < 0xC0 || code >= 0xF8) {
        return UNICODE_INVALID;
    }
    size_t following = 1U + (code >= 0xE0) + (code >= 0xF0);
    code &= 0x3FU >> following;
    for (size_t i = 0; i < following; i++) {
        if (input->at == input->end || (*input->at & 0xC0) != 0x80) {
            return UNICODE_INVALID;
        }
        code = code << 6 | (*input->at++ & 0x3FU);
    }
    return code < smallest[following] || code > LAST_CODE || is_surrogate(code) ? UNICODE_INVALID
                                                                                : code;
}

uint32_t unicode_next(struct unicode_input *input)
{
    return input->encoding == UTF_8 ? next_utf8(input) : next_utf16(input);
}

char *unicode_put_utf8(char *out, uint32_t code)
{
    static const uint32_t leads[] = {0, 0xC0, 0xE0, 0xF0};
    unsigned following = 0U + (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    *out++ = (char)(leads[following] | code >> (6 * following));
    while (following-- > 0) {
        *out++ = (char)(0x80 | (code >> (6 * following) & 0x3F));
    }
    return out;
}
