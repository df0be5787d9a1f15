#include "can/link/address.h"
#include "tests/testing.h"

static char why[300];

static struct link_address parsed(const char *text)
{
    struct link_address address;
    assert_true(link_address_parse(text, &address, why, sizeof why));
    return address;
}

static void assert_refused(const char *text, const char *cause)
{
    struct link_address address;
    assert_false(link_address_parse(text, &address, why, sizeof why));
    assert_contains(why, cause);
}

static void reads_an_interface(void **state)
{
    (void)state;
    struct link_address address = parsed("SocketCAN:can0");
    assert_int_equal(address.kind, LINK_SOCKETCAN);
    assert_string_equal(address.device, "can0");
    assert_refused("socketcan:", "not an interface name");
    assert_refused("socketcan: can0", "not an interface name");
    assert_refused("socketcan:sixteen-letters1", "1 to 15 characters");
}

static void reads_a_serial_port(void **state)
{
    (void)state;
    struct link_address address = parsed("slcan:../usb@1.0");
    assert_int_equal(address.kind, LINK_SLCAN_SERIAL);
    assert_string_equal(address.device, "../usb@1.0");
    assert_int_equal(address.baud, 115200);

    address = parsed("slcan:/dev/ttyS1@57600");
    assert_string_equal(address.device, "/dev/ttyS1");
    assert_int_equal(address.baud, 57600);

    assert_refused("slcan:", "path of a serial port");
    assert_refused("slcan:/dev/tty\n", "no control characters");
    assert_refused("slcan:/dev/ttyS1@1234", "cannot run at 1234 baud");
    assert_refused("slcan:/dev/ttyS1@4294976896", "cannot run at 4294976896 baud");

    char overlong[600] = "slcan:";
    memset(overlong + 6, 'x', 512);
    assert_refused(overlong, "511 bytes at most");
}

static void reads_a_host_and_port(void **state)
{
    (void)state;
    struct link_address address = parsed("slcan:tcp://[::1]:3333");
    assert_int_equal(address.kind, LINK_SLCAN_TCP);
    assert_string_equal(address.endpoint.host, "::1");
    assert_int_equal(address.endpoint.port, 3333);
    assert_refused("slcan:tcp://localhost", "port from 1 to 65535");
    assert_refused("slcan:tcp://localhost:65536", "port from 1 to 65535");
    assert_refused("slcan:udp://localhost:1", "slcan:tcp://HOST:PORT");
    assert_refused("slcan:tcp:localhost:1", "slcan:tcp://HOST:PORT");
}

static void refuses_other_links(void **state)
{
    (void)state;
    assert_refused("can0", "\"can0\" is not a link; write socketcan:can0");
    assert_refused("serial:", "as in serial:/dev/ttyS1");
    assert_refused("replay:", "must be followed at once by the path of a candump log");
}

static void checks_the_bit_rate(void **state)
{
    (void)state;
    struct link_address interface = parsed("socketcan:can0");
    struct link_address adapter = parsed("slcan:/dev/ttyACM0");
    assert_true(link_bitrate_check(&interface, 83333, why, sizeof why));
    assert_true(link_bitrate_check(&adapter, 10000, why, sizeof why));
    assert_false(link_bitrate_check(&adapter, 83333, why, sizeof why));
    assert_contains(why, "125000, 250000");
    assert_false(link_bitrate_check(&interface, 250, why, sizeof why));
    assert_false(link_bitrate_check(&interface, 1000001, why, sizeof why));
    assert_contains(why, "10000 to 1000000");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_an_interface),    cmocka_unit_test(reads_a_serial_port),
        cmocka_unit_test(reads_a_host_and_port), cmocka_unit_test(refuses_other_links),
        cmocka_unit_test(checks_the_bit_rate),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
