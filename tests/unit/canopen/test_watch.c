#include "can/canopen/watch.h"
#include "tests/testing.h"

static struct watch started(enum watch_kind kind)
{
    struct watch watch = {.period_us = 100, .life_us = 300, .phase_us = 30};
    watch_start(&watch, kind, 1000);
    return watch;
}

static void requests_start_at_once_and_then_keep_their_place(void **state)
{
    (void)state;
    struct watch watch = started(WATCH_GUARDING);
    assert_true(watch_take_request(&watch, 1000));
    assert_false(watch_take_request(&watch, 1029));
    assert_true(watch_take_request(&watch, 1037));
    assert_int_equal(watch.request_at_us, 1130);
}

static void a_stuck_toggle_is_no_sign_of_life(void **state)
{
    (void)state;
    struct watch watch = started(WATCH_GUARDING);
    watch_take_request(&watch, 1000);
    assert_true(watch_receive(&watch, 0x85, 1001));
    watch_take_request(&watch, 1030);
    assert_false(watch_receive(&watch, 0x85, 1031));
    assert_int_equal(watch.lost_at_us, 1301);
    watch_take_request(&watch, 1130);
    assert_true(watch_receive(&watch, 0x05, 1131));
    assert_int_equal(watch.lost_at_us, 1431);
}

static void after_a_lost_reply_either_toggle_counts(void **state)
{
    (void)state;
    struct watch watch = started(WATCH_GUARDING);
    watch_take_request(&watch, 1000);
    watch_receive(&watch, 0x05, 1001);
    watch_take_request(&watch, 1030);
    watch_take_request(&watch, 1130);
    assert_true(watch_receive(&watch, 0x05, 1131));
}

static void a_heartbeat_has_no_toggle_and_no_requests(void **state)
{
    (void)state;
    struct watch watch = started(WATCH_HEARTBEAT);
    assert_false(watch_take_request(&watch, 5000));
    assert_true(watch_receive(&watch, 0x05, 1100));
    assert_true(watch_receive(&watch, 0x05, 1200));
    assert_int_equal(watch.lost_at_us, 1500);
}

static void the_toggle_is_not_part_of_the_state(void **state)
{
    (void)state;
    assert_int_equal(watch_state_of(0x85), NMT_OPERATIONAL);
    assert_int_equal(watch_state_of(0xFF), NMT_PRE_OPERATIONAL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(requests_start_at_once_and_then_keep_their_place),
        cmocka_unit_test(a_stuck_toggle_is_no_sign_of_life),
        cmocka_unit_test(after_a_lost_reply_either_toggle_counts),
        cmocka_unit_test(a_heartbeat_has_no_toggle_and_no_requests),
        cmocka_unit_test(the_toggle_is_not_part_of_the_state),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
