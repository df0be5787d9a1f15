/*
 * The process image: the only place where the bus thread meets the others. Status goes out as
 * snapshots, and requests come in, and events go out, through bounded queues. The bus thread's
 * calls never wait and make no system call.
 */
#ifndef VALVE_IMAGE_IMAGE_H
#define VALVE_IMAGE_IMAGE_H

#include "valve/error/error.h"
#include "valve/request.h"
#include "valve/spec.h"
#include "valve/status.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The most requests in one call of image_submit. */
#define IMAGE_MAX_BATCH 1024

struct image;

/* `plant` must outlive it. Every valve starts offline. NULL if the system has no room. */
struct image *image_create(const struct plant_spec *plant);
void image_destroy(struct image *image);

/*
 * Before the bus thread starts: adds a latch that an earlier run saved. It applies to the valve of
 * this type with that serial number. An empty type means any. False when out of memory.
 */
bool image_add_saved_latch(struct image *image, const char *type,
                           const struct device_memory *memory);

/* ---- Any thread ---- */

const struct plant_spec *image_plant(const struct image *image);

/* The cause of a saved latch, or NULL. */
const struct error *image_find_latch(const struct image *image, const char *type, uint32_t serial);

/* Old values are blanked here, by the reader's clock, so a hung bus thread cannot hide them. */
void image_read_valve(const struct image *image, size_t valve, int64_t now_us,
                      struct valve_status *status);
void image_read_detail(const struct image *image, size_t valve, struct valve_detail *detail);
struct bus_status image_read_bus(const struct image *image, size_t bus);
struct gateway_status image_read_gateway(const struct image *image);
void image_read_lateness(const struct image *image, struct lateness *lateness);

/* How many items wait in each queue. */
struct queue_depths {
    uint32_t requests;
    uint32_t events;
};

struct queue_depths image_queue_depths(const struct image *image);

enum bridge_state {
    BRIDGE_UNUSED,
    BRIDGE_OFFLINE,
    BRIDGE_ONLINE, /* connected, and known to its peer if its protocol asks for that */
};

void image_set_bridge_state(struct image *image, enum source bridge, enum bridge_state state);
enum bridge_state image_bridge_state(const struct image *image, enum source bridge);

/* ---- Any thread but the bus thread ---- */

/*
 * Hands requests to the rules, which apply them in order and all before the next frame. The rules
 * check each command again, but a bridge calls command_check first, to answer its client.
 *
 * False if the bus thread has made no room for 100 ms. None of them is applied then, and because
 * one may have been a stop, every running valve trips when that thread continues.
 */
bool image_submit(struct image *image, const struct request *requests, size_t count);

/* Waits until the snapshots show all that has been submitted. False if that takes too long. */
bool image_await(const struct image *image, int timeout_ms);

/* ---- The one thread that keeps the history ---- */

/* A wakeup (base/thread.h) that is signalled when events wait. */
int image_event_fd(const struct image *image);
bool image_take_event(struct image *image, struct event *event);

/* How many events have not fitted into the queue so far. */
uint32_t image_events_lost(const struct image *image);

/* ---- The bus thread ---- */

/* A wakeup that is signalled when requests wait. */
int image_request_fd(const struct image *image);

/* How many requests wait. A batch is counted whole or not at all. */
size_t image_requests_waiting(const struct image *image);
bool image_take_request(struct image *image, struct request *request);

/* True once after image_submit has failed. */
bool image_take_overrun(struct image *image);

/* The snapshots now show every request that was taken. */
void image_confirm_requests(struct image *image);

void image_write_valve(struct image *image, size_t valve, const struct valve_status *status);
void image_write_detail(struct image *image, size_t valve, const struct valve_detail *detail);
void image_write_bus(struct image *image, size_t bus, const struct bus_status *status);
void image_write_gateway(struct image *image, const struct gateway_status *status);
void image_write_lateness(struct image *image, const struct lateness *lateness);

void image_add_event(struct image *image, const struct event *event);

/* True while the queue of events is half full. A flooding device may not use the other half. */
bool image_events_are_congested(const struct image *image);

/* Counts events that were kept out of the queue for that reason. */
void image_count_lost_events(struct image *image, uint32_t count);

/* True once after events were added: the bus loop then signals image_event_fd. */
bool image_take_events_added(struct image *image);

/* True once after image_write_detail has changed a device's memory. */
bool image_take_memory_changed(struct image *image);

#endif
