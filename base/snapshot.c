/* The sequence locks of a table of snapshots. */
#include "base/snapshot.h"

#include <sched.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* The widest unit that the processor copies in one step. */
typedef uintptr_t word_t;

/* Each row is a version, odd while it is being written, followed by the value's words. */
struct snapshots {
    size_t whole_words;
    size_t rest_size; /* in one more word */
    _Atomic word_t words[];
};

static size_t stride_of(size_t whole_words)
{
    return 1 + whole_words + 1;
}

struct snapshots *snapshots_create(size_t row_size, size_t row_count)
{
    size_t whole_words = row_size / sizeof(word_t);
    struct snapshots *table =
        calloc(1, sizeof *table + stride_of(whole_words) * sizeof(word_t) * row_count);
    if (table != NULL) {
        table->whole_words = whole_words;
        table->rest_size = row_size % sizeof(word_t);
    }
    return table;
}

void snapshots_destroy(struct snapshots *table)
{
    free(table);
}

void snapshots_write(struct snapshots *table, size_t row, const void *value)
{
    const size_t count = table->whole_words;
    _Atomic word_t *version = &table->words[row * stride_of(count)];
    word_t before = atomic_load_explicit(version, memory_order_relaxed);
    atomic_store_explicit(version, before + 1, memory_order_relaxed);
    for (size_t i = 0; i < count; i++) {
        word_t word;
        memcpy(&word, (const char *)value + i * sizeof word, sizeof word);
        atomic_store_explicit(version + 1 + i, word, memory_order_release);
    }
    if (table->rest_size > 0) {
        word_t rest = 0;
        memcpy(&rest, (const char *)value + count * sizeof rest, table->rest_size);
        atomic_store_explicit(version + 1 + count, rest, memory_order_release);
    }
    atomic_store_explicit(version, before + 2, memory_order_release);
}

void snapshots_read(const struct snapshots *table, size_t row, void *value)
{
    const size_t count = table->whole_words;
    const _Atomic word_t *version = &table->words[row * stride_of(count)];
    for (;;) {
        word_t before = atomic_load_explicit(version, memory_order_acquire);
        for (size_t i = 0; i < count; i++) {
            word_t word = atomic_load_explicit(version + 1 + i, memory_order_acquire);
            memcpy((char *)value + i * sizeof word, &word, sizeof word);
        }
        if (table->rest_size > 0) {
            word_t rest = atomic_load_explicit(version + 1 + count, memory_order_acquire);
            memcpy((char *)value + count * sizeof rest, &rest, table->rest_size);
        }
        if (before % 2 == 0 && before == atomic_load_explicit(version, memory_order_relaxed)) {
            return;
        }
        sched_yield();
    }
}
