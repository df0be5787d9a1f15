/* From a YAML file to its tree: used for the configuration and for backups. */
#ifndef CONFIG_YAML_DOCUMENT_H
#define CONFIG_YAML_DOCUMENT_H

#include "config/yaml/tree.h"

/* The largest file, in bytes. */
#define CONFIG_MAX_SIZE ((size_t)1024 * 1024)

/* Reads up to CONFIG_MAX_SIZE + 1 bytes, for the caller to free. Reports a failure: NULL. */
char *document_read(const char *path, size_t *size, FILE *report);

/* NULL after a mistake. Messages use `kind` ("a backup") and `least` (the one line it needs). */
struct tree *document_parse(const char *bytes, size_t size, const char *kind, const char *least,
                            struct report *report);

#endif
