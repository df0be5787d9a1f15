#include "base/strbuf.h"
#include "tests/testing.h"

#include <malloc.h>
#include <stdlib.h>
#include <string.h>

static struct strbuf printed(int length)
{
    struct strbuf strbuf;
    assert_true(strbuf_open(&strbuf));
    fprintf(strbuf.out, "%.*d", length, 0);
    assert_true(strbuf_close(&strbuf));
    return strbuf;
}

static void a_text_of_any_length_is_kept_whole(void **state)
{
    (void)state;
    static const int lengths[] = {0, 1, 4095, 4096, 4097, 8192, 1000000};
    for (size_t i = 0; i < sizeof lengths / sizeof *lengths; i++) {
        struct strbuf strbuf = printed(lengths[i]);
        assert_int_equal(strbuf.size, lengths[i]);
        assert_int_equal(strspn(strbuf.text, "0"), lengths[i]);
        assert_int_equal(strbuf.text[lengths[i]], '\0');
        free(strbuf.text);
    }
}

static void texts_that_lengthen_do_not_grow_the_heap(void **state)
{
    (void)state;
    size_t before = mallinfo2().arena;
    for (int length = 31000; length < 34000; length += 3) {
        free(printed(length).text);
    }
    assert_in_range(mallinfo2().arena, 0, before + 256UL * 1024);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_text_of_any_length_is_kept_whole),
        cmocka_unit_test(texts_that_lengthen_do_not_grow_the_heap),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
