#include "tests/unit/config/loading.h"

#include "tests/testing.h"

#include <stdlib.h>

#define PATH "/etc/vg/a.yaml"

struct config *load_bytes(const char *bytes, size_t size, char **messages)
{
    size_t length;
    FILE *report = open_memstream(messages, &length);
    struct config *config = config_parse(PATH, bytes, size, report);
    fclose(report);
    for (char *line = *messages; *line != '\0'; line = strchr(line, '\n') + 1) {
        assert_memory_equal(line, PATH ":", sizeof PATH);
        memmove(line, line + sizeof PATH, strlen(line + sizeof PATH) + 1);
    }
    return config;
}

struct config *load_good(const char *text)
{
    char *messages;
    struct config *config = load_bytes(text, strlen(text), &messages);
    assert_string_equal(messages, "");
    assert_non_null(config);
    free(messages);
    return config;
}

void assert_refused(const char *text, const char *expected)
{
    char *messages;
    struct config *config = load_bytes(text, strlen(text), &messages);
    assert_string_equal(messages, expected);
    assert_null(config);
    free(messages);
}

void assert_one_mistake_in(const char *bytes, size_t size, unsigned line, const char *part)
{
    char *messages;
    struct config *config = load_bytes(bytes, size, &messages);
    assert_contains(messages, part);
    if (strtoul(messages, NULL, 10) != line || strchr(messages, '\n')[1] != '\0') {
        fail_msg("expected one message, on line %u: %s", line, messages);
    }
    assert_null(config);
    free(messages);
}

void assert_one_mistake(const char *text, unsigned line, const char *part)
{
    assert_one_mistake_in(text, strlen(text), line, part);
}

void assert_taken_with(const char *text, const char *part)
{
    char *messages;
    struct config *config = load_bytes(text, strlen(text), &messages);
    assert_contains(messages, part);
    assert_non_null(config);
    config_free(config);
    free(messages);
}
