/* Parameters that would command a device behind its owner's back. */
#include "tests/scenario/rig.h"

#include "base/array.h"
#include "base/bytes.h"
#include "valve/parameter/job.h"

#define TIMEOUT_MS 5000
#define FALLBACK_PRESSURE ((struct parameter_address){0x5210, 1, 0})
#define TRANSDUCER_RANGE ((struct parameter_address){0x5200, 1, 0})

static double highest_pressure_bar;

/* As `valvectl sdo write` does it, to the first valve. */
static const char *put(enum source source, struct parameter_address address, size_t size,
                       uint32_t number)
{
    struct job job = {source, 0, address, true, true, .size = size};
    put_le(job.data, size, number);
    unsigned ticket = job_submit(rig_image(), &job);
    assert_int_not_equal(ticket, 0);
    for (int ms = 0; !job_collect(rig_image(), ticket, &job); ms++) {
        assert_true(ms < TIMEOUT_MS);
        rig_run_ms(1);
        if (rig_truth().set_points[1] > highest_pressure_bar) {
            highest_pressure_bar = rig_truth().set_points[1];
        }
    }
    return job_outcome_name(job.outcome);
}

static void open_pump(const char *keys)
{
    highest_pressure_bar = 0;
    rig_open_one("rexroth-sydfec", 5, keys);
}

/* With its command PDO off, the gateway leaves it pre-operational. */
static void start_unfit_pump(const char *keys)
{
    open_pump(keys);
    assert_true(sim_device_preset(rig_device(), 0x1400, 1, 0x80000205));
    rig_start();
    rig_await("fault");
}

static void assert_pump_has_rested(void)
{
    rig_run_ms(1000);
    assert_true(highest_pressure_bar == 0);
    assert_true(rig_truth().set_points[1] == 0);
}

static void an_owned_pump_gets_no_fallback_value_that_is_not_accepted(void **state)
{
    (void)state;
    start_unfit_pump("");
    for (enum source source = SOURCE_MODBUS; source < SOURCE_COUNT; source++) {
        assert_string_equal(put(source, FALLBACK_PRESSURE, 2, 5000), "reserved");
        assert_string_equal(put(source, (struct parameter_address){0x5210, 0, 0}, 2, 0x100),
                            "reserved");
    }
    assert_pump_has_rested();

    assert_true(sim_device_preset(rig_device(), 0x5210, 1, 5000));
    assert_string_equal(put(SOURCE_MQTT, FALLBACK_PRESSURE, 2, 0), "done");
}

static void an_accepted_fallback_value_is_not_written_while_it_would_be_followed(void **state)
{
    (void)state;
    start_unfit_pump("accept_fallback: true");
    assert_string_equal(put(SOURCE_CLI, FALLBACK_PRESSURE, 2, 5000), "needs-off");
    assert_pump_has_rested();
}

static void a_fallback_value_and_a_transducer_set_up_never_meet(void **state)
{
    (void)state;
    open_pump("accept_fallback: true");
    rig_start();
    rig_await("off");
    assert_string_equal(put(SOURCE_MQTT, FALLBACK_PRESSURE, 2, 5000), "reserved");
    assert_string_equal(put(SOURCE_CLI, TRANSDUCER_RANGE, 2, 400), "done");
    assert_string_equal(put(SOURCE_CLI, FALLBACK_PRESSURE, 2, 5000), "done");
    assert_string_equal(put(SOURCE_CLI, TRANSDUCER_RANGE, 2, 250), "bad-value");
    assert_pump_has_rested();
}

static void no_identifier_reaches_a_neighbour(void **state)
{
    (void)state;
    static const struct {
        struct parameter_address address;
        size_t size;
        uint32_t number;
    } refused[] = {
        {{0x1200, 2, 0}, 4, 0x206}, /* its SDO replies would be the neighbour's commands */
        {{0x1200, 1, 0}, 4, 0x606}, {{0x1201, 2, 0}, 4, 0x206}, {{0x100E, 0, 0}, 4, 0x206},
        {{0x1800, 1, 0}, 4, 0x206}, {{0x1801, 1, 0}, 4, 0x206}, {{0x1800, 1, 0}, 4, 0x080},
        {{0x1800, 1, 0}, 1, 0x000}, {{0x1014, 0, 0}, 4, 0x080}, {{0x1005, 0, 0}, 4, 0x80000206},
        {{0x4200, 0, 0}, 1, 6},
    };
    rig_open("protocol: canopen, bitrate: 250000",
             "&v {name: a, slot: 1, address: 5, type: rexroth-ifb, control: none},"
             "{<<: *v, name: b, slot: 2, address: 6, control: modbus}");
    rig_start();
    rig_await("monitoring");
    rig_mark();
    for (size_t i = 0; i < ARRAY_LENGTH(refused); i++) {
        assert_string_equal(put(SOURCE_CLI, refused[i].address, refused[i].size, refused[i].number),
                            "bad-value");
    }
    assert_string_equal(rig_sent("605#2"), "");

    assert_string_equal(put(SOURCE_CLI, (struct parameter_address){0x1800, 1, 0}, 4, 0x1F0),
                        "done");
    assert_string_equal(put(SOURCE_CLI, (struct parameter_address){0x4200, 0, 0}, 1, 9), "done");
    assert_true(sim_device_preset(rig_device(), 0x1005, 0, 0x101));
    assert_string_equal(put(SOURCE_CLI, (struct parameter_address){0x1005, 0, 0}, 4, 0x80), "done");
}

static void an_owned_valve_keeps_its_controller_mode(void **state)
{
    (void)state;
    rig_open_one("rexroth-iac-pq", 5, "");
    rig_start();
    rig_await("off");
    assert_string_equal(put(SOURCE_CLI, (struct parameter_address){0x6043, 0, 0}, 1, 1),
                        "reserved");
}

#define STORY(name) cmocka_unit_test_teardown(name, rig_close)

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORY(an_owned_pump_gets_no_fallback_value_that_is_not_accepted),
        STORY(an_accepted_fallback_value_is_not_written_while_it_would_be_followed),
        STORY(a_fallback_value_and_a_transducer_set_up_never_meet),
        STORY(no_identifier_reaches_a_neighbour),
        STORY(an_owned_valve_keeps_its_controller_mode),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
