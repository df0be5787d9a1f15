/* A bounded queue from one thread to one other. Neither side waits, allocates or locks. */
#ifndef BASE_RING_H
#define BASE_RING_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct ring;

/* `capacity` is a power of two. NULL when out of memory. */
struct ring *ring_create(size_t item_size, uint32_t capacity);
void ring_destroy(struct ring *ring);

/* Adds all `count` items, which the reader sees together, or none if they do not fit. */
bool ring_push(struct ring *ring, const void *items, size_t count);

bool ring_pop(struct ring *ring, void *item);

/* How many items have been pushed, and popped, so far. Both wrap; any thread may ask. */
uint32_t ring_pushed(const struct ring *ring);
uint32_t ring_popped(const struct ring *ring);

#endif
