/* Parameter jobs, their guards, and the configuration's `parameters`. */
#include "tests/scenario/rig.h"

#include "base/array.h"
#include "base/clock.h"
#include "base/text.h"
#include "valve/parameter/entry.h"

#include <stdlib.h>
#include <string.h>

#define TIMEOUT_MS 5000

#define PQ_PARAMETERS                                                                              \
    "parameters: {M401: 250 ms, dead_band_a: 12.5, position-ramp-type: {raw: 0}, "                 \
    "profile-2-wait: 700}"

static const struct dictionary *dictionary_of(size_t valve)
{
    return image_plant(rig_image())->valves[valve].type->dictionary;
}

static struct job job_for(enum source source, const char *name, const char *value)
{
    char why[PARAMETER_TEXT_SIZE];
    const struct parameter *row = parameter_find(dictionary_of(0), name, why, sizeof why);
    assert_non_null(row);
    struct job job = {source, 0, row->address, .write = value != NULL};
    struct parameter_entry entry = {value, FORM_VALUE, rig_detail().nominal_pressure_bar};
    assert_true(value == NULL || parameter_entry_encode(row, entry, &job, why, sizeof why));
    return job;
}

static const char *run_job(struct job *job)
{
    unsigned ticket = job_submit(rig_image(), job);
    assert_int_not_equal(ticket, 0);
    for (int ms = 0; !job_collect(rig_image(), ticket, job); ms++) {
        assert_true(ms < TIMEOUT_MS);
        rig_run_ms(1);
    }
    return job_outcome_name(job->outcome);
}

static const char *set(enum source source, const char *name, const char *value)
{
    struct job job = job_for(source, name, value);
    return run_job(&job);
}

static int64_t held(uint16_t index, uint8_t sub)
{
    int64_t number = 0;
    assert_true(sim_device_read(rig_device(), index, sub, &number));
    return number;
}

static void start(const char *type, const char *keys)
{
    rig_open_one(type, 5, keys);
    rig_start();
    rig_await("off");
    rig_events();
    rig_mark();
}

static void a_write_is_compared_first_and_read_back(void **state)
{
    (void)state;
    start("rexroth-ifb", "");
    unsigned writes = rig_truth().eeprom_writes;
    assert_string_equal(set(SOURCE_CLI, "M401", "250 ms"), "done");
    assert_string_equal(rig_sent("605#"),
                        "605#4031630100000000 605#22316301FA000000 605#4031630100000000");
    assert_string_equal(set(SOURCE_MODBUS, "0x6331:01", "250"), "unchanged");
    assert_int_equal(rig_truth().eeprom_writes, writes + 1);
}

static void a_value_out_of_range_never_reaches_the_bus(void **state)
{
    (void)state;
    start("rexroth-ifb", "");
    struct job job = job_for(SOURCE_MQTT, "position-ramp-type", NULL);
    job.write = true;
    job.size = 1;
    job.data[0] = 4;
    job.unchecked = true;
    assert_string_equal(run_job(&job), "bad-value");
    assert_string_equal(rig_sent("605#"), "");
}

static void no_way_gets_round_the_owner(void **state)
{
    (void)state;
    static const struct {
        const char *type;
        struct parameter_address objects[8];
    } cases[] = {
        {"rexroth-iac-pq",
         {{0x6040, 0, 0},
          {0x6300, 1, 0},
          {0x6380, 1, 0},
          {0x6042, 0, 0},
          {0x604F, 0, 0},
          {0x100C, 0, 0},
          {0x100D, 0, 0},
          {0x6300, 9, 0}}},
        {"rexroth-sydfec", {{0x5208, 1, 0}, {0x100C, 0, 0}, {0x100D, 0, 0}}},
        {"danfoss-pve-ci",
         {{0x6040, 0, 0}, {0x6300, 1, 0}, {0x3300, 0, 0}, {0x6042, 0, 0}, {0x1017, 0, 0}}},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        start(cases[i].type, "");
        for (size_t o = 0; o < 8 && cases[i].objects[o].index != 0; o++) {
            for (enum source source = SOURCE_MODBUS; source < SOURCE_COUNT; source++) {
                struct job job = {source, 0,         cases[i].objects[o], true,
                                  true,   .size = 2, .data = {2}};
                assert_string_equal(run_job(&job), "reserved");
            }
        }
        assert_string_equal(rig_sent("605#2"), "");
        assert_int_equal(rig_close(NULL), 0);
    }
}

static void a_loop_of_writes_is_refused_after_its_budget(void **state)
{
    (void)state;
    start("rexroth-ifb", "");
    unsigned writes = rig_truth().eeprom_writes;
    for (int i = 0; i < 100; i++) {
        const char *outcome = set(SOURCE_MODBUS, "M401", i % 2 == 0 ? "100" : "200");
        const char *refused = i % 2 == 0 ? "over-budget" : "unchanged";
        assert_string_equal(outcome, i < 10 ? "done" : refused);
    }
    assert_int_equal(rig_truth().eeprom_writes, writes + 10);
    assert_string_equal(rig_events(), "raised write-budget");
    assert_true(rig_status().warning);
    assert_state("off");

    assert_string_equal(set(SOURCE_MQTT, "M401", "100"), "over-budget");
    assert_string_equal(set(SOURCE_MODBUS, "M402", "100"), "done");
    assert_string_equal(set(SOURCE_CLI, "M401", "300"), "done");
    rig_run_ms(3590 * INT64_C(1000));
    assert_string_equal(rig_events(), "cleared write-budget");
    assert_string_equal(set(SOURCE_MODBUS, "M401", "100"), "over-budget");
    rig_run_ms(10 * INT64_C(1000));
    assert_string_equal(set(SOURCE_MODBUS, "M401", "100"), "done");
    assert_string_equal(set(SOURCE_MODBUS, "M401", "200"), "over-budget");
}

static void a_new_scale_needs_the_valve_off_and_is_read_again(void **state)
{
    (void)state;
    rig_open_one("rexroth-sydfec", 5, "");
    rig_start_running(50, 100);
    assert_string_equal(set(SOURCE_CLI, "nominal-pressure", "200"), "needs-off");
    assert_string_equal(set(SOURCE_CLI, "power-limit", "90"), "done");
    assert_state("running");

    rig_plc(MODE_OFF, 0, 0);
    rig_await("off");
    assert_string_equal(set(SOURCE_CLI, "nominal-pressure", "200"), "done");
    rig_await("off");
    rig_run_ms(100);
    assert_true(rig_detail().nominal_pressure_bar == 200);
    rig_plc(MODE_RUN, 50, 100);
    rig_await("running");
    assert_near(rig_truth().set_points[1], 100);
}

static void a_job_ends_when_its_device_is_gone(void **state)
{
    (void)state;
    start("rexroth-ifb", "");
    sim_device_silence(rig_device(), true);
    assert_string_equal(set(SOURCE_CLI, "M401", "250"), "no-answer");
    rig_await("offline");
    assert_string_equal(set(SOURCE_CLI, "M401", "250"), "offline");
    sim_device_silence(rig_device(), false);
    rig_await("off");
    assert_int_not_equal(held(0x6331, 1), 250);
}

static unsigned writes_of_a_plain_start(const char *type)
{
    start(type, "");
    unsigned writes = rig_truth().eeprom_writes;
    assert_int_equal(rig_close(NULL), 0);
    return writes;
}

static void configured_parameters_are_written_once(void **state)
{
    (void)state;
    unsigned plain = writes_of_a_plain_start("rexroth-iac-pq");
    start("rexroth-iac-pq", PQ_PARAMETERS);
    assert_int_equal(held(0x6331, 1), 250);
    assert_int_equal(held(0x6343, 1), 2048);
    assert_int_equal(held(0x4306, 0), 2);
    assert_int_equal(held(0x4302, 0), 700);
    /* The ramp type was right already, and the profile took its selector. */
    assert_int_equal(rig_truth().eeprom_writes, plain + 4);

    assert_true(sim_device_preset(rig_device(), 0x4306, 0, 0));
    sim_device_power_cycle(rig_device(), 500);
    rig_await("offline");
    rig_await("off");
    assert_int_equal(rig_truth().eeprom_writes, plain + 4);
}

static void an_edited_profile_step_is_put_back_at_the_next_boot(void **state)
{
    (void)state;
    start("rexroth-iac-pq", PQ_PARAMETERS);
    assert_string_equal(set(SOURCE_CLI, "profile-2-wait", "5"), "done");
    sim_device_power_cycle(rig_device(), 500);
    rig_await("offline");
    rig_await("off");
    assert_int_equal(held(0x4306, 0), 2);
    assert_int_equal(held(0x4302, 0), 700);
}

#define PROFILE_STEPS 6
#define WHOLE_PROFILE                                                                              \
    "parameters: {profile-0-wait: 1, profile-1-wait: 2, profile-2-wait: 3, profile-3-wait: 4, "    \
    "profile-4-wait: 5, profile-5-wait: 6}"

/* As a diff does, or the comparison before a restore. Gives the last job. */
static struct job read_profile(bool precedes_write)
{
    struct job job = {0};
    for (int step = 0; step < PROFILE_STEPS && job_has_succeeded(&job); step++) {
        char name[PARAMETER_NAME_SIZE];
        text_format(name, sizeof name, "profile-%d-wait", step);
        job = job_for(SOURCE_CLI, name, NULL);
        job.precedes_write = precedes_write;
        run_job(&job);
    }
    return job;
}

/* Slowly enough for the simulator's referee. Gives the job that was refused. */
static struct job spend_by_reading(void)
{
    struct job job = {0};
    for (int round = 0; job_has_succeeded(&job); round++) {
        assert_true(round < 30);
        rig_run_ms(21000);
        job = read_profile(false);
    }
    assert_int_equal(job.outcome, JOB_OVER_BUDGET);
    return job;
}

static int64_t stated_wait_ms(const char *text)
{
    const char *words = strstr(text, "allowed in ");
    assert_non_null(words);
    return 1000 * strtoll(words + strlen("allowed in "), NULL, 10);
}

static void power_cycle_until(const char *state)
{
    sim_device_power_cycle(rig_device(), 500);
    rig_await("offline");
    rig_await(state);
}

static void reading_spends_nothing_that_a_set_up_or_a_restore_needs(void **state)
{
    (void)state;
    start("rexroth-iac-pq", WHOLE_PROFILE);
    spend_by_reading();
    assert_string_equal(set(SOURCE_CLI, "profile-0-wait", "99"), "done");
    power_cycle_until("off");
    rig_run_ms(60000);
    assert_int_equal(read_profile(true).outcome, JOB_DONE);
    assert_int_equal(read_profile(false).outcome, JOB_OVER_BUDGET);
}

static void a_replaced_valve_has_a_fresh_budget(void **state)
{
    (void)state;
    start("rexroth-iac-pq", WHOLE_PROFILE);
    spend_by_reading();
    assert_true(sim_device_preset(rig_device(), 0x1018, 4, 4711));
    power_cycle_until("off");
    assert_int_equal(read_profile(false).outcome, JOB_DONE);
}

static void the_stated_wait_is_enough_for_a_whole_diff(void **state)
{
    (void)state;
    start("rexroth-iac-pq", "");
    rig_run_ms(stated_wait_ms(spend_by_reading().text) - 2000);
    unsigned writes = rig_truth().eeprom_writes;
    struct job early = read_profile(false);
    assert_int_equal(early.outcome, JOB_OVER_BUDGET);
    assert_int_equal(rig_truth().eeprom_writes, writes);
    assert_in_range(stated_wait_ms(early.text), 1000, 2000);
    rig_run_ms(stated_wait_ms(early.text));
    assert_int_equal(read_profile(false).outcome, JOB_DONE);
}

static void reset_after_ms(int64_t ms)
{
    rig_run_ms(ms);
    rig_ask(REQUEST_RESET, SOURCE_CLI);
    rig_run_ms(1000);
}

static void a_reset_spends_nothing_until_the_set_up_can_succeed(void **state)
{
    (void)state;
    start("rexroth-iac-pq", WHOLE_PROFILE);
    /* After each edit of a step, the next boot compares the whole profile. */
    for (int round = 0; rig_status().state != STATE_FAULT; round++) {
        assert_true(round < 30);
        rig_run_ms(30000);
        assert_string_equal(set(SOURCE_CLI, "profile-5-wait", "99"), "done");
        sim_device_power_cycle(rig_device(), 500);
        rig_run_ms(3000);
    }
    int64_t wait_ms = stated_wait_ms(rig_detail().current.text);
    unsigned writes = rig_truth().eeprom_writes;
    reset_after_ms(wait_ms / 2);
    assert_state("fault");
    assert_int_equal(rig_truth().eeprom_writes, writes);
    int64_t rest_ms = stated_wait_ms(rig_detail().current.text);
    assert_in_range(rest_ms, wait_ms / 2 - 4000, wait_ms / 2);
    reset_after_ms(rest_ms);
    assert_state("off");
}

static void a_parameter_that_cannot_be_set_keeps_the_valve_from_running(void **state)
{
    (void)state;
    rig_open_one("rexroth-iac-pq", 5, PQ_PARAMETERS);
    assert_true(sim_device_remove(rig_device(), 0x6343, SIM_ALL_SUBS));
    rig_start();
    rig_await("fault");
    assert_non_null(strstr(rig_detail().current.text, "Its dead-band-a cannot be set"));
    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(100);
    rig_plc(MODE_RUN, 10, 10);
    rig_run_ms(1000);
    assert_int_equal(rig_truth().starts, 0);
}

static void a_configured_pressure_follows_the_configured_nominal_one(void **state)
{
    (void)state;
    start("rexroth-sydfec", "parameters: {call-up-1-pressure: 50 bar, nominal-pressure: 200}");
    assert_int_equal(held(0x5208, 2), 200);
    assert_int_equal(held(0x5210, 4), 4096);
}

static void another_serial_number_is_recorded(void **state)
{
    (void)state;
    start("danfoss-pve-ci", "");
    sim_device_power_cycle(rig_device(), 500);
    rig_await("offline");
    rig_await("off");
    assert_null(strstr(rig_events(), "device-replaced"));

    assert_true(sim_device_preset(rig_device(), 0x1018, 4, 4711));
    sim_device_power_cycle(rig_device(), 500);
    rig_await("offline");
    rig_await("off");
    assert_non_null(strstr(rig_events(), "raised device-replaced, cleared device-replaced"));
    assert_false(rig_status().warning);
}

/* Gives the number of rows that were read. */
static size_t back_up_all_at_once(size_t valves)
{
    size_t next_row[RIG_MAX_VALVES] = {0};
    unsigned tickets[RIG_MAX_VALVES] = {0};
    size_t read = 0;
    for (bool is_busy = true; is_busy; rig_run_ms(1)) {
        is_busy = false;
        for (size_t valve = 0; valve < valves; valve++) {
            const struct dictionary *dictionary = dictionary_of(valve);
            struct job job;
            if (tickets[valve] != 0 && job_collect(rig_image(), tickets[valve], &job)) {
                assert_string_equal(job.text, "");
                tickets[valve] = 0;
                read++;
            }
            while (tickets[valve] == 0 && next_row[valve] < dictionary->row_count) {
                const struct parameter *row = &dictionary->rows[next_row[valve]++];
                job = (struct job){SOURCE_CLI, valve, .address = row->address};
                if (dictionary_has(dictionary, row) && parameter_is_in_backup(row)) {
                    tickets[valve] = job_submit(rig_image(), &job);
                    assert_int_not_equal(tickets[valve], 0);
                }
            }
            is_busy |= tickets[valve] != 0;
        }
    }
    return read;
}

static void a_backup_of_every_valve_makes_none_miss_a_cycle(void **state)
{
    (void)state;
    rig_open("protocol: canopen, bitrate: 250000, cycle_ms: 10",
             "&v {name: a, slot: 1, address: 1, type: rexroth-ifb, control: modbus},"
             "{<<: *v, name: b, slot: 2, address: 2, type: rexroth-iac-pq},"
             "{<<: *v, name: c, slot: 3, address: 3, type: rexroth-iac-flow},"
             "{<<: *v, name: d, slot: 4, address: 4, type: rexroth-iac-axis},"
             "{<<: *v, name: e, slot: 5, address: 5, type: rexroth-sydfec},"
             "{<<: *v, name: f, slot: 6, address: 6, type: danfoss-pve-ci}");
    rig_start();
    rig_plc(MODE_OFF, 0, 0);
    rig_run_ms(2000);
    rig_plc(MODE_RUN, 20, 50);
    rig_run_ms(1000);
    rig_events();
    rig_mark();

    assert_true(back_up_all_at_once(6) > 400);
    static const char *const cyclic[] = {"080#", "201#", "202#", "203#", "204#", "205#", "206#"};
    for (size_t i = 0; i < ARRAY_LENGTH(cyclic); i++) {
        assert_int_equal(rig_longest_gap_us(cyclic[i]), 10 * US_PER_MS);
    }
    for (size_t valve = 0; valve < 6; valve++) {
        assert_string_equal(state_name(rig_status_of(valve).state), "running");
    }
    assert_string_equal(rig_events(), "");
    assert_int_equal(rig_bus().cycles_skipped, 0);
    /* Frames take no time here, so this is what shows that they would have fitted. */
    assert_in_range(rig_bus().load_permille, 500, 999);
}

#define STORY(name) cmocka_unit_test_teardown(name, rig_close)

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(a_write_is_compared_first_and_read_back),
        STORY(a_value_out_of_range_never_reaches_the_bus),
        cmocka_unit_test(no_way_gets_round_the_owner),
        STORY(a_loop_of_writes_is_refused_after_its_budget),
        STORY(a_new_scale_needs_the_valve_off_and_is_read_again),
        STORY(a_job_ends_when_its_device_is_gone),
        STORY(configured_parameters_are_written_once),
        STORY(an_edited_profile_step_is_put_back_at_the_next_boot),
        STORY(reading_spends_nothing_that_a_set_up_or_a_restore_needs),
        STORY(a_replaced_valve_has_a_fresh_budget),
        STORY(the_stated_wait_is_enough_for_a_whole_diff),
        STORY(a_reset_spends_nothing_until_the_set_up_can_succeed),
        STORY(a_parameter_that_cannot_be_set_keeps_the_valve_from_running),
        STORY(a_configured_pressure_follows_the_configured_nominal_one),
        STORY(another_serial_number_is_recorded),
        STORY(a_backup_of_every_valve_makes_none_miss_a_cycle),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
