/* Prints one decoded frame as text or JSON. */
#include "cli/command/trace.h"

#include "base/clock.h"
#include "base/hash.h"
#include "base/text.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#define SHORT_FRAME_WIDTH 20
#define SLOT_TRIES 8

/* A guarding reply's toggle, and a SYNC's counter, change without meaning anything. */
static bool is_repeat(struct trace_screen *screen, const struct frame *frame,
                      const struct decoded *decoded)
{
    uint32_t id = frame->id << 2 | (frame->extended ? 2U : 0) | (frame->remote ? 1U : 0);
    uint32_t hash = hash_32(HASH_32_START, decoded->text, strlen(decoded->text));
    if (strcmp(decoded->kind, "guard") != 0 && strcmp(decoded->kind, "sync") != 0) {
        hash = hash_32(hash, frame->data, frame->length);
    }
    uint64_t key = (uint64_t)decoded->object << 32 | id;
    size_t slot = hash_32(HASH_32_START, &key, sizeof key) % REPEAT_SLOTS;
    for (int tries = 0; tries < SLOT_TRIES; tries++) {
        if (screen->last[slot].key != 0 && screen->last[slot].key != key) {
            slot = (slot + 1) % REPEAT_SLOTS;
        }
    }
    bool is_same = screen->last[slot].key == key && screen->last[slot].hash == hash;
    screen->last[slot].key = key;
    screen->last[slot].hash = hash;
    return is_same && decoded->is_cyclic;
}

static void format_time(const struct trace_screen *screen, int64_t time_us,
                        char out[TEXT_TIME_SIZE])
{
    if (screen->has_dates) {
        text_time(out, time_us / US_PER_MS);
    } else {
        text_format(out, TEXT_TIME_SIZE, "%4" PRId64 ".%06u", time_us / US_PER_S,
                    (unsigned)(time_us % US_PER_S));
    }
}

static json_t *values_json(const struct decoded *decoded)
{
    json_t *values = json_object();
    /* Without a configuration, only a J1939 valve's are known. */
    const struct valve_type *type = decoded->valve != NULL ? decoded->valve->type : NULL;
    for (size_t i = 0; i < (type != NULL ? type->value_count : 1); i++) {
        double value = decoded->values[i];
        json_object_set_new(values, type != NULL ? type->values[i]->name : "position",
                            isnan(value) ? json_null() : json_real(value));
    }
    return values;
}

static void print_as_json(const struct trace_screen *screen, const struct candump_entry *entry,
                          const char *frame, const struct decoded *decoded, bool was_sent)
{
    char time[TEXT_TIME_SIZE];
    format_time(screen, entry->time_us, time);
    json_t *object =
        json_pack("{s:s?, s:I, s:s, s:o*, s:s?, s:o?, s:s, s:s, s:o*}", "time",
                  screen->has_dates ? time : NULL, "time_us", (json_int_t)entry->time_us, "frame",
                  frame, "sent", was_sent ? json_true() : NULL, "valve",
                  decoded->valve != NULL ? decoded->valve->name : NULL, "address",
                  decoded->address != NO_STATION ? json_integer(decoded->address) : NULL, "kind",
                  decoded->kind, "text", decoded->text, "values",
                  decoded->has_values ? values_json(decoded) : NULL);
    print_json(object);
    json_decref(object);
}

static void print_as_text(struct trace_screen *screen, const struct candump_entry *entry,
                          const char *frame, const struct decoded *decoded, bool was_sent)
{
    char time[TEXT_TIME_SIZE];
    char name[NAME_SIZE] = "";
    format_time(screen, entry->time_us, time);
    if (decoded->valve != NULL) {
        text_copy(name, sizeof name, decoded->valve->name);
    } else if (decoded->address != NO_STATION && entry->frame.extended) {
        text_format(name, sizeof name, "0x%02X", (unsigned)decoded->address);
    } else if (decoded->address != NO_STATION) {
        text_format(name, sizeof name, "node %d", decoded->address);
    }
    screen->name_width = (int)later(screen->name_width, (int64_t)strlen(name));
    int frame_width = entry->frame.extended ? CANDUMP_FRAME_SIZE - 1 : SHORT_FRAME_WIDTH;
    printf("%s %c %-*s  %-*s  %s\n", time, was_sent ? '>' : ' ', frame_width, frame,
           screen->name_width, name, decoded->text);
}

void trace_show(struct trace_screen *screen, const struct candump_entry *entry, bool was_sent)
{
    struct decoded decoded;
    decoder_tell(screen->traced->decoder, &entry->frame, entry->time_us, &decoded);
    const struct valve_spec *only = screen->traced->valve;
    bool is_for_all = decoded.address == NO_STATION && strcmp(decoded.kind, "nmt") == 0;
    if ((only != NULL && decoded.valve != only && !is_for_all) ||
        (screen->changes_only && is_repeat(screen, &entry->frame, &decoded))) {
        return;
    }
    char frame[CANDUMP_FRAME_SIZE];
    candump_format_frame(&entry->frame, frame);
    if (screen->json) {
        print_as_json(screen, entry, frame, &decoded, was_sent);
    } else {
        print_as_text(screen, entry, frame, &decoded, was_sent);
    }
}
