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

static const char *collect(struct bench *bench)
{
    char *end = bench->frames;
    struct frame frame;
    *end = '\0';
    while (sim_network_take(bench->network, &frame)) {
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
