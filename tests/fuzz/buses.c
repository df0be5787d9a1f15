/*
 * What a bus can bring, into the whole plant. An input is a letter for the scene, a letter for who
 * takes part and when (see enum opening), and then steps: a letter each, and its bytes. Simulated
 * devices answer as they should unless a step spoils that, so the search gets into every exchange.
 */
#include "base/array.h"
#include "base/clock.h"
#include "bridge/sources.h"
#include "tests/fuzz/world.h"
#include "valve/parameter/job.h"
#include "valve/procedure.h"

#include <string.h>

/* Beyond this, steps take no more time. It is more than the longest timeout of a transfer. */
#define LONGEST_STORY_US (3 * US_PER_S)
#define MAX_STEPS 64
#define WAIT_STEP_MS 4

#define CANOPEN "link: 'socketcan:can0', bitrate: 500000, cycle_ms: 20"
#define J1939 "link: 'socketcan:can0', bitrate: 250000, protocol: j1939, identity_number: 1"
#define PROFIBUS "link: 'serial:/port', bitrate: 500000, protocol: profibus, cycle_ms: 20"
#define VALVE(type, keys)                                                                          \
    "{name: boom, slot: 1, command_timeout_ms: 5000, type: " type ", " keys "}"
#define OWNED(type) VALVE(type, "address: 5, control: modbus")
#define GAUGE "values: [{name: a, object: 0x2000, type: f32}, {name: b, object: 0x2001, type: i8}]"

static struct scene canopen_scenes[] = {
    {.bus = CANOPEN, .valves = OWNED("danfoss-pve-ci")},
    {.bus = CANOPEN, .valves = OWNED("rexroth-iac-pq")},
    {.bus = CANOPEN, .valves = OWNED("rexroth-sydfec")},
    {.bus = CANOPEN, .valves = OWNED("rexroth-iac-flow")},
    {.bus = CANOPEN, .valves = VALVE("rexroth-ifb", "address: 5, control: none")},
    {.bus = CANOPEN, .valves = OWNED("cia408")},
    {.bus = CANOPEN, .valves = VALVE("canopen-sensor", "address: 5, control: none, " GAUGE)},
};

static struct scene j1939_scenes[] = {
    {.bus = J1939, .valves = VALVE("danfoss-pve-ci", "address: 0x83, control: modbus")},
    {.bus = J1939, .valves = VALVE("isobus-valve", "address: 0x83, control: modbus")},
    {.bus = J1939, .valves = VALVE("danfoss-pve-ci", "address: 0x83, control: none")},
};

static struct scene profibus_scenes[] = {
    {.bus = PROFIBUS, .valves = OWNED("rexroth-ifb")},
    {.bus = PROFIBUS, .valves = OWNED("rexroth-iac-pq")},
    {.bus = PROFIBUS, .valves = VALVE("rexroth-ifb", "address: 5, control: none")},
};

enum opening {
    OPENING_BOOTED = 1,   /* the steps begin once the valve is set up, and not at power-on */
    OPENING_LISTENER = 2, /* on CAN */
    OPENING_COUNT = 4,
};

static bool is_profibus(const struct world *world)
{
    return world->config->plant.buses[0].protocol == PROTOCOL_PROFIBUS;
}

/* An identifier with bit 31 for 29 bits and bit 30 for a remote frame, a length, and the data. */
static void hear_frame(struct world *world, struct input *input)
{
    uint32_t id = take_number(input, 4);
    struct frame frame = {.extended = id >> 31 != 0, .remote = (id >> 30 & 1) != 0};
    frame.id = id & (frame.extended ? FRAME_MAX_EXTENDED_ID : FRAME_MAX_STANDARD_ID);
    frame.length = take_byte(input) % (FRAME_MAX_LENGTH + 1);
    struct input data = take_bytes(input, frame.remote ? 0 : frame.length);
    memcpy(frame.data, data.bytes, data.size);
    world_hear(world, &frame);
}

static void step_hear(struct world *world, struct input *input)
{
    if (is_profibus(world)) {
        world_hear_bytes(world, take_bytes(input, take_byte(input)));
    } else {
        hear_frame(world, input);
    }
}

static void step_wait(struct world *world, struct input *input)
{
    int64_t ms = (int64_t)take_byte(input) * WAIT_STEP_MS;
    world_run_ms(world, clock_now_us() < LONGEST_STORY_US ? ms : 0);
}

/* How many replies pass first, the place in its data, a length (bit 7 cuts it there), the bytes. */
static void step_spoil(struct world *world, struct input *input)
{
    world->damage.is_due = true;
    world->damage.after = take_byte(input);
    world->damage.at = take_byte(input);
    uint8_t length = take_byte(input);
    world->damage.ends_there = length > INT8_MAX;
    world->damage.bytes = take_bytes(input, length & INT8_MAX);
}

static void submit(struct world *world, struct request request)
{
    request.at_us = clock_now_us();
    require(image_submit(world->image, &request, 1));
}

static void step_command(struct world *world, struct input *input)
{
    struct command command = {.mode = take_choice(input, MODE_COUNT), .values = {10, 10}};
    world->may_move |= !mode_is_stop(command.mode);
    submit(world, (struct request){REQUEST_COMMAND, SOURCE_MODBUS, .command = command});
}

static void step_mend(struct world *world, struct input *input)
{
    enum request_kind kind = take_choice(input, 2) == 0 ? REQUEST_RESET : REQUEST_CLEAR_LOG;
    submit(world, (struct request){.kind = kind, .source = SOURCE_CLI});
}

/* The object's index and sub-index, and how many bytes to write, or 0 to read it. */
static void step_job(struct world *world, struct input *input)
{
    struct job job = {.source = SOURCE_CLI, .unchecked = true};
    job.address.index = take_number(input, 2);
    job.address.sub = take_byte(input);
    struct input data = take_bytes(input, take_byte(input) % (JOB_DATA_SIZE + 1));
    job.write = data.size > 0;
    job.size = data.size;
    memcpy(job.data, data.bytes, data.size);
    job_submit(world->image, &job);
}

static void step_procedure(struct world *world, struct input *input)
{
    struct procedure_order order = {.confirmed = true, .size = 1};
    order.address = world->config->plant.valves[0].address;
    order.kind = take_choice(input, PROCEDURE_KIND_COUNT);
    order.method = take_choice(input, METHOD_COUNT);
    order.value = take_number(input, order.kind == PROCEDURE_BITRATE ? 3 : 2);
    const struct procedure_report *report = procedure_result(world->image, 0);
    if (report != NULL) {
        require_text(report->text);
        procedure_release(world->image, 0);
    }
    procedure_submit(world->image, &order);
}

/* 0 restarts the device, and any other number raises one of its errors. */
static void step_trouble(struct world *world, struct input *input)
{
    size_t count;
    const struct sim_error_kind *kinds = sim_device_error_kinds(world->device, &count);
    uint8_t number = take_byte(input);
    if (number == 0 || count == 0) {
        sim_device_power_cycle(world->device, 0);
    } else {
        sim_device_raise(world->device, kinds[number % count].code);
    }
}

static void (*const steps[])(struct world *, struct input *) = {
    step_hear,      /* a */
    step_wait,      /* b */
    step_spoil,     /* c */
    step_command,   /* d */
    step_mend,      /* e */
    step_job,       /* f */
    step_procedure, /* g */
    step_trouble,   /* h */
};

static void play(struct scene *scenes, size_t scene_count, struct input input)
{
    struct world world;
    struct scene *scene = &scenes[take_choice(&input, scene_count)];
    size_t opening = take_choice(&input, OPENING_COUNT);
    world_open(&world, scene);
    if ((opening & OPENING_LISTENER) != 0 && !is_profibus(&world)) {
        world_add_listener(&world, scene);
    }
    if ((opening & OPENING_BOOTED) != 0) {
        world_boot(&world);
    }
    for (int i = 0; i < MAX_STEPS && input.size > 0; i++) {
        steps[take_choice(&input, ARRAY_LENGTH(steps))](&world, &input);
        world_run_ms(&world, 0);
    }
    world_close(&world);
}

void fuzz_canopen(struct input input)
{
    play(canopen_scenes, ARRAY_LENGTH(canopen_scenes), input);
}

void fuzz_j1939(struct input input)
{
    play(j1939_scenes, ARRAY_LENGTH(j1939_scenes), input);
}

void fuzz_profibus(struct input input)
{
    play(profibus_scenes, ARRAY_LENGTH(profibus_scenes), input);
}
