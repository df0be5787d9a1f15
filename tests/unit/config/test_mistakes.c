/* Each mistake gives one message, on its line, that says what would be right. */
#include "tests/testing.h"
#include "tests/unit/config/loading.h"

#include "base/array.h"

#include <stdlib.h>

#define TEN "0123456789"
#define NAMED(name) "gateway: {name: " name "}"
#define BUS(keys) "buses:\n- {name: main, " keys "}\n"
#define CAN0(keys) BUS("link: 'socketcan:can0', " keys)
#define VALVE(keys) "valves:\n- {name: boom, slot: 1, " keys "}\n"
#define IFB(keys) VALVE("type: rexroth-ifb, address: 1, " keys)
#define SECOND_BUS "- {name: aux, link: 'socketcan:can1', bitrate: 250000}\n"
#define SECOND_VALVE(keys) "- {type: rexroth-ifb, control: none, " keys "}\n"

struct mistake {
    const char *text;
    unsigned line;
    const char *part;
};

static void assert_mistakes(const struct mistake *cases, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        assert_one_mistake(cases[i].text, cases[i].line, cases[i].part);
    }
}

static void all_mistakes_come_in_one_run_in_line_order(void **state)
{
    (void)state;
    assert_refused(
        "valves:\n"
        "  - name: boom\n"
        "    type: danfos-pve-ci\n"
        "    adress: 16\n"
        "    control: plc\n"
        "buses:\n"
        "  - name: main\n"
        "    link: socketcan:can0\n"
        "    bitrate: 250k\n"
        "    cycle_ms: 0\n"
        "colour: red\n",
        "2: a valve lacks \"slot\"; give its place in the Modbus registers, from 1 to 500\n"
        "3: type \"danfos-pve-ci\" is unknown; did you mean \"danfoss-pve-ci\"?\n"
        "4: unknown key \"adress\" in a valve; did you mean \"address\"?\n"
        "5: control \"plc\" is unknown; use none, modbus, mqtt or sparkplug\n"
        "9: bitrate \"250k\" is not a plain number without a unit; give a whole number "
        "from 10000 to 1000000\n"
        "10: cycle_ms \"0\" is out of range; give a whole number from 1 to 1000\n"
        "11: unknown key \"colour\" in the file; use gateway, buses, valves, modbus, mqtt, "
        "sparkplug "
        "or http\n");
}

static void one_mistake_causes_no_others(void **state)
{
    (void)state;
    static const struct mistake cases[] = {
        {"busses: []\n" IFB("bus: main, control: none"), 1, "did you mean \"buses\"?"},
        {"buses: {name: main}\n" IFB("bus: main, control: none"), 1, "must be a list"},
        {ONE_BUS IFB("control: modbus") "modbsu:\n", 5, "did you mean \"modbus\"?"},
        {ONE_BUS IFB("control: modbus") "modbus: off\n", 5, "not a single value"},
        {"buses:\n- {name: a/b, link: 'socketcan:c', bitrate: 20000}\n" IFB(
             "bus: a/b, control: none"),
         2, "MQTT topics"},
        {ONE_BUS "valves: [boom]", 3, "a valve must hold lines of `key: value`"},
        {ONE_BUS VALVE("type: x, address: 1, control: none, limits: {a: [0, 1]}, modes: [hand]"), 4,
         "use rexroth-ifb, rexroth-iac-pq,"},
        {PVE("address: 1, timeout: 5"), 4, "did you mean \"command_timeout_ms\"?"},
        {CAN0("bitrate: 250000, cycle-ms: 5"), 2, "did you mean \"cycle_ms\"?"},
        {"mqtt: {broker: 'sl://a', ca_file: /etc/passwd}", 1, "give tcp://HOST:PORT"},
    };
    assert_mistakes(cases, ARRAY_LENGTH(cases));
}

static void a_name_cannot_alter_a_topic_or_a_line(void **state)
{
    (void)state;
    static const struct mistake cases[] = {
        {NAMED("a/b"), 1, "'/', '+' or '#'"},
        {NAMED("a+"), 1, "'/', '+' or '#'"},
        {NAMED("'#'"), 1, "'/', '+' or '#'"},
        {NAMED("$SYS"), 1, "starts with"},
        {NAMED("--json"), 1, "starts with"},
        {NAMED("'a '"), 1, "a space"},
        {NAMED("' a'"), 1, "a space"},
        {NAMED("''"), 1, "has no value"},
        {NAMED("\"a\\nb\\e[2J\""), 1, "\"a?b?[2J\" has a line break"},
        {NAMED("\"a\\u202Eb\""), 1, "control character"},
        {NAMED("“a”"), 1, "typographic quotes"},
        {NAMED(TEN TEN TEN TEN TEN TEN "abcü"), 1, "1 to 64 bytes"},
    };
    assert_mistakes(cases, ARRAY_LENGTH(cases));
    config_free(load_good(NAMED(TEN TEN TEN TEN TEN TEN "abü")));
    config_free(load_good(NAMED("\"Robert'); DROP TABLE %s\"")));
}

static void nothing_is_used_twice(void **state)
{
    (void)state;
    static const struct mistake cases[] = {
        {PVE("address: 16") SECOND_VALVE("name: BOOM, slot: 2, address: 2"), 5,
         "the valve on line 4 is already named \"boom\""},
        {PVE("address: 16") SECOND_VALVE("name: b, slot: 1, address: 2"), 5,
         "slot 1 is already used on line 4"},
        {PVE("address: 16") SECOND_VALVE("name: b, slot: 2, address: 0x10"), 5,
         "address 16 is already used on line 4"},
        {ONE_BUS "- {name: Main, link: 'socketcan:can1', bitrate: 20000}", 3, "already named"},
        {ONE_BUS "- {name: b, link: 'socketcan:can0', bitrate: 20000}", 3,
         "already used on line 2"},
        {BUS("link: 'slcan:/dev/null', bitrate: 20000") "- {name: b, link: "
                                                        "'slcan:/dev/../dev/null', bitrate: 20000}",
         3, "already used on line 2"},
    };
    assert_mistakes(cases, ARRAY_LENGTH(cases));
    config_free(load_good(ONE_BUS SECOND_BUS IFB("bus: main, control: none")
                              SECOND_VALVE("name: b, slot: 2, bus: aux, address: 1")));
}

static void a_valve_must_suit_its_bus_its_type_and_its_owner(void **state)
{
    (void)state;
    static const struct mistake cases[] = {
        {ONE_BUS IFB("control: none, bus: mian"), 4, "\"mian\" is unknown; did you mean \"main\"?"},
        {ONE_BUS SECOND_BUS IFB("control: none"), 5, "lacks \"bus\"; give main or aux"},
        {IFB("control: none"), 2, "no bus to be on"},
        {ONE_BUS IFB("invert: no"), 4, "lacks \"control\""},
        {ONE_BUS IFB("control: mqtt") "modbus:\n", 4, "control is mqtt, which is switched off"},
        {ONE_BUS IFB("control: none, modes: [float]"), 4, "a rexroth-ifb has no mode float"},
        {PVE("address: 1, modes: [flaot]"), 4, "did you mean \"float\"?"},
        {PVE("address: 0"), 4, "from 1 to 127"},
        {PVE("address: 128"), 4, "from 1 to 127"},
        {PVE("address: 1, command_timeout_ms: 19"), 4, "from 20 to 60000"},
        {PVE("address: 1, invert: maybe"), 4, "use true or false"},
        {PVE("address: 1, accept_fallback: true"), 4, "has no fallback values"},
        {PVE("address: 1, warnings: [FF01]"), 4, "is not a number"},
        {PVE("address: 1, limits: "), 4, "`limits: {position: [-100, 100]}`"},
        {PVE("address: 1, limits: {flow: [0, 1]}"), 4, "no value \"flow\" to limit; use position"},
        {PVE("address: 1, limits: {position: 80}"), 4, "must be two numbers"},
        {PVE("address: 1, limits: {position: [80, -80]}"), 4, "write [-80, 80]"},
        {PVE("address: 1, limits: {position: [0, 100.1]}"), 4, "from -100 to 100 (%)"},
    };
    assert_mistakes(cases, ARRAY_LENGTH(cases));
}

static void a_bus_must_carry_its_frames(void **state)
{
    (void)state;
    static const struct mistake cases[] = {
        {BUS("link: 'socketcan:can0'"), 2, "lacks \"bitrate\""},
        {BUS("link: can0, bitrate: 20000"), 2, "socketcan:can0"},
        {BUS("link: 'slcan:/dev/x', bitrate: 33333"), 2, "slcan cannot run at 33333"},
        {CAN0("bitrate: 20000, guard_ms: 9"), 2, "from 10 to 10000"},
        {CAN0("bitrate: 20000, life_factor: 1"), 2, "from 2 to 255"},
        {CAN0("bitrate: 1000000, cycle_ms: 2")
             VALVE("type: rexroth-sydfec, address: 1, control: none"),
         2, "cycle_ms 2 is too short for \"boom\", a rexroth-sydfec; use 3 or more"},
    };
    assert_mistakes(cases, ARRAY_LENGTH(cases));
    /* A cycle is SYNC (55 bits) and two PDOs (115 each); guarding takes 120 bits in 100 ms. */
    assert_refused(
        CAN0("bitrate: 20000") IFB("control: modbus") "modbus:",
        "2: bus \"main\" would have a load of 149 % with cycle_ms 10 at 20000 bit/s, and "
        "80 % is the most; use a cycle_ms of 20 or more, or a bitrate of 50000\n");
    config_free(load_good(CAN0("bitrate: 20000, cycle_ms: 20") IFB("control: modbus") "modbus:"));
}

static void a_role_must_suit_its_link_and_its_valves(void **state)
{
    (void)state;
    static const struct mistake cases[] = {
        {CAN0("bitrate: 250000, role: listen") IFB("control: modbus"), 4, "use control: none"},
        {BUS("link: 'replay:a.log', bitrate: 250000"), 2, "add `role: listen`"},
        {CAN0("bitrate: 250000, role: listen") IFB("control: none, nominal_pressure_bar: 315"), 4,
         "a rexroth-ifb has no nominal pressure"},
        {ONE_BUS VALVE("type: rexroth-sydfec, address: 1, control: none, nominal_pressure_bar: 9"),
         4, "a master reads the nominal pressure"},
    };
    assert_mistakes(cases, ARRAY_LENGTH(cases));
}

static void addresses_and_files_are_checked(void **state)
{
    (void)state;
    static const struct mistake cases[] = {
        {"modbus: {listen: 502}", 1, "give ADDRESS:PORT"},
        {"modbus: {listen: '0.0.0.0:70000'}", 1, "a port from 1 to 65535"},
        {"modbus: {writers: [plc.example]}", 1, "is not an IP address or a prefix"},
        {"modbus:\n  readers:\n", 2, "or [] for nobody"},
        {"mqtt: {broker: 'tcp://me:secret@host'}", 1, "1: broker holds a login; give that as"},
        {"mqtt: {broker: []}", 1, "broker is an empty list"},
        {"mqtt: {broker: ['ssl://a', 'tcp://b']}", 1, "all of them must use TLS, or none"},
        {"mqtt: {topic_prefix: a/+}", 1, "has a '+'"},
        {"mqtt: {topic_prefix: a/}", 1, "has an empty level"},
        {"mqtt: {topic_prefix: $SYS/a}", 1, "is reserved"},
        {"mqtt: {dead_band: -1}", 1, "give 0 to 1000"},
        {"mqtt: {dead_band: {presure: 1}}", 1, "did you mean \"pressure\"?"},
        {"mqtt:\n  dead_band: 0,5", 2, "decimal comma"},
        {"sparkplug:", 1, "sparkplug lacks \"group\""},
        {"sparkplug: {group: a/b}", 1, "has a '/'"},
        {"sparkplug: {group: STATE}", 1, "is reserved"},
        {"mqtt: {client_id: a}\nsparkplug: {group: g, client_id: a}", 2, "give it its own"},
        {ONE_BUS IFB("control: sparkplug"), 4, "add the section `sparkplug:`"},
        {"mqtt: {ca_file: /etc/passwd}", 1, "start that with ssl://"},
        {"mqtt: {broker: 'ssl://a', cert_file: /etc/passwd}", 1, "only together with key_file"},
        {"mqtt: {broker: 'ssl://a', ca_file: ca.pem}", 1, "/etc/vg/ca.pem cannot be read (No such"},
        {"mqtt: {broker: 'ssl://a', ca_file: /usr}", 1, "Is a directory"},
        {"mqtt: {username: me, password_file: /dev/null}", 1, "it is empty"},
        {"mqtt: {username: me, password: secret}", 1, "did you mean \"password_file\"?"},
        {"gateway: {state_dir: ~/state}", 1, "is not expanded"},
        {"gateway: {socket: /" TEN TEN TEN TEN TEN TEN TEN TEN TEN TEN "abc}", 1,
         "has 104 bytes; 103 is the most"},
    };
    assert_mistakes(cases, ARRAY_LENGTH(cases));
}

static void assert_warned(const char *bus_keys, const char *valve_keys, const char *expected)
{
    char text[400];
    snprintf(text, sizeof text,
             "modbus:\nbuses: [{name: main, link: 'socketcan:can0', bitrate: 250000, %s}]\n"
             "valves: [{name: boom, slot: 1, %s}]\n",
             bus_keys, valve_keys);
    char *messages;
    struct config *config = load_bytes(text, strlen(text), &messages);
    assert_string_equal(messages, expected);
    assert_non_null(config);
    config_free(config);
    free(messages);
}

#define OWNED(type) "type: " type ", address: 1, control: modbus"
#define ON_J1939(type) "type: " type ", address: 0x80, control: modbus"

static void slow_stops_are_warned_of(void **state)
{
    (void)state;
    assert_warned("guard_ms: 10000, life_factor: 255", OWNED("rexroth-ifb"),
                  "3: warning: if the gateway fails, \"boom\" runs on for 2550000 ms, although its "
                  "command_timeout_ms is 500; lower guard_ms or life_factor of bus \"main\"\n");
    assert_warned("guard_ms: 250, life_factor: 4", OWNED("rexroth-ifb"), "");
    assert_warned("life_factor: 2", OWNED("danfoss-pve-ci"),
                  "3: warning: one lost heartbeat or guarding frame can trip \"boom\"; raise "
                  "life_factor of bus \"main\" from 2 to 3\n");
    assert_warned("life_factor: 2",
                  "type: canopen-sensor, address: 1, control: none, "
                  "values: [{name: p, object: '0x9130:01', type: i16}]",
                  "3: warning: one lost heartbeat or guarding frame can trip \"boom\"; raise "
                  "life_factor of bus \"main\" from 2 to 3\n");
    assert_warned("guard_ms: 1000", OWNED("rexroth-sydfec") ", command_timeout_ms: 1500", "");
    assert_warned("guard_ms: 1000", OWNED("danfoss-pve-ci"), "");
    assert_warned("guard_ms: 1000", "type: rexroth-ifb, address: 1, control: none", "");
    assert_warned("cycle_ms: 1000", OWNED("rexroth-ifb") ", command_timeout_ms: 20",
                  "3: warning: a stop may take 1000 ms to reach \"boom\", although its "
                  "command_timeout_ms is 20; lower cycle_ms of bus \"main\"\n");
    assert_warned("protocol: j1939", ON_J1939("isobus-valve") ", command_timeout_ms: 20", "");
}

static void a_slow_watchdog_on_profibus_is_warned_of_too(void **state)
{
    (void)state;
    static const char text[] =
        "modbus:\nbuses: [{name: dp, protocol: profibus, link: 'serial:/dev/ttyS1', "
        "bitrate: 187500, cycle_ms: 50, guard_ms: 1000}]\n"
        "valves: [{name: boom, slot: 1, type: rexroth-ifb, address: 5, control: modbus}]\n";
    char *messages;
    struct config *config = load_bytes(text, strlen(text), &messages);
    assert_contains(messages, "runs on for 3000 ms");
    assert_non_null(config);
    config_free(config);
    free(messages);
}

static void codes_that_would_do_nothing_are_warned_of(void **state)
{
    (void)state;
    assert_warned("", OWNED("danfoss-pve-ci") ", warnings: [0x3412, 3412, 0x13412, 0x1234]",
                  "3: warning: danfoss-pve-ci has no error code 3412; did you mean 0x3412?\n"
                  "3: warning: 0x13412 in warnings does nothing, since codes on canopen end at "
                  "0xFFFF\n"
                  "3: warning: danfoss-pve-ci has no known error code 0x1234 (4660); `valvectl "
                  "errors` shows the codes that it gives\n");
    assert_warned("protocol: j1939", ON_J1939("danfoss-pve-ci") ", warnings: 0x040273", "");
    assert_warned("protocol: j1939", ON_J1939("isobus-valve") ", warnings: 0xE7F000", "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(slow_stops_are_warned_of),
        cmocka_unit_test(a_slow_watchdog_on_profibus_is_warned_of_too),
        cmocka_unit_test(codes_that_would_do_nothing_are_warned_of),
        cmocka_unit_test(all_mistakes_come_in_one_run_in_line_order),
        cmocka_unit_test(one_mistake_causes_no_others),
        cmocka_unit_test(a_name_cannot_alter_a_topic_or_a_line),
        cmocka_unit_test(nothing_is_used_twice),
        cmocka_unit_test(a_valve_must_suit_its_bus_its_type_and_its_owner),
        cmocka_unit_test(a_bus_must_carry_its_frames),
        cmocka_unit_test(a_role_must_suit_its_link_and_its_valves),
        cmocka_unit_test(addresses_and_files_are_checked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
