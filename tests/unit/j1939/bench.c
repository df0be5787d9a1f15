#include "tests/unit/j1939/bench.h"

#include "base/clock.h"
#include "tests/frames.h"

struct bench bench;

static void received(void *context, const struct message *message, int64_t now_us)
{
    (void)context;
    (void)now_us;
    if (message->size > FRAME_MAX_LENGTH) {
        bench.long_messages++;
        bench.last_long = *message;
        memcpy(bench.last_data, message->data, message->size);
    }
}

static void claim_stands(void *context, int64_t now_us)
{
    (void)context;
    (void)now_us;
    bench.winner = 0;
}

static void claim_lost(void *context, uint64_t winner, int64_t now_us)
{
    (void)context;
    (void)now_us;
    bench.winner = winner;
}

int bench_open(void **state)
{
    (void)state;
    const struct station_settings settings = {6, UINT64_C(0x0000190000012340), "pr*é"};
    const struct station_client client = {NULL, received, claim_stands, claim_lost};
    bench = (struct bench){.station = station_create(&settings, &client)};
    station_resume(bench.station, 0);
    return 0;
}

int bench_open_claimed(void **state)
{
    bench_open(state);
    bench_run_ms(250);
    return 0;
}

int bench_close(void **state)
{
    (void)state;
    station_destroy(bench.station);
    return 0;
}

void bench_hear(const char *frames)
{
    char one[32];
    int length;
    while (sscanf(frames, "%31s%n", one, &length) == 1) {
        struct frame frame = frame_from(one);
        station_receive(bench.station, &frame, bench.now_us);
        frames += length;
    }
}

const char *bench_run_ms(int64_t ms)
{
    static char sent[8192];
    size_t length = 0;
    sent[0] = '\0';
    int64_t end_us = bench.now_us + ms_to_us(ms);
    for (;;) {
        station_advance(bench.station, bench.now_us);
        struct frame frame;
        while (station_next_frame(bench.station, &frame, bench.now_us)) {
            length += snprintf(sent + length, sizeof sent - length, "%s%s", length ? " " : "",
                               frame_text(&frame).text);
        }
        if (bench.now_us == end_us) {
            return sent;
        }
        int64_t next_us =
            earlier(station_deadline(bench.station), station_next_frame_us(bench.station));
        assert_true(next_us > bench.now_us);
        bench.now_us = earlier(next_us, end_us);
    }
}
