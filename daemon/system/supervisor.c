/* The thread that reports to systemd. */
#include "daemon/system/supervisor.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "base/thread.h"

#include <stdlib.h>
#include <string.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#define STATUS_SIZE 192
#define LONGEST_PERIOD_US US_PER_S
#define SHORTEST_PERIOD_US (50 * US_PER_MS)
#define FEEDS_PER_TIMEOUT 5

struct supervisor {
    const struct image *image;
    bool has_watchdog;
    int period_ms;
    uint32_t alive;
    char status[STATUS_SIZE];
    int stop_fd;
    pthread_t thread;
};

static size_t count_good_buses(const struct image *image)
{
    size_t count = 0;
    for (size_t i = 0; i < image_plant(image)->bus_count; i++) {
        struct bus_status bus = image_read_bus(image, i);
        count += bus.state == BUS_OK;
    }
    return count;
}

static void compose_status(const struct image *image, const struct gateway_status *gateway,
                           char status[STATUS_SIZE])
{
    const struct plant_spec *plant = image_plant(image);
    if (plant->valve_count == 0 && plant->bus_count == 0) {
        text_copy(status, STATUS_SIZE, "No buses or valves are configured");
        return;
    }
    text_format(status, STATUS_SIZE,
                "Valves: %u of %zu online, %u tripped or in fault; buses: %zu of %zu ok%s",
                gateway->valves_online, plant->valve_count, gateway->valves_stopped,
                count_good_buses(image), plant->bus_count,
                gateway->all_stop != 0 ? "; ALL-STOP holds" : "");
}

static void report(struct supervisor *supervisor)
{
    struct gateway_status gateway = image_read_gateway(supervisor->image);
    if (supervisor->has_watchdog && gateway.alive != supervisor->alive) {
        sd_notify(0, "WATCHDOG=1");
    }
    supervisor->alive = gateway.alive;

    char status[STATUS_SIZE];
    compose_status(supervisor->image, &gateway, status);
    if (strcmp(status, supervisor->status) != 0 && sd_notifyf(0, "STATUS=%s", status) >= 0) {
        text_copy(supervisor->status, sizeof supervisor->status, status);
    }
}

static void *run(void *argument)
{
    struct supervisor *supervisor = argument;
    report(supervisor);
    bool is_supervised = sd_notify(0, "READY=1") != 0;
    while (!wakeup_wait(supervisor->stop_fd, is_supervised ? supervisor->period_ms : -1)) {
        report(supervisor);
    }
    sd_notify(0, "STOPPING=1\nSTATUS=Stopped");
    return NULL;
}

static void plan_feeding(struct supervisor *supervisor)
{
    uint64_t timeout_us = 0;
    int64_t period_us = LONGEST_PERIOD_US;
    supervisor->has_watchdog = sd_watchdog_enabled(0, &timeout_us) > 0;
    if (supervisor->has_watchdog) {
        period_us = earlier(period_us, (int64_t)(timeout_us / FEEDS_PER_TIMEOUT));
    }
    supervisor->period_ms = (int)(later(period_us, SHORTEST_PERIOD_US) / US_PER_MS);
}

struct supervisor *supervisor_start(const struct image *image)
{
    struct supervisor *supervisor = calloc(1, sizeof *supervisor);
    int stop_fd = wakeup_create();
    if (supervisor == NULL || stop_fd < 0) {
        log_error("cannot report to systemd: out of memory or descriptors");
    } else {
        *supervisor = (struct supervisor){.image = image, .stop_fd = stop_fd};
        plan_feeding(supervisor);
        if (thread_start(&supervisor->thread, "supervisor", run, supervisor)) {
            return supervisor;
        }
    }
    if (stop_fd >= 0) {
        close(stop_fd);
    }
    free(supervisor);
    return NULL;
}

void supervisor_stop(struct supervisor *supervisor)
{
    if (supervisor == NULL) {
        return;
    }
    wakeup_signal(supervisor->stop_fd);
    pthread_join(supervisor->thread, NULL);
    close(supervisor->stop_fd);
    free(supervisor);
}
