/* For "did you mean": how far what a user has typed is from a known word. */
#ifndef BASE_SPELLING_H
#define BASE_SPELLING_H

#include <stddef.h>

/* For "did you mean": how far a typed text is from a known word. SIZE_MAX if they are unrelated. */
size_t spelling_remoteness(const char *word, const char *text);

#endif
