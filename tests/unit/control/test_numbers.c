/* The numbers of jogs and searches. 0 stands for none, so they must pass over it as they wrap. */
#include "daemon/control/commands.h"
#include "tests/testing.h"

/* Its ticket is private. */
#include "bridge/search/search_thread.c" // NOLINT(bugprone-suspicious-include)

static void the_jog_after_the_highest_is_1(void **state)
{
    (void)state;
    struct context context = {.last_jog = UINT32_MAX - 1};
    struct call call = {.context = &context};
    assert_null(jog_reserve(&call));
    assert_int_equal(call.jog, UINT32_MAX);
    assert_null(jog_reserve(&call));
    assert_int_equal(call.jog, 1);
}

static void the_search_after_the_highest_is_1(void **state)
{
    (void)state;
    static struct search_thread searches = {.ticket = UINT32_MAX};
    searches.wakeup_fd = wakeup_create();
    assert_int_equal(search_begin(&searches, &(struct search){.max = 1}), 1);
    search_abandon(&searches, UINT32_MAX);
    assert_true(searches.wanted);
    search_abandon(&searches, 1);
    assert_false(searches.wanted);
    close(searches.wakeup_fd);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_jog_after_the_highest_is_1),
        cmocka_unit_test(the_search_after_the_highest_is_1),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
