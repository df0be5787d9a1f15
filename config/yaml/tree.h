/*
 * A YAML document as nodes that know their lines. An alias shares the children of its anchor and
 * is never expanded, and `<<` keys are already merged.
 */
#ifndef CONFIG_YAML_TREE_H
#define CONFIG_YAML_TREE_H

#include "config/yaml/report.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum node_kind {
    NODE_EMPTY, /* nothing, `~` or `null` */
    NODE_TEXT,
    NODE_LIST,
    NODE_MAP,
};

struct node {
    enum node_kind kind;
    unsigned line;
    bool alias;
    const char *text; /* never NULL */
    uint32_t hash;    /* of a text, whatever its letter case */
    size_t count;
    struct child *children;
};

struct child {
    const struct node *key; /* in a map: unique, whatever the letter case */
    const struct node *value;
    bool merged;
    struct child *next;
};

struct tree;

/* `text` is UTF-8. NULL after a mistake that leaves the rest of the text without a meaning. */
struct tree *tree_parse(const char *text, struct report *report);

/* Takes NULL. */
void tree_free(struct tree *tree);

const struct node *tree_root(const struct tree *tree);

/* In any letter case. NULL if `node` is no map, or lacks the key. */
const struct child *node_find(const struct node *node, const char *key);

#endif
