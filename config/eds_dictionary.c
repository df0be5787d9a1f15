/* A device's parameters, by the names in its file. */
#include "base/text.h"
#include "config/eds.h"
#include "eds/pdo.h"
#include "valve/parameter/entry.h"

#include <stdlib.h>
#include <string.h>

#define DESCRIPTION_SIZE 160
#define SUFFIX_SIZE sizeof "-0000-00"
#define FIRST_VENDOR_INDEX 0x2000
#define STORE 0x1010
#define RESTORE 0x1011

struct texts {
    char name[PARAMETER_NAME_SIZE];
    char description[DESCRIPTION_SIZE];
};

/* The texts follow the rows. */
struct block {
    struct dictionary dictionary;
    struct parameter rows[];
};

static const struct choice save[] = {{0x65766173, "save"}, {0}};
static const struct choice load[] = {{0x64616F6C, "load"}, {0}};

/* False for those that no parameter can hold. */
static bool find_type(const struct eds_type *type, enum data_type *found)
{
    bool is_signed = type->kind == EDS_SIGNED;
    *found = DATA_TEXT;
    if (type->kind == EDS_REAL) {
        *found = DATA_F32;
    } else if (type->bits == 32) {
        *found = is_signed ? DATA_I32 : DATA_U32;
    } else if (type->bits == 16) {
        *found = is_signed ? DATA_I16 : DATA_U16;
    } else if (type->kind != EDS_TEXT) {
        *found = is_signed ? DATA_I8 : DATA_U8;
    }
    return type->kind != EDS_BYTES && type->bits <= 32 && type->bits != 24;
}

static void take_limit(const struct eds_value *limit, const struct parameter *row, int64_t *end)
{
    if (limit->text != NULL && !limit->adds_node_id && row->type != DATA_TEXT) {
        *end = row->type == DATA_F32 ? parameter_float_bits(limit->real) : limit->number;
    }
}

static struct parameter row_of(const struct eds_variable *variable, enum data_type type)
{
    struct parameter row = parameter_of_type(type);
    row.address = (struct parameter_address){variable->index, variable->sub, 0};
    row.is_hexadecimal = type == DATA_U32 && variable->index < FIRST_VENDOR_INDEX;
    row.max = variable->type->bits == 1 ? 1 : row.max;
    /* Some tools write two zeros where they mean no limits. */
    bool are_zeros = variable->low.text != NULL && variable->high.text != NULL &&
                     variable->low.number == 0 && variable->high.number == 0;
    bool is_signature = variable->sub > 0 && type == DATA_U32 &&
                        (variable->index == STORE || variable->index == RESTORE);
    if (is_signature) {
        row.choices = variable->index == STORE ? save : load;
    } else if (!are_zeros) {
        take_limit(&variable->low, &row, &row.min);
        take_limit(&variable->high, &row, &row.max);
    }
    return row;
}

/* ---- Names: its own, or else with its parent's, or else with its address as well ---- */

static void name_after(const char *text, char *name)
{
    parameter_name_from(text, name, PARAMETER_NAME_SIZE - SUFFIX_SIZE);
}

static int compare_names(const void *left, const void *right)
{
    return strcmp((*(struct parameter *const *)left)->name,
                  (*(struct parameter *const *)right)->name);
}

static void add_address(const struct parameter *row, struct texts *texts)
{
    size_t length = strlen(texts->name);
    if (length >= PARAMETER_NAME_SIZE - SUFFIX_SIZE) {
        return;
    }
    text_format(texts->name + length, PARAMETER_NAME_SIZE - length, "%s-%04x-%02x",
                length == 0 ? "object" : "", row->address.index, row->address.sub);
}

/* Renames each row whose name is another's too, or would be taken for something else. */
static void tell_apart(struct block *block, struct texts *texts, struct parameter **sorted,
                       bool by_address)
{
    size_t count = block->dictionary.row_count;
    for (size_t i = 0; i < count; i++) {
        sorted[i] = &block->rows[i];
    }
    qsort(sorted, count, sizeof(struct parameter *), compare_names);
    bool is_like_last = false;
    for (size_t i = 0; i < count; i++) {
        bool is_like_next = i + 1 < count && compare_names(&sorted[i], &sorted[i + 1]) == 0;
        struct texts *own = &texts[sorted[i] - block->rows];
        bool is_unclear = is_like_last || is_like_next || !parameter_is_name(own->name);
        if (is_unclear && by_address) {
            add_address(sorted[i], own);
        } else if (is_unclear) {
            name_after(own->description, own->name);
        }
        is_like_last = is_like_next;
    }
}

static void add_row(struct block *block, struct texts *texts, const struct eds *eds,
                    const struct eds_variable *variable, bool is_in_rpdo, enum generic_kind kind)
{
    enum data_type type;
    struct dictionary *dictionary = &block->dictionary;
    /* Those that are omitted fill the rows from their end. */
    size_t place = find_type(variable->type, &type) ? dictionary->row_count++
                                                    : eds->count - ++dictionary->omitted_count;
    struct texts *own = &texts[place];
    struct parameter *row = &block->rows[place];
    bool has_parent = variable->parent != NULL && variable->parent != variable->name;
    text_format(own->description, DESCRIPTION_SIZE, "%s%s%s", has_parent ? variable->parent : "",
                has_parent ? ": " : "", variable->name);
    name_after(variable->name, own->name);
    char whole_name[DESCRIPTION_SIZE];
    parameter_name_from(own->description, whole_name, sizeof whole_name);

    *row = row_of(variable, type);
    row->name = own->name;
    row->description = own->description;
    row->flags = eds_flags(eds, variable, whole_name, is_in_rpdo, kind);
}

/* `marks` has a place for each variable. */
static void mark_rpdo_objects(const struct eds *eds, bool *marks)
{
    for (struct eds_pdo pdo = {0}; eds_next_pdo(eds, &pdo) && pdo.is_received;) {
        for (size_t i = 0; i < pdo.count; i++) {
            const struct eds_variable *mapped =
                eds_find(eds, pdo.mapped[i].index, pdo.mapped[i].sub);
            if (mapped != NULL) {
                marks[mapped - eds->variables] = true;
            }
        }
    }
}

struct dictionary *eds_dictionary(const struct eds *eds, enum generic_kind kind)
{
    size_t count = eds != NULL ? eds->count : 0;
    struct block *block =
        calloc(1, sizeof *block + count * (sizeof(struct parameter) + sizeof(struct texts)));
    struct parameter **sorted = calloc(count + 1, sizeof(struct parameter *));
    bool *is_in_rpdo = calloc(count + 1, sizeof *is_in_rpdo);
    if (block == NULL || sorted == NULL || is_in_rpdo == NULL) {
        free(is_in_rpdo);
        free(block);
        free(sorted);
        return NULL;
    }
    struct texts *texts = (struct texts *)(block->rows + count);
    block->dictionary.rows = block->rows;
    block->dictionary.rules = kind == GENERIC_VALVE ? eds_valve_rules : eds_sensor_rules;
    if (eds != NULL) {
        mark_rpdo_objects(eds, is_in_rpdo);
    }
    for (size_t i = 0; i < count; i++) {
        add_row(block, texts, eds, &eds->variables[i], is_in_rpdo[i], kind);
    }
    free(is_in_rpdo);
    block->dictionary.omitted = block->rows + block->dictionary.row_count;
    tell_apart(block, texts, sorted, false);
    tell_apart(block, texts, sorted, true);
    free(sorted);
    return &block->dictionary;
}
