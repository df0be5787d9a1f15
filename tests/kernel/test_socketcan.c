/* The SocketCAN link under a real kernel. It changes interfaces, so it runs only in the guest. */
#include "tests/kernel/station.h"
#include "tests/unit/link/rig.h"

#include <libsocketcan.h>
#include <linux/can/error.h>
#include <linux/capability.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The link's thread keeps the capabilities that this thread had when it opened the link. */
static void set_net_admin(bool granted)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3];
    assert_int_equal(syscall(SYS_capget, &header, sets), 0);
    sets[0].effective = sets[0].permitted & ~(granted ? 0 : 1U << CAP_NET_ADMIN);
    assert_int_equal(syscall(SYS_capset, &header, sets), 0);
}

static void open_unprivileged(const char *address, uint32_t bitrate)
{
    set_net_admin(false);
    rig_open(address, bitrate);
    set_net_admin(true);
}

static void shell(const char *command)
{
    if (system(command) != 0) {
        fail_msg("failed: %s", command);
    }
}

static void open_beside_station(const char *address, const char *station_interface)
{
    rig_open(address, 250000);
    rig_until(rig.state == LINK_OK);
    station_join(station_interface);
    rig.each_step = station_listen;
}

static void open_on_controller(void)
{
    shell("ip link set can1 up type can bitrate 250000");
    open_beside_station("socketcan:can0", "can1");
}

static int restore(void **state)
{
    (void)state;
    rig_close();
    station_leave();
    return system("exec 2>/dev/null; tc qdisc del dev can0 root; ip link del late0;"
                  "ip link set can0 down; ip link set can1 down;"
                  "ip link del vcan0; ip link add vcan0 up type vcan");
}

/* Frames keep their order, so anything old would have come before the new one. */
static void assert_only_new_setpoints_arrive(void)
{
    rig_send(rig_new_setpoint, 1);
    rig_until(station.new_setpoints == 1 && rig.state == LINK_OK);
    assert_int_equal(station.old_setpoints, 0);
}

static void exchanges_frames_on_vcan(void **state)
{
    (void)state;
    open_beside_station("socketcan:vcan0", "vcan0");
    rig_send(rig_sync, 1000);
    rig_until(station.syncs == 1000);
    rig_send((struct frame){.id = 0x710, .remote = true, .length = 1}, 1);
    rig_until(station.last.can_id == 0x40000710 && station.last.can_dlc == 1);

    station_send(0x8CFE3006, 0x7D);
    rig_until(rig.last_received.id == 0x0CFE3006);
    assert_memory_equal(rig.last_received.data, "\0\x7D\0\0\0\0\0\0", 8);
    assert_int_equal(rig.received, 1);
    assert_string_equal(rig.states, "O");
    assert_string_equal(rig_log(), "bus main (vcan0): the link is up\n");
}

static void sets_up_a_controller_and_follows_its_echoes(void **state)
{
    (void)state;
    struct can_bittiming timing;
    __u32 restart_ms;
    shell("ip link set can0 up type can bitrate 125000 restart-ms 0");
    open_on_controller();
    assert_int_equal(can_get_bittiming("can0", &timing), 0);
    assert_int_equal(timing.bitrate, 250000);
    assert_int_equal(can_get_restart_ms("can0", &restart_ms), 0);
    assert_int_equal(restart_ms, 100);

    for (unsigned i = 1; i <= 20; i++) {
        rig_send(rig_sync, 10);
        rig_until(station.syncs == 10 * i && link_is_drained(rig.link));
    }
    station_send(0x190, 0);
    rig_until(rig.last_received.id == 0x190);
    assert_int_equal(rig.received, 1);
    assert_string_equal(rig.states, "O");
}

static void uses_a_controller_as_it_is_without_permission(void **state)
{
    (void)state;
    open_unprivileged("socketcan:can0", 250000);
    rig_until(rig_log_count("the interface is down") == 1);
    shell("ip link set can0 up type can bitrate 125000");
    rig_until(rig.state == LINK_OK);
    assert_contains(rig_log(), "runs at 125000 bit/s, not at the configured 250000");
}

static void leaves_other_kinds_of_interface_alone(void **state)
{
    (void)state;
    rig_open("socketcan:lo", 250000);
    rig_until(rig_log_count("this is not a CAN interface") == 1);
    assert_string_equal(rig.states, "");
}

static void finds_an_interface_that_appears_late(void **state)
{
    (void)state;
    rig_open("socketcan:late0", 250000);
    rig_until(rig_log_count("there is no such interface") == 1);
    shell("ip link add late0 type vcan");
    rig_until(rig.state == LINK_OK && rig_log_count("the link is up") == 1);
    assert_int_equal(rig_log_count("\n"), 2);
}

static void returns_after_being_taken_down(void **state)
{
    (void)state;
    open_on_controller();
    shell("ip link set can0 down");
    rig_until(strcmp(rig.states, "ODO") == 0);
    assert_only_new_setpoints_arrive();
    assert_int_equal(link_counters(rig.link).outages, 1);
}

static void returns_after_being_deleted_with_frames_waiting(void **state)
{
    (void)state;
    open_beside_station("socketcan:vcan0", "vcan0");
    shell("tc qdisc add dev vcan0 root plug");
    rig_send(rig_old_setpoint, RIG_ENDLESS);
    shell("ip link del vcan0");
    rig_until(rig_log_count("there is no such interface") == 1);
    shell("ip link add vcan0 type vcan");
    station_join("vcan0");
    rig_until(rig.state == LINK_OK);
    assert_only_new_setpoints_arrive();
}

static void bears_a_queue_that_gives_enobufs(void **state)
{
    (void)state;
    shell("tc qdisc add dev vcan0 root tbf rate 20kbit burst 16 limit 16");
    /* The low bit rate makes the link patient, whatever the load on this machine. */
    rig_open("socketcan:vcan0", 10000);
    rig_until(rig.state == LINK_OK);
    station_join("vcan0");
    rig.each_step = station_listen;
    rig_send(rig_sync, 100);
    rig_until(station.syncs == 100);
    shell("tc -s qdisc show dev vcan0 | grep -q 'dropped [1-9]'");
    assert_string_equal(rig.states, "O");
}

static void purges_a_throttled_queue(void **state)
{
    (void)state;
    open_beside_station("socketcan:vcan0", "vcan0");
    shell("tc qdisc add dev vcan0 root tbf rate 8bit burst 32 limit 32");
    rig_send(rig_old_setpoint, RIG_ENDLESS);
    rig_until(rig.state == LINK_DEGRADED);
    shell("tc -s qdisc show dev vcan0 | grep -q 'backlog 0b 0p'");
    shell("tc qdisc del dev vcan0 root");
    station_join("vcan0");
    assert_only_new_setpoints_arrive();
    assert_string_equal(rig.states, "ODGO");
}

/* The emulated controllers always acknowledge, so a blocked queue stands in for a pulled cable. */
static void settles_on_a_dead_bus_and_sends_nothing_old(void **state)
{
    (void)state;
    open_on_controller();
    shell("tc qdisc add dev can0 root plug");
    rig_send(rig_old_setpoint, RIG_ENDLESS);
    rig_until(rig.state == LINK_DEGRADED);
    assert_int_equal(link_counters(rig.link).transmit_drops, 4);

    /* Long enough for the transmit timeout to run out many times, if it were running. */
    rig_send(rig_sync, RIG_ENDLESS);
    unsigned steps = rig.steps;
    for (int64_t end_us = clock_now_us() + 3 * US_PER_S; clock_now_us() < end_us;) {
        rig_step_within(US_PER_S);
    }
    assert_in_range(rig.steps - steps, 1, 5);
    assert_int_equal(rig.taken, 1);
    assert_string_equal(rig.states, "ODG");
    assert_int_equal(rig_log_count("frames do not leave"), 1);
    assert_int_equal(rig_log_count("\n"), 2);

    rig.pending = 0;
    shell("tc qdisc change dev can0 root plug release_indefinite");
    rig_until(rig.state == LINK_OK);
    assert_only_new_setpoints_arrive();
    assert_int_equal(station.syncs, 1);
    rig_until(rig_log_count("the link is up") == 2);
}

static void leaves_no_frame_behind_when_closed(void **state)
{
    (void)state;
    open_on_controller();
    shell("tc qdisc add dev can0 root plug");
    rig_send(rig_old_setpoint, 2);
    shell("tc -s qdisc show dev can0 | grep -q 'backlog 32b 2p'");
    rig_close();
    shell("tc -s qdisc show dev can0 | grep -q 'backlog 0b 0p'");
}

static void risks_two_frames_without_permission_and_says_so(void **state)
{
    (void)state;
    shell("tc qdisc add dev vcan0 root plug");
    open_unprivileged("socketcan:vcan0", 1000000);
    rig_until(rig.state == LINK_OK);
    rig_send(rig_old_setpoint, RIG_ENDLESS);
    rig_until(rig.state == LINK_DEGRADED);
    assert_int_equal(rig.taken, 2);
    assert_contains(rig_log(), "without CAP_NET_ADMIN the last two frames cannot be withdrawn");
}

static void follows_error_frames(void **state)
{
    (void)state;
    open_beside_station("socketcan:vcan0", "vcan0");
    station_send(CAN_ERR_FLAG | CAN_ERR_BUSERROR, 0);
    station_send(CAN_ERR_FLAG | CAN_ERR_CRTL, CAN_ERR_CRTL_TX_PASSIVE);
    rig_until(rig_log_count("many frames are damaged") == 1);
    station_send(CAN_ERR_FLAG | CAN_ERR_CRTL, CAN_ERR_CRTL_ACTIVE);
    rig_until(rig.state == LINK_OK);

    station_send(CAN_ERR_FLAG | CAN_ERR_BUSOFF, 0);
    rig_until(rig.state == LINK_DEGRADED);
    assert_only_new_setpoints_arrive();
    assert_string_equal(rig.states, "OGOBGO");
    assert_int_equal(rig_log_count("the controller is bus-off"), 1);
    assert_int_equal(link_counters(rig.link).bus_errors, 4);
    assert_int_equal(rig.received, 0);
}

static void counts_what_the_kernel_drops(void **state)
{
    (void)state;
    open_beside_station("socketcan:vcan0", "vcan0");
    for (int i = 0; i < 12000; i++) {
        station_send(0x190, 0);
    }
    rig_until(rig.received >= 1000);
    station_send(0x191, 0);
    rig_until(rig.last_received.id == 0x191);
    uint32_t drops = link_counters(rig.link).receive_drops;
    assert_true(drops > 0);
    assert_int_equal(rig.received + drops, 12001);
}

static bool is_silent(const char *interface)
{
    struct can_ctrlmode mode;
    assert_int_equal(can_get_ctrlmode(interface, &mode), 0);
    return (mode.flags & CAN_CTRLMODE_LISTENONLY) != 0;
}

static void a_listener_silences_a_controller_that_it_brings_up(void **state)
{
    (void)state;
    shell("ip link set can1 up type can bitrate 250000");
    rig_open_to_listen("socketcan:can0", 250000);
    rig_until(rig.state == LINK_OK);
    assert_true(is_silent("can0"));
    station_join("can1");
    rig_send(rig_sync, RIG_ENDLESS);
    station_send(0x190, 0);
    rig_until(rig.last_received.id == 0x190);
    station_listen();
    assert_int_equal(station.syncs, 0);
    rig_close();
    assert_false(is_silent("can0"));
}

static void a_listener_leaves_a_controller_that_is_up_alone(void **state)
{
    (void)state;
    struct can_bittiming timing;
    shell("ip link set can0 up type can bitrate 125000 restart-ms 0");
    rig_open_to_listen("socketcan:can0", 250000);
    rig_until(rig.state == LINK_OK);
    rig_close();
    assert_false(is_silent("can0"));
    assert_int_equal(can_get_bittiming("can0", &timing), 0);
    assert_int_equal(timing.bitrate, 125000);
    shell("ip link show can0 up | grep -q can0");
}

static void a_master_names_a_silent_controller(void **state)
{
    (void)state;
    shell("ip link set can0 up type can bitrate 250000 listen-only on");
    rig_open("socketcan:can0", 250000);
    rig_until(rig_log_count("is in listen-only mode") == 1);
    assert_string_equal(rig.states, "");
    rig_close();
    shell("ip link set can0 down; ip link set can0 type can listen-only off");
    rig_open("socketcan:can0", 250000);
    rig_until(rig.state == LINK_OK);
}

#define link_test(test) cmocka_unit_test_teardown(test, restore)

int main(void)
{
    const struct CMUnitTest tests[] = {
        link_test(exchanges_frames_on_vcan),
        link_test(sets_up_a_controller_and_follows_its_echoes),
        link_test(uses_a_controller_as_it_is_without_permission),
        link_test(leaves_other_kinds_of_interface_alone),
        link_test(finds_an_interface_that_appears_late),
        link_test(returns_after_being_taken_down),
        link_test(returns_after_being_deleted_with_frames_waiting),
        link_test(bears_a_queue_that_gives_enobufs),
        link_test(purges_a_throttled_queue),
        link_test(settles_on_a_dead_bus_and_sends_nothing_old),
        link_test(leaves_no_frame_behind_when_closed),
        link_test(risks_two_frames_without_permission_and_says_so),
        link_test(follows_error_frames),
        link_test(counts_what_the_kernel_drops),
        link_test(a_listener_silences_a_controller_that_it_brings_up),
        link_test(a_listener_leaves_a_controller_that_is_up_alone),
        link_test(a_master_names_a_silent_controller),
    };
    if (access("/.job/run", F_OK) != 0) {
        fprintf(stderr, "This test changes CAN interfaces: start it with tests/kernel/run.\n");
        return 2;
    }
    return cmocka_run_group_tests(tests, NULL, NULL);
}
