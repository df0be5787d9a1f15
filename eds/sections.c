/* Splits the text into sections and their keys, in place. */
#include "eds/reader.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define HEX_DIGITS "0123456789abcdefABCDEF"
#define INDEX_DIGITS 4

struct splitter {
    struct reader *reader;
    size_t section_room;
    size_t pair_room;
};

static char *trim(char *text)
{
    text += strspn(text, " ");
    size_t length = strlen(text);
    while (length > 0 && text[length - 1] == ' ') {
        length--;
    }
    text[length] = '\0';
    return text;
}

/* Windows drops the quotes around a whole value, so files that have them work there. */
static char *unquote(char *text)
{
    size_t length = strlen(text);
    if (length < 2 || text[0] != '"' || strchr(text + 1, '"') != text + length - 1) {
        return text;
    }
    text[length - 1] = '\0';
    return text + 1;
}

static const char *skip_hex_prefix(const char *text)
{
    text += strspn(text, " ");
    return strncasecmp(text, "0x", 2) == 0 ? text + 2 : text;
}

static bool read_sub(const char *text, struct section *section)
{
    const char *digits = skip_hex_prefix(text);
    size_t length = strspn(digits, HEX_DIGITS);
    unsigned long sub = strtoul(digits, NULL, 16);
    section->sub = (uint8_t)sub;
    return length > 0 && digits[length] == '\0' && sub <= UINT8_MAX;
}

/* False if the section's name starts like an object's, but is not valid. */
static bool classify(struct section *section)
{
    const char *digits = skip_hex_prefix(section->name);
    section->kind = SECTION_OTHER;
    if (strspn(digits, HEX_DIGITS) < INDEX_DIGITS) {
        return !isdigit((unsigned char)digits[0]);
    }
    char index[INDEX_DIGITS + 1] = "";
    memcpy(index, digits, INDEX_DIGITS);
    section->index = (uint16_t)strtoul(index, NULL, 16);
    const char *rest = digits + INDEX_DIGITS + strspn(digits + INDEX_DIGITS, " ");
    if (rest[0] == '\0') {
        section->kind = SECTION_OBJECT;
    } else if (strncasecmp(rest, "sub", 3) == 0 && read_sub(rest + 3, section)) {
        section->kind = SECTION_SUB;
    } else if (strcasecmp(rest, "Name") == 0) {
        section->kind = SECTION_NAMES;
    } else if (strcasecmp(rest, "Value") == 0) {
        section->kind = SECTION_VALUES;
    }
    return section->kind != SECTION_OTHER || !isdigit((unsigned char)digits[0]) ||
           strcasecmp(rest, "ObjectLinks") == 0 || strcasecmp(rest, "Denotation") == 0;
}

static bool is_comment(const char *text)
{
    return text[0] == '\0' || text[0] == ';' || text[0] == '#' || strncmp(text, "//", 2) == 0;
}

static void add_section(struct splitter *splitter, char *text, unsigned line)
{
    struct reader *reader = splitter->reader;
    struct section *sections = reader_grow(reader, reader->sections, reader->section_count,
                                           &splitter->section_room, sizeof *sections);
    if (sections == NULL) {
        return;
    }
    reader->sections = sections;
    char *end = strchr(text, ']');
    if (end == NULL) {
        reader_warn(reader, line, "the section's name lacks its ']'");
    } else if (!is_comment(trim(end + 1))) {
        reader_warn(reader, line, "the text after the section's name is left out");
    }
    if (end != NULL) {
        *end = '\0';
    }
    struct section *section = &sections[reader->section_count++];
    *section = (struct section){trim(text + 1), line, .first_pair = reader->pair_count};
    if (!classify(section)) {
        reader_warn(reader, line, "[%.40s] is no index or sub-index, and is left out",
                    section->name);
    }
}

static void add_pair(struct splitter *splitter, char *text, unsigned line)
{
    struct reader *reader = splitter->reader;
    char *equals = strchr(text, '=');
    if (equals == NULL || reader->section_count == 0) {
        reader_warn(reader, line, "\"%.40s\" is %s, and is left out", text,
                    equals == NULL ? "no section, key or comment" : "in no section");
        return;
    }
    struct pair *pairs =
        reader_grow(reader, reader->pairs, reader->pair_count, &splitter->pair_room, sizeof *pairs);
    if (pairs == NULL) {
        return;
    }
    reader->pairs = pairs;
    *equals = '\0';
    pairs[reader->pair_count++] = (struct pair){trim(text), unquote(trim(equals + 1)), line};
    reader->sections[reader->section_count - 1].pair_count++;
}

static uint32_t rank_of(const struct section *section)
{
    if (section->kind == SECTION_OTHER) {
        return UINT32_MAX;
    }
    return (uint32_t)section->index << 12 | (uint32_t)section->kind << 8 | section->sub;
}

static int compare_sections(const void *left, const void *right)
{
    const struct section *a = left;
    const struct section *b = right;
    if (rank_of(a) != rank_of(b)) {
        return rank_of(a) < rank_of(b) ? -1 : 1;
    }
    return a->line < b->line ? -1 : a->line > b->line;
}

/* The first of two equal sections counts, as in the Windows programs that vendors test with. */
static void drop_repeats(struct reader *reader)
{
    size_t kept = 1;
    for (size_t i = 1; i < reader->section_count; i++) {
        const struct section *section = &reader->sections[i];
        const struct section *last = &reader->sections[kept - 1];
        if (section->kind != SECTION_OTHER && rank_of(section) == rank_of(last)) {
            reader_warn(reader, section->line,
                        "[%.40s] is on line %u already, and is left out here", section->name,
                        last->line);
        } else {
            reader->sections[kept++] = *section;
        }
    }
    reader->section_count = kept;
}

bool sections_split(struct reader *reader)
{
    struct splitter splitter = {.reader = reader};
    char *rest = reader->eds->text;
    for (unsigned line = 1; rest != NULL && !reader->has_failed; line++) {
        char *text = trim(strsep(&rest, "\n"));
        if (text[0] == '[') {
            add_section(&splitter, text, line);
        } else if (!is_comment(text)) {
            add_pair(&splitter, text, line);
        }
    }
    if (reader->section_count > 0) {
        qsort(reader->sections, reader->section_count, sizeof *reader->sections, compare_sections);
        drop_repeats(reader);
    }
    return !reader->has_failed;
}

const struct section *sections_find(const struct reader *reader, const char *name)
{
    for (size_t i = 0; i < reader->section_count; i++) {
        if (strcasecmp(reader->sections[i].name, name) == 0) {
            return &reader->sections[i];
        }
    }
    return NULL;
}

const struct pair *section_get(struct reader *reader, const struct section *section,
                               const char *key)
{
    const struct pair *first = NULL;
    for (size_t i = 0; section != NULL && i < section->pair_count; i++) {
        const struct pair *pair = &reader->pairs[section->first_pair + i];
        if (strcasecmp(pair->key, key) != 0 || pair->value[0] == '\0') {
            continue;
        }
        if (first == NULL) {
            first = pair;
        } else if (strcmp(first->value, pair->value) != 0) {
            reader_warn(reader, pair->line, "%s is on line %u already, and is left out here", key,
                        first->line);
        }
    }
    return first;
}
