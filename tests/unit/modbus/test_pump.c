/* A pump's changeover and live values. Its blocks start at 0x03EC, 0x0BBC and 0x2774. */
#include "tests/unit/modbus/fixture.h"

static void bit_9_triggers_once_for_each_written_edge(void **state)
{
    struct fixture *f = *state;
    exchange(f->client, "10 03EC 0004 08 0201 0000 0000 0002", "10 03EC 0004");
    exchange(f->client, "06 03EC 0001", "06 03EC 0001");
    exchange(f->client, "16 03EC FDFF 0200", "16 03EC FDFF 0200");
    exchange(f->client, "06 03EC 0201", "06 03EC 0201");
    assert_string_equal(asked(f), "2 run 0 0 2, 2 run 0 0 2, 2 run 0 0 2 trigger, 2 run 0 0 2");
}

static void a_trigger_needs_its_option_and_its_type_and_hinders_no_stop(void **state)
{
    struct fixture *f = *state;
    exchange(f->client, "06 03EC 0001", "06 03EC 0001");
    exchange(f->client, "06 03EC 0201", "86 03");
    exchange(f->client, "06 03E8 0201", "86 03");
    assert_string_equal(asked(f), "2 run 0 0 0, 2 refused options, 1 refused malformed");
    exchange(f->client, "06 03EC 0200", "06 03EC 0200");
    assert_contains(asked(f), "2 off 0 0 0");
}

static void live_values_and_the_confirmation_have_registers(void **state)
{
    struct fixture *f = *state;
    struct valve_status status = {
        .state = STATE_RUNNING,
        .live = {-12, {1, 0, 1}},
        .live_until_us = NEVER,
        .changeover = CHANGEOVER_BY_PRESSURE,
    };
    image_write_valve(f->image, PRESS, &status);
    image_write_valve(f->image, BOOM, &(struct valve_status){0});
    exchange(f->client, "03 0BBC 0001", "03 02 8003");
    exchange(f->client, "03 2785 0003", "03 06 FF88 0005 0004");
    exchange(f->client, "03 2721 0003", "03 06 0000 0000 0000");

    status.live_until_us = clock_now_us();
    status.changeover = CHANGEOVER_TRIGGERED;
    image_write_valve(f->image, PRESS, &status);
    exchange(f->client, "03 0BBC 0001", "03 02 0003");
    exchange(f->client, "03 2785 0003", "03 06 8000 8000 0002");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIXTURE_TEST(bit_9_triggers_once_for_each_written_edge),
        FIXTURE_TEST(a_trigger_needs_its_option_and_its_type_and_hinders_no_stop),
        FIXTURE_TEST(live_values_and_the_confirmation_have_registers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
