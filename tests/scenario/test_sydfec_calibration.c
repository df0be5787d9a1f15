/* The SYDFEC's guided procedures: RE 30027-Z, 17.4 and chapter 18. */
#include "bridge/sources.h"
#include "tests/scenario/pumps.h"
#include "valve/calibration/calibrator.h"

#define FEED_MS 50
#define JOG 7
#define WORDS(...) ((const struct calibration_word[]){__VA_ARGS__, {NULL, NULL}})
#define NO_WORDS ((const struct calibration_word[]){{NULL, NULL}})

static struct calibrator *calibrator;
static char why[CALIBRATION_TEXT_SIZE];

static void start_pump(const char *pump)
{
    rig_open(PUMP_BUS, pump);
    pumps_start();
    rig_mark();
}

static bool make_plan(struct calibration_plan *plan, const char *name,
                      const struct calibration_word *words)
{
    const struct valve_type *type = image_plant(rig_image())->valves[0].type;
    size_t count = 0;
    while (words[count].name != NULL) {
        count++;
    }
    return calibration_make_plan(plan, type, calibration_find(type, name), words, count,
                                 rig_detail().nominal_pressure_bar, why);
}

static void begin(const char *name, const struct calibration_word *words, uint32_t jog)
{
    struct calibration_plan plan;
    assert_true(make_plan(&plan, name, words));
    calibrator = calibrator_create(rig_image(), 0, &plan, jog);
}

/* For that long at most. */
static struct calibration_progress feed_s(int seconds)
{
    struct calibration_progress progress = {.outcome = CALIBRATION_UNDER_WAY};
    for (int ms = 0; ms < seconds * 1000 && progress.outcome == CALIBRATION_UNDER_WAY;
         ms += FEED_MS) {
        progress = *calibrator_advance(calibrator, rig_now_us());
        rig_run_ms(FEED_MS);
    }
    return progress;
}

static struct calibration_progress finish(void)
{
    struct calibration_progress progress = feed_s(200);
    calibrator_destroy(calibrator);
    return progress;
}

static struct calibration_progress calibrate(const char *name, const struct calibration_word *words)
{
    static uint32_t jog = JOG;
    rig_mark();
    begin(name, words, ++jog);
    return finish();
}

static void assert_calibrates(const char *name, const struct calibration_word *words,
                              const char *write)
{
    struct calibration_progress progress = calibrate(name, words);
    assert_string_equal(progress.text, "");
    assert_int_equal(progress.outcome, CALIBRATION_SUCCEEDED);
    assert_true(progress.result_count > 0);
    assert_string_equal(rig_sent("602#2"), write);
    rig_await("off");
}

static void begin_moving(void)
{
    start_pump(PUMP(2, ""));
    begin("swivel-offset", NO_WORDS, JOG);
    assert_int_equal(feed_s(5).outcome, CALIBRATION_UNDER_WAY);
    assert_states("service");
    assert_near(rig_truth().actual[1], 20);
    assert_string_equal(rig_changes("202#"), "202#0000000000");
}

static struct job start_in_a_bare_jog(uint16_t index, double bar)
{
    rig_request(
        (struct request){REQUEST_JOG_START, SOURCE_CLI, .command.mode = MODE_RUN, .jog = JOG});
    rig_run_ms(100);
    struct job job = {SOURCE_CLI,          0,        {index, 1, 0}, true, .jog = JOG,
                      .pressure_bar = bar, .size = 2};
    unsigned ticket = job_submit(rig_image(), &job);
    rig_run_ms(100);
    assert_true(job_collect(rig_image(), ticket, &job));
    return job;
}

static void feed_until_started(void)
{
    while (rig_count_sent("602#2") == 0) {
        assert_int_equal(calibrator_advance(calibrator, rig_now_us())->outcome,
                         CALIBRATION_UNDER_WAY);
        rig_run_ms(10);
    }
}

static void assert_stopped(void)
{
    assert_int_equal(pump_object(0, 0x5201, 2), 0x0004);
    assert_true(rig_truth().set_points[1] == 0);
}

static void each_is_started_as_in_chapter_18(void **state)
{
    (void)state;
    start_pump(PUMP(2, ""));
    assert_calibrates("transducer", WORDS({"input", "1"}), "602#2200520401000000");
    assert_calibrates("transducer", WORDS({"input", "4"}), "602#2224520501000000");
    assert_calibrates("valve", NO_WORDS, "602#2205520101000000");
    assert_calibrates("swivel-offset", NO_WORDS, "602#2201520101000000");
    assert_calibrates("leakage", WORDS({"pressure", "315"}), "602#22045101FF3F0000");
    assert_calibrates("swivel-gain", NO_WORDS, "602#2202520101000000");
    assert_calibrates("reset", NO_WORDS, "602#22FF520055550000");
    assert_int_equal(pump_object(0, 0x5104, 0), 0x05C2);
    assert_true(rig_status().ready);
}

static void a_failure_is_put_in_words(void **state)
{
    (void)state;
    start_pump(PUMP(2, ""));
    sim_device_preset(rig_device(), 0x5205, 3, 280);
    sim_device_preset(rig_device(), 0x5205, 4, 20);
    assert_string_equal(calibrate("valve", NO_WORDS).text,
                        "valve-point-1 to valve-point-4 do not ascend (status 0x0008)");
    sim_device_raise(rig_device(), 0xFF01);
    rig_run_ms(100);
    assert_string_equal(calibrate("swivel-offset", NO_WORDS).text,
                        "the pressure was not between 12 and 28 bar; is the motor running? "
                        "(status 0x4000); its offset is now 0");
    assert_states("off");
}

static void a_pressure_beyond_the_limits_is_refused(void **state)
{
    (void)state;
    start_pump(PUMP(2, "limits: {pressure: [30, 90]}"));
    sim_device_preset(rig_device(), 0x5205, 6, 315);
    begin("valve", NO_WORDS, 0);
    assert_string_equal(finish().text, "it would build up 315 bar, and the limit is 90 bar");
    assert_string_equal(rig_changes("202#"), "202#0100000000");
    assert_contains(calibrate("valve", NO_WORDS).text, "315 bar");
    assert_contains(calibrate("swivel-gain", NO_WORDS).text, "100 bar");
    assert_contains(calibrate("leakage", WORDS({"pressure", "90.1"})).text, "90.1 bar");
    assert_int_equal(rig_truth().starts, 0);
    assert_calibrates("leakage", WORDS({"pressure", "90"}), "602#2204510149120000");
}

static void the_rules_check_the_start_themselves(void **state)
{
    (void)state;
    start_pump(PUMP(2, "limits: {pressure: [0, 90]}"));
    assert_int_equal(pump_set(0, "swivel-gain-calibrate", "1").outcome, JOB_RESERVED);
    assert_int_equal(start_in_a_bare_jog(0x5202, 100).outcome, JOB_BAD_VALUE);
    assert_int_equal(pump_set(0, "valve-point-4", "300").outcome, JOB_NEEDS_OFF);
    assert_string_equal(rig_sent("602#2"), "");
}

static void hanging_up_stops_it_within_a_cycle(void **state)
{
    (void)state;
    begin_moving();
    calibrator_destroy(calibrator);
    rig_run_ms(10);
    assert_stopped();
}

static void a_silent_valvectl_stops_it(void **state)
{
    (void)state;
    begin_moving();
    rig_run_ms(JOG_TIMEOUT_MS);
    assert_stopped();
    assert_int_equal(finish().outcome, CALIBRATION_JOG_ENDED);
}

static void all_stop_stops_it(void **state)
{
    (void)state;
    begin_moving();
    rig_ask(REQUEST_ALL_STOP, SOURCE_MODBUS);
    rig_run_ms(10);
    assert_stopped();
    assert_int_equal(finish().outcome, CALIBRATION_JOG_ENDED);
    assert_int_equal(calibrate("swivel-offset", NO_WORDS).outcome, CALIBRATION_NO_JOG);
    assert_string_equal(rig_sent("602#2"), "");
}

static void the_owners_run_stops_it_and_starts_nothing(void **state)
{
    (void)state;
    begin_moving();
    pump_off(0);
    assert_int_equal(feed_s(1).outcome, CALIBRATION_UNDER_WAY);
    pump_run(0, 0, 50, 100);
    assert_int_equal(finish().outcome, CALIBRATION_JOG_ENDED);
    assert_stopped();
    assert_states("tripped/needs-off");
}

static void shutting_down_stops_it(void **state)
{
    (void)state;
    start_pump(PUMP(2, ""));
    assert_int_equal(start_in_a_bare_jog(0x5201, 20).outcome, JOB_DONE);
    assert_true(rig_truth().set_points[1] == 20);
    rig_terminate();
    assert_stopped();
}

static void a_new_run_of_the_gateway_stops_it(void **state)
{
    (void)state;
    start_pump(PUMP(2, ""));
    assert_int_equal(start_in_a_bare_jog(0x5201, 20).outcome, JOB_DONE);
    rig_kill();
    rig_start();
    rig_run_ms(100);
    assert_stopped();
}

static void an_old_done_is_not_taken_for_a_new_one(void **state)
{
    (void)state;
    start_pump(PUMP(2, ""));
    rig_drop("602#2");
    begin("swivel-offset", NO_WORDS, JOG);
    feed_until_started();
    rig_inject("582#6001520100000000");
    assert_string_equal(finish().text, "the device took the start, but did not begin");
}

static void the_owner_cannot_start_while_a_start_is_unanswered(void **state)
{
    (void)state;
    start_pump(PUMP(2, ""));
    rig_drop("582#60");
    begin("swivel-offset", NO_WORDS, JOG);
    feed_until_started();
    calibrator_destroy(calibrator);
    pump_run(0, 0, 50, 100);
    rig_mark();
    rig_run_ms(500);
    assert_string_equal(rig_changes("202#"), "202#0100000000");
}

static void a_transducer_is_set_up_while_pre_operational_as_in_17_4(void **state)
{
    (void)state;
    start_pump(PUMP(2, ""));
    struct calibration_progress progress =
        calibrate("transducer-setup", WORDS({"input", "1"}, {"type", "4-20mA"}, {"range", "250"}));
    assert_int_equal(progress.outcome, CALIBRATION_SUCCEEDED);
    rig_await("off");
    assert_string_equal(rig_sent("602#2 000#"), "000#8002 602#2200520003000000 "
                                                "000#8002 602#22005201FA000000 000#0102");
    calibrate("transducer-setup", WORDS({"input", "3"}, {"sets", "0,12"}));
    assert_string_equal(rig_sent("602#2"), "602#2200540703000000 602#220C540703000000");
}

static void fallback_values_forbid_going_pre_operational(void **state)
{
    (void)state;
    rig_open(PUMP_BUS, PUMP(2, "accept_fallback: true"));
    sim_device_preset(rig_device(), 0x5210, 1, 0x1000);
    pumps_start();
    assert_contains(calibrate("transducer-setup", WORDS({"input", "1"}, {"range", "250"})).text,
                    "fallback values; clear them first");
    assert_string_equal(rig_sent("602#2 000#"), "");
    assert_true(rig_status().ready);
}

static void assert_bad(const char *name, const struct calibration_word *words, const char *part)
{
    struct calibration_plan plan;
    assert_false(make_plan(&plan, name, words));
    assert_contains(why, part);
}

static void bad_words_are_refused_before_anything_is_written(void **state)
{
    (void)state;
    start_pump(PUMP(2, ""));
    assert_bad("transducer", NO_WORDS, "from input=1 to input=4");
    assert_bad("transducer", WORDS({"input", "5"}), "from input=1 to input=4");
    assert_bad("valve", WORDS({"pressure", "100"}), "valve takes no more words");
    assert_bad("leakage", NO_WORDS, "leakage takes pressure=BAR");
    assert_bad("leakage", WORDS({"pressure", "50"}), "above 50 bar");
    assert_bad("leakage", WORDS({"pressure", "316"}), "315");
    assert_bad("transducer-setup", WORDS({"input", "1"}), "takes input=1..4 [type=");
    assert_bad("transducer-setup", WORDS({"input", "2"}, {"type", "0-10V"}), "is fixed");
    assert_bad("transducer-setup", WORDS({"input", "3"}, {"type", "4-20mA"}), "0-10V");
    assert_bad("transducer-setup", WORDS({"input", "1"}, {"sets", "0,16"}), "sets=0,16");
    assert_bad("transducer-setup", WORDS({"input", "1"}, {"sets", "0,"}), "sets=0,");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(each_is_started_as_in_chapter_18, rig_close),
        cmocka_unit_test_teardown(a_failure_is_put_in_words, rig_close),
        cmocka_unit_test_teardown(a_pressure_beyond_the_limits_is_refused, rig_close),
        cmocka_unit_test_teardown(the_rules_check_the_start_themselves, rig_close),
        cmocka_unit_test_teardown(hanging_up_stops_it_within_a_cycle, rig_close),
        cmocka_unit_test_teardown(a_silent_valvectl_stops_it, rig_close),
        cmocka_unit_test_teardown(all_stop_stops_it, rig_close),
        cmocka_unit_test_teardown(the_owners_run_stops_it_and_starts_nothing, rig_close),
        cmocka_unit_test_teardown(shutting_down_stops_it, rig_close),
        cmocka_unit_test_teardown(a_new_run_of_the_gateway_stops_it, rig_close),
        cmocka_unit_test_teardown(an_old_done_is_not_taken_for_a_new_one, rig_close),
        cmocka_unit_test_teardown(the_owner_cannot_start_while_a_start_is_unanswered, rig_close),
        cmocka_unit_test_teardown(a_transducer_is_set_up_while_pre_operational_as_in_17_4,
                                  rig_close),
        cmocka_unit_test_teardown(fallback_values_forbid_going_pre_operational, rig_close),
        cmocka_unit_test_teardown(bad_words_are_refused_before_anything_is_written, rig_close),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
