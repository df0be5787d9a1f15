#include "tests/scenario/rig.h"

#include "base/clock.h"
#include "base/log.h"
#include "config/config.h"
#include "device/family/rexroth_valve/settings.h"
#include "tests/frames.h"
#include "tests/scenario/line.h"

#define WIRE_FRAMES 65536
#define TEXT_SIZE 65536
#define AWAIT_MS 5000

/* More turns than this at one instant mean that the daemon would spin. */
#define MAX_TURNS 1000

struct captured_frame {
    int64_t at_us;
    bool from_gateway;
    struct frame_text frame;
};

static struct {
    struct config *config;
    struct config *first_config; /* after rig_reconfigure: the devices are played from it */
    struct sim_network *network;
    struct sim_device *devices[RIG_MAX_VALVES];
    struct device_memory memories[RIG_MAX_VALVES]; /* as the state folder keeps them */
    struct image *image;
    struct plant *plant;
    bool is_frozen;
    bool is_connected;
    int64_t now_us;
    struct command plc_command;
    int64_t next_scan_us;
    const char *dropped;
    const char *(*partner)(const char *frame);
    void (*listener)(const struct frame *frame);
    uint32_t bitrate;
    bool is_retune_due;
    size_t wire_count;
    char events[TEXT_SIZE];
} rig;

static struct captured_frame wire[WIRE_FRAMES];

static void append(char *text, const char *separator, const char *more)
{
    size_t length = strlen(text);
    snprintf(text + length, TEXT_SIZE - length, "%s%s", length > 0 ? separator : "", more);
}

/* ---- Setting up ---- */

static void log_if_asked(enum log_level level, const char *line)
{
    if (getenv("RIG_VERBOSE") != NULL) {
        fprintf(stderr, "%9.3f %s%s\n", (double)rig.now_us / 1000, log_prefix(level), line);
    }
}

static bool is_profibus(void)
{
    return rig.config->plant.buses[0].protocol == PROTOCOL_PROFIBUS;
}

static bool record(const char *text, bool from_gateway);

static void add_devices(const char *first_type)
{
    const struct plant_spec *plant = &rig.config->plant;
    sim_network_destroy(rig.network);
    rig.network = sim_network_create();
    sim_network_set_bitrate(rig.network, plant->buses[0].bitrate);
    for (size_t i = 0; i < plant->valve_count; i++) {
        const char *type = i == 0 && first_type != NULL ? first_type : plant->valves[i].type->name;
        const struct valve_spec *valve = &plant->valves[i];
        if (is_profibus()) {
            rig.devices[i] = sim_network_add_profibus(rig.network, type, valve->address,
                                                      dp_spec_of(valve)->telegram);
        } else if (plant->buses[0].protocol == PROTOCOL_J1939) {
            rig.devices[i] =
                sim_network_add_j1939(rig.network, type, valve->address, valve->valve_number);
        } else if (valve->type->is_described && type == valve->type->name) {
            rig.devices[i] = sim_network_add_described(rig.network, valve);
        } else {
            rig.devices[i] = sim_network_add(rig.network, type, valve->address);
        }
        assert_non_null(rig.devices[i]);
    }
    /* They have booted before the gateway. */
    sim_network_advance(rig.network, rig.now_us);
    struct frame frame;
    while (sim_network_take(rig.network, &frame)) {
    }
}

static struct config *parse(const char *bus_keys, const char *valves)
{
    static char text[TEXT_SIZE];
    snprintf(text, sizeof text, "modbus:\nbuses: [{name: main, link: '%s', %s}]\nvalves: [%s]\n",
             strstr(bus_keys, "profibus") != NULL ? "serial:/dev/ttyS1" : "socketcan:can0",
             bus_keys, valves);
    struct config *config = config_parse("rig.yaml", text, strlen(text), stderr);
    assert_non_null(config);
    return config;
}

void rig_reconfigure(const char *bus_keys, const char *valves)
{
    assert_null(rig.plant);
    assert_null(rig.first_config);
    rig.first_config = rig.config;
    rig.config = parse(bus_keys, valves);
    struct sim_device *devices[RIG_MAX_VALVES] = {0};
    static struct device_memory memories[RIG_MAX_VALVES];
    memset(memories, 0, sizeof memories);
    for (size_t i = 0; i < rig.config->plant.valve_count; i++) {
        for (size_t old = 0; old < rig.first_config->plant.valve_count; old++) {
            if (rig.first_config->plant.valves[old].address ==
                rig.config->plant.valves[i].address) {
                devices[i] = rig.devices[old];
                memories[i] = rig.memories[old];
            }
        }
    }
    memcpy(rig.devices, devices, sizeof devices);
    memcpy(rig.memories, memories, sizeof memories);
}

void rig_open(const char *bus_keys, const char *valves)
{
    memset(&rig, 0, sizeof rig);
    log_set_sink(log_if_asked);
    rig.config = parse(bus_keys, valves);
    rig.next_scan_us = NEVER;
    rig.dropped = "";
    rig.bitrate = rig.config->plant.buses[0].bitrate;
    line_open(rig.bitrate, record);
    add_devices(NULL);
}

void rig_open_one(const char *type, unsigned address, const char *valve_keys)
{
    char valve[512];
    snprintf(valve, sizeof valve,
             "{name: boom, slot: 1, type: %s, address: %u, control: modbus, %s}", type, address,
             valve_keys);
    rig_open("protocol: canopen, bitrate: 250000", valve);
}

void rig_replace_device(const char *type)
{
    add_devices(type);
}

int rig_close(void **state)
{
    (void)state;
    rig_kill();
    unsigned violations = sim_network_violations(rig.network);
    if (violations > 0) {
        print_error("referee: %s\n", sim_network_first_violation(rig.network));
    }
    sim_network_destroy(rig.network);
    config_free(rig.config);
    config_free(rig.first_config);
    return violations > 0 ? -1 : 0;
}

/* ---- The wire ---- */

static bool matches(const char *frame, const char *prefixes)
{
    for (const char *at = prefixes; *at != '\0'; at += strspn(at, " ")) {
        size_t length = strcspn(at, " ");
        if (strncmp(frame, at, length) == 0) {
            return true;
        }
        at += length;
    }
    return false;
}

/* False if the frame is lost. */
static bool record(const char *text, bool from_gateway)
{
    struct captured_frame passage = {rig.now_us, .from_gateway = from_gateway};
    snprintf(passage.frame.text, sizeof passage.frame.text, "%s", text);
    if (getenv("RIG_VERBOSE") != NULL) {
        fprintf(stderr, "%9.3f %s %s\n", (double)rig.now_us / 1000, from_gateway ? ">" : "   <",
                passage.frame.text);
    }
    if (rig.wire_count < WIRE_FRAMES) {
        wire[rig.wire_count++] = passage;
    }
    return !matches(passage.frame.text, rig.dropped);
}

static bool pass(const struct frame *frame, bool from_gateway)
{
    bool has_passed = record(frame_text(frame).text, from_gateway);
    if (has_passed && rig.listener != NULL) {
        rig.listener(frame);
    }
    return has_passed;
}

void rig_mark(void)
{
    rig.wire_count = 0;
}

void rig_drop(const char *prefixes)
{
    rig.dropped = prefixes;
}

static void deliver(const char *frames)
{
    char one[32];
    int length;
    while (sscanf(frames, "%31s%n", one, &length) == 1) {
        struct frame frame = frame_from(one);
        plant_receive(rig.plant, 0, &frame, rig.now_us);
        frames += length;
    }
}

void rig_inject(const char *frames)
{
    deliver(frames);
    rig_run_ms(0);
}

struct sim_network *rig_network(void)
{
    return rig.network;
}

void rig_add_partner(const char *(*answer)(const char *frame))
{
    rig.partner = answer;
}

void rig_add_listener(void (*hear)(const struct frame *frame))
{
    rig.listener = hear;
}

static bool can_set_bitrate(void *context, uint32_t bitrate)
{
    (void)context;
    return bitrate != 0;
}

static void set_bitrate(void *context, uint32_t bitrate)
{
    (void)context;
    rig.bitrate = bitrate;
    sim_network_set_bitrate(rig.network, bitrate);
    rig.is_retune_due = true;
}

void rig_allow_tuning(void)
{
    plant_set_bitrate_ops(rig.plant, 0, (struct bitrate_ops){NULL, can_set_bitrate, set_bitrate});
}

uint32_t rig_bitrate(void)
{
    return rig.bitrate;
}

/* The place of the next such frame of the gateway's, or the end. */
static size_t find_sent(size_t from, const char *prefixes)
{
    assert_true(rig.wire_count < WIRE_FRAMES);
    while (from < rig.wire_count &&
           !(wire[from].from_gateway && matches(wire[from].frame.text, prefixes))) {
        from++;
    }
    return from;
}

#define FOR_EACH_SENT(i, prefixes)                                                                 \
    for (size_t i = find_sent(0, prefixes); (i) < rig.wire_count;                                  \
         (i) = find_sent((i) + 1, prefixes))

const char *rig_sent(const char *prefixes)
{
    static char text[TEXT_SIZE];
    text[0] = '\0';
    FOR_EACH_SENT (i, prefixes) {
        append(text, " ", wire[i].frame.text);
    }
    return text;
}

static bool repeats(size_t place)
{
    const char *frame = wire[place].frame.text;
    for (size_t i = place; i-- > 0;) {
        if (strncmp(wire[i].frame.text, frame, strcspn(frame, "#") + 1) == 0) {
            return strcmp(wire[i].frame.text, frame) == 0;
        }
    }
    return false;
}

const char *rig_changes(const char *prefixes)
{
    static char text[TEXT_SIZE];
    text[0] = '\0';
    for (size_t i = 0; i < rig.wire_count; i++) {
        if (matches(wire[i].frame.text, prefixes) && !repeats(i)) {
            append(text, " ", wire[i].frame.text);
        }
    }
    return text;
}

size_t rig_count_sent(const char *prefixes)
{
    size_t count = 0;
    FOR_EACH_SENT (i, prefixes) {
        count++;
    }
    return count;
}

int64_t rig_first_sent_us(const char *prefixes)
{
    size_t place = find_sent(0, prefixes);
    assert_true(place < rig.wire_count);
    return wire[place].at_us;
}

int64_t rig_longest_gap_us(const char *prefixes)
{
    int64_t last_us = rig_first_sent_us(prefixes);
    int64_t longest_us = 0;
    FOR_EACH_SENT (i, prefixes) {
        longest_us = later(longest_us, wire[i].at_us - last_us);
        last_us = wire[i].at_us;
    }
    return later(longest_us, rig.now_us - last_us);
}

/* ---- Time ---- */

static void collect_events(void)
{
    static const char *const kinds[] = {"raised", "found", "past", "cleared"};
    struct event event;
    while (image_take_event(rig.image, &event)) {
        char text[64];
        if (event.kind > EVENT_CLEARED) {
            continue;
        }
        if (event.error.source == ERROR_SOURCE_DEVICE) {
            snprintf(text, sizeof text, "%s 0x%04X", kinds[event.kind], event.error.code);
        } else {
            snprintf(text, sizeof text, "%s %s", kinds[event.kind],
                     error_class_name(event.error.class));
        }
        append(rig.events, ", ", text);
    }
}

static bool daemon_runs(void)
{
    return rig.plant != NULL && !rig.is_frozen;
}

static bool turn_on_line(void)
{
    if (!daemon_runs()) {
        return !rig.is_frozen && line_turn(NULL);
    }
    plant_advance(rig.plant, rig.now_us);
    bool moved = line_turn(rig.is_connected ? rig.plant : NULL);
    collect_events();
    return moved;
}

/* False if no frame passed. */
static bool turn(void)
{
    bool moved = false;
    struct frame frame;
    if (daemon_runs()) {
        plant_advance(rig.plant, rig.now_us);
        while (rig.is_retune_due) {
            rig.is_retune_due = false;
            rig_link(LINK_DOWN);
            rig_link(LINK_OK);
        }
        while (plant_next_frame(rig.plant, 0, &frame, rig.now_us)) {
            assert_true(rig.is_connected);
            bool has_passed = pass(&frame, true);
            if (has_passed) {
                sim_network_receive(rig.network, &frame, rig.now_us);
            }
            if (has_passed && rig.partner != NULL) {
                deliver(rig.partner(frame_text(&frame).text));
            }
        }
        collect_events();
    }
    while (!rig.is_frozen && sim_network_take(rig.network, &frame)) {
        moved = true;
        if (pass(&frame, false) && rig.plant != NULL && rig.is_connected) {
            plant_receive(rig.plant, 0, &frame, rig.now_us);
        }
    }
    return moved;
}

static void scan(void)
{
    rig.next_scan_us = rig.now_us + ms_to_us(PLC_SCAN_MS);
    for (size_t i = 0; daemon_runs() && i < rig.config->plant.valve_count; i++) {
        rig_request(
            (struct request){REQUEST_COMMAND, SOURCE_MODBUS, i, .command = rig.plc_command});
    }
}

static int64_t next_instant_us(void)
{
    int64_t next_us = earlier(rig.next_scan_us, sim_network_deadline(rig.network));
    next_us = earlier(next_us, rig.is_frozen ? NEVER : line_deadline());
    if (daemon_runs()) {
        next_us = earlier(next_us, plant_deadline(rig.plant));
        next_us = earlier(next_us, plant_next_frame_us(rig.plant, 0));
    }
    return next_us;
}

void rig_run_ms(int64_t ms)
{
    int64_t end_us = rig.now_us + ms_to_us(ms);
    for (int turns = 0; turns < MAX_TURNS; turns++) {
        sim_network_advance(rig.network, rig.now_us);
        if (rig.now_us >= rig.next_scan_us) {
            scan();
        }
        if ((is_profibus() ? turn_on_line() : turn()) || next_instant_us() <= rig.now_us) {
            continue;
        }
        if (rig.now_us == end_us) {
            return;
        }
        rig.now_us = earlier(next_instant_us(), end_us);
        turns = 0;
    }
    fail_msg("time stands still at %lld us", (long long)rig.now_us);
}

int64_t rig_now_us(void)
{
    return rig.now_us;
}

void rig_await(const char *state)
{
    rig_run_ms(0);
    for (int ms = 0; ms < AWAIT_MS && strcmp(state_name(rig_status().state), state) != 0; ms++) {
        rig_run_ms(1);
    }
    assert_state(state);
}

/* ---- The daemon ---- */

void rig_start(void)
{
    rig.image = image_create(&rig.config->plant);
    for (size_t i = 0; i < rig.config->plant.valve_count; i++) {
        image_write_detail(rig.image, i, &(struct valve_detail){.memory = rig.memories[i]});
    }
    rig.plant = plant_create(rig.image, 0, rig.now_us);
    rig_link(LINK_OK);
}

void rig_kill(void)
{
    for (size_t i = 0; rig.image != NULL && i < rig.config->plant.valve_count; i++) {
        struct valve_detail detail;
        image_read_detail(rig.image, i, &detail);
        rig.memories[i] = detail.memory;
    }
    plant_destroy(rig.plant);
    image_destroy(rig.image);
    rig.plant = NULL;
    rig.image = NULL;
}

void rig_terminate(void)
{
    plant_close(rig.plant, rig.now_us);
    rig_run_ms(0);
    for (int ms = 0; ms < AWAIT_MS && !plant_is_closed(rig.plant); ms++) {
        rig_run_ms(1);
    }
    assert_true(plant_is_closed(rig.plant));
    rig_kill();
}

void rig_link(enum link_state state)
{
    rig.is_connected = state == LINK_OK || state == LINK_DEGRADED;
    plant_link_changed(rig.plant, 0, state, rig.now_us);
}

void rig_freeze_ms(int64_t ms)
{
    rig.is_frozen = true;
    rig_run_ms(ms);
    rig.is_frozen = false;
}

void rig_start_running(double value_1, double value_2)
{
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_await("off");
    rig_run_ms(200);
    rig_plc(MODE_RUN, value_1, value_2);
    rig_await("running");
    rig_run_ms(1000);
    assert_state("running");
    assert_true(rig_truth().enabled);
    rig_events();
    rig_mark();
}

/* ---- Clients ---- */

void rig_plc_command(struct command command)
{
    rig.plc_command = command;
    scan();
}

void rig_plc(enum mode mode, double value_1, double value_2)
{
    rig_plc_command((struct command){.mode = mode, .values = {value_1, value_2}});
}

void rig_plc_silent(void)
{
    rig.next_scan_us = NEVER;
}

void rig_request(struct request request)
{
    request.at_us = rig.now_us;
    assert_true(image_submit(rig.image, &request, 1));
}

void rig_ask(enum request_kind kind, enum source source)
{
    rig_request((struct request){.kind = kind, .source = source});
    rig_run_ms(0);
}

/* ---- Looking ---- */

struct image *rig_image(void)
{
    return rig.image;
}

struct valve_status rig_status_of(size_t valve)
{
    struct valve_status status;
    image_read_valve(rig.image, valve, rig.now_us, &status);
    return status;
}

struct valve_status rig_status(void)
{
    return rig_status_of(0);
}

struct valve_detail rig_detail(void)
{
    struct valve_detail detail;
    image_read_detail(rig.image, 0, &detail);
    return detail;
}

struct bus_status rig_bus(void)
{
    return image_read_bus(rig.image, 0);
}

struct sim_device *rig_device_of(size_t valve)
{
    return rig.devices[valve];
}

struct sim_device *rig_device(void)
{
    return rig.devices[0];
}

struct sim_status rig_truth(void)
{
    return sim_device_status(rig_device());
}

const char *rig_events(void)
{
    static char text[TEXT_SIZE];
    memcpy(text, rig.events, sizeof text);
    rig.events[0] = '\0';
    return text;
}
