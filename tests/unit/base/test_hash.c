/* These numbers are stored and sent, so no release may change them. */
#include "base/hash.h"
#include "base/host_identity.h"
#include "tests/testing.h"

static void the_hashes_are_fnv_1a(void **state)
{
    (void)state;
    assert_int_equal(hash_32(HASH_32_START, "", 0), 0x811C9DC5);
    assert_int_equal(hash_32(HASH_32_START, "foobar", 6), 0xBF9CF968);
    assert_int_equal(hash_32(hash_32(HASH_32_START, "foo", 3), "bar", 3), 0xBF9CF968);
    assert_int_equal(hash_64(HASH_64_START, "", 0), 0xCBF29CE484222325);
    assert_int_equal(hash_64(HASH_64_START, "foobar", 6), 0x85944171F73967E8);
}

/* With a letter beyond ASCII, which a signed char would change. */
static void a_machine_keeps_its_number(void **state)
{
    (void)state;
    assert_int_equal(machine_hash_of("0123456789abcdef0123456789abcdef", "Presse Süd", "main"),
                     0xB741E28E);
    assert_int_equal(machine_hash_of("", "press", "main"), 0x9DC2DD11);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_hashes_are_fnv_1a),
        cmocka_unit_test(a_machine_keeps_its_number),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
