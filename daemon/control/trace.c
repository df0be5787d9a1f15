/* For `valvectl trace`: the facts needed to decode a bus, and its frames. Nothing is sent on it. */
#include "daemon/control/commands.h"

#include "can/candump.h"
#include "daemon/control/protocol.h"
#include "daemon/recorder/recorder.h"

#include <stdlib.h>

/* Each is an array: index, sub-index, and then its bytes. */
static json_t *notes_json(struct capture *capture, uint8_t address)
{
    struct sdo_values notes;
    capture_notes(capture, address, &notes);
    json_t *list = json_array();
    for (size_t i = 0; i < notes.count; i++) {
        const struct sdo_value *note = &notes.entries[i];
        json_t *numbers = json_pack("[i, i]", note->index, note->sub);
        for (size_t at = 0; at < note->size; at++) {
            json_array_append_new(numbers, json_integer(note->data[at]));
        }
        json_array_append_new(list, numbers);
    }
    return list;
}

static json_t *bus_json(const struct plant_spec *plant, size_t bus, struct capture *capture)
{
    json_t *object = json_pack("{s:s, s:s}", "name", plant->buses[bus].name, "protocol",
                               protocol_name(plant->buses[bus].protocol));
    if (capture != NULL) {
        json_object_set_new(object, "place",
                            json_integer((json_int_t)capture_position_at(capture, NEVER)));
        json_object_set_new(object, "missed", json_integer(capture_missed(capture)));
    }
    return object;
}

json_t *serve_trace(struct call *call)
{
    const struct plant_spec *plant = image_plant(call->context->image);
    struct recorder *recorder = call->context->recorder;
    if (recorder == NULL) {
        return reply_failed("this daemon keeps no frames");
    }
    json_t *buses = json_array();
    json_t *valves = json_array();
    for (size_t i = 0; i < plant->bus_count; i++) {
        json_array_append_new(buses, bus_json(plant, i, recorder_capture(recorder, i)));
    }
    for (size_t i = 0; i < plant->valve_count; i++) {
        const struct valve_spec *valve = &plant->valves[i];
        struct capture *capture = recorder_capture(recorder, valve->bus);
        json_array_append_new(
            valves,
            json_pack("{s:s, s:s, s:i, s:i, s:i, s:b, s:o}", "name", valve->name, "type",
                      valve->type->name, "bus", (int)valve->bus, "address", valve->address,
                      "valve_number", valve->valve_number, "invert", valve->invert, "notes",
                      capture != NULL ? notes_json(capture, valve->address) : json_array()));
    }
    return json_pack("{s:b, s:o*, s:o, s:o, s:o*, s:I}", "ok", true, "config",
                     json_string(plant->file), "buses", buses, "valves", valves, "state_dir",
                     json_string(recorder_state_dir(recorder)), "wall_offset_us",
                     (json_int_t)capture_wall_offset_us());
}

json_t *serve_frames(struct call *call)
{
    struct recorder *recorder = call->context->recorder;
    json_int_t bus = 0;
    json_int_t first = 0;
    if (json_unpack(call->request, "{s:I, s:I}", "bus", &bus, "place", &first) != 0 || first < 0 ||
        bus < 0 || bus >= MAX_BUSES || recorder == NULL ||
        recorder_capture(recorder, (size_t)bus) == NULL) {
        return reply_misused("frames takes the index of a CAN bus, and a place, as trace gives");
    }
    struct capture *capture = recorder_capture(recorder, (size_t)bus);
    struct captured_frame *captured = calloc(CONTROL_PAGE_FRAMES, sizeof *captured);
    if (captured == NULL) {
        return reply_failed("the daemon is out of memory");
    }
    uint64_t position = (uint64_t)first;
    size_t count = capture_read(capture, &position, captured, CONTROL_PAGE_FRAMES);
    json_t *frames = json_array();
    for (size_t i = 0; i < count; i++) {
        char text[CANDUMP_FRAME_SIZE];
        candump_format_frame(&captured[i].frame, text);
        json_array_append_new(frames, json_pack("[I, s, b]", (json_int_t)captured[i].at_us, text,
                                                captured[i].was_sent));
    }
    free(captured);
    return json_pack("{s:b, s:o, s:I, s:I}", "ok", true, "frames", frames, "place",
                     (json_int_t)position, "missed", (json_int_t)capture_missed(capture));
}
