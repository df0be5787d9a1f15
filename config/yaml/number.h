/* Numbers as the file spells them. Each call gives NULL, or a static text that says what is wrong.
 */
#ifndef CONFIG_YAML_NUMBER_H
#define CONFIG_YAML_NUMBER_H

/* Decimal or 0x hexadecimal, with or without a sign. */
const char *number_parse_whole(const char *text, double *value);

/* The same, or with a decimal point. */
const char *number_parse(const char *text, double *value);

#endif
