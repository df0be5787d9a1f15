/* The values of a CANopen device's objects, as they have been overheard. */
#ifndef DEVICE_LISTEN_SDO_VALUES_H
#define DEVICE_LISTEN_SDO_VALUES_H

#include "can/canopen/sdo_tap.h"
#include "device/canopen/family.h"

#define MAX_SDO_VALUES 128

/* Enough for what a set-up reads: numbers, and the beginning of a name. */
#define SDO_VALUE_SIZE 64

struct sdo_value {
    uint16_t index;
    uint8_t sub;
    uint8_t size;
    uint8_t data[SDO_VALUE_SIZE];
};

struct sdo_values {
    size_t count;
    struct sdo_value entries[MAX_SDO_VALUES];
};

struct sdo_value sdo_value_of(const struct sdo_transfer *transfer);

/* NULL if that object has not been overheard. */
const struct sdo_value *sdo_values_find(const struct sdo_values *values, uint16_t index,
                                        uint8_t sub);

/* Keeps the value if the family's boot may read it. True if it is new or has changed. */
bool sdo_values_take(struct sdo_values *values, const struct canopen_family *family,
                     const struct sdo_value *value);

/* Forgets what a restart may change: the device's identity, its modes and its errors. */
void sdo_values_after_restart(struct sdo_values *values);

/*
 * ---- sdo_cache.c ----
 * The values of all nodes of a bus, kept for a decoder that is created later. The cache needs a
 * tenth of a decoder's memory. It allocates, so it is not for the bus thread.
 */

struct sdo_cache;

/* NULL when out of memory. */
struct sdo_cache *sdo_cache_create(const struct plant_spec *plant, size_t bus);

/* Takes NULL. */
void sdo_cache_destroy(struct sdo_cache *sdo_cache);

/* Give it every frame, in order. */
void sdo_cache_overhear(struct sdo_cache *sdo_cache, const struct frame *frame);

/* Gives no values for a node that is not configured. */
void sdo_cache_read(const struct sdo_cache *sdo_cache, uint8_t address, struct sdo_values *values);

#endif
