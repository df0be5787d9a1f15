#include "can/link/slcan.h"
#include "tests/testing.h"

static struct frame last_frame;

/* One letter for each item that the bytes give. */
static const char *items_in(const char *bytes, size_t length)
{
    static const char letters[] = {
        [SLCAN_FRAME] = 'F',   [SLCAN_DONE] = 'D',    [SLCAN_SENT] = 'S',
        [SLCAN_REFUSAL] = 'R', [SLCAN_COMMAND] = 'C', [SLCAN_GARBAGE] = 'G',
    };
    static char items[64];
    struct slcan_parser parser = {0};
    size_t count = 0;
    for (size_t i = 0; i < length; i++) {
        enum slcan_item item = slcan_parse(&parser, bytes[i], &last_frame);
        if (item != SLCAN_NOTHING) {
            items[count++] = letters[item];
        }
    }
    items[count] = '\0';
    return items;
}

#define assert_items(bytes, items) assert_string_equal(items_in(bytes, sizeof(bytes) - 1), items)

static void assert_line(struct frame frame, const char *expected)
{
    char line[SLCAN_LINE_SIZE + 1] = "";
    assert_int_equal(slcan_encode(&frame, line), strlen(expected));
    assert_string_equal(line, expected);
}

static void encodes_each_kind_of_frame(void **state)
{
    (void)state;
    assert_line((struct frame){.id = 0x80}, "t0800\r");
    assert_line((struct frame){.id = 0x210, .length = 2, .data = {0x0F, 0xA0}}, "t21020FA0\r");
    assert_line((struct frame){.id = 0x710, .remote = true, .length = 1}, "r7101\r");
    assert_line((struct frame){.id = 0xEA, .extended = true, .remote = true}, "R000000EA0\r");
    assert_line((struct frame){0x1FFFFFFF, true, false, 8, .data = {1, 2, 3, 4, 5, 6, 7, 0xFF}},
                "T1FFFFFFF801020304050607FF\r");
}

static void reads_frames_in_either_case(void **state)
{
    (void)state;
    assert_items("T0cfe3006801020304050607ff\r", "F");
    assert_int_equal(last_frame.id, 0x0CFE3006);
    assert_true(last_frame.extended);
    assert_memory_equal(last_frame.data, "\1\2\3\4\5\6\7\xFF", 8);

    assert_items("r7101\r", "F");
    assert_true(last_frame.remote);
    assert_false(last_frame.extended);
    assert_int_equal(last_frame.length, 1);
}

static void drops_a_timestamp(void **state)
{
    (void)state;
    assert_items("T0CFE3006801020304050607FFEA5F\rt19a2aB01EA5F\r", "FF");
    assert_int_equal(last_frame.id, 0x19A);
    assert_int_equal(last_frame.length, 2);
    assert_memory_equal(last_frame.data, "\xAB\1\0\0\0\0\0\0", 8);
}

static void takes_any_line_ending(void **state)
{
    (void)state;
    assert_items("t0800\rt0800\nt0800\r\n\nt0800", "FFF");
}

static void tells_answers_and_commands_from_frames(void **state)
{
    (void)state;
    assert_items("\rz\rZ\r\at0800\rC\rS5\rO\rZ1\rV1013\r", "DSSRFCCCCC");

    struct slcan_parser parser = {0};
    slcan_parse(&parser, 'S', &last_frame);
    slcan_parse(&parser, '5', &last_frame);
    assert_int_equal(slcan_parse(&parser, '\r', &last_frame), SLCAN_COMMAND);
    assert_string_equal(parser.text, "S5");
}

static void never_makes_a_frame_of_a_damaged_line(void **state)
{
    (void)state;
    assert_items("t\rt21\rt2102AB\rt2101ABC\rt2101ABCD\rt8000\rT200000000\r", "GGGGGGG");
    assert_items("t2109010203040506070809\rt21G0\rt2101+1\rxt0800\r0800\r", "GGGGG");
    assert_items("t0800\0\r\0\rO\xFF\rt21\a", "GGGG");
}

static void recovers_after_an_overlong_line(void **state)
{
    (void)state;
    assert_items("T0CFE3006801020304050607FFEA5Ft0800\rt0810\r", "GF");
    assert_int_equal(last_frame.id, 0x81);
}

static void knows_the_nine_bit_rates(void **state)
{
    (void)state;
    assert_int_equal(slcan_bitrate_code(10000), 0);
    assert_int_equal(slcan_bitrate_code(250000), 5);
    assert_int_equal(slcan_bitrate_code(1000000), 8);
    assert_int_equal(slcan_bitrate_code(83333), -1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(encodes_each_kind_of_frame),
        cmocka_unit_test(reads_frames_in_either_case),
        cmocka_unit_test(drops_a_timestamp),
        cmocka_unit_test(takes_any_line_ending),
        cmocka_unit_test(tells_answers_and_commands_from_frames),
        cmocka_unit_test(never_makes_a_frame_of_a_damaged_line),
        cmocka_unit_test(recovers_after_an_overlong_line),
        cmocka_unit_test(knows_the_nine_bit_rates),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
