#include "device/catalog.h"
#include "tests/testing.h"
#include "tests/unit/config/loading.h"

#include <stdlib.h>

#define BUS(keys)                                                                                  \
    "buses:\n- {name: iso, protocol: J1939, link: 'socketcan:can0', " keys "}\nvalves:\n"
#define USUAL_BUS BUS("bitrate: 250000")
#define VALVE(slot, keys) "- {name: v" slot ", slot: " slot ", control: none, " keys "}\n"

static void defaults_are_those_of_j1939(void **state)
{
    (void)state;
    struct config *config =
        load_good(USUAL_BUS VALVE("1", "type: danfoss-pve-ci, address: 0x83")
                      VALVE("2", "type: isobus-valve, address: 0x8F")
                          VALVE("3", "type: isobus-valve, address: 200, valve_number: 0"));
    assert_int_equal(config->plant.buses[0].address, 6);
    assert_int_equal(config->plant.buses[0].cycle_ms, 100);
    assert_int_equal(config->plant.valves[0].valve_number, 3);
    assert_int_equal(config->plant.valves[1].valve_number, 15);
    assert_int_equal(config->plant.valves[2].valve_number, 0);
    config_free(config);
}

static uint64_t name_of(const char *text)
{
    struct config *config = load_good(text);
    uint64_t name = config->plant.buses[0].j1939_name;
    config_free(config);
    return name;
}

static void each_gateway_has_a_name_of_its_own_that_stays(void **state)
{
    (void)state;
    uint64_t name = name_of("gateway: {name: press-1}\n" USUAL_BUS);
    assert_int_equal(name, name_of("gateway: {name: press-1}\n" USUAL_BUS));
    assert_int_not_equal(name, name_of("gateway: {name: press-2}\n" USUAL_BUS));
    assert_int_equal(name & ~UINT64_C(0xFF001FFFFF), UINT64_C(0x190000000000));
    assert_int_equal(name_of(BUS("bitrate: 250000, identity_number: 0x12345")),
                     UINT64_C(0x190000012345));
}

static void a_bus_must_suit_its_valves(void **state)
{
    (void)state;
    assert_one_mistake(BUS("bitrate: 250000, cycle_ms: 250"), 2, "time out after 250 ms");
    assert_taken_with(BUS("bitrate: 250000, cycle_ms: 121"), "one lost frame can fault");
    config_free(load_good(BUS("bitrate: 250000, cycle_ms: 120")));
    assert_one_mistake(BUS("bitrate: 250000, address: 254"), 2, "from 0 to 253");
    assert_one_mistake(BUS("bitrate: 500000") VALVE("1", "type: danfoss-pve-ci, address: 128"), 4,
                       "runs at 250000 bit/s only");
    assert_one_mistake(USUAL_BUS VALVE("1", "type: rexroth-ifb, address: 1"), 4,
                       "does not speak j1939");
    assert_one_mistake(ONE_BUS "valves:\n" VALVE("1", "type: isobus-valve, address: 1"), 4,
                       "does not speak canopen");
    assert_one_mistake("buses:\n- {name: a, link: 'socketcan:can0', bitrate: 250000, address: 6}",
                       2, "has no address on canopen");
}

static void addresses_and_numbers_are_checked(void **state)
{
    (void)state;
    assert_one_mistake(USUAL_BUS VALVE("1", "type: danfoss-pve-ci, address: 0x10"), 4,
                       "give 0x80 to 0x8F");
    assert_one_mistake(USUAL_BUS VALVE("1", "type: danfoss-pve-ci, address: 128, valve_number: 1"),
                       4, "delete valve_number");
    assert_one_mistake(USUAL_BUS VALVE("1", "type: isobus-valve, address: 0x90"), 4,
                       "lacks \"valve_number\"");
    assert_one_mistake(USUAL_BUS VALVE("1", "type: isobus-valve, address: 6, valve_number: 1"), 4,
                       "the gateway's own");
    assert_one_mistake(USUAL_BUS VALVE("1", "type: danfoss-pve-ci, address: 0x81")
                           VALVE("2", "type: isobus-valve, address: 0x90, valve_number: 1"),
                       5, "valve_number 1 is already used on line 4");
    assert_one_mistake(USUAL_BUS VALVE("1", "type: danfoss-pve-ci, address: 0x81")
                           VALVE("2", "type: danfoss-pve-ci, address: 0x81"),
                       5, "address 129 is already used on line 4");
    assert_one_mistake(USUAL_BUS VALVE("1", "type: isobus-valve, address: 128, modes: hand"), 4,
                       "an isobus-valve has no mode hand");
}

static void assert_judged(const struct valve_type *type, enum protocol protocol, const char *owner)
{
    const char *wiring = protocol == PROTOCOL_PROFIBUS
                             ? "link: 'serial:/dev/ttyS1', bitrate: 187500, cycle_ms: 50"
                             : "link: 'socketcan:can0', bitrate: 250000";
    char text[400];
    snprintf(text, sizeof text,
             "modbus:\nbuses: [{name: a, protocol: %s, %s}]\n"
             "valves: [{name: v, slot: 1, type: %s, address: %d, control: %s, warnings: 1}]\n",
             protocol_name(protocol), wiring, type->name, protocol == PROTOCOL_J1939 ? 0x80 : 3,
             owner);
    char *messages;
    struct config *config = load_bytes(text, strlen(text), &messages);
    bool speaks = (type->protocols & PROTOCOL_BIT(protocol)) != 0;
    assert_int_equal(strstr(messages, "does not speak") == NULL, speaks);
    assert_true(speaks || config == NULL);
    config_free(config);
    free(messages);
}

static void every_type_is_judged_on_every_protocol(void **state)
{
    (void)state;
    for (size_t i = 0; catalog_type_at(i) != NULL; i++) {
        for (enum protocol protocol = 0; protocol < PROTOCOL_COUNT; protocol++) {
            assert_judged(catalog_type_at(i), protocol, "modbus");
            assert_judged(catalog_type_at(i), protocol, "none");
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(defaults_are_those_of_j1939),
        cmocka_unit_test(each_gateway_has_a_name_of_its_own_that_stays),
        cmocka_unit_test(a_bus_must_suit_its_valves),
        cmocka_unit_test(every_type_is_judged_on_every_protocol),
        cmocka_unit_test(addresses_and_numbers_are_checked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
