#include "can/canopen/sdo.h"
#include "tests/frames.h"
#include "tests/testing.h"

#define TIMEOUT_US 500000

static struct sdo_client client;

static void start(struct sdo_request request)
{
    sdo_init(&client, 0x10);
    sdo_start(&client, &request);
}

static void expect_sent(const char *expected, int64_t now_us)
{
    assert_true(sdo_has_frame(&client));
    struct frame frame;
    sdo_take_frame(&client, &frame, now_us);
    assert_frame(&frame, expected);
}

static enum sdo_progress answer(const char *text)
{
    struct frame frame = frame_from(text);
    return sdo_receive(&client, &frame);
}

static void reads_the_vendor_as_the_danfoss_manual_prints_it(void **state)
{
    (void)state;
    start((struct sdo_request){.index = 0x1018, .sub = 1});
    expect_sent("610#4018100100000000", 0);
    assert_int_equal(answer("590#4318100119000001"), SDO_FINISHED);
    assert_int_equal(client.result.outcome, SDO_DONE);
    assert_int_equal(sdo_result_number(&client.result, 4), 0x01000019);
}

static void padding_and_missing_sizes_do_not_change_a_value(void **state)
{
    (void)state;
    const char *answers[] = {"590#4F436000FDAAAAAA", "590#43436000FDFFFFFF",
                             "590#42436000FD123456"};
    for (size_t i = 0; i < 3; i++) {
        start((struct sdo_request){.index = 0x6043});
        expect_sent("610#4043600000000000", 0);
        assert_int_equal(answer(answers[i]), SDO_FINISHED);
        assert_int_equal(sdo_result_number(&client.result, 1), 0xFD);
    }
}

static void writes_with_and_without_a_size(void **state)
{
    (void)state;
    start((struct sdo_request){.index = 0x1017, .write = true, .size = 2, .data = {100}});
    expect_sent("610#2B17100064000000", 0);
    assert_int_equal(answer("590#6017100000000000"), SDO_FINISHED);

    start((struct sdo_request){0x5200, 1, true, .hide_size = true, .size = 2, .data = {0xFA}});
    expect_sent("610#22005201FA000000", 0);
}

static void reads_in_segments(void **state)
{
    (void)state;
    start((struct sdo_request){.index = 0x1008});
    expect_sent("610#4008100000000000", 0);
    assert_int_equal(answer("590#4108100009000000"), SDO_GOING_ON);
    expect_sent("610#6000000000000000", 0);
    assert_int_equal(answer("590#0053594446454320"), SDO_GOING_ON);
    expect_sent("610#7000000000000000", 0);
    assert_int_equal(answer("590#1B32580000000000"), SDO_FINISHED);
    assert_int_equal(client.result.size, 9);
    assert_memory_equal(client.result.data, "SYDFEC 2X", 9);
}

static void writes_in_segments(void **state)
{
    (void)state;
    start((struct sdo_request){.index = 0x6053, .write = true, .size = 9, .data = "main boom"});
    expect_sent("610#2153600009000000", 0);
    assert_int_equal(answer("590#6053600000000000"), SDO_GOING_ON);
    expect_sent("610#006D61696E20626F", 0);
    assert_int_equal(answer("590#2000000000000000"), SDO_GOING_ON);
    expect_sent("610#1B6F6D0000000000", 0);
    assert_int_equal(answer("590#3000000000000000"), SDO_FINISHED);
    assert_int_equal(client.result.outcome, SDO_DONE);
}

static void a_wrong_toggle_aborts(void **state)
{
    (void)state;
    start((struct sdo_request){.index = 0x1008});
    expect_sent("610#4008100000000000", 0);
    answer("590#4108100009000000");
    expect_sent("610#6000000000000000", 0);
    assert_int_equal(answer("590#1053594446454320"), SDO_FINISHED);
    assert_int_equal(client.result.outcome, SDO_ABORTED);
    expect_sent("610#8008100000000305", 0);
}

static void an_endless_upload_is_cut_off(void **state)
{
    (void)state;
    start((struct sdo_request){.index = 0x1008});
    expect_sent("610#4008100000000000", 0);
    enum sdo_progress progress = answer("590#4008100000000000");
    int segments = 0;
    for (; progress == SDO_GOING_ON && segments < 1000; segments++) {
        expect_sent(segments % 2 ? "610#7000000000000000" : "610#6000000000000000", 0);
        progress = answer(segments % 2 ? "590#1041414141414141" : "590#0041414141414141");
    }
    assert_int_equal(segments, 147);
    assert_int_equal(client.result.size, SDO_MAX_SIZE);
    expect_sent("610#8008100005000405", 0);
}

static void an_abort_keeps_its_code(void **state)
{
    (void)state;
    start((struct sdo_request){.index = 0x1003, .sub = 1});
    expect_sent("610#4003100100000000", 0);
    assert_int_equal(answer("590#8003100111000906"), SDO_FINISHED);
    assert_int_equal(client.result.abort_code, 0x06090011);
    assert_string_equal(sdo_abort_text(client.result.abort_code), "no such sub-index");
}

static void late_and_short_answers_satisfy_nothing(void **state)
{
    (void)state;
    start((struct sdo_request){.index = 0x6042});
    assert_int_equal(answer("590#4F42600001000000"), SDO_IGNORED);
    expect_sent("610#4042600000000000", 0);
    assert_int_equal(answer("590#4F4F600000000000"), SDO_IGNORED);
    assert_int_equal(answer("590#804F600000000206"), SDO_IGNORED);
    assert_int_equal(answer("590#6042600000000000"), SDO_IGNORED);
    assert_int_equal(answer("590#4F426000"), SDO_IGNORED);
    assert_true(sdo_is_busy(&client));
}

static void a_read_is_tried_three_times_and_a_write_once(void **state)
{
    (void)state;
    start((struct sdo_request){.index = 0x1000});
    for (int64_t try = 1; try <= 3; try++) {
        expect_sent("610#4000100000000000", (try - 1) * TIMEOUT_US);
        assert_false(sdo_expire(&client, try * TIMEOUT_US - 1));
        assert_int_equal(sdo_expire(&client, try * TIMEOUT_US), try == 3);
    }
    assert_int_equal(client.result.outcome, SDO_TIMED_OUT);

    start((struct sdo_request){0x1010, 1, true, .size = 4, .data = "save"});
    expect_sent("610#2310100173617665", 0);
    assert_true(sdo_expire(&client, TIMEOUT_US));
    assert_false(sdo_has_frame(&client));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_the_vendor_as_the_danfoss_manual_prints_it),
        cmocka_unit_test(padding_and_missing_sizes_do_not_change_a_value),
        cmocka_unit_test(writes_with_and_without_a_size),
        cmocka_unit_test(reads_in_segments),
        cmocka_unit_test(writes_in_segments),
        cmocka_unit_test(a_wrong_toggle_aborts),
        cmocka_unit_test(an_endless_upload_is_cut_off),
        cmocka_unit_test(an_abort_keeps_its_code),
        cmocka_unit_test(late_and_short_answers_satisfy_nothing),
        cmocka_unit_test(a_read_is_tried_three_times_and_a_write_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
