/* Option tables: a row gives a key, its default and its range, and says where its value goes. */
#ifndef CONFIG_YAML_OPTION_H
#define CONFIG_YAML_OPTION_H

#include "config/yaml/report.h"
#include "config/yaml/tree.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MAX_OPTIONS 64

/* The file that is being read. */
struct yaml_source {
    struct report *report;
    const char *folder; /* absolute, and ending in a slash */
};

struct option;

/* Stores `value` in `field`, or reports why not and returns false. See value.h. */
typedef bool option_reader(const struct yaml_source *source, const struct option *option,
                           const struct node *value, void *field);

struct option {
    const char *key;
    option_reader *read; /* NULL if the section's own code reads it */
    size_t offset;
    size_t size;
    const char *fallback; /* the default, as the file would spell it */
    uint32_t min;
    uint32_t max;
    uint16_t port;            /* of an address that gives none */
    const char *const *words; /* the choices, in the order of their numbers */
    const char *required;     /* what to write there, if it must be given */
};

/* For a row's offset and size. */
#define FIELD(type, member) offsetof(type, member), sizeof(((type *)NULL)->member)

/* The result of reading one option. */
struct setting {
    const struct node *value; /* NULL unless it is in the file */
    unsigned line;            /* of its key, or else of its section */
    bool failed;              /* a mistake has been reported: checks that need it are left out */
};

struct section {
    const char *title; /* "a valve" */
    const struct option *options;
    size_t option_count;
};

/*
 * Reads a map into `target`, and fills one setting for each row. A `node` that is NULL or empty
 * gives the defaults.
 */
void section_read(const struct yaml_source *source, const struct section *section,
                  const struct node *node, void *target, struct setting *settings);

/* Reads one option that section_read has left to its caller, if the file has it. */
void setting_read(const struct yaml_source *source, const struct option *option,
                  option_reader *read, struct setting *setting, void *field);

/* The same, with the option's own reader and into its field of the struct `target`. */
void setting_read_into(const struct yaml_source *source, const struct option *option,
                       struct setting *setting, void *target);

/*
 * The items of a list of at most `max`, or NULL. False after a mistake. Unless `single` is NULL,
 * a lone value counts as a list of one, which is kept there.
 */
bool option_items(const struct yaml_source *source, const char *key, const struct node *value,
                  size_t max, struct child *single, const struct child **items);

#endif
