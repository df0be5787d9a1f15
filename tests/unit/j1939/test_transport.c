#include "tests/unit/j1939/bench.h"

#include <stdio.h>

/* The commanded address of the Danfoss manual. */
static const uint8_t commanded[] = {0x01, 0x00, 0x20, 0x07, 0x08, 0xFF, 0x02, 0x20, 0x81};

static void send_commanded(uint8_t destination)
{
    struct message message = {0xFED8, 0, destination, sizeof commanded, commanded};
    assert_true(station_send(bench.station, &message, bench.now_us));
}

static void a_broadcast_is_sent_as_the_danfoss_manual_prints_it(void **state)
{
    (void)state;
    send_commanded(J1939_GLOBAL);
    assert_string_equal(bench_run_ms(50), "1CECFF06#20090002FFD8FE00");
    assert_string_equal(bench_run_ms(50), "1CEBFF06#010100200708FF02");
    assert_string_equal(bench_run_ms(50), "1CEBFF06#022081FFFFFFFFFF");
}

static void two_broadcasts_of_ours_do_not_overlap(void **state)
{
    (void)state;
    send_commanded(J1939_GLOBAL);
    send_commanded(J1939_GLOBAL);
    assert_string_equal(bench_run_ms(110), "1CECFF06#20090002FFD8FE00 1CEBFF06#010100200708FF02 "
                                           "1CEBFF06#022081FFFFFFFFFF 1CECFF06#20090002FFD8FE00");
}

static void the_receiver_may_hold_us_and_ask_again(void **state)
{
    (void)state;
    send_commanded(0x80);
    assert_string_equal(bench_run_ms(1000), "1CEC8006#10090002FFD8FE00");
    bench_hear("1CEC0680#1100FFFFFFD8FE00");
    assert_string_equal(bench_run_ms(1000), "");
    bench_hear("1CEC0680#11FF01FFFFD8FE00");
    assert_string_equal(bench_run_ms(10), "1CEB8006#010100200708FF02 1CEB8006#022081FFFFFFFFFF");
    bench_hear("1CEC0680#110102FFFFD8FE00");
    assert_string_equal(bench_run_ms(10), "1CEB8006#022081FFFFFFFFFF");
    bench_hear("1CEC0680#13090002FFD8FE00");
    assert_string_equal(bench_run_ms(5000), "");
}

static void a_silent_or_wild_receiver_is_given_up(void **state)
{
    (void)state;
    send_commanded(0x80);
    bench_run_ms(1249);
    assert_string_equal(bench_run_ms(1), "1CEC8006#FF03FFFFFFD8FE00");
    send_commanded(0x80);
    bench_run_ms(0);
    bench_hear("1CEC0680#110103FFFFD8FE00");
    assert_string_equal(bench_run_ms(0), "1CEC8006#FF07FFFFFFD8FE00");
}

static void interleaved_broadcasts_are_kept_apart(void **state)
{
    (void)state;
    bench_hear("1CECFF80#20090002FFD8FE00 1CECFF81#200A0002FFCBFE00 1CEBFF80#010100200708FF02 "
               "1CEBFF81#01AAAAAAAAAAAAAA 1CEBFF80#022081FFFFFFFFFF");
    assert_int_equal(bench.last_long.source, 0x80);
    assert_int_equal(bench.last_long.size, 9);
    assert_memory_equal(bench.last_data, commanded, 9);
    bench_hear("1CEBFF81#02BBBBBBFFFFFFFF");
    assert_int_equal(bench.last_long.pgn, 0xFECB);
    assert_memory_equal(bench.last_data, "\xAA\xAA\xAA\xAA\xAA\xAA\xAA\xBB\xBB\xBB", 10);
    assert_string_equal(bench_run_ms(5000), "");
}

static void broken_broadcasts_are_dropped_in_silence(void **state)
{
    (void)state;
    bench_hear("1CECFF80#200F0003FFCBFE00 1CEBFF80#0100000000000000 1CEBFF80#0300000000000000 "
               "1CEBFF80#0200000000000000 1CEBFF80#0300000000000000");
    bench_hear("1CECFF80#20FFFF02FFCBFE00 1CEBFF80#0100000000000000 1CEBFF80#0200000000000000");
    bench_hear("1CECFF80#20090002FFCBFE00 1CEBFF80#0100000000000000 1CEBFF80#020000");
    assert_string_equal(bench_run_ms(750), "");
    bench_hear("1CEBFF80#0200000000000000");
    assert_int_equal(bench.long_messages, 0);
}

static void the_largest_message_comes_in_windows(void **state)
{
    (void)state;
    bench_hear("1CEC0680#10F906FFFFCAFE00");
    for (unsigned packet = 1; packet <= 255; packet++) {
        char text[32] = "";
        if (packet % 16 == 1) {
            snprintf(text, sizeof text, "1CEC8006#11%02X%02XFFFFCAFE00", packet < 241 ? 16 : 15,
                     packet);
        }
        assert_string_equal(bench_run_ms(1), text);
        snprintf(text, sizeof text, "1CEB0680#%02X000000000000%02X", packet, packet);
        bench_hear(text);
    }
    assert_string_equal(bench_run_ms(5000), "1CEC8006#13F906FFFFCAFE00");
    assert_int_equal(bench.last_long.size, 1785);
    assert_int_equal(bench.last_data[6], 1);
    assert_int_equal(bench.last_data[1784], 255);
}

static void a_sender_is_told_what_went_wrong(void **state)
{
    (void)state;
    bench_hear("1CEC0680#10FA06FFFFCAFE00");
    assert_string_equal(bench_run_ms(0), "1CEC8006#FF09FFFFFFCAFE00");
    bench_hear("1CEC0680#1009000201CAFE00");
    assert_string_equal(bench_run_ms(1249), "1CEC8006#110101FFFFCAFE00");
    assert_string_equal(bench_run_ms(1), "1CEC8006#FF03FFFFFFCAFE00");
    bench_hear("1CEC0680#10090002FFCAFE00 1CEB0680#0200000000000000");
    assert_string_equal(bench_run_ms(5000), "1CEC8006#110201FFFFCAFE00 1CEC8006#FF07FFFFFFCAFE00");
}

static void transfers_between_others_are_left_alone(void **state)
{
    (void)state;
    bench_hear("1CECF980#10090002FFCAFE00 1CEBF980#0100000000000000 1CEBF980#0200000000000000");
    assert_string_equal(bench_run_ms(5000), "");
    assert_int_equal(bench.long_messages, 0);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, bench_open_claimed, bench_close)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_broadcast_is_sent_as_the_danfoss_manual_prints_it),
        TEST(two_broadcasts_of_ours_do_not_overlap),
        TEST(the_receiver_may_hold_us_and_ask_again),
        TEST(a_silent_or_wild_receiver_is_given_up),
        TEST(interleaved_broadcasts_are_kept_apart),
        TEST(broken_broadcasts_are_dropped_in_silence),
        TEST(the_largest_message_comes_in_windows),
        TEST(a_sender_is_told_what_went_wrong),
        TEST(transfers_between_others_are_left_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
