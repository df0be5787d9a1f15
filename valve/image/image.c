/* The snapshots, queues and slots of the process image. */
#include "valve/image/image.h"

#include "base/clock.h"
#include "base/ring.h"
#include "base/snapshot.h"
#include "base/text.h"
#include "base/thread.h"
#include "valve/image/handover.h"

#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define REQUEST_CAPACITY 4096
/* Room for a lost bus to raise, and to clear, several errors on each of 500 valves at once. */
#define EVENT_CAPACITY 4096
#define SUBMIT_TIMEOUT_MS 100
#define POLL_US 100

struct saved_latch {
    char type[NAME_SIZE];
    struct device_memory memory;
    struct saved_latch *next;
};

struct image {
    const struct plant_spec *plant;
    struct saved_latch *saved_latches;
    struct snapshots *valves;
    struct snapshots *details;
    struct snapshots *buses;
    struct snapshots *gateway;
    struct snapshots *lateness;
    _Atomic enum bridge_state bridges[MAX_SOURCES];

    pthread_mutex_t submitting; /* among the bridges; the bus thread never takes it */
    struct ring *requests;
    int request_fd;
    _Atomic uint32_t requests_confirmed;
    atomic_bool overrun;

    struct job_slot jobs[MAX_SOURCES * JOBS_PER_SOURCE];
    struct procedure_slot *procedures; /* one for each bus */

    struct ring *events;
    int event_fd;
    _Atomic uint32_t events_lost;
    bool events_added;
    bool memory_changed;
};

static void write_unknown_valve(struct image *image, size_t valve)
{
    const struct valve_spec *spec = &image->plant->valves[valve];
    struct valve_status status = {
        .feedback_at_us = NEVER,
        .sent = {NAN, NAN},
        .allowance.extra_modes = spec->extra_modes,
    };
    memcpy(status.allowance.limits, spec->limits, sizeof spec->limits);
    image_write_valve(image, valve, &status);
}

struct image *image_create(const struct plant_spec *plant)
{
    struct image *image = calloc(1, sizeof *image);
    if (image == NULL) {
        return NULL;
    }
    image->plant = plant;
    image->valves = snapshots_create(sizeof(struct valve_status), plant->valve_count);
    image->details = snapshots_create(sizeof(struct valve_detail), plant->valve_count);
    image->buses = snapshots_create(sizeof(struct bus_status), plant->bus_count);
    image->gateway = snapshots_create(sizeof(struct gateway_status), 1);
    image->lateness = snapshots_create(sizeof(struct lateness), 1);
    pthread_mutex_init(&image->submitting, NULL);
    image->requests = ring_create(sizeof(struct request), REQUEST_CAPACITY);
    image->request_fd = wakeup_create();
    image->events = ring_create(sizeof(struct event), EVENT_CAPACITY);
    image->event_fd = wakeup_create();
    image->procedures = calloc(plant->bus_count + 1, sizeof *image->procedures);

    bool has_tables =
        image->valves && image->details && image->buses && image->gateway && image->lateness;
    bool has_queues = image->requests && image->events && image->procedures;
    if (!has_tables || !has_queues || image->request_fd < 0 || image->event_fd < 0) {
        image_destroy(image);
        return NULL;
    }
    for (size_t i = 0; i < plant->valve_count; i++) {
        write_unknown_valve(image, i);
    }
    return image;
}

void image_destroy(struct image *image)
{
    if (image == NULL) {
        return;
    }
    snapshots_destroy(image->valves);
    snapshots_destroy(image->details);
    snapshots_destroy(image->buses);
    snapshots_destroy(image->gateway);
    snapshots_destroy(image->lateness);
    pthread_mutex_destroy(&image->submitting);
    ring_destroy(image->requests);
    ring_destroy(image->events);
    close(image->request_fd);
    close(image->event_fd);
    free(image->procedures);
    while (image->saved_latches != NULL) {
        struct saved_latch *latch = image->saved_latches;
        image->saved_latches = latch->next;
        free(latch);
    }
    free(image);
}

bool image_add_saved_latch(struct image *image, const char *type,
                           const struct device_memory *memory)
{
    struct saved_latch *latch = malloc(sizeof *latch);
    if (latch == NULL) {
        return false;
    }
    *latch = (struct saved_latch){.memory = *memory, .next = image->saved_latches};
    text_copy(latch->type, sizeof latch->type, type);
    image->saved_latches = latch;
    return true;
}

const struct error *image_find_latch(const struct image *image, const char *type, uint32_t serial)
{
    for (const struct saved_latch *latch = image->saved_latches; latch != NULL;
         latch = latch->next) {
        if (latch->memory.serial == serial &&
            (latch->type[0] == '\0' || strcmp(latch->type, type) == 0)) {
            return &latch->memory.latch_cause;
        }
    }
    return NULL;
}

struct job_slot *image_job_slot(struct image *image, unsigned ticket)
{
    return &image->jobs[ticket - 1];
}

struct procedure_slot *image_procedure_slot(struct image *image, size_t bus)
{
    return &image->procedures[bus];
}

const struct plant_spec *image_plant(const struct image *image)
{
    return image->plant;
}

void image_read_valve(const struct image *image, size_t valve, int64_t now_us,
                      struct valve_status *status)
{
    snapshots_read(image->valves, valve, status);
    valve_status_age(status, now_us);
}

void image_read_detail(const struct image *image, size_t valve, struct valve_detail *detail)
{
    snapshots_read(image->details, valve, detail);
}

struct bus_status image_read_bus(const struct image *image, size_t bus)
{
    struct bus_status status;
    snapshots_read(image->buses, bus, &status);
    return status;
}

struct gateway_status image_read_gateway(const struct image *image)
{
    struct gateway_status status;
    snapshots_read(image->gateway, 0, &status);
    return status;
}

void image_read_lateness(const struct image *image, struct lateness *lateness)
{
    snapshots_read(image->lateness, 0, lateness);
}

/* Read in this order, so that a pop in between cannot make the result negative. */
static uint32_t depth_of(const struct ring *ring)
{
    uint32_t popped = ring_popped(ring);
    return ring_pushed(ring) - popped;
}

struct queue_depths image_queue_depths(const struct image *image)
{
    return (struct queue_depths){depth_of(image->requests), depth_of(image->events)};
}

void image_set_bridge_state(struct image *image, enum source bridge, enum bridge_state state)
{
    atomic_store(&image->bridges[bridge], state);
}

enum bridge_state image_bridge_state(const struct image *image, enum source bridge)
{
    return atomic_load(&image->bridges[bridge]);
}

bool image_submit(struct image *image, const struct request *requests, size_t count)
{
    pthread_mutex_lock(&image->submitting);
    bool queued = ring_push(image->requests, requests, count);
    int64_t give_up_us = queued ? 0 : clock_now_us() + ms_to_us(SUBMIT_TIMEOUT_MS);
    while (!queued && clock_now_us() < give_up_us) {
        clock_sleep_us(POLL_US);
        queued = ring_push(image->requests, requests, count);
    }
    if (!queued) {
        atomic_store(&image->overrun, true);
    }
    pthread_mutex_unlock(&image->submitting);
    wakeup_signal(image->request_fd);
    return queued;
}

bool image_await(const struct image *image, int timeout_ms)
{
    uint32_t wanted = ring_pushed(image->requests);
    int64_t give_up_us = clock_now_us() + ms_to_us(timeout_ms);
    while ((int32_t)(atomic_load(&image->requests_confirmed) - wanted) < 0) {
        if (clock_now_us() >= give_up_us) {
            return false;
        }
        clock_sleep_us(POLL_US);
    }
    return true;
}

int image_event_fd(const struct image *image)
{
    return image->event_fd;
}

bool image_take_event(struct image *image, struct event *event)
{
    return ring_pop(image->events, event);
}

uint32_t image_events_lost(const struct image *image)
{
    return atomic_load(&image->events_lost);
}

int image_request_fd(const struct image *image)
{
    return image->request_fd;
}

size_t image_requests_waiting(const struct image *image)
{
    return ring_pushed(image->requests) - ring_popped(image->requests);
}

bool image_take_request(struct image *image, struct request *request)
{
    return ring_pop(image->requests, request);
}

bool image_take_overrun(struct image *image)
{
    return atomic_exchange(&image->overrun, false);
}

void image_confirm_requests(struct image *image)
{
    atomic_store(&image->requests_confirmed, ring_popped(image->requests));
}

void image_write_valve(struct image *image, size_t valve, const struct valve_status *status)
{
    snapshots_write(image->valves, valve, status);
}

void image_write_detail(struct image *image, size_t valve, const struct valve_detail *detail)
{
    struct valve_detail before;
    image_read_detail(image, valve, &before);
    image->memory_changed |= !device_memory_is_same(&before.memory, &detail->memory);
    snapshots_write(image->details, valve, detail);
}

void image_write_bus(struct image *image, size_t bus, const struct bus_status *status)
{
    snapshots_write(image->buses, bus, status);
}

void image_write_gateway(struct image *image, const struct gateway_status *status)
{
    snapshots_write(image->gateway, 0, status);
}

void image_write_lateness(struct image *image, const struct lateness *lateness)
{
    snapshots_write(image->lateness, 0, lateness);
}

void image_add_event(struct image *image, const struct event *event)
{
    if (!ring_push(image->events, event, 1)) {
        atomic_fetch_add(&image->events_lost, 1);
    }
    image->events_added = true;
}

bool image_events_are_congested(const struct image *image)
{
    return depth_of(image->events) >= EVENT_CAPACITY / 2;
}

void image_count_lost_events(struct image *image, uint32_t count)
{
    atomic_fetch_add(&image->events_lost, count);
}

bool image_take_events_added(struct image *image)
{
    bool were_added = image->events_added;
    image->events_added = false;
    return were_added;
}

bool image_take_memory_changed(struct image *image)
{
    bool has_changed = image->memory_changed;
    image->memory_changed = false;
    return has_changed;
}
