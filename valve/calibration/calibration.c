/* Makes the plan of a calibration from a technician's arguments. */
#include "valve/calibration/calibration.h"

#include "base/text.h"
#include "valve/parameter/text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

__attribute__((format(printf, 2, 3))) static bool refuse(char *why, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_vformat(why, CALIBRATION_TEXT_SIZE, format, arguments);
    va_end(arguments);
    return false;
}

const struct calibration *calibration_find(const struct valve_type *type, const char *name)
{
    for (const struct calibration *at = type->calibrations; at != NULL && at->name != NULL; at++) {
        if (strcasecmp(at->name, name) == 0) {
            return at;
        }
    }
    return NULL;
}

static const struct parameter *numbered_row(const struct dictionary *dictionary, const char *name,
                                            unsigned long number)
{
    char key[NAME_SIZE];
    char why[PARAMETER_TEXT_SIZE];
    const char *mark = strchr(name, '#');
    if (mark != NULL) {
        text_format(key, sizeof key, "%.*s%lu%s", (int)(mark - name), name, number, mark + 1);
    }
    return parameter_find(dictionary, mark != NULL ? key : name, why, sizeof why);
}

const struct parameter *calibration_row(const struct calibration_plan *plan, const char *name)
{
    return name != NULL ? numbered_row(plan->dictionary, name, plan->input) : NULL;
}

/* Moves past a small whole number. False if there is none. */
static bool take_number(const char **text, unsigned long *number)
{
    size_t digits = strspn(*text, "0123456789");
    *number = strtoul(*text, NULL, 10);
    *text += digits;
    return digits >= 1 && digits <= 2;
}

static bool take_input(struct calibration_plan *plan, const char *text, char *why)
{
    unsigned long input;
    unsigned inputs = plan->calibration->inputs;
    if (text == NULL || !take_number(&text, &input) || *text != '\0' || input < 1 ||
        input > inputs) {
        return refuse(why, "give the transducer's input, from input=1 to input=%u", inputs);
    }
    plan->input = (unsigned)input;
    return true;
}

static void add_write(struct calibration_plan *plan, const struct parameter *row, int64_t number)
{
    for (size_t i = 0; i < plan->write_count; i++) {
        if (plan->writes[i].row == row) {
            return;
        }
    }
    if (plan->write_count < CALIBRATION_MAX_WRITES) {
        plan->writes[plan->write_count++] = (struct calibration_write){row, number};
    }
}

static bool take_list(struct calibration_plan *plan, const struct calibration_argument *argument,
                      const char *list, char *why)
{
    for (const char *at = list;; at++) {
        unsigned long number;
        bool is_number = take_number(&at, &number) && (*at == ',' || *at == '\0');
        const struct parameter *row =
            is_number ? numbered_row(plan->dictionary, argument->row, number) : NULL;
        if (row == NULL) {
            return refuse(why, "%s=%.40s names one that there is not; write it as %s=0,1,12",
                          argument->name, list, argument->name);
        }
        add_write(plan, row, plan->input);
        if (*at == '\0') {
            return true;
        }
    }
}

static bool take_value(struct calibration_plan *plan, const struct calibration_argument *argument,
                       const char *text, double nominal_bar, char *why)
{
    const struct parameter *row = calibration_row(plan, argument->row);
    char reason[PARAMETER_TEXT_SIZE];
    int64_t number;
    if (row == NULL || (row->flags & PARAMETER_WRITE) == 0) {
        return refuse(why, "the %s of input %u is fixed; leave it out", argument->name,
                      plan->input);
    }
    if (!parameter_parse(row, text, nominal_bar, &number, reason, sizeof reason)) {
        return refuse(why, "%s: %s", argument->name, reason);
    }
    double above_bar = plan->calibration->above_bar;
    if (above_bar > 0) {
        /* To 0.1 bar, so that a pressure at the limit stays within it. */
        double bar = round(parameter_to_value(row, number, nominal_bar) * 10) / 10;
        if (bar <= above_bar) {
            return refuse(why, "%s must be above %g bar", argument->name, above_bar);
        }
        plan->pressure_bar = fmax(plan->pressure_bar, bar);
    }
    add_write(plan, row, number);
    return true;
}

/* NULL if it is not given. Counts it in `used` otherwise. */
static const char *value_of(const struct calibration_word *words, size_t count, const char *name,
                            size_t *used)
{
    for (size_t i = 0; i < count; i++) {
        if (strcasecmp(words[i].name, name) == 0) {
            ++*used;
            return words[i].value;
        }
    }
    return NULL;
}

bool calibration_make_plan(struct calibration_plan *plan, const struct valve_type *type,
                           const struct calibration *calibration,
                           const struct calibration_word *words, size_t word_count,
                           double nominal_bar, char why[CALIBRATION_TEXT_SIZE])
{
    *plan = (struct calibration_plan){calibration, type->dictionary,
                                      .pressure_bar = calibration->pressure_bar};
    size_t used = 0;
    if (calibration->inputs > 0 &&
        !take_input(plan, value_of(words, word_count, "input", &used), why)) {
        return false;
    }
    for (size_t i = 0; i < CALIBRATION_MAX_ARGUMENTS && calibration->arguments[i].name; i++) {
        const struct calibration_argument *argument = &calibration->arguments[i];
        const char *text = value_of(words, word_count, argument->name, &used);
        if (text != NULL &&
            !(argument->is_list ? take_list(plan, argument, text, why)
                                : take_value(plan, argument, text, nominal_bar, why))) {
            return false;
        }
    }
    if (calibration->start != NULL) {
        add_write(plan, calibration_row(plan, calibration->start), calibration->start_number);
    }
    if (used < word_count || plan->write_count == 0) {
        return refuse(why, "%s takes %s", calibration->name,
                      calibration->usage != NULL ? calibration->usage : "no more words");
    }
    return true;
}
