#include "base/log.h"
#include "base/text.h"
#include "tests/testing.h"

static void assert_copies_as(const char *text, const char *expected)
{
    char out[64];
    text_copy(out, sizeof out, text);
    assert_string_equal(out, expected);
    assert_int_equal(text_is_plain(text), strcmp(text, expected) == 0);
}

static void accents_and_other_scripts_pass(void **state)
{
    (void)state;
    assert_copies_as("Vérin №2 油圧 🚜", "Vérin №2 油圧 🚜");
}

static void what_could_alter_a_line_is_replaced(void **state)
{
    (void)state;
    assert_copies_as("a\nb\x1B[2J\x7F", "a?b?[2J?");
    assert_copies_as("\xC2\x85", "??");
    assert_copies_as("\xE2\x80\xA8", "???");
}

static void bytes_that_are_not_utf8_are_replaced(void **state)
{
    (void)state;
    assert_copies_as("V\xE9rin", "V?rin");
    assert_copies_as("\xC0\xAF", "??");
    assert_copies_as("\xED\xA0\x80", "???");
    assert_copies_as("\xF4\x90\x80\x80", "????");
    assert_copies_as("\xFF\x80", "??");
}

static void cutting_leaves_no_half_character(void **state)
{
    (void)state;
    char out[4];
    text_copy(out, sizeof out, "abé");
    assert_string_equal(out, "ab?");
}

static void time_is_rfc_3339_in_utc(void **state)
{
    (void)state;
    char out[TEXT_TIME_SIZE];
    text_time(out, INT64_C(1797586200020));
    assert_string_equal(out, "2026-12-18T09:30:00.020Z");
}

static char logged[LOG_LINE_SIZE];

static void keep_line(enum log_level level, const char *line)
{
    text_format(logged, sizeof logged, "%s%s", log_prefix(level), line);
}

static void a_log_line_stays_one_line(void **state)
{
    (void)state;
    log_set_sink(keep_line);
    log_warning("%s: lost", "boom\nerror: %s");
    log_set_sink(NULL);
    assert_string_equal(logged, "warning: boom?error: %s: lost");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(accents_and_other_scripts_pass),
        cmocka_unit_test(what_could_alter_a_line_is_replaced),
        cmocka_unit_test(bytes_that_are_not_utf8_are_replaced),
        cmocka_unit_test(cutting_leaves_no_half_character),
        cmocka_unit_test(time_is_rfc_3339_in_utc),
        cmocka_unit_test(a_log_line_stays_one_line),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
