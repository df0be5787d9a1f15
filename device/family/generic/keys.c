/* Reads the keys and the EDS file of a described device, and the keys of a sensor. */
#include "device/family/generic/keys.h"
#include "can/canopen/ids.h"

#include "base/text.h"
#include "eds/pdo.h"

#include <limits.h>
#include <stdlib.h>

#define SHOWN_WARNINGS 5
#define COB_ID_UNUSED 0x80000000U

#define GENERIC(member) FIELD(struct generic_spec, member)

const struct option generic_options[GENERIC_KEY_COUNT] = {
    [GENERIC_EDS] = {"eds", .size = PATH_MAX},
    [GENERIC_VALUES] = {"values", .read = NULL},
    [GENERIC_INTERVAL_MS] = {"interval_ms", read_number, GENERIC(traffic.interval_ms), .min = 1,
                             .max = 60000},
    [GENERIC_HEARTBEAT_STEP_MS] = {"heartbeat_step_ms", read_number, GENERIC(heartbeat_step_ms),
                                   .min = 1, .max = 100},
    [GENERIC_OWN_WATCHDOG] = {"own_watchdog", read_flag, GENERIC(has_own_watchdog),
                              .fallback = NULL},
    [GENERIC_WATCHDOG_ERROR] = {"watchdog_error", read_number,
                                FIELD(struct valve_spec, watchdog_error), .min = 1,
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

/* NULL unless the valve has a store. */
static const struct generic_store *store_of(const struct valve_spec *valve)
{
    return valve->type != NULL && valve->type->is_described ? valve->settings : NULL;
}

static bool is_owned(const struct valve_keys *keys, const struct eds *eds)
{
    for (const struct valve_spec *other = keys->plant->valves; other < keys->valve; other++) {
        if (store_of(other) != NULL && store_of(other)->eds == eds) {
            return true;
        }
    }
    return false;
}

static bool open_file(const struct valve_keys *keys, struct generic_store *store)
{
    struct setting *setting = &keys->own[GENERIC_EDS];
    static const struct file_kind kind = {load, NULL};
    struct report *report = keys->source->report;
    char path[PATH_MAX] = "";
    setting_read(keys->source, &generic_options[GENERIC_EDS], read_path, setting, path);
    if (setting->failed || setting->value == NULL) {
        return !setting->failed;
    }
    const struct named_file *file = files_open(keys->files, &kind, path);
    if (file->content == NULL && file->fault.line == 0) {
        report_mistake(report, setting->line, "%s: %s", path, file->fault.text);
    } else if (file->content == NULL) {
        report_mistake(report, setting->line, "%s:%u: %s", path, file->fault.line,
                       file->fault.text);
    } else if (!is_owned(keys, file->content)) {
        store->eds = file->content;
        pass_warnings(report, setting->line, path, store->eds);
    }
    store->spec.eds = file->content;
    return file->content != NULL;
}

static bool make_dictionary(const struct valve_keys *keys, struct generic_store *store)
{
    for (const struct valve_spec *valve = keys->plant->valves; valve < keys->valve; valve++) {
        const struct generic_store *other = store_of(valve);
        if (other != NULL && other->dictionary != NULL && other->spec.eds == store->spec.eds &&
            other->type.is_sensor == store->type.is_sensor) {
            store->type.dictionary = other->dictionary;
            return true;
        }
    }
    store->dictionary =
        eds_dictionary(store->spec.eds, store->type.is_sensor ? GENERIC_SENSOR : GENERIC_VALVE);
    store->type.dictionary = store->dictionary;
    if (store->dictionary == NULL) {
        report_mistake(keys->source->report, keys->own[GENERIC_EDS].line,
                       "there is not enough memory");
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

/* ---- The keys ---- */

static void refuse_keys(struct report *report, const struct valve_spec *valve,
                        const struct setting *keys, enum generic_key first, const char *takers)
{
    for (size_t key = first; key < GENERIC_KEY_COUNT; key++) {
        if (keys[key].value != NULL) {
            report_mistake(report, keys[key].line, "%s is for a %s, not for %s %s; delete it",
                           generic_options[key].key, takers, text_article(valve->type->name),
                           valve->type->name);
        }
    }
}

struct generic_store *generic_read_keys(const struct valve_keys *keys)
{
    struct generic_store *store = calloc(1, sizeof *store);
    if (store == NULL) {
        report_mistake(keys->source->report, keys->control->line, "there is not enough memory");
        return NULL;
    }
    store->spec.heartbeat_step_ms = 1;
    store->type = *keys->valve->type;
    keys->valve->type = &store->type;
    keys->valve->settings = store;
    for (size_t key = GENERIC_INTERVAL_MS; key < GENERIC_KEY_COUNT; key++) {
        void *target = key == GENERIC_WATCHDOG_ERROR ? (void *)keys->valve : &store->spec;
        setting_read_into(keys->source, &generic_options[key], &keys->own[key], target);
    }
    if (!open_file(keys, store) || !make_dictionary(keys, store)) {
        return NULL;
    }
    const struct eds *eds = store->spec.eds;
    if (eds != NULL) {
        store->type.product = (struct product){eds->identity.vendor, eds_product_code(eds)};
    }
    return store;
}

void generic_release(void *settings)
{
    struct generic_store *store = settings;
    eds_free(store->eds);
    free(store->dictionary);
    free(store);
}

struct traffic generic_traffic(const void *settings)
{
    return ((const struct generic_spec *)settings)->traffic;
}

static bool read_sensor(const struct valve_keys *keys)
{
    struct report *report = keys->source->report;
    const struct node *limits = keys->limits->value;
    if (keys->valve->control != SOURCE_NONE) {
        report_mistake(report, keys->control->line,
                       "a canopen-sensor takes no commands; give it control: none");
    }
    struct generic_store *store = generic_read_keys(keys);
    if (store == NULL) {
        return false;
    }
    refuse_keys(report, keys->valve, keys->own, GENERIC_OWN_WATCHDOG, "cia408");
    if (limits != NULL) {
        report_mistake(report, limits->line, "a canopen-sensor takes no commands; delete limits");
    }
    bool is_good = generic_read_sensor_values(keys, store);
    bool is_mapped = true;
    for (size_t i = 0; i < store->type.value_count; i++) {
        is_mapped &= eds_pdos_with(store->spec.eds, false, store->spec.values[i].object.index) != 0;
    }
    store->spec.traffic.pdo_count = is_mapped ? (unsigned)store->type.value_count : 0;
    return is_good && limits == NULL;
}

static bool read_type(const struct valve_keys *keys)
{
    if (!keys->valve->type->is_described) {
        refuse_keys(keys->source->report, keys->valve, keys->own, GENERIC_EDS,
                    "cia408 or a canopen-sensor");
    }
    return catalog_family_of(keys->valve->type)->keys != &sensor_keys || read_sensor(keys);
}

const struct family_keys sensor_keys = {generic_options, GENERIC_KEY_COUNT, .read_type = read_type,
                                        .release = generic_release};
