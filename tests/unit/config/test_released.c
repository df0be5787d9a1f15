/* The configuration of release 0.1.0 must keep its meaning. */
#include "base/array.h"
#include "bridge/sources.h"
#include "config/config.h"
#include "device/catalog.h"
#include "device/family/generic/settings.h"
#include "device/family/rexroth_valve/settings.h"
#include "eds/eds.h"
#include "tests/testing.h"
#include "tests/unit/config/key_census.h"

#include <arpa/inet.h>
#include <string.h>

#define RELEASE FIXTURES "/0.1.0/"

enum {
    BOOM,
    BUCKET,
    PRESS,
    PUMP_A,
    PUMP_B,
    PUMP_C,
    HITCH,
    CLAMP,
    COOLER,
    GAUGE,
    TRANSDUCER,
    WINCH,
    SPARE,
    VICE,
    FEED,
    AXIS,
    VALVE_COUNT,
};

static struct config *config;

static int load(void **state)
{
    (void)state;
    config = config_load(RELEASE "valvegate.yaml", stderr);
    return config == NULL;
}

static int unload(void **state)
{
    (void)state;
    config_free(config);
    return 0;
}

static void assert_endpoint(const struct endpoint *endpoint, const char *host, unsigned port)
{
    assert_string_equal(endpoint->host, host);
    assert_int_equal(endpoint->port, port);
}

static bool has(const struct ip_list *list, const char *text)
{
    struct sockaddr_storage peer = {.ss_family = AF_INET6};
    assert_int_equal(inet_pton(AF_INET6, text, &((struct sockaddr_in6 *)&peer)->sin6_addr), 1);
    struct ip_address address = ip_address_of(&peer);
    return ip_list_contains(list, &address);
}

static void the_gateway(void **state)
{
    (void)state;
    assert_string_equal(config->plant.name, "Presse Süd");
    assert_string_equal(config->state_dir, "/srv/valvegate");
    assert_string_equal(config->socket, "/run/press/control.sock");
    assert_int_equal(config->history_events, 5000);
    assert_int_equal(config->recordings, 7);
}

static void the_buses(void **state)
{
    (void)state;
    static const struct bus_spec expected[] = {
        {"main", PROTOCOL_CANOPEN, 500000, 20, 50, 4, .role = BUS_MASTER},
        {"mobile", PROTOCOL_J1939, 250000, 100, 100, 3, .role = BUS_MASTER},
        {"dp", PROTOCOL_PROFIBUS, 500000, 10, 100, 3, .role = BUS_MASTER},
        {"old", PROTOCOL_CANOPEN, 125000, 10, 100, 3, .role = BUS_LISTENER},
        {"past", PROTOCOL_CANOPEN, 1000000, 10, 100, 3, .role = BUS_LISTENER},
    };
    static const enum link_kind kinds[] = {LINK_SOCKETCAN, LINK_SLCAN_SERIAL, LINK_RS485,
                                           LINK_SLCAN_TCP, LINK_REPLAY};
    const struct bus_spec *buses = config->plant.buses;
    assert_int_equal(config->plant.bus_count, ARRAY_LENGTH(expected));
    for (size_t i = 0; i < ARRAY_LENGTH(expected); i++) {
        assert_string_equal(buses[i].name, expected[i].name);
        assert_int_equal(buses[i].protocol, expected[i].protocol);
        assert_int_equal(buses[i].bitrate, expected[i].bitrate);
        assert_int_equal(buses[i].cycle_ms, expected[i].cycle_ms);
        assert_int_equal(buses[i].guard_ms, expected[i].guard_ms);
        assert_int_equal(buses[i].life_factor, expected[i].life_factor);
        assert_int_equal(buses[i].role, expected[i].role);
        assert_int_equal(config->links[i].kind, kinds[i]);
    }
    assert_int_equal(buses[1].address, 0x22);
    assert_int_equal(buses[1].j1939_name & 0x1FFFFF, 4711);
    assert_int_equal(buses[2].address, 2);
    assert_int_equal(buses[2].slot_ms, 3);
    assert_string_equal(config->links[0].device, "can0");
    assert_string_equal(config->links[1].device, "/dev/ttyACM0");
    assert_int_equal(config->links[1].baud, 921600);
    assert_string_equal(config->links[2].device, "/dev/ttyS1");
    assert_endpoint(&config->links[3].endpoint, "127.0.0.1", 20001);
    assert_string_equal(config->links[4].device, RELEASE "past.log");
}

static void what_every_valve_has(void **state)
{
    (void)state;
    static const struct {
        const char *name;
        const char *type;
        unsigned slot;
        unsigned bus;
        unsigned address;
        enum source control;
        unsigned command_timeout_ms;
        bool invert;
    } expected[VALVE_COUNT] = {
        {"boom", "danfoss-pve-ci", 1, 0, 0x10, SOURCE_MODBUS, 300, true},
        {"bucket", "danfoss-pve-ci", 500, 1, 0x81, SOURCE_MODBUS, 300, true},
        {"press", "rexroth-iac-pq", 2, 0, 1, SOURCE_MQTT, 500, false},
        {"pump-a", "rexroth-sydfec", 3, 0, 2, SOURCE_SPARKPLUG, 500, false},
        {"pump-b", "rexroth-sydfec", 4, 0, 3, SOURCE_SPARKPLUG, 500, false},
        {"pump-c", "rexroth-sydfec", 5, 0, 4, SOURCE_MODBUS, 500, false},
        {"hitch", "isobus-valve", 6, 1, 0x90, SOURCE_MODBUS, 500, false},
        {"clamp", "rexroth-ifb", 7, 2, 5, SOURCE_MODBUS, 500, false},
        {"Kühler", "rexroth-sydfec", 8, 3, 2, SOURCE_NONE, 500, false},
        {"gauge", "canopen-sensor", 9, 0, 0x20, SOURCE_NONE, 500, false},
        {"transducer", "canopen-sensor", 10, 0, 0x21, SOURCE_NONE, 500, false},
        {"winch", "cia408", 11, 0, 0x22, SOURCE_MODBUS, 500, false},
        {"spare", "rexroth-iac-pq", 12, 0, 5, SOURCE_MODBUS, 500, false},
        {"vice", "rexroth-ifb", 13, 2, 6, SOURCE_MODBUS, 500, false},
        {"feed", "rexroth-iac-flow", 14, 0, 6, SOURCE_MODBUS, 500, false},
        {"axis", "rexroth-iac-axis", 15, 0, 7, SOURCE_MODBUS, 500, false},
    };
    assert_int_equal(config->plant.valve_count, VALVE_COUNT);
    for (size_t i = 0; i < VALVE_COUNT; i++) {
        const struct valve_spec *valve = &config->plant.valves[i];
        assert_string_equal(valve->name, expected[i].name);
        assert_string_equal(valve->type->name, expected[i].type);
        assert_int_equal(valve->slot, expected[i].slot);
        assert_int_equal(valve->bus, expected[i].bus);
        assert_int_equal(valve->address, expected[i].address);
        assert_int_equal(valve->control, expected[i].control);
        assert_int_equal(valve->command_timeout_ms, expected[i].command_timeout_ms);
        assert_int_equal(valve->invert, expected[i].invert);
    }
}

static void what_some_valves_have(void **state)
{
    (void)state;
    const struct valve_spec *valves = config->plant.valves;
    assert_true(valves[BOOM].limits[0].min == -80 && valves[BOOM].limits[0].max == 62.5);
    assert_true(valves[BUCKET].limits[0].min == -80 && valves[BUCKET].limits[0].max == 62.5);
    assert_int_equal(valves[BOOM].extra_modes, MODE_BIT(MODE_FLOAT) | MODE_BIT(MODE_HAND));
    assert_int_equal(valves[BUCKET].extra_modes, MODE_BIT(MODE_FLOAT));
    assert_int_equal(valves[HITCH].valve_number, 5);
}

static void assert_preset(const struct valve_spec *valve, const char *name, const char *data,
                          size_t size)
{
    for (size_t i = 0; i < valve->preset_count; i++) {
        if (strcmp(valve->presets[i].row->name, name) == 0) {
            assert_int_equal(valve->presets[i].size, size);
            assert_memory_equal(valve->presets[i].data, data, size);
            return;
        }
    }
    fail_msg("%s lacks the parameter %s", valve->name, name);
}

static void the_parameters(void **state)
{
    (void)state;
    const struct valve_spec *valves = config->plant.valves;
    assert_int_equal(valves[PRESS].preset_count, 4);
    assert_preset(&valves[PRESS], "position-ramp-acceleration", "\xFA\x00", 2);
    assert_preset(&valves[PRESS], "dead-band-a", "\x00\x08", 2);
    assert_preset(&valves[PRESS], "dead-band-b", "\x23\x01", 2);
    assert_preset(&valves[PRESS], "dead-band-threshold", "\x28\x23", 2);
    assert_preset(&valves[SPARE], "dead-band-a", "\x00\x08", 2);
    assert_preset(&valves[WINCH], "loop-gain", "\x00\x00\x20\x40", 4);
    assert_int_equal(valves[WINCH].preset_product.vendor, 0x1234);
    assert_int_equal(valves[WINCH].preset_product.code, 0x408);
}

static void assert_bytes(const struct dp_data *data, const char *bytes, size_t size)
{
    assert_int_equal(data->size, size);
    assert_memory_equal(data->bytes, bytes, size);
}

static void the_valves_on_profibus(void **state)
{
    (void)state;
    const struct dp_spec *clamp = dp_spec_of(&config->plant.valves[CLAMP]);
    assert_int_equal(clamp->telegram, 4);
    assert_true(clamp->is_unverified);
    assert_bytes(&clamp->configuration, "\xF1", 1);
    assert_bytes(&clamp->user_parameters, "\x80\x00\x01", 3);

    const struct dp_spec *vice = dp_spec_of(&config->plant.valves[VICE]);
    assert_int_equal(vice->telegram, 3);
    assert_false(vice->is_unverified);
    assert_bytes(&vice->configuration, "\xF3\xF1", 2);
    assert_bytes(&vice->user_parameters, "\x80\x00\x00", 3);
}

static void the_pumps(void **state)
{
    (void)state;
    const struct valve_spec *valves = config->plant.valves;
    assert_int_equal(valves[PUMP_A].warning_count, 1);
    assert_int_equal(valves[PUMP_A].warnings[0], 0xFF01);
    assert_true(valves[PUMP_A].accept_fallback);
    assert_int_equal(valves[PUMP_A].coupling.id, 0x101);
    assert_int_equal(valves[PUMP_A].coupling.interval_us, 4500);
    assert_ptr_equal(valves[PUMP_B].coupling.master, &valves[PUMP_A]);
    assert_true(valves[PUMP_B].lacks_feedback);
    assert_int_equal(catalog_traffic(&valves[PUMP_C]).sync_id, 0x110);
    assert_int_equal(catalog_traffic(&valves[PUMP_C]).sync_every, 2);
    assert_int_equal(catalog_traffic(&valves[PUMP_C]).feedback_every, 3);
    assert_int_equal(valves[COOLER].nominal_pressure_bar, 250);
}

static void the_sensor(void **state)
{
    (void)state;
    const struct valve_spec *gauge = &config->plant.valves[GAUGE];
    assert_int_equal(gauge->type->value_count, 1);
    assert_string_equal(gauge->type->values[0]->name, "level");
    assert_string_equal(gauge->type->values[0]->unit, "mm");
    const struct generic_value *value = &generic_spec_of(gauge)->values[0];
    assert_int_equal(value->object.index, 0x9130);
    assert_int_equal(value->object.sub, 1);
    assert_true(value->form.kind == NUMBER_SIGNED && value->form.bits == 32);
    assert_true(value->form.scale == 0.5 && value->form.offset == -10);
}

static void the_devices_with_an_eds(void **state)
{
    (void)state;
    const struct valve_spec *transducer = &config->plant.valves[TRANSDUCER];
    const struct generic_value *values = generic_spec_of(transducer)->values;
    assert_int_equal(generic_spec_of(transducer)->traffic.interval_ms, 40);
    assert_true(values[0].form.kind == NUMBER_SIGNED && values[0].form.bits == 32);
    assert_float_equal(values[0].form.scale, 0.001, 0);
    assert_float_equal(transducer->type->values[0]->steps_per_unit, 10, 0);
    assert_int_equal(values[1].form.kind, NUMBER_FLOAT);
    assert_string_equal(transducer->type->values[1]->unit, "°C");
    assert_float_equal(transducer->type->values[1]->steps_per_unit, 4, 0);

    const struct generic_spec *winch = generic_spec_of(&config->plant.valves[WINCH]);
    assert_int_equal(winch->eds->identity.vendor, 0x1234);
    assert_int_equal(winch->heartbeat_step_ms, 10);
    assert_true(winch->has_own_watchdog);
    assert_int_equal(config->plant.valves[WINCH].watchdog_error, 0xFF10);
    assert_int_equal(winch->heartbeat_id, 100);
    assert_true(winch->values[0].form.kind == NUMBER_SIGNED && winch->values[0].form.bits == 16);
    assert_true(winch->values[0].form.scale == 100.0 / 16384);
}

static void the_servers(void **state)
{
    (void)state;
    const struct modbus_settings *modbus = &config->modbus;
    assert_true(modbus->enabled && modbus->low_word_first && modbus->write_parameters);
    assert_endpoint(&modbus->listen, "127.0.0.1", 1502);
    assert_true(has(&modbus->writers, "::ffff:192.0.2.10"));
    assert_false(has(&modbus->writers, "::ffff:127.0.0.1"));
    assert_true(has(&modbus->readers, "::ffff:198.51.100.255"));
    assert_false(modbus->anyone_reads || has(&modbus->readers, "::ffff:198.51.101.0"));

    assert_true(config->http.enabled && has(&config->http.readers, "::1"));
    assert_false(config->http.anyone_reads);
    assert_endpoint(&config->http.listen, "::1", 8081);
}

static void assert_credentials(const struct client_settings *client, const char *username)
{
    assert_true(client->tls);
    assert_string_equal(client->username, username);
    assert_string_equal(client->password, "not a real password");
    assert_string_equal(client->ca_file, RELEASE "files/ca.txt");
    assert_string_equal(client->cert_file, RELEASE "files/cert.txt");
    assert_string_equal(client->key_file, RELEASE "files/key.txt");
}

static void the_mqtt_section(void **state)
{
    (void)state;
    const struct client_settings *client = &config->mqtt.client;
    assert_true(config->mqtt.enabled && config->mqtt.write_parameters);
    assert_string_equal(config->mqtt.topic_prefix, "plant/hall-2");
    assert_int_equal(client->broker_count, 2);
    assert_endpoint(&client->brokers[0], "a.example", 8883);
    assert_endpoint(&client->brokers[1], "b.example", 9883);
    assert_string_equal(client->client_id, "press-south");
    assert_credentials(client, "press");
    assert_int_equal(client->interval_ms, 250);
    assert_true(client->dead_bands.position == 0.5 && client->dead_bands.swivel == 0.25);
    assert_true(client->dead_bands.flow == 1.5 && client->dead_bands.pressure == 2);
}

static void the_sparkplug_section(void **state)
{
    (void)state;
    const struct client_settings *client = &config->sparkplug.client;
    assert_true(config->sparkplug.enabled);
    assert_string_equal(config->sparkplug.group, "hall-2");
    assert_string_equal(config->sparkplug.primary_host, "scada");
    assert_endpoint(&client->brokers[0], "c.example", 8883);
    assert_string_equal(client->client_id, "press-edge");
    assert_credentials(client, "edge");
    assert_int_equal(client->interval_ms, 750);
    assert_true(client->dead_bands.flow == 0.125 && client->dead_bands.other == 0.125);
}

static void the_keys_of_the_next_release(void **state)
{
    (void)state;
    struct config *next = config_load(FIXTURES "/next/valvegate.yaml", stderr);
    assert_non_null(next);
    assert_int_equal(next->mqtt.client.version, MQTT_5);
    assert_int_equal(next->sparkplug.client.version, MQTT_3_1_1);
    assert_int_equal(config->mqtt.client.version, MQTT_AUTO);
    config_free(next);
}

/* A new key fails here until one of these configurations has it. */
static void every_key_is_used(void **state)
{
    (void)state;
    assert_true(key_census_count() > 0);
    assert_string_equal(key_census_unused(), "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_gateway),
        cmocka_unit_test(the_buses),
        cmocka_unit_test(what_every_valve_has),
        cmocka_unit_test(what_some_valves_have),
        cmocka_unit_test(the_parameters),
        cmocka_unit_test(the_valves_on_profibus),
        cmocka_unit_test(the_pumps),
        cmocka_unit_test(the_sensor),
        cmocka_unit_test(the_devices_with_an_eds),
        cmocka_unit_test(the_servers),
        cmocka_unit_test(the_mqtt_section),
        cmocka_unit_test(the_sparkplug_section),
        cmocka_unit_test(the_keys_of_the_next_release),
        cmocka_unit_test(every_key_is_used),
    };
    return cmocka_run_group_tests(tests, load, unload);
}
