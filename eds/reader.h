/* The stages of reading an EDS file. Only the files of this folder include it. */
#ifndef EDS_READER_H
#define EDS_READER_H

#include "eds/eds.h"

struct pair {
    const char *key;
    const char *value;
    unsigned line;
};

/* In the order in which the sections of one object are sorted. */
enum section_kind {
    SECTION_OBJECT, /* [1018] */
    SECTION_SUB,    /* [1018sub1] */
    SECTION_NAMES,  /* [1003Name] */
    SECTION_VALUES, /* [1003Value] */
    SECTION_OTHER,
};

struct section {
    const char *name;
    unsigned line;
    enum section_kind kind;
    uint16_t index;
    uint8_t sub;
    size_t first_pair;
    size_t pair_count;
};

struct reader {
    struct eds *eds;
    struct eds_note *failure;
    bool has_failed;
    size_t variable_room;
    size_t section_count;
    struct section *sections; /* those of objects come first, sorted */
    size_t pair_count;
    struct pair *pairs;
};

/* ---- eds.c ---- */

__attribute__((format(printf, 3, 4))) void reader_warn(struct reader *reader, unsigned line,
                                                       const char *format, ...);

/* Returns false. */
__attribute__((format(printf, 3, 4))) bool reader_fail(struct reader *reader, unsigned line,
                                                       const char *format, ...);

/* `items` with room for one more than `count`. NULL after a failure; `items` is then as it was. */
void *reader_grow(struct reader *reader, void *items, size_t count, size_t *room, size_t size);

/* ---- decode.c: from bytes to eds->text, whose lines end in LF ---- */

bool decode_text(struct reader *reader, const char *bytes, size_t size);

/* ---- sections.c ---- */

bool sections_split(struct reader *reader);

/* In any letter case. NULL if there is none. */
const struct section *sections_find(const struct reader *reader, const char *name);

/* The first with that key, or NULL if it is missing or empty. `section` may be NULL. */
const struct pair *section_get(struct reader *reader, const struct section *section,
                               const char *key);

/* ---- values.c. Each takes NULL for `pair`, and warns of what it cannot read. ---- */

struct eds_value value_read(struct reader *reader, const struct pair *pair,
                            const struct eds_type *type);

/* False, and `number` is unchanged, if the pair has no such number. */
bool value_read_unsigned(struct reader *reader, const struct pair *pair, uint32_t *number);

/* ---- objects.c ---- */

bool objects_read(struct reader *reader);

/* ---- checks.c: compares the parts of the file with each other ---- */

void checks_run(struct reader *reader);

#endif
