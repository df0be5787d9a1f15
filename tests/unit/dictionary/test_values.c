#include "base/array.h"
#include "tests/unit/dictionary/lookup.h"

#include <math.h>
#include <stdlib.h>

#define NOMINAL_BAR 250
#define SAMPLES 257

struct example {
    const char *type;
    const char *key;
    const char *text;
    int64_t number;
};

struct mistake {
    const char *type;
    const char *key;
    const char *text;
    const char *why;
};

static char why[PARAMETER_TEXT_SIZE];

static void expect_parsed(const struct example *example)
{
    int64_t number = 0;
    if (!parameter_parse(row_of(example->type, example->key), example->text, NOMINAL_BAR, &number,
                         why, sizeof why)) {
        fail_msg("%s: %s", example->key, why);
    }
    assert_int_equal(number, example->number);
}

static void numbers_are_shown_and_read_in_their_units(void **state)
{
    (void)state;
    static const struct example examples[] = {
        {IFB, "M401", "250 ms", 250},
        {IFB, "M408", "25 %", 4096},
        {IFB, "M411", "-0.006 %", -1},
        {IFB, "M411", "99.994 %", 16383},
        {IFB, "M486", "250k", 7},
        {IFB, "rpdo1-id", "0x80000201", 0x80000201},
        {IFB, "status-word", "disabled, hold, active, ready, 0x8000", 0x800F},
        {IFB, "internal-status", "none", 0},
        {PQ, "internal-status", "sensor-b-broken, overpressure", 512 + 262144},
        {PQ, "M412", "1", 4096},
        {PQ, "M420", "1 ms", 4096},
        {PQ, "M423", "1", 32768},
        {PQ, "M424", "-1.5 bar", -15},
        {FLOW, "M430", "pq-flow", -3},
        {AXIS, "M526", "49.997 %", 16383},
        {SYDFEC, "0x5102", "250 bar", 0x3FFF},
        {SYDFEC, "0x5103", "315 bar", 0x3FFF},
        {SYDFEC, "0x5104", "30 %", 0x1333},
        {SYDFEC, "0x5104", "9 %", 0x05C2},
        {SYDFEC, "0x5200:2", "5 %", 0x01F4},
        {SYDFEC, "0x5202", "1", 0x2000},
        {SYDFEC, "0x5205", "-10 %", -819},
        {SYDFEC, "0x5300:1", "3 ms", 4},
        {SYDFEC, "0x5310", "off", 0x5555},
        {PVE, "0x6301:1", "float", 32767},
        {PVE, "0x1800:2", "event", 255},
        {PVE, "0x1010:1", "save", 0x65766173},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(examples); i++) {
        char text[PARAMETER_TEXT_SIZE];
        assert_true(parameter_format_with_unit(row_of(examples[i].type, examples[i].key),
                                               examples[i].number, NOMINAL_BAR, text, sizeof text));
        assert_string_equal(text, examples[i].text);
        expect_parsed(&examples[i]);
    }
}

static void other_spellings_are_understood(void **state)
{
    (void)state;
    static const struct example examples[] = {
        {IFB, "M401", " +010MS ", 10},   {IFB, "M401", "0x10", 16},
        {IFB, "M408", ".5%", 82},        {IFB, "M400", "Two_Times", 2},
        {IFB, "M400", "3", 3},           {IFB, "M427", "HOLD,1", 3},
        {SYDFEC, "0x5200", "4-20ma", 3}, {SYDFEC, "0x5100", "38", 0x1852},
        {PVE, "0x1800:2", "255", 255},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(examples); i++) {
        expect_parsed(&examples[i]);
    }
}

static void a_bad_value_is_told_the_range_in_its_own_unit(void **state)
{
    (void)state;
    static const struct mistake mistakes[] = {
        {IFB, "M408", "51", "it takes 0 to 50 %, not \"51\""},
        {IFB, "M408", "5 bar", "it takes 0 to 50 %, not \"5 bar\""},
        {IFB, "M408", "nan", "it takes 0 to 50 %, not \"nan\""},
        {IFB, "M408", "", "it takes 0 to 50 %, not \"\""},
        {IFB, "M408", "1e1", "it takes 0 to 50 %, not \"1e1\""},
        {IFB, "M408", "1,5",
         "\"1,5\" has a comma; write decimals with a point, and thousands without a mark"},
        {IFB, "M408", "0x10", "\"0x10\" looks like the device's own number; give that as raw"},
        {IFB, "M401", "2 s", "it takes 0 to 65535 ms, not \"2 s\""},
        {IFB, "M401", "1.5", "it takes whole numbers, not \"1.5\""},
        {IFB, "M401", "18446744073709551617",
         "it takes 0 to 65535 ms, not \"18446744073709551617\""},
        {IFB, "M429", "3", "it takes none, bus, analog or profile, not \"3\""},
        {IFB, "M486", "10", "it takes 10k, 20k, 50k, 100k, 125k, 250k, 500k or 1000k, not \"10\""},
        {SYDFEC, "0x5102", "251", "it takes 0 to 250 bar, not \"251\""},
        {PVE, "0x1800:2", "241", "it takes 1 to 240 or event, not \"241\""},
        {PVE, "0x6300:1", "199.994", "it takes -100 to 100 % or float, not \"199.994\""},
        {PVE, "0x6040", "hold,", "it takes disabled, hold, active or reset-fault, not \"hold,\""},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(mistakes); i++) {
        int64_t number = 77;
        assert_false(parameter_parse(row_of(mistakes[i].type, mistakes[i].key), mistakes[i].text,
                                     NOMINAL_BAR, &number, why, sizeof why));
        assert_string_equal(why, mistakes[i].why);
        assert_int_equal(number, 77);
    }
}

static void raw_numbers_are_checked_too(void **state)
{
    (void)state;
    int64_t number = 0;
    assert_true(parameter_parse_raw(row_of(IFB, "M411"), "0xC000", &number, why, sizeof why));
    assert_int_equal(number, -16384);
    assert_true(parameter_parse_raw(row_of(IFB, "M486"), "10", &number, why, sizeof why));
    assert_int_equal(number, 10);
    static const struct mistake mistakes[] = {
        {IFB, "M408", "8193", "its raw number is 0 to 8192, not \"8193\""},
        {IFB, "M408", "0x10001", "its raw number is 0 to 8192, not \"0x10001\""},
        {IFB, "M408", "1.5", "its raw number is 0 to 8192, not \"1.5\""},
        {IFB, "M408", "5 %", "its raw number is 0 to 8192, not \"5 %\""},
        {IFB, "M407", "on", "its raw number is 0 (off), 1 (on), not \"on\""},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(mistakes); i++) {
        assert_false(parameter_parse_raw(row_of(mistakes[i].type, mistakes[i].key),
                                         mistakes[i].text, &number, why, sizeof why));
        assert_string_equal(why, mistakes[i].why);
    }
}

static void the_nominal_pressure_is_never_assumed(void **state)
{
    (void)state;
    const struct parameter *row = row_of(SYDFEC, "changeover-pressure");
    int64_t number = 0;
    double value = 0;
    assert_false(parameter_parse(row, "0", 0, &number, why, sizeof why));
    assert_contains(why, "nominal pressure");
    assert_false(parameter_format(row, 100, 0, why, sizeof why));
    assert_true(isnan(parameter_to_value(row, 100, 0)));
    assert_true(parameter_parse_value(row, "120.5 bar", &value, why, sizeof why));
    assert_true(value == 120.5);
    assert_false(parameter_parse_value(row, "120 psi", &value, why, sizeof why));
    assert_string_equal(why, "it takes 0 to 100 % of the nominal pressure, not \"120 psi\"");
}

static void doubles_convert_both_ways(void **state)
{
    (void)state;
    const struct parameter *row = row_of(IFB, "position-offset");
    int64_t number = 0;
    assert_true(parameter_to_value(row, -8192, 0) == -50);
    assert_true(parameter_from_value(row, 12.5, 0, &number, why, sizeof why));
    assert_int_equal(number, 2048);
    assert_false(parameter_from_value(row, NAN, 0, &number, why, sizeof why));
    assert_false(parameter_from_value(row, -INFINITY, 0, &number, why, sizeof why));
    assert_false(parameter_from_value(row, 100, 0, &number, why, sizeof why));
    assert_string_equal(why, "it takes -100 to 99.994 %, not \"100\"");
}

static void what_a_device_should_not_hold_is_still_shown(void **state)
{
    (void)state;
    char text[PARAMETER_TEXT_SIZE];
    assert_true(parameter_format(row_of(IFB, "M408"), 16384, 0, text, sizeof text));
    assert_string_equal(text, "100");
    assert_true(parameter_format(row_of(IFB, "M429"), -7, 0, text, sizeof text));
    assert_string_equal(text, "-7");
    parameter_format_text((const uint8_t *)"A\nB  \0junk", 10, text, sizeof text);
    assert_string_equal(text, "A?B");
}

static void a_text_must_fit(void **state)
{
    (void)state;
    const struct parameter *row = row_of(PVE, "description");
    assert_true(parameter_check_text(row, "Boom left!", why, sizeof why));
    assert_false(parameter_check_text(row, "Boom right!", why, sizeof why));
    assert_string_equal(why, "it takes 1 to 10 characters, not 11");
    assert_false(parameter_check_text(row, "Löffel", why, sizeof why));
    assert_string_equal(why, "it takes printable ASCII characters only");
}

static void expect_round_trip(const struct parameter *row, int64_t number, double nominal_bar)
{
    char text[PARAMETER_TEXT_SIZE];
    int64_t parsed = number + 1;
    assert_true(parameter_format_with_unit(row, number, nominal_bar, text, sizeof text));
    if (!parameter_parse(row, text, nominal_bar, &parsed, why, sizeof why) || parsed != number) {
        fail_msg("%s: %lld is shown as \"%s\", which gives %lld", row->name, (long long)number,
                 text, (long long)parsed);
    }
}

static void check_round_trips(const struct valve_type *type, const struct parameter *row)
{
    (void)type;
    const struct choice *named = row->choices != NULL ? row->choices : row->specials;
    for (; named != NULL && named->name != NULL; named++) {
        expect_round_trip(row, named->number, 0);
    }
    if (row->type == DATA_TEXT || row->choices != NULL) {
        return;
    }
    int64_t stride = (row->max - row->min) / SAMPLES | 1;
    for (int64_t number = row->min; number < row->max; number += stride) {
        expect_round_trip(row, number, (double)(1 + llabs(number) % 450));
    }
    expect_round_trip(row, row->max, 1);
}

static void every_row_reads_back_what_it_shows(void **state)
{
    (void)state;
    for_each_row(check_round_trips);
}

static void the_finest_scales_read_back_every_number(void **state)
{
    (void)state;
    const struct parameter *rows[] = {row_of(PQ, "M417"), row_of(SYDFEC, "0x5102")};
    for (size_t i = 0; i < ARRAY_LENGTH(rows); i++) {
        for (int64_t number = rows[i]->min; number <= rows[i]->max; number++) {
            expect_round_trip(rows[i], number, 315);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_are_shown_and_read_in_their_units),
        cmocka_unit_test(other_spellings_are_understood),
        cmocka_unit_test(a_bad_value_is_told_the_range_in_its_own_unit),
        cmocka_unit_test(raw_numbers_are_checked_too),
        cmocka_unit_test(the_nominal_pressure_is_never_assumed),
        cmocka_unit_test(doubles_convert_both_ways),
        cmocka_unit_test(what_a_device_should_not_hold_is_still_shown),
        cmocka_unit_test(a_text_must_fit),
        cmocka_unit_test(every_row_reads_back_what_it_shows),
        cmocka_unit_test(the_finest_scales_read_back_every_number),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
