/* From a YAML file to its tree: what the configuration and a backup have in common. */
#ifndef CONFIG_YAML_DOCUMENT_H
#define CONFIG_YAML_DOCUMENT_H

#include "config/yaml/tree.h"

/* The largest file, in bytes. */
#define CONFIG_MAX_SIZE ((size_t)1024 * 1024)

/* Up to one byte more than CONFIG_MAX_SIZE, for the caller to free. NULL after saying why. */
char *document_read(const char *path, size_t *size, FILE *report);

/* For messages, `kind` is "a backup", and `least` the line that it needs. NULL after a mistake. */
struct tree *document_parse(const char *bytes, size_t size, const char *kind, const char *least,
                            struct report *report);

#endif
