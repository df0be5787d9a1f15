/* Finds a word in a list, or the nearest one. */
#include "config/yaml/words.h"

#include "base/text.h"

#include <ctype.h>
#include <stdint.h>
#include <string.h>
#include <strings.h>

bool words_find(const char *const *words, const char *text, size_t *index)
{
    for (size_t i = 0; words != NULL && words[i] != NULL; i++) {
        if (strcasecmp(words[i], text) == 0) {
            *index = i;
            return true;
        }
    }
    return false;
}

bool words_nearest(const char *const *words, const char *text, size_t *index)
{
    size_t best = SIZE_MAX;
    for (size_t i = 0; words[i] != NULL; i++) {
        size_t candidate = spelling_distance(words[i], text);
        if (candidate < best) {
            best = candidate;
            *index = i;
        }
    }
    return best != SIZE_MAX;
}

struct advice words_join(const char *const *words)
{
    struct advice list = {""};
    size_t used = 0;
    for (size_t i = 0; words[i] != NULL && used + 1 < sizeof list.text; i++) {
        const char *between = words[i + 1] == NULL ? " or " : ", ";
        text_format(list.text + used, sizeof list.text - used, "%s%s", i == 0 ? "" : between,
                    words[i]);
        used += strlen(list.text + used);
    }
    return list;
}

struct advice words_advise(const char *const *words, const char *text)
{
    struct advice advice;
    size_t nearest;
    if (words_nearest(words, text, &nearest)) {
        text_format(advice.text, sizeof advice.text, "did you mean \"%s\"?", words[nearest]);
    } else {
        text_format(advice.text, sizeof advice.text, "use %s", words_join(words).text);
    }
    return advice;
}
