#include "base/array.h"
#include "tests/unit/dictionary/lookup.h"

static void a_row_has_a_name_an_m_number_and_an_address(void **state)
{
    (void)state;
    static const char *const keys[] = {"position-ramp-acceleration",
                                       "Position_Ramp_ACCELERATION",
                                       "M401",
                                       "m401",
                                       "0x6331:01",
                                       "6331:1",
                                       "0X6331:0x01"};
    for (size_t i = 0; i < ARRAY_LENGTH(keys); i++) {
        assert_string_equal(row_of(IFB, keys[i])->name, "position-ramp-acceleration");
    }
    assert_string_equal(row_of(IFB, "0x6042")->name, "device-mode");
    assert_string_equal(row_of(SYDFEC, "540f:a")->name, "set-15-pressure-rate-feedback");
}

static void an_address_means_what_the_controller_mode_says(void **state)
{
    (void)state;
    assert_string_equal(row_of(FLOW, "0x4410")->name, "flow-p-gain-a");
    assert_string_equal(row_of(AXIS, "0x4410")->name, "axis-p-gain");
    assert_string_equal(row_of(FLOW, "M442")->unit, "l/min");
    assert_string_equal(row_of(PQ, "M442")->unit, "%");
}

static void a_miss_says_what_to_try(void **state)
{
    (void)state;
    static const char *const misses[][3] = {
        {IFB, "dead-bnad-a",
         "this type has no parameter \"dead-bnad-a\"; did you mean dead-band-a?"},
        {SYDFEC, "nominal",
         "this type has no parameter \"nominal\"; did you mean nominal-pressure?"},
        {IFB, "zebra\033[2J", "this type has no parameter \"zebra?[2J\""},
        {IFB, "", "this type has no parameter \"\""},
        {IFB, "axis-p-gain", "axis-p-gain belongs to another controller mode than this type's"},
        {IFB, "M600", "this type has no parameter M600"},
        {PVE, "M0", "this type has no parameter M0"},
        {PQ, "0x4410", "this type has no parameter at 0x4410:00"},
        {IFB, "0x6331",
         "this type has no parameter at 0x6331:00; did you mean 0x6331:01 "
         "(position-ramp-acceleration)?"},
        {IFB, "M504",
         "M504 stands for several parameters; name one of them, such as profile-0-wait"},
        {IFB, "0x4302",
         "0x4302 stands for several parameters; name one of them, such as profile-0-wait"},
        {"isobus-valve", "anything", "this type has no named parameters"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(misses); i++) {
        char why[PARAMETER_TEXT_SIZE];
        assert_null(
            parameter_find(catalog_find(misses[i][0])->dictionary, misses[i][1], why, sizeof why));
        assert_string_equal(why, misses[i][2]);
    }
}

static void a_long_key_and_a_short_buffer_do_no_harm(void **state)
{
    (void)state;
    char key[1000] = "";
    char why[10];
    memset(key, 'x', sizeof key - 1);
    assert_null(parameter_find(catalog_find(IFB)->dictionary, key, why, sizeof why));
    assert_string_equal(why, "this type");
}

static void a_malformed_address_is_none(void **state)
{
    (void)state;
    static const char *const texts[] = {
        "", "0x", "633", "0x16331", "6331:", "6331:100", "6331:1:1", "-6331", "6331 ", "6331:-1"};
    struct parameter_address address;
    for (size_t i = 0; i < ARRAY_LENGTH(texts); i++) {
        assert_false(parameter_parse_address(texts[i], &address));
    }
    assert_true(parameter_parse_address("1a00:10", &address));
    assert_int_equal(address.index, 0x1A00);
    assert_int_equal(address.sub, 16);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_row_has_a_name_an_m_number_and_an_address),
        cmocka_unit_test(an_address_means_what_the_controller_mode_says),
        cmocka_unit_test(a_miss_says_what_to_try),
        cmocka_unit_test(a_long_key_and_a_short_buffer_do_no_harm),
        cmocka_unit_test(a_malformed_address_is_none),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
