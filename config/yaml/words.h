/* Choosing from a list of words, which ends with NULL, and advice when the user gave none of them.
 */
#ifndef CONFIG_YAML_WORDS_H
#define CONFIG_YAML_WORDS_H

#include "config/yaml/report.h"

#include <stdbool.h>
#include <stddef.h>

/* In any letter case. `words` may be NULL. */
bool words_find(const char *const *words, const char *text, size_t *index);

/* The word that `text` is probably a misspelling of, if there is one. */
bool words_nearest(const char *const *words, const char *text, size_t *index);

struct advice {
    char text[REPORT_TEXT_SIZE];
};

/* "a, b or c" */
struct advice words_join(const char *const *words);

/* `did you mean "b"?`, or else "use a, b or c". */
struct advice words_advise(const char *const *words, const char *text);

#endif
