/* The work of a check grows with the size of its files, not with how often they are named. */
#include "base/text.h"
#include "config/backup.h"
#include "config/yaml/words.h"
#include "eds/eds.h"
#include "profibus/gsd.h"
#include "tests/testing.h"
#include "tests/unit/config/loading.h"
#include "valve/parameter/text.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define VALVES 500
#define KEYS 2040
#define VALVES_PER_BUS 100
#define SPELLINGS 50

static char folder[] = "/tmp/valvegate-effort-XXXXXX";
static char path[PATH_MAX];

static struct {
    unsigned files;
    unsigned searches; /* for a key's or a parameter's name */
} work;

#define COUNTED(counter, type, name, parameters, arguments)                                        \
    type __real_##name parameters;                                                                 \
    type __wrap_##name parameters;                                                                 \
    type __wrap_##name parameters                                                                  \
    {                                                                                              \
        work.counter++;                                                                            \
        return __real_##name arguments;                                                            \
    }

/* The linker gives the names. */
// NOLINTBEGIN
// clang-format off
COUNTED(files, struct eds *, eds_load, (const char *a, struct eds_note *b), (a, b))
COUNTED(files, struct backup *, backup_load, (const char *a, FILE *b), (a, b))
COUNTED(files, bool, gsd_read, (const char *a, size_t b, struct gsd *c, struct gsd_mistake *d),
        (a, b, c, d))
COUNTED(searches, struct advice, words_advise, (const char *const *a, const char *b), (a, b))
COUNTED(searches, const struct parameter *, parameter_find,
        (const struct dictionary *a, const char *b, char *c, size_t d), (a, b, c, d))
// clang-format on
// NOLINTEND

static void write_file(const char *head, const char *key, int count)
{
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    fputs(head, file);
    for (int i = 0; i < count; i++) {
        fprintf(file, "  %s%d: 1\n", key, i);
    }
    fclose(file);
}

static FILE *begin_plant(char **text, size_t *size, const char *protocol)
{
    FILE *out = open_memstream(text, size);
    fputs("buses:\n", out);
    for (int bus = 0; bus < VALVES / VALVES_PER_BUS; bus++) {
        fprintf(out,
                "- {name: b%d, protocol: %s, link: '%s%d', bitrate: 500000, cycle_ms: 1000, "
                "guard_ms: 1000}\n",
                bus, protocol, protocol[0] == 'p' ? "serial:/dev/ttyS" : "socketcan:can", bus);
    }
    fputs("valves:\n", out);
    return out;
}

/* NULL if it is refused, and then its messages have `part`. */
static struct config *check(char *text, const char *part)
{
    char *messages;
    memset(&work, 0, sizeof work);
    struct config *config = load_bytes(text, strlen(text), &messages);
    assert_contains(messages, part);
    free(messages);
    free(text);
    return config;
}

/* Every valve names the file with its last key. */
static struct config *check_sharing(const char *protocol, const char *keys, const char *part)
{
    char *text;
    size_t size;
    FILE *out = begin_plant(&text, &size, protocol);
    for (int i = 0; i < VALVES; i++) {
        fprintf(out, "- {name: v%d, slot: %d, bus: b%d, address: %d, control: none, %s: %s", i,
                i + 1, i / VALVES_PER_BUS, i % VALVES_PER_BUS + 2, keys, folder);
        for (int dots = i % SPELLINGS; dots > 0; dots--) {
            fputs("/.", out);
        }
        fputs("/file}\n", out);
    }
    fclose(out);
    return check(text, part);
}

static void aliases_do_not_multiply_the_work_on_unknown_keys(void **state)
{
    (void)state;
    char *text;
    size_t size;
    FILE *out = begin_plant(&text, &size, "canopen");
    fputs("- &a\n", out);
    for (int i = 0; i < KEYS; i++) {
        fprintf(out, "  k%d: 1\n", i);
    }
    for (int i = 1; i < VALVES; i++) {
        fputs("- *a\n", out);
    }
    fclose(out);
    assert_null(check(text, "unknown key \"k2039\""));
    assert_in_range(work.searches, KEYS, 10000);
}

static void a_bad_backup_is_read_once_and_given_up_on(void **state)
{
    (void)state;
    write_file("format: 1\ntype: rexroth-ifb\nend: true\nsettings:\n", "k", KEYS);
    assert_null(check_sharing("canopen", "type: rexroth-ifb, parameters", "has stopped after"));
    assert_int_equal(work.files, 1);
    assert_int_equal(work.searches, 100);

    write_file("format: 1\nbad:\n", "k", KEYS);
    assert_null(
        check_sharing("canopen", "type: rexroth-ifb, parameters", "/file:1: a backup lacks"));
    assert_int_equal(work.files, 1);
}

static void a_good_backup_is_looked_up_once_for_all(void **state)
{
    (void)state;
    write_file("format: 1\ntype: rexroth-ifb\nend: true\nsettings: {M401: 5, M402: 6}\n", "", 0);
    struct config *config = check_sharing("canopen", "type: rexroth-ifb, parameters", "");
    assert_non_null(config);
    assert_int_equal(work.searches, 2);
    const struct valve_spec *last = &config->plant.valves[VALVES - 1];
    assert_int_equal(last->preset_count, 2);
    assert_int_equal(last->presets[1].data[0], 6);
    config_free(config);
}

static void a_bad_eds_or_gsd_is_read_once(void **state)
{
    (void)state;
    write_file("", "", 0);
    assert_int_equal(truncate(path, (off_t)EDS_MAX_SIZE + 1), 0);
    assert_null(check_sharing("canopen", "type: cia408, eds", "larger than 16 MiB"));
    assert_int_equal(work.files, 1);
    assert_null(check_sharing("profibus", "type: rexroth-iac-pq, module: m, gsd", "gsd \""));
    assert_int_equal(work.files, 1);
}

static void a_pipe_is_not_waited_for(void **state)
{
    (void)state;
    unlink(path);
    assert_int_equal(mkfifo(path, 0600), 0);
    assert_null(check_sharing("canopen", "type: cia408, eds", "it is a pipe"));
    assert_null(check_sharing("canopen", "type: rexroth-ifb, parameters", "it is a pipe"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(aliases_do_not_multiply_the_work_on_unknown_keys),
        cmocka_unit_test(a_bad_backup_is_read_once_and_given_up_on),
        cmocka_unit_test(a_good_backup_is_looked_up_once_for_all),
        cmocka_unit_test(a_bad_eds_or_gsd_is_read_once),
        cmocka_unit_test(a_pipe_is_not_waited_for),
    };
    if (mkdtemp(folder) == NULL) {
        return EXIT_FAILURE;
    }
    text_format(path, sizeof path, "%s/file", folder);
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    unlink(path);
    rmdir(folder);
    return failures;
}
