/* A valve's `parameters`: its own map of names and values, or the name of a backup. */
#include "config/sections.h"

#include "base/strbuf.h"
#include "base/text.h"
#include "config/backup.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* There is a limit because each mistake may cost a search of the dictionary for a similar name. */
#define MAX_PARAMETER_MISTAKES 100

struct reading {
    struct loader *loader;
    struct report *report;
    struct valve_spec *valve;
    bool is_on_profibus;
    const char *backup_path; /* NULL for a map */
    unsigned line;           /* where the backup is named */
};

static void refuse(const struct reading *reading, const struct backup_entry *entry, const char *why)
{
    if (reading->backup_path == NULL) {
        report_mistake(reading->report, entry->line, "parameter %s: %s",
                       excerpt_of(entry->name).text, why);
    } else {
        report_mistake(reading->report, reading->line, "%s:%u: %s: %s", reading->backup_path,
                       entry->line, excerpt_of(entry->name).text, why);
    }
    if (++reading->loader->parameter_mistakes == MAX_PARAMETER_MISTAKES) {
        report_give_up(reading->report);
    }
}

/* Why this row must not be written at every boot, or NULL. */
static const char *objection(const struct reading *reading, const struct parameter *row)
{
    unsigned flags = row->flags;
    if ((flags & PARAMETER_WRITE) == 0) {
        return "it is read-only";
    }
    if ((flags & (PARAMETER_COMMANDS | PARAMETER_MOVES)) != 0) {
        return "it moves the valve, which only its owner or a technician may do";
    }
    if ((flags & (PARAMETER_ACTS | PARAMETER_LOCAL)) != 0 || (flags & PARAMETER_READ) == 0) {
        return "it is not for every boot; set it once, with valvectl";
    }
    if ((flags & PARAMETER_CALIBRATION) != 0) {
        return "it is one device's calibration, and would be copied to a spare; use valvectl param";
    }
    if ((flags & PARAMETER_OWNERSHIP) != 0 && reading->valve->control != SOURCE_NONE) {
        return "it sets the enable, the command source or guarding, so it needs control: none";
    }
    if (row->address.index == reading->valve->type->dictionary->bank_selector.index) {
        return "the gateway sets it, to reach the profile's steps; delete it";
    }
    return reading->is_on_profibus && !row->has_block_address ? "PROFIBUS does not reach it" : NULL;
}

/* True for a row of a backup that this valve cannot use. It is skipped without a message. */
static bool is_left_out(const struct reading *reading, const struct parameter *row)
{
    return reading->backup_path != NULL && ((row->flags & PARAMETER_CALIBRATION) != 0 ||
                                            (reading->is_on_profibus && !row->has_block_address));
}

static bool encode(const struct backup_entry *entry, struct preset *preset, char *why, size_t size)
{
    const struct parameter *row = preset->row;
    if (row->basis == BASIS_NOMINAL_PRESSURE && entry->form == FORM_VALUE) {
        preset->is_in_bar = true;
        return parameter_parse_value(row, entry->text, &preset->bar, why, size);
    }
    struct job job = {0};
    if (!parameter_entry_encode(row, (struct parameter_entry){entry->text, entry->form, 0}, &job,
                                why, size)) {
        return false;
    }
    if (job.size > PRESET_SIZE) {
        text_format(why, size,
                    "the configuration can give it %d characters at most; delete the line, and set "
                    "it with valvectl",
                    PRESET_SIZE);
        return false;
    }
    preset->is_unchecked = job.unchecked;
    preset->size = job.size;
    memcpy(preset->data, job.data, job.size);
    return true;
}

static bool is_unaccepted_fallback(const struct valve_spec *valve, const struct preset *preset)
{
    if ((preset->row->flags & PARAMETER_FALLBACK) == 0) {
        return false;
    }
    bool is_zero = preset->is_in_bar
                       ? preset->bar == 0
                       : parameter_decode(preset->row, preset->data, preset->size) == 0;
    return !is_zero && valve->control != SOURCE_NONE && !valve->accept_fallback;
}

static const struct preset *find_preset(const struct valve_spec *valve, const char *name)
{
    for (size_t i = 0; i < valve->preset_count; i++) {
        if (strcmp(valve->presets[i].row->name, name) == 0) {
            return &valve->presets[i];
        }
    }
    return NULL;
}

static bool has_preset(const struct valve_spec *valve, const struct parameter *row)
{
    for (size_t i = 0; i < valve->preset_count; i++) {
        if (valve->presets[i].row == row) {
            return true;
        }
    }
    return false;
}

static void add(const struct reading *reading, const struct backup_entry *entry)
{
    struct valve_spec *valve = reading->valve;
    char why[PARAMETER_TEXT_SIZE];
    struct preset preset = {
        .row = parameter_find(valve->type->dictionary, entry->name, why, sizeof why)};
    if (preset.row == NULL) {
        refuse(reading, entry, why);
        return;
    }
    if (is_left_out(reading, preset.row)) {
        return;
    }
    if (objection(reading, preset.row) != NULL) {
        refuse(reading, entry, objection(reading, preset.row));
    } else if (has_preset(valve, preset.row)) {
        text_format(why, sizeof why, "%s is given twice; delete one of them", preset.row->name);
        refuse(reading, entry, why);
    } else if (!encode(entry, &preset, why, sizeof why)) {
        refuse(reading, entry, why);
    } else if (is_unaccepted_fallback(valve, &preset)) {
        refuse(reading, entry,
               "the pump would follow it without its owner; give 0, or add accept_fallback: true");
    } else {
        valve->presets[valve->preset_count++] = preset;
    }
}

static bool make_room(const struct reading *reading, size_t count)
{
    reading->valve->preset_count = 0;
    reading->valve->presets = calloc(count + 1, sizeof *reading->valve->presets);
    if (reading->valve->presets == NULL) {
        report_mistake(reading->report, reading->line, "there is not enough memory");
    }
    return reading->valve->presets != NULL;
}

/* Whether the same entries give both the same presets, and the same mistakes. */
static bool are_alike(const struct plant_spec *plant, const struct valve_spec *a,
                      const struct valve_spec *b)
{
    return a->type->dictionary == b->type->dictionary &&
           plant->buses[a->bus].protocol == plant->buses[b->bus].protocol &&
           (a->control == SOURCE_NONE) == (b->control == SOURCE_NONE) &&
           a->accept_fallback == b->accept_fallback;
}

/* Copies the presets of an earlier valve that has the same entries. False if there is none. */
static bool copy_earlier(const struct reading *reading, const void *origin)
{
    const struct plant_spec *plant = &reading->loader->config->plant;
    struct valve_spec *valve = reading->valve;
    size_t index = (size_t)(valve - plant->valves);
    for (size_t i = 0; i < index && origin != NULL; i++) {
        const struct valve_spec *other = &plant->valves[i];
        if (reading->loader->parameter_origins[i] == origin && are_alike(plant, valve, other)) {
            memcpy(valve->presets, other->presets, other->preset_count * sizeof *other->presets);
            valve->preset_count = other->preset_count;
            return true;
        }
    }
    reading->loader->parameter_origins[index] = origin;
    return false;
}

static void read_map(const struct reading *reading, const struct node *node)
{
    if (!make_room(reading, node->count) || copy_earlier(reading, node->children)) {
        return;
    }
    for (const struct child *child = node->children;
         child != NULL && !reading->report->has_given_up; child = child->next) {
        struct backup_entry entry;
        if (backup_read_entry(reading->report, child, &entry)) {
            add(reading, &entry);
        }
    }
}

/* The fault is the backup's first mistake, without the path that begins it. */
static void *load(const char *path, struct file_fault *fault)
{
    struct strbuf mistakes;
    text_copy(fault->text, sizeof fault->text, "there is not enough memory");
    if (!strbuf_open(&mistakes)) {
        return NULL;
    }
    struct backup *backup = backup_load(path, mistakes.out);
    if (strbuf_close(&mistakes) && backup == NULL && mistakes.size > strlen(path)) {
        char *rest = mistakes.text + strlen(path) + 1;
        fault->line = (unsigned)strtoul(rest, &rest, 10);
        rest += strspn(rest, ": ");
        text_format(fault->text, sizeof fault->text, "%.*s", (int)strcspn(rest, "\n"), rest);
    }
    free(mistakes.text);
    return backup;
}

static void release(void *backup)
{
    backup_free(backup);
}

/* NULL after a mistake. */
static const struct backup *open_backup(const struct reading *reading)
{
    static const struct file_kind kind = {load, release};
    const char *path = reading->backup_path;
    const struct named_file *file = files_open(&reading->loader->files, &kind, path);
    if (file->content == NULL && file->fault.line == 0) {
        report_mistake(reading->report, reading->line, "parameters: %s: %s", path,
                       file->fault.text);
    } else if (file->content == NULL) {
        report_mistake(reading->report, reading->line, "parameters: %s:%u: %s", path,
                       file->fault.line, file->fault.text);
    }
    return file->content;
}

/* What the valve's description does not say is checked on the device, whenever it boots. */
static struct product described_product(const struct valve_spec *valve, struct product otherwise)
{
    struct product own = valve->type->product;
    return (struct product){own.vendor != 0 ? own.vendor : otherwise.vendor,
                            own.code != 0 ? own.code : otherwise.code};
}

static bool suits_valve(const struct reading *reading, const struct backup *backup)
{
    const char *type = reading->valve->type->name;
    if (strcasecmp(backup->type, type) != 0) {
        report_mistake(reading->report, reading->line, "%s is the backup of a %s, not of a %s",
                       reading->backup_path, excerpt_of(backup->type).text, type);
        return false;
    }
    struct product described = described_product(reading->valve, backup->product);
    if (!product_fits(backup->product, described)) {
        report_mistake(reading->report, reading->line,
                       "%s is the backup of " PRODUCT_FORMAT ", but the eds is for " PRODUCT_FORMAT
                       "; give a backup of this product",
                       reading->backup_path, backup->product.vendor, backup->product.code,
                       described.vendor, described.code);
        return false;
    }
    return true;
}

static void read_backup(const struct reading *reading)
{
    const struct backup *backup = open_backup(reading);
    if (backup == NULL || !suits_valve(reading, backup) || !make_room(reading, backup->count)) {
        return;
    }
    reading->valve->preset_product = backup->product;
    if (copy_earlier(reading, backup)) {
        return;
    }
    for (size_t i = 0; i < backup->count && !reading->report->has_given_up; i++) {
        add(reading, &backup->entries[i]);
    }
}

/* If the file gives the nominal pressure too, the other pressures can be checked now. */
static void check_pressures(const struct reading *reading)
{
    const struct valve_spec *valve = reading->valve;
    const struct preset *nominal = find_preset(valve, NOMINAL_PRESSURE_NAME);
    for (size_t i = 0; nominal != NULL && i < valve->preset_count; i++) {
        const struct preset *preset = &valve->presets[i];
        double nominal_bar = (double)parameter_decode(nominal->row, nominal->data, nominal->size);
        char why[PARAMETER_TEXT_SIZE];
        int64_t number = 0;
        if (preset->is_in_bar && !parameter_from_value(preset->row, preset->bar, nominal_bar,
                                                       &number, why, sizeof why)) {
            report_mistake(reading->report, reading->line, "parameter %s: %s", preset->row->name,
                           why);
        }
    }
}

static int compare_presets(const void *left, const void *right)
{
    const struct parameter *a = ((const struct preset *)left)->row;
    const struct parameter *b = ((const struct preset *)right)->row;
    if (a->address.bank != b->address.bank) {
        return a->address.bank - b->address.bank;
    }
    return (a > b) - (a < b);
}

void valve_parameters_read(struct loader *loader, const struct node *node, struct valve_spec *valve)
{
    if (node == NULL || node->kind == NODE_EMPTY || valve->bus == NO_BUS) {
        return;
    }
    enum protocol protocol = loader->config->plant.buses[valve->bus].protocol;
    struct reading reading = {loader, loader->source.report, valve, protocol != PROTOCOL_CANOPEN,
                              .line = node->line};
    char path[PATH_MAX];
    const struct option option = {"parameters", .size = sizeof path};
    if (protocol == PROTOCOL_J1939) {
        report_mistake(reading.report, node->line,
                       "a valve on j1939 has no parameters; delete them");
    } else if (node->kind == NODE_MAP) {
        read_map(&reading, node);
    } else if (node->kind != NODE_TEXT) {
        report_mistake(reading.report, node->line,
                       "parameters takes lines of `name: value` with no dash before them, or the "
                       "name of a backup");
    } else if (read_path(&loader->source, &option, node, path)) {
        reading.backup_path = path;
        read_backup(&reading);
    }
    if (valve->preset_count > 0) {
        qsort(valve->presets, valve->preset_count, sizeof *valve->presets, compare_presets);
        check_pressures(&reading);
    }
}
