/* What a good file gives. */
#include "tests/testing.h"
#include "tests/unit/config/loading.h"

#include "base/text.h"
#include "bridge/sources.h"

#include <stdlib.h>
#include <unistd.h>

static bool admits(const struct ip_list *list, const char *text)
{
    struct ip_prefix client;
    assert_true(ip_prefix_parse(text, &client));
    return ip_list_contains(list, &client.address);
}

static void the_example_loads(void **state)
{
    (void)state;
    struct config *config = config_load(EXAMPLES "/valvegate.yaml", stderr);
    assert_non_null(config);
    assert_string_equal(config->plant.name, "press-1");
    assert_string_equal(config->links[0].device, "can0");
    assert_int_equal(config->plant.buses[0].bitrate, 250000);
    assert_int_equal(config->plant.valve_count, 3);

    const struct valve_spec *valves = config->plant.valves;
    assert_string_equal(valves[0].type->name, "danfoss-pve-ci");
    assert_int_equal(valves[0].address, 16);
    assert_int_equal(valves[0].control, SOURCE_MODBUS);
    assert_int_equal(valves[0].extra_modes, MODE_BIT(MODE_FLOAT));
    assert_true(valves[0].limits[0].min == -80 && valves[0].limits[0].max == 80);
    assert_int_equal(valves[1].slot, 2);
    assert_true(valves[1].limits[1].max == 212.5);
    assert_int_equal(valves[1].warning_count, 1);
    assert_int_equal(valves[1].warnings[0], 0xFF01);
    assert_string_equal(valves[2].name, "Kühler");
    assert_int_equal(valves[2].control, SOURCE_NONE);
    assert_true(valves[2].invert);

    assert_true(admits(&config->modbus.writers, "192.0.2.10"));
    assert_false(admits(&config->modbus.writers, "127.0.0.1"));
    assert_false(config->modbus.anyone_reads);
    assert_true(admits(&config->modbus.readers, "192.0.2.77"));
    config_free(config);
}

static void buses_and_valves_have_defaults(void **state)
{
    (void)state;
    struct config *config = load_good(PVE("address: 1"));
    char host[HOST_SIZE];
    gethostname(host, sizeof host);
    assert_string_equal(config->plant.name, host);
    assert_string_equal(config->state_dir, "/var/lib/valvegate");
    assert_string_equal(config->socket, "/run/valvegate/control.sock");
    assert_int_equal(config->history_events, 100000);
    assert_int_equal(config->plant.buses[0].cycle_ms, 10);
    assert_int_equal(config->plant.buses[0].guard_ms, 100);
    assert_int_equal(config->plant.buses[0].life_factor, 3);
    const struct valve_spec *valve = &config->plant.valves[0];
    assert_int_equal(valve->command_timeout_ms, 500);
    assert_true(valve->limits[0].min == -100 && valve->limits[0].max == 100);
    assert_false(valve->invert || valve->accept_fallback || valve->extra_modes != 0);
    assert_false(config->modbus.enabled || config->mqtt.enabled);
    config_free(config);
}

static void an_empty_section_is_on_with_its_defaults(void **state)
{
    (void)state;
    struct config *config = load_good("gateway:\nbuses:\nvalves: []\nmodbus:\nmqtt: {}\n");
    assert_int_equal(config->plant.bus_count + config->plant.valve_count, 0);
    assert_true(config->modbus.enabled && config->modbus.anyone_reads);
    assert_false(config->modbus.low_word_first);
    assert_string_equal(config->modbus.listen.host, "0.0.0.0");
    assert_int_equal(config->modbus.listen.port, 502);
    assert_true(admits(&config->modbus.writers, "127.0.0.1"));
    assert_true(admits(&config->modbus.writers, "::1"));
    assert_false(admits(&config->modbus.writers, "192.0.2.10"));
    assert_true(config->mqtt.enabled && !config->mqtt.client.tls);
    assert_int_equal(config->mqtt.client.brokers[0].port, 1883);
    assert_int_equal(config->mqtt.client.interval_ms, 100);
    config_free(config);
    config_free(load_good("# nothing yet\n"));
}

static void an_empty_client_list_admits_nobody(void **state)
{
    (void)state;
    struct config *config = load_good("modbus: {writers: [], readers: []}");
    assert_int_equal(config->modbus.writers.count + config->modbus.readers.count, 0);
    assert_false(config->modbus.anyone_reads);
    config_free(config);
}

static void relative_paths_start_at_the_folder_of_the_file(void **state)
{
    (void)state;
    const char text[] = "gateway: {state_dir: state, socket: run/s}\n"
                        "buses: [{name: a, link: 'slcan:tty', bitrate: 20000}]";
    struct config *config = load_good(text);
    assert_string_equal(config->state_dir, "/etc/vg/state");
    assert_string_equal(config->socket, "/etc/vg/run/s");
    assert_string_equal(config->links[0].device, "/etc/vg/tty");
    config_free(config);

    assert_int_equal(chdir("/usr"), 0);
    config = config_parse("share/a.yaml", text, strlen(text), stderr);
    assert_string_equal(config->state_dir, "/usr/share/state");
    config_free(config);
}

static void the_page_is_on_loopback_unless_told_otherwise(void **state)
{
    (void)state;
    struct config *config = load_good("valves: []\n");
    assert_false(config->http.enabled);
    config_free(config);

    config = load_good("http:\n");
    assert_true(config->http.enabled);
    assert_string_equal(config->http.listen.host, "127.0.0.1");
    assert_int_equal(config->http.listen.port, 8080);
    assert_true(config->http.anyone_reads);
    config_free(config);

    config = load_good("http: {listen: 0.0.0.0, readers: [192.0.2.0/24]}\n");
    assert_false(config->http.anyone_reads);
    assert_int_equal(config->http.readers.count, 1);
    config_free(config);

    assert_one_mistake("http: {listen: 8080}\n", 1, "as in 0.0.0.0:8080");
    assert_one_mistake("modbus:\nhttp: {listen: '0.0.0.0:502'}\n", 2, "both listen on port 502");
}

static void warnings_do_not_fail_a_file(void **state)
{
    (void)state;
    const char text[] = "http:\n  listen: 127.0.0.1:8080\nmodbus:\n  writers: 192.0.2.10/24\n";
    char *messages;
    struct config *config = load_bytes(text, strlen(text), &messages);
    assert_non_null(config);
    assert_string_equal(
        messages, "4: warning: 192.0.2.10/24 in writers admits its whole network; for one host, "
                  "leave out the \"/24\"\n");
    free(messages);
    config_free(config);
}

static void a_fleet_s_keys_are_read_for_each_bridge_apart(void **state)
{
    (void)state;
    struct config *config =
        load_good("mqtt: {broker: ['tcp://a', 'tcp://b:2'], dead_band: {pressure: 1.5}}\n"
                  "sparkplug: {group: g, primary_host: h, dead_band: 0.25}\n");
    const struct client_settings *mqtt = &config->mqtt.client;
    assert_int_equal(mqtt->broker_count, 2);
    assert_int_equal(mqtt->brokers[1].port, 2);
    assert_true(mqtt->dead_bands.pressure == 1.5 && mqtt->dead_bands.position == 0);
    assert_string_equal(config->mqtt.topic_prefix, "valvegate");
    assert_string_equal(config->sparkplug.primary_host, "h");
    assert_int_equal(config->sparkplug.client.broker_count, 1);
    assert_true(config->sparkplug.client.dead_bands.flow == 0.25);
    config_free(config);
}

/* An mqtt section in which every file is the same one, with this content. */
static struct config *load_with_secret(const char *content, size_t size, char **messages)
{
    char path[] = "/tmp/valvegate-secret-XXXXXX";
    int fd = mkstemp(path);
    assert_int_equal(write(fd, content, size), size);
    close(fd);
    char text[300];
    text_format(text, sizeof text,
                "mqtt: {broker: 'MQTTS://broker.example', username: me, password_file: &f %s, "
                "ca_file: *f, cert_file: *f, key_file: *f}",
                path);
    struct config *config = load_bytes(text, strlen(text), messages);
    unlink(path);
    return config;
}

static void a_password_loses_only_its_mark_and_line_end(void **state)
{
    (void)state;
    char *messages;
    struct config *config = load_with_secret("\xEF\xBB\xBF se#cret \r\n", 14, &messages);
    assert_string_equal(messages, "");
    assert_string_equal(config->mqtt.client.password, " se#cret ");
    assert_true(config->mqtt.client.tls);
    assert_int_equal(config->mqtt.client.brokers[0].port, 8883);
    assert_contains(config->mqtt.client.key_file, "/tmp/valvegate-secret-");
    free(messages);
    config_free(config);

    const char *const bad[] = {"a\nb\n", "a\0b\0", "\r\n\r\n"};
    for (size_t i = 0; i < 3; i++) {
        assert_null(load_with_secret(bad[i], 4, &messages));
        assert_contains(messages, "must hold the password alone, as one line");
        free(messages);
    }
}

static void a_file_that_cannot_be_read_is_named(void **state)
{
    (void)state;
    char messages[300] = "";
    FILE *report = fmemopen(messages, sizeof messages, "w");
    assert_null(config_load("/nonexistent/a.yaml", report));
    assert_null(config_load("/usr", report));
    assert_null(config_load("/dev/zero", report));
    fclose(report);
    assert_string_equal(
        messages, "/nonexistent/a.yaml: cannot be read: No such file or directory\n"
                  "/usr: cannot be read: Is a directory\n"
                  "/dev/zero:1: the file is larger than 1 MiB, the most for a configuration\n");
}

static void the_largest_plant_loads(void **state)
{
    (void)state;
    char *text;
    size_t size;
    FILE *file = open_memstream(&text, &size);
    fprintf(file, "buses:\n");
    for (int i = 0; i < 16; i++) {
        fprintf(file, "- {name: b%d, link: 'socketcan:can%d', bitrate: 1000000, cycle_ms: 50}\n", i,
                i);
    }
    fprintf(file, "valves:\n");
    for (int i = 0; i < 500; i++) {
        fprintf(file,
                "- {name: v%d, slot: %d, type: rexroth-ifb, bus: b%d, address: %d, "
                "control: none}\n",
                i, 500 - i, i % 16, i / 16 + 1);
    }
    fflush(file);
    struct config *config = load_good(text);
    assert_int_equal(config->plant.valves[499].bus, 3);
    assert_int_equal(config->plant.valves[499].slot, 1);
    config_free(config);

    fprintf(file, "- {name: more}\n");
    fclose(file);
    assert_one_mistake(text, 19, "valves has 501 items; 500 is the most");
    free(text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_fleet_s_keys_are_read_for_each_bridge_apart),
        cmocka_unit_test(the_example_loads),
        cmocka_unit_test(buses_and_valves_have_defaults),
        cmocka_unit_test(an_empty_section_is_on_with_its_defaults),
        cmocka_unit_test(an_empty_client_list_admits_nobody),
        cmocka_unit_test(relative_paths_start_at_the_folder_of_the_file),
        cmocka_unit_test(the_page_is_on_loopback_unless_told_otherwise),
        cmocka_unit_test(warnings_do_not_fail_a_file),
        cmocka_unit_test(a_password_loses_only_its_mark_and_line_end),
        cmocka_unit_test(a_file_that_cannot_be_read_is_named),
        cmocka_unit_test(the_largest_plant_loads),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
