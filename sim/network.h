/*
 * One CAN bus with simulated devices on it. It is passive: frames and the time go in, frames and
 * the next deadline come out, and it makes no system call. One thread at a time may use a network
 * and its devices.
 *
 * Time starts at 0 and never runs backwards: an earlier instant counts as the latest one given.
 * Frames take no time, and a device answers at once.
 */
#ifndef SIM_NETWORK_H
#define SIM_NETWORK_H

#include "can/frame.h"
#include "sim/device.h"

#include <stdbool.h>
#include <stdint.h>

#define SIM_MAX_NODE_ID 127
#define SIM_FIRST_BITRATE 250000

/* Beyond this many frames that nobody has taken, the oldest is lost. */
#define SIM_OUTBOX_FRAMES 1024

/* Either function may be NULL. They may read a device, but not act on it. */
struct sim_observer {
    void *context;
    /* Its NMT state, its source, its errors, or `enabled`, `floating` or `faulted` changed. */
    void (*changed)(void *context, struct sim_device *device);
    /* Called the first time that a rule is broken on a device. */
    void (*violated)(void *context, struct sim_device *device, const char *text);
};

struct sim_network;

/* NULL if out of memory. */
struct sim_network *sim_network_create(void);

/* Frees its devices too. `network` may be NULL. */
void sim_network_destroy(struct sim_network *network);

/*
 * Adds a CANopen device with its factory settings. It boots at the next advance or frame. `type` is
 * a name from the configuration, such as "rexroth-ifb". NULL if that type is not simulated, or if
 * the node id is taken or outside 1 to SIM_MAX_NODE_ID.
 */
struct sim_device *sim_network_add(struct sim_network *network, const char *type, uint8_t node_id);

/* The same for a generic type, which is simulated from its EDS. `spec` must outlast the network. */
struct valve_spec;
struct sim_device *sim_network_add_described(struct sim_network *network,
                                             const struct valve_spec *spec);

/*
 * The same for a valve on J1939: "danfoss-pve-ci" or "isobus-valve". NULL if the address is taken
 * or above 253, if the valve number is above 15, or if a PVE-CI's address is not 0x80 plus its
 * number.
 */
struct sim_device *sim_network_add_j1939(struct sim_network *network, const char *type,
                                         uint8_t address, uint8_t valve_number);

/*
 * The same for a Rexroth valve on PROFIBUS DP, at address 1 to 126, with its standard telegram: 3
 * or 4 for an IFB-P, and 5 or 6 for an IAC-P. Its objects keep their CANopen numbers in device.h.
 */
struct sim_device *sim_network_add_profibus(struct sim_network *network, const char *type,
                                            uint8_t address, unsigned telegram);

/* For PROFIBUS, in place of frames. A telegram may come in pieces, 5 ms apart at most. */
void sim_network_receive_bytes(struct sim_network *network, const uint8_t *bytes, size_t size,
                               int64_t now_us);
size_t sim_network_take_bytes(struct sim_network *network, uint8_t *out, size_t max);

/*
 * The bit rate of the other stations, SIM_FIRST_BITRATE at first. A device is added with this rate.
 * One that has another rate hears nothing and is not heard.
 */
void sim_network_set_bitrate(struct sim_network *network, uint32_t bitrate);
uint32_t sim_network_bitrate(const struct sim_network *network);

/* Runs every timer that is due by `now_us`, each at its own instant. */
void sim_network_advance(struct sim_network *network, int64_t now_us);

/* Advances, then lets every device hear a frame of another station. */
void sim_network_receive(struct sim_network *network, const struct frame *frame, int64_t now_us);

/* The oldest frame that a device has sent, or false if there is none. */
bool sim_network_take(struct sim_network *network, struct frame *frame);

/* When a device next acts by itself, or NEVER. */
int64_t sim_network_deadline(const struct sim_network *network);

/* How often the referee's rules were broken, on all devices. */
unsigned sim_network_violations(const struct sim_network *network);

/* The first of these in words, or "". */
const char *sim_network_first_violation(const struct sim_network *network);

void sim_network_observe(struct sim_network *network, const struct sim_observer *observer);

/*
 * For real time, where frames come late and in bunches: the rules that depend on timing allow this
 * much delay. It is 0 at first.
 */
void sim_network_allow_delay(struct sim_network *network, int64_t delay_us);

#endif
