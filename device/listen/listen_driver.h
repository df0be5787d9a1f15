/* Follows one CANopen device that another master runs, and reports to its valve. */
#ifndef DEVICE_LISTEN_LISTEN_DRIVER_H
#define DEVICE_LISTEN_LISTEN_DRIVER_H

#include "device/canopen/error_list.h"
#include "device/listen/observed_device.h"

enum listen_driver_phase {
    LISTEN_SEARCHING,
    LISTEN_STARTING, /* it has been heard, but not its actual values */
    LISTEN_ONLINE,
    LISTEN_UNFIT,
};

struct listen_driver {
    struct valve *valve;
    struct observed_device observed;
    struct error_list errors;
    enum listen_driver_phase phase;
    int64_t lost_at_us;
    int64_t code_due_us; /* until then, a fault may still get its code */
    int64_t warn_at_us;  /* when to warn that its frames cannot be decoded */
    bool is_faulted;
    bool is_stopped; /* by the other master's emergency stop, which it reports like a fault */

    bool is_polled; /* its last actual values were read by SDO */
    int64_t pdo_until_us;
    unsigned polled_parts; /* a bit for each of the set-up's `polled` objects */
    struct raw_feedback polled;
    struct live_values live;
};

/* False when out of memory. Release `observed` either way. The driver must not move afterwards. */
bool listen_driver_init(struct listen_driver *driver, struct valve *valve,
                        const struct bus_spec *bus);

void listen_driver_lose(struct listen_driver *driver, enum error_class class, const char *why,
                        int64_t now_us);

/* Takes every frame on the bus. False if it is this device's and cannot be decoded. */
bool listen_driver_receive(struct listen_driver *driver, const struct frame *frame, int64_t now_us);

void listen_driver_advance(struct listen_driver *driver, int64_t now_us);
int64_t listen_driver_deadline(const struct listen_driver *driver);

#endif
