#include "tests/unit/sim/bench.h"

#include <stdio.h>
#include <stdlib.h>

#define REXROTH "rexroth-iac-pq"
#define SYDFEC "rexroth-sydfec"
#define PVE "danfoss-pve-ci"

#define BUS_CONTROL "601#224F600000000000 601#2242600001000000 000#0101 "
#define PVE_STOPPED "601#23281001FF000000 000#0101 201#0F000000 201#0F000000 201#0F000000 0FF#0010 "

/* Frames for node 1, and pauses such as "+100" in ms. Only the last frame breaks the rule. */
static const struct story {
    enum sim_rule rule;
    const char *type;
    const char *steps;
    const char *text;
} stories[] = {
    {SIM_RULE_EEPROM_UNCHANGED, REXROTH, "601#220C100064000000 601#220C100064000000", "0x100C:00"},
    {SIM_RULE_EEPROM_UNCHANGED, SYDFEC, "601#220C1000F4010000 601#2208520100000000", "0x5208:01"},
    {SIM_RULE_EEPROM_UNCHANGED, PVE, "601#2210100173617665", "changed nothing"},
    {SIM_RULE_SYNC_SPACING, SYDFEC, "080# +2 080# +50 080# +1 080#", "less than 2 ms apart"},
    {SIM_RULE_RPDO_LENGTH, REXROTH, "000#0101 201#00000000", "4 bytes, not 6"},
    {SIM_RULE_RPDO_LENGTH, SYDFEC, "000#0101 201#010000000000", "6 bytes, not 5"},
    {SIM_RULE_RPDO_LENGTH, PVE, "000#0101 201#030000", "3 bytes, not 4"},
    {SIM_RULE_RPDO_BEFORE_START, PVE, "+100 201#0F000000 +1 201#03000000 201#0F000000",
     "no NMT start"},
    {SIM_RULE_RPDO_BEFORE_START, SYDFEC,
     "000#0101 000#8001 +200 201#0001000000 000#8101 +101 201#0100000000 201#0001000000",
     "no NMT start"},
    {SIM_RULE_RPDO_CONTENT, REXROTH, "000#0101 201#000001400000 080#", "16385"},
    {SIM_RULE_RPDO_CONTENT, SYDFEC, "701#R1 000#0101 201#0000400000 080#", "16384"},
    {SIM_RULE_RPDO_CONTENT, PVE, "000#0101 201#0300FF7F 201#0300FE7F", "32766"},
    {SIM_RULE_FAULTING_NMT, PVE, "000#0202 +5000 000#0201 +999 +1", "NMT stop"},
    {SIM_RULE_FAULTING_NMT, PVE, "000#0201 000#0101", "NMT stop"},
    {SIM_RULE_FAULTING_NMT, PVE, "000#8200", "reset-communication"},
    {SIM_RULE_RUN_WHILE_FAULTED, PVE, PVE_STOPPED "201#0F000000 201#0F000000 201#0F000000",
     "0x000F"},
    {SIM_RULE_DOWNLOAD_COMMAND, REXROTH, "601#2B0C100064000000", "0x2B, not 0x22"},
    {SIM_RULE_UNGUARDED, REXROTH, BUS_CONTROL "201#070000000000 080#", "life guarding"},
    {SIM_RULE_UNGUARDED, REXROTH, BUS_CONTROL "701#R1 601#220D100000000000 201#070000000000 080#",
     "life guarding"},
    {SIM_RULE_UNGUARDED, SYDFEC, "000#0101 201#0100000000 080# +5 201#0001000000 080#",
     "life guarding"},
    {SIM_RULE_SOURCE_ORDER, REXROTH, "701#R1 601#2242600001000000", "before 0x604F"},
    {SIM_RULE_RESET_AFTER_STORE, PVE, "601#2B17100064000000 601#2210100173617665 +499 000#8101",
     "500 ms"},
    {SIM_RULE_UNSUPPORTED, REXROTH, "000#0201", "NMT command 0x02"},
    {SIM_RULE_UNSUPPORTED, REXROTH, "000#01", "1 bytes"},
    {SIM_RULE_UNSUPPORTED, REXROTH, "701#R0", "DLC 0"},
    {SIM_RULE_UNSUPPORTED, REXROTH, "601#400010", "only 3 bytes"},
    {SIM_RULE_UNSUPPORTED, REXROTH, "601#2243600002000000", "0x6043"},
    {SIM_RULE_UNSUPPORTED, PVE, "701#R1", "heartbeat only"},
};

static void play(struct bench *bench, const struct story *story)
{
    char step[32];
    int length;
    bench->device = sim_network_add(bench->network, story->type, 1);
    for (const char *rest = story->steps; sscanf(rest, "%31s%n", step, &length) == 1;
         rest += length) {
        assert_no_violation(bench);
        if (step[0] == '+') {
            bench_wait(bench, strtol(step, NULL, 10));
        } else {
            bench_send(bench, step);
        }
    }
}

static void each_rule_fires_at_the_frame_that_breaks_it(void **state)
{
    for (size_t i = 0; i < sizeof stories / sizeof stories[0]; i++) {
        struct bench *bench = *state;
        play(bench, &stories[i]);
        assert_contains(sim_network_first_violation(bench->network), stories[i].text);
        assert_int_equal(sim_device_referee(bench->device)->counts[stories[i].rule], 1);
        assert_int_equal(sim_network_violations(bench->network), 1);
        bench_teardown(state);
        bench_setup(state);
    }
}

static void twenty_writes_a_minute_are_the_limit(void **state)
{
    struct bench *bench = bench_boot(state, REXROTH, 1, "701#00");
    for (int i = 1; i <= 40; i++) {
        bench_send(bench, i % 2 != 0 ? "601#2256600001000000" : "601#2256600002000000");
        bench_wait(bench, i == 20 ? 60000 : 10);
    }
    assert_no_violation(bench);
    bench_send(bench, "601#2256600001000000");
    assert_string_equal(sim_network_first_violation(bench->network),
                        "node 1 (rexroth-iac-pq): more than 20 EEPROM writes to 0x6056:00 in 60 s");
}

static void an_allowed_delay_forgives_a_bunch_but_not_a_rate(void **state)
{
    struct bench *bench = bench_boot(state, SYDFEC, 1, "081#");
    sim_network_allow_delay(bench->network, 100000);
    for (int i = 0; i < 50; i++) {
        bench_send(bench, "080#");
    }
    bench_wait(bench, 100);
    assert_no_violation(bench);
    for (int i = 0; i < 110; i++) {
        bench_send(bench, "080#");
        bench_wait(bench, 1);
    }
    assert_contains(sim_network_first_violation(bench->network), "SYNCs");
}

static void a_boot_that_nobody_could_hear_is_not_held_against_the_master(void **state)
{
    struct bench *bench = bench_boot(state, REXROTH, 1, "701#00");
    sim_device_silence(bench->device, true);
    sim_device_power_cycle(bench->device, 0);
    assert_after(bench, 1000, "");
    sim_device_silence(bench->device, false);
    assert_answer(bench, "201#000000000000", "");
    assert_no_violation(bench);
}

static void refuses_what_it_cannot_play(void **state)
{
    struct bench *bench = bench_boot(state, REXROTH, 1, "701#00");
    assert_null(sim_network_add(bench->network, PVE, 1));
    assert_null(sim_network_add(bench->network, PVE, 0));
    assert_null(sim_network_add(bench->network, PVE, 128));
    assert_null(sim_network_add(bench->network, "rexroth", 2));
    assert_false(sim_device_preset(bench->device, 0x100D, 0, 256));
    assert_false(sim_device_preset(bench->device, 0x1008, 0, 0));
    assert_false(sim_device_lever(bench->device, 10));
}

/* Whatever it has been sent, a device with no power is silent, and boots again. */
static void survives_random_frames(void **state)
{
    static const uint32_t bases[] = {0x000, 0x080, 0x200, 0x500, 0x600, 0x600, 0x600, 0x700};
    static const uint16_t indexes[] = {0x1003, 0x1005, 0x100A, 0x100C, 0x1017, 0x1028, 0x1400,
                                       0x1600, 0x1800, 0x1A00, 0x5208, 0x6040, 0x6042, 0x6330};
    struct bench *bench = bench_boot(state, PVE, 1, "701#00 081#0000000000000000");
    sim_network_add(bench->network, REXROTH, 2);
    sim_network_add(bench->network, SYDFEC, 3);
    uint64_t seed = 1;
    for (int i = 0; i < 100000; i++) {
        seed = seed * 6364136223846793005U + 1442695040888963407U;
        uint16_t index = indexes[(seed >> 20) % 14];
        struct frame frame = {
            .id = bases[seed >> 61] + (seed >> 59 & 3),
            .remote = seed >> 61 == 7,
            .length = (seed >> 58 & 1) != 0 ? 8 : (seed >> 50) % 9,
            .data = {(seed >> 57 & 1) != 0 ? 0x22 : seed >> 40, index, index >> 8, seed >> 30 & 3,
                     seed >> 32, seed >> 24 & 7, seed >> 16, seed >> 8},
        };
        bench->now_us += 1000;
        sim_network_receive(bench->network, &frame, bench->now_us);
        bench_send(bench, i % 100 == 0 ? "000#0100" : "080#");
    }
    sim_device_power_off(bench->device);
    assert_null(strstr(bench_send(bench, "601#4000100000000000"), "581#"));
    sim_device_power_on(bench->device, 0);
    assert_contains(bench_wait(bench, 0), "701#00");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BENCH_TEST(each_rule_fires_at_the_frame_that_breaks_it),
        BENCH_TEST(twenty_writes_a_minute_are_the_limit),
        BENCH_TEST(an_allowed_delay_forgives_a_bunch_but_not_a_rate),
        BENCH_TEST(a_boot_that_nobody_could_hear_is_not_held_against_the_master),
        BENCH_TEST(refuses_what_it_cannot_play),
        BENCH_TEST(survives_random_frames),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
