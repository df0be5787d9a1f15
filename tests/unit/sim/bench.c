#include "tests/unit/sim/bench.h"

#include "tests/frames.h"

int bench_setup(void **state)
{
    struct bench *bench = test_calloc(1, sizeof *bench);
    bench->network = sim_network_create();
    *state = bench;
    return 0;
}

int bench_teardown(void **state)
{
    struct bench *bench = *state;
    sim_network_destroy(bench->network);
    test_free(bench);
    return 0;
}

struct bench *bench_boot(void **state, const char *type, uint8_t node_id, const char *frames)
{
    struct bench *bench = *state;
    bench->device = sim_network_add(bench->network, type, node_id);
    assert_non_null(bench->device);
    assert_after(bench, 0, frames);
    return bench;
}

struct bench *bench_boot_j1939(void **state, const char *type, uint8_t address, const char *frames)
{
    struct bench *bench = *state;
    bench->device = sim_network_add_j1939(bench->network, type, address, 3);
    assert_non_null(bench->device);
    assert_after(bench, 0, frames);
    bench->hides_flow = true;
    assert_answer(bench, CLAIM_OF_6, "");
    assert_after(bench, 250, "");
    return bench;
}

const char *bench_flow(struct bench *bench)
{
    bench->hides_flow = false;
    bench_wait(bench, 100 - bench->now_us / 1000 % 100);
    bench->hides_flow = true;
    return bench->frames;
}

static const char *collect(struct bench *bench)
{
    char *end = bench->frames;
    struct frame frame;
    *end = '\0';
    while (sim_network_take(bench->network, &frame)) {
        if (bench->hides_flow && frame.id >> 12 == 0x0CFE1) {
            continue;
        }
        assert_true(end + 32 < bench->frames + sizeof bench->frames);
        end += sprintf(end, "%s%s", end == bench->frames ? "" : " ", frame_text(&frame).text);
    }
    return bench->frames;
}

const char *bench_send(struct bench *bench, const char *frame)
{
    struct frame parsed = frame_from(frame);
    sim_network_receive(bench->network, &parsed, bench->now_us);
    return collect(bench);
}

const char *bench_wait(struct bench *bench, int64_t ms)
{
    bench->now_us += ms * 1000;
    sim_network_advance(bench->network, bench->now_us);
    return collect(bench);
}

struct sim_status bench_status(const struct bench *bench)
{
    return sim_device_status(bench->device);
}
