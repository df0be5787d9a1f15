/* Writes or checks the tables in docs/parameters/. What stands above a page's mark is kept. */
#include "base/array.h"
#include "device/catalog.h"
#include "valve/parameter/text.h"

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define COMMAND "cmake --build build --target parameter-docs"
#define MARK "<!-- The rest is made from the dictionaries in device/family/ by: " COMMAND " -->\n"
#define MOST_TYPES 4

struct page {
    const char *file;
    const char *types[MOST_TYPES + 1]; /* that share their rows */
    bool has_m_numbers;
};

static const struct page pages[] = {
    {"rexroth-valves.md",
     {"rexroth-ifb", "rexroth-iac-pq", "rexroth-iac-flow", "rexroth-iac-axis"},
     true},
    {"sydfec.md", {"rexroth-sydfec"}, false},
    {"pve-ci.md", {"danfoss-pve-ci"}, false},
};

static const char *const type_names[] = {
    [DATA_U8] = "u8",   [DATA_I8] = "i8",   [DATA_U16] = "u16",   [DATA_I16] = "i16",
    [DATA_U32] = "u32", [DATA_I32] = "i32", [DATA_TEXT] = "text",
};

static void print_heading(FILE *out, const struct page *page, const char *topic)
{
    fprintf(out, "\n## %s\n\n| Name | Object |%s Type | Values | Access | Meaning |\n", topic,
            page->has_m_numbers ? " M | PROFIBUS | For |" : "");
    fprintf(out, "|---|---|%s---|---|---|---|\n", page->has_m_numbers ? "---|---|---|" : "");
}

static void print_rexroth_cells(FILE *out, const struct page *page, const struct parameter *row)
{
    if (row->manual_number != 0) {
        fprintf(out, " M%u", row->manual_number);
    }
    fputs(" |", out);
    if (row->has_block_address) {
        fprintf(out, " %u/%u", row->block, row->block_index);
    }
    fputs(row->variants == 0 ? " | all" : " |", out);
    for (const char *const *type = page->types; row->variants != 0 && *type != NULL; type++) {
        if (dictionary_has(catalog_find(*type)->dictionary, row)) {
            fprintf(out, " %s", strrchr(*type, '-') + 1);
        }
    }
    fputs(" |", out);
}

static void print_names(FILE *out, const struct choice *list, bool in_hex)
{
    for (const struct choice *choice = list; choice->name != NULL; choice++) {
        fprintf(out, "%s`%s` ", choice == list ? "" : ", ", choice->name);
        if (in_hex) {
            fprintf(out, "0x%" PRIX64, (uint64_t)choice->number);
        } else {
            fprintf(out, "%" PRId64, choice->number);
        }
    }
}

static void print_values(FILE *out, const struct parameter *row)
{
    if (row->bits != NULL) {
        fputs("Bits: ", out);
        print_names(out, row->bits, true);
        return;
    }
    if (row->choices != NULL) {
        print_names(out, row->choices, row->max >= 0x5555);
        return;
    }
    struct parameter plain = *row;
    char range[PARAMETER_TEXT_SIZE];
    plain.specials = NULL;
    parameter_format_range(&plain, 0, range, sizeof range);
    fputs(row->is_hexadecimal ? "hexadecimal" : range, out);
    if (row->counts != 0) {
        fprintf(out, " (raw %" PRId64 " to %" PRId64 ")", row->min, row->max);
    }
    if (row->specials != NULL) {
        fputs(", ", out);
        print_names(out, row->specials, false);
    }
}

static void print_row(FILE *out, const struct page *page, const struct parameter *row)
{
    fprintf(out, "| `%s` | 0x%04X:%02X |", row->name, row->address.index, row->address.sub);
    if (page->has_m_numbers) {
        print_rexroth_cells(out, page, row);
    }
    fprintf(out, " %s | ", type_names[row->type]);
    print_values(out, row);
    char access[PARAMETER_TEXT_SIZE];
    parameter_format_access(row, access, sizeof access);
    fprintf(out, " | %s | %s |\n", access, row->description);
}

/* The caller frees it. */
static char *make_page(const struct page *page, const char *old, size_t kept)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    const struct dictionary *dictionary = catalog_find(page->types[0])->dictionary;
    fwrite(old, 1, kept, out);
    for (size_t i = 0; i < dictionary->row_count; i++) {
        if (dictionary->rows[i].topic != NULL) {
            print_heading(out, page, dictionary->rows[i].topic);
        }
        print_row(out, page, &dictionary->rows[i]);
    }
    fclose(out);
    return text;
}

/* The caller frees it. NULL if it cannot be read. */
static char *read_page(const char *path)
{
    FILE *file = fopen(path, "r");
    if (file == NULL) {
        return NULL;
    }
    char *text = NULL;
    size_t size = 0;
    if (getdelim(&text, &size, '\0', file) < 0) {
        free(text);
        text = NULL;
    }
    fclose(file);
    return text;
}

static bool write_page(const char *path, const char *text)
{
    FILE *file = fopen(path, "w");
    bool is_written = file != NULL && fputs(text, file) >= 0;
    if (file == NULL || fclose(file) != 0 || !is_written) {
        perror(path);
        return false;
    }
    return true;
}

static bool handle_page(const struct page *page, const char *folder, bool write)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", folder, page->file);
    char *old = read_page(path);
    const char *mark = old != NULL ? strstr(old, MARK) : NULL;
    if (mark == NULL) {
        fprintf(stderr, "%s cannot be read, or lacks this line:\n%s", path, MARK);
        free(old);
        return false;
    }
    char *fresh = make_page(page, old, (size_t)(mark - old) + strlen(MARK));
    bool is_good = strcmp(old, fresh) == 0;
    if (!is_good && write) {
        is_good = write_page(path, fresh);
    } else if (!is_good) {
        fprintf(stderr, "%s is out of date; run: %s\n", path, COMMAND);
    }
    free(fresh);
    free(old);
    return is_good;
}

int main(int argc, char **argv)
{
    bool write = argc == 3 && strcmp(argv[1], "--write") == 0;
    if (argc != 3 || (!write && strcmp(argv[1], "--check") != 0)) {
        fputs("usage: parameter_pages --check|--write FOLDER\n", stderr);
        return 2;
    }
    bool is_good = true;
    for (size_t i = 0; i < ARRAY_LENGTH(pages); i++) {
        is_good &= handle_page(&pages[i], argv[2], write);
    }
    return is_good ? 0 : 1;
}
