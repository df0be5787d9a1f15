/* Converts between frames and slcan lines. */
#include "can/link/slcan.h"

#include "base/array.h"

#include <string.h>

#define STANDARD_ID_DIGITS 3U
#define EXTENDED_ID_DIGITS 8U
#define TIMESTAMP_DIGITS 4U

/* Lawicel's commands, and the answers that begin with the same letters. */
#define COMMAND_LETTERS "ACFLMNOPQSUVWXZmsv"

static char *put_hex(char *out, uint32_t value, unsigned digits)
{
    while (digits-- > 0) {
        *out++ = "0123456789ABCDEF"[value >> (4 * digits) & 0xFU];
    }
    return out;
}

size_t slcan_encode(const struct frame *frame, char out[SLCAN_LINE_SIZE])
{
    static const char letters[2][2] = {{'t', 'r'}, {'T', 'R'}};
    unsigned length = frame->length < FRAME_MAX_LENGTH ? frame->length : FRAME_MAX_LENGTH;
    char *end = out;
    *end++ = letters[frame->extended][frame->remote];
    end = put_hex(end, frame->id, frame->extended ? EXTENDED_ID_DIGITS : STANDARD_ID_DIGITS);
    end = put_hex(end, length, 1);
    for (unsigned i = 0; !frame->remote && i < length; i++) {
        end = put_hex(end, frame->data[i], 2);
    }
    *end++ = '\r';
    return (size_t)(end - out);
}

static int hex_value(char digit)
{
    if (digit >= '0' && digit <= '9') {
        return digit - '0';
    }
    if (digit >= 'A' && digit <= 'F') {
        return digit - 'A' + 10;
    }
    if (digit >= 'a' && digit <= 'f') {
        return digit - 'a' + 10;
    }
    return -1;
}

/* The NUL after the line is not a digit, so this cannot read past it. */
static bool take_hex(const char **text, unsigned digits, uint32_t *value)
{
    *value = 0;
    for (unsigned i = 0; i < digits; i++) {
        int nibble = hex_value(**text);
        if (nibble < 0) {
            return false;
        }
        *value = *value << 4 | (uint32_t)nibble;
        (*text)++;
    }
    return true;
}

static bool decode_frame(const char *text, const char *end, struct frame *out)
{
    char letter = *text++;
    struct frame frame = {
        .extended = letter == 'T' || letter == 'R',
        .remote = letter == 'r' || letter == 'R',
    };
    uint32_t max_id = frame.extended ? FRAME_MAX_EXTENDED_ID : FRAME_MAX_STANDARD_ID;
    uint32_t value;
    if (!take_hex(&text, frame.extended ? EXTENDED_ID_DIGITS : STANDARD_ID_DIGITS, &frame.id) ||
        frame.id > max_id || !take_hex(&text, 1, &value) || value > FRAME_MAX_LENGTH) {
        return false;
    }
    frame.length = (uint8_t)value;
    for (unsigned i = 0; !frame.remote && i < frame.length; i++) {
        if (!take_hex(&text, 2, &value)) {
            return false;
        }
        frame.data[i] = (uint8_t)value;
    }
    if (text != end && (!take_hex(&text, TIMESTAMP_DIGITS, &value) || text != end)) {
        return false;
    }
    *out = frame;
    return true;
}

static bool is_command(const char *text, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        if (text[i] < ' ' || text[i] > '~') {
            return false;
        }
    }
    return strchr(COMMAND_LETTERS, text[0]) != NULL;
}

static enum slcan_item decode_line(const char *text, size_t length, struct frame *frame)
{
    char letter = text[0];
    if (letter == 't' || letter == 'T' || letter == 'r' || letter == 'R') {
        return decode_frame(text, text + length, frame) ? SLCAN_FRAME : SLCAN_GARBAGE;
    }
    if (length == 1 && (letter == 'z' || letter == 'Z')) {
        return SLCAN_SENT;
    }
    return is_command(text, length) ? SLCAN_COMMAND : SLCAN_GARBAGE;
}

enum slcan_item slcan_parse(struct slcan_parser *parser, char byte, struct frame *frame)
{
    if (byte != '\r' && byte != '\n' && byte != '\a') {
        if (parser->length < SLCAN_TEXT_MAX) {
            parser->text[parser->length++] = byte;
        } else {
            parser->overlong = true;
        }
        return SLCAN_NOTHING;
    }

    size_t length = parser->length;
    bool overlong = parser->overlong;
    parser->text[length] = '\0';
    parser->length = 0;
    parser->overlong = false;

    if (byte == '\a') {
        return length == 0 ? SLCAN_REFUSAL : SLCAN_GARBAGE;
    }
    if (length == 0) {
        return byte == '\r' ? SLCAN_DONE : SLCAN_NOTHING;
    }
    return overlong ? SLCAN_GARBAGE : decode_line(parser->text, length, frame);
}

int slcan_bitrate_code(uint32_t bitrate)
{
    static const uint32_t bitrates[] = {10000,  20000,  50000,  100000, 125000,
                                        250000, 500000, 800000, 1000000};
    for (size_t code = 0; code < ARRAY_LENGTH(bitrates); code++) {
        if (bitrates[code] == bitrate) {
            return (int)code;
        }
    }
    return -1;
}
