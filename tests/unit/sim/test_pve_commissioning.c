/* The PVE-CI's LSS, UDS and commanded address, with the frames that its manual prints. */
#include "tests/unit/sim/bench.h"

#define BOOT_OF_10 "710#00 090#0000000000000000"
#define CONFIGURE "7E5#0401000000000000"
#define WAIT "7E5#0400000000000000"
#define STORE "7E5#1700000000000000"
#define STORED "7E4#1700000000000000"
#define MATCH "7E4#4F00000000000000"
#define BAM "1CECFF06#20090002FFD8FE00"
#define PACKET_1 "1CEBFF06#010100200708FF02"
#define PACKET_2 "1CEBFF06#022081FFFFFFFFFF"

static struct bench *boot(void **state)
{
    return bench_boot(state, "danfoss-pve-ci", 0x10, BOOT_OF_10);
}

static void cycle(struct bench *bench, const char *frames)
{
    sim_device_power_cycle(bench->device, 0);
    assert_after(bench, 0, frames);
}

static void use_case_3_and_then_6(void **state)
{
    struct bench *bench = boot(state);
    assert_answer(bench, "000#0200", "");
    assert_answer(bench, CONFIGURE, "");
    assert_answer(bench, "7E5#1117000000000000", "7E4#1100000000000000");
    assert_answer(bench, STORE, STORED);
    assert_answer(bench, WAIT, "717#00 097#0000000000000000");
    assert_answer(bench, "617#4000140100000000", "597#4300140110020000");

    assert_answer(bench, "617#221110016C6F6164", "597#6011100100000000");
    assert_answer(bench, "617#2210100173617665", "597#6010100100000000");
    cycle(bench, "717#00 097#0000000000000000");
    assert_answer(bench, "000#0117", "");
    assert_answer(bench, "210#0F000000", "");
    assert_answer(bench, "217#0F000000", "197#09000000");
    assert_after(bench, 5000, "");
    assert_int_equal(bench_status(bench).eeprom_writes, 3);
    assert_no_violation(bench);
}

static void use_case_4_reaches_one_of_two(void **state)
{
    struct bench *bench = boot(state);
    struct sim_device *other = sim_network_add(bench->network, "danfoss-pve-ci", 0x20);
    bench_wait(bench, 0);
    assert_answer(bench, "610#4018100100000000", "590#4318100119000001");
    assert_answer(bench, "610#4018100200000000", "590#4318100200003653");
    assert_answer(bench, "610#4018100300000000", "590#4318100320000100");
    assert_answer(bench, "610#4018100400000000", "590#4318100400012E5B");
    assert_answer(bench, "000#0210", "");
    assert_answer(bench, WAIT, "");
    assert_answer(bench, "7E5#4019000001000000", "");
    assert_answer(bench, "7E5#4100003653000000", "");
    assert_answer(bench, "7E5#4220000100000000", "");
    assert_answer(bench, "7E5#4300012E5B000000", "7E4#4400000000000000");
    assert_answer(bench, "7E5#1111000000000000", "7E4#1100000000000000");
    assert_answer(bench, STORE, STORED);
    assert_answer(bench, WAIT, "711#00 091#0000000000000000");
    assert_answer(bench, "611#4018100400000000", "591#4318100400012E5B");
    assert_false(bench_status(bench).faulted);
    assert_int_equal(sim_device_address(other), 0x20);
    assert_no_violation(bench);
}

static void use_case_5_is_deaf_at_the_old_rate(void **state)
{
    struct bench *bench = boot(state);
    assert_answer(bench, "000#0200", "");
    assert_answer(bench, CONFIGURE, "");
    assert_answer(bench, "7E5#1300020000000000", "7E4#1300000000000000");
    assert_answer(bench, "7E5#1500000000000000", "");
    assert_answer(bench, STORE, "");
    sim_network_set_bitrate(bench->network, 500000);
    assert_answer(bench, STORE, STORED);
    cycle(bench, BOOT_OF_10);
    sim_network_set_bitrate(bench->network, 250000);
    cycle(bench, "");
    assert_no_violation(bench);
}

static void lss_refuses_and_forgets_what_is_not_stored(void **state)
{
    struct bench *bench = boot(state);
    assert_answer(bench, "7E5#1117000000000000", "");
    assert_answer(bench, "7E5#4019000001000000", "");
    assert_answer(bench, "7E5#4300012E5B000000", "");
    assert_answer(bench, "7E5#4C00000000000000", "");
    assert_answer(bench, "7E5#5100000000800000", "");
    assert_answer(bench, CONFIGURE, "");
    assert_answer(bench, "7E5#1180000000000000", "7E4#1101000000000000");
    assert_answer(bench, "7E5#1300000000000000", "7E4#1301000000000000");
    assert_answer(bench, "7E5#1301020000000000", "7E4#1301000000000000");
    assert_answer(bench, "7E5#1300040000000000", "7E4#1300000000000000");
    assert_answer(bench, "7E5#1564000000000000", "");
    assert_after(bench, 99, "");
    assert_answer(bench, "7E5#1117000000000000", "7E4#1100000000000000");
    assert_after(bench, 1, "");
    assert_int_equal(bench_status(bench).bitrate, 125000);
    cycle(bench, BOOT_OF_10);
}

static void the_printed_fast_scan_finds_it(void **state)
{
    struct bench *bench = boot(state);
    assert_true(sim_device_preset(bench->device, 0x1018, 3, 0x130));
    assert_true(sim_device_set_address(bench->device, SIM_NO_ADDRESS));
    assert_after(bench, 100, "");
    assert_answer(bench, "610#4000100000000000", "");
    assert_answer(bench, "7E5#4C00000000000000", "7E4#5000000000000000");
    assert_answer(bench, "7E5#5118000001000001", "");
    assert_answer(bench, "7E5#5118000001010000", MATCH);
    assert_answer(bench, "7E5#5119000001000001", MATCH);
    assert_answer(bench, "7E5#5100003653000102", MATCH);
    assert_answer(bench, "7E5#5130010000000203", MATCH);
    assert_answer(bench, "7E5#1105000000000000", "");
    assert_answer(bench, "7E5#5100012E5B000304", MATCH);
    assert_answer(bench, "7E5#1105000000000000", "7E4#1100000000000000");
    assert_answer(bench, WAIT, "705#00 085#0000000000000000");
}

static void counters_are_cleared_by_their_signature(void **state)
{
    struct bench *bench = boot(state);
    sim_device_raise(bench->device, 0x3412);
    bench_wait(bench, 0);
    assert_answer(bench, "610#221110056C6F6164", "590#8011100543000406");
    assert_answer(bench, "610#4002200000000000", "590#4F02200001000000");
    assert_answer(bench, "610#22111005706B6473", "590#6011100500000000");
    assert_answer(bench, "610#4002200000000000", "590#4F02200000000000");
}

static void the_description_takes_ten_characters(void **state)
{
    struct bench *bench = boot(state);
    assert_answer(bench, "610#215360000B000000", "590#8053600012000706");
    assert_answer(bench, "610#2153600009000000", "590#6053600000000000");
    assert_answer(bench, "610#00626F6F6D206C65", "590#2000000000000000");
    assert_answer(bench, "610#1B66740000000000", "590#3000000000000000");
    assert_answer(bench, "610#2210100173617665", "590#6010100100000000");
    assert_answer(bench, "610#2B53600041420000", "590#6053600000000000");
    assert_answer(bench, "610#4053600000000000", "590#4153600002000000");
    cycle(bench, BOOT_OF_10);
    assert_answer(bench, "610#4053600000000000", "590#4153600009000000");
    assert_answer(bench, "610#6000000000000000", "590#00626F6F6D206C65");
    assert_answer(bench, "610#7000000000000000", "590#1B66740000000000");
    assert_no_violation(bench);
}

static void uds_changes_the_node_id_at_a_restart(void **state)
{
    struct bench *bench = bench_boot(state, "danfoss-pve-ci", 0x20, "720#00 0A0#0000000000000000");
    assert_answer(bench, "1BC78820#042E100121", "1BC408F1#036E1001");
    assert_answer(bench, "000#8120", "721#00 0A1#0000000000000000");
    assert_true(sim_device_option(bench->device, SIM_OTHER_UDS_REPLY, true));
    assert_answer(bench, "1BC78820#042E100122", "");
    assert_answer(bench, "1BC78821#042E100122", "1BC408F1#036E2002");
}

static void uds_reads_and_refuses(void **state)
{
    struct bench *bench = bench_boot(state, "danfoss-pve-ci", 5, "705#00 085#0000000000000000");
    assert_answer(bench, "1BC78805#0322F010", "1BC028F1#0462F010A5");
    assert_answer(bench, "1BC78805#0322F192", "1BC028F1#0762F19200AA207D");
    assert_answer(bench, "1BC78805#03221001", "1BC028F1#0462100105");
    assert_answer(bench, "1BC78805#03221234", "1BC028F1#037F2231");
    assert_answer(bench, "1BC78805#0422F01000", "1BC028F1#037F2213");
    assert_answer(bench, "1BC78805#021001", "1BC028F1#037F1011");
    assert_answer(bench, "1BC78805#052E100121", "1BC408F1#037F2E13");
    assert_answer(bench, "1BC78805#042E100180", "1BC408F1#037F2E31");
    assert_answer(bench, "1BC78805#042EF01000", "1BC408F1#037F2E33");
    assert_int_equal(bench_status(bench).eeprom_writes, 0);
}

static void uds_changes_a_j1939_address(void **state)
{
    struct bench *bench =
        bench_boot_j1939(state, "danfoss-pve-ci", 0x83, "18EEFF83#0400200708FF0220");
    assert_answer(bench, "1BC78883#042E100190", "1BC408F1#037F2E31");
    assert_answer(bench, "1BC78883#042E100186", "1BC408F1#036E1001");
    cycle(bench, "18EEFF86#0400200708FF0220");
    assert_no_violation(bench);
}

static void a_commanded_address_needs_the_name_and_both_packets(void **state)
{
    struct bench *bench = *state;
    bench->device = sim_network_add_j1939(bench->network, "danfoss-pve-ci", 0x80, 0);
    bench->hides_flow = true;
    bench_send(bench, CLAIM_OF_6);
    bench_wait(bench, 250);
    const char *const wrong[][2] = {
        {"1CEBFF06#010200200708FF02", PACKET_2},
        {PACKET_1, "1CEBFF06#022090FFFFFFFFFF"},
        {PACKET_2, PACKET_2},
    };
    for (size_t i = 0; i < sizeof wrong / sizeof wrong[0]; i++) {
        assert_answer(bench, BAM, "");
        assert_answer(bench, wrong[i][0], "");
        assert_answer(bench, wrong[i][1], "");
    }
    assert_answer(bench, BAM, "");
    assert_answer(bench, PACKET_1, "");
    assert_after(bench, 751, "");
    assert_answer(bench, PACKET_2, "");

    assert_answer(bench, BAM, "");
    assert_answer(bench, PACKET_1, "");
    assert_answer(bench, PACKET_2, "18EEFF81#0100200708FF0220");
    cycle(bench, "18EEFF81#0100200708FF0220");
    bench->hides_flow = false;
    assert_after(bench, 100, "0CFE1181#7D7D00FFFFFFFFFF");
    assert_no_violation(bench);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        BENCH_TEST(use_case_3_and_then_6),
        BENCH_TEST(use_case_4_reaches_one_of_two),
        BENCH_TEST(use_case_5_is_deaf_at_the_old_rate),
        BENCH_TEST(lss_refuses_and_forgets_what_is_not_stored),
        BENCH_TEST(the_printed_fast_scan_finds_it),
        BENCH_TEST(counters_are_cleared_by_their_signature),
        BENCH_TEST(the_description_takes_ten_characters),
        BENCH_TEST(uds_changes_the_node_id_at_a_restart),
        BENCH_TEST(uds_reads_and_refuses),
        BENCH_TEST(uds_changes_a_j1939_address),
        BENCH_TEST(a_commanded_address_needs_the_name_and_both_packets),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
