/* Walks through a script's steps. */
#include "device/commissioning/run.h"

#include "base/text.h"

#include <assert.h>
#include <string.h>

__attribute__((format(printf, 2, 0))) static void add_sentence(char *text, const char *format,
                                                               va_list arguments)
{
    size_t used = strlen(text);
    text_copy(text + used, PROCEDURE_TEXT_SIZE - used, used > 0 ? " " : "");
    used = strlen(text);
    text_vformat(text + used, PROCEDURE_TEXT_SIZE - used, format, arguments);
}

void run_advise(struct run *run, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_sentence(run->report->advice, format, arguments);
    va_end(arguments);
}

void run_caution(struct run *run, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    add_sentence(run->cautions, format, arguments);
    va_end(arguments);
}

enum turn run_end(struct run *run, enum procedure_outcome outcome, const char *format, ...)
{
    struct procedure_report *report = run->report;
    report->outcome = outcome;
    if (!procedure_has_succeeded(report) && run->depth > 0) {
        report->step = run->places[run->depth - 1].step->name;
    }
    va_list arguments;
    va_start(arguments, format);
    text_vformat(report->text, sizeof report->text, format, arguments);
    va_end(arguments);
    run->depth = 0;
    run->transaction.is_open = false;
    return TURN_OVER;
}

struct find *run_add_find(struct run *run, const struct find *find)
{
    struct procedure_report *report = run->report;
    if (report->find_count == PROCEDURE_MAX_FINDS) {
        text_format(report->advice, sizeof report->advice, "Only the first %d devices are listed.",
                    PROCEDURE_MAX_FINDS);
        return NULL;
    }
    struct find *added = &report->finds[report->find_count++];
    *added = *find;
    added->bitrate = run->site->bitrate;
    return added;
}

unsigned run_round(const struct run *run)
{
    return run->places[run->depth - 1].round;
}

static void descend(struct run *run, const struct step *list)
{
    assert(run->depth < MAX_DEPTH);
    run->places[run->depth++] = (struct place){.step = list};
}

void run_start(struct run *run, const struct step *list)
{
    run->depth = 0;
    descend(run, list);
}

static enum turn act(struct run *run, step_action *action)
{
    return action != NULL ? action(run) : TURN_ON;
}

static void take_stage(struct run *run, struct place *place)
{
    const struct step *step = place->step;
    const struct place next = {.step = step + 1};
    switch (place->stage) {
    case STAGE_BEGIN:
        place->stage = STAGE_LIST;
        if ((step->when != NULL && !step->when(run)) || act(run, step->begin) == TURN_SKIP) {
            *place = next;
        }
        break;
    case STAGE_LIST:
        place->stage = STAGE_END;
        if (step->list != NULL) {
            descend(run, step->list);
        }
        break;
    case STAGE_END:
        if (act(run, step->end) == TURN_AGAIN) {
            *place = (struct place){.step = step, .round = place->round + 1};
        } else {
            *place = next;
        }
        break;
    }
}

bool run_steps(struct run *run)
{
    while (run->depth > 0 && !run->transaction.is_open) {
        struct place *place = &run->places[run->depth - 1];
        if (place->step->name == NULL) {
            run->depth--;
        } else {
            take_stage(run, place);
        }
    }
    return run->depth > 0;
}

enum turn step_again(struct run *run)
{
    (void)run;
    return TURN_AGAIN;
}
