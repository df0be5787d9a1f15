/* Loads an EDS file, runs the stages of reading it, and looks variables up. */
#include "eds/reader.h"

#include "base/text.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define MAX_NODE_ID 127
#define FIRST_ROOM 64
#define TOO_LARGE "the file is larger than 16 MiB, the most for an EDS"

void reader_warn(struct reader *reader, unsigned line, const char *format, ...)
{
    struct eds *eds = reader->eds;
    if (eds->warning_count == EDS_MAX_WARNINGS) {
        eds->warnings_left_out++;
        return;
    }
    size_t at = eds->warning_count++;
    for (; at > 0 && eds->warnings[at - 1].line > line; at--) {
        eds->warnings[at] = eds->warnings[at - 1];
    }
    eds->warnings[at].line = line;
    va_list arguments;
    va_start(arguments, format);
    text_vformat(eds->warnings[at].text, EDS_NOTE_SIZE, format, arguments);
    va_end(arguments);
}

bool reader_fail(struct reader *reader, unsigned line, const char *format, ...)
{
    reader->has_failed = true;
    reader->failure->line = line;
    va_list arguments;
    va_start(arguments, format);
    text_vformat(reader->failure->text, EDS_NOTE_SIZE, format, arguments);
    va_end(arguments);
    return false;
}

void *reader_grow(struct reader *reader, void *items, size_t count, size_t *room, size_t size)
{
    if (count < *room) {
        return items;
    }
    *room = *room == 0 ? FIRST_ROOM : 2 * *room;
    void *grown = reallocarray(items, *room, size);
    if (grown == NULL) {
        reader_fail(reader, 0, "there is not enough memory to read the file");
    }
    return grown;
}

static const char *text_of(struct reader *reader, const struct section *section, const char *key)
{
    const struct pair *pair = section_get(reader, section, key);
    return pair == NULL ? "" : pair->value;
}

static void read_node_id(struct reader *reader)
{
    /* CiA 306 spells it with one m, and some tools correct that. */
    const struct section *section = sections_find(reader, "DeviceComissioning");
    if (section == NULL) {
        section = sections_find(reader, "DeviceCommissioning");
    }
    const struct pair *pair = section_get(reader, section, "NodeID");
    uint32_t node_id = 0;
    if (value_read_unsigned(reader, pair, &node_id) && node_id > MAX_NODE_ID) {
        reader_warn(reader, pair->line, "NodeID %u is not from 1 to 127, and is left out", node_id);
        return;
    }
    reader->eds->identity.node_id = (uint8_t)node_id;
}

static void read_identity(struct reader *reader)
{
    struct eds_identity *identity = &reader->eds->identity;
    const struct section *info = sections_find(reader, "DeviceInfo");
    identity->vendor_name = text_of(reader, info, "VendorName");
    identity->product_name = text_of(reader, info, "ProductName");
    identity->order_code = text_of(reader, info, "OrderCode");
    eds_number(reader->eds, 0x1018, 1, 0, &identity->vendor);
    identity->product = eds_product_code(reader->eds);
    eds_number(reader->eds, 0x1018, 3, 0, &identity->revision);
    value_read_unsigned(reader, section_get(reader, info, "VendorNumber"), &identity->vendor);
    value_read_unsigned(reader, section_get(reader, info, "ProductNumber"), &identity->product);
    value_read_unsigned(reader, section_get(reader, info, "RevisionNumber"), &identity->revision);
    read_node_id(reader);
}

/* Other kinds of file are also called EDS, or come in the same download. */
static bool fail_as_foreign(struct reader *reader)
{
    if (sections_find(reader, "Device") != NULL && sections_find(reader, "File") != NULL) {
        return reader_fail(reader, 0, "this EDS is for EtherNet/IP or DeviceNet, not for CANopen");
    }
    return reader_fail(reader, 0,
                       "the file describes no object, such as [1000]; it is no EDS or DCF");
}

static bool read_all(struct reader *reader, const char *bytes, size_t size)
{
    if (size > EDS_MAX_SIZE) {
        return reader_fail(reader, 0, TOO_LARGE);
    }
    if (!decode_text(reader, bytes, size) || !sections_split(reader) || !objects_read(reader)) {
        return false;
    }
    if (reader->eds->count == 0) {
        return fail_as_foreign(reader);
    }
    read_identity(reader);
    checks_run(reader);
    return true;
}

struct eds *eds_parse(const char *bytes, size_t size, struct eds_note *failure)
{
    struct eds *eds = calloc(1, sizeof *eds);
    struct reader reader = {.eds = eds, .failure = failure};
    if (eds != NULL) {
        eds->warnings = calloc(EDS_MAX_WARNINGS, sizeof *eds->warnings);
    }
    bool is_good = eds != NULL && eds->warnings != NULL
                       ? read_all(&reader, bytes, size)
                       : reader_fail(&reader, 0, "there is not enough memory to read the file");
    free(reader.sections);
    free(reader.pairs);
    if (eds == NULL || !is_good) {
        eds_free(eds);
        return NULL;
    }
    /* Unused room is given back, since the daemon keeps the result in locked memory. */
    struct eds_note *kept = reallocarray(eds->warnings, eds->warning_count + 1, sizeof *kept);
    eds->warnings = kept != NULL ? kept : eds->warnings;
    return eds;
}

static struct eds *load_open(FILE *file, struct eds_note *failure)
{
    struct stat status;
    bool has_size = fstat(fileno(file), &status) == 0 && S_ISREG(status.st_mode);
    if (has_size && status.st_size > (off_t)EDS_MAX_SIZE) {
        text_copy(failure->text, EDS_NOTE_SIZE, TOO_LARGE);
        return NULL;
    }
    size_t room = (has_size ? (size_t)status.st_size : EDS_MAX_SIZE) + 1;
    char *bytes = malloc(room);
    size_t size = bytes == NULL ? 0 : fread(bytes, 1, room, file);
    struct eds *eds = NULL;
    if (bytes == NULL || ferror(file)) {
        text_format(failure->text, EDS_NOTE_SIZE, "cannot be read: %s", strerror(errno));
    } else {
        eds = eds_parse(bytes, size, failure);
    }
    free(bytes);
    return eds;
}

struct eds *eds_load(const char *path, struct eds_note *failure)
{
    failure->line = 0;
    FILE *file = fopen(path, "rbe");
    if (file == NULL) {
        text_format(failure->text, EDS_NOTE_SIZE, "cannot be read: %s", strerror(errno));
        return NULL;
    }
    struct eds *eds = load_open(file, failure);
    fclose(file);
    return eds;
}

void eds_free(struct eds *eds)
{
    if (eds != NULL) {
        free(eds->variables);
        free(eds->warnings);
        free(eds->text);
    }
    free(eds);
}

static int compare_variables(const void *left, const void *right)
{
    const struct eds_variable *a = left;
    const struct eds_variable *b = right;
    return (a->index << 8 | a->sub) - (b->index << 8 | b->sub);
}

const struct eds_variable *eds_find(const struct eds *eds, uint16_t index, uint8_t sub)
{
    const struct eds_variable wanted = {.index = index, .sub = sub};
    if (eds == NULL || eds->count == 0) {
        return NULL;
    }
    return bsearch(&wanted, eds->variables, eds->count, sizeof wanted, compare_variables);
}

const struct eds_value *eds_value_of(const struct eds_variable *variable)
{
    return variable->configured.text != NULL ? &variable->configured : &variable->initial;
}

bool eds_number(const struct eds *eds, uint16_t index, uint8_t sub, uint8_t node_id,
                uint32_t *number)
{
    const struct eds_variable *variable = eds_find(eds, index, sub);
    if (variable == NULL || !eds_type_is_whole(variable->type)) {
        return false;
    }
    const struct eds_value *value = eds_value_of(variable);
    if (value->text != NULL) {
        *number = (uint32_t)value->number + (value->adds_node_id ? node_id : 0U);
    }
    return value->text != NULL;
}

uint32_t eds_product_code(const struct eds *eds)
{
    uint32_t code = 0;
    eds_number(eds, 0x1018, 2, 0, &code);
    return code;
}

const char *eds_access_name(enum eds_access access)
{
    static const char *const names[] = {
        [EDS_RO] = "ro",   [EDS_WO] = "wo",   [EDS_RW] = "rw",
        [EDS_RWR] = "rwr", [EDS_RWW] = "rww", [EDS_CONST] = "const",
    };
    return names[access];
}
