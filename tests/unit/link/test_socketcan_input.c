#include "can/link/socketcan_input.h"
#include "tests/testing.h"

#include <sys/socket.h>

static struct socketcan_input input;
static struct port port;
static struct frame frame;

static int reset(void **state)
{
    (void)state;
    input = (struct socketcan_input){0};
    port = (struct port){0};
    return 0;
}

static enum socketcan_meaning take(struct can_frame raw, int flags, uint32_t kernel_drops)
{
    struct socketcan_message message = {&raw, sizeof raw, flags, kernel_drops};
    return socketcan_interpret(&input, &port, &message, &frame);
}

static enum socketcan_meaning take_error(uint32_t classes, uint8_t controller)
{
    struct can_frame raw = {.can_id = 0x20000000 | classes, .can_dlc = 8, .data = {0, controller}};
    return take(raw, 0, 0);
}

static void converts_frames(void **state)
{
    (void)state;
    struct can_frame data = {.can_id = 0x8CFE3006, .can_dlc = 2, .data = {1, 2, 3}};
    assert_int_equal(take(data, MSG_DONTROUTE, 0), SOCKETCAN_FRAME);
    assert_int_equal(frame.id, 0x0CFE3006);
    assert_true(frame.extended);
    assert_memory_equal(frame.data, "\1\2\0", 3);
    assert_false(port.heard);

    assert_int_equal(take((struct can_frame){.can_id = 0x40000710, .can_dlc = 1}, 0, 0),
                     SOCKETCAN_FRAME);
    assert_int_equal(frame.id, 0x710);
    assert_true(frame.remote);
    assert_true(port.heard);
}

static void drops_what_is_not_a_classic_frame(void **state)
{
    (void)state;
    assert_int_equal(take((struct can_frame){.can_dlc = 9}, 0, 0), SOCKETCAN_NOTHING);
    assert_int_equal(take((struct can_frame){.can_dlc = 8}, MSG_TRUNC, 0), SOCKETCAN_NOTHING);
    assert_int_equal(port.counters.receive_drops, 2);
}

static void counts_echoes_and_passes_none_on(void **state)
{
    (void)state;
    struct can_frame sync = {.can_id = 0x80};
    input.unechoed = 2;
    assert_int_equal(take(sync, MSG_CONFIRM | MSG_DONTROUTE, 0), SOCKETCAN_NOTHING);
    take(sync, MSG_DONTROUTE, 0);
    assert_int_equal(input.unechoed, 1);
    take(sync, MSG_CONFIRM, 0);
    take(sync, MSG_CONFIRM, 0);
    assert_int_equal(input.unechoed, 0);
}

static void counts_kernel_drops_and_stops_waiting_for_lost_echoes(void **state)
{
    (void)state;
    struct can_frame sync = {.can_id = 0x80};
    input.unechoed = 3;
    input.kernel_drops = 0xFFFFFFFE;
    assert_int_equal(take(sync, 0, 3), SOCKETCAN_FRAME);
    take(sync, 0, 3);
    assert_int_equal(port.counters.receive_drops, 5);
    assert_int_equal(input.unechoed, 0);
}

static void takes_no_bus_error_for_a_sync_or_an_emergency(void **state)
{
    (void)state;
    assert_int_equal(take_error(0x80, 0), SOCKETCAN_NOTHING);
    assert_int_equal(take_error(0x88, 0x20), SOCKETCAN_NOTHING);
    assert_int_equal(port.counters.bus_errors, 2);
    assert_false(port.degraded);
}

static void follows_the_controller(void **state)
{
    (void)state;
    take_error(0x04, 0x20);
    assert_true(port.degraded);
    take_error(0x04, 0x01);
    assert_true(port.degraded);
    assert_int_equal(port.counters.receive_drops, 1);
    take_error(0x04, 0x40);
    assert_false(port.degraded);
    assert_int_equal(take_error(0x40, 0), SOCKETCAN_BUS_OFF);
    assert_int_equal(take_error(0x100, 0), SOCKETCAN_BUS_OFF);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(converts_frames, reset),
        cmocka_unit_test_setup(drops_what_is_not_a_classic_frame, reset),
        cmocka_unit_test_setup(counts_echoes_and_passes_none_on, reset),
        cmocka_unit_test_setup(counts_kernel_drops_and_stops_waiting_for_lost_echoes, reset),
        cmocka_unit_test_setup(takes_no_bus_error_for_a_sync_or_an_emergency, reset),
        cmocka_unit_test_setup(follows_the_controller, reset),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
