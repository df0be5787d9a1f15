/* Follows one CANopen device that another master runs, and reports to its valve. */
#ifndef DEVICE_LISTEN_LISTEN_DRIVER_H
#define DEVICE_LISTEN_LISTEN_DRIVER_H

#include "device/canopen/error_list.h"
#include "device/listen/observed_device.h"

enum watcher_phase {
    WATCHER_SEARCHING,
    WATCHER_STARTING, /* it has been heard, but not its actual values */
    WATCHER_ONLINE,
    WATCHER_UNFIT,
};

struct watcher {
    struct valve *valve;
    struct observed_device observed;
    struct error_list errors;
    enum watcher_phase phase;
    int64_t silent_at_us;
    int64_t code_due_us;    /* for a fault that its status shows */
    int64_t complain_at_us; /* that its frames cannot be decoded */
    bool is_faulted;
    bool is_stopped; /* by the other master's emergency stop, which it reports like a fault */

    bool is_polled; /* its last actual values were read by SDO */
    int64_t pdo_until_us;
    unsigned polled_parts; /* a bit for each of the set-up's `polled` objects */
    struct raw_feedback polled;
    struct live_values live;
};

/* False when out of memory. Release it either way. It must not move afterwards. */
bool watcher_init(struct watcher *watcher, struct valve *valve, const struct bus_spec *bus);
void watcher_release(struct watcher *watcher);

void watcher_lose(struct watcher *watcher, enum error_class class, const char *why, int64_t now_us);

/* Takes every frame on the bus. False if it is the device's, and makes no sense. */
bool watcher_receive(struct watcher *watcher, const struct frame *frame, int64_t now_us);

void watcher_advance(struct watcher *watcher, int64_t now_us);
int64_t watcher_deadline(const struct watcher *watcher);

#endif
