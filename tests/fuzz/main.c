/* libFuzzer's entry points. FUZZ_TARGET names the target, and FUZZ_SCRATCH its folder. */
#include "base/array.h"
#include "base/log.h"
#include "tests/fuzz/fuzz.h"

#include <jansson.h>
#include <stdlib.h>
#include <string.h>

static const struct {
    const char *name;
    fuzz_target *run;
} targets[] = {
    {"candump", fuzz_candump}, {"canopen", fuzz_canopen},   {"commands", fuzz_commands},
    {"config", fuzz_config},   {"console", fuzz_console},   {"eds", fuzz_eds},
    {"gsd", fuzz_gsd},         {"http", fuzz_http},         {"j1939", fuzz_j1939},
    {"modbus", fuzz_modbus},   {"profibus", fuzz_profibus}, {"slcan", fuzz_slcan},
    {"state", fuzz_state},
};

static fuzz_target *chosen;
static bool is_verbose;

void fuzz_fail(const char *condition, const char *file, int line)
{
    fprintf(stderr, "%s:%d: this does not hold: %s\n", file, line, condition);
    abort();
}

void require_text(const char *text)
{
    json_t *string = json_string(text);
    if (string == NULL) {
        fprintf(stderr, "not UTF-8: %s\n", text);
    }
    require(string != NULL);
    json_decref(string);
}

struct input take_bytes(struct input *input, size_t size)
{
    struct input taken = {input->bytes, size < input->size ? size : input->size};
    input->bytes += taken.size;
    input->size -= taken.size;
    return taken;
}

uint32_t take_number(struct input *input, size_t size)
{
    struct input taken = take_bytes(input, size);
    uint32_t number = 0;
    for (size_t i = 0; i < size; i++) {
        number = number << 8 | (i < taken.size ? taken.bytes[i] : 0);
    }
    return number;
}

char *exact_copy(struct input input)
{
    char *copy = malloc(input.size);
    require(copy != NULL);
    return memcpy(copy, input.bytes, input.size);
}

static void check_log(enum log_level level, const char *line)
{
    require(strpbrk(line, "\r\n\x1B") == NULL);
    require_text(line);
    if (is_verbose) {
        log_to_stderr(level, line);
    }
}

/* NOLINTBEGIN(readability-identifier-naming, readability-non-const-parameter) */
int LLVMFuzzerInitialize(int *count, char ***arguments)
{
    (void)count;
    (void)arguments;
    const char *name = getenv("FUZZ_TARGET");
    const char *scratch = getenv("FUZZ_SCRATCH");
    for (size_t i = 0; name != NULL && i < ARRAY_LENGTH(targets); i++) {
        if (strcmp(name, targets[i].name) == 0) {
            chosen = targets[i].run;
        }
    }
    if (chosen == NULL || scratch == NULL) {
        fprintf(stderr, "set FUZZ_TARGET to a target and FUZZ_SCRATCH to a folder\n");
        exit(2);
    }
    is_verbose = getenv("FUZZ_VERBOSE") != NULL;
    scratch_open(scratch);
    log_set_sink(check_log);
    json_object_seed(1);
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    chosen((struct input){bytes, size});
    return 0;
}
/* NOLINTEND(readability-identifier-naming, readability-non-const-parameter) */
