#include "base/snapshot.h"

#include <sched.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* Each row is a version, odd while it is being written, followed by the value's words. */
struct snapshots {
    size_t value_words;
    _Atomic uint32_t words[];
};

struct snapshots *snapshots_create(size_t row_size, size_t row_count)
{
    size_t stride = row_size + sizeof(uint32_t);
    struct snapshots *table = calloc(1, sizeof *table + stride * row_count);
    if (table != NULL) {
        table->value_words = row_size / sizeof(uint32_t);
    }
    return table;
}

void snapshots_destroy(struct snapshots *table)
{
    free(table);
}

void snapshots_write(struct snapshots *table, size_t row, const void *value)
{
    _Atomic uint32_t *version = &table->words[row * (table->value_words + 1)];
    uint32_t before = atomic_load_explicit(version, memory_order_relaxed);
    atomic_store_explicit(version, before + 1, memory_order_relaxed);
    for (size_t i = 0; i < table->value_words; i++) {
        uint32_t word;
        memcpy(&word, (const char *)value + i * sizeof word, sizeof word);
        atomic_store_explicit(version + 1 + i, word, memory_order_release);
    }
    atomic_store_explicit(version, before + 2, memory_order_release);
}

void snapshots_read(const struct snapshots *table, size_t row, void *value)
{
    const size_t count = table->value_words;
    const _Atomic uint32_t *version = &table->words[row * (count + 1)];
    for (;;) {
        uint32_t before = atomic_load_explicit(version, memory_order_acquire);
        for (size_t i = 0; i < count; i++) {
            uint32_t word = atomic_load_explicit(version + 1 + i, memory_order_acquire);
            memcpy((char *)value + i * sizeof word, &word, sizeof word);
        }
        if (before % 2 == 0 && before == atomic_load_explicit(version, memory_order_relaxed)) {
            return;
        }
        sched_yield();
    }
}
