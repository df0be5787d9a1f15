/* Reads a file, converts it to UTF-8, and parses it. */
#include "config/yaml/document.h"

#include "base/text.h"
#include "base/unicode.h"
#include "config/yaml/syntax.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

char *document_read(const char *path, size_t *size, FILE *report)
{
    char *bytes = malloc(CONFIG_MAX_SIZE + 1);
    FILE *file = bytes == NULL ? NULL : fopen(path, "rbe");
    *size = file == NULL ? 0 : fread(bytes, 1, CONFIG_MAX_SIZE + 1, file);
    if (file == NULL || ferror(file)) {
        char line[PATH_MAX];
        text_format(line, sizeof line, "%s: cannot be read: %s", path, strerror(errno));
        fprintf(report, "%s\n", line);
        free(bytes);
        bytes = NULL;
    }
    if (file != NULL) {
        fclose(file);
    }
    return bytes;
}

/* No editor shows these. YAML takes some of them for line ends, and forbids the others. */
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

/*
 * Takes UTF-8, or UTF-16 in either byte order, with or without a byte-order mark and with any line
 * ends. Returns UTF-8 whose lines end in LF, for the caller to free, or NULL after a mistake.
 */
static char *decode(const char *bytes, size_t size, struct report *report)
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

struct tree *document_parse(const char *bytes, size_t size, const char *kind, const char *least,
                            struct report *report)
{
    if (size > CONFIG_MAX_SIZE) {
        report_mistake(report, 1, "the file is larger than 1 MiB, the most for %s", kind);
        return NULL;
    }
    char *text = decode(bytes, size, report);
    struct tree *tree = NULL;
    if (text != NULL && text[strspn(text, " \t\n")] == '\0') {
        /* An empty file more likely comes from a power cut than from its writer. A file of comments
         * is valid. */
        report_mistake(report, 1, "the file is empty; it needs at least the line %s", least);
    } else if (text != NULL && syntax_prepare(text, report)) {
        tree = tree_parse(text, report);
    }
    free(text);
    return tree;
}
