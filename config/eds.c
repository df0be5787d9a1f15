#include "config/eds.h"

#include "base/array.h"
#include "base/text.h"
#include "config/yaml/value.h"
#include "device/catalog.h"
#include "eds/pdo.h"

#include <stdlib.h>
#include <string.h>

#define MAX_NODE_ID 127
#define SHOWN_WARNINGS 5
#define FRAME_BYTES 8
#define COB_ID_UNUSED 0x80000000U

#define CONTROL_WORD 0x6040
#define STATUS_WORD 0x6041
#define SET_POINT 0x6300
#define ACTUAL_VALUE 0x6301
#define PRESSURE_SET_POINT 0x6380

#define GENERIC(member) FIELD(struct generic_spec, member)

static const struct option options[GENERIC_KEY_COUNT] = {
    [GENERIC_EDS] = {"eds", .size = PATH_MAX},
    [GENERIC_VALUES] = {"values", .read = NULL},
    [GENERIC_INTERVAL_MS] = {"interval_ms", read_number, GENERIC(interval_ms), .min = 1,
                             .max = 60000},
    [GENERIC_HEARTBEAT_STEP_MS] = {"heartbeat_step_ms", read_number, GENERIC(heartbeat_step_ms),
                                   .min = 1, .max = 100},
    [GENERIC_OWN_WATCHDOG] = {"own_watchdog", read_flag, GENERIC(has_own_watchdog),
                              .fallback = NULL},
    [GENERIC_WATCHDOG_ERROR] = {"watchdog_error", read_number, GENERIC(watchdog_error), .min = 1,
                                .max = UINT16_MAX},
    [GENERIC_HEARTBEAT_ID] = {"heartbeat_id", read_number, GENERIC(heartbeat_id), .min = 1,
                              .max = MAX_NODE_ID},
};

/* ---- The file ---- */

static void pass_warnings(struct report *report, unsigned line, const char *path,
                          const struct eds *eds)
{
    for (size_t i = 0; i < eds->warning_count && i < SHOWN_WARNINGS; i++) {
        report_warning(report, line, "%s:%u: %s", path, eds->warnings[i].line,
                       eds->warnings[i].text);
    }
    if (eds->warning_count > SHOWN_WARNINGS) {
        report_warning(report, line, "%s has %zu more oddities; valvectl eds lists them", path,
                       eds->warning_count + eds->warnings_left_out - SHOWN_WARNINGS);
    }
}

static void *load(const char *path, struct file_fault *fault)
{
    struct eds_note failure;
    struct eds *eds = eds_load(path, &failure);
    if (eds == NULL) {
        fault->line = failure.line;
        text_copy(fault->text, sizeof fault->text, failure.text);
    } else if (eds->count > MAX_DESCRIBED_VARIABLES) {
        text_format(fault->text, sizeof fault->text,
                    "it has %zu variables; %d is the most for a device", eds->count,
                    MAX_DESCRIBED_VARIABLES);
        eds_free(eds);
        return NULL;
    }
    return eds;
}

static bool is_owned(const struct generic_store *store, const struct eds *eds)
{
    while (store != NULL && store->eds != eds) {
        store = store->next;
    }
    return store != NULL;
}

static bool open_file(struct loader *loader, struct setting *setting, struct generic_store *store)
{
    static const struct file_kind kind = {load, NULL};
    struct report *report = loader->source.report;
    char path[PATH_MAX] = "";
    setting_read(&loader->source, &options[GENERIC_EDS], read_path, setting, path);
    if (setting->failed || setting->value == NULL) {
        return !setting->failed;
    }
    const struct named_file *file = files_open(&loader->files, &kind, path);
    if (file->content == NULL && file->fault.line == 0) {
        report_mistake(report, setting->line, "%s: %s", path, file->fault.text);
    } else if (file->content == NULL) {
        report_mistake(report, setting->line, "%s:%u: %s", path, file->fault.line,
                       file->fault.text);
    } else if (!is_owned(store, file->content)) {
        store->eds = file->content;
        pass_warnings(report, setting->line, path, store->eds);
    }
    store->spec.eds = file->content;
    return file->content != NULL;
}

static bool read_file(struct loader *loader, struct setting *setting, struct generic_store *store)
{
    if (!open_file(loader, setting, store)) {
        return false;
    }
    for (const struct generic_store *other = store->next; other != NULL; other = other->next) {
        if (other->dictionary != NULL && other->spec.eds == store->spec.eds &&
            other->type->generic == store->type->generic) {
            store->type->dictionary = other->dictionary;
            return true;
        }
    }
    store->dictionary = eds_dictionary(store->spec.eds, store->type->generic);
    store->type->dictionary = store->dictionary;
    if (store->dictionary == NULL) {
        report_mistake(loader->source.report, setting->line, "there is not enough memory");
    }
    return store->dictionary != NULL;
}

unsigned eds_pdos_with(const struct eds *eds, bool is_received, uint16_t index)
{
    unsigned found = 0;
    for (unsigned number = 1; number <= GENERIC_PDOS; number++) {
        struct eds_pdo pdo;
        bool is_on =
            eds_get_pdo(eds, is_received, number, &pdo) &&
            (pdo.cob_id == NULL || (eds_value_of(pdo.cob_id)->number & COB_ID_UNUSED) == 0);
        for (size_t i = 0; is_on && i < pdo.count; i++) {
            found |= pdo.mapped[i].index == index ? 1U << (number - 1) : 0;
        }
    }
    return found;
}

/* The PDOs of one direction that the driver may use. Two are needed if none has everything. */
static unsigned plan_direction(struct generic_spec *spec, bool is_received)
{
    uint16_t position = is_received ? SET_POINT : ACTUAL_VALUE;
    const uint16_t indices[] = {is_received ? CONTROL_WORD : STATUS_WORD, position,
                                position + (PRESSURE_SET_POINT - SET_POINT)};
    unsigned with_any = 0;
    unsigned with_all = UINT_MAX;
    for (size_t i = 0; i < ARRAY_LENGTH(indices); i++) {
        unsigned holders = eds_pdos_with(spec->eds, is_received, indices[i]);
        with_any |= holders;
        with_all &= holders != 0 ? holders : UINT_MAX;
    }
    spec->pdo_count = with_all == 0 ? 2 : spec->pdo_count;
    return with_any;
}

/* `used` is as eds_pdos_with gives it. */
static unsigned most_bits(const struct eds *eds, bool is_received, unsigned used)
{
    unsigned most = 0;
    for (unsigned number = 1; number <= GENERIC_PDOS; number++) {
        struct eds_pdo pdo;
        bool is_used =
            (used >> (number - 1) & 1) != 0 && eds_get_pdo(eds, is_received, number, &pdo);
        unsigned bits = 0;
        for (size_t i = 0; is_used && i < pdo.count; i++) {
            bits += pdo.mapped[i].bits;
        }
        most = bits > most ? bits : most;
    }
    return most;
}

/* Without a file, one full frame each way is planned for. */
static void plan_pdos(struct generic_spec *spec)
{
    spec->pdo_count = 1;
    unsigned sent = most_bits(spec->eds, false, plan_direction(spec, false));
    unsigned received = most_bits(spec->eds, true, plan_direction(spec, true));
    unsigned longest = sent > received ? sent : received;
    unsigned length = (longest + 7) / 8;
    spec->pdo_length = length == 0 || length > FRAME_BYTES ? FRAME_BYTES : length;
}

/* ---- The keys ---- */

static void refuse_keys(struct report *report, const struct valve_spec *valve,
                        const struct setting *keys, enum generic_key first, const char *takers)
{
    for (size_t key = first; key < GENERIC_KEY_COUNT; key++) {
        if (keys[key].value != NULL) {
            report_mistake(report, keys[key].line, "%s is for a %s, not for %s %s; delete it",
                           options[key].key, takers, text_article(valve->type->name),
                           valve->type->name);
        }
    }
}

static struct generic_store *add_store(struct loader *loader, struct valve_spec *valve)
{
    struct generic_store *store = calloc(1, sizeof *store);
    struct valve_type *type = catalog_copy(valve->type);
    if (store == NULL || type == NULL) {
        free(store);
        free(type);
        return NULL;
    }
    *store =
        (struct generic_store){loader->config->generics, {.heartbeat_step_ms = 1}, .type = type};
    loader->config->generics = store;
    valve->type = type;
    valve->generic = &store->spec;
    return store;
}

static bool read_sensor(struct loader *loader, struct valve_spec *valve, const struct setting *keys,
                        const struct node *limits, struct generic_store *store)
{
    struct report *report = loader->source.report;
    refuse_keys(report, valve, keys, GENERIC_OWN_WATCHDOG, "cia408");
    if (limits != NULL) {
        report_mistake(report, limits->line, "a canopen-sensor takes no commands; delete limits");
    }
    bool is_good = generic_read_sensor_values(&loader->source, &keys[GENERIC_VALUES], store);
    bool is_mapped = true;
    for (size_t i = 0; i < store->type->value_count; i++) {
        is_mapped &= eds_pdos_with(store->spec.eds, false, store->spec.values[i].object.index) != 0;
    }
    store->spec.pdo_count = is_mapped ? (unsigned)store->type->value_count : 0;
    return is_good && limits == NULL;
}

static bool has_object(const struct eds *eds, uint16_t index)
{
    return eds_find(eds, index, 0) != NULL || eds_find(eds, index, 1) != NULL;
}

static bool read_valve(struct loader *loader, const struct setting *keys, const struct node *limits,
                       struct generic_store *store)
{
    const struct eds *eds = store->spec.eds;
    bool has_set_point = has_object(eds, SET_POINT) || has_object(eds, PRESSURE_SET_POINT);
    if (eds != NULL && (!has_object(eds, STATUS_WORD) || !has_set_point)) {
        report_mistake(loader->source.report, keys[GENERIC_EDS].line,
                       "this file describes no CiA 408 valve: it lacks the status word 0x6041, or "
                       "a set-point 0x6300 or 0x6380; give the valve's own file");
        return false;
    }
    plan_pdos(&store->spec);
    store->heartbeat_line = store->spec.heartbeat_id != 0 ? keys[GENERIC_HEARTBEAT_ID].line : 0;
    return generic_read_valve_values(&loader->source, &keys[GENERIC_VALUES], limits, store);
}

bool generic_read(struct loader *loader, struct valve_spec *valve, struct setting *keys,
                  const struct setting *control, const struct node *limits)
{
    struct report *report = loader->source.report;
    enum generic_kind kind = valve->type->generic;
    if (kind == GENERIC_NONE) {
        refuse_keys(report, valve, keys, GENERIC_EDS, "cia408 or a canopen-sensor");
        return true;
    }
    if (kind == GENERIC_SENSOR && valve->control != SOURCE_NONE) {
        report_mistake(report, control->line,
                       "a canopen-sensor takes no commands; give it control: none");
    }
    struct generic_store *store = add_store(loader, valve);
    if (store == NULL) {
        report_mistake(report, control->line, "there is not enough memory");
        return false;
    }
    for (size_t key = GENERIC_INTERVAL_MS; key < GENERIC_KEY_COUNT; key++) {
        setting_read(&loader->source, &options[key], options[key].read, &keys[key],
                     (char *)&store->spec + options[key].offset);
    }
    if (!read_file(loader, &keys[GENERIC_EDS], store)) {
        return false;
    }
    return kind == GENERIC_SENSOR ? read_sensor(loader, valve, keys, limits, store)
                                  : read_valve(loader, keys, limits, store);
}

void generic_free(struct generic_store *store)
{
    while (store != NULL) {
        struct generic_store *next = store->next;
        eds_free(store->eds);
        free(store->dictionary);
        free(store->type);
        free(store);
        store = next;
    }
}
