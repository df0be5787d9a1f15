/* A valve's `limits`. */
#include "config/sections.h"

#include "base/text.h"
#include "config/yaml/words.h"

static bool read_end(const struct yaml_source *source, const struct quantity *quantity,
                     const struct node *value, double *end)
{
    const char *text = value_text(source, "a limit", value, "a number");
    if (text == NULL) {
        return false;
    }
    const char *fault = number_parse(text, end);
    if (fault == NULL && (*end < quantity->range.min || *end > quantity->range.max)) {
        fault = "is beyond what this type can do";
    }
    if (fault != NULL) {
        report_mistake(source->report, value->line,
                       "the %s limit \"%s\" %s; give a number from %g to %g (%s)", quantity->name,
                       excerpt_of(text).text, fault, quantity->range.min, quantity->range.max,
                       quantity->unit);
    }
    return fault == NULL;
}

static void read_range(const struct yaml_source *source, const struct quantity *quantity,
                       const struct node *value, struct range *range)
{
    if (value->kind != NODE_LIST || value->count != 2) {
        bool split = value->kind == NODE_LIST && value->count > 2;
        report_mistake(source->report, value->line,
                       "the limits of %s must be two numbers, as in [%g, %g]%s", quantity->name,
                       quantity->range.min, quantity->range.max,
                       split ? "; a decimal comma splits a number in two: use a point" : "");
        return;
    }
    bool has_min = read_end(source, quantity, value->children->value, &range->min);
    bool has_max = read_end(source, quantity, value->children->next->value, &range->max);
    if (has_min && has_max && range->min > range->max) {
        report_mistake(source->report, value->line,
                       "the limits of %s are the wrong way round; write [%.10g, %.10g]",
                       quantity->name, range->max, range->min);
    }
}

void valve_limits_read(const struct yaml_source *source, const struct node *node,
                       struct valve_spec *valve)
{
    const struct valve_type *type = valve->type;
    const char *names[MAX_VALUES + 1] = {0};
    for (size_t i = 0; i < type->value_count; i++) {
        names[i] = type->values[i]->name;
        valve->limits[i] = type->values[i]->range;
    }
    if (node == NULL) {
        return;
    }
    /* An empty `limits:` is a mistake too: whoever wrote it does not expect the full range. */
    if (node->kind != NODE_MAP) {
        report_mistake(source->report, node->line,
                       "limits must name a value and its range, as in `limits: {%s: [%g, %g]}`",
                       names[0], valve->limits[0].min, valve->limits[0].max);
        return;
    }
    for (const struct child *child = node->children; child != NULL; child = child->next) {
        size_t index;
        if (words_find(names, child->key->text, &index)) {
            read_range(source, type->values[index], child->value, &valve->limits[index]);
        } else {
            report_mistake(source->report, child->key->line,
                           "%s %s has no value \"%s\" to limit; %s", text_article(type->name),
                           type->name, excerpt_of(child->key->text).text,
                           words_advise(names, child->key->text).text);
        }
    }
}
