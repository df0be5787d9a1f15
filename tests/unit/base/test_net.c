#include "base/net.h"
#include "tests/testing.h"

static bool covers(const char *prefix, const char *address)
{
    struct ip_list list = {.count = 1};
    struct ip_prefix host;
    assert_true(ip_prefix_parse(prefix, &list.prefixes[0]));
    assert_true(ip_prefix_parse(address, &host));
    return ip_list_contains(&list, &host.address);
}

static void a_prefix_covers_its_addresses_only(void **state)
{
    (void)state;
    assert_true(covers("192.0.2.10", "192.0.2.10"));
    assert_false(covers("192.0.2.10", "192.0.2.11"));
    assert_true(covers("192.0.2.64/27", "192.0.2.95"));
    assert_false(covers("192.0.2.64/27", "192.0.2.96"));
    assert_true(covers("192.0.2.0/24", "::ffff:192.0.2.7"));
    assert_true(covers("2001:db8::/32", "2001:db8::1"));
    assert_false(covers("0.0.0.0/0", "2001:db8::1"));
}

static void bad_prefixes_are_refused(void **state)
{
    (void)state;
    const char *texts[] = {"", "plc", "192.0.2", "192.0.2.1/33", "192.0.2.1/", "::1/129", "1/8/8"};
    for (size_t i = 0; i < sizeof texts / sizeof texts[0]; i++) {
        struct ip_prefix prefix;
        assert_false(ip_prefix_parse(texts[i], &prefix));
    }
}

static void endpoints_have_a_host_and_a_port(void **state)
{
    (void)state;
    struct endpoint endpoint;
    assert_true(endpoint_parse("[::1]:1502", 502, &endpoint));
    assert_string_equal(endpoint.host, "::1");
    assert_int_equal(endpoint.port, 1502);
    assert_true(endpoint_parse("broker.example", 1883, &endpoint));
    assert_string_equal(endpoint.host, "broker.example");
    assert_int_equal(endpoint.port, 1883);

    const char *texts[] = {"host", ":502", "host:0", "host:65536", "host:5x", "[::1", "a b:1"};
    for (size_t i = 0; i < sizeof texts / sizeof texts[0]; i++) {
        assert_false(endpoint_parse(texts[i], 0, &endpoint));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_prefix_covers_its_addresses_only),
        cmocka_unit_test(bad_prefixes_are_refused),
        cmocka_unit_test(endpoints_have_a_host_and_a_port),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
