/*
 * The plant and the simulated devices on one bus, in virtual time, with a PLC that owns the valves
 * over Modbus. Frames take no time. Most stories have one valve, and the short calls mean that one.
 */
#ifndef TESTS_SCENARIO_RIG_H
#define TESTS_SCENARIO_RIG_H

#include "bridge/sources.h"
#include "daemon/plant.h"
#include "sim/network.h"
#include "tests/testing.h"

#include <math.h>

#define RIG_MAX_VALVES 128
#define PLC_SCAN_MS 20

#define assert_near(value, expected) assert_true(fabs((value) - (expected)) <= 0.5)
#define assert_state(expected) assert_string_equal(state_name(rig_status().state), expected)
#define assert_trip(expected) assert_string_equal(trip_name(rig_status().trip), expected)

/* ---- Setting up ---- */

/* Both are YAML: more keys for the bus, and the valves. The daemon is not started yet. */
void rig_open(const char *bus_keys, const char *valves);

/* One valve that Modbus owns. */
void rig_open_one(const char *type, unsigned address, const char *valve_keys);

/* A cmocka teardown. It fails if the simulator's referee has a complaint. */
int rig_close(void **state);

/* Puts another type of device in the place of the configured one, before the start. */
void rig_replace_device(const char *type);

/* ---- The daemon ---- */

void rig_start(void);
void rig_kill(void);
void rig_terminate(void);
void rig_link(enum link_state state);

/* For the next start, once. The devices stay, and a valve's memory goes by its address. */
void rig_reconfigure(const char *bus_keys, const char *valves);

/* The devices go on, and what they send waits for the daemon. */
void rig_freeze_ms(int64_t ms);

void rig_run_ms(int64_t ms);
int64_t rig_now_us(void);

/* Runs until the valve has that state, for 5 s at most. */
void rig_await(const char *state);

/* Starts the daemon and the valve, and leaves the PLC sending `run`. */
void rig_start_running(double value_1, double value_2);

/* ---- Clients ---- */

/* Sends this now, and in every scan from now on, to every valve. */
void rig_plc(enum mode mode, double value_1, double value_2);
void rig_plc_command(struct command command);
void rig_plc_silent(void);

/* Queues one request; its time is filled in. It is applied when time next runs. */
void rig_request(struct request request);
void rig_ask(enum request_kind kind, enum source source);

/* ---- Looking ---- */

struct image *rig_image(void);
struct valve_status rig_status(void);
struct valve_status rig_status_of(size_t valve);
struct valve_detail rig_detail(void);
struct bus_status rig_bus(void);

struct sim_device *rig_device(void);
struct sim_device *rig_device_of(size_t valve);
struct sim_status rig_truth(void);

/* The events since the last call: "raised 0x3412, cleared device-lost". */
const char *rig_events(void);

/* ---- The wire. Frames are written as in tests/frames.h, with a space between them. ---- */

/* Forgets what has been on it so far. */
void rig_mark(void);

/* What the gateway has sent since the mark, with a prefix among these: "000# 601#2". */
const char *rig_sent(const char *prefixes);

/* The same for both directions, with each frame that repeats the last of its identifier left out.
 */
const char *rig_changes(const char *prefixes);

size_t rig_count_sent(const char *prefixes);
int64_t rig_first_sent_us(const char *prefixes);
int64_t rig_longest_gap_us(const char *prefixes);

/* Frames of some other station, which the gateway alone hears. */
void rig_inject(const char *frames);

/* Frames with these prefixes are lost from now on, in either direction. "" for none. */
void rig_drop(const char *prefixes);

/* ---- Devices that the configuration does not name ---- */

struct sim_network *rig_network(void);

/* A station that hears each frame of the gateway's, and answers with the frames that it gives. */
void rig_add_partner(const char *(*answer)(const char *frame));

/* A station that hears every frame on the wire. */
void rig_add_listener(void (*hear)(const struct frame *frame));

/* Lets the gateway change its link's bit rate. Devices at another rate then hear nothing. */
void rig_allow_tuning(void);
uint32_t rig_bitrate(void);

#endif
