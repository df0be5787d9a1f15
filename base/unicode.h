/* Decodes the characters of a file, in the encodings that editors save. */
#ifndef BASE_UNICODE_H
#define BASE_UNICODE_H

#include <stddef.h>
#include <stdint.h>

#define BYTE_ORDER_MARK 0xFEFF
#define UNICODE_INVALID UINT32_MAX

enum encoding {
    UTF_8,
    UTF_16_LE,
    UTF_16_BE,
    UTF_32, /* is recognised, but not read */
};

struct unicode_input {
    const unsigned char *at;
    const unsigned char *end;
    enum encoding encoding;
};

/* UTF_8 unless the bytes show another. */
enum encoding unicode_detect(const char *bytes, size_t size);

/* Call it only before the end. After UNICODE_INVALID, `at` may be anywhere in the bad bytes. */
uint32_t unicode_next(struct unicode_input *input);

/* Writes up to four bytes, and returns the position after them. */
char *unicode_put_utf8(char *out, uint32_t code);

#endif
