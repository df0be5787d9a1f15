/* The driver of one CANopen device: the part that all families share. */
#ifndef DEVICE_CANOPEN_DEVICE_H
#define DEVICE_CANOPEN_DEVICE_H

#include "can/canopen/master.h"
#include "device/canopen/boot.h"
#include "device/canopen/error_list.h"
#include "device/canopen/feedback.h"
#include "device/canopen/recovery.h"
#include "device/fieldbus.h"
#include "valve/parameter/job_step.h"

enum device_phase {
    DEVICE_UNREACHABLE, /* the link is down */
    DEVICE_SEARCHING,
    DEVICE_BOOTING,
    DEVICE_PRESETTING,     /* it is given the configuration's parameters */
    DEVICE_READING_ERRORS, /* its errors are read before starting it can clear any */
    DEVICE_STARTING,       /* waiting for its feedback and its watchdog */
    DEVICE_ONLINE,
    DEVICE_REJECTED,
    DEVICE_DOUBLED,       /* two devices answer to its node id */
    DEVICE_RECONFIGURING, /* its set-up is being written to, and is read again afterwards */
    DEVICE_PAUSED,        /* for a procedure */
};

/* Whom the SDO channel is working for. */
enum channel_use {
    USE_PROBE,
    USE_BOOT,
    USE_RECHECK,
    USE_ERROR_LIST,
    USE_POLL,
    USE_LIVE,
    USE_WRITE,
    USE_CLEAR_LOG,
    USE_PARAMETER,
    USE_REJECTED_POLL,
    USE_REJECTED_STOP,
    USE_TWIN_PROBE,
};

struct device {
    const struct canopen_family *family;
    struct valve *valve;
    struct node *node;
    struct setup setup;
    enum device_phase phase;
    enum channel_use use;
    enum driver_pause pause;
    struct boot boot;
    struct error_list errors;
    struct recovery recovery;

    bool is_identified;
    bool is_commanded; /* it gets a command in each cycle, whether or not it has been started */
    bool is_exchanging;
    bool is_measuring;   /* a sensor that has been started */
    bool is_operational; /* it has said so since it was started */
    bool has_feedback;
    bool is_faulted;
    bool is_local;
    bool has_booted_for_reset;
    size_t recheck_step;
    int64_t lost_at_us; /* it is given up then, unless feedback comes */

    int64_t set_up_again_us; /* when the writing is taken to be over */
    unsigned preset_rounds;

    int64_t poll_at_us;
    size_t poll_step;
    struct raw_feedback polled;
    struct gathered_pdos gathered;

    int64_t live_at_us;
    size_t live_step;
    struct live_values live;

    bool is_stop_due; /* by SDO, for a rejected device */
    unsigned stop_writes;

    bool has_twin; /* and the valve has been told */
    int64_t twin_probe_at_us;

    enum mode demanded;
    bool needs_update; /* the valve wants something that device_update has not seen yet */
};

/* False when out of memory. `device` must not move afterwards. */
bool device_init(struct device *device, struct master *master, struct valve *valve,
                 const struct bus_spec *bus);
void device_release(struct device *device);

void device_link_up(struct device *device, int64_t now_us);
void device_link_down(struct device *device, const char *why, int64_t now_us);

bool device_pause(struct device *device, enum driver_pause pause, int64_t now_us);

/* ---- device.c: its life cycle ---- */

/* Takes every step that is due. Each handler ends with it. */
void device_update(struct device *device, int64_t now_us);

/* Ends its exchange, and forgets all that it has reported. A watch that runs goes on. */
void device_enter(struct device *device, enum device_phase phase);

/* True while its set-up must not go on to the next transfer. */
bool device_must_wait(const struct device *device, int64_t now_us);

void device_restarted(struct device *device, int64_t now_us);
void device_begin_boot(struct device *device, int64_t now_us);
void device_reconfigure(struct device *device, int64_t now_us);
/* An owned device is set up again at that time, since someone else has changed its settings. */
void device_set_up_again_at(struct device *device, int64_t at_us);
void device_go_online(struct device *device, int64_t now_us);
void device_lose(struct device *device, const char *why, int64_t now_us);
void device_take_feedback(struct device *device, const struct raw_feedback *raw, int64_t now_us);

/* ---- channel.c: its SDO transfers ---- */

/* True until a started device has shown that it still has its guarding as it was set. */
bool channel_needs_recheck(const struct device *device);

bool channel_next(struct device *device, struct sdo_request *request, int64_t now_us);
void channel_take(struct device *device, const struct sdo_result *result, int64_t now_us);

/* ---- safe_command.c: a device that has not been started ---- */

void safe_command_begin(struct device *device);

/* Its set-up has got far enough for the safe command to be tried on the usual identifier. */
bool safe_command_can_be_guessed(const struct device *device);

void rejected_begin(struct device *device, int64_t now_us);
bool rejected_next(struct device *device, struct sdo_request *request, int64_t now_us);
void rejected_take(struct device *device, const struct sdo_result *result, int64_t now_us);

/* ---- twins.c: two devices with one node id ---- */

void twins_advance(struct device *device, int64_t now_us);

/* While this holds, nothing is written to the device, and it does not go online. */
bool twins_are_possible(const struct device *device);

int64_t twins_probe_us(const struct device *device);
bool twins_next(struct device *device, struct sdo_request *request, int64_t now_us);

/* ---- live.c: its temperature and its inputs ---- */

#define LIVE_PERIOD_US 1000000

bool live_next(const struct device *device, struct sdo_request *request, int64_t now_us);
void live_take(struct device *device, const struct sdo_result *result, int64_t now_us);

/* ---- objects.c: its parameters ---- */

bool parameters_next(struct device *device, struct sdo_request *request, int64_t now_us);
void parameters_take(struct device *device, const struct sdo_result *result);

/* ---- handlers.c: what its node and its valve call ---- */

extern const struct node_handlers device_handlers;
void device_on_valve_change(void *context);

#endif
