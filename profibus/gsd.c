/* Reads a GSD file. Lines that are not about the start-up are skipped, whatever their form. */
#include "profibus/gsd.h"

#include "base/array.h"
#include "base/bytes.h"
#include "base/text.h"
#include "profibus/gsd_text.h"

#include <stdlib.h>
#include <string.h>

#define MAX_BIT 7

/* An ExtUserPrmData: a field of the user parameters, and its default. */
struct field {
    uint8_t size; /* in bytes; 0 if it is not defined */
    uint32_t mask;
    uint32_t value;
};

struct parser {
    struct gsd *gsd;
    bool has_header;
    bool has_ident;
    struct dp_bytes plain_parameters; /* count only if there are no extended ones */
    struct gsd_module *module;        /* up to its EndModule */
    struct field *field;              /* whose type is on the next line */
    struct field fields[UINT16_MAX + 1];
};

/* Reads the rest of a line. NULL, or what it should look like. */
typedef const char *line_reader(struct parser *parser, const char *at);

static bool take_value(const char **at, int64_t max, int64_t *number)
{
    return gsd_take_sign(at, '=') && gsd_take_number(at, 0, max, number);
}

static const char *read_ident(struct parser *parser, const char *at)
{
    int64_t ident = 0;
    parser->has_ident = take_value(&at, UINT16_MAX, &ident) && gsd_is_at_end(at);
    parser->gsd->ident = (uint16_t)ident;
    return parser->has_ident ? NULL : "Ident_Number = 0x1234";
}

static const char *read_dpv1(struct parser *parser, const char *at)
{
    int64_t flag = 0;
    bool is_good = take_value(&at, 1, &flag);
    parser->gsd->has_dpv1 = flag == 1;
    return is_good ? NULL : "DPV1_Slave = 1";
}

static const char *read_plain_parameters(struct parser *parser, const char *at)
{
    bool is_good = gsd_take_sign(&at, '=') &&
                   (gsd_is_at_end(at) || gsd_take_bytes(&at, &parser->plain_parameters));
    return is_good ? NULL : "User_Prm_Data = 0x00,0x00";
}

/* ---- Extended user parameters ---- */

/* Extends the parameters with zeros to hold that field. NULL if they would be too long. */
static uint8_t *parameters_at(struct parser *parser, int64_t offset, size_t size)
{
    struct dp_bytes *bytes =
        parser->module != NULL ? &parser->module->parameters : &parser->gsd->parameters;
    size_t end = (size_t)offset + size;
    if (end > DP_MAX_DATA) {
        return NULL;
    }
    bytes->size = end > bytes->size ? end : bytes->size;
    return bytes->data + offset;
}

static bool take_offset(const char **at, int64_t *offset)
{
    return gsd_take_sign(at, '(') && gsd_take_number(at, 0, DP_MAX_DATA, offset) &&
           gsd_take_sign(at, ')');
}

static const char *read_constants(struct parser *parser, const char *at)
{
    int64_t offset;
    struct dp_bytes bytes;
    bool is_good =
        take_offset(&at, &offset) && gsd_take_sign(&at, '=') && gsd_take_bytes(&at, &bytes);
    uint8_t *place = is_good ? parameters_at(parser, offset, bytes.size) : NULL;
    if (place == NULL) {
        return "Ext_User_Prm_Data_Const(0) = 0x00,0x00";
    }
    memcpy(place, bytes.data, bytes.size);
    return NULL;
}

static const char *read_reference(struct parser *parser, const char *at)
{
    int64_t offset = 0;
    int64_t number = 0;
    bool is_good = take_offset(&at, &offset) && take_value(&at, UINT16_MAX, &number);
    const struct field *field = &parser->fields[is_good ? number : 0];
    uint8_t *place = is_good && field->size > 0 ? parameters_at(parser, offset, field->size) : NULL;
    if (place == NULL) {
        return "Ext_User_Prm_Data_Ref(0) = 1, with an ExtUserPrmData of that number above it";
    }
    put_be(place, field->size, (get_be(place, field->size) & ~field->mask) | field->value);
    return NULL;
}

static const char *read_module_length(struct parser *parser, const char *at)
{
    int64_t length;
    bool is_good =
        take_value(&at, DP_MAX_DATA, &length) && parameters_at(parser, length, 0) != NULL;
    return is_good ? NULL : "Ext_Module_Prm_Data_Len = 3";
}

static const char *read_field(struct parser *parser, const char *at)
{
    int64_t number;
    if (!take_value(&at, UINT16_MAX, &number)) {
        return "ExtUserPrmData = 1 \"Name\"";
    }
    parser->field = &parser->fields[number];
    return NULL;
}

static bool take_bits(const char **at, struct field *field)
{
    int64_t first;
    int64_t value;
    if (!gsd_take_sign(at, '(') || !gsd_take_number(at, 0, MAX_BIT, &first)) {
        return false;
    }
    int64_t last = first;
    if ((gsd_take_sign(at, '-') && !gsd_take_number(at, first, MAX_BIT, &last)) ||
        !gsd_take_sign(at, ')')) {
        return false;
    }
    uint32_t most = (2U << (last - first)) - 1;
    if (!gsd_take_number(at, 0, most, &value)) {
        return false;
    }
    *field = (struct field){1, most << first, (uint32_t)value << first};
    return true;
}

static const char *read_field_type(struct parser *parser, const char *at)
{
    static const struct {
        const char *name;
        uint8_t size;
        int64_t min;
        int64_t max;
    } types[] = {
        {"Unsigned8", 1, 0, UINT8_MAX},   {"Signed8", 1, INT8_MIN, INT8_MAX},
        {"Unsigned16", 2, 0, UINT16_MAX}, {"Signed16", 2, INT16_MIN, INT16_MAX},
        {"Unsigned32", 4, 0, UINT32_MAX}, {"Signed32", 4, INT32_MIN, INT32_MAX},
    };
    struct field *field = parser->field;
    parser->field = NULL;
    if (gsd_take_word(&at, "Bit") || gsd_take_word(&at, "BitArea")) {
        return take_bits(&at, field) ? NULL : "BitArea(1-2) 0 0-3";
    }
    for (size_t i = 0; i < ARRAY_LENGTH(types); i++) {
        int64_t value;
        if (gsd_take_word(&at, types[i].name) &&
            gsd_take_number(&at, types[i].min, types[i].max, &value)) {
            *field = (struct field){types[i].size, UINT32_MAX, (uint32_t)value};
            return NULL;
        }
    }
    return "Unsigned16 2000 0-10000";
}

/* ---- Modules ---- */

static const char *read_module(struct parser *parser, const char *at)
{
    struct gsd *gsd = parser->gsd;
    if (parser->module != NULL || gsd->module_count == GSD_MAX_MODULES) {
        return parser->module != NULL ? "EndModule" : "the end, since 2000 modules are the most";
    }
    struct gsd_module *module = &gsd->modules[gsd->module_count++];
    parser->module = module;
    bool is_good = gsd_take_sign(&at, '=') && gsd_take_quoted(&at, module->name, GSD_NAME_SIZE) &&
                   gsd_take_bytes(&at, &module->configuration);
    return is_good ? NULL : "Module = \"Name\" 0x30,0xFF";
}

static const char *read_module_end(struct parser *parser, const char *at)
{
    (void)at;
    parser->module = NULL;
    return NULL;
}

/* ---- The file ---- */

static const char *read_line(struct parser *parser, const char *at)
{
    static const struct {
        const char *keyword;
        line_reader *read;
    } readers[] = {
        {"Ident_Number", read_ident},
        {"DPV1_Slave", read_dpv1},
        {"User_Prm_Data", read_plain_parameters},
        {"Ext_User_Prm_Data_Const", read_constants},
        {"Ext_User_Prm_Data_Ref", read_reference},
        {"Ext_Module_Prm_Data_Len", read_module_length},
        {"ExtUserPrmData", read_field},
        {"Module", read_module},
        {"EndModule", read_module_end},
    };
    if (!parser->has_header) {
        parser->has_header = gsd_take_word(&at, "#Profibus_DP");
        return NULL;
    }
    if (parser->field != NULL && !gsd_is_at_end(at)) {
        return read_field_type(parser, at);
    }
    for (size_t i = 0; i < ARRAY_LENGTH(readers); i++) {
        if (gsd_take_word(&at, readers[i].keyword)) {
            return readers[i].read(parser, at);
        }
    }
    return NULL;
}

static const char *what_is_lacking(const struct parser *parser)
{
    if (!parser->has_header) {
        return "it has no line #Profibus_DP, so it is no GSD file of PROFIBUS";
    }
    if (parser->module != NULL) {
        return "it ends within a module, so it has been cut off";
    }
    if (!parser->has_ident) {
        return "it has no Ident_Number";
    }
    return parser->gsd->module_count == 0 ? "it has no Module" : NULL;
}

static bool fail(struct gsd_mistake *mistake, const char *text)
{
    mistake->line = 0;
    text_copy(mistake->text, sizeof mistake->text, text);
    return false;
}

static bool parse(struct parser *parser, char *text, struct gsd_mistake *mistake)
{
    unsigned count = 0;
    mistake->line = 1;
    for (char *line; (line = gsd_text_next_line(&text, &count)) != NULL;
         mistake->line = count + 1) {
        const char *wanted = read_line(parser, line);
        if (wanted != NULL) {
            text_format(mistake->text, sizeof mistake->text, "expected something like %s", wanted);
            return false;
        }
    }
    if (parser->gsd->parameters.size == 0) {
        parser->gsd->parameters = parser->plain_parameters;
    }
    const char *lack = what_is_lacking(parser);
    return lack == NULL || fail(mistake, lack);
}

bool gsd_read(const char *bytes, size_t size, struct gsd *gsd, struct gsd_mistake *mistake)
{
    *gsd = (struct gsd){0};
    if (size > GSD_MAX_SIZE) {
        return fail(mistake, "it is larger than 1 MiB, the most for a GSD file");
    }
    const char *why;
    char *text = gsd_text_decode(bytes, size, &why);
    struct parser *parser = calloc(1, sizeof *parser);
    gsd->modules = calloc(GSD_MAX_MODULES, sizeof *gsd->modules);
    bool is_good = false;
    if (text == NULL || parser == NULL || gsd->modules == NULL) {
        fail(mistake, why);
    } else {
        parser->gsd = gsd;
        is_good = parse(parser, text, mistake);
    }
    free(parser);
    free(text);
    return is_good;
}

void gsd_release(struct gsd *gsd)
{
    free(gsd->modules);
    *gsd = (struct gsd){0};
}
