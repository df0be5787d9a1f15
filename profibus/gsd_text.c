/* Decodes a GSD file's text, and reads its tokens. */
#include "profibus/gsd_text.h"

#include "base/text.h"
#include "base/unicode.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define END_OF_DOS_FILE 0x1A
#define NO_BREAK_SPACE 0xA0

/* The standard asks for ASCII, and makers write Latin-1. */
static uint32_t next_character(struct unicode_input *input)
{
    const unsigned char *start = input->at;
    uint32_t code = unicode_next(input);
    if (code == UNICODE_INVALID && input->encoding == UTF_8) {
        input->at = start + 1;
        code = *start;
    }
    return code == '\t' || code == NO_BREAK_SPACE || code == END_OF_DOS_FILE ? ' ' : code;
}

static bool convert(struct unicode_input *input, char *out)
{
    uint32_t previous = '\n';
    while (input->at < input->end) {
        uint32_t code = next_character(input);
        if (code == UNICODE_INVALID || code == 0) {
            return false;
        }
        if (code == '\r') {
            *out++ = '\n';
        } else if (code != BYTE_ORDER_MARK && (code != '\n' || previous != '\r')) {
            out = unicode_put_utf8(out, code);
        }
        previous = code;
    }
    *out = '\0';
    return true;
}

char *gsd_text_decode(const char *bytes, size_t size, const char **why)
{
    const unsigned char *start = (const unsigned char *)bytes;
    struct unicode_input input = {start, start + size, unicode_detect(bytes, size)};
    if (input.encoding == UTF_32) {
        *why = "it is in UTF-32; save it as UTF-8";
        return NULL;
    }
    char *text = malloc(2 * size + 1);
    *why = "there is not enough memory to read it";
    if (text != NULL && !convert(&input, text)) {
        *why = "it is damaged, or is not text; unpack it if it is an archive";
        free(text);
        return NULL;
    }
    return text;
}

char *gsd_text_next_line(char **rest, unsigned *count)
{
    char *line = *rest;
    char *in = line;
    char *out = line;
    bool is_quoted = false;
    bool goes_on = *in != '\0';
    if (!goes_on) {
        return NULL;
    }
    while (goes_on) {
        char *start = out;
        for (; *in != '\0' && *in != '\n' && (is_quoted || *in != ';'); in++) {
            is_quoted ^= *in == '"';
            *out++ = *in;
        }
        in += strcspn(in, "\n");
        in += *in == '\n' ? 1 : 0;
        ++*count;
        while (out > start && out[-1] == ' ') {
            out--;
        }
        goes_on = out > start && out[-1] == '\\';
        out -= goes_on ? 1 : 0;
    }
    *out = '\0';
    *rest = in;
    return line;
}

static const char *past_spaces(const char *at)
{
    return at + strspn(at, " ");
}

bool gsd_is_at_end(const char *at)
{
    return *past_spaces(at) == '\0';
}

bool gsd_take_word(const char **at, const char *word)
{
    const char *start = past_spaces(*at);
    size_t length = strlen(word);
    if (strncasecmp(start, word, length) != 0 || isalnum((unsigned char)start[length]) ||
        start[length] == '_') {
        return false;
    }
    *at = start + length;
    return true;
}

bool gsd_take_sign(const char **at, char sign)
{
    const char *start = past_spaces(*at);
    if (*start != sign) {
        return false;
    }
    *at = start + 1;
    return true;
}

/* A leading zero does not make it octal. */
bool gsd_take_number(const char **at, int64_t min, int64_t max, int64_t *number)
{
    const char *start = past_spaces(*at);
    char *end;
    *number = strtoll(start, &end, strncasecmp(start, "0x", 2) == 0 ? 16 : 10);
    *at = end;
    return end != start && !isalnum((unsigned char)*end) && *end != '.' && *number >= min &&
           *number <= max;
}

bool gsd_take_quoted(const char **at, char *out, size_t size)
{
    const char *end = gsd_take_sign(at, '"') ? strchr(*at, '"') : NULL;
    if (end == NULL) {
        return false;
    }
    const char *start = past_spaces(*at);
    *at = end + 1;
    while (end > start && end[-1] == ' ') {
        end--;
    }
    text_format(out, size, "%.*s", (int)(end - start), start);
    return true;
}

bool gsd_take_bytes(const char **at, struct dp_bytes *bytes)
{
    bytes->size = 0;
    do {
        int64_t number;
        if (bytes->size == DP_MAX_DATA || !gsd_take_number(at, 0, UINT8_MAX, &number)) {
            return false;
        }
        bytes->data[bytes->size++] = (uint8_t)number;
    } while (gsd_take_sign(at, ','));
    return gsd_is_at_end(*at);
}
