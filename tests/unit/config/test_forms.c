/* Files as people save them. */
#include "tests/testing.h"
#include "tests/unit/config/loading.h"

#include "base/array.h"
#include "bridge/sources.h"

#include <stdlib.h>
#include <uchar.h>

static void assert_gateway_name(const char *bytes, size_t size, const char *name)
{
    char *messages;
    struct config *config = load_bytes(bytes, size, &messages);
    assert_string_equal(messages, "");
    assert_string_equal(config->plant.name, name);
    free(messages);
    config_free(config);
}

static void marks_line_ends_and_document_signs_are_taken(void **state)
{
    (void)state;
    const char *const texts[] = {
        "\xEF\xBB\xBFgateway:\n  name: Grúa\n",
        "gateway:\r\n  name: Grúa\r\n",
        "gateway:\r  name: Grúa",
        "%YAML 1.2\n---\ngateway:\n  name: Grúa\n...\n",
        "---\ngateway:\n  name: Grúa\n---\n",
        "gateway:\n\t\n\t# tabs that mean nothing\n  name:\tGrúa\t# here\n",
    };
    for (size_t i = 0; i < ARRAY_LENGTH(texts); i++) {
        assert_gateway_name(texts[i], strlen(texts[i]), "Grúa");
    }
    assert_one_mistake("gateway:\r\n\r\n  nome: a\r\n", 3, "did you mean \"name\"?");
}

static void utf16_is_taken_in_both_orders_with_and_without_a_mark(void **state)
{
    (void)state;
    const char16_t text[] = u"\uFEFF# 油圧\r\ngateway:\r\n  name: Grúa-\U0001F69C\r\n";
    char bytes[sizeof text];
    size_t size = sizeof text - 2;
    for (size_t high = 0; high < 2; high++) {
        for (size_t i = 0; i < ARRAY_LENGTH(text); i++) {
            bytes[2 * i + high] = (char)(text[i] >> 8);
            bytes[2 * i + 1 - high] = (char)(text[i] & 0xFF);
        }
        assert_gateway_name(bytes, size, "Grúa-\U0001F69C");
        assert_gateway_name(bytes + 2, size - 2, "Grúa-\U0001F69C");
        assert_one_mistake_in(bytes, size - 3, 3, "UTF-16 text is damaged or cut off");
    }
}

static void keys_words_and_numbers_are_taken_in_any_spelling(void **state)
{
    (void)state;
    struct config *config = load_good(
        "BUSES: [{Name: Main, Protocol: CANopen, Role: Master, LINK: 'SocketCAN:can0',\n"
        "         Bitrate: '0X3D090'}]\n"
        "Valves:\n"
        "- {name: no, slot: \"7\", type: Danfoss-PVE-CI, bus: main, address: +16, invert: Yes,\n"
        "   control: Modbus, modes: Hand, limits: {Position: ['-.5', 0x10]}}\n"
        "- {name: 12, slot: 8, type: rexroth-sydfec, address: 2, control: NONE, invert: off,\n"
        "   accept_fallback: ON}\n"
        "Modbus: {Word_Order: Low-First}\n");
    const struct valve_spec *valves = config->plant.valves;
    assert_int_equal(config->plant.buses[0].bitrate, 250000);
    assert_string_equal(valves[0].name, "no");
    assert_int_equal(valves[0].slot, 7);
    assert_int_equal(valves[0].address, 16);
    assert_int_equal(valves[0].control, SOURCE_MODBUS);
    assert_int_equal(valves[0].extra_modes, MODE_BIT(MODE_HAND));
    assert_true(valves[0].limits[0].min == -0.5 && valves[0].limits[0].max == 16);
    assert_true(valves[0].invert && !valves[1].invert && valves[1].accept_fallback);
    assert_true(config->modbus.low_word_first);
    config_free(config);
}

#define ANCHORED                                                                                   \
    ONE_BUS "valves:\n- &first {name: a, slot: 1, type: rexroth-ifb, address: 1, control: none,\n" \
            "          limits: &gentle {position: [-5, 5]}}\n"

static void own_keys_win_over_merged_ones_and_earlier_over_later(void **state)
{
    (void)state;
    struct config *config =
        load_good(ANCHORED "- {name: b, <<: *first, Slot: 2, address: 2}\n"
                           "- {<<: [{slot: 3, address: 3}, *first], name: c, limits: *gentle}\n");
    assert_string_equal(config->plant.valves[1].name, "b");
    assert_int_equal(config->plant.valves[1].slot, 2);
    assert_true(config->plant.valves[1].limits[0].max == 5);
    assert_int_equal(config->plant.valves[2].slot, 3);
    assert_true(config->plant.valves[2].limits[0].min == -5);
    config_free(config);

    assert_one_mistake(ANCHORED "- {<<: *first, name: b, address: 2}\n", 6,
                       "slot 1 is already used on line 4");
    assert_one_mistake(ONE_BUS "valves:\n- &a {name: a, slot: 1, address: 1, control: none,\n"
                               "      type: rexroth}\n- {<<: *a, name: b, slot: 2, address: 2}\n",
                       5, "type \"rexroth\" is unknown");
}

static void what_cannot_be_taken_names_its_cause(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        unsigned line;
        const char *part;
    } cases[] = {
        {"gateway:\n  name: K\xFChler\n", 2, "Latin-1"},
        {"gateway:\n\tname: a\n", 2, "indented with a tab"},
        {"gateway:\n  name: a\n\tsocket: b\n", 3, "indented with a tab"},
        {"gateway:\n  name:\u00A0a\n  socket: b\n", 2, "no-break space"},
        {"gateway:\n\u00A0 name: a\n", 2, "no-break space"},
        {"```yaml\nmodbus:\n", 1, "Markdown code fence"},
        {"modbus:\n\x1A", 2, "control character, U+001A"},
        {"modbus:\n---\nmqtt:\n", 2, "a second document"},
        {"modbus:\nmqtt:\nModbus:\n", 3, "duplicate key \"Modbus\", first given on line 1"},
        {"gateway:\n  name: \"a\\0b\"\n", 2, "NUL"},
        {"gateway:\n  name: \"a\nmodbus:\n", 2, "a quote is not closed"},
        {"modbus:\n  writers: [192.0.2.1\nmqtt:\n", 2, "lacks its ']'"},
        {"modbus:\n  listen: [::]:502\n", 2, "IPv6 address here; put it in quotes"},
        {"modbus:\n  writers: [::1]\n", 2, "IPv6 address here; put it in quotes"},
        {"gateway:\n  name: a\n  socket:b\nmodbus:\n", 3, "a space after the ':'"},
        {"gateway:\n  name: a\n    socket: b\n", 3, "indent the keys of one section alike"},
        {"valves: !include valves.yaml\n", 1, "the tag !include is not supported"},
        {"modbus: &m {<<: *m}\n", 1, "the alias *m has no anchor"},
        {"modbus: {<<: 5}\n", 1, "`<<` takes an alias of a section"},
        {" \n", 1, "the file is empty"},
        {PVE("address: 010"), 4, "\"010\" has a leading zero, which some read as octal"},
        {PVE("address: 1, limits: {position: [-80,5, 80,5]}"), 4, "decimal comma"},
        {PVE("address: 1, limits: {position: [0, '80,5']}"), 4, "decimal comma"},
        {PVE("address: 1, limits: {position: [0, 80%]}"), 4, "without a unit"},
        {PVE("address: 1, limits: {position: [nan, 1]}"), 4, "\"nan\" is not a plain number"},
        {"mqtt:\n  interval_ms: 100,5\n", 2, "decimal comma"},
        {"mqtt:\n  interval_ms: 1.000\n", 2, "thousands separator"},
        {"mqtt:\n  interval_ms: 4294967396\n", 2, "out of range"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        assert_one_mistake(cases[i].text, cases[i].line, cases[i].part);
    }
    assert_one_mistake_in("modbus:\nmqtt:\0\n", 15, 2, "NUL byte");
    assert_one_mistake_in("\xFF\xFE\0\0m\0\0\0", 8, 1, "UTF-32");
}

/* `piece` may use the number of its turn, and then the number before that twice. */
static void assert_repeats_refused(const char *start, const char *piece, int turns, unsigned line,
                                   const char *part)
{
    char *text;
    size_t size;
    FILE *file = open_memstream(&text, &size);
    fputs(start, file);
    for (int i = 1; i <= turns; i++) {
        fprintf(file, piece, i, i - 1, i - 1);
    }
    fclose(file);
    assert_one_mistake(text, line, part);
    free(text);
}

static void nesting_and_expansion_are_bounded(void **state)
{
    (void)state;
    assert_repeats_refused("valves: ", "[", 100000, 1, "nested more than 16 deep");
    assert_repeats_refused("modbus:\n", "  k%d: 1\n", 2100, 2, "more than 2048 keys");
    assert_repeats_refused("valves:\n", "- &a%d x\n", 3000, 2002, "more than 2000 anchors");
    assert_repeats_refused("valves: [", "1,", 200000, 1, "more than 100000 items");
    /* Expanded, either would have 2^100 items. */
    assert_repeats_refused("bomb:\n- &a0 [x]\n", "- &a%d [*a%d, *a%d]\n", 100, 1, "unknown key");
    assert_repeats_refused("bomb:\n- &a0 {x: 1}\n", "- &a%d {<<: [*a%d, *a%d]}\n", 100, 1,
                           "unknown key");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(marks_line_ends_and_document_signs_are_taken),
        cmocka_unit_test(utf16_is_taken_in_both_orders_with_and_without_a_mark),
        cmocka_unit_test(keys_words_and_numbers_are_taken_in_any_spelling),
        cmocka_unit_test(own_keys_win_over_merged_ones_and_earlier_over_later),
        cmocka_unit_test(what_cannot_be_taken_names_its_cause),
        cmocka_unit_test(nesting_and_expansion_are_bounded),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
