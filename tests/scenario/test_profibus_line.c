/* What can go wrong on an RS-485 line. */
#include "base/array.h"
#include "base/clock.h"
#include "base/text.h"
#include "tests/scenario/slaves.h"

#include <stdlib.h>

#define VALVE(address)                                                                             \
    "{name: v" #address ", slot: " #address ", type: rexroth-ifb, address: " #address              \
    ", control: modbus}, "

static unsigned seed;
static unsigned counted;

static bool one_in(unsigned count)
{
    return (unsigned)rand_r(&seed) / 16 % count == 0;
}

static void start_running_through(void (*tamper)(struct burst *burst), const char *keys)
{
    slaves_open_one("rexroth-iac-pq", keys);
    seed = 1;
    counted = 0;
    line_tamper(tamper);
    rig_start_running(25, 100);
}

static void assert_runs_on(void)
{
    for (int step = 1; step <= 100; step++) {
        rig_plc(MODE_RUN, step % 50, 100);
        rig_run_ms(100);
        assert_state("running");
        assert_near(rig_truth().set_points[0], step % 50);
    }
    assert_string_equal(rig_events(), "");
    assert_int_equal(rig_truth().starts, 1);
}

static void add_noise(struct burst *burst)
{
    if (!burst->from_gateway && one_in(4)) {
        size_t count = 1 + (unsigned)rand_r(&seed) % 6;
        memmove(burst->bytes + count, burst->bytes, burst->size);
        burst->size += count;
        for (size_t i = 0; i < count; i++) {
            burst->bytes[i] = (uint8_t)(rand_r(&seed) >> 4);
        }
    }
}

static void noise_is_passed_over(void **state)
{
    (void)state;
    start_running_through(add_noise, "");
    assert_runs_on();
    assert_true(rig_bus().bus_errors > 50);
}

/* The whole reply then takes longer than the slot time. */
static void split(struct burst *burst)
{
    burst->gap_us = 300;
}

static void replies_may_come_byte_by_byte(void **state)
{
    (void)state;
    start_running_through(split, "");
    assert_runs_on();
    assert_int_equal(rig_bus().receive_drops + rig_bus().bus_errors, 0);
}

static void echo(struct burst *burst)
{
    if (burst->from_gateway) {
        line_inject(burst->bytes, burst->size);
    }
}

static void an_adapter_may_echo(void **state)
{
    (void)state;
    start_running_through(echo, "telegram: 6");
    assert_runs_on();
    struct bus_status bus = rig_bus();
    assert_int_equal(bus.frames_ignored + bus.bus_errors, 0);
    /* 15 bytes each way and 137 bits between them, 100 times a second. */
    assert_in_range(bus.load_permille, 93, 100);
}

static void flip_a_bit(struct burst *burst)
{
    if (one_in(12)) {
        burst->bytes[(unsigned)rand_r(&seed) % burst->size] ^= 1U << rand_r(&seed) % 8;
    }
}

static void telegrams_with_a_bad_checksum_are_repeated(void **state)
{
    (void)state;
    start_running_through(flip_a_bit, "");
    assert_runs_on();
    assert_true(rig_bus().bus_errors > 50);
    assert_true(rig_bus().receive_drops > 100);
}

static struct burst requests[3];

static void lose_first_reply(struct burst *burst)
{
    if (burst->from_gateway && counted < ARRAY_LENGTH(requests)) {
        requests[counted++] = *burst;
    } else if (counted == 1) {
        burst->size = 0;
    }
}

static void a_retry_keeps_its_frame_count_bit(void **state)
{
    (void)state;
    start_running_through(NULL, "");
    rig_run_ms(5);
    line_tamper(lose_first_reply);
    rig_run_ms(30);
    assert_memory_equal(requests[0].bytes, requests[1].bytes, requests[0].size);
    assert_int_equal(requests[0].bytes[6] ^ requests[2].bytes[6], 0x20);
    assert_runs_on();
    assert_int_equal(rig_bus().receive_drops, 1);
}

static void delay_some(struct burst *burst)
{
    burst->delay_us = one_in(10) ? 7000 : 0;
}

static void late_replies_do_no_harm(void **state)
{
    (void)state;
    start_running_through(delay_some, "");
    assert_runs_on();
    assert_true(rig_bus().frames_ignored > 10);
}

static void lose_replies(struct burst *burst)
{
    burst->size = burst->from_gateway ? burst->size : 0;
}

/* Everything that it hears feeds its watchdog, and a retry does not change its outputs. */
static void a_slave_that_is_not_heard_still_gets_its_stop(void **state)
{
    (void)state;
    start_running_through(NULL, "");
    line_tamper(lose_replies);
    rig_run_ms(22);
    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(10);
    assert_false(rig_truth().enabled);
}

static void a_slave_that_is_not_heard_is_stopped_by_a_new_daemon(void **state)
{
    (void)state;
    start_running_through(NULL, "");
    rig_kill();
    line_tamper(lose_replies);
    /* Clear is not acknowledged, so it can be lost. */
    rig_drop("7F");
    rig_start();
    rig_run_ms(300);
    assert_false(rig_truth().enabled);
}

/* ---- Writes ---- */

static void lose_many(struct burst *burst)
{
    burst->size = one_in(6) ? 0 : burst->size;
    burst->delay_us = one_in(20) ? 7000 : 0;
}

static void write_through_losses(const char *keys)
{
    start_running_through(NULL, keys);
    rig_plc(MODE_OFF, 0, 0);
    line_tamper(lose_many);
    unsigned done = 0;
    for (uint16_t value = 1; value <= 50; value++) {
        /* The referee allows one EEPROM write in three seconds. */
        rig_run_ms(3100);
        rig_await("off");
        unsigned before = rig_truth().eeprom_writes;
        struct job job = slaves_write_word(RAMP, value);
        rig_run_ms(100);
        bool is_made = slaves_truth(0x6331, 1) == value;
        assert_int_equal(rig_truth().eeprom_writes - before, is_made);
        assert_true(job.outcome == JOB_DONE ? is_made : job.outcome == JOB_NO_ANSWER);
        done += job.outcome == JOB_DONE;
    }
    assert_true(done >= 30);
}

static void the_parameter_channel_never_writes_twice(void **state)
{
    (void)state;
    write_through_losses("telegram: 5");
}

static void dpv1_never_writes_twice(void **state)
{
    (void)state;
    write_through_losses("telegram: 6");
}

static void lose_replies_to_the_write(struct burst *burst)
{
    if (burst->from_gateway) {
        counted = slaves_is(burst, "05:51#5F");
    } else if (counted) {
        burst->size = 0;
    }
}

static void a_write_whose_acknowledgements_are_lost_is_only_polled_for(void **state)
{
    (void)state;
    start_running_through(NULL, "telegram: 6");
    unsigned before = rig_truth().eeprom_writes;
    line_tamper(lose_replies_to_the_write);
    assert_int_equal(slaves_write_word(RAMP, 500).outcome, JOB_DONE);
    assert_int_equal(rig_count_sent("05:51#5F"), 2);
    assert_int_equal(rig_truth().eeprom_writes, before + 1);
}

static void disturb(struct burst *burst)
{
    flip_a_bit(burst);
    add_noise(burst);
    lose_many(burst);
}

static void cause_some_trouble(void)
{
    const uint8_t request[] = {0x10, 0x07, 0x02, 0x49, 0x52, 0x16};
    uint32_t ms = (uint32_t)rand_r(&seed) % 500;
    switch (rand_r(&seed) / 16 % 6) {
    case 0:
        sim_device_power_cycle(rig_device(), ms);
        break;
    case 1:
        line_tamper(lose_replies);
        rig_run_ms(150 + ms);
        break;
    case 2:
        rig_kill();
        rig_run_ms(ms);
        rig_start();
        break;
    case 3:
        rig_link(LINK_DOWN);
        rig_run_ms(ms);
        rig_link(LINK_OK);
        break;
    case 4:
        rig_freeze_ms(150 + ms);
        break;
    default:
        line_inject(request, sizeof request);
        break;
    }
}

static void no_mix_of_trouble_starts_it_or_keeps_it_away(void **state)
{
    (void)state;
    start_running_through(NULL, "");
    for (unsigned round = 1; round <= 100; round++) {
        line_tamper(disturb);
        cause_some_trouble();
        line_tamper(disturb);
        rig_run_ms(400);
        assert_false(rig_truth().enabled);
        cause_some_trouble();
        line_tamper(NULL);
        rig_run_ms(2500);
        assert_state("tripped");
        assert_int_equal(rig_truth().starts, round);
        rig_plc(MODE_OFF, 0, 0);
        rig_plc(MODE_RUN, 25, 100);
        rig_await("running");
        rig_events();
        rig_mark();
    }
}

/* ---- Other stations ---- */

static void the_gateway_is_silent_while_another_master_talks(void **state)
{
    (void)state;
    const uint8_t token[] = {0xDC, 0x02, 0x02};
    const uint8_t request[] = {0x10, 0x07, 0x02, 0x49, 0x52, 0x16};
    start_running_through(NULL, "");
    rig_run_ms(5);
    rig_mark();
    line_inject(request, sizeof request);
    rig_run_ms(10);
    assert_false(rig_truth().enabled);
    for (int i = 0; i < 100; i++) {
        line_inject(token, sizeof token);
        rig_run_ms(50);
    }
    assert_string_equal(rig_sent("0 7"), "7F:58#0200");
    assert_state("offline");
    assert_trip("bus-fault");
    assert_contains(rig_detail().current.text, "Another master, at address 2");
    assert_int_equal(rig_bus().state, BUS_DEGRADED);

    rig_await("tripped");
    assert_string_equal(rig_events(), "raised bus-fault, cleared bus-fault");
    assert_int_equal(rig_truth().starts, 1);
    rig_plc(MODE_OFF, 0, 0);
    rig_plc(MODE_RUN, 25, 100);
    rig_await("running");
}

static void it_listens_before_its_first_telegram(void **state)
{
    (void)state;
    const uint8_t token[] = {0xDC, 0x01, 0x01};
    slaves_open_one("rexroth-ifb", "");
    rig_start();
    for (int i = 0; i < 100; i++) {
        rig_run_ms(20);
        line_inject(token, sizeof token);
    }
    rig_terminate();
    assert_string_equal(rig_sent("0 7"), "");
}

static void lost_slaves_do_not_stop_the_others(void **state)
{
    (void)state;
    rig_open(DP_BUS, VALVE(5) VALVE(6) VALVE(7) VALVE(8) VALVE(9));
    rig_start_running(25, 0);
    for (size_t i = 1; i < 5; i++) {
        assert_int_equal(rig_status_of(i).state, STATE_RUNNING);
        sim_device_silence(rig_device_of(i), true);
    }
    rig_run_ms(1000);
    assert_true(rig_longest_gap_us("05#") <= 50000);
    rig_mark();
    rig_run_ms(2000);
    assert_state("running");
    assert_true(rig_longest_gap_us("05#") <= 10000);
    for (size_t i = 1; i < 5; i++) {
        sim_device_silence(rig_device_of(i), false);
    }
    rig_run_ms(2000);
    assert_state("running");
    assert_int_equal(rig_status_of(4).state, STATE_TRIPPED);
}

static void run_many(size_t count, unsigned cycle_ms)
{
    char valves[4096] = "";
    for (size_t i = 0; i < count; i++) {
        size_t used = strlen(valves);
        text_format(valves + used, sizeof valves - used,
                    "{name: v%zu, slot: %zu, type: rexroth-ifb, address: %zu, control: modbus},", i,
                    i + 1, i + 5);
    }
    char bus[128];
    text_format(bus, sizeof bus, DP_BUS ", cycle_ms: %u", cycle_ms);
    rig_open(bus, valves);
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    for (size_t i = 0; i < count; i++) {
        for (int tries = 0; tries < 300 && rig_status_of(i).state != STATE_OFF; tries++) {
            rig_run_ms(100);
            rig_mark();
        }
    }
    rig_plc(MODE_RUN, 25, 0);
    rig_run_ms(5 * cycle_ms + 15);
    for (size_t i = 0; i < count; i++) {
        assert_int_equal(rig_status_of(i).state, STATE_RUNNING);
    }
}

/* The valve that stays has the place `kept`, and the rest fall silent at once. */
static void cut_off_all_but(size_t kept, size_t count)
{
    run_many(count, 20);
    for (size_t i = 0; i < count; i++) {
        sim_device_silence(rig_device_of(i), i != kept);
    }
}

/* As when a cable breaks, and the file lists the valves in their order along it. */
static void the_first_valves_run_on_however_many_behind_them_fall_silent(void **state)
{
    static const struct {
        size_t count;
        unsigned cycle_ms;
        size_t kept;
    } lines[] = {{18, 33, 1}, {18, 33, 4}, {31, 56, 1}, {31, 56, 10}};
    for (size_t line = 0; line < ARRAY_LENGTH(lines); line++) {
        for (unsigned into_cycle_ms = 0; into_cycle_ms < lines[line].cycle_ms; into_cycle_ms += 7) {
            run_many(lines[line].count, lines[line].cycle_ms);
            rig_run_ms(into_cycle_ms);
            for (size_t i = lines[line].kept; i < lines[line].count; i++) {
                sim_device_silence(rig_device_of(i), true);
            }
            rig_run_ms(1000);
            for (size_t i = 0; i < lines[line].count; i++) {
                assert_int_equal(rig_status_of(i).state,
                                 i < lines[line].kept ? STATE_RUNNING : STATE_OFFLINE);
            }
            assert_int_equal(rig_close(state), 0);
        }
    }
}

static void a_valve_runs_on_when_ten_others_fall_silent_at_once(void **state)
{
    (void)state;
    for (size_t kept = 0; kept <= 10; kept += 5) {
        assert_int_equal(kept > 0 ? rig_close(NULL) : 0, 0);
        cut_off_all_but(kept, 11);
        rig_run_ms(600);
        assert_int_equal(rig_status_of(kept).state, STATE_RUNNING);
        assert_int_equal(rig_status_of(1).state, STATE_OFFLINE);
    }
}

static void a_stop_does_not_wait_for_those_of_silent_valves(void **state)
{
    (void)state;
    cut_off_all_but(5, 6);
    rig_run_ms(60);
    rig_ask(REQUEST_ALL_STOP, SOURCE_CLI);
    rig_run_ms(8);
    assert_false(sim_device_status(rig_device_of(5)).enabled);
}

static void a_full_line_at_a_low_rate_starts_and_stops_in_time(void **state)
{
    (void)state;
    rig_open("protocol: profibus, bitrate: 19200, cycle_ms: 178, guard_ms: 178",
             VALVE(5) VALVE(6) VALVE(7) VALVE(8));
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(30000);
    rig_plc(MODE_RUN, 25, 0);
    rig_run_ms(5000);
    for (size_t i = 0; i < 4; i++) {
        assert_int_equal(rig_status_of(i).state, STATE_RUNNING);
    }
    assert_string_equal(rig_events(), "");
    rig_ask(REQUEST_ALL_STOP, SOURCE_CLI);
    rig_run_ms(178);
    for (size_t i = 0; i < 4; i++) {
        assert_false(sim_device_status(rig_device_of(i)).enabled);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        DP_TEST(noise_is_passed_over),
        DP_TEST(replies_may_come_byte_by_byte),
        DP_TEST(an_adapter_may_echo),
        DP_TEST(telegrams_with_a_bad_checksum_are_repeated),
        DP_TEST(a_retry_keeps_its_frame_count_bit),
        DP_TEST(late_replies_do_no_harm),
        DP_TEST(a_slave_that_is_not_heard_still_gets_its_stop),
        DP_TEST(a_slave_that_is_not_heard_is_stopped_by_a_new_daemon),
        DP_TEST(the_parameter_channel_never_writes_twice),
        DP_TEST(dpv1_never_writes_twice),
        DP_TEST(a_write_whose_acknowledgements_are_lost_is_only_polled_for),
        DP_TEST(no_mix_of_trouble_starts_it_or_keeps_it_away),
        DP_TEST(the_gateway_is_silent_while_another_master_talks),
        DP_TEST(it_listens_before_its_first_telegram),
        DP_TEST(lost_slaves_do_not_stop_the_others),
        DP_TEST(a_full_line_at_a_low_rate_starts_and_stops_in_time),
        DP_TEST(a_valve_runs_on_when_ten_others_fall_silent_at_once),
        cmocka_unit_test(the_first_valves_run_on_however_many_behind_them_fall_silent),
        DP_TEST(a_stop_does_not_wait_for_those_of_silent_valves),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
