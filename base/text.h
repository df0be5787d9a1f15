/* Text that is safe to show: one line of valid UTF-8, cut to fit its buffer. */
#ifndef BASE_TEXT_H
#define BASE_TEXT_H

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TEXT_TIME_SIZE 32

/* Like snprintf, but control characters and bytes that are not UTF-8 become '?'. */
__attribute__((format(printf, 3, 4))) void text_format(char *out, size_t size, const char *format,
                                                       ...);
__attribute__((format(printf, 3, 0))) void text_vformat(char *out, size_t size, const char *format,
                                                        va_list arguments);

/* The same, after the text that `out` already holds. `size` is that of the whole buffer. */
__attribute__((format(printf, 3, 4))) void text_append(char *out, size_t size, const char *format,
                                                       ...);
__attribute__((format(printf, 3, 0))) void text_vappend(char *out, size_t size, const char *format,
                                                        va_list arguments);

void text_copy(char *out, size_t size, const char *text);

/* NULL for an empty text. */
const char *text_or_null(const char *text);

/* True if text_copy would change no character. */
bool text_is_plain(const char *text);

/* "a" or "an", to stand before a type's name. */
const char *text_article(const char *word);

/* RFC 3339 in UTC, with milliseconds. */
void text_time(char out[TEXT_TIME_SIZE], int64_t wall_ms);

/* For "did you mean": how far a typed text is from a known word. SIZE_MAX if they are unrelated. */
size_t spelling_distance(const char *word, const char *text);

#endif
