#include "base/spelling.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define LONGEST_WORD 64
#define SHORTEST_PART 4
#define MOST_EDITS 3

static int fold(char character)
{
    return character == '-' || character == ' ' ? '_' : tolower((unsigned char)character);
}

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

/*
 * How many letters must be added, dropped, changed or swapped with their neighbour. It is exact up
 * to MOST_EDITS only, since a dictionary of thousands of words is searched with it.
 */
static size_t distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
    uint8_t cost[LONGEST_WORD + 1][LONGEST_WORD + 1];
    for (; a_length > 0 && b_length > 0 && fold(*a) == fold(*b); a++, b++) {
        a_length--;
        b_length--;
    }
    for (size_t i = 0; i <= a_length; i++) {
        size_t least = SIZE_MAX;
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
            least = smaller(least, best);
        }
        if (least > MOST_EDITS) {
            return least;
        }
    }
    return cost[a_length][b_length];
}

size_t spelling_remoteness(const char *word, const char *text)
{
    size_t word_length = strlen(word);
    size_t text_length = strnlen(text, LONGEST_WORD + 1);
    if (word_length > LONGEST_WORD || text_length > LONGEST_WORD) {
        return SIZE_MAX;
    }
    size_t shorter = smaller(word_length, text_length);
    size_t extra = word_length + text_length - 2 * shorter;
    /* As in "timeout" for "command_timeout_ms". */
    if (shorter >= SHORTEST_PART &&
        (strcasestr(word, text) != NULL || strcasestr(text, word) != NULL)) {
        return extra;
    }
    size_t edits = extra > MOST_EDITS ? extra : distance(word, word_length, text, text_length);
    return edits <= smaller(shorter / 3, MOST_EDITS) ? edits : SIZE_MAX;
}
