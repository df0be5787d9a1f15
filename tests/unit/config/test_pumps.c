#include "device/catalog.h"
#include "tests/testing.h"
#include "tests/unit/config/loading.h"

#include <math.h>

/* Lines 1 to 4. The valves follow, one a line. */
#define HEAD_AT(bus) "modbus:\nbuses:\n- {name: main, link: 'socketcan:can0', " bus "}\nvalves:\n"
#define HEAD HEAD_AT("bitrate: 500000")
#define VALVE(n, keys) "- {name: p" n ", slot: " n ", address: " n ", " keys "}\n"
#define PUMP(n, keys) VALVE(n, "type: rexroth-sydfec, control: modbus, " keys)
#define GROUP(master, slave) HEAD PUMP("2", master) PUMP("3", "master: p2, " slave)

static void a_slave_may_come_before_its_master(void **state)
{
    (void)state;
    struct config *config = load_good(HEAD PUMP("3", "master: p2") PUMP("2", "") PUMP("4", ""));
    const struct valve_spec *valves = config->plant.valves;
    assert_true(valve_spec_is_slave(&valves[0]) && valve_spec_is_master(&valves[1]));
    assert_int_equal(valves[0].coupling.id, 0x382);
    assert_int_equal(valves[1].coupling.interval_us, 3000);
    assert_null(valves[2].coupling.master);
    config_free(config);
}

static void a_master_must_be_able_to_lead(void **state)
{
    (void)state;
    assert_one_mistake(HEAD PUMP("2", "master: p9"), 5, "master \"p9\" is unknown");
    assert_one_mistake(HEAD PUMP("2", "master: p2"), 5, "is this valve itself");
    assert_one_mistake(HEAD PUMP("2", "master: [a]"), 5, "the name of a pump");
    assert_one_mistake(GROUP("", "") PUMP("4", "master: p3"), 7, "is a slave itself");
    assert_one_mistake(HEAD VALVE("2", "type: rexroth-ifb, control: modbus")
                           PUMP("3", "master: p2"),
                       6, "is of another type");
    assert_one_mistake(HEAD VALVE("2", "type: rexroth-sydfec, control: none")
                           PUMP("3", "master: p2"),
                       6, "has control: none");
    assert_one_mistake(
        HEAD_AT("bitrate: 500000}\n- {name: b, link: 'socketcan:can1', bitrate: 500000")
            PUMP("2", "bus: b") PUMP("3", "bus: main, master: p2"),
        7, "is on another bus");
}

static void a_master_may_not_take_a_slave_beyond_its_limits(void **state)
{
    (void)state;
    assert_one_mistake(GROUP("", "limits: {swivel: [0, 80]}"), 6, "beyond these swivel limits");
    assert_one_mistake(GROUP("", "limits: {pressure: [0, 200]}"), 6, "these pressure limits");
    assert_one_mistake(
        GROUP("limits: {swivel: [0, 80]}", "limits: {swivel: [0, 80]}, invert: true"), 6,
        "the same invert");
    config_free(load_good(GROUP("limits: {swivel: [0, 80]}", "limits: {swivel: [-5, 80]}")));
}

static void keys_are_refused_where_they_mean_nothing(void **state)
{
    (void)state;
    assert_one_mistake(HEAD VALVE("2", "type: rexroth-ifb, control: modbus, sync_id: 0x101"), 5,
                       "a rexroth-ifb has no sync_id");
    assert_one_mistake(HEAD VALVE("2", "type: rexroth-sydfec, control: none, feedback_every: 2"), 5,
                       "it is never set up");
    assert_one_mistake(GROUP("", "group_id: 0x101"), 6, "names as its master");
    assert_one_mistake(HEAD PUMP("2", "group_interval_ms: 3"), 5, "names as its master");
    assert_one_mistake(HEAD PUMP("2", "sync_every: 2"), 5, "needs a SYNC of its own");
    assert_one_mistake(GROUP("feedback: false", ""), 5, "only a slave");
    assert_one_mistake(GROUP("", "feedback: false, feedback_every: 2"), 6, "feedback is off");
}

static void numbers_and_identifiers_are_checked(void **state)
{
    (void)state;
    assert_one_mistake(GROUP("group_interval_ms: 2", ""), 5, "a multiple of 0.75");
    assert_one_mistake(GROUP("group_interval_ms: 0.75", ""), 5, "from 1.5 to 75");
    assert_one_mistake(GROUP("", "feedback_every: 240"), 6, "239");
    assert_one_mistake(GROUP("group_id: 0x183", ""), 5, "0x183 is an identifier of \"p3\"");
    assert_one_mistake(GROUP("group_id: 0x690", ""), 5, "group_id");
    assert_one_mistake(GROUP("", "sync_id: 0x80"), 6, "sync_id");
    assert_one_mistake(GROUP("", "sync_id: 0x82"), 6, "an identifier of \"p2\"");
    assert_one_mistake(GROUP("group_id: 0x101", "sync_id: 0x101"), 6, "an identifier of \"p2\"");
    assert_one_mistake(GROUP("sync_id: 0x101", "sync_id: 0x101, sync_every: 2"), 6, "the same");
    assert_one_mistake(HEAD_AT("bitrate: 500000, cycle_ms: 50")
                           PUMP("2", "sync_id: 0x101, sync_every: 21"),
                       5, "sync_every 20 or less");
    config_free(load_good(GROUP("group_id: 0x382, group_interval_ms: 2.25", "sync_id: 0x103")));
}

static long bits_per_s(const char *text)
{
    struct config *config = load_good(text);
    double load = catalog_planned_load(&config->plant, 0);
    config_free(config);
    return lround(load * 500000);
}

/* A SYNC has 55 bits, a PDO 105, guarding 120, and an SDO read 270. */
static void the_planned_load_counts_every_frame(void **state)
{
    (void)state;
    assert_int_equal(bits_per_s(HEAD PUMP("2", "")), 5500 + 21000 + 1200 + 1620);
    assert_int_equal(bits_per_s(HEAD PUMP("2", "feedback_every: 4")), 29320 - 10500 + 2625);
    assert_int_equal(bits_per_s(GROUP("", "")), 5500 + 2 * 23820 + 45000);
    assert_int_equal(bits_per_s(GROUP("", "feedback: false")), 98140 - 10500 + 2700);
    assert_int_equal(bits_per_s(GROUP("", "sync_id: 0x101, sync_every: 5")),
                     98140 - 21000 + (21000 + 5500) / 5);
    /* However slow its pace, its stop must fit into one cycle. */
    assert_int_equal(bits_per_s(HEAD PUMP("2", "sync_id: 0x101, sync_every: 100")),
                     5500 + 1620 + 10500 + 5500);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_slave_may_come_before_its_master),
        cmocka_unit_test(a_master_must_be_able_to_lead),
        cmocka_unit_test(a_master_may_not_take_a_slave_beyond_its_limits),
        cmocka_unit_test(keys_are_refused_where_they_mean_nothing),
        cmocka_unit_test(numbers_and_identifiers_are_checked),
        cmocka_unit_test(the_planned_load_counts_every_frame),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
