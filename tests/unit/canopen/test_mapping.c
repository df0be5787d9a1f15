#include "can/canopen/mapping.h"
#include "tests/frames.h"
#include "tests/testing.h"

static const struct mapping unaligned = {3, {0x00010001, 0x60400010, 0x33000008}};

static void fields_need_not_start_on_a_byte(void **state)
{
    (void)state;
    struct frame frame = {.id = 0x210, .length = (uint8_t)mapping_length(&unaligned)};
    field_put(mapping_find(&unaligned, 0x6040, 16), &frame, 0x000F);
    field_put(mapping_find(&unaligned, 0x3300, 8), &frame, -127);
    assert_frame(&frame, "210#1E000201");
    assert_int_equal(field_get(mapping_find(&unaligned, 0x3300, 8), &frame), -127);
    assert_int_equal(field_get(mapping_find(&unaligned, 0x6040, 16), &frame), 15);
}

static void another_width_is_another_object(void **state)
{
    (void)state;
    struct field field = mapping_find(&unaligned, 0x3300, 16);
    struct frame frame = frame_from("210#00000000");
    field_put(field, &frame, -1);
    assert_int_equal(field.bits, 0);
    assert_frame(&frame, "210#00000000");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fields_need_not_start_on_a_byte),
        cmocka_unit_test(another_width_is_another_object),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
