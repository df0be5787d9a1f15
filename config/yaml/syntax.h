/* Mistakes of YAML syntax, explained so that the writer of the file can mend them. */
#ifndef CONFIG_YAML_SYNTAX_H
#define CONFIG_YAML_SYNTAX_H

#include "config/yaml/report.h"

#include <yaml.h>

/* Mends harmless white space in place. False after reporting some that YAML would misread. */
bool syntax_prepare(char *text, struct report *report);

/* `parser` has just failed on `text`. */
void syntax_report(const yaml_parser_t *parser, const char *text, struct report *report);

#endif
