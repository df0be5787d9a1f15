/* The driver of a Rexroth valve on PROFIBUS DP, between its station and the safety rules. */
#ifndef DEVICE_FAMILY_REXROTH_VALVE_PROFIBUS_H
#define DEVICE_FAMILY_REXROTH_VALVE_PROFIBUS_H

#include "device/profibus/bus.h"
#include "profibus/acyclic.h"
#include "valve/parameter/job_step.h"

/* ---- profibus_channel.c: the parameter channel ---- */

#define PARAMETER_CHANNEL_BYTES 8

/* All zeros at the start of the data exchange. */
struct parameter_channel {
    struct transfer *transfer; /* NULL once it has its outcome */
    bool is_asking;
    unsigned idle_count; /* empty replies in a row, to empty requests */
    int64_t rests_until_us;
    int64_t give_up_us;
};

bool parameter_channel_carries(size_t size);

/* `transfer` must stay until it has ended. */
void parameter_channel_begin(struct parameter_channel *channel, struct transfer *transfer,
                             int64_t give_up_us);

void parameter_channel_give(struct parameter_channel *channel, uint8_t *outputs, int64_t now_us);

/* True if the transfer has ended. */
bool parameter_channel_take(struct parameter_channel *channel, const uint8_t *inputs,
                            int64_t now_us);

/* ---- The slave ---- */

enum slave_phase {
    SLAVE_ABSENT,
    SLAVE_CONNECTING,
    SLAVE_UNCONNECTABLE, /* its start-up fails */

    /* From here on it is in data exchange. Only in the last phase does it get more than zeros. */
    SLAVE_SETTING_UP,
    SLAVE_PRESETTING,
    SLAVE_RECONFIGURING, /* a job has changed its set-up, which is read again shortly */
    SLAVE_REJECTED,
    SLAVE_READING_ERRORS,
    SLAVE_ONLINE,
};

enum slave_use {
    TRANSFER_UNUSED,
    TRANSFER_FOR_SET_UP,
    TRANSFER_FOR_ERRORS,
    TRANSFER_FOR_ACCESS,
};

struct slave_setup {
    size_t step;
    enum {
        SETUP_READING,
        SETUP_WRITING,
        SETUP_VERIFYING
    } action;
    struct device_facts facts;
    enum error_class unfit_class; /* CLASS_NONE while it is fit */
    char why[ERROR_TEXT_SIZE];
};

struct slave_errors {
    bool is_wanted;
    int64_t poll_at_us;
    uint32_t internal_status;
    struct dp_bytes extended; /* of the last diagnosis */
    bool has_extended;
    bool is_unexplained; /* in the last reading, only the diagnosis complained */
};

struct slave_reset {
    enum {
        RESET_IDLE,
        RESET_BIT_LOW,
        RESET_BIT_HIGH,
        RESET_WAITING,
        RESET_CHECKING
    } phase;
    unsigned feedbacks;
    int64_t since_us;
};

struct slave {
    struct valve *valve;
    const struct valve_spec *spec;
    const struct bus_spec *bus;
    struct dp_station *station;
    enum slave_phase phase;

    bool is_enabled; /* by the last outputs */
    bool has_feedback;
    bool is_faulted;
    bool is_local;
    bool is_garbled; /* the valve has the error for garbled replies */

    struct slave_setup setup;
    unsigned preset_rounds;
    int64_t set_up_again_us;
    bool has_set_up_for_reset;
    struct slave_errors errors;
    struct slave_reset reset;

    struct parameter_channel channel;
    struct transfer transfer;
    enum slave_use use;
    bool is_text; /* the transfer's parameter is a text */
};

/* ---- profibus.c ---- */

/* A job is about to change what the set-up has read. */
void slave_reconfigure(struct slave *slave, int64_t now_us);

/* ---- profibus_setup.c: checks its type, and makes the bus its command source ---- */

void slave_setup_begin(struct slave *slave);

/* Begins its next transfer. False once it is over. */
bool slave_setup_next(struct slave *slave, int64_t now_us);
void slave_setup_take(struct slave *slave);

/* Only the first reason is kept. */
__attribute__((format(printf, 3, 4))) void slave_reject(struct slave *slave, enum error_class class,
                                                        const char *format, ...);

/* ---- profibus_parameters.c. Each begins a transfer only while none is under way. ---- */

bool slave_has_parameters(const struct slave *slave);
bool slave_can_reach(const struct slave *slave, const struct parameter *row);

/* By its CANopen address, which is the dictionary's key. NULL if its type has none. */
const struct parameter *slave_row(const struct slave *slave, uint16_t index, uint8_t sub);

/* `data` has its low byte first, and is NULL for a read. */
void slave_transfer(struct slave *slave, enum slave_use use, const struct parameter *row,
                    const uint8_t *data, size_t size, int64_t now_us);

/* Puts what has been read into the dictionary's byte order. Returns what it was for. */
enum slave_use slave_end_transfer(struct slave *slave);

void slave_access_next(struct slave *slave, int64_t now_us);
void slave_access_take(struct slave *slave);

/* ---- profibus_errors.c ---- */

void slave_errors_take_diagnosis(struct slave *slave);
void slave_errors_next(struct slave *slave, int64_t now_us);
void slave_errors_take(struct slave *slave, int64_t now_us);
bool slave_errors_are_current(const struct slave *slave);

#endif
