/* What the registers read, and the requests that only read. */
#include "base/text.h"
#include "bridge/modbus/map.h"
#include "bridge/sources.h"
#include "tests/unit/modbus/fixture.h"

/* Feedback from the future has age 0, however slow the test is. */
static struct valve_status live(double actual_1, double actual_2)
{
    return (struct valve_status){
        .actual = {actual_1, actual_2},
        .feedback_at_us = clock_now_us() + 3600 * US_PER_S,
        .feedback_life_us = US_PER_S,
    };
}

static void the_gateway_block_follows_the_word_order(void **state)
{
    struct fixture *f = *state;
    struct gateway_status status = {0x10007, 0x00010002, 3, 2, SOURCE_BIT(SOURCE_CLI)};
    image_write_gateway(f->image, &status);
    image_set_bridge_state(f->image, SOURCE_MQTT, BRIDGE_ONLINE);
    exchange(f->client, "03 0000 000B",
             "03 16 0001 0007 1234 5678 0004 0003 0002 0005 0001 0002 0000");
    exchange(f->client, "03 0384 0002", "03 04 0000 0000");

    journal_set_storing(f->journal, true);
    modbus_server_stop(f->server);
    f->server = NULL;
    f->settings.low_word_first = true;
    restart_server(f);
    exchange(f->client, "04 0002 0008", "04 10 5678 1234 0004 0003 0002 0007 0002 0001");
}

static void a_bus_shows_its_counters(void **state)
{
    struct fixture *f = *state;
    struct bus_status status = {BUS_DEGRADED, 345, 0x10001, 2, 3, 4, 5, 6, 7, 8};
    image_write_bus(f->image, 1, &status);
    exchange(f->client, "03 0077 0017",
             "03 2E 0000 0002 0159 00010001 00000002 00000003 00000004 00000005 00000006 00000007 "
             "00000008 0000 0000 0000 0000");
}

static void each_status_bit_has_its_place(void **state)
{
    struct fixture *f = *state;
    struct valve_status status;
    bool *const flags[] = {&status.target_reached, &status.ramp_running,  &status.pressure_control,
                           &status.warning,        &status.local_control, &status.ready};
    const char *const replies[] = {"03 02 0100", "03 02 0200", "03 02 0400",
                                   "03 02 0800", "03 02 1000", "03 02 4000"};
    for (size_t i = 0; i < 6; i++) {
        status = live(0, 0);
        *flags[i] = true;
        image_write_valve(f->image, BOOM, &status);
        exchange(f->client, "03 0BB8 0001", replies[i]);
    }
    status = live(-24.996, 120.5);
    status.state = STATE_RUNNING;
    status.device_mode = MODE_FLOAT;
    status.refusal = REFUSAL_VALUE_1;
    status.error_class = CLASS_SENSOR;
    status.trip = TRIP_NOT_ENABLED;
    image_write_valve(f->image, PRESS, &status);
    exchange(f->client, "03 0BBC 0005", "03 0A 2023 F63C 04B5 0704 0000");
}

static void only_an_old_value_reads_as_old(void **state)
{
    struct fixture *f = *state;
    struct valve_status status = live(-327.68, 1e9);
    image_write_valve(f->image, PRESS, &status);
    exchange(f->client, "03 0BB9 0006", "03 0C 8000 0000 0000 0000 8001 7FFF");
    exchange(f->client, "03 2710 000A", "03 14 7FC00000 00000000 7FC00000 00000000 0000 FFFF");

    status.feedback_at_us = clock_now_us() - 66 * US_PER_S;
    image_write_valve(f->image, PRESS, &status);
    exchange(f->client, "03 0BBD 0002", "03 04 8000 8000");
    exchange(f->client, "03 2774 000A", "03 14 7FC00000 7FC00000 00000000 00000000 0000 FFFF");
    exchange(f->client, "03 1385 0004", "03 08 8000 0000 0000 0000");
}

static void the_detail_block_has_the_last_eight_errors(void **state)
{
    struct fixture *f = *state;
    struct valve_status status = live(25, 100);
    status.sent[0] = -1;
    status.sent[1] = 0.5;
    status.status_word = 0x020F;
    status.error_code = 0xE0F185;
    status.error_count = 2;
    status.refusal = REFUSAL_OPTIONS;
    image_write_valve(f->image, PRESS, &status);
    for (uint8_t i = 1; i <= 9; i++) {
        struct record record = {.seq = i, .wall_ms = 1797586204871, .active = i == 9};
        record.error = (struct error){.code = 0x3412, .class = CLASS_SUPPLY, .occurrences = i};
        journal_add(f->journal, PRESS, &record);
    }
    journal_set_error_total(f->journal, PRESS, 70000);
    exchange(f->client, "03 2774 001C",
             "03 38 41C80000 42C80000 BF800000 3F000000 020F 0000 00E0F185 0002 0005 00011170 0005 "
             "8000 8000 0000 00000009 6B24FD1C 00003412 0002 8009");
    exchange(f->client, "03 27C0 000A", "03 14 00000002 6B24FD1C 00003412 0002 0002 0000 0000");
}

static void a_sequence_number_wraps_in_its_registers_and_keeps_its_order(void **state)
{
    struct fixture *f = *state;
    for (uint64_t seq = UINT32_MAX; seq <= UINT32_MAX + UINT64_C(2); seq++) {
        journal_add(f->journal, PRESS, &(struct record){.seq = seq});
    }
    exchange(f->client, "03 2788 0002", "03 04 00000001");
    exchange(f->client, "03 2790 0002", "03 04 00000000");
    exchange(f->client, "03 2798 0002", "03 04 FFFFFFFF");
}

static void bad_reads_and_functions_are_refused(void **state)
{
    struct fixture *f = *state;
    exchange(f->client, "03 EA5F 0001", "03 02 0000");
    exchange(f->client, "03 EA5F 0002", "83 02");
    exchange(f->client, "04 FFFF 007D", "84 02");
    exchange(f->client, "03 0000 0000", "83 03");
    exchange(f->client, "03 0000 007E", "83 03");
    exchange(f->client, "03 0000 00", "83 03");
    exchange(f->client, "03 0000 0001 00", "83 03");
    exchange(f->client, "03", "83 03");
    exchange(f->client, "01 0000 0001", "81 01");
    exchange(f->client, "11", "91 01");
    exchange(f->client, "83 0000 0001", "83 01");
    assert_int_equal(lines_logged("unsupported function"), 1);
}

static void any_unit_is_echoed(void **state)
{
    struct fixture *f = *state;
    send_bytes(f->client, "0001 0000 0006 00 03 0000 0001  FFFF 0000 0006 FF 03 0000 0001"
                          "0003 0000 0002 00 07  0004 0000 0006 00 06 0384 0001");
    expect_bytes(f->client, "0001 0000 0005 00 03 02 0001  FFFF 0000 0005 FF 03 02 0001"
                            "0003 0000 0003 00 87 01  0004 0000 0006 00 06 0384 0001");
}

static void it_identifies_itself(void **state)
{
    struct fixture *f = *state;
    char basic[200] = "2B 0E 01 82 00 00 03 00 09 76616C766567617465 01 09 76616C766567617465 02";
    text_format(basic + strlen(basic), 4, "%02zX", strlen(VALVEGATE_VERSION));
    for (const char *digit = VALVEGATE_VERSION; *digit != '\0'; digit++) {
        text_format(basic + strlen(basic), 4, "%02X", (unsigned)*digit);
    }
    exchange(f->client, "2B 0E 01 00", basic);
    exchange(f->client, "2B 0E 01 77", basic);
    exchange(f->client, "2B 0E 02 06", "2B 0E 02 82 00 00 01 06 07 70726573732D31");
    exchange(f->client, "2B 0E 04 00", "2B 0E 04 82 00 00 01 00 09 76616C766567617465");
    exchange(f->client, "2B 0E 04 03", "AB 02");
    exchange(f->client, "2B 0E 05 00", "AB 03");
    exchange(f->client, "2B 0E 01", "AB 03");
    exchange(f->client, "2B 0D 01 00", "AB 01");
}

static void the_fields_of_the_map_fit_their_blocks_and_do_not_overlap(void **state)
{
    (void)state;
    uint32_t free_from[BLOCK_COUNT] = {0};
    for (const struct map_field *field = map_fields; field < map_fields + FIELD_COUNT; field++) {
        assert_non_null(field->name);
        assert_true(field->offset >= free_from[field->block]);
        free_from[field->block] = field->offset + (field->format >= FORMAT_UINT32 ? 2 : 1);
        assert_true(free_from[field->block] <= map_blocks[field->block].length);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIXTURE_TEST(the_gateway_block_follows_the_word_order),
        FIXTURE_TEST(a_bus_shows_its_counters),
        FIXTURE_TEST(each_status_bit_has_its_place),
        FIXTURE_TEST(only_an_old_value_reads_as_old),
        FIXTURE_TEST(the_detail_block_has_the_last_eight_errors),
        FIXTURE_TEST(a_sequence_number_wraps_in_its_registers_and_keeps_its_order),
        FIXTURE_TEST(bad_reads_and_functions_are_refused),
        FIXTURE_TEST(any_unit_is_echoed),
        FIXTURE_TEST(it_identifies_itself),
        cmocka_unit_test(the_fields_of_the_map_fit_their_blocks_and_do_not_overlap),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
