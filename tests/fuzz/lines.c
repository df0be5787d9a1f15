/* Frames as text: an adapter's slcan lines, and candump's logs. What is read must write back. */
#include "can/candump_file.h"
#include "can/link/slcan.h"
#include "tests/fuzz/fuzz.h"

#include <string.h>

static void require_same(const struct frame *a, const struct frame *b)
{
    require(a->id <= (a->extended ? FRAME_MAX_EXTENDED_ID : FRAME_MAX_STANDARD_ID));
    require(a->length <= FRAME_MAX_LENGTH);
    require(a->id == b->id && a->extended == b->extended && a->remote == b->remote);
    require(a->length == b->length);
    require(a->remote || memcmp(a->data, b->data, a->length) == 0);
}

static void check_line(const struct frame *frame)
{
    char line[SLCAN_LINE_SIZE];
    struct slcan_parser parser = {0};
    struct frame again = {0};
    size_t length = slcan_encode(frame, line);
    for (size_t i = 0; i < length; i++) {
        enum slcan_item item = slcan_parse(&parser, line[i], &again);
        require(item == (i + 1 < length ? SLCAN_NOTHING : SLCAN_FRAME));
    }
    require_same(frame, &again);
}

void fuzz_slcan(struct input input)
{
    struct slcan_parser parser = {0};
    for (size_t i = 0; i < input.size; i++) {
        struct frame frame;
        enum slcan_item item = slcan_parse(&parser, (char)input.bytes[i], &frame);
        if (item == SLCAN_FRAME) {
            check_line(&frame);
        } else if (item == SLCAN_COMMAND) {
            require(strlen(parser.text) <= SLCAN_TEXT_MAX);
        }
    }
}

static void check_entry(struct candump_entry entry)
{
    char line[CANDUMP_LINE_SIZE];
    struct candump_entry again;
    /* The recorder writes its own names and times. */
    candump_name("main", entry.interface);
    entry.time_us = 1;
    size_t length = candump_format(&entry, line);
    require(length > 0 && line[length - 1] == '\n');
    line[length - 1] = '\0';
    require(candump_parse(line, &again) == CANDUMP_FRAME);
    require_same(&entry.frame, &again.frame);
}

void fuzz_candump(struct input input)
{
    struct candump_file file;
    struct candump_entry entry;
    char skipped[400];
    if (candump_file_open(&file, scratch_write("bus.log", input), "main") != NULL) {
        return;
    }
    while (candump_file_next(&file, &entry)) {
        check_entry(entry);
    }
    require(file.frames > 0);
    candump_file_skipped(&file, skipped, sizeof skipped);
    require_text(skipped);
    candump_file_close(&file);
}
