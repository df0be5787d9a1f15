/* Two DP slaves on one address, telegrams that are lost, and what a loss is blamed on. */
#include "base/array.h"
#include "base/text.h"
#include "tests/scenario/slaves.h"

#include <stdio.h>

#define VALVE(address)                                                                             \
    "{name: v" #address ", slot: " #address ", type: rexroth-ifb, address: " #address              \
    ", control: modbus}, "

/* In a reply, counted from its destination. */
#define FUNCTION_PLACE 2
#define DIAGNOSIS_PLACE 5
#define CONTROL_PLACE 5 /* in a Global_Control request */

static int countdown;

static void repeat(struct burst *burst)
{
    if (!burst->from_gateway) {
        memcpy(burst->bytes + burst->size, burst->bytes, burst->size);
        burst->size *= 2;
    }
}

static void repeat_every_third(struct burst *burst)
{
    if (!burst->from_gateway && ++countdown % 3 == 0) {
        repeat(burst);
    }
}

/* Two replies at the same time make one that fails its check. */
static void collide(struct burst *burst)
{
    if (!burst->from_gateway && burst->size > 1) {
        burst->bytes[burst->size - 2] ^= 0x55;
    }
}

static void try_to_start_for_ms(int ms)
{
    for (; ms > 0; ms--) {
        rig_plc(rig_status().ready ? MODE_RUN : MODE_OFF, 50, 0);
        rig_run_ms(1);
    }
}

static void assert_never_starts(const char *keys, void (*twin)(struct burst *burst))
{
    slaves_open_one("rexroth-ifb", keys);
    sim_device_option(rig_device(), SIM_NO_DPV1, strstr(keys, "unverified") != NULL);
    sim_device_preset(rig_device(), 0x604F, 0, 0);
    sim_device_preset(rig_device(), 0x6042, 0, 1);
    line_tamper(twin);
    rig_start();
    try_to_start_for_ms(5000);
    assert_int_equal(rig_truth().starts, 0);
    assert_string_equal(rig_events(), "raised bus-fault");
    assert_contains(rig_detail().current.text, "wo devices");
    line_tamper(NULL);
    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(3000);
    assert_true(rig_status().ready);
    assert_string_equal(rig_events(), "cleared bus-fault");
    rig_close(NULL);
}

static void twins_never_start(void **state)
{
    (void)state;
    assert_never_starts("", repeat);
    assert_never_starts("telegram: 4, unverified: true", repeat);
    assert_never_starts("", collide);
}

static void a_twin_that_joins_trips_a_running_valve(void **state)
{
    (void)state;
    slaves_open_one("rexroth-ifb", "");
    rig_start_running(50, 0);
    line_tamper(repeat_every_third);
    rig_run_ms(3000);
    assert_state("running");
    line_tamper(repeat);
    rig_run_ms(500);
    assert_trip("bus-fault");
    assert_false(rig_truth().enabled);
}

static void damaged_replies_are_named_until_they_end(void **state)
{
    (void)state;
    slaves_open_one("rexroth-ifb", "");
    rig_start_running(50, 0);
    line_tamper(collide);
    rig_run_ms(1000);
    assert_contains(rig_detail().current.text, "damaged");
    assert_false(rig_truth().enabled);
    sim_device_power_off(rig_device());
    rig_run_ms(2000);
    assert_int_equal(rig_status().error_class, CLASS_DEVICE_LOST);
}

static void collide_after_the_first_diagnosis(struct burst *burst)
{
    if (countdown > 0) {
        collide(burst);
    }
    countdown += slaves_is(burst, "85:60#");
}

/* The valve is still in exchange, so it is unlocked first. Twins acknowledge that alike. */
static void a_twin_that_joins_after_a_restart_is_named(void **state)
{
    (void)state;
    slaves_open_one("rexroth-ifb", "");
    rig_start_running(50, 0);
    rig_kill();
    countdown = 0;
    line_tamper(collide_after_the_first_diagnosis);
    rig_start();
    rig_run_ms(1000);
    assert_int_equal(rig_status().error_class, CLASS_BUS_FAULT);
    assert_contains(rig_detail().current.text, "damaged");
}

static void collide_after_chk_cfg(struct burst *burst)
{
    countdown += slaves_is(burst, "05:62#");
    if (countdown > 0) {
        collide(burst);
    }
}

static void a_valve_that_is_lost_after_set_prm_is_unlocked_first(void **state)
{
    (void)state;
    slaves_open_one("rexroth-ifb", "");
    countdown = 0;
    line_tamper(collide_after_chk_cfg);
    rig_start();
    for (int ms = 0; ms < 1000 && rig_status().error_class != CLASS_BUS_FAULT; ms++) {
        rig_mark();
        rig_run_ms(1);
    }
    rig_run_ms(50);
    assert_memory_equal(rig_sent("05"), "05:61#40", 8);
}

/* Puts a Clear in the place of the first Operate, as if the valve had kept the earlier Clear. */
static void keep_clear(struct burst *burst)
{
    if (slaves_is(burst, "7F:58#0000") && countdown++ == 0) {
        slaves_forge(burst, CONTROL_PLACE, 0x02);
    }
}

static void a_missed_operate_is_sent_again(void **state)
{
    (void)state;
    slaves_open_one("rexroth-ifb", "");
    countdown = 0;
    line_tamper(keep_clear);
    rig_start();
    rig_run_ms(3000);
    assert_false(rig_status().ready);
    rig_ask(REQUEST_RESET, SOURCE_MODBUS);
    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(1000);
    assert_true(rig_status().ready);
}

static void complain_without_a_flag(struct burst *burst)
{
    if (slaves_is(burst, "85:60#")) {
        slaves_forge(burst, DIAGNOSIS_PLACE, 0x08);
    }
}

static void a_diagnosis_is_found_without_its_flag(void **state)
{
    (void)state;
    slaves_open_one("rexroth-ifb", "");
    rig_start_running(50, 0);
    line_tamper(complain_without_a_flag);
    rig_run_ms(2000);
    assert_string_equal(rig_events(), "raised 0xFF00");
    line_tamper(NULL);
    rig_run_ms(2000);
    assert_string_equal(rig_events(), "cleared 0xFF00");
}

static void a_warning_hides_no_fault(void **state)
{
    (void)state;
    slaves_open_one("rexroth-iac-pq", "");
    rig_start_running(50, 100);
    sim_device_raise(rig_device(), 0x8381);
    sim_device_raise(rig_device(), 0x8302);
    rig_run_ms(2000);
    assert_int_equal(rig_status().error_code, 0xFF00);
    rig_ask(REQUEST_RESET, SOURCE_CLI);
    rig_run_ms(1000);
    sim_device_clear(rig_device(), 0x8381);
    rig_run_ms(1000);
    assert_int_equal(rig_status().error_count, 1);
}

static void lose_one(struct burst *burst)
{
    if (countdown-- == 0) {
        burst->size = 0;
    }
}

static void damage_one(struct burst *burst)
{
    if (countdown-- == 0) {
        burst->bytes[burst->size / 2] ^= 0x55;
    }
}

static void assert_outlasts_any_one_loss(const char *timing, const char *valves, int cycle_ms)
{
    char bus[128];
    text_format(bus, sizeof bus, "protocol: profibus, cycle_ms: %d, %s", cycle_ms, timing);
    rig_open(bus, valves);
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(1000 + 100 * cycle_ms);
    rig_plc(MODE_RUN, 50, 0);
    rig_await("running");
    for (int round = 0; round < 200; round++) {
        countdown = round % 11;
        line_tamper(round % 2 == 0 ? lose_one : damage_one);
        rig_run_ms(INT64_C(11) * cycle_ms);
        assert_string_equal(rig_events(), "");
    }
    assert_state("running");
    rig_close(NULL);
}

/* Each has the shortest cycle and watchdog, or the longest wait, that draws no warning. */
static void one_lost_telegram_trips_nothing(void **state)
{
    (void)state;
    const char *four = VALVE(5) VALVE(6) VALVE(7) VALVE(8);
    assert_outlasts_any_one_loss("bitrate: 500000, guard_ms: 10, life_factor: 2", VALVE(5), 6);
    assert_outlasts_any_one_loss("bitrate: 500000, guard_ms: 10, slot_ms: 8", four, 10);
    assert_outlasts_any_one_loss("bitrate: 187500, guard_ms: 20, slot_ms: 16", four, 20);
    assert_outlasts_any_one_loss("bitrate: 93750, guard_ms: 40, slot_ms: 32", four, 40);
    assert_outlasts_any_one_loss("bitrate: 19200, guard_ms: 70, slot_ms: 32", VALVE(5), 70);
    assert_outlasts_any_one_loss("bitrate: 19200, guard_ms: 70", VALVE(5), 70);
}

static void refuse_outputs(struct burst *burst)
{
    if (slaves_is(burst, "85#")) {
        slaves_forge(burst, FUNCTION_PLACE, 0x02);
    }
}

static void a_valve_that_answers_is_not_blamed_on_its_cable(void **state)
{
    (void)state;
    slaves_open_one("rexroth-ifb", "");
    rig_start_running(50, 0);
    line_tamper(refuse_outputs);
    rig_run_ms(500);
    assert_trip("device-lost");
    assert_contains(rig_detail().current.text, "refuses its outputs");
}

static void nor_is_one_that_ignores_one_service(void **state)
{
    (void)state;
    slaves_open_one("rexroth-ifb", "");
    rig_drop("05:59");
    rig_start();
    rig_run_ms(1000);
    assert_contains(rig_detail().current.text, "Get_Cfg");
}

static void nor_is_one_that_was_not_asked(void **state)
{
    (void)state;
    slaves_open_one("rexroth-ifb", "");
    rig_start();
    rig_await("off");
    rig_freeze_ms(400);
    rig_run_ms(1);
    assert_contains(rig_detail().current.text, "gateway");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(twins_never_start),
        DP_TEST(a_twin_that_joins_trips_a_running_valve),
        DP_TEST(damaged_replies_are_named_until_they_end),
        DP_TEST(a_twin_that_joins_after_a_restart_is_named),
        DP_TEST(a_valve_that_is_lost_after_set_prm_is_unlocked_first),
        DP_TEST(a_missed_operate_is_sent_again),
        DP_TEST(a_diagnosis_is_found_without_its_flag),
        DP_TEST(a_warning_hides_no_fault),
        cmocka_unit_test(one_lost_telegram_trips_nothing),
        DP_TEST(a_valve_that_answers_is_not_blamed_on_its_cable),
        DP_TEST(nor_is_one_that_ignores_one_service),
        DP_TEST(nor_is_one_that_was_not_asked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
