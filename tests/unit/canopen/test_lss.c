#include "can/canopen/lss.h"

#include "tests/fast_scan.h"
#include "tests/frames.h"
#include "tests/testing.h"

static void the_fast_scan_finds_the_lower_of_two(void **state)
{
    (void)state;
    struct fast_scan_slave high = {{0x01000019, 0x53360000, 0x130, 0x5B2E0101}, 0};
    struct fast_scan_slave low = {{0x01000019, 0x53360000, 0x130, 0x5B2E0100}, 0};
    const char *confirmations[] = {"7E5#5119000001000001", "7E5#5100003653000102",
                                   "7E5#5130010000000203", "7E5#5100012E5B000300"};
    size_t confirmed = 0;
    struct lss_scan scan = {0};
    enum lss_scan_progress progress = LSS_SCAN_GOING_ON;
    while (progress == LSS_SCAN_GOING_ON) {
        struct frame question = lss_scan_question(&scan);
        if (question.data[6] != question.data[7] && confirmed < LSS_PARTS) {
            assert_frame(&question, confirmations[confirmed++]);
        }
        bool high_answers = fast_scan_answers(&high, &question);
        progress = lss_scan_take(&scan, fast_scan_answers(&low, &question) || high_answers);
    }
    assert_int_equal(progress, LSS_SCAN_FOUND);
    assert_int_equal(confirmed, LSS_PARTS);
    assert_memory_equal(scan.address.parts, low.parts, sizeof low.parts);
}

static void silence_is_no_address(void **state)
{
    (void)state;
    struct lss_scan scan = {0};
    struct frame question = lss_scan_question(&scan);
    assert_frame(&question, "7E5#5100000000800000");
    assert_int_equal(lss_scan_take(&scan, false), LSS_SCAN_NOBODY);

    scan = (struct lss_scan){0};
    enum lss_scan_progress progress = lss_scan_take(&scan, true);
    while (progress == LSS_SCAN_GOING_ON) {
        progress = lss_scan_take(&scan, false);
    }
    assert_int_equal(progress, LSS_SCAN_LOST);
}

static void bit_timing_is_by_the_standard_table(void **state)
{
    (void)state;
    struct frame frame;
    assert_true(lss_configure_bit_timing(125000, &frame));
    assert_frame(&frame, "7E5#1300040000000000");
    assert_true(lss_configure_bit_timing(10000, &frame));
    assert_frame(&frame, "7E5#1300080000000000");
    assert_false(lss_configure_bit_timing(100000, &frame));
    assert_false(lss_configure_bit_timing(0, &frame));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_fast_scan_finds_the_lower_of_two),
        cmocka_unit_test(silence_is_no_address),
        cmocka_unit_test(bit_timing_is_by_the_standard_table),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
