/* A device that is simulated from its EDS: a CiA 408 valve, or a sensor. */
#ifndef SIM_DEVICES_DESCRIBED_H
#define SIM_DEVICES_DESCRIBED_H

#include "sim/canopen/node.h"
#include "valve/spec.h"

#define SIM_DESCRIBED_PDOS 4
#define SIM_CONSUMERS 8

/* Objects of the simulator's own, which hold the identifiers of the heartbeats that it awaits. */
#define SIM_CONSUMED_IDS 0x0FFF

#define SIM_LIFE_GUARD_ERROR 0x8130
#define SIM_RPDO_TIMEOUT_ERROR 0x8250

/* One block, which its device frees. */
struct sim_description {
    struct sim_type type; /* first, so that a pointer to the type points here */
    struct sim_family family;
    struct sim_canopen_family canopen;
    const struct valve_spec *spec;
    struct sim_table tables[2];
    struct sim_row rows[];
};

/* What both kinds keep, at the start of their state. */
struct sim_described {
    int64_t tpdo_due_us[SIM_DESCRIBED_PDOS];
    unsigned syncs[SIM_DESCRIBED_PDOS];
    bool is_sending;
    bool has_news;
    size_t history_count; /* outlasts a boot */
    uint32_t history[SIM_MAX_ERRORS];
};

static inline const struct valve_spec *sim_spec_of(const struct sim_device *device)
{
    return ((const struct sim_description *)device->type)->spec;
}

extern const struct sim_family sim_cia408_family;
extern const struct sim_family sim_sensor_family;

/* described_objects.c. NULL when out of memory. `spec` must outlast it. */
struct sim_description *sim_describe(const struct valve_spec *spec);

/* An object's number, as a float if it is one. */
double sim_number_of(const struct sim_object *object);
void sim_number_set(struct sim_object *object, double number);

/* described.c: TPDOs and errors */

#define SIM_DESCRIBED_ERROR_COUNT 9
extern const struct sim_error_kind sim_described_errors[SIM_DESCRIBED_ERROR_COUNT];

void sim_described_start(struct sim_device *device);
void sim_described_sync(struct sim_device *device);
void sim_described_written(struct sim_device *device, const struct sim_row *row);
void sim_described_report(struct sim_device *device, const struct sim_error_kind *error);
void sim_described_publish(struct sim_device *device);
int64_t sim_described_deadline(const struct sim_device *device);
void sim_described_expire(struct sim_device *device);

/* Sends each event-driven TPDO that has no timer. */
void sim_described_answer(struct sim_device *device);

#endif
