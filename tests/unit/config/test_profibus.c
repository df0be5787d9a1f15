#include "device/family/rexroth_valve/settings.h"
#include "tests/testing.h"
#include "tests/unit/config/loading.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define BUS(keys) "buses:\n- {name: dp, protocol: profibus, " keys "}\nvalves:\n"
#define PORT "link: 'serial:/dev/ttyS1', "
#define USUAL_BUS BUS(PORT "bitrate: 500000")
#define VALVE(slot, keys) "- {name: v" slot ", slot: " slot ", control: none, " keys "}\n"
#define SPOOL(keys) VALVE("1", "type: rexroth-ifb, address: 5, " keys)

static void defaults_are_those_of_profibus(void **state)
{
    (void)state;
    struct config *config =
        load_good(USUAL_BUS SPOOL("") VALVE("2", "type: rexroth-iac-pq, address: 126"));
    assert_int_equal(config->links[0].kind, LINK_RS485);
    assert_string_equal(config->links[0].device, "/dev/ttyS1");
    assert_int_equal(config->plant.buses[0].address, 1);
    assert_int_equal(config->plant.buses[0].slot_ms, 5);
    assert_int_equal(dp_spec_of(&config->plant.valves[0])->telegram, 3);
    assert_int_equal(dp_spec_of(&config->plant.valves[1])->telegram, 5);
    assert_int_equal(dp_spec_of(&config->plant.valves[1])->configuration.size, 0);
    config_free(config);
}

static void a_bus_must_be_able_to_work(void **state)
{
    (void)state;
    assert_one_mistake(BUS("link: 'socketcan:can0', bitrate: 500000"), 2, "needs an RS-485 port");
    assert_one_mistake("buses:\n- {name: a, " PORT "bitrate: 500000}", 2, "is for profibus");
    assert_one_mistake(BUS("link: 'serial:/dev/ttyS1@9600', bitrate: 9600"), 2, "nothing else");
    assert_one_mistake(BUS(PORT "bitrate: 9600, role: listen"), 2, "always the master");
    assert_one_mistake(BUS(PORT "bitrate: 250000"), 2, "use 9600, 19200");
    assert_one_mistake(BUS(PORT "bitrate: 12000000"), 2, "on a serial port cannot run");
    assert_one_mistake(BUS(PORT "bitrate: 9600, address: 126"), 2, "from 0 to 125");
    assert_one_mistake(BUS(PORT "bitrate: 9600, cycle_ms: 200"), 2, "guard_ms of 200 or more");
    assert_one_mistake(BUS(PORT "bitrate: 9600, guard_ms: 10000, life_factor: 66"), 2, "650250");
    assert_one_mistake("buses:\n- {name: a, link: 'socketcan:can0', bitrate: 500000, slot_ms: 5}",
                       2, "only on profibus");
    assert_one_mistake("buses:\n- {name: a, link: 'slcan:/dev/ttyS1', bitrate: 500000}\n"
                       "- {name: b, protocol: profibus, " PORT "bitrate: 500000}",
                       3, "already used");
}

/* 21 bytes each way, 15 and 21 beside them, 11 bits a byte and 97 between: 1052 bits. */
static void a_cycle_that_the_rate_cannot_carry_is_a_mistake(void **state)
{
    (void)state;
    assert_one_mistake(BUS(PORT "bitrate: 19200") SPOOL(""), 2,
                       "load of 548 % with cycle_ms 10 at 19200 bit/s, and 80 % is the most; use a "
                       "cycle_ms of 69 or more, or a bitrate of 187500");
    config_free(load_good(BUS(PORT "bitrate: 19200, cycle_ms: 69") SPOOL("")));
}

static void a_slot_time_that_fills_the_cycle_is_warned_of(void **state)
{
    (void)state;
    assert_taken_with(BUS(PORT "bitrate: 500000, slot_ms: 10") SPOOL(""),
                      "2: warning: slot_ms 10 is not less than cycle_ms 10");
    assert_taken_with(BUS(PORT "bitrate: 500000, slot_ms: 9, guard_ms: 10") SPOOL(""),
                      "one lost telegram can leave a valve without its turn for 31 ms");
    config_free(load_good(BUS(PORT "bitrate: 500000, slot_ms: 8, guard_ms: 10") SPOOL("")));
    config_free(load_good(BUS(PORT "bitrate: 500000, slot_ms: 9") SPOOL("")));
}

static void a_valve_must_suit_its_keys(void **state)
{
    (void)state;
    assert_one_mistake(USUAL_BUS SPOOL("telegram: 5"), 4, "use 3, or 4 without");
    assert_one_mistake(USUAL_BUS SPOOL("telegram: 2"), 4, "from 3 to 6");
    assert_one_mistake(USUAL_BUS SPOOL("cfg_data: [0xF1]"), 4, "but telegram 3 has 12");
    assert_one_mistake(USUAL_BUS SPOOL("cfg_data: [0xF3, 0x1F1]"), 4, "from 0 to 255");
    assert_one_mistake(USUAL_BUS SPOOL("cfg_data: [0xC1]"), 4, "ends within");
    assert_one_mistake(USUAL_BUS SPOOL("user_prm_data: []"), 4, "is empty");
    assert_one_mistake(USUAL_BUS SPOOL("module: a"), 4, "needs gsd");
    assert_one_mistake(USUAL_BUS SPOOL("gsd: none.gsd, module: a"), 4, "No such file");
    assert_one_mistake(USUAL_BUS SPOOL("gsd: /dev/zero, module: a"), 4, "larger than 1 MiB");
    assert_one_mistake(USUAL_BUS VALVE("1", "type: rexroth-ifb, address: 1"), 4, "gateway's own");
    assert_one_mistake(USUAL_BUS VALVE("1", "type: rexroth-ifb, address: 127"), 4, "1 to 126");
    assert_one_mistake(USUAL_BUS VALVE("1", "type: rexroth-sydfec, address: 5"), 4,
                       "does not speak profibus");
    assert_one_mistake(
        USUAL_BUS VALVE("1", "type: rexroth-iac-axis, address: 5, limits: {spool: [0, 1]}"), 4,
        "spool");
    assert_one_mistake(PVE("address: 16, telegram: 3"), 4, "only on profibus");
}

#define AXIS(keys) USUAL_BUS VALVE("1", "type: rexroth-iac-axis, address: 5, " keys)

static void an_axis_needs_limits_that_it_can_reach(void **state)
{
    (void)state;
    assert_one_mistake(AXIS("limits: {position: [-80, -5]}"), 4, "from 0 to 100 (%)");
    assert_one_mistake(AXIS("limits: {position: [5, 80]}, invert: true"), 4, "from -100 to 0 (%)");
    assert_one_mistake(AXIS("limits: {position: [-5, -80]}"), 4, "wrong way round");
    assert_one_mistake(AXIS("limits: {position: [-120, -5]}"), 4, "beyond what this type can do");
    config_free(load_good(AXIS("limits: {position: [-80, 5]}")));
    config_free(load_good(AXIS("limits: {position: [-80, -5]}, invert: true")));
    config_free(load_good(USUAL_BUS SPOOL("limits: {position: [-80, -5]}")));
}

static char gsd_path[] = "/tmp/valvegate-gsd-XXXXXX";

static const char *with_gsd(const char *ident, const char *keys)
{
    static char text[512];
    FILE *file = fopen(gsd_path, "w");
    fprintf(file,
            "#Profibus_DP\nIdent_Number = %s\nDPV1_Slave = 1\nUser_Prm_Data = 0,0,0\n"
            "Module = \"Channel\" 0xF3\nEndModule\nModule = \"Telegram 4\" 0xF1\nEndModule\n",
            ident);
    fclose(file);
    snprintf(text, sizeof text, USUAL_BUS SPOOL("gsd: %s, %s"), gsd_path, keys);
    return text;
}

static void a_gsd_file_gives_the_bytes_of_the_start_up(void **state)
{
    (void)state;
    close(mkstemp(gsd_path));
    struct config *config = load_good(with_gsd("0x0109", "module: [channel, Telegram 4]"));
    const struct dp_spec *dp = dp_spec_of(&config->plant.valves[0]);
    assert_int_equal(dp->configuration.size, 2);
    assert_memory_equal(dp->configuration.bytes, "\xF3\xF1", 2);
    assert_int_equal(dp->user_parameters.size, 3);
    assert_memory_equal(dp->user_parameters.bytes, "\x80\0\0", 3);
    config_free(config);

    assert_one_mistake(with_gsd("0x1337", "module: Channel"), 4,
                       "0x1337, and a rexroth-ifb has 0x0109");
    assert_one_mistake(with_gsd("none", "module: Channel"), 4, "line 2: expected");
    assert_one_mistake(with_gsd("0x0109", "module: Telegram 4"), 4, "but telegram 3 has 12");
    assert_one_mistake(with_gsd("0x0109", "module: Telgram 4"), 4, "did you mean \"Telegram 4\"");
    assert_one_mistake(with_gsd("0x0109", ""), 4, "give Channel or Telegram 4");
    assert_one_mistake(with_gsd("0x0109", "module: Channel, cfg_data: 0xF1"), 4, "delete one");
    unlink(gsd_path);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(defaults_are_those_of_profibus),
        cmocka_unit_test(a_bus_must_be_able_to_work),
        cmocka_unit_test(a_cycle_that_the_rate_cannot_carry_is_a_mistake),
        cmocka_unit_test(a_slot_time_that_fills_the_cycle_is_warned_of),
        cmocka_unit_test(a_valve_must_suit_its_keys),
        cmocka_unit_test(an_axis_needs_limits_that_it_can_reach),
        cmocka_unit_test(a_gsd_file_gives_the_bytes_of_the_start_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
