/* valvectl eds: what the gateway understands of an EDS or DCF file. It needs no daemon. */
#include "base/output.h"
#include "base/text.h"
#include "cli/command/commands.h"
#include "cli/terminal/display.h"
#include "eds/pdo.h"

#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>

#define COB_ID_UNUSED 0x80000000U
#define PROFILE_MASK 0xFFFFU

struct shown {
    char text[CELL_SIZE];
};

/* Identifiers, mappings and codes of the communication area are shown in hexadecimal. */
static bool reads_better_in_hex(const struct eds_variable *variable)
{
    return variable->index < 0x2000 && variable->type->kind == EDS_UNSIGNED &&
           variable->type->bits == 32;
}

static struct shown show(const struct eds_variable *variable, const struct eds_value *value)
{
    struct shown shown = {""};
    if (value->text == NULL) {
        return shown;
    }
    enum eds_kind kind = variable->type->kind;
    if (value->adds_node_id) {
        text_format(shown.text, CELL_SIZE, "$NODEID+0x%" PRIX64, (uint64_t)value->number);
    } else if (kind == EDS_SIGNED) {
        text_format(shown.text, CELL_SIZE, "%" PRId64, value->number);
    } else if (reads_better_in_hex(variable)) {
        text_format(shown.text, CELL_SIZE, "0x%08" PRIX64, (uint64_t)value->number);
    } else if (kind == EDS_UNSIGNED) {
        text_format(shown.text, CELL_SIZE, "%" PRIu64, (uint64_t)value->number);
    } else if (kind == EDS_REAL) {
        text_format(shown.text, CELL_SIZE, "%.7g", value->real);
    } else {
        text_format(shown.text, CELL_SIZE, "%.40s", value->text);
    }
    return shown;
}

static struct shown show_present(const struct eds_variable *variable)
{
    return variable == NULL ? (struct shown){""} : show(variable, eds_value_of(variable));
}

static bool is_on(const struct eds_pdo *pdo)
{
    return pdo->count > 0 &&
           (pdo->cob_id == NULL || (eds_value_of(pdo->cob_id)->number & COB_ID_UNUSED) == 0);
}

static const char *mapped_name(const struct eds *eds, const struct eds_mapped *mapped)
{
    const struct eds_variable *variable = eds_find(eds, mapped->index, mapped->sub);
    return variable == NULL ? "" : variable->name;
}

/* ---- JSON ---- */

static json_t *value_json(const struct eds_variable *variable, const struct eds_value *value)
{
    if (value->text == NULL) {
        return json_null();
    }
    if (variable->type->kind == EDS_REAL) {
        return json_real(value->real);
    }
    if (!eds_type_is_whole(variable->type)) {
        return json_string(value->text);
    }
    bool is_too_large = variable->type->kind == EDS_UNSIGNED && value->number < 0;
    return value->adds_node_id || is_too_large ? json_string(show(variable, value).text)
                                               : json_integer(value->number);
}

static json_t *present_json(const struct eds_variable *variable)
{
    return variable == NULL ? json_null() : value_json(variable, eds_value_of(variable));
}

static json_t *variable_json(const struct eds_variable *variable)
{
    return json_pack(
        "{s:i, s:i, s:s, s:s?, s:s, s:s, s:o, s:o, s:o, s:o, s:b}", "index", variable->index, "sub",
        variable->sub, "name", variable->name, "parent", variable->parent, "type",
        variable->type->name, "access", eds_access_name(variable->access), "default",
        value_json(variable, &variable->initial), "value",
        value_json(variable, &variable->configured), "min", value_json(variable, &variable->low),
        "max", value_json(variable, &variable->high), "mappable", variable->is_mappable);
}

static json_t *pdo_json(const struct eds *eds, const struct eds_pdo *pdo)
{
    json_t *mapping = json_array();
    for (size_t i = 0; i < pdo->count; i++) {
        const struct eds_mapped *mapped = &pdo->mapped[i];
        json_array_append_new(mapping, json_pack("{s:i, s:i, s:i, s:s}", "index", mapped->index,
                                                 "sub", mapped->sub, "bits", mapped->bits, "name",
                                                 mapped_name(eds, mapped)));
    }
    return json_pack("{s:s, s:i, s:b, s:o, s:o, s:o}", "kind", pdo->is_received ? "rpdo" : "tpdo",
                     "number", (int)pdo->number, "enabled", is_on(pdo), "cob_id",
                     present_json(pdo->cob_id), "transmission", present_json(pdo->transmission),
                     "mapping", mapping);
}

static json_t *identity_json(const struct eds *eds)
{
    const struct eds_identity *identity = &eds->identity;
    return json_pack("{s:s, s:s, s:s, s:I, s:I, s:I, s:o, s:o}", "vendor_name",
                     identity->vendor_name, "product_name", identity->product_name, "order_code",
                     identity->order_code, "vendor", (json_int_t)identity->vendor, "product",
                     (json_int_t)identity->product, "revision", (json_int_t)identity->revision,
                     "device_type", present_json(eds_find(eds, 0x1000, 0)), "node_id",
                     identity->node_id == 0 ? json_null() : json_integer(identity->node_id));
}

static void print_as_json(const struct eds *eds)
{
    json_t *objects = json_array();
    for (size_t i = 0; i < eds->count; i++) {
        json_array_append_new(objects, variable_json(&eds->variables[i]));
    }
    json_t *pdos = json_array();
    for (struct eds_pdo pdo = {0}; eds_next_pdo(eds, &pdo);) {
        json_array_append_new(pdos, pdo_json(eds, &pdo));
    }
    json_t *warnings = json_array();
    for (size_t i = 0; i < eds->warning_count; i++) {
        json_array_append_new(warnings, json_pack("{s:i, s:s}", "line", (int)eds->warnings[i].line,
                                                  "text", eds->warnings[i].text));
    }
    json_t *all = json_pack("{s:b, s:o, s:o, s:o, s:o}", "ok", true, "identity", identity_json(eds),
                            "objects", objects, "pdos", pdos, "warnings", warnings);
    print_json(all);
    json_decref(all);
}

/* ---- For people ---- */

static void print_identity(const struct eds *eds)
{
    const struct eds_identity *identity = &eds->identity;
    printf("Vendor       0x%08X  %s\n", identity->vendor, identity->vendor_name);
    printf("Product      0x%08X  %s\n", identity->product, identity->product_name);
    printf("Revision     0x%08X\n", identity->revision);
    uint32_t type = 0;
    if (eds_number(eds, 0x1000, 0, 0, &type)) {
        printf("Device type  0x%08X", type);
        if ((type & PROFILE_MASK) != 0) {
            printf("  CiA %u", type & PROFILE_MASK);
        }
        putchar('\n');
    }
    if (identity->node_id != 0) {
        printf("Node id      %u\n", identity->node_id);
    }
    printf("Variables    %zu\n", eds->count);
}

static void add_name(struct table *table, const struct eds_variable *variable)
{
    bool has_parent = variable->parent != NULL && variable->parent != variable->name;
    table_add(table, "%s%s%s", has_parent ? variable->parent : "", has_parent ? ": " : "",
              variable->name);
}

static void print_variables(const struct eds *eds)
{
    static const char *const headings[] = {"OBJECT", "TYPE", "ACCESS", "VALUE", "NAME", NULL};
    struct table table = table_with_headings(headings);
    for (size_t i = 0; i < eds->count; i++) {
        const struct eds_variable *variable = &eds->variables[i];
        table_add(&table, "0x%04X:%02X", variable->index, variable->sub);
        table_add(&table, "%s", variable->type->name);
        table_add(&table, "%s", eds_access_name(variable->access));
        table_add(&table, "%s", show_present(variable).text);
        add_name(&table, variable);
    }
    putchar('\n');
    table_flush(&table, stdout);
}

static void print_pdos(const struct eds *eds)
{
    for (struct eds_pdo pdo = {0}; eds_next_pdo(eds, &pdo);) {
        printf("\n%cPDO %u%s, COB-ID %s, transmission type %s\n", pdo.is_received ? 'R' : 'T',
               pdo.number, is_on(&pdo) ? "" : " (off)", show_present(pdo.cob_id).text,
               show_present(pdo.transmission).text);
        for (size_t i = 0; i < pdo.count; i++) {
            const struct eds_mapped *mapped = &pdo.mapped[i];
            printf("  0x%04X:%02X  %2u bits  %s\n", mapped->index, mapped->sub, mapped->bits,
                   mapped_name(eds, mapped));
        }
    }
}

static void print_warnings(const struct eds *eds, const char *path)
{
    for (size_t i = 0; i < eds->warning_count; i++) {
        fprintf(stderr, "%s:%u: warning: %s\n", path, eds->warnings[i].line, eds->warnings[i].text);
    }
    if (eds->warnings_left_out > 0) {
        fprintf(stderr, "%s: %zu more warnings are not shown\n", path, eds->warnings_left_out);
    }
}

static int fail(const struct session *session, const char *path, const struct eds_note *failure)
{
    char text[PATH_MAX + EDS_NOTE_SIZE];
    if (failure->line == 0) {
        text_format(text, sizeof text, "%s: %s", path, failure->text);
    } else {
        text_format(text, sizeof text, "%s:%u: %s", path, failure->line, failure->text);
    }
    return session_fail(session, json_pack("{s:b, s:s}", "ok", false, "error", text));
}

int run_eds(struct session *session, const struct arguments *arguments)
{
    char path[PATH_MAX];
    text_copy(path, sizeof path, arguments->words[0]);
    struct eds_note failure;
    struct eds *eds = eds_load(arguments->words[0], &failure);
    if (eds == NULL) {
        return fail(session, path, &failure);
    }
    if (session->json) {
        print_as_json(eds);
    } else {
        print_identity(eds);
        print_variables(eds);
        print_pdos(eds);
    }
    /* Warnings come last, so that a long listing does not push them off the screen. */
    output_flush();
    print_warnings(eds, path);
    eds_free(eds);
    return EXIT_SUCCESS;
}
