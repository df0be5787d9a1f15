#include "tests/unit/link/adapter.h"
#include "tests/unit/link/rig.h"

#include <errno.h>
#include <netinet/in.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#define OLD_LINE_BYTES 22

static int listener;

/* The port is bound, and so stays this test's, but refuses connections until it listens. */
static int open_link(void **state)
{
    (void)state;
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t length = sizeof address;
    int buffer_bytes = 8192;
    listener = socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0);
    setsockopt(listener, SOL_SOCKET, SO_RCVBUF, &buffer_bytes, sizeof buffer_bytes);
    assert_int_equal(bind(listener, (struct sockaddr *)&address, length), 0);
    getsockname(listener, (struct sockaddr *)&address, &length);
    char text[64];
    snprintf(text, sizeof text, "slcan:tcp://127.0.0.1:%u", ntohs(address.sin_port));
    rig_open(text, 1000000);
    return 0;
}

static int close_link(void **state)
{
    (void)state;
    adapter_attach(-1, NULL);
    close(listener);
    rig_close();
    return 0;
}

static void accept_link(const char *answer)
{
    int fd;
    assert_int_equal(listen(listener, 4), 0);
    rig.each_step = NULL;
    rig_until((fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK)) >= 0);
    adapter_attach(fd, answer);
    rig.each_step = adapter_serve;
    rig_until(adapter_has("O\r") && rig.state != LINK_DOWN);
}

static void waits_for_a_late_peer_and_sets_it_up(void **state)
{
    (void)state;
    rig_until(rig_log_count("cannot connect (Connection refused)") == 1);
    assert_string_equal(rig.states, "");
    accept_link(NULL);
    rig_send(rig_new_setpoint, 1);
    rig_until(adapter.frames == 1 && link_is_drained(rig.link));
    assert_string_equal(adapter.input, "C\rS8\rO\rt21040F00BBBB\r");
    assert_string_equal(rig.states, "O");
    rig_until(rig_log_count("the link is up") == 1);
    assert_int_equal(rig_log_count("\n"), 2);
}

static void takes_no_frame_until_it_has_the_new_bit_rate(void **state)
{
    (void)state;
    accept_link(NULL);
    assert_false(link_can_set_bitrate(rig.link, 615000));
    assert_true(link_can_set_bitrate(rig.link, 20000));
    link_set_bitrate(rig.link, 20000);
    rig_send(rig_old_setpoint, 1);
    rig_until(adapter.end != 0);
    assert_int_equal(rig.taken, 0);
    accept_link(NULL);
    assert_string_equal(adapter.input, "C\rS1\rO\r");
    assert_string_equal(rig.states, "ODO");
}

static void reads_split_lines_among_garbage(void **state)
{
    (void)state;
    accept_link(NULL);
    adapter_write("t0800\rt1902");
    rig_until(rig.received == 1);
    adapter_write("ab01\r\nz\rnoise\rO\rt19");
    rig_until(rig.received == 2);
    assert_int_equal(rig.last_received.id, 0x190);
    assert_memory_equal(rig.last_received.data, "\xAB\x01", 2);
    assert_int_equal(link_counters(rig.link).receive_drops, 1);

    /* Half a line of one connection is not completed by the next. */
    adapter_attach(-1, NULL);
    accept_link(NULL);
    adapter_write("00\rt0810\r");
    rig_until(rig.last_received.id == 0x81);
    assert_int_equal(rig.received, 3);
    assert_string_equal(rig.states, "ODO");
    assert_int_equal(link_counters(rig.link).outages, 1);
}

static void delivers_a_flood_in_bounded_batches(void **state)
{
    (void)state;
    accept_link(NULL);
    for (int i = 0; i < 1000; i++) {
        adapter_write("t0800\r");
    }
    link_receive(rig.link, clock_now_us());
    assert_in_range(rig.received, 0, 400);
    rig_until(rig.received == 1000);
}

static void carries_many_frames(const char *answer)
{
    accept_link(answer);
    rig_send(rig_old_setpoint, 3000);
    rig_until(adapter.frames == 3000 && link_is_drained(rig.link));
    assert_int_equal(adapter.length, 7 + 3000 * OLD_LINE_BYTES);
    assert_string_equal(rig.states, "O");
    assert_int_equal(link_counters(rig.link).transmit_drops, 0);
}

static void carries_many_frames_without_answers(void **state)
{
    (void)state;
    carries_many_frames(NULL);
}

static void carries_many_frames_with_answers(void **state)
{
    (void)state;
    carries_many_frames("z\r");
}

static void resets_a_stalled_connection_and_sends_nothing_old(void **state)
{
    (void)state;
    accept_link(NULL);
    rig.each_step = NULL;
    rig_send(rig_old_setpoint, RIG_ENDLESS);
    rig_until(rig.state == LINK_DOWN);
    uint32_t dropped = link_counters(rig.link).transmit_drops;
    assert_true(dropped > 0);

    /* The old connection is closed before the next is made. */
    rig_until(rig.state == LINK_DEGRADED);
    rig.each_step = adapter_serve;
    rig_until(adapter.end != 0);
    assert_int_equal(adapter.end, ECONNRESET);
    assert_true(adapter.frames < rig.taken);

    accept_link(NULL);
    rig_send(rig_new_setpoint, 1);
    rig_until(adapter.frames == 1 && rig.state == LINK_OK);
    assert_string_equal(adapter.input, "?\rC\rS8\rO\rt21040F00BBBB\r");
}

static void notices_a_peer_that_stops_answering(void **state)
{
    (void)state;
    accept_link("z\r");
    rig_send(rig_sync, 10);
    rig_until(adapter.frames == 10);
    adapter_write("t0810\r");
    rig_until(rig.received == 1);

    adapter.answer = NULL;
    rig_send(rig_old_setpoint, RIG_ENDLESS);
    rig_until(rig.state == LINK_DOWN);
    assert_int_equal(rig.taken, 128);

    accept_link(NULL);
    rig_send(rig_sync, RIG_ENDLESS);
    rig_until(adapter.frames == 1);
    assert_int_equal(rig.taken, 1);
    assert_true(link_is_busy(rig.link));
    adapter_write("z\r");
    rig_until(rig.state == LINK_OK);
    assert_string_equal(rig.states, "ODGO");
}

static void logs_a_peer_that_keeps_hanging_up_once(void **state)
{
    (void)state;
    for (int i = 0; i < 3; i++) {
        accept_link(NULL);
        adapter_attach(-1, NULL);
    }
    accept_link(NULL);
    assert_string_equal(rig.states, "ODODODO");
    assert_int_equal(rig_log_count("the connection was lost"), 1);
}

static void delivers_the_last_frames_when_closed(void **state)
{
    (void)state;
    accept_link(NULL);
    rig_send(rig_new_setpoint, 2);
    rig_close();
    while (adapter.end == 0) {
        adapter_serve();
    }
    assert_string_equal(adapter.input, "C\rS8\rO\rt21040F00BBBB\rt21040F00BBBB\rC\r");
    assert_int_equal(adapter.end, -1);
}

#define link_test(test) cmocka_unit_test_setup_teardown(test, open_link, close_link)

int main(void)
{
    const struct CMUnitTest tests[] = {
        link_test(waits_for_a_late_peer_and_sets_it_up),
        link_test(takes_no_frame_until_it_has_the_new_bit_rate),
        link_test(reads_split_lines_among_garbage),
        link_test(delivers_a_flood_in_bounded_batches),
        link_test(carries_many_frames_without_answers),
        link_test(carries_many_frames_with_answers),
        link_test(resets_a_stalled_connection_and_sends_nothing_old),
        link_test(notices_a_peer_that_stops_answering),
        link_test(logs_a_peer_that_keeps_hanging_up_once),
        link_test(delivers_the_last_frames_when_closed),
    };
    signal(SIGPIPE, SIG_IGN);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
