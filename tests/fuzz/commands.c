/*
 * What clients other than Modbus send. An input is a letter for the way, one for the valve, 'b' if
 * that is set up first, and then the messages, with two form feeds between them.
 */
#include "bridge/sparkplug/commands.h"
#include "base/array.h"
#include "base/clock.h"
#include "bridge/mqtt/parameters.h"
#include "bridge/sparkplug/decode.h"
#include "tests/fuzz/control.h"

#include <stdlib.h>
#include <string.h>

#define SEPARATOR "\f\f"
#define LONGEST_STORY_US (2 * US_PER_S)
#define PAUSE_MS 20

#define BUS "link: 'socketcan:can0', bitrate: 500000, cycle_ms: 20"
#define SCENE(keys)                                                                                \
    {                                                                                              \
        .bus = BUS, .valves = "{name: boom, slot: 1, address: 5, " keys "}"                        \
    }
#define SCENES(owner)                                                                              \
    {                                                                                              \
        SCENE("control: " owner ", type: danfoss-pve-ci, modes: float"),                           \
            SCENE("control: " owner ", type: rexroth-iac-pq, limits: {position: [-80, 80]}"),      \
            SCENE("control: " owner ", type: rexroth-sydfec"),                                     \
    }

static struct scene mqtt_scenes[] = SCENES("mqtt");
static struct scene sparkplug_scenes[] = SCENES("sparkplug");

/* Frees the last one's payload. False after the last. */
static bool next_message(struct world *world, struct input *input, struct set_message *message)
{
    if (message->payload != NULL) {
        free((char *)message->payload);
        world_run_ms(world, clock_now_us() > 0 ? PAUSE_MS : 0);
    }
    if (input->size == 0 || clock_now_us() > LONGEST_STORY_US) {
        return false;
    }
    const uint8_t *end = memmem(input->bytes, input->size, SEPARATOR, strlen(SEPARATOR));
    struct input payload =
        take_bytes(input, end != NULL ? (size_t)(end - input->bytes) : input->size);
    take_bytes(input, strlen(SEPARATOR));
    *message =
        (struct set_message){"boom", exact_copy(payload), payload.size, .at_us = clock_now_us()};
    return true;
}

static void check_result(struct set_result *result)
{
    require(json_is_true(json_object_get(result->payload, "ok")) ||
            json_is_string(json_object_get(result->payload, "error")));
    json_decref(result->payload);
}

static void send_sets(struct world *world, struct input input)
{
    struct mqtt_commands *commands = mqtt_commands_create(world->image);
    struct set_message message = {0};
    struct set_result result;
    while (next_message(world, &input, &message)) {
        mqtt_commands_take(commands, &message);
        while (mqtt_commands_next_result(commands, &result)) {
            check_result(&result);
        }
    }
    mqtt_commands_destroy(commands);
}

static void send_parameter_requests(struct world *world, struct input input)
{
    struct mqtt_parameters *parameters = mqtt_parameters_create(world->image, true);
    struct set_message message = {0};
    struct set_result reply;
    world->may_move = false;
    for (bool has_more = true; has_more;) {
        has_more = next_message(world, &input, &message);
        if (has_more) {
            mqtt_parameters_take(parameters, &message);
        }
        while (mqtt_parameters_next_reply(parameters, &reply, clock_now_us())) {
            check_result(&reply);
        }
    }
    mqtt_parameters_destroy(parameters);
}

/* Each payload is read as a DCMD, an NCMD and a host's STATE. */
static void send_sparkplug(struct world *world, struct input input)
{
    struct sparkplug_commands *commands = sparkplug_commands_create(world->image);
    struct set_message message = {0};
    struct host host = {0};
    struct held_command standing;
    while (next_message(world, &input, &message)) {
        sparkplug_commands_take(commands, &message, true);
        sparkplug_commands_read(commands, 0, &standing);
        require_text(standing.error);
        decode_node_command(message.payload, message.size);
        decode_host_state(&host, message.payload, message.size);
    }
    sparkplug_commands_destroy(commands);
}

static const struct {
    void (*send)(struct world *world, struct input input);
    struct scene *scenes;
} sources[] = {
    {send_sets, mqtt_scenes},               /* a */
    {send_parameter_requests, mqtt_scenes}, /* b */
    {send_sparkplug, sparkplug_scenes},     /* c */
    {control_converse, mqtt_scenes},        /* d */
};

void fuzz_commands(struct input input)
{
    struct world world;
    size_t source = take_choice(&input, ARRAY_LENGTH(sources));
    world_open(&world, &sources[source].scenes[take_choice(&input, ARRAY_LENGTH(mqtt_scenes))]);
    if (take_byte(&input) == 'b') {
        world_boot(&world);
    }
    world.may_move = true;
    sources[source].send(&world, input);
    world_close(&world);
}
