/* libyaml's errors, put in terms of what the writer of the file did. */
#ifndef CONFIG_SYNTAX_H
#define CONFIG_SYNTAX_H

#include "config/report.h"

#include <yaml.h>

/* `parser` has just failed on `text`. */
void syntax_report(const yaml_parser_t *parser, const char *text, struct report *report);

#endif
