/* From the bytes that an editor saved to text. */
#ifndef CONFIG_YAML_ENCODING_H
#define CONFIG_YAML_ENCODING_H

#include "config/yaml/report.h"

#include <stddef.h>

/*
 * Takes UTF-8, or UTF-16 in either byte order, with or without a byte-order mark and with any line
 * ends. Gives a UTF-8 string whose lines end in LF, which the caller frees, or NULL after a
 * mistake.
 */
char *encoding_decode(const char *bytes, size_t size, struct report *report);

#endif
