#include "base/array.h"
#include "tests/unit/sim/bench.h"

#define FROM_7 "0CFE3307#00FF00FFFFFFFFFF"
#define CLAIM_OF_7 "18EEFF07#0900000000110020"

static struct bench *boot(void **state)
{
    return bench_boot_j1939(state, "isobus-valve", 0x22, "18EEFF22#2200000000810020");
}

static unsigned broken_by(struct bench *bench, enum sim_rule rule, const char *frame)
{
    const struct sim_referee *referee = sim_device_referee(bench->device);
    unsigned before = referee->counts[rule];
    bench_send(bench, frame);
    return referee->counts[rule] - before;
}

static bool is_unclaimed(struct bench *bench, const char *frame)
{
    return broken_by(bench, SIM_RULE_UNCLAIMED_ADDRESS, frame) == 1;
}

static void a_bad_command_breaks_one_rule(void **state)
{
    static const struct {
        const char *frame;
        enum sim_rule rule;
        bool obeyed;
    } cases[] = {
        {"0CFE3306#7DFF01", SIM_RULE_MESSAGE_LENGTH, false},
        {"18EA2206#CAFE00FFFFFFFFFF", SIM_RULE_MESSAGE_LENGTH, false},
        {"0CFE3306#7D0001FFFFFFFFFF", SIM_RULE_COMMAND_CONTENT, true},
        {"0CFE3306#7DFF01FFFFFFFF00", SIM_RULE_COMMAND_CONTENT, true},
        {"0CFE3306#7DFF31FFFFFFFFFF", SIM_RULE_COMMAND_CONTENT, true},
        {"0CFE3306#7DFF41FFFFFFFFFF", SIM_RULE_COMMAND_CONTENT, false},
        {"0CFE3306#FBFF01FFFFFFFFFF", SIM_RULE_COMMAND_CONTENT, false},
        {"0CFE3306#7DFF04FFFFFFFFFF", SIM_RULE_UNSUPPORTED, false},
        {AUX_HAND, SIM_RULE_UNSUPPORTED, false},
        {AUX_EMERGENCY_STOP, SIM_RULE_UNSUPPORTED, false},
    };
    struct bench *bench = boot(state);
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        bench_send(bench, AUX_BLOCK);
        assert_int_equal(broken_by(bench, cases[i].rule, cases[i].frame), 1);
        assert_int_equal(bench_status(bench).enabled, cases[i].obeyed);
        assert_int_equal(bench_status(bench).violations, i + 1);
    }
}

static void a_station_speaks_250_ms_after_its_claim(void **state)
{
    struct bench *bench = boot(state);
    assert_true(is_unclaimed(bench, FROM_7));
    assert_true(is_unclaimed(bench, "18EAFFFE#CAFE00"));
    assert_false(is_unclaimed(bench, "18EAFFFE#00EE00"));
    assert_false(is_unclaimed(bench, "1BC78883#042E100186"));
    assert_false(is_unclaimed(bench, CLAIM_OF_7));
    bench_wait(bench, 249);
    assert_true(is_unclaimed(bench, FROM_7));
    bench_wait(bench, 1);
    assert_false(is_unclaimed(bench, FROM_7));
}

static void only_a_change_of_holder_starts_the_wait_again(void **state)
{
    struct bench *bench = boot(state);
    bench_send(bench, "18EEFF06#0600000000110020");
    bench_send(bench, CLAIM_OF_6);
    assert_false(is_unclaimed(bench, AUX_BLOCK));
    bench_send(bench, "18EEFF06#0400000000110020");
    assert_true(is_unclaimed(bench, AUX_BLOCK));
    bench_wait(bench, 250);
    assert_false(is_unclaimed(bench, AUX_BLOCK));
    bench_send(bench, "18EEFFFE#0400000000110020");
    assert_true(is_unclaimed(bench, AUX_BLOCK));
}

static void a_claim_that_it_could_not_hear_is_presumed(void **state)
{
    struct bench *bench = boot(state);
    sim_device_silence(bench->device, true);
    bench_send(bench, CLAIM_OF_7);
    bench_wait(bench, 250);
    sim_device_silence(bench->device, false);
    assert_false(is_unclaimed(bench, FROM_7));

    bench_wait(bench, 1000);
    bench_send(bench, "18EAFF07#00EE00");
    bench_send(bench, CLAIM_OF_6);
    assert_false(is_unclaimed(bench, AUX_BLOCK));

    bench_wait(bench, 1000);
    bench_send(bench, "18EEFF08#0A00000000110020");
    assert_true(is_unclaimed(bench, "0CFE3308#00FF00FFFFFFFFFF"));
}

static void neither_a_late_device_nor_its_peers_are_blamed(void **state)
{
    struct bench *bench = boot(state);
    assert_non_null(sim_network_add_j1939(bench->network, "danfoss-pve-ci", 0x80, 0));
    bench_wait(bench, 100);
    bench_send(bench, AUX_BLOCK);
    assert_no_violation(bench);
}

static void refuses_what_it_cannot_play(void **state)
{
    struct bench *bench = boot(state);
    int64_t value;
    assert_null(sim_network_add_j1939(bench->network, "isobus-valve", 0x22, 4));
    assert_null(sim_network_add_j1939(bench->network, "isobus-valve", 254, 4));
    assert_null(sim_network_add_j1939(bench->network, "isobus-valve", 0x23, 16));
    assert_null(sim_network_add_j1939(bench->network, "danfoss-pve-ci", 0x81, 2));
    assert_null(sim_network_add_j1939(bench->network, "rexroth-ifb", 0x23, 4));
    assert_null(sim_network_add(bench->network, "isobus-valve", 0x23));
    assert_false(sim_device_read(bench->device, 0x1000, 0, &value));
    assert_false(sim_device_preset(bench->device, 0x1000, 0, 1));
    assert_false(sim_device_remove(bench->device, 0x1000, SIM_ALL_SUBS));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BENCH_TEST(a_bad_command_breaks_one_rule),
        BENCH_TEST(a_station_speaks_250_ms_after_its_claim),
        BENCH_TEST(only_a_change_of_holder_starts_the_wait_again),
        BENCH_TEST(a_claim_that_it_could_not_hear_is_presumed),
        BENCH_TEST(neither_a_late_device_nor_its_peers_are_blamed),
        BENCH_TEST(refuses_what_it_cannot_play),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
