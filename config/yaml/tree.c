/* Builds the tree from libyaml's events. */
#include "config/yaml/tree.h"

#include "base/hash.h"
#include "config/yaml/syntax.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <yaml.h>

/* Each is far more than the largest plant needs, and together they bound time and memory. */
#define MAX_DEPTH 16
#define MAX_KEYS 2048
#define MAX_ANCHORS 2000
#define MAX_ITEMS 100000
#define MAX_TEXT_BYTES 65536

#define STANDARD_TAGS "tag:yaml.org,2002:"

struct block {
    struct block *next;
    max_align_t data[];
};

struct tree {
    struct block *blocks;
    const struct node *root;
};

struct anchor {
    const char *name;
    const struct node *node;
    const struct anchor *next;
};

struct builder {
    struct tree *tree;
    struct report *report;
    const char *text;
    yaml_parser_t parser;
    yaml_event_t event;
    const struct anchor *anchors; /* newest first */
    size_t anchor_count;
    size_t item_count;
};

static const struct node *build_node(struct builder *builder, unsigned depth);

static unsigned event_line(const struct builder *builder)
{
    return (unsigned)builder->event.start_mark.line + 1;
}

static void *allocate(struct builder *builder, size_t size)
{
    struct block *block = calloc(1, sizeof *block + size);
    if (block == NULL) {
        report_mistake(builder->report, event_line(builder), "there is not enough memory");
        return NULL;
    }
    block->next = builder->tree->blocks;
    builder->tree->blocks = block;
    return block->data;
}

static const char *keep_text(struct builder *builder, const yaml_char_t *text)
{
    size_t size = strlen((const char *)text) + 1;
    char *copy = allocate(builder, size);
    return copy == NULL ? NULL : memcpy(copy, text, size);
}

static bool advance(struct builder *builder)
{
    yaml_event_delete(&builder->event);
    if (!yaml_parser_parse(&builder->parser, &builder->event)) {
        syntax_report(&builder->parser, builder->text, builder->report);
        return false;
    }
    return true;
}

static bool count_item(struct builder *builder)
{
    if (++builder->item_count > MAX_ITEMS) {
        report_mistake(builder->report, event_line(builder),
                       "the file has more than %d items, counting each that `<<` merges",
                       MAX_ITEMS);
        return false;
    }
    return true;
}

/* `*tail` is where the list of children ends. */
static bool append(struct builder *builder, struct node *node, struct child ***tail,
                   struct child child)
{
    if (node->kind == NODE_MAP && node->count == MAX_KEYS) {
        report_mistake(builder->report, node->line, "this section has more than %d keys", MAX_KEYS);
        return false;
    }
    struct child *added = allocate(builder, sizeof *added);
    if (added == NULL) {
        return false;
    }
    *added = child;
    **tail = added;
    *tail = &added->next;
    node->count++;
    return true;
}

static uint32_t hash_of(const char *text)
{
    uint32_t hash = HASH_32_START;
    for (; *text != '\0'; text++) {
        unsigned char letter = (unsigned char)tolower((unsigned char)*text);
        hash = hash_32(hash, &letter, 1);
    }
    return hash;
}

/* The hash avoids comparing long keys that begin alike. */
static const struct child *find_key(const struct node *node, const char *key, uint32_t hash)
{
    const struct child *child = node->kind == NODE_MAP ? node->children : NULL;
    while (child != NULL && (child->key->hash != hash || strcasecmp(child->key->text, key) != 0)) {
        child = child->next;
    }
    return child;
}

static bool build_scalar(struct builder *builder, struct node *node)
{
    if (builder->event.data.scalar.length > MAX_TEXT_BYTES) {
        report_mistake(builder->report, node->line, "this text has more than %d bytes",
                       MAX_TEXT_BYTES);
        return false;
    }
    node->text = keep_text(builder, builder->event.data.scalar.value);
    if (node->text == NULL) {
        return false;
    }
    if (strlen(node->text) != builder->event.data.scalar.length) {
        report_mistake(builder->report, node->line, "this text has a NUL character; delete it");
        return false;
    }
    node->hash = hash_of(node->text);
    bool plain = builder->event.data.scalar.style == YAML_PLAIN_SCALAR_STYLE;
    bool null = node->text[0] == '\0' || strcmp(node->text, "~") == 0 ||
                strcasecmp(node->text, "null") == 0;
    node->kind = plain && null ? NODE_EMPTY : NODE_TEXT;
    return true;
}

static bool build_alias(struct builder *builder, struct node *node)
{
    const char *name = (const char *)builder->event.data.alias.anchor;
    for (const struct anchor *anchor = builder->anchors; anchor != NULL; anchor = anchor->next) {
        if (strcmp(anchor->name, name) == 0) {
            *node = *anchor->node;
            node->line = event_line(builder);
            node->alias = true;
            return true;
        }
    }
    report_mistake(builder->report, node->line,
                   "the alias *%s has no anchor of that name that ends before it",
                   excerpt_of(name).text);
    return false;
}

static bool build_list(struct builder *builder, struct node *node, unsigned depth)
{
    struct child **tail = &node->children;
    node->kind = NODE_LIST;
    while (advance(builder)) {
        if (builder->event.type == YAML_SEQUENCE_END_EVENT) {
            return true;
        }
        const struct node *item = build_node(builder, depth + 1);
        if (item == NULL || !append(builder, node, &tail, (struct child){.value = item})) {
            return false;
        }
    }
    return false;
}

static bool merge_map(struct builder *builder, struct node *node, struct child ***tail,
                      const struct node *source)
{
    if (source->kind != NODE_MAP) {
        report_mistake(builder->report, source->line,
                       "`<<` takes an alias of a section, as in `<<: *name`, or a list of them");
        return false;
    }
    for (const struct child *child = source->children; child != NULL; child = child->next) {
        struct child copy = {.key = child->key, .value = child->value, .merged = true};
        if (!count_item(builder) || (find_key(node, child->key->text, child->key->hash) == NULL &&
                                     !append(builder, node, tail, copy))) {
            return false;
        }
    }
    return true;
}

/* A map's own keys win over merged ones, and an earlier source over a later one. */
static bool merge(struct builder *builder, struct node *node, struct child ***tail,
                  const struct node *sources)
{
    if (sources->kind != NODE_LIST) {
        return merge_map(builder, node, tail, sources);
    }
    for (const struct child *child = sources->children; child != NULL; child = child->next) {
        if (!count_item(builder) || !merge_map(builder, node, tail, child->value)) {
            return false;
        }
    }
    return true;
}

static bool is_new_key(struct builder *builder, const struct node *key, const struct node *first)
{
    if (key->kind != NODE_TEXT) {
        report_mistake(builder->report, key->line, "a key is missing here; write `key: value`");
        return false;
    }
    if (first != NULL) {
        report_mistake(builder->report, key->line,
                       "duplicate key \"%s\", first given on line %u; keep one of them, or start a "
                       "new item of a list with '-'",
                       excerpt_of(key->text).text, first->line);
    }
    return first == NULL;
}

static bool build_map(struct builder *builder, struct node *node, unsigned depth)
{
    struct child **tail = &node->children;
    struct child merging = {0};
    node->kind = NODE_MAP;
    while (advance(builder)) {
        if (builder->event.type == YAML_MAPPING_END_EVENT) {
            return merging.value == NULL || merge(builder, node, &tail, merging.value);
        }
        struct child child = {.key = build_node(builder, depth + 1)};
        if (child.key == NULL || !advance(builder)) {
            return false;
        }
        child.value = build_node(builder, depth + 1);
        if (child.value == NULL) {
            return false;
        }
        bool merges = strcmp(child.key->text, "<<") == 0;
        const struct child *first =
            merges ? &merging : find_key(node, child.key->text, child.key->hash);
        if (!is_new_key(builder, child.key, first == NULL ? NULL : first->key)) {
            continue;
        }
        if (merges) {
            merging = child;
        } else if (!append(builder, node, &tail, child)) {
            return false;
        }
    }
    return false;
}

struct properties {
    const yaml_char_t *anchor;
    const yaml_char_t *tag;
};

static struct properties properties_of(const yaml_event_t *event)
{
    switch (event->type) {
    case YAML_SCALAR_EVENT:
        return (struct properties){event->data.scalar.anchor, event->data.scalar.tag};
    case YAML_SEQUENCE_START_EVENT:
        return (struct properties){event->data.sequence_start.anchor,
                                   event->data.sequence_start.tag};
    case YAML_MAPPING_START_EVENT:
        return (struct properties){event->data.mapping_start.anchor, event->data.mapping_start.tag};
    default:
        return (struct properties){0};
    }
}

/* Called once the node is whole, so that no alias can lead back into its own anchor. */
static bool add_anchor(struct builder *builder, const char *name, const struct node *node)
{
    if (++builder->anchor_count > MAX_ANCHORS) {
        report_mistake(builder->report, node->line, "the file has more than %d anchors",
                       MAX_ANCHORS);
        return false;
    }
    struct anchor *anchor = allocate(builder, sizeof *anchor);
    if (anchor != NULL) {
        *anchor = (struct anchor){name, node, builder->anchors};
        builder->anchors = anchor;
    }
    return anchor != NULL;
}

static bool build_content(struct builder *builder, struct node *node, unsigned depth)
{
    switch (builder->event.type) {
    case YAML_ALIAS_EVENT:
        return build_alias(builder, node);
    case YAML_SEQUENCE_START_EVENT:
        return build_list(builder, node, depth);
    case YAML_MAPPING_START_EVENT:
        return build_map(builder, node, depth);
    default:
        return build_scalar(builder, node);
    }
}

/* Consumes all events of one node. */
static const struct node *build_node(struct builder *builder, unsigned depth)
{
    unsigned line = event_line(builder);
    if (depth > MAX_DEPTH) {
        report_mistake(builder->report, line, "this is nested more than %d deep", MAX_DEPTH);
        return NULL;
    }
    struct properties properties = properties_of(&builder->event);
    const char *tag = (const char *)properties.tag;
    if (tag != NULL && strncmp(tag, STANDARD_TAGS, strlen(STANDARD_TAGS)) != 0) {
        report_mistake(builder->report, line,
                       "the tag %s is not supported; put a value that starts with '!' in quotes",
                       excerpt_of(tag).text);
        return NULL;
    }
    const char *anchor = properties.anchor == NULL ? "" : keep_text(builder, properties.anchor);
    struct node *node = allocate(builder, sizeof *node);
    if (anchor == NULL || node == NULL || !count_item(builder)) {
        return NULL;
    }
    *node = (struct node){.line = line, .text = ""};
    if (!build_content(builder, node, depth)) {
        return NULL;
    }
    return anchor[0] == '\0' || add_anchor(builder, anchor, node) ? node : NULL;
}

static bool build_stream(struct builder *builder)
{
    while (advance(builder)) {
        if (builder->event.type == YAML_STREAM_END_EVENT) {
            return true;
        }
        if (builder->event.type != YAML_DOCUMENT_START_EVENT) {
            continue;
        }
        unsigned line = event_line(builder);
        const struct node *root = advance(builder) ? build_node(builder, 0) : NULL;
        if (root == NULL) {
            return false;
        }
        if (builder->tree->root->kind == NODE_EMPTY) {
            builder->tree->root = root;
        } else if (root->kind != NODE_EMPTY) {
            report_mistake(builder->report, line,
                           "a second document starts here; the file holds one: delete the `---`");
            return false;
        }
    }
    return false;
}

struct tree *tree_parse(const char *text, struct report *report)
{
    static const struct node nothing = {.kind = NODE_EMPTY, .line = 1, .text = ""};
    struct builder builder = {
        .tree = calloc(1, sizeof *builder.tree), .report = report, .text = text};
    if (builder.tree == NULL || !yaml_parser_initialize(&builder.parser)) {
        report_mistake(report, 1, "there is not enough memory");
        free(builder.tree);
        return NULL;
    }
    builder.tree->root = &nothing;
    yaml_parser_set_input_string(&builder.parser, (const unsigned char *)text, strlen(text));
    bool built = build_stream(&builder);
    yaml_event_delete(&builder.event);
    yaml_parser_delete(&builder.parser);
    if (!built) {
        tree_free(builder.tree);
        return NULL;
    }
    return builder.tree;
}

void tree_free(struct tree *tree)
{
    while (tree != NULL && tree->blocks != NULL) {
        struct block *block = tree->blocks;
        tree->blocks = block->next;
        free(block);
    }
    free(tree);
}

const struct node *tree_root(const struct tree *tree)
{
    return tree->root;
}

const struct child *node_find(const struct node *node, const char *key)
{
    return find_key(node, key, hash_of(key));
}
