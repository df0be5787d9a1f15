/* Prints the tags as CSV or JSON. */
#include "bridge/modbus/export.h"

#include "base/csv.h"
#include "base/text.h"

#include <jansson.h>

/* Holding register 0 in tools that count from 1 and name the table by a first digit. */
#define FIRST_4X_ADDRESS 400001U

static const char *const type_names[] = {
    [FORMAT_UINT16] = "uint16",
    [FORMAT_INT16] = "int16",
    [FORMAT_UINT32] = "uint32",
    [FORMAT_FLOAT32] = "float32",
};

static const char *const access_names[] = {
    [ACCESS_READ] = "R",
    [ACCESS_WRITE] = "W",
    [ACCESS_READ_WRITE] = "RW",
};

/* Empty for a value of one register. */
static const char *word_order_of(const struct tag_export *selection, const struct tag *tag)
{
    if (tag->field->format == FORMAT_UINT16 || tag->field->format == FORMAT_INT16) {
        return "";
    }
    return selection->list->settings->low_word_first ? "low-first" : "high-first";
}

static void print_csv(const struct tag_export *selection, const struct tag_group *group,
                      const struct tag *tag, FILE *out)
{
    fprintf(out, "%s,%u,%u,%s,%.10g,", tag->name, tag->address, FIRST_4X_ADDRESS + tag->address,
            type_names[tag->field->format], tag->scale);
    csv_print_text(out, tag->unit);
    fprintf(out, ",%s,%s,", access_names[tag->field->access], word_order_of(selection, tag));
    csv_print_text(out, group->name);
    fputc(',', out);
    csv_print_text(out, tag->field->meaning);
    fputs(CSV_LINE_END, out);
}

static void print_json(const struct tag_export *selection, const struct tag_group *group,
                       const struct tag *tag, FILE *out)
{
    json_t *object = json_pack("{s:s, s:i, s:i, s:s, s:f, s:s?, s:s, s:s?, s:s, s:s}", "name",
                               tag->name, "address", (int)tag->address, "address_4x",
                               (int)(FIRST_4X_ADDRESS + tag->address), "type",
                               type_names[tag->field->format], "scale", tag->scale, "unit",
                               text_or_null(tag->unit), "access", access_names[tag->field->access],
                               "word_order", text_or_null(word_order_of(selection, tag)), "device",
                               group->name, "description", tag->field->meaning);
    json_dumpf(object, out, JSON_COMPACT | JSON_REAL_PRECISION(10));
    json_decref(object);
}

bool export_print_part(const struct tag_export *selection, size_t part, FILE *out)
{
    if (selection->format == EXPORT_ST) {
        export_print_st(selection, out);
        return false;
    }
    bool is_json = selection->format == EXPORT_JSON;
    if (part == 0 && !is_json) {
        fputs("name,address,address_4x,type,scale,unit,access,word_order,device,"
              "description" CSV_LINE_END,
              out);
    }
    const struct tag_group *group = &selection->list->groups[selection->first_group + part];
    const char *lead = part == 0 ? "[\n" : ",\n";
    struct tag tag;
    for (struct tag_cursor cursor = {0}; tag_next(group, &cursor, &tag); lead = ",\n") {
        if (is_json) {
            fputs(lead, out);
            print_json(selection, group, &tag, out);
        } else {
            print_csv(selection, group, &tag, out);
        }
    }
    bool is_last = part + 1 == selection->group_count;
    if (is_last && is_json) {
        fputs("\n]\n", out);
    }
    return !is_last;
}
