/* What a write asks of the safety rules. The command blocks start at 0x03E8, 0x03EC and so on. */
#include "tests/unit/modbus/fixture.h"

static void run_both(struct fixture *f)
{
    exchange(f->client, "10 03E8 0008 10 0001 09C4 0000 0000 0001 FC18 04B5 0002", "10 03E8 0008");
    assert_string_equal(asked(f), "1 run 25 0 0, 2 run -10 120.5 2");
}

static void only_the_first_register_sets_the_mode(void **state)
{
    struct fixture *f = *state;
    exchange(f->client, "06 03E9 1F40", "06 03E9 1F40");
    exchange(f->client, "06 03EA 7FFF", "06 03EA 7FFF");
    exchange(f->client, "06 03E8 0001", "06 03E8 0001");
    exchange(f->client, "10 03EB 0002 04 0000 0004", "10 03EB 0002");
    exchange(f->client, "06 0BB4 0002", "06 0BB4 0002");
    assert_string_equal(asked(f), "1 values 80 0 0, 1 values 80 0 0, 1 run 80 0 0, "
                                  "1 values 80 0 0, 2 emergency-stop 0 0 0, 500 float 0 0 0");
    exchange(f->client, "03 03E8 0005", "03 0A 0001 1F40 7FFF 0000 0004");
}

static void the_block_is_checked_as_it_would_stand(void **state)
{
    struct fixture *f = *state;
    exchange(f->client, "10 03E8 0002 04 0000 1F41", "10 03E8 0002");
    exchange(f->client, "06 03E8 0001", "86 03");
    assert_string_equal(asked(f), "1 off 80.01 0 0, 1 refused value-1");
    run_both(f);
    exchange(f->client, "06 03E9 E0BF", "86 03");
    exchange(f->client, "06 03EE FFFF", "86 03");
    exchange(f->client, "06 03EF 0001", "86 03");
    exchange(f->client, "06 03E8 0003", "86 03");
    exchange(f->client, "06 03E8 0005", "86 03");
    exchange(f->client, "06 03E8 8001", "86 03");
    assert_string_equal(asked(f), "1 refused value-1, 2 refused value-2, 2 refused options, "
                                  "1 refused mode-not-allowed, 1 refused unknown-mode, "
                                  "1 refused malformed");
    exchange(f->client, "03 03E8 0008", "03 10 0001 09C4 0000 0000 0001 FC18 04B5 0002");
}

static void limits_come_from_what_the_device_allows_now(void **state)
{
    struct fixture *f = *state;
    struct valve_status status = {.allowance.limits = {{-100, 100}, {0, 120.4}}};
    image_write_valve(f->image, PRESS, &status);
    exchange(f->client, "10 03EC 0003 06 0001 0000 04B5", "90 03");
    exchange(f->client, "10 03EC 0003 06 0001 0000 04B4", "10 03EC 0003");
    assert_string_equal(asked(f), "2 refused value-2, 2 run 0 120.4 0");
}

static void a_stop_is_all_that_is_left_of_a_refused_request(void **state)
{
    struct fixture *f = *state;
    run_both(f);
    exchange(f->client, "10 03E8 0007 0E 0100 0001 0002 0003 0001 0000 7FFF", "90 03");
    assert_string_equal(asked(f), "1 off 25 0 0, 2 refused value-2");
    exchange(f->client, "03 03E8 0008", "03 10 0000 09C4 0000 0000 0001 FC18 04B5 0002");

    /* Neither of these may bring `run` back. */
    exchange(f->client, "06 03E9 0064", "06 03E9 0064");
    exchange(f->client, "16 03E8 FEFF 0000", "16 03E8 FEFF 0000");
    assert_string_equal(asked(f), "1 values 1 0 0, 1 off 1 0 0");

    exchange(f->client, "10 03E9 0004 08 0000 0000 0000 0014", "90 03");
    assert_string_equal(asked(f), "1 refused rest-of-request, 2 emergency-stop -10 120.5 2, "
                                  "2 refused malformed");
    exchange(f->client, "03 03E8 0005", "03 0A 0000 0064 0000 0000 0004");
}

static void zeros_may_span_what_modbus_does_not_own(void **state)
{
    struct fixture *f = *state;
    exchange(f->client, "10 03EF 0006 0C 0000 0000 0000 0000 0000 0000", "10 03EF 0006");
    assert_string_equal(asked(f), "2 values 0 0 0");
    exchange(f->client, "06 03F0 0001", "86 02");
    exchange(f->client, "06 03F4 0004", "86 02");
    exchange(f->client, "16 03F4 FFFE 0001", "96 02");
    assert_string_equal(asked(f), "");
    exchange(f->client, "10 03E8 0009 12 0001 0000 0000 0000 0000 0000 0000 0000 0001", "90 02");
    assert_string_equal(asked(f), "1 refused rest-of-request, 2 off 0 0 0");
}

static void nothing_else_can_be_written(void **state)
{
    struct fixture *f = *state;
    exchange(f->client, "06 0000 0000", "86 02");
    exchange(f->client, "06 0BB8 0000", "86 02");
    exchange(f->client, "06 2763 0000", "86 02");
    exchange(f->client, "10 FFFF 0002 04 0000 0000", "90 02");
    exchange(f->client, "10 03E7 0002 04 0000 0000", "90 02");
    exchange(f->client, "10 0BB4 0005 0A 0009 0000 0000 0000 0000", "90 02");
    assert_string_equal(asked(f), "1 off 0 0 0, 500 refused unknown-mode");
}

static void a_request_of_the_wrong_length_does_nothing(void **state)
{
    struct fixture *f = *state;
    send_bytes(f->client, "0001 0000 0009 01 10 03E8 0002 04 0001  1234 0000 0006 01 03 03E9 0001");
    expect_bytes(f->client, "0001 0000 0003 01 90 03  1234 0000 0005 01 03 02 0000");
    exchange(f->client, "10 03E8 0001 04 0000 0000", "90 03");
    exchange(f->client, "10 03E8 0001 02 0000 00", "90 03");
    exchange(f->client, "10 03E8 0000 00", "90 03");
    exchange(f->client, "10 03E8", "90 03");
    exchange(f->client, "06 03E8 00", "86 03");
    exchange(f->client, "16 03E8 0000", "96 03");
    exchange(f->client, "17 0000 0001", "97 03");
    exchange(f->client, "17 0000 0001 03E8 0002 04 0000", "97 03");
    assert_string_equal(asked(f), "");
}

static void a_reset_needs_a_written_zero_before_it(void **state)
{
    struct fixture *f = *state;
    exchange(f->client, "06 03E8 0100", "06 03E8 0100");
    exchange(f->client, "06 03E8 0000", "06 03E8 0000");
    exchange(f->client, "06 03E8 0100", "06 03E8 0100");
    exchange(f->client, "06 03E8 0100", "06 03E8 0100");
    assert_string_equal(asked(f), "1 off 0 0 0, 1 off 0 0 0, 1 off 0 0 0, 1 reset, 1 off 0 0 0");
    exchange(f->client, "06 03E8 0005", "86 03");
    exchange(f->client, "06 03E8 0101", "06 03E8 0101");
    assert_string_equal(asked(f), "1 refused unknown-mode, 1 run 0 0 0");
}

static void a_mask_write_does_not_turn_the_initial_zeros_into_an_off_or_an_edge(void **state)
{
    struct fixture *f = *state;
    exchange(f->client, "16 03E8 FEFF 0000", "16 03E8 FEFF 0000");
    exchange(f->client, "16 03E8 FEFF FFFF", "16 03E8 FEFF FFFF");
    exchange(f->client, "16 03E8 FFFE 0001", "16 03E8 FFFE 0001");
    assert_string_equal(asked(f), "1 values 0 0 0, 1 values 0 0 0, 1 reset, 1 run 0 0 0");
    exchange(f->client, "03 03E8 0001", "03 02 0101");

    exchange(f->client, "16 03EC FFFE 0000", "16 03EC FFFE 0000");
    exchange(f->client, "16 03EC FEFF 0100", "16 03EC FEFF 0100");
    assert_string_equal(asked(f), "2 off 0 0 0, 2 off 0 0 0");
}

static void function_23_is_checked_whole_and_reads_after_it_writes(void **state)
{
    struct fixture *f = *state;
    exchange(f->client, "17 03E8 0003 03E8 0002 04 0001 0064", "17 06 0001 0064 0000");
    exchange(f->client, "17 0384 0001 0384 0001 02 0007", "17 02 0000");
    assert_string_equal(asked(f), "1 run 1 0 0, 1 alive");
    exchange(f->client, "17 EA60 0001 03E9 0004 08 00C8 0000 0000 0000", "97 02");
    exchange(f->client, "17 0000 007E 03E8 0001 02 0004", "97 03");
    assert_string_equal(asked(f), "1 refused rest-of-request, 2 off 0 0 0, 1 emergency-stop 1 0 0");
}

static void a_keep_alive_feeds_what_its_address_commanded_last(void **state)
{
    struct fixture *f = *state;
    int other = connect_from(f, OTHER_WRITER);
    run_both(f);
    exchange(other, "06 0384 0000", "06 0384 0000");
    exchange(other, "06 03ED 0000", "06 03ED 0000");
    exchange(other, "06 03E9 7FFF", "86 03");
    assert_string_equal(asked(f), "2 values 0 120.5 2, 1 refused value-1");
    exchange(other, "06 0384 FFFF", "06 0384 FFFF");
    exchange(connect_from(f, WRITER), "06 0384 0001", "06 0384 0001");
    assert_string_equal(asked(f), "2 alive, 1 alive");
}

static void all_stop_is_set_by_a_refused_request_but_never_released_by_one(void **state)
{
    struct fixture *f = *state;
    run_both(f);
    exchange(f->client, "10 0384 0002 04 0000 0002", "90 03");
    exchange(f->client, "10 0384 0003 06 0000 0001 0000", "90 02");
    exchange(f->client, "10 0385 0002 04 0000 0000", "90 02");
    assert_string_equal(asked(f), "all-stop");
    exchange(f->client, "03 0385 0001", "03 02 0001");
    exchange(f->client, "16 0385 FFFD 0000", "16 0385 FFFD 0000");
    exchange(f->client, "06 0385 0000", "06 0385 0000");
    assert_string_equal(asked(f), "all-stop, release");
    exchange(f->client, "03 0385 0001", "03 02 0000");
}

static void a_reader_cannot_even_stop(void **state)
{
    struct fixture *f = *state;
    int reader = connect_from(f, READER);
    exchange(reader, "03 0000 0001", "03 02 0001");
    exchange(reader, "06 0385 0001", "86 01");
    exchange(reader, "10 03E8 0001 02 0000", "90 01");
    exchange(reader, "16 03E8 0000 0000", "96 01");
    exchange(reader, "17 0000 0001 03E8 0001 02 0000", "97 01");
    assert_string_equal(asked(f), "");
    assert_int_equal(lines_logged("client 127.0.0.3 may not write"), 1);
}

static void a_write_that_the_bus_thread_does_not_take_changes_nothing(void **state)
{
    struct fixture *f = *state;
    run_both(f);
    stop_bus(f);
    struct request filler = {.kind = REQUEST_KEEP_ALIVE};
    while (image_submit(f->image, &filler, 1)) {
    }
    exchange(f->client, "10 03E8 0002 04 0000 0000", "90 04");
    exchange(f->client, "03 03E8 0002", "03 04 0001 09C4");
    start_bus(f);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIXTURE_TEST(only_the_first_register_sets_the_mode),
        FIXTURE_TEST(the_block_is_checked_as_it_would_stand),
        FIXTURE_TEST(limits_come_from_what_the_device_allows_now),
        FIXTURE_TEST(a_stop_is_all_that_is_left_of_a_refused_request),
        FIXTURE_TEST(zeros_may_span_what_modbus_does_not_own),
        FIXTURE_TEST(nothing_else_can_be_written),
        FIXTURE_TEST(a_request_of_the_wrong_length_does_nothing),
        FIXTURE_TEST(a_reset_needs_a_written_zero_before_it),
        FIXTURE_TEST(a_mask_write_does_not_turn_the_initial_zeros_into_an_off_or_an_edge),
        FIXTURE_TEST(function_23_is_checked_whole_and_reads_after_it_writes),
        FIXTURE_TEST(a_keep_alive_feeds_what_its_address_commanded_last),
        FIXTURE_TEST(all_stop_is_set_by_a_refused_request_but_never_released_by_one),
        FIXTURE_TEST(a_reader_cannot_even_stop),
        FIXTURE_TEST(a_write_that_the_bus_thread_does_not_take_changes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
