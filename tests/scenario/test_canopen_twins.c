/* Two CANopen devices with one node id. */
#include "tests/frames.h"
#include "tests/scenario/rig.h"

#include <stdio.h>

static const char *const types[] = {"rexroth-ifb", "rexroth-sydfec", "danfoss-pve-ci"};

#define FOR_EACH_TYPE(type) for (const char *const *(type) = types; (type) < types + 3; (type)++)

static struct sim_network *twin_network;
static struct sim_device *twin;

static const char *answer_as_twin(const char *text)
{
    static char answers[4096];
    struct frame frame = frame_from(text);
    sim_network_receive(twin_network, &frame, rig_now_us());
    size_t length = 0;
    answers[0] = '\0';
    while (sim_network_take(twin_network, &frame)) {
        length +=
            snprintf(answers + length, sizeof answers - length, "%s ", frame_text(&frame).text);
    }
    return answers;
}

/* It has booted before, so nothing announces it. */
static void connect_twin(const char *type)
{
    twin_network = sim_network_create();
    twin = sim_network_add(twin_network, type, 1);
    sim_device_replace(twin, 0);
    answer_as_twin("7FF#");
    rig_add_partner(answer_as_twin);
}

static int close_both(void **state)
{
    sim_network_destroy(twin_network);
    twin_network = NULL;
    return rig_close(state);
}

static void assert_twin_is_named(void)
{
    assert_int_equal(rig_status().error_class, CLASS_BUS_FAULT);
    assert_contains(rig_detail().current.text, "Two devices answer as node 1");
    assert_false(rig_status().ready);
    assert_false(rig_status().is_safe);
}

static void try_to_start_for_five_seconds(void)
{
    for (int i = 0; i < 50; i++) {
        rig_plc(MODE_OFF, 0, 0);
        rig_run_ms(40);
        rig_plc(MODE_RUN, 25, 0);
        rig_run_ms(60);
    }
}

static void neither_starts_until_one_is_gone(void **state)
{
    FOR_EACH_TYPE(type)
    {
        rig_open_one(*type, 1, "");
        connect_twin(*type);
        rig_start();
        try_to_start_for_five_seconds();
        assert_twin_is_named();
        assert_string_equal(rig_events(), "raised bus-fault");
        assert_int_equal(rig_truth().starts + sim_device_status(twin).starts, 0);
        assert_int_equal(rig_count_sent("601#2"), 0);

        rig_add_partner(NULL);
        rig_await("tripped");
        assert_string_equal(rig_events(), "cleared bus-fault");
        rig_plc(MODE_OFF, 0, 0);
        rig_run_ms(100);
        rig_plc(MODE_RUN, 25, 0);
        rig_await("running");
        assert_int_equal(close_both(state), 0);
    }
}

static void a_running_valve_stops_when_a_twin_joins(void **state)
{
    FOR_EACH_TYPE(type)
    {
        rig_open_one(*type, 1, "");
        rig_start_running(25, 0);
        connect_twin(*type);
        rig_run_ms(1300);
        assert_false(rig_truth().enabled);
        assert_twin_is_named();
        try_to_start_for_five_seconds();
        assert_int_equal(rig_truth().starts, 1);
        assert_int_equal(sim_device_status(twin).starts, 0);
        assert_int_equal(close_both(state), 0);
    }
}

static void a_fault_that_comes_and_goes_beside_a_twin_is_latched(void **state)
{
    (void)state;
    rig_open_one("rexroth-sydfec", 1, "");
    rig_start_running(25, 0);
    connect_twin("rexroth-sydfec");
    rig_run_ms(1300);
    assert_string_equal(rig_events(), "raised bus-fault");
    assert_true(sim_device_raise(rig_device(), 0x4200));
    rig_run_ms(2000);
    sim_device_clear_all(rig_device());
    rig_run_ms(2000);
    assert_string_equal(rig_events(), "raised 0x4200, cleared 0x4200");
    rig_add_partner(NULL);
    rig_run_ms(4000);
    assert_state("fault");
}

static void the_values_of_twins_without_an_owner_are_not_shown(void **state)
{
    (void)state;
    rig_open("bitrate: 250000", "{name: a, slot: 1, type: rexroth-ifb, address: 1, control: none}");
    rig_start();
    rig_await("monitoring");
    connect_twin("rexroth-ifb");
    rig_run_ms(1000);
    assert_twin_is_named();
    assert_true(isnan(rig_status().actual[0]));
}

static void a_burst_of_old_replies_is_no_twin(void **state)
{
    (void)state;
    rig_open_one("rexroth-ifb", 1, "");
    rig_start_running(25, 0);
    for (int burst = 0; burst < 5; burst++) {
        for (int i = 0; i < 60; i++) {
            rig_inject("581#4300100098010000");
            rig_run_ms(1);
        }
        rig_run_ms(500);
    }
    assert_state("running");
}

static void replies_to_another_client_are_no_twin(void **state)
{
    (void)state;
    rig_open_one("rexroth-ifb", 1, "");
    rig_start_running(25, 0);
    for (int i = 0; i < 500; i++) {
        rig_inject("601#4000100000000000 581#4300100098010000");
        rig_run_ms(10);
    }
    assert_state("running");
}

#define RIG_TEST(name) cmocka_unit_test_teardown(name, close_both)

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(neither_starts_until_one_is_gone),
        cmocka_unit_test(a_running_valve_stops_when_a_twin_joins),
        RIG_TEST(a_fault_that_comes_and_goes_beside_a_twin_is_latched),
        RIG_TEST(the_values_of_twins_without_an_owner_are_not_shown),
        RIG_TEST(a_burst_of_old_replies_is_no_twin),
        RIG_TEST(replies_to_another_client_are_no_twin),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
