/*
 * A table of structs that one thread writes and any thread reads whole (a sequence lock for each
 * row). The writer never waits. A reader reads again if the row changed meanwhile.
 */
#ifndef BASE_SNAPSHOT_H
#define BASE_SNAPSHOT_H

#include <stddef.h>

struct snapshots;

/* Rows start as zeros. NULL when out of memory. */
struct snapshots *snapshots_create(size_t row_size, size_t row_count);
void snapshots_destroy(struct snapshots *table);

void snapshots_write(struct snapshots *table, size_t row, const void *value);
void snapshots_read(const struct snapshots *table, size_t row, void *value);

#endif
