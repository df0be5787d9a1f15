/* Frames as candump prints them: "601#4000100000000000", and "701#R1" for a remote frame. */
#ifndef TESTS_FRAMES_H
#define TESTS_FRAMES_H

#include "can/frame.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct frame_text {
    char text[32];
};

static inline struct frame frame_from(const char *text)
{
    char *data;
    struct frame frame = {.id = (uint32_t)strtoul(text, &data, 16)};
    frame.extended = data - text > 3;
    data++;
    if (*data == 'R') {
        frame.remote = true;
        frame.length = (uint8_t)strtoul(data + 1, NULL, 10);
        return frame;
    }
    for (; *data != '\0'; data += 2) {
        char byte[] = {data[0], data[1], '\0'};
        frame.data[frame.length++] = (uint8_t)strtoul(byte, NULL, 16);
    }
    return frame;
}

static inline struct frame_text frame_text(const struct frame *frame)
{
    struct frame_text out;
    int at = snprintf(out.text, sizeof out.text, "%0*X#", frame->extended ? 8 : 3, frame->id);
    if (frame->remote) {
        snprintf(out.text + at, sizeof out.text - at, "R%u", frame->length);
        return out;
    }
    for (int i = 0; i < frame->length; i++) {
        at += snprintf(out.text + at, sizeof out.text - at, "%02X", frame->data[i]);
    }
    return out;
}

#define assert_frame(frame, expected) assert_string_equal(frame_text(frame).text, expected)

#endif
