#include "tests/unit/link/rig.h"

#include "base/log.h"

#include <poll.h>
#include <pthread.h>
#include <stdio.h>

struct rig rig;

const struct frame rig_sync = {.id = 0x80};
const struct frame rig_old_setpoint = {
    .id = 0x210, .length = 8, .data = {0x0F, 0, 0xAA, 0xAA, 0xAA, 0xAA, 0xAA, 0xAA}};
const struct frame rig_new_setpoint = {.id = 0x210, .length = 4, .data = {0x0F, 0, 0xBB, 0xBB}};

static pthread_mutex_t log_lock = PTHREAD_MUTEX_INITIALIZER;
static char log_lines[8192];

static void record_line(enum log_level level, const char *line)
{
    (void)level;
    pthread_mutex_lock(&log_lock);
    size_t used = strlen(log_lines);
    snprintf(log_lines + used, sizeof log_lines - used, "%s\n", line);
    pthread_mutex_unlock(&log_lock);
}

const char *rig_log(void)
{
    static char copy[sizeof log_lines];
    pthread_mutex_lock(&log_lock);
    memcpy(copy, log_lines, sizeof copy);
    pthread_mutex_unlock(&log_lock);
    return copy;
}

unsigned rig_log_count(const char *part)
{
    unsigned count = 0;
    for (const char *at = strstr(rig_log(), part); at != NULL; at = strstr(at + 1, part)) {
        count++;
    }
    return count;
}

static void received(void *context, const struct frame *frame, int64_t now_us)
{
    (void)context;
    (void)now_us;
    rig.received++;
    rig.last_received = *frame;
}

static bool next_frame(void *context, struct frame *frame, int64_t now_us)
{
    (void)context;
    (void)now_us;
    assert_true(rig.state == LINK_OK || rig.state == LINK_DEGRADED);
    if (rig.pending == 0) {
        return false;
    }
    rig.pending--;
    rig.taken++;
    *frame = rig.frame;
    return true;
}

static void state_changed(void *context, enum link_state state, int64_t now_us)
{
    (void)context;
    (void)now_us;
    size_t used = strlen(rig.states);
    assert_in_range(used, 0, sizeof rig.states - 2);
    rig.states[used] = "DOGB"[state];
    rig.state = state;
    if (state == LINK_DOWN || state == LINK_BUS_OFF) {
        rig.pending = 0;
    }
}

static void open_link(const char *address, uint32_t bitrate, bool listens_only)
{
    static const struct link_client client = {NULL, received, next_frame, state_changed};
    struct link_address parsed;
    char why[200];
    assert_true(link_address_parse(address, &parsed, why, sizeof why));
    parsed.listens_only = parsed.listens_only || listens_only;
    log_lines[0] = '\0';
    log_set_sink(record_line);
    rig = (struct rig){.again_us = NEVER};
    rig.link = link_open("main", &parsed, bitrate, &client);
    assert_non_null(rig.link);
}

void rig_open(const char *address, uint32_t bitrate)
{
    open_link(address, bitrate, false);
}

void rig_open_to_listen(const char *address, uint32_t bitrate)
{
    open_link(address, bitrate, true);
}

void rig_close(void)
{
    link_close(rig.link);
    rig.link = NULL;
}

void rig_send(struct frame frame, uint32_t count)
{
    rig.frame = frame;
    rig.pending = count;
    rig.taken = 0;
    rig.again_us = link_transmit(rig.link, clock_now_us());
}

void rig_step_within(int64_t limit_us)
{
    int64_t wait_us = later(earlier(rig.again_us - clock_now_us(), limit_us), 0);
    struct timespec timeout = {.tv_sec = wait_us / US_PER_S, .tv_nsec = wait_us % US_PER_S * 1000};
    struct pollfd input = {.fd = link_fd(rig.link), .events = POLLIN};
    if (ppoll(&input, 1, &timeout, NULL) > 0) {
        link_receive(rig.link, clock_now_us());
    }
    rig.again_us = link_transmit(rig.link, clock_now_us());
    rig.steps++;
    if (rig.each_step != NULL) {
        rig.each_step();
    }
}
