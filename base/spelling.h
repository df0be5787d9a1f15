/* For "did you mean": how far what a user has typed is from a known word. */
#ifndef BASE_SPELLING_H
#define BASE_SPELLING_H

#include <stddef.h>

/* Lower is closer; SIZE_MAX if the two have nothing to do with each other. */
size_t spelling_remoteness(const char *word, const char *text);

#endif
