/* The two ways in which threads share data without waiting. */
#include "base/ring.h"
#include "base/snapshot.h"
#include "base/thread.h"
#include "tests/testing.h"

#include <sched.h>

#define ROUNDS 20000

static void a_batch_goes_in_whole_or_not_at_all(void **state)
{
    (void)state;
    struct ring *ring = ring_create(sizeof(int), 4);
    const int items[] = {1, 2, 3};
    int item;
    assert_true(ring_push(ring, items, 3));
    assert_false(ring_push(ring, items, 2));
    assert_true(ring_pop(ring, &item));
    assert_true(ring_push(ring, items, 2));

    const int expected[] = {2, 3, 1, 2};
    for (size_t i = 0; i < 4; i++) {
        assert_true(ring_pop(ring, &item));
        assert_int_equal(item, expected[i]);
    }
    assert_false(ring_pop(ring, &item));
    ring_destroy(ring);
}

static void *push_numbers(void *ring)
{
    for (int i = 0; i < ROUNDS; i++) {
        while (!ring_push(ring, &i, 1)) {
            sched_yield();
        }
    }
    return NULL;
}

static void items_cross_threads_in_order(void **state)
{
    (void)state;
    struct ring *ring = ring_create(sizeof(int), 1024);
    pthread_t thread;
    assert_true(thread_start(&thread, "push", push_numbers, ring));
    for (int i = 0; i < ROUNDS; i++) {
        int item;
        while (!ring_pop(ring, &item)) {
            sched_yield();
        }
        assert_int_equal(item, i);
    }
    pthread_join(thread, NULL);
    ring_destroy(ring);
}

/* An odd number, so that a row ends within a 64-bit word. */
struct row {
    int copies[33];
};

static void *write_rows(void *table)
{
    for (int i = 1; i <= ROUNDS; i++) {
        struct row row;
        for (size_t copy = 0; copy < 33; copy++) {
            row.copies[copy] = i;
        }
        snapshots_write(table, 1, &row);
    }
    return NULL;
}

static void a_snapshot_is_never_half_written(void **state)
{
    (void)state;
    struct snapshots *table = snapshots_create(sizeof(struct row), 2);
    pthread_t thread;
    assert_true(thread_start(&thread, "write", write_rows, table));
    struct row row;
    do {
        snapshots_read(table, 1, &row);
        assert_int_equal(row.copies[0], row.copies[32]);
    } while (row.copies[0] < ROUNDS);
    pthread_join(thread, NULL);
    snapshots_read(table, 0, &row);
    assert_int_equal(row.copies[32], 0);
    snapshots_destroy(table);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_batch_goes_in_whole_or_not_at_all),
        cmocka_unit_test(items_cross_threads_in_order),
        cmocka_unit_test(a_snapshot_is_never_half_written),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
