#include "config/yaml/encoding.h"

#include "base/unicode.h"

#include <stdlib.h>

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
    if (code == UNICODE_INVALID && encoding == UTF_8) {
        report_mistake(report, line,
                       "this line is not UTF-8; the file seems to be in Latin-1 or a Windows code "
                       "page: save it as UTF-8");
    } else if (code == UNICODE_INVALID) {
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

static bool convert(struct unicode_input *input, char *out, struct report *report)
{
    unsigned line = 1;
    uint32_t previous = '\n';
    while (input->at < input->end) {
        uint32_t code = unicode_next(input);
        if (!check_character(code, input->encoding, line, report)) {
            return false;
        }
        if (code == '\r' || (code == '\n' && previous != '\r')) {
            *out++ = '\n';
            line++;
        } else if (code != '\n' && code != BYTE_ORDER_MARK) {
            /* Marks are dropped anywhere, since files that were joined have them inside. */
            out = unicode_put_utf8(out, code);
        }
        previous = code;
    }
    *out = '\0';
    return true;
}

char *encoding_decode(const char *bytes, size_t size, struct report *report)
{
    const unsigned char *start = (const unsigned char *)bytes;
    struct unicode_input input = {start, start + size, unicode_detect(bytes, size)};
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
