/* What a capture keeps: its frames, and what they tell about the nodes. */
#include "base/clock.h"
#include "config/config.h"
#include "daemon/recorder/frame_buffer.h"
#include "tests/frames.h"
#include "tests/testing.h"

static struct config *config;
static struct capture *capture;

static int set_up(void **state)
{
    (void)state;
    static const char text[] =
        "buses: [{name: main, link: 'socketcan:can0', bitrate: 1000000}]\n"
        "valves: [{name: pump, slot: 1, type: rexroth-sydfec, address: 2, control: none}]\n";
    config = config_parse("capture.yaml", text, sizeof text - 1, stderr);
    capture = capture_create(&config->plant, 0);
    return capture != NULL ? 0 : -1;
}

static int tear_down(void **state)
{
    (void)state;
    capture_destroy(capture);
    config_free(config);
    return 0;
}

static void add(const char *text, int64_t at_us)
{
    struct frame frame = frame_from(text);
    capture_add(capture, &frame, false, at_us);
    capture_collect(capture);
}

static void frames_and_times_come_back_whole_across_long_pauses(void **state)
{
    (void)state;
    const struct captured_frame added[] = {
        {5, {FRAME_MAX_EXTENDED_ID, true, false, 8, {1, 2, 3, 4, 5, 6, 7, 0xFF}, 0}, true},
        {5 + (1 << 28) - 1, {0x702, false, true, 1, {0}, 0}, true},
        {5 + (1 << 28), {0x080, false, false, 0, {0}, 0}, false},
        {INT64_C(1) << 50, {0x182, false, false, 1, {9}, 0}, false},
    };
    for (size_t i = 0; i < 4; i++) {
        capture_add(capture, &added[i].frame, added[i].was_sent, added[i].at_us);
    }
    struct captured_frame read[5];
    uint64_t place = 0;
    assert_int_equal(capture_read(capture, &place, read, 5), 4);
    for (size_t i = 0; i < 4; i++) {
        assert_int_equal(read[i].at_us, added[i].at_us);
        assert_int_equal(read[i].was_sent, added[i].was_sent);
        assert_string_equal(frame_text(&read[i].frame).text, frame_text(&added[i].frame).text);
        assert_int_equal(capture_position_at(capture, added[i].at_us), i);
    }
    assert_int_equal(capture_position_at(capture, NEVER), 4);
}

/* Returns how many are kept of a minute's frames. */
static uint64_t kept_at(int64_t gap_us, int64_t from_us)
{
    for (int64_t at_us = from_us; at_us < from_us + 60 * US_PER_S; at_us += gap_us) {
        add("182#00", at_us);
    }
    return capture_position_at(capture, NEVER) - capture_position_at(capture, 0);
}

static void it_keeps_its_seconds_and_no_more_than_it_needs(void **state)
{
    (void)state;
    const uint64_t slack = 1024;
    const uint64_t seconds = CAPTURE_SECONDS;
    assert_in_range(kept_at(1000, 0), FRAME_BUFFER_LEAST_FRAMES, FRAME_BUFFER_LEAST_FRAMES + slack);
    assert_in_range(kept_at(200, 60 * US_PER_S), 5000 * seconds, 5000 * seconds + slack);
    /* More than the wire can carry. */
    assert_in_range(kept_at(50, 120 * US_PER_S), 12658 * seconds, 12658 * seconds + slack);
}

static const struct sdo_value *known_value(uint16_t index, uint8_t sub)
{
    static struct sdo_values notes;
    capture_notes(capture, 2, &notes);
    return sdo_values_find(&notes, index, sub);
}

static void transfers_are_noted_and_a_restart_puts_some_in_doubt(void **state)
{
    (void)state;
    add("602#4000100000000000", 0);
    add("582#4300100098010000", 1);
    add("602#4008520200000000", 2);
    add("582#4B085202FA000000", 3);
    add("602#4008520200000000", 4);
    add("582#8008520200000206", 5);
    assert_memory_equal(known_value(0x1000, 0)->data, "\x98\x01\x00\x00", 4);
    add("702#00", 6);
    assert_null(known_value(0x1000, 0));
    assert_int_equal(known_value(0x5208, 2)->size, 2);
    assert_memory_equal(known_value(0x5208, 2)->data, "\xFA\x00", 2);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(frames_and_times_come_back_whole_across_long_pauses),
        TEST(it_keeps_its_seconds_and_no_more_than_it_needs),
        TEST(transfers_are_noted_and_a_restart_puts_some_in_doubt),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
