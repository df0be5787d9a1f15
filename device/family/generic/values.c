/* The list `values`: a sensor's objects, and what a CiA 408 valve does not tell about its own. */
#include "device/family/generic/keys.h"

#include "base/text.h"
#include "config/yaml/words.h"
#include "valve/parameter/text.h"

#include <float.h>
#include <math.h>
#include <string.h>

#define CONTROL_MODE 0x6043
#define PRESSURE_SET_POINT 0x6380
#define PRESSURE_ACTUAL 0x6381
#define LAST_SPOOL_MODE 2
#define LARGEST_FACTOR 1e12

/* The values of a valve have only the first three keys. */
enum {
    NAME,
    TYPE,
    SCALE,
    VALVE_OPTION_COUNT,
    OBJECT = VALVE_OPTION_COUNT,
    UNIT,
    OFFSET,
    REGISTER_STEP,
    OPTION_COUNT,
};

struct entry {
    char name[NAME_SIZE];
    char unit[NAME_SIZE];
    struct generic_value value;
    double register_step;
};

#define ENTRY(member) FIELD(struct entry, member)

static option_reader read_type;
static option_reader read_real;
static option_reader read_object;

/* A `min` of 1 stands for any number above zero. */
static const struct option options[OPTION_COUNT] = {
    [NAME] = {"name", read_name, ENTRY(name), .required = "it a name, such as pressure"},
    [TYPE] = {"type", read_type, ENTRY(value.form), .fallback = NULL},
    [SCALE] = {"scale", read_real, ENTRY(value.form.scale), .fallback = NULL},
    [OBJECT] = {"object", read_object, ENTRY(value.object),
                .required = "its index and sub-index, such as \"0x7130:01\""},
    [UNIT] = {"unit", read_text, ENTRY(unit), .fallback = NULL},
    [OFFSET] = {"offset", read_real, ENTRY(value.form.offset), .fallback = NULL},
    [REGISTER_STEP] = {"register_step", read_real, ENTRY(register_step), .min = 1},
};

static bool read_type(const struct yaml_source *source, const struct option *option,
                      const struct node *value, void *field)
{
    static const char *const names[] = {"u8", "i8", "u16", "i16", "u32", "i32", "f32", NULL};
    uint32_t index;
    const struct option choice = {option->key, .size = sizeof index, .words = names};
    if (!read_word(source, &choice, value, &index)) {
        return false;
    }
    struct number_form *form = field;
    char letter = names[index][0];
    form->kind = letter == 'f' ? NUMBER_FLOAT : letter == 'i' ? NUMBER_SIGNED : NUMBER_UNSIGNED;
    form->bits = letter == 'f' ? 32 : 8U << index / 2;
    return true;
}

/* A fraction such as 100/16384 is exact where its decimals would not be. */
static const char *parse_fraction(const char *text, double *number)
{
    char copy[NAME_SIZE];
    text_copy(copy, sizeof copy, text);
    char *slash = strchr(copy, '/');
    double divisor = 1;
    if (slash != NULL) {
        *slash = '\0';
    }
    if (strlen(text) >= sizeof copy || copy[0] == '\0' || (slash != NULL && slash[1] == '\0')) {
        return "is not a number";
    }
    const char *fault = number_parse(copy, number);
    fault = fault == NULL && slash != NULL ? number_parse(slash + 1, &divisor) : fault;
    if (fault != NULL || divisor == 0) {
        return fault != NULL ? fault : "divides by zero";
    }
    *number /= divisor;
    return fabs(*number) <= LARGEST_FACTOR ? NULL : "is too large";
}

static bool read_real(const struct yaml_source *source, const struct option *option,
                      const struct node *value, void *field)
{
    static const char wanted[] = "a number such as 0.1, or a fraction such as 100/16384";
    const char *text = value_text(source, option->key, value, wanted);
    double *number = field;
    const char *fault = text == NULL ? NULL : parse_fraction(text, number);
    if (text != NULL && fault == NULL && option != &options[OFFSET] &&
        (option->min > 0 ? *number : fabs(*number)) < 1 / LARGEST_FACTOR) {
        fault = "is not above zero";
    }
    if (fault != NULL) {
        report_mistake(source->report, value->line, "%s \"%s\" %s; give %s", option->key,
                       excerpt_of(text).text, fault, wanted);
    }
    return text != NULL && fault == NULL;
}

static bool read_object(const struct yaml_source *source, const struct option *option,
                        const struct node *value, void *field)
{
    const char *text = value_text(source, option->key, value, option->required);
    const struct parameter_address *address = field;
    if (text != NULL && (!parameter_parse_address(text, field) || address->index == 0)) {
        report_mistake(source->report, value->line, "object \"%s\" is no address; give %s",
                       excerpt_of(text).text, option->required);
        return false;
    }
    return text != NULL;
}

static bool read_entry(const struct yaml_source *source, const struct node *node,
                       size_t option_count, struct entry *entry)
{
    const struct section section = {"a value", options, option_count};
    struct setting settings[OPTION_COUNT];
    *entry = (struct entry){0};
    section_read(source, &section, node, entry, settings);
    bool is_good = true;
    for (size_t i = 0; i < option_count; i++) {
        is_good &= !settings[i].failed;
    }
    return is_good;
}

static bool refuse_twice(const struct yaml_source *source, const struct node *node,
                         const char *name)
{
    report_mistake(source->report, node->line, "there are two values named \"%s\"; keep one", name);
    return false;
}

/* ---- cia408 ---- */

static bool describes_pressure(const struct eds *eds)
{
    uint32_t mode = 0;
    eds_number(eds, CONTROL_MODE, 0, 0, &mode);
    bool is_spool_valve = mode >= 1 && mode <= LAST_SPOOL_MODE;
    return eds_pdos_with(eds, false, PRESSURE_ACTUAL) != 0 ||
           (!is_spool_valve && eds_pdos_with(eds, true, PRESSURE_SET_POINT) != 0);
}

bool generic_read_valve_values(const struct valve_keys *keys, struct generic_store *store)
{
    const struct yaml_source *source = keys->source;
    const struct setting *values = &keys->own[GENERIC_VALUES];
    const struct node *limits = keys->limits->value;
    const char *const names[] = {store->type.values[0]->name, store->type.values[1]->name, NULL};
    bool is_given[MAX_VALUES] = {false};
    const struct child *item;
    bool is_good = option_items(source, "values", values->value, MAX_VALUES, NULL, &item);
    for (; item != NULL; item = item->next) {
        struct entry entry;
        size_t index = 0;
        if (!read_entry(source, item->value, VALVE_OPTION_COUNT, &entry)) {
            is_good = false;
        } else if (!words_find(names, entry.name, &index)) {
            report_mistake(source->report, item->value->line, "a cia408 has no value \"%s\"; %s",
                           entry.name, words_advise(names, entry.name).text);
        } else if (entry.value.form.scale < 0) {
            report_mistake(source->report, item->value->line,
                           "a valve's scale is above zero; to swap the sign, use invert: true");
        } else if (is_given[index]) {
            refuse_twice(source, item->value, entry.name);
        } else {
            is_given[index] = true;
            store->spec.values[index] = entry.value;
        }
    }
    bool is_limited = limits != NULL && node_find(limits, names[1]) != NULL;
    store->type.value_count =
        is_given[1] || is_limited || describes_pressure(store->spec.eds) ? 2 : 1;
    return is_good;
}

/* ---- canopen-sensor ---- */

/* Takes the value's type from the EDS file if it was left out. Returns what is wrong, or NULL. */
static const char *complete_type(const struct eds *eds, struct generic_value *value)
{
    const struct eds_variable *variable = eds_find(eds, value->object.index, value->object.sub);
    struct number_form *form = &value->form;
    if (variable == NULL && form->kind == NUMBER_UNKNOWN) {
        return eds == NULL ? "needs a type, such as i16, since the sensor has no eds"
                           : "is not in the eds; check it with valvectl eds, or give its type";
    }
    if (variable == NULL || form->kind != NUMBER_UNKNOWN) {
        return NULL;
    }
    const struct eds_type *type = variable->type;
    if (type->kind == EDS_TEXT || type->kind == EDS_BYTES || type->bits > 32) {
        return "is no number of up to 32 bits; choose another";
    }
    form->bits = type->bits;
    form->kind = type->kind == EDS_SIGNED ? NUMBER_SIGNED : NUMBER_UNSIGNED;
    form->kind = type->kind == EDS_REAL ? NUMBER_FLOAT : form->kind;
    return eds_is_readable(variable) ? NULL : "is write-only; choose another";
}

/* A unit that valves have too gets the same step, so that one PLC block serves both. */
static double usual_register_step(const struct entry *entry)
{
    if (strcmp(entry->unit, "%") == 0) {
        return 0.01;
    }
    if (strcmp(entry->unit, "bar") == 0 || strcmp(entry->unit, "l/min") == 0) {
        return 0.1;
    }
    return fabs(entry->value.form.scale) / (entry->value.form.kind == NUMBER_FLOAT ? 10 : 1);
}

static struct range range_of(const struct number_form *form)
{
    double span = ldexp(1, (int)form->bits);
    double low = form->kind == NUMBER_SIGNED ? -span / 2 : 0;
    double high = low + span - 1;
    if (form->kind == NUMBER_FLOAT) {
        low = -FLT_MAX;
        high = FLT_MAX;
    }
    low = low * form->scale + form->offset;
    high = high * form->scale + form->offset;
    return (struct range){fmin(low, high), fmax(low, high)};
}

static bool add_sensor_value(const struct yaml_source *source, const struct node *node,
                             struct generic_store *store)
{
    struct entry entry;
    size_t index = store->type.value_count;
    if (!read_entry(source, node, OPTION_COUNT, &entry)) {
        return false;
    }
    const char *fault = complete_type(store->spec.eds, &entry.value);
    if (fault != NULL) {
        report_mistake(source->report, node->line, "object 0x%04X:%02X %s",
                       entry.value.object.index, entry.value.object.sub, fault);
        return false;
    }
    if (index > 0 && strcasecmp(store->names[0], entry.name) == 0) {
        return refuse_twice(source, node, entry.name);
    }
    entry.value.form.scale = entry.value.form.scale != 0 ? entry.value.form.scale : 1;
    double step = entry.register_step != 0 ? entry.register_step : usual_register_step(&entry);
    text_copy(store->names[index], NAME_SIZE, entry.name);
    text_copy(store->units[index], NAME_SIZE, entry.unit);
    store->spec.values[index] = entry.value;
    store->quantities[index] = (struct quantity){store->names[index], store->units[index], 1 / step,
                                                 .range = range_of(&entry.value.form)};
    store->type.values[index] = &store->quantities[index];
    store->type.value_count++;
    return true;
}

bool generic_read_sensor_values(const struct valve_keys *keys, struct generic_store *store)
{
    const struct yaml_source *source = keys->source;
    const struct setting *values = &keys->own[GENERIC_VALUES];
    const struct child *item;
    bool is_good =
        option_items(source, "values", values->value, MAX_VALUES, NULL, &item) && !values->failed;
    if (is_good && item == NULL) {
        report_mistake(source->report, values->line,
                       "a canopen-sensor needs one or two values, as in `values: [{name: pressure, "
                       "object: \"0x7130:01\", unit: bar, scale: 0.1}]`");
        return false;
    }
    for (; item != NULL; item = item->next) {
        is_good &= add_sensor_value(source, item->value, store);
    }
    return is_good;
}
