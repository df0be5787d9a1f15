/* Makes a dictionary from an EDS file: the names of its parameters, and who may write each. */
#include "base/array.h"
#include "base/text.h"
#include "device/family/generic/keys.h"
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

/* False for a type that no parameter can hold. */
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

/* ---- Who may write an object ---- */

#define FIRST_PROFILE_INDEX 0x6000
#define ANY_SUB (-1)

#define OWNERSHIP (PARAMETER_OWNERSHIP | PARAMETER_SET_UP)
#define COB_ID (PARAMETER_IDENTIFIER | PARAMETER_SET_UP)
#define ACTION (PARAMETER_ACTS | PARAMETER_LOCAL)

struct rule {
    uint16_t first;
    uint16_t last;
    int sub;
    unsigned flags;
};

/* In both lists, the first that matches counts. */
static const struct rule communication[] = {
    {0x1003, 0x1003, ANY_SUB, ACTION},
    {0x1005, 0x1005, ANY_SUB, COB_ID},
    {0x100C, 0x100E, ANY_SUB, OWNERSHIP},
    {0x1010, 0x1010, ANY_SUB, ACTION},
    {0x1011, 0x1011, ANY_SUB, ACTION | PARAMETER_SET_UP | PARAMETER_NEEDS_RESTART},
    {0x1014, 0x1014, ANY_SUB, COB_ID},
    {0x1016, 0x1017, ANY_SUB, OWNERSHIP},
    {0x1028, 0x1028, 0, PARAMETER_SET_UP},
    {0x1028, 0x1028, ANY_SUB, COB_ID},
    {0x1029, 0x1029, ANY_SUB, OWNERSHIP}, /* what it does when the master is lost */
    {0x1200, 0x12FF, ANY_SUB, OWNERSHIP | PARAMETER_LOCAL}, /* SDO channels */
    {0x1400, 0x15FF, 1, COB_ID},
    {0x1400, 0x15FF, 5, OWNERSHIP}, /* RPDO timeout */
    {0x1800, 0x19FF, 1, COB_ID},
    {0x1F50, 0x1F57, ANY_SUB, OWNERSHIP | ACTION}, /* firmware */
    {0x1F80, 0x1F91, ANY_SUB, OWNERSHIP},          /* starting by itself, or starting others */
    {0x0000, 0x1FFF, ANY_SUB, PARAMETER_SET_UP},
};

/*
 * An offset or a gain would take the valve past its limits, and a vendor's own object may do
 * anything. So only ramps and dither can be tuned while it runs.
 */
static const struct rule fluid_power[] = {
    {0x6040, 0x6040, ANY_SUB, PARAMETER_COMMANDS},
    {0x6042, 0x6042, ANY_SUB, OWNERSHIP},
    {0x604F, 0x604F, ANY_SUB, OWNERSHIP},
    {0x6300, 0x6300, ANY_SUB, PARAMETER_COMMANDS},
    {0x6380, 0x6380, ANY_SUB, PARAMETER_COMMANDS},
    {0x6480, 0x6480, ANY_SUB, PARAMETER_COMMANDS}, /* from here on, a drive's set-points */
    {0x6500, 0x6500, ANY_SUB, PARAMETER_COMMANDS},
    {0x6580, 0x6580, ANY_SUB, PARAMETER_COMMANDS},
    {0x6600, 0x6600, ANY_SUB, PARAMETER_COMMANDS},
    {0x6330, 0x6336, ANY_SUB, 0},
    {0x6360, 0x6362, ANY_SUB, 0},
    {0x63B0, 0x63B6, ANY_SUB, 0},
    {0x0000, 0xFFFF, ANY_SUB, PARAMETER_SET_UP},
};

static unsigned look_up(const struct rule *rules, size_t count, struct parameter_address address)
{
    for (size_t i = 0; i < count; i++) {
        if (address.index >= rules[i].first && address.index <= rules[i].last &&
            (rules[i].sub == ANY_SUB || rules[i].sub == address.sub)) {
            return rules[i].flags;
        }
    }
    return 0;
}

static unsigned sensor_rules(struct parameter_address address)
{
    return look_up(communication, ARRAY_LENGTH(communication), address);
}

static unsigned valve_rules(struct parameter_address address)
{
    return address.index < FIRST_VENDOR_INDEX
               ? sensor_rules(address)
               : look_up(fluid_power, ARRAY_LENGTH(fluid_power), address);
}

/* Vendors put these anywhere, and a backup must not carry them to another device. */
static bool is_about_the_bus(const char *name)
{
    static const char *const words[] = {"node-id", "nodeid",  "node-number", "address", "adresse",
                                        "baud",    "bitrate", "bit-rate",    "passwor"};
    for (size_t i = 0; i < ARRAY_LENGTH(words); i++) {
        if (strstr(name, words[i]) != NULL) {
            return true;
        }
    }
    return false;
}

static unsigned write_flags(const struct eds_variable *variable, const char *name, bool is_in_rpdo,
                            enum generic_kind kind)
{
    struct parameter_address address = {variable->index, variable->sub, 0};
    unsigned flags = kind == GENERIC_VALVE ? valve_rules(address) : sensor_rules(address);
    if (variable->index < FIRST_VENDOR_INDEX || (flags & PARAMETER_OWNERSHIP) != 0) {
        return flags;
    }
    /* The table above covers the profile's objects. Some of them are mappable settings. */
    bool is_known = kind == GENERIC_VALVE && variable->index >= FIRST_PROFILE_INDEX;
    bool is_process_output = variable->access == EDS_RWW || (variable->is_mappable && is_in_rpdo);
    if (!is_known && is_process_output) {
        return flags | PARAMETER_COMMANDS;
    }
    if (!eds_is_readable(variable)) {
        /* It starts something, such as a calibration. */
        return flags | ACTION | PARAMETER_OWNERSHIP;
    }
    if (is_about_the_bus(name)) {
        return flags | PARAMETER_LOCAL;
    }
    bool is_refused = (variable->flags & (EDS_REFUSES_DOWNLOAD | EDS_REFUSES_SCAN)) != 0;
    bool is_count = variable->parent != NULL && variable->sub == 0;
    return flags |
           (is_refused || is_count || (flags & PARAMETER_COMMANDS) != 0 ? 0 : PARAMETER_SETTING);
}

/* All of a variable's PARAMETER_ flags. `name` is that of its row, with its parent's name. */
static unsigned flags_of(const struct eds *eds, const struct eds_variable *variable,
                         const char *name, bool is_in_rpdo, enum generic_kind kind)
{
    unsigned flags = eds_is_readable(variable) ? PARAMETER_READ : 0;
    if (!eds_is_writable(variable)) {
        return flags;
    }
    /* No file says whether a write goes into the EEPROM. */
    flags |= PARAMETER_WRITE | PARAMETER_WEARS | write_flags(variable, name, is_in_rpdo, kind);
    bool is_kept = (flags & (PARAMETER_ACTS | PARAMETER_COMMANDS)) == 0;
    return flags | (is_kept && eds_find(eds, STORE, 1) != NULL ? PARAMETER_NEEDS_STORE : 0);
}

/* ---- Names. One that is not unique gets its parent's name, and then its address too ---- */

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

/* Renames each row whose name is not unique, or looks like an address or a number. */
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
    /* Omitted variables are stored from the end of the rows. */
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
    row->flags = flags_of(eds, variable, whole_name, is_in_rpdo, kind);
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
    block->dictionary.rules = kind == GENERIC_VALVE ? valve_rules : sensor_rules;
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
