/* The order and the timing of the master's frames, with drivers that send one byte. */
#include "base/clock.h"
#include "can/canopen/master.h"
#include "tests/frames.h"
#include "tests/testing.h"

#define SYNC_GAP_US 2000

static struct master *master;
static uint8_t command;

static void fill_command(void *context, struct frame *frame, int64_t now_us)
{
    (void)context;
    (void)now_us;
    frame->length = 1;
    frame->data[0] = command;
}

static const struct node_handlers handlers = {.fill_command = fill_command};

static int set_up(void **state)
{
    (void)state;
    struct master_settings settings = {250000, 10000, SYNC_GAP_US, 100000, 3, .spare_load = 0.1};
    master = master_create(&settings);
    command = 0;
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    master_destroy(master);
    return 0;
}

static struct node *started_node(uint8_t id, struct exchange exchange)
{
    struct node *node = master_add_node(master, id, &handlers, NULL);
    node_start(node, &exchange);
    return node;
}

/* What a link with room for `room` frames is given at that time. */
static const char *pull(int64_t now_us, int room)
{
    static char text[512];
    size_t length = 0;
    text[0] = '\0';
    master_advance(master, now_us);
    struct frame frame;
    while (room-- > 0 && master_next_frame(master, &frame, now_us)) {
        length += snprintf(text + length, sizeof text - length, "%s%s", length ? " " : "",
                           frame_text(&frame).text);
    }
    return text;
}

static void guarding_begins_after_the_first_command_is_valid(void **state)
{
    (void)state;
    started_node(1, (struct exchange){.watch = WATCH_GUARDING});
    started_node(2, (struct exchange){0});
    master_resume(master, -SYNC_GAP_US);
    assert_string_equal(pull(0, 9), "000#0101 201#00 000#0102 202#00 080#");
    assert_string_equal(pull(0, 9), "701#R1");
    assert_string_equal(pull(10000, 9), "201#00 202#00 080#");
}

static void guarding_is_spread_over_the_cycles_and_follows_their_syncs(void **state)
{
    (void)state;
    const int64_t first_us = 1234567;
    for (uint8_t id = 1; id <= 3; id++) {
        started_node(id, (struct exchange){.watch = WATCH_GUARDING});
    }
    master_resume(master, first_us - SYNC_GAP_US);
    pull(first_us, 9);
    assert_string_equal(pull(first_us, 9), "701#R1 702#R1 703#R1");
    static const char *const requests[10] = {[0] = " 701#R1", [3] = " 702#R1", [6] = " 703#R1"};
    for (int64_t cycle = 1; cycle < 25; cycle++) {
        char expected[64];
        const char *request = requests[cycle % 10];
        snprintf(expected, sizeof expected, "201#00 202#00 203#00 080#%s", request ? request : "");
        assert_int_equal(master_deadline(master), first_us + cycle * 10000);
        assert_string_equal(pull(first_us + cycle * 10000, 9), expected);
    }
}

static void late_cycles_do_not_move_the_later_ones(void **state)
{
    (void)state;
    master_resume(master, -SYNC_GAP_US);
    for (int64_t cycle = 0; cycle < 360000; cycle++) {
        assert_int_equal(master_deadline(master), cycle * 10000);
        assert_string_equal(pull(cycle * 10000 + cycle % 7 * 900, 9), "080#");
    }
    assert_int_equal(master_counters(master).cycles_skipped, 0);
}

static void missed_cycles_are_counted_and_not_made_up(void **state)
{
    (void)state;
    master_resume(master, -SYNC_GAP_US);
    pull(0, 9);
    assert_string_equal(pull(45000, 9), "080#");
    assert_int_equal(master_deadline(master), 50000);
    assert_int_equal(master_counters(master).cycles_skipped, 3);
}

static void a_sync_too_close_to_a_late_one_is_skipped(void **state)
{
    (void)state;
    master_resume(master, -SYNC_GAP_US);
    assert_string_equal(pull(8001, 9), "080#");
    assert_string_equal(pull(10000, 9), "");
    assert_string_equal(pull(20000, 9), "080#");
    assert_int_equal(master_counters(master).cycles_skipped, 1);
}

static void a_full_link_starves_no_node_and_gets_the_newest_command(void **state)
{
    (void)state;
    for (uint8_t id = 1; id <= 3; id++) {
        started_node(id, (struct exchange){0});
    }
    master_resume(master, -SYNC_GAP_US);
    pull(0, 9);
    assert_string_equal(pull(10000, 2), "201#00 202#00");
    command = 7;
    assert_string_equal(pull(20000, 2), "203#07 080#");
}

static void changed_commands_keep_to_their_budget_and_stops_do_not(void **state)
{
    (void)state;
    struct node *node = started_node(1, (struct exchange){.event_driven = true});
    master_resume(master, -SYNC_GAP_US);
    pull(0, 9);
    /* With its answer each takes 130 bits: 5.2 ms of a tenth of 250 kbit/s. */
    for (int i = 0; i < 3; i++) {
        node_command_changed(node, false);
        assert_string_equal(pull(1000, 9), i < 2 ? "201#00" : "");
    }
    assert_int_equal(master_next_frame_us(master), 1400);
    node_command_changed(node, true);
    assert_string_equal(pull(1000, 9), "201#00");
    assert_int_equal(master_next_frame_us(master), NEVER);
}

static void a_synchronous_node_waits_for_the_cycle(void **state)
{
    (void)state;
    struct node *node = started_node(1, (struct exchange){0});
    master_resume(master, -SYNC_GAP_US);
    pull(0, 9);
    node_command_changed(node, true);
    assert_string_equal(pull(1000, 9), "");
}

static void transfers_run_in_parallel_at_the_pace_of_the_wire(void **state)
{
    (void)state;
    const struct sdo_request request = {.index = 0x1000};
    for (uint8_t id = 1; id <= 2; id++) {
        node_transfer(master_add_node(master, id, &handlers, NULL), &request);
    }
    master_resume(master, -SYNC_GAP_US);
    assert_string_equal(pull(0, 9), "080# 601#4000100000000000");
    assert_in_range(master_next_frame_us(master), 300, 400);
    assert_string_equal(pull(400, 9), "602#4000100000000000");
}

static void closing_runs_two_cycles_at_once(void **state)
{
    (void)state;
    started_node(1, (struct exchange){0});
    master_resume(master, -SYNC_GAP_US);
    pull(0, 9);
    master_close(master, 500);
    assert_string_equal(pull(500, 9), "");
    assert_string_equal(pull(2000, 9), "201#00 080#");
    assert_false(master_is_closed(master));
    assert_string_equal(pull(12000, 9), "201#00 080#");
    assert_true(master_is_closed(master));
    assert_string_equal(pull(22000, 9), "");
}

static void delay_syncs(void)
{
    struct master_settings settings = {
        250000, 10000, SYNC_GAP_US, 100000, 3, .spare_load = 0.1, .sync_delay_us = 200};
    master_destroy(master);
    master = master_create(&settings);
}

static void a_sync_keeps_its_instant_when_the_commands_are_late(void **state)
{
    (void)state;
    delay_syncs();
    started_node(1, (struct exchange){.watch = WATCH_GUARDING});
    master_resume(master, -SYNC_GAP_US);
    assert_string_equal(pull(0, 9), "");
    assert_string_equal(pull(200, 9), "000#0101 201#00 080#");
    assert_string_equal(pull(200, 9), "701#R1");

    assert_string_equal(pull(10070, 9), "201#00");
    assert_int_equal(master_next_frame_us(master), 10200);
    assert_string_equal(pull(10199, 9), "");
    assert_string_equal(pull(10200, 9), "080#");
    assert_int_equal(master_next_frame_us(master), NEVER);

    assert_string_equal(pull(20300, 9), "201#00 080#");
    assert_int_equal(master_counters(master).cycles_skipped, 0);
}

static void only_commands_pass_a_sync_that_waits(void **state)
{
    (void)state;
    delay_syncs();
    struct node *node =
        started_node(1, (struct exchange){.watch = WATCH_GUARDING, .event_driven = true});
    master_resume(master, -SYNC_GAP_US);
    for (int64_t at_us = 200; at_us < 100000; at_us += 10000) {
        pull(at_us, 9);
        pull(at_us, 9);
    }
    assert_string_equal(pull(100000, 9), "201#00");
    command = 1;
    node_command_changed(node, false);
    assert_string_equal(pull(100100, 9), "201#01");
    assert_string_equal(pull(100200, 9), "080# 701#R1");
}

static void a_stop_overtakes_the_sync_that_would_confirm_the_old_command(void **state)
{
    (void)state;
    delay_syncs();
    struct node *node = started_node(1, (struct exchange){0});
    struct node *slow = started_node(2, (struct exchange){0});
    node_share(slow, &(struct node_sharing){.sync_id = 0x101, .sync_every = 10});
    master_resume(master, -SYNC_GAP_US);
    for (int64_t at_us = 200; at_us < 50000; at_us += 10000) {
        pull(at_us, 9);
    }
    command = 7;
    assert_string_equal(pull(50000, 9), "201#07");
    command = 0;
    node_command_changed(node, true);
    node_command_changed(slow, true);
    assert_string_equal(pull(50200, 9), "202#00 201#00 080# 101#");
}

static void a_stop_overtakes_a_sync_of_its_own_that_waits_for_the_link(void **state)
{
    (void)state;
    struct node *node = started_node(1, (struct exchange){0});
    node_share(node, &(struct node_sharing){.sync_id = 0x101, .sync_every = 1});
    master_resume(master, -SYNC_GAP_US);
    pull(0, 9);
    command = 7;
    assert_string_equal(pull(10000, 2), "201#07 080#");
    command = 0;
    node_command_changed(node, true);
    assert_string_equal(pull(10500, 9), "201#00 101#");

    /* It gets no second one in a cycle. */
    node_command_changed(node, true);
    assert_string_equal(pull(11000, 9), "");
}

static void guarding_that_was_never_answered_is_retried_only_behind_a_command(void **state)
{
    (void)state;
    struct master_settings settings = {250000, 50000, SYNC_GAP_US, 20000, 5, .spare_load = 0.1};
    master_destroy(master);
    master = master_create(&settings);
    started_node(1, (struct exchange){.watch = WATCH_GUARDING});
    master_resume(master, -SYNC_GAP_US);
    pull(0, 9);
    assert_string_equal(pull(0, 9), "701#R1");
    assert_string_equal(pull(20000, 9), "");
    assert_string_equal(pull(40000, 9), "");
    assert_string_equal(pull(50000, 9), "201#00 080# 701#R1");
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(guarding_begins_after_the_first_command_is_valid),
        TEST(guarding_is_spread_over_the_cycles_and_follows_their_syncs),
        TEST(late_cycles_do_not_move_the_later_ones),
        TEST(a_sync_keeps_its_instant_when_the_commands_are_late),
        TEST(only_commands_pass_a_sync_that_waits),
        TEST(a_stop_overtakes_the_sync_that_would_confirm_the_old_command),
        TEST(a_stop_overtakes_a_sync_of_its_own_that_waits_for_the_link),
        TEST(guarding_that_was_never_answered_is_retried_only_behind_a_command),
        TEST(missed_cycles_are_counted_and_not_made_up),
        TEST(a_sync_too_close_to_a_late_one_is_skipped),
        TEST(a_full_link_starves_no_node_and_gets_the_newest_command),
        TEST(changed_commands_keep_to_their_budget_and_stops_do_not),
        TEST(a_synchronous_node_waits_for_the_cycle),
        TEST(transfers_run_in_parallel_at_the_pace_of_the_wire),
        TEST(closing_runs_two_cycles_at_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
