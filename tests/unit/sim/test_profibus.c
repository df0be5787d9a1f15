/* The DP slave, with telegrams worked out by hand. The master is 1, and the valve is 5. */
#include "base/clock.h"
#include "sim/network.h"
#include "tests/testing.h"

#include <stdio.h>
#include <stdlib.h>

static struct sim_network *network;
static struct sim_device *valve;
static int64_t now_us;
static unsigned count_bit;

static int tear_down(void **state)
{
    (void)state;
    sim_network_destroy(network);
    return 0;
}

static void boot(const char *type, unsigned telegram)
{
    network = sim_network_create();
    valve = sim_network_add_profibus(network, type, 5, telegram);
    now_us = 0;
    count_bit = 0;
    assert_non_null(valve);
}

static size_t parse(const char *hex, uint8_t *bytes)
{
    size_t size = 0;
    for (char *end = NULL; *hex != '\0'; hex = end) {
        bytes[size++] = (uint8_t)strtoul(hex, &end, 16);
    }
    return size;
}

static const char *send_bytes(const uint8_t *bytes, size_t size)
{
    static char text[1024];
    uint8_t reply[256];
    sim_network_receive_bytes(network, bytes, size, now_us);
    size = sim_network_take_bytes(network, reply, sizeof reply);
    int length = 0;
    text[0] = '\0';
    for (size_t i = 0; i < size; i++) {
        length += snprintf(text + length, sizeof text - length, i ? " %02X" : "%02X", reply[i]);
    }
    return text;
}

static const char *send_raw(const char *hex)
{
    uint8_t bytes[256];
    return send_bytes(bytes, parse(hex, bytes));
}

/* Frames the data as the next request. With `has_saps`, it starts with the two of them. */
static const char *ask(bool has_saps, const char *hex)
{
    uint8_t sap = has_saps ? 0x80 : 0;
    uint8_t bytes[256] = {0x68, 0, 0, 0x68, 5 | sap, 1 | sap, 0x5D | count_bit};
    size_t end = 7 + parse(hex, bytes + 7);
    bytes[1] = bytes[2] = (uint8_t)(end - 4);
    for (size_t i = 4; i < end; i++) {
        bytes[end] += bytes[i];
    }
    bytes[end + 1] = 0x16;
    count_bit ^= 0x20;
    return send_bytes(bytes, end + 2);
}

static void wait_ms(int64_t ms)
{
    now_us += ms_to_us(ms);
    sim_network_advance(network, now_us);
}

/* With a watchdog of 300 ms and DP-V1, and already switched to the bus. */
static void start(const char *type, unsigned telegram, const char *configuration)
{
    boot(type, telegram);
    sim_device_preset(valve, 0x604F, 0, 0);
    sim_device_preset(valve, 0x6042, 0, 1);
    ask(true, "3D 3E 88 1E 01 0B 01 09 00 80 00 00");
    ask(true, configuration);
    assert_int_equal(sim_device_status(valve).nmt, SIM_OPERATIONAL);
}

static void start_up_byte_for_byte(void **state)
{
    (void)state;
    boot("rexroth-ifb", 4);
    assert_string_equal(send_raw("10 05 01 49 4F 16"), "10 01 05 00 06 16");
    assert_string_equal(send_raw("68 05 05 68 85 81 6D 3C 3E ED 16"),
                        "A2 81 85 08 3E 3C 02 05 00 FF 01 09 98 16");
    assert_string_equal(send_raw("68 05 05 68 85 81 5D 3B 3E DC 16"),
                        "68 06 06 68 81 85 08 3E 3B F1 78 16");
    assert_string_equal(send_raw("68 0C 0C 68 85 81 7D 3D 3E 88 1E 01 0B 01 09 00 BA 16"), "E5");
    assert_string_equal(send_raw("68 06 06 68 85 81 5D 3E 3E F1 D0 16"), "E5");
    assert_string_equal(send_raw("68 05 05 68 85 81 7D 3C 3E FD 16"),
                        "A2 81 85 08 3E 3C 00 0C 00 01 01 09 9F 16");
    assert_string_equal(send_raw("68 07 07 68 05 01 5D 00 00 00 00 63 16"),
                        "68 07 07 68 01 05 08 00 1F 00 00 2D 16");
}

static void damaged_and_foreign_telegrams_get_no_answer(void **state)
{
    (void)state;
    boot("rexroth-ifb", 4);
    assert_string_equal(send_raw("10 05 01 49 4E 16"), "");
    assert_string_equal(send_raw("10 06 01 49 50 16 DC 02 01 E5 00 68 05 06 68"), "");
    assert_string_equal(send_raw("10 05 01"), "");
    assert_string_equal(send_raw("49 4F 16"), "10 01 05 00 06 16");
    assert_string_equal(send_raw("68 40 40 68 05"), "");
    wait_ms(10);
    assert_string_equal(send_raw("10 05 01 49 4F 16"), "10 01 05 00 06 16");
}

static void a_wrong_ident_or_configuration_shows_in_the_diagnosis(void **state)
{
    (void)state;
    boot("rexroth-iac-pq", 5);
    assert_string_equal(ask(true, "3D 3E 88 1E 01 0B 01 0A 00"), "E5");
    assert_contains(ask(true, "3C 3E"), "3C 42 05 00 FF");
    ask(true, "3D 3E 88 1E 01 0B 01 09 00");
    ask(true, "3E 3E F2");
    assert_contains(ask(true, "3C 3E"), "3C 06 05 00 FF");
    assert_string_equal(ask(false, "00 00"), "10 01 05 03 09 16");
}

static void pressure_comes_before_flow_and_needs_bit_8(void **state)
{
    (void)state;
    start("rexroth-iac-pq", 6, "3E 3E F2");
    ask(false, "01 07 04 B0 E0 00");
    wait_ms(200);
    assert_contains(ask(false, "00 07 04 B0 E0 00"), " 04 B0 E0 00 ");
    assert_true(sim_device_status(valve).set_points[0] == -50);
    assert_true(sim_device_status(valve).set_points[1] == 0);
}

static void the_watchdog_and_clear_disable_it(void **state)
{
    (void)state;
    start("rexroth-ifb", 4, "3E 3E F1");
    ask(false, "00 07 20 00");
    assert_string_equal(send_raw("68 07 07 68 FF 81 46 3A 3E 02 00 40 16"), "");
    ask(false, "00 07 20 00");
    assert_false(sim_device_status(valve).enabled);
    send_raw("68 07 07 68 FF 81 46 3A 3E 00 00 3E 16");
    ask(false, "00 07 20 00");
    wait_ms(299);
    assert_true(sim_device_status(valve).enabled);
    wait_ms(1);
    assert_false(sim_device_status(valve).enabled);
    assert_string_equal(ask(false, "00 07 20 00"), "10 01 05 03 09 16");
}

static void the_channel_answers_in_the_next_exchange(void **state)
{
    (void)state;
    start("rexroth-ifb", 3, "3E 3E F3 F1");
    ask(false, "20 15 2C 00 00 00 01 F4 00 00 00 00");
    assert_contains(ask(false, "20 15 2C 00 00 00 01 F4 00 00 00 00"), "10 15 2C 00 00 00 01 F4");
    ask(false, "00 00 00 00 00 00 00 00 00 00 00 00");
    ask(false, "A0 15 2B 00 00 00 00 09 00 00 00 00");
    assert_contains(ask(false, "10 00 28 00 00 00 00 00 00 00 00 00"), "70 15 2B 00 00 00 00 02");
    assert_contains(sim_network_first_violation(network), "no command");
    assert_int_equal(sim_device_status(valve).eeprom_writes, 1);
}

static void dpv1_is_polled_and_a_retry_is_not_carried_out(void **state)
{
    (void)state;
    start("rexroth-ifb", 4, "3E 3E F1");
    assert_string_equal(ask(true, "33 33 5F 15 2C 02 01 F4"), "E5");
    count_bit ^= 0x20;
    assert_string_equal(ask(true, "33 33 5F 15 2C 02 01 F4"), "E5");
    assert_contains(ask(true, "33 33"), "33 33 5F 15 2C 02");
    assert_string_equal(ask(true, "33 33"), "E5");
    assert_int_equal(sim_device_status(valve).eeprom_writes, 1);
    ask(true, "33 33 5E 00 14 05");
    assert_contains(ask(true, "33 33"), "5E 00 14 05 49 46 42 2D 50");
    ask(true, "33 33 5E 00 01 05");
    assert_contains(ask(true, "33 33"), "DE 80 B0 00");
    assert_int_equal(sim_network_violations(network), 0);
}

static void a_fault_is_announced_and_shows_in_the_diagnosis(void **state)
{
    (void)state;
    start("rexroth-ifb", 4, "3E 3E F1");
    sim_device_raise(valve, 0x5236);
    assert_contains(ask(false, "00 00 00 00"), "01 05 0A 00 00");
    assert_contains(ask(true, "3C 3E"), "3C 08 0C 00 01 01 09 05 00 00 00 31");
    assert_contains(ask(false, "00 00 00 00"), "01 05 08 00 00");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(start_up_byte_for_byte, tear_down),
        cmocka_unit_test_teardown(damaged_and_foreign_telegrams_get_no_answer, tear_down),
        cmocka_unit_test_teardown(a_wrong_ident_or_configuration_shows_in_the_diagnosis, tear_down),
        cmocka_unit_test_teardown(pressure_comes_before_flow_and_needs_bit_8, tear_down),
        cmocka_unit_test_teardown(the_watchdog_and_clear_disable_it, tear_down),
        cmocka_unit_test_teardown(the_channel_answers_in_the_next_exchange, tear_down),
        cmocka_unit_test_teardown(dpv1_is_polled_and_a_retry_is_not_carried_out, tear_down),
        cmocka_unit_test_teardown(a_fault_is_announced_and_shows_in_the_diagnosis, tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
