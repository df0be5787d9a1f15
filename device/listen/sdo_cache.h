/*
 * The SDO values overheard on a CANopen bus, kept for a decoder that is created later. The cache
 * needs a tenth of a decoder's memory. It allocates, so it is not for the bus thread.
 */
#ifndef DEVICE_LISTEN_SDO_CACHE_H
#define DEVICE_LISTEN_SDO_CACHE_H

#include "device/listen/sdo_values.h"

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
