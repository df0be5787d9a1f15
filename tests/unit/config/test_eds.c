/* The generic types: their keys, and the parameters that their files give them. */
#include "base/array.h"
#include "device/family/generic/keys.h"
#include "tests/testing.h"
#include "tests/unit/config/loading.h"
#include "valve/parameter/text.h"

#include <stdlib.h>
#include <string.h>

#define EDS(name) "eds: '" TEST_FILES "/" name ".eds'"
#define DEVICE(keys) ONE_BUS "valves:\n- {name: a, slot: 1, address: 3, " keys "}\nmodbus:\n"
#define VALVE(keys) DEVICE("type: cia408, control: modbus, " keys)
#define SENSOR(keys) DEVICE("type: canopen-sensor, control: none, " keys)
#define VALUE(keys) SENSOR(EDS("sensor") ", values: [{name: p, " keys "}]")

#define VARIABLE(place, name, type, access)                                                        \
    "[" place "]\nParameterName=" name "\nDataType=" type "\nAccessType=" access "\n"

#define RULE_1 (PARAMETER_COMMANDS | PARAMETER_OWNERSHIP)

static char why[PARAMETER_TEXT_SIZE];

static void each_mistake_says_what_would_be_right(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {VALVE("eds: missing.eds"), "/etc/vg/missing.eds: cannot be read"},
        {VALVE(EDS("sensor")), "describes no CiA 408 valve"},
        {VALVE("values: [{name: flow}]"), "has no value \"flow\""},
        {VALVE("values: [{name: position, scale: -1}]"), "use invert"},
        {VALVE("values: [{name: position, scale: 1/0}]"), "divides by zero"},
        {VALVE("values: [{name: position, scale: 0}]"), "not above zero"},
        {VALVE("values: [{name: position, scale: '0,1'}]"), "decimal comma"},
        {VALVE("values: [{name: position, offset: 1}]"), "unknown key \"offset\""},
        {VALVE("heartbeat_id: 3"), "a node id that is free"},
        {VALVE(EDS("valve") ", parameters: {Loop gain: 21}"), "0.1 to 20"},
        {VALVE(EDS("valve") ", parameters: {Guard time: 0}"), "needs control: none"},
        {DEVICE("type: rexroth-ifb, control: none, " EDS("valve")), "not for a rexroth-ifb"},
        {DEVICE("type: canopen-sensor, control: modbus, values: [{name: p, object: 0x2000, type: "
                "u8}]"),
         "give it control: none"},
        {SENSOR(EDS("sensor")), "needs one or two values"},
        {SENSOR("values: [{name: p, object: 0x2000}]"), "needs a type"},
        {SENSOR("own_watchdog: true, values: [{name: p, object: 0x2000, type: u8}]"),
         "for a cia408"},
        {VALUE("object: '0x9130:02'"), "not in the eds"},
        {VALUE("object: 0x1008"), "no number"},
        {VALUE("object: pressure"), "no address"},
        {VALUE("object: 0x2000}, {name: P, object: 0x2001"), "two values named"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        assert_one_mistake(cases[i][0], 4, cases[i][1]);
    }
}

static void a_valve_has_a_pressure_if_its_file_or_the_configuration_says_so(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        size_t count;
    } cases[] = {
        {VALVE(EDS("valve")), 1},
        {VALVE("invert: true"), 1},
        {VALVE(EDS("valve-pq")), 2},
        {VALVE("limits: {pressure: [0, 250]}"), 2},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct config *config = load_good(cases[i].text);
        assert_int_equal(config->plant.valves[0].type->value_count, cases[i].count);
        config_free(config);
    }
}

static struct dictionary *dictionary_of(const char *text, enum generic_kind kind)
{
    struct eds_note failure;
    struct eds *eds = eds_parse(text, strlen(text), &failure);
    assert_non_null(eds);
    struct dictionary *dictionary = eds_dictionary(eds, kind);
    eds_free(eds);
    return dictionary;
}

static const struct parameter *find(const struct dictionary *dictionary, const char *key)
{
    const struct parameter *row = parameter_find(dictionary, key, why, sizeof why);
    if (row == NULL) {
        fail_msg("%s", why);
    }
    return row;
}

static void every_row_has_a_name_of_its_own(void **state)
{
    (void)state;
    static const char *const names[] = {
        "gain-p-side-a", "up-time",      "down-time",  "größe-in-c",     "spare-2004-00",
        "spare-2005-00", "face-2006-00", "m1-2007-00", "object-2008-00",
    };
    /* clang-format off */
    struct dictionary *dictionary = dictionary_of(
        VARIABLE("2000", "Gain_P (side A)", "6", "rw")
        "[2001]\nParameterName=Up\n" VARIABLE("2001sub1", "Time", "6", "rw")
        "[2002]\nParameterName=Down\n" VARIABLE("2002sub1", "Time", "6", "rw")
        VARIABLE("2003", "Größe in °C", "3", "ro")
        VARIABLE("2004", "Spare", "5", "rw")
        VARIABLE("2005", "spare", "5", "rw")
        VARIABLE("2006", "Face", "5", "rw")
        VARIABLE("2007", "M1", "5", "rw")
        VARIABLE("2008", "???", "5", "rw")
        VARIABLE("2009", "Hours", "0x1B", "ro"), GENERIC_VALVE);
    /* clang-format on */
    assert_int_equal(dictionary->row_count, ARRAY_LENGTH(names));
    for (size_t i = 0; i < ARRAY_LENGTH(names); i++) {
        assert_ptr_equal(find(dictionary, names[i]), &dictionary->rows[i]);
    }
    assert_ptr_equal(find(dictionary, "Gain_P (side A)"), &dictionary->rows[0]);
    free(dictionary);
}

static void what_commands_enables_or_guards_is_marked_with_or_without_a_file(void **state)
{
    (void)state;
    static const struct {
        struct parameter_address address;
        unsigned flags;
    } cases[] = {
        {{0x6040, 0, 0}, PARAMETER_COMMANDS},  {{0x6300, 1, 0}, PARAMETER_COMMANDS},
        {{0x6042, 0, 0}, PARAMETER_OWNERSHIP}, {{0x604F, 0, 0}, PARAMETER_OWNERSHIP},
        {{0x100C, 0, 0}, PARAMETER_OWNERSHIP}, {{0x100D, 0, 0}, PARAMETER_OWNERSHIP},
        {{0x6380, 1, 0}, PARAMETER_COMMANDS},  {{0x1016, 1, 0}, PARAMETER_OWNERSHIP},
        {{0x1017, 0, 0}, PARAMETER_OWNERSHIP}, {{0x1401, 5, 0}, PARAMETER_OWNERSHIP},
        {{0x1029, 1, 0}, PARAMETER_OWNERSHIP}, {{0x2100, 0, 0}, 0},
    };
    struct config *config = load_good(VALVE(EDS("valve")));
    const struct dictionary *dictionary = config->plant.valves[0].type->dictionary;
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        const struct parameter *row = dictionary_at(dictionary, cases[i].address);
        assert_int_equal(dictionary->rules(cases[i].address) & RULE_1, cases[i].flags);
        if (row != NULL) {
            assert_int_equal(row->flags & RULE_1, cases[i].flags);
            assert_int_equal(parameter_is_in_backup(row), cases[i].flags == 0);
        }
    }
    config_free(config);
}

static void a_vendor_s_own_objects_are_treated_with_care(void **state)
{
    (void)state;
    /* clang-format off */
    struct dictionary *dictionary = dictionary_of(
        VARIABLE("1600sub0", "Count", "5", "rw") "DefaultValue=1\n"
        VARIABLE("1600sub1", "Entry", "7", "rw") "DefaultValue=0x20000010\n"
        VARIABLE("2000", "Mapped", "3", "rw") "PDOMapping=1\n"
        VARIABLE("2001", "Output", "3", "rww")
        VARIABLE("2002", "Calibrate", "5", "wo")
        VARIABLE("2003", "Node ID", "5", "rw")
        VARIABLE("2004", "Offset", "3", "rw")
        VARIABLE("6331", "Ramp", "6", "rw"), GENERIC_VALVE);
    /* clang-format on */
    assert_true(find(dictionary, "mapped")->flags & PARAMETER_COMMANDS);
    assert_true(find(dictionary, "output")->flags & PARAMETER_COMMANDS);
    assert_true(find(dictionary, "calibrate")->flags & PARAMETER_OWNERSHIP);
    assert_true(find(dictionary, "node-id")->flags & PARAMETER_LOCAL);
    assert_false(parameter_is_in_backup(find(dictionary, "node-id")));
    assert_true(find(dictionary, "offset")->flags & PARAMETER_SET_UP);
    assert_false(find(dictionary, "ramp")->flags & PARAMETER_SET_UP);
    free(dictionary);
}

static void a_float_is_written_and_shown_as_its_value(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        int64_t bits;
    } cases[] = {
        {"1.5", 0x3FC00000},   {"-0.1", 0xBDCCCCCD},          {"100", 0x42C80000},
        {"1e-07", 0x33D6BF95}, {"3.4028235e+38", 0x7F7FFFFF}, {"0", 0},
    };
    static const char *const refused[] = {"nan", "inf", "1e39", "0x3FC00000", "1,5", "", "1e"};
    struct dictionary *dictionary =
        dictionary_of(VARIABLE("2000", "Gain", "8", "rw"), GENERIC_SENSOR);
    const struct parameter *row = find(dictionary, "gain");
    int64_t number;
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        char text[PARAMETER_TEXT_SIZE];
        assert_true(parameter_parse(row, cases[i].text, 0, &number, why, sizeof why));
        assert_int_equal(number, cases[i].bits);
        assert_true(parameter_format(row, number, 0, text, sizeof text));
        assert_string_equal(text, cases[i].text);
    }
    for (size_t i = 0; i < ARRAY_LENGTH(refused); i++) {
        assert_false(parameter_parse(row, refused[i], 0, &number, why, sizeof why));
    }
    assert_true(parameter_parse_raw(row, "0xBDCCCCCD", &number, why, sizeof why));
    assert_false(parameter_parse_raw(row, "2", &number, why, sizeof why));
    free(dictionary);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_mistake_says_what_would_be_right),
        cmocka_unit_test(a_valve_has_a_pressure_if_its_file_or_the_configuration_says_so),
        cmocka_unit_test(every_row_has_a_name_of_its_own),
        cmocka_unit_test(what_commands_enables_or_guards_is_marked_with_or_without_a_file),
        cmocka_unit_test(a_vendor_s_own_objects_are_treated_with_care),
        cmocka_unit_test(a_float_is_written_and_shown_as_its_value),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
