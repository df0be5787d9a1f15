/* The readers that any option table can use. */
#ifndef CONFIG_YAML_VALUE_H
#define CONFIG_YAML_VALUE_H

#include "config/yaml/option.h"

option_reader read_number; /* whole, from min to max, into an unsigned field of any width */
option_reader read_word;   /* its index in `words`, likewise */
option_reader read_flag;   /* into a bool */
option_reader read_text;   /* into an array of char */
option_reader read_name;   /* likewise, and safe in a topic, a log line and a command line */
option_reader read_path;   /* likewise, and absolute */

/* The text of a single value, or NULL after a mistake. `wanted` says what would be right. */
const char *value_text(const struct yaml_source *source, const char *key, const struct node *value,
                       const char *wanted);

/* NULL for a good name, or a static text that says what is wrong with it. */
const char *value_name_fault(const char *name);

/* Decimal or 0x hexadecimal, with or without a sign. Returns NULL, or what is wrong with it. */
const char *number_parse_whole(const char *text, double *value);

/* The same, but it may have a decimal point. */
const char *number_parse(const char *text, double *value);

#endif
