/*
 * What SDO transfers have told about the nodes of a CANopen bus, for a narrator that comes later.
 * It takes a tenth of a narrator's memory. It allocates, so it is not for the bus thread.
 */
#ifndef DEVICE_LISTEN_MEMO_H
#define DEVICE_LISTEN_MEMO_H

#include "device/listen/notes.h"

struct memo;

/* NULL when out of memory. */
struct memo *memo_create(const struct plant_spec *plant, size_t bus);

/* Takes NULL. */
void memo_destroy(struct memo *memo);

/* Give it every frame, in order. */
void memo_overhear(struct memo *memo, const struct frame *frame);

/* There are none for a node that is not configured. */
void memo_read(const struct memo *memo, uint8_t address, struct notes *notes);

#endif
