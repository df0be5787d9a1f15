#include "base/array.h"
#include "eds/pdo.h"
#include "tests/testing.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define VARIABLE(name) "ParameterName=" name "\nDataType=7\nAccessType=rw\n"

static struct eds *parse(const char *text)
{
    struct eds_note failure;
    struct eds *eds = eds_parse(text, strlen(text), &failure);
    if (eds == NULL) {
        fail_msg("line %u: %s", failure.line, failure.text);
    }
    return eds;
}

/* Its DefaultValue is on line 5. */
static struct eds *parse_value(const char *type, const char *value)
{
    char text[300];
    snprintf(text, sizeof text,
             "[2000]\nParameterName=x\nDataType=%s\nAccessType=rw\nDefaultValue=%s\n", type, value);
    return parse(text);
}

static void expect_warning(const struct eds *eds, size_t place, unsigned line, const char *part)
{
    assert_true(place < eds->warning_count);
    if (eds->warnings[place].line != line || strstr(eds->warnings[place].text, part) == NULL) {
        fail_msg("line %u: %s", eds->warnings[place].line, eds->warnings[place].text);
    }
}

static void expect_failure(const char *bytes, size_t size, const char *part)
{
    struct eds_note failure;
    assert_null(eds_parse(bytes, size, &failure));
    assert_non_null(strstr(failure.text, part));
}

static void whole_numbers_are_read_as_vendors_write_them(void **state)
{
    (void)state;
    static const struct {
        const char *type;
        const char *text;
        int64_t number;
        bool adds_node_id;
        const char *warning;
    } cases[] = {
        {"0x0007", "$NODEID+0x180", 0x180, true, NULL},
        {"0x7", "0x180 + $NodeID", 0x180, true, NULL},
        {"7", "$nodeid", 0, true, NULL},
        {"7", "$NODEID+0x80000000+512", 0x80000200, true, NULL},
        {"UNSIGNED8", "001", 1, false, NULL},
        {"5", "0XfF ; all", 255, false, NULL},
        {"\"5\"", "\"17\"", 17, false, NULL},
        {"5", "010", 8, false, "octal"},
        {"5", "019", 19, false, "decimal"},
        {"6", "0.0", 0, false, "decimal point"},
        {"3", "0x8000", -32768, false, NULL},
        {"3", "0xFFFFC000", -16384, false, NULL},
        {"3", "-0x4000", -16384, false, NULL},
        {"2", "- 128", -128, false, NULL},
        {"4", "0x80000000", INT32_MIN, false, NULL},
        {"0x10", "0xFFFFFF", -1, false, NULL},
        {"0x15", "-9223372036854775808", INT64_MIN, false, NULL},
        {"0x1B", "0xFFFFFFFFFFFFFFFF", -1, false, NULL},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct eds *eds = parse_value(cases[i].type, cases[i].text);
        assert_non_null(eds->variables[0].initial.text);
        assert_int_equal(eds->variables[0].initial.number, cases[i].number);
        assert_int_equal(eds->variables[0].initial.adds_node_id, cases[i].adds_node_id);
        assert_int_equal(eds->warning_count, cases[i].warning != NULL);
        if (cases[i].warning != NULL) {
            expect_warning(eds, 0, 5, cases[i].warning);
        }
        eds_free(eds);
    }
}

static void floats_are_read_with_a_point_a_comma_or_as_bits(void **state)
{
    (void)state;
    static const char *const texts[] = {"1.5", "15e-1", "1,5", "0x3FC00000"};
    for (size_t i = 0; i < ARRAY_LENGTH(texts); i++) {
        struct eds *eds = parse_value("8", texts[i]);
        assert_true(eds->variables[0].initial.real == 1.5);
        assert_int_equal(eds->warning_count, i >= 2);
        eds_free(eds);
    }
}

static void a_value_that_makes_no_sense_is_left_out_with_a_warning(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"5", "256"}, {"5", "-1"},    {"3", "32768"}, {"3", "0x10000"},
        {"6", "1.5"}, {"6", "1.000"}, {"6", "1 000"}, {"6", "1,000"},
        {"6", "12h"}, {"6", "0x"},    {"6", "5+"},    {"7", "$NODEID-1"},
        {"8", "nan"}, {"8", "1e39"},  {"8", "1.2.3"}, {"0x1B", "99999999999999999999"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct eds *eds = parse_value(cases[i][0], cases[i][1]);
        assert_null(eds->variables[0].initial.text);
        expect_warning(eds, 0, 5, "left out");
        eds_free(eds);
    }
}

static void a_compact_array_has_its_names_and_values(void **state)
{
    (void)state;
    struct eds *eds = parse("[2000Value]\nNrOfEntries=1\n3=$NODEID+9\n"
                            "[2000]\nObjectType=8\nCompactSubObj=3\nDefaultValue=4\n" VARIABLE(
                                "Table") "[2000Name]\nNrOfEntries=1\n2=Second\n4=Fourth\n");
    uint32_t numbers[4];
    for (uint8_t sub = 0; sub < 4; sub++) {
        assert_true(eds_number(eds, 0x2000, sub, 16, &numbers[sub]));
    }
    assert_memory_equal(numbers, ((uint32_t[]){3, 4, 4, 25}), sizeof numbers);
    assert_int_equal(eds->count, 4);
    assert_string_equal(eds_find(eds, 0x2000, 1)->name, "Table");
    assert_string_equal(eds_find(eds, 0x2000, 2)->name, "Second");
    expect_warning(eds, 0, 14, "not from 1 to 3");
    eds_free(eds);
}

static void a_dcf_s_values_come_before_the_defaults(void **state)
{
    (void)state;
    struct eds *eds = parse("[DeviceComissioning]\nNodeID=0x20\n"
                            "[1A00]\nParameterName=Mapping\nObjectType=9\n"
                            "[1a00SUB0]\nDefaultValue=2\nParameterValue=1\n" VARIABLE(
                                "Count") "[1A00sub1]\nDefaultValue=0\nParameterValue="
                                         "0x20000020\n" VARIABLE("A") "[2000]\n" VARIABLE("B"));
    struct eds_pdo pdo = {0};
    assert_true(eds_next_pdo(eds, &pdo));
    assert_false(pdo.is_received);
    assert_int_equal(pdo.count, 1);
    assert_int_equal(pdo.mapped[0].index, 0x2000);
    assert_int_equal(pdo.mapped[0].bits, 32);
    assert_false(eds_next_pdo(eds, &pdo));
    assert_int_equal(eds->identity.node_id, 32);
    assert_int_equal(eds->warning_count, 0);
    eds_free(eds);
}

static void each_oddity_is_named_with_its_line(void **state)
{
    (void)state;
    struct eds *eds =
        parse("stray\n"
              "[OptionalObjects]\n1=0x2000\n2=0x2001\n3=0x2002\n"
              "[2000]\nDefaultValu=1\nDataType=7\nDataType=6\nAccessType=read\n"
              "[2000]\n" VARIABLE("again") "[2002]\nParameterName=Caf\xE9\nSubNumber=2\n"
                                           "[2002sub0]\nLowLimit=2\nHighLimit=1\n" VARIABLE(
                                               "A") "[2002sub100]\n" VARIABLE("B"));
    static const struct {
        unsigned line;
        const char *part;
    } expected[] = {
        {1, "no section, key or comment"},
        {4, "0x2001 is listed"},
        {6, "lacks ParameterName"},
        {7, "DefaultValu"},
        {9, "on line 8 already"},
        {10, "taken as ro"},
        {11, "on line 6 already"},
        {16, "Windows-1252"},
        {17, "SubNumber is 2"},
        {18, "LowLimit above"},
        {24, "no index or sub-index"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(expected); i++) {
        expect_warning(eds, i, expected[i].line, expected[i].part);
    }
    assert_int_equal(eds->warning_count, ARRAY_LENGTH(expected));
    assert_int_equal(eds->count, 2);
    assert_string_equal(eds->variables[0].type->name, "UNSIGNED32");
    assert_string_equal(eds->variables[1].parent, "Café");
    eds_free(eds);
}

static void a_very_long_line_is_kept_whole(void **state)
{
    (void)state;
    char *text;
    assert_true(asprintf(&text, "[2000]\n" VARIABLE("%0100000d") "DefaultValue=7\n\x1A", 0) > 0);
    struct eds *eds = parse(text);
    assert_int_equal(strlen(eds->variables[0].name), 100000);
    assert_int_equal(eds->variables[0].initial.number, 7);
    eds_free(eds);
    free(text);
}

static void other_files_are_refused_with_the_reason(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"", "no object"},
        {"<?xml version=\"1.0\"?>", "XDD"},
        {"PK\3\4", "unpack"},
        {"[File]\n[Device]\nVendCode = 1;\n", "EtherNet/IP"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        expect_failure(cases[i][0], strlen(cases[i][0]), cases[i][1]);
    }
    expect_failure("[2000]\n\0[2001]", 14, "damaged");
}

static void a_small_file_cannot_unfold_without_end(void **state)
{
    (void)state;
    static char text[1000 * 100];
    size_t size = 0;
    for (unsigned i = 0; i < 1000; i++) {
        size += (size_t)sprintf(text + size, "[%X]\nCompactSubObj=254\n" VARIABLE("x"), 0x2000 + i);
    }
    expect_failure(text, size, "more than 250000 variables");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(whole_numbers_are_read_as_vendors_write_them),
        cmocka_unit_test(floats_are_read_with_a_point_a_comma_or_as_bits),
        cmocka_unit_test(a_value_that_makes_no_sense_is_left_out_with_a_warning),
        cmocka_unit_test(a_compact_array_has_its_names_and_values),
        cmocka_unit_test(a_dcf_s_values_come_before_the_defaults),
        cmocka_unit_test(each_oddity_is_named_with_its_line),
        cmocka_unit_test(a_very_long_line_is_kept_whole),
        cmocka_unit_test(other_files_are_refused_with_the_reason),
        cmocka_unit_test(a_small_file_cannot_unfold_without_end),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
