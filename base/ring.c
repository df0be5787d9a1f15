/* The lock-free queue between two threads. */
#include "base/ring.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

struct ring {
    size_t item_size;
    uint32_t capacity;
    _Atomic uint32_t pushed;
    _Atomic uint32_t popped;
    unsigned char items[];
};

struct ring *ring_create(size_t item_size, uint32_t capacity)
{
    struct ring *ring = calloc(1, sizeof *ring + item_size * capacity);
    if (ring != NULL) {
        ring->item_size = item_size;
        ring->capacity = capacity;
    }
    return ring;
}

void ring_destroy(struct ring *ring)
{
    free(ring);
}

static unsigned char *item_at(struct ring *ring, uint32_t position)
{
    return ring->items + (position & (ring->capacity - 1)) * ring->item_size;
}

bool ring_push(struct ring *ring, const void *items, size_t count)
{
    uint32_t position = ring_pushed(ring);
    if (count > ring->capacity - (position - ring_popped(ring))) {
        return false;
    }
    for (size_t i = 0; i < count; i++) {
        const unsigned char *item = (const unsigned char *)items + i * ring->item_size;
        memcpy(item_at(ring, position++), item, ring->item_size);
    }
    atomic_store_explicit(&ring->pushed, position, memory_order_release);
    return true;
}

bool ring_pop(struct ring *ring, void *item)
{
    uint32_t position = ring_popped(ring);
    if (position == ring_pushed(ring)) {
        return false;
    }
    memcpy(item, item_at(ring, position), ring->item_size);
    atomic_store_explicit(&ring->popped, position + 1, memory_order_release);
    return true;
}

uint32_t ring_pushed(const struct ring *ring)
{
    return atomic_load_explicit(&ring->pushed, memory_order_acquire);
}

uint32_t ring_popped(const struct ring *ring)
{
    return atomic_load_explicit(&ring->popped, memory_order_acquire);
}
