/* Converts the bytes of an EDS file, in any encoding, to plain UTF-8 text. */
#include "base/unicode.h"
#include "eds/reader.h"

#include <stdlib.h>
#include <string.h>

#define END_OF_DOS_FILE 0x1A
#define NO_BREAK_SPACE 0xA0

/* Converts Windows-1252, which differs from Latin-1 only in these codes. */
static uint32_t from_code_page(unsigned char byte)
{
    static const uint16_t codes[] = {
        0x20AC, '?',    0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021, 0x02C6, 0x2030, 0x0160,
        0x2039, 0x0152, '?',    0x017D, '?',    '?',    0x2018, 0x2019, 0x201C, 0x201D, 0x2022,
        0x2013, 0x2014, 0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, '?',    0x017E, 0x0178,
    };
    return byte >= 0x80 && byte < 0xA0 ? codes[byte - 0x80] : byte;
}

struct decoder {
    struct reader *reader;
    struct unicode_input input;
    unsigned line;
    bool has_code_page;
    unsigned last_odd_line;
};

/* Files that were edited with several tools mix UTF-8 and Latin-1. */
static uint32_t next_character(struct decoder *decoder)
{
    const unsigned char *start = decoder->input.at;
    uint32_t code = unicode_next(&decoder->input);
    if (code != UNICODE_INVALID || decoder->input.encoding != UTF_8) {
        return code;
    }
    if (!decoder->has_code_page) {
        reader_warn(
            decoder->reader, decoder->line,
            "this line is not UTF-8; it and any like it are read as Windows-1252 (Latin-1)");
    }
    decoder->has_code_page = true;
    decoder->input.at = start + 1;
    return from_code_page(*start);
}

static uint32_t make_plain(struct decoder *decoder, uint32_t code)
{
    if (code == '\t' || code == NO_BREAK_SPACE) {
        return ' ';
    }
    if (code >= ' ' && (code < 0x7F || code >= 0xA0)) {
        return code;
    }
    if (decoder->last_odd_line != decoder->line) {
        reader_warn(decoder->reader, decoder->line, "the control character U+%04X is read as '?'",
                    (unsigned)code);
    }
    decoder->last_odd_line = decoder->line;
    return '?';
}

static bool is_padding(struct unicode_input rest)
{
    while (rest.at < rest.end && (*rest.at == 0 || *rest.at == END_OF_DOS_FILE)) {
        rest.at++;
    }
    return rest.at == rest.end;
}

static bool convert(struct decoder *decoder, char *out)
{
    uint32_t previous = '\n';
    while (decoder->input.at < decoder->input.end) {
        uint32_t code = next_character(decoder);
        /* A file that was read out of a device is filled up to the size of its memory. */
        if ((code == 0 || code == END_OF_DOS_FILE) && is_padding(decoder->input)) {
            break;
        }
        if (code == UNICODE_INVALID) {
            return reader_fail(decoder->reader, decoder->line,
                               "the UTF-16 text is damaged or cut off");
        }
        if (code == 0 || code == END_OF_DOS_FILE) {
            return reader_fail(decoder->reader, decoder->line,
                               "there is a byte 0x%02X; the file is damaged or is not text",
                               (unsigned)code);
        }
        if (code == '\r' || (code == '\n' && previous != '\r')) {
            *out++ = '\n';
            decoder->line++;
        } else if (code != '\n' && code != BYTE_ORDER_MARK) {
            out = unicode_put_utf8(out, make_plain(decoder, code));
        }
        previous = code;
    }
    *out = '\0';
    return true;
}

bool decode_text(struct reader *reader, const char *bytes, size_t size)
{
    const unsigned char *start = (const unsigned char *)bytes;
    struct decoder decoder = {
        reader, {start, start + size, unicode_detect(bytes, size)}, .line = 1};
    if (size >= 4 && (memcmp(bytes, "PK\3\4", 4) == 0 || memcmp(bytes, "\x1F\x8B", 2) == 0)) {
        return reader_fail(reader, 0, "the file is a ZIP or gzip archive; unpack it first");
    }
    if (decoder.input.encoding == UTF_32) {
        return reader_fail(reader, 0, "the file is in UTF-32; save it as UTF-8");
    }
    /* A byte of a code page becomes three at most. */
    char *text = malloc(3 * size + 1);
    if (text == NULL) {
        return reader_fail(reader, 0, "there is not enough memory to read the file");
    }
    reader->eds->text = text;
    if (!convert(&decoder, text)) {
        return false;
    }
    if (text[strspn(text, " \n")] == '<') {
        return reader_fail(reader, 0, "the file is XML or HTML; in place of an XDD, use the EDS");
    }
    char *fitted = realloc(text, strlen(text) + 1);
    reader->eds->text = fitted != NULL ? fitted : text;
    return true;
}
