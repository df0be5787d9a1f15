/* The driver of one CANopen device: the part that all families share. */
#ifndef DEVICE_CANOPEN_DEVICE_H
#define DEVICE_CANOPEN_DEVICE_H

#include "can/canopen/master.h"
#include "device/canopen/boot.h"
#include "device/canopen/error_list.h"
#include "device/canopen/feedback.h"
#include "device/fieldbus.h"
#include "valve/parameter/job_step.h"

/* ---- recovery.c: the way out of its fault state ---- */

enum recovery_phase {
    RECOVERY_IDLE,
    RECOVERY_BIT_LOW,
    RECOVERY_BIT_HIGH,
    RECOVERY_WAITING,  /* for the device to show that it is ready */
    RECOVERY_CHECKING, /* which errors are left */
};

struct recovery {
    struct valve *valve;
    struct error_list *errors;
    enum recovery_phase phase;
    bool is_reset; /* or else it undoes an emergency stop */
    bool sent_bit;
    bool sent_quiet;
    unsigned feedbacks; /* since the last change of what is sent */
    int64_t wait_until_us;
    int64_t retry_until_us;
};

void recovery_init(struct recovery *recovery, struct valve *valve, struct error_list *errors);

/* The device's own emergency stop has just been sent. */
void recovery_note_stop(struct recovery *recovery);

/* True just after that stop, when the device may report the stop's code as its own error. */
bool recovery_expects_echo(const struct recovery *recovery);

/* Replaces the command by the safe one while that is needed. True if the reset bit is to be set. */
bool recovery_shape_command(struct recovery *recovery, struct command *command);

/* Hides what the gateway's own stop or reset causes in the feedback. */
void recovery_shape_feedback(struct recovery *recovery, struct feedback *feedback);

/* `is_faulted` is what the device's status really says. */
void recovery_advance(struct recovery *recovery, bool is_faulted, int64_t now_us);

/* ---- The device ---- */

enum device_phase {
    DEVICE_UNREACHABLE, /* the link is down */
    DEVICE_SEARCHING,
    DEVICE_BOOTING,
    DEVICE_PRESETTING,     /* it gets the parameters of the configuration */
    DEVICE_READING_ERRORS, /* before the start, which can clear errors */
    DEVICE_STARTING,       /* waiting for its feedback and its watchdog */
    DEVICE_ONLINE,
    DEVICE_REJECTED,
    DEVICE_DOUBLED,       /* two devices answer to its node id */
    DEVICE_RECONFIGURING, /* its set-up is being written, and is then read again */
    DEVICE_PAUSED,        /* while a procedure runs */
};

/* What the SDO channel is being used for. */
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
    bool is_operational; /* it has reported that state since it was started */
    bool has_feedback;
    bool is_faulted;
    bool is_local;
    bool has_booted_for_reset;
    size_t recheck_step;
    int64_t lost_at_us; /* unless feedback comes before */

    int64_t set_up_again_us; /* when the writes are assumed to be over */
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

    bool has_twin; /* a second device has its node id, and the valve knows */
    int64_t twin_probe_at_us;

    enum mode demanded;
    bool needs_update; /* the valve has a request that device_update has not seen */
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

/*
 * Ends the PDO exchange, and forgets what the device has reported. Guarding or heartbeat goes on.
 */
void device_enter(struct device *device, enum device_phase phase);

/* True while the set-up must wait before its next transfer. */
bool device_must_wait(const struct device *device, int64_t now_us);

void device_restarted(struct device *device, int64_t now_us);
void device_begin_boot(struct device *device, int64_t now_us);
void device_reconfigure(struct device *device, int64_t now_us);
/* Sets an owned device up again at that time, because someone else has changed its settings. */
void device_set_up_again_at(struct device *device, int64_t at_us);
void device_go_online(struct device *device, int64_t now_us);
void device_lose(struct device *device, const char *why, int64_t now_us);
void device_take_feedback(struct device *device, const struct raw_feedback *raw, int64_t now_us);

/* ---- sdo_channel.c: its SDO transfers ---- */

#define LIVE_PERIOD_US 1000000 /* between two reads of its temperature and inputs */

/* True until a started device has shown that its guarding is still as the gateway set it. */
bool channel_needs_recheck(const struct device *device);

bool channel_next(struct device *device, struct sdo_request *request, int64_t now_us);
void channel_take(struct device *device, const struct sdo_result *result, int64_t now_us);

/* ---- safe_command.c: a device that has not been started ---- */

void safe_command_begin(struct device *device);

/* True if the set-up has got far enough to try the safe command on the default identifier. */
bool safe_command_can_be_guessed(const struct device *device);

void rejected_begin(struct device *device, int64_t now_us);
bool rejected_next(struct device *device, struct sdo_request *request, int64_t now_us);
void rejected_take(struct device *device, const struct sdo_result *result, int64_t now_us);

/* ---- twins.c: twins are two devices with one node id ---- */

void twins_advance(struct device *device, int64_t now_us);

/* While this is true, nothing is written to the device, and it does not go online. */
bool twins_are_possible(const struct device *device);

int64_t twins_probe_us(const struct device *device);
bool twins_next(struct device *device, struct sdo_request *request, int64_t now_us);

/* ---- parameters.c: reads and writes of its parameters ---- */

bool parameters_next(struct device *device, struct sdo_request *request, int64_t now_us);
void parameters_take(struct device *device, const struct sdo_result *result);

/* ---- frame_handlers.c: what its node and its valve call ---- */

extern const struct node_handlers device_handlers;
void device_on_valve_change(void *context);

#endif
