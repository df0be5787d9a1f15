#include "tests/unit/j1939/bench.h"

static void the_claim_is_sent_on_request_whatever_the_priority(void **state)
{
    (void)state;
    const char *requests[] = {"18EAFFF9#00EE00", "0CEA06F9#00EE00", "18EAFFFE#00EE00FFFFFFFFFF"};
    for (size_t i = 0; i < 3; i++) {
        bench_hear(requests[i]);
        assert_string_equal(bench_run_ms(0), OUR_CLAIM);
    }
}

static void what_is_not_supported_gets_a_nack_only_if_we_were_asked(void **state)
{
    (void)state;
    bench_hear("18EA06F9#E5FE00");
    assert_string_equal(bench_run_ms(0), "18E8FF06#01FFFFFFF9E5FE00");
    bench_hear("18EAFFF9#E5FE00 18EA07F9#E5FE00 18EA06F9#E5");
    assert_string_equal(bench_run_ms(0), "");
}

static void uds_and_other_frames_that_are_no_j1939_are_ignored(void **state)
{
    (void)state;
    bench_hear("1BC78883#042E100186 1BEA06F9#E5FE00 1AEA06F9#E5FE00 18EA06F9#R3 6F9#E5FE00");
    assert_string_equal(bench_run_ms(1000), "");
}

static void the_component_id_is_ascii_with_four_fields(void **state)
{
    (void)state;
    bench_hear("18EAFFF9#EBFE00");
    assert_string_equal(bench_run_ms(1000), "1CECFF06#20170004FFEBFE00 1CEBFF06#012A76616C766567 "
                                            "1CEBFF06#026174652A373435 1CEBFF06#0336302A70725F5F "
                                            "1CEBFF06#045F2AFFFFFFFFFF");
}

static void a_fifth_asker_is_told_that_we_are_busy(void **state)
{
    (void)state;
    bench_hear("18EA06F1#DAFE00 18EA06F2#DAFE00 18EA06F3#DAFE00 18EA06F4#DAFE00");
    bench_run_ms(0);
    bench_hear("18EA06F5#DAFE00");
    assert_string_equal(bench_run_ms(0), "18E8FF06#03FFFFFFF5DAFE00");
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, bench_open_claimed, bench_close)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(the_claim_is_sent_on_request_whatever_the_priority),
        TEST(what_is_not_supported_gets_a_nack_only_if_we_were_asked),
        TEST(uds_and_other_frames_that_are_no_j1939_are_ignored),
        TEST(the_component_id_is_ascii_with_four_fields),
        TEST(a_fifth_asker_is_told_that_we_are_busy),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
