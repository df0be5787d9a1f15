#include "config/backup.h"
#include "tests/testing.h"
#include "tests/unit/config/loading.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The valve is on line 5. */
#define VALVE(type, control, parameters)                                                           \
    "modbus:\n" ONE_BUS "valves:\n- {name: v, slot: 1, address: 1, type: " type                    \
    ", control: " control ", parameters: " parameters "}\n"
#define IFB(parameters) VALVE("rexroth-ifb", "modbus", parameters)
#define PUMP(parameters) VALVE("rexroth-sydfec", "modbus", parameters)

#define HEAD "format: 1\ntype: rexroth-ifb\nserial: 0x1234\n"

static char path[] = "/tmp/valvegate-backup-XXXXXX";

static int make_file(void **state)
{
    (void)state;
    return close(mkstemp(path));
}

static int remove_file(void **state)
{
    (void)state;
    return unlink(path);
}

/* A configuration that names this backup. */
static const char *with_backup(const char *text)
{
    static char configuration[1024];
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    fputs(text, file);
    fclose(file);
    snprintf(configuration, sizeof configuration, IFB("%s"), path);
    return configuration;
}

static void presets_are_in_the_order_of_their_rows_with_the_banked_last(void **state)
{
    (void)state;
    struct config *config = load_good(
        IFB("{profile-1-wait: 5, Dead_Band_A: 12.5 %, '0x6331:01': {raw: 0x100}, M404: 7}"));
    const struct valve_spec *valve = &config->plant.valves[0];
    assert_int_equal(valve->preset_count, 4);
    assert_string_equal(valve->presets[0].row->name, "position-ramp-acceleration");
    assert_memory_equal(valve->presets[0].data, "\x00\x01", 2);
    assert_string_equal(valve->presets[2].row->name, "dead-band-a");
    assert_memory_equal(valve->presets[2].data, "\x00\x08", 2);
    assert_string_equal(valve->presets[3].row->name, "profile-1-wait");
    config_free(config);
}

static void bad_parameters_are_named(void **state)
{
    (void)state;
    assert_one_mistake(IFB("{dead-band-a: 51}"), 5, "dead-band-a: it takes 0 to 50 %, not \"51\"");
    assert_one_mistake(IFB("{dead-band-a: {raw: 9000}}"), 5, "raw number is 0 to 8192");
    assert_one_mistake(IFB("{dead-band-a: {beyond_range: 70000}}"), 5, "-32768 to 32767");
    assert_one_mistake(IFB("{dead-band-a: '12,5'}"), 5, "has a comma");
    assert_one_mistake(IFB("{dead-bnad-a: 1}"), 5, "did you mean dead-band-a?");
    assert_one_mistake(IFB("{dead-band-a: }"), 5, "needs one value");
    assert_one_mistake(IFB("{dead-band-a: 1, M408: 2}"), 5, "given twice");
    assert_one_mistake(IFB("[{dead-band-a: 1}]"), 5, "no dash");
    assert_one_mistake(PUMP("{nominal-pressure: 200, call-up-1-pressure: 250}"), 5,
                       "call-up-1-pressure: it takes 0 to 200 bar");
}

static void no_parameter_commands_a_valve_or_copies_a_calibration(void **state)
{
    (void)state;
    assert_one_mistake(IFB("{position-command: 10}"), 5, "it moves the valve");
    assert_one_mistake(VALVE("rexroth-ifb", "none", "{control-word: 7}"), 5, "it moves the valve");
    assert_one_mistake(PUMP("{leakage-calibrate: 100}"), 5, "it moves the valve");
    assert_one_mistake(IFB("{local-control: on}"), 5, "needs control: none");
    assert_one_mistake(IFB("{guard-time: 0}"), 5, "needs control: none");
    assert_one_mistake(IFB("{position-offset: 1}"), 5, "one device's calibration");
    assert_one_mistake(IFB("{node-id: 9}"), 5, "not for every boot");
    assert_one_mistake(IFB("{status-word: 9}"), 5, "read-only");
    config_free(load_good(VALVE("rexroth-ifb", "none", "{local-control: on}")));
}

static void a_fallback_value_must_be_accepted(void **state)
{
    (void)state;
    assert_one_mistake(PUMP("{fallback-pressure: 20}"), 5, "add accept_fallback: true");
    assert_one_mistake(PUMP("{fallback-swivel: -5}"), 5, "add accept_fallback: true");
    config_free(load_good(PUMP("{fallback-swivel: 0, fallback-pressure: 0}")));
    config_free(load_good(PUMP("{fallback-pressure: 20}, accept_fallback: true")));
    config_free(load_good(VALVE("rexroth-sydfec", "none", "{fallback-pressure: 20}")));
}

#define WITH_SLAVE(parameters)                                                                     \
    PUMP(parameters)                                                                               \
    "- {name: s, slot: 2, address: 2, type: rexroth-sydfec, control: modbus, master: v}\n"

static void what_the_gateway_sets_is_no_parameter(void **state)
{
    (void)state;
    assert_one_mistake(IFB("{profile-selector: 0}"), 5, "the gateway sets it");
    assert_one_mistake(PUMP("{sync-id: 0x101}"), 5, "use sync_id");
    assert_one_mistake(PUMP("{tpdo1-type: 3}, feedback_every: 2"), 5, "use feedback_every");
    assert_one_mistake(WITH_SLAVE("{group-role: slave}"), 5, "use master");
    assert_one_mistake(WITH_SLAVE("{group-interval: 6}"), 5, "use group_interval_ms");
    assert_one_mistake(WITH_SLAVE("{tpdo3-id: 0x101}"), 5, "use group_id");
    config_free(load_good(PUMP("{tpdo1-type: 3, group-role: slave}")));
}

static void a_backup_gives_its_settings_and_not_its_calibration(void **state)
{
    (void)state;
    struct config *config = load_good(with_backup(
        "\xEF\xBB\xBF" HEAD "settings:\r\n  dead-band-a: {beyond_range: 9000}\r\n"
        "  position-reference: 90\r\ncalibration:\r\n  position-offset: 1 %\r\nend: true"));
    const struct valve_spec *valve = &config->plant.valves[0];
    assert_int_equal(valve->preset_count, 1);
    assert_true(valve->presets[0].is_unchecked);
    assert_memory_equal(valve->presets[0].data, "\x28\x23", 2);
    config_free(config);
}

static void a_bad_backup_is_a_mistake_of_the_configuration(void **state)
{
    (void)state;
    assert_one_mistake(IFB("nowhere.yaml"), 5, "nowhere.yaml: cannot be read");
    assert_one_mistake(with_backup(HEAD "settings:\n  dead-band-a: 1"), 5, "cut off");
    assert_one_mistake(with_backup("valves: []\n"), 5, "this is no backup");
    assert_one_mistake(with_backup("format: 2\nnovelty: 1\n"), 5, "a later valvegate");
    assert_one_mistake(with_backup("format: 1\ntype: rexroth-iac-pq\nend: true\n"), 5,
                       "backup of a rexroth-iac-pq, not of a rexroth-ifb");
    assert_one_mistake(with_backup(HEAD "settings:\n  dead-band-a: 99\nend: true\n"), 5,
                       ":5: dead-band-a: it takes 0 to 50 %");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(presets_are_in_the_order_of_their_rows_with_the_banked_last),
        cmocka_unit_test(bad_parameters_are_named),
        cmocka_unit_test(no_parameter_commands_a_valve_or_copies_a_calibration),
        cmocka_unit_test(a_fallback_value_must_be_accepted),
        cmocka_unit_test(what_the_gateway_sets_is_no_parameter),
        cmocka_unit_test(a_backup_gives_its_settings_and_not_its_calibration),
        cmocka_unit_test(a_bad_backup_is_a_mistake_of_the_configuration),
    };
    return cmocka_run_group_tests(tests, make_file, remove_file);
}
