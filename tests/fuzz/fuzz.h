/* What the fuzz targets share. docs/testing.md says how to run them. */
#ifndef TESTS_FUZZ_FUZZ_H
#define TESTS_FUZZ_FUZZ_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

/* What is left of one input. */
struct input {
    const uint8_t *bytes;
    size_t size;
};

typedef void fuzz_target(struct input input);

fuzz_target fuzz_candump;
fuzz_target fuzz_canopen;
fuzz_target fuzz_commands;
fuzz_target fuzz_config;
fuzz_target fuzz_console;
fuzz_target fuzz_eds;
fuzz_target fuzz_gsd;
fuzz_target fuzz_http;
fuzz_target fuzz_j1939;
fuzz_target fuzz_modbus;
fuzz_target fuzz_profibus;
fuzz_target fuzz_slcan;
fuzz_target fuzz_state;

/* A promise of the product's. A broken one is a finding, like a sanitizer's. */
#define require(condition) ((condition) ? (void)0 : fuzz_fail(#condition, __FILE__, __LINE__))
_Noreturn void fuzz_fail(const char *condition, const char *file, int line);

/* Text for people must be UTF-8, since it goes into JSON. */
void require_text(const char *text);

/* Beyond the end these give zeros, or less than was asked for. High byte first. */
uint32_t take_number(struct input *input, size_t size);
struct input take_bytes(struct input *input, size_t size);

static inline uint8_t take_byte(struct input *input)
{
    return (uint8_t)take_number(input, 1);
}

/* A letter picks one of `count` things, so that seeds can be read: 'a' is the first. */
static inline size_t take_choice(struct input *input, size_t count)
{
    return (uint8_t)(take_byte(input) - 'a') % count;
}

/* A copy with no room after it, so that a read beyond its end is seen. The caller frees it. */
char *exact_copy(struct input input);

/* ---- The scratch folder: whatever path the product opens, it gets the file of that name here ----
 */

void scratch_open(const char *folder);
const char *scratch_path(void);
int scratch_fd(void);

/* Returns `name`, to give to the product. */
const char *scratch_write(const char *name, struct input content);

#endif
