#include "tests/unit/control/bench.h"

#include "base/text.h"
#include "base/thread.h"
#include "tests/testing.h"

#include <ftw.h>
#include <jansson.h>
#include <math.h>
#include <stdlib.h>

#define OPEN_FOLDERS 8

static const char plant[] =
    "gateway: {name: press-1}\nmodbus:\nmqtt:\n"
    "buses: [{name: main, link: 'socketcan:can0', bitrate: 250000}]\n"
    "valves:\n"
    "- {name: boom, slot: 1, type: danfoss-pve-ci, address: 16, control: modbus,\n"
    "   limits: {position: [-80, 80]}, modes: [float]}\n"
    "- {name: 油圧, slot: 2, type: rexroth-sydfec, address: 2, control: mqtt}\n"
    "- {name: Kühler, slot: 30, type: rexroth-ifb, address: 3, control: none}\n";

static const struct error low_supply = {
    ERROR_SOURCE_DEVICE, 0x3412, CLASS_SUPPLY, SEVERITY_FAULT, 0, false, "Supply voltage too low",
};

struct disk bench_disk;

typedef size_t find_function(struct history *history, const struct history_query *query,
                             struct record *records, size_t max);
find_function __real_history_find;

static void wait_for_disk(void)
{
    bench_disk.held += bench_disk.hold;
    while (bench_disk.hold) {
        clock_sleep_us(US_PER_MS);
    }
}

static int64_t save_nothing(void *context, enum save_occasion occasion,
                            struct save_outcome *outcome)
{
    (void)context;
    if (occasion == SAVE_ASKED) {
        wait_for_disk();
    }
    save_outcome_set(outcome, 0);
    return NEVER;
}

size_t __wrap_history_find(struct history *history, const struct history_query *query,
                           struct record *records, size_t max)
{
    wait_for_disk();
    return __real_history_find(history, query, records, max);
}

static void start_jog(struct bench *bench, const struct request *request)
{
    const struct valve_spec *spec = &bench->config->plant.valves[request->valve];
    struct valve_status *valve = &bench->valves[request->valve];
    if (valve->state == STATE_OFF && bench->gateway.all_stop == 0 &&
        command_check(spec, &valve->allowance, &request->command) == REFUSAL_NONE) {
        valve->state = STATE_SERVICE;
        valve->jog = request->jog;
        memcpy(valve->sent, request->command.values, sizeof valve->sent);
        memcpy(valve->actual, request->command.values, sizeof valve->actual);
        bench->jogged = request->command;
    }
}

static void apply(struct bench *bench, const struct request *request)
{
    struct valve_status *valve = &bench->valves[request->valve];
    if (request->kind == REQUEST_ALL_STOP) {
        bench->gateway.all_stop |= SOURCE_BIT(request->source);
    } else if (request->kind == REQUEST_RELEASE) {
        bench->gateway.all_stop &= ~SOURCE_BIT(request->source);
    } else if (request->kind == REQUEST_RESET) {
        valve->resetting = true;
    } else if (request->kind == REQUEST_JOG_START) {
        start_jog(bench, request);
    } else if (request->kind == REQUEST_JOG_END && valve->jog == request->jog) {
        valve->state = STATE_OFF;
        valve->jog = 0;
    }
    bench->taken[request->kind]++;
}

void bench_lock(struct bench *bench)
{
    pthread_mutex_lock(&bench->lock);
}

void bench_unlock(struct bench *bench)
{
    for (size_t i = 0; i < VALVE_COUNT; i++) {
        image_write_detail(bench->image, i, &bench->details[i]);
        image_write_valve(bench->image, i, &bench->valves[i]);
    }
    image_write_gateway(bench->image, &bench->gateway);
    image_confirm_requests(bench->image);
    pthread_mutex_unlock(&bench->lock);
}

static void *run_bus(void *argument)
{
    struct bench *bench = argument;
    while (!bench->stopping) {
        wakeup_wait(image_request_fd(bench->image), -1);
        bench_lock(bench);
        struct request request;
        while (image_take_request(bench->image, &request)) {
            apply(bench, &request);
        }
        bench_unlock(bench);
    }
    return NULL;
}

static void fill_image(struct bench *bench)
{
    bench_lock(bench);
    for (size_t i = 0; i < VALVE_COUNT; i++) {
        struct valve_status *valve = &bench->valves[i];
        image_read_valve(bench->image, i, 0, valve);
        valve->state = i == COOLER ? STATE_MONITORING : STATE_OFF;
        valve->is_safe = i != COOLER;
        valve->feedback_at_us = clock_now_us();
        valve->feedback_life_us = NEVER;
        for (size_t j = 0; j < MAX_VALUES; j++) {
            valve->actual[j] = 0;
            valve->sent[j] = i == COOLER ? NAN : 0;
        }
    }
    image_write_bus(bench->image, 0,
                    &(struct bus_status){BUS_OK, 315, 1200, .frames_received = 900});
    bench->gateway.uptime_s = 90061;
    bench_unlock(bench);
}

int bench_setup(void **state)
{
    struct bench *bench = calloc(1, sizeof *bench);
    assert_non_null(bench);
    *state = bench;
    pthread_mutex_init(&bench->lock, NULL);
    text_copy(bench->folder, sizeof bench->folder, "/tmp/valvegate-control-XXXXXX");
    assert_non_null(mkdtemp(bench->folder));
    text_format(bench->socket, sizeof bench->socket, "%s/run/vg/control.sock", bench->folder);
    bench->config = config_parse("/plant.yaml", plant, strlen(plant), stderr);
    assert_non_null(bench->config);
    bench->image = image_create(&bench->config->plant);
    fill_image(bench);
    bench->history = history_start(
        &(struct history_settings){bench->folder, 100000, .forwarding = false}, bench->image);
    assert_true(history_flush(bench->history, BENCH_TIMEOUT_MS));
    json_object_seed(0);
    struct saver *saver = saver_start("saver", save_nothing, free, NULL);
    bench->savers = (struct savers){saver, saver};
    assert_true(thread_start(&bench->thread, "bus", run_bus, bench));
    bench->server =
        control_server_start(bench->socket, bench->image, bench->history, bench->savers);
    assert_non_null(bench->server);
    return 0;
}

static int remove_entry(const char *path, const struct stat *file, int kind, struct FTW *walk)
{
    (void)file;
    (void)kind;
    (void)walk;
    return remove(path);
}

int bench_teardown(void **state)
{
    struct bench *bench = *state;
    bench_disk.hold = false;
    bench_disk.held = 0;
    control_server_stop(bench->server);
    assert_true(saver_stop(bench->savers.stops));
    bench->stopping = true;
    wakeup_signal(image_request_fd(bench->image));
    pthread_join(bench->thread, NULL);
    assert_true(history_stop(bench->history));
    image_destroy(bench->image);
    config_free(bench->config);
    nftw(bench->folder, remove_entry, OPEN_FOLDERS, FTW_DEPTH | FTW_PHYS);
    free(bench);
    return 0;
}

void bench_record(struct bench *bench, size_t valve, unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        /* Far enough apart not to be taken for a flood. */
        int64_t at_us = clock_now_us() + (int64_t)i * 60 * US_PER_S;
        struct event event = {i % 2 == 0 ? EVENT_RAISED : EVENT_CLEARED, valve, at_us, low_supply};
        image_add_event(bench->image, &event);
    }
    wakeup_signal(image_event_fd(bench->image));
    assert_true(history_flush(bench->history, BENCH_TIMEOUT_MS));
}

void bench_fault(struct bench *bench, size_t valve)
{
    bench_lock(bench);
    bench->valves[valve].state = STATE_FAULT;
    bench->valves[valve].jog = 0;
    bench->valves[valve].jog_end = TRIP_DEVICE_FAULT;
    bench->details[valve] =
        (struct valve_detail){.error_count = 1, .errors = {low_supply}, .current = low_supply};
    bench_unlock(bench);
}

void bench_wait_for(atomic_uint *counter, unsigned at_least)
{
    int64_t give_up_us = clock_now_us() + ms_to_us(BENCH_TIMEOUT_MS);
    while (*counter < at_least) {
        assert_true(clock_now_us() < give_up_us);
        clock_sleep_us(US_PER_MS);
    }
}
