#include "config/words.h"

#include "base/text.h"

#include <ctype.h>
#include <stdint.h>
#include <string.h>
#include <strings.h>

#define LONGEST_WORD 64
#define SHORTEST_PART 4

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

static int fold(char character)
{
    return character == '-' || character == ' ' ? '_' : tolower((unsigned char)character);
}

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* How many letters must be added, dropped, changed or swapped with their neighbour. */
static size_t distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
    uint8_t cost[LONGEST_WORD + 1][LONGEST_WORD + 1];
    for (size_t i = 0; i <= a_length; i++) {
        for (size_t j = 0; j <= b_length; j++) {
            size_t best = i + j;
            if (i > 0 && j > 0) {
                best = smaller(cost[i - 1][j], cost[i][j - 1]) + 1;
                best = smaller(best,
                               cost[i - 1][j - 1] + (fold(a[i - 1]) != fold(b[j - 1]) ? 1U : 0U));
            }
            if (i > 1 && j > 1 && fold(a[i - 1]) == fold(b[j - 2]) &&
                fold(a[i - 2]) == fold(b[j - 1])) {
                best = smaller(best, cost[i - 2][j - 2] + 1U);
            }
            cost[i][j] = (uint8_t)best;
        }
    }
    return cost[a_length][b_length];
}

/* Lower is closer; SIZE_MAX if the two have nothing to do with each other. */
static size_t remoteness(const char *word, const char *text)
{
    size_t word_length = strlen(word);
    size_t text_length = strlen(text);
    if (word_length > LONGEST_WORD || text_length > LONGEST_WORD) {
        return SIZE_MAX;
    }
    size_t shorter = smaller(word_length, text_length);
    size_t edits = distance(word, word_length, text, text_length);
    bool slip = edits <= smaller(shorter / 3, 3);
    /* As in "timeout" for "command_timeout_ms". */
    bool part = shorter >= SHORTEST_PART &&
                (strcasestr(word, text) != NULL || strcasestr(text, word) != NULL);
    return slip || part ? edits : SIZE_MAX;
}

bool words_nearest(const char *const *words, const char *text, size_t *index)
{
    size_t best = SIZE_MAX;
    for (size_t i = 0; words[i] != NULL; i++) {
        size_t candidate = remoteness(words[i], text);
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
    for (size_t i = 0; words[i] != NULL; i++) {
        const char *between = words[i + 1] == NULL ? " or " : ", ";
        size_t used = strlen(list.text);
        text_format(list.text + used, sizeof list.text - used, "%s%s", i == 0 ? "" : between,
                    words[i]);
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
