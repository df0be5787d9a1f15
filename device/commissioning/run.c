/* Runs the steps of a script, and fills in the procedure's report. */
#include "device/commissioning/run.h"

#include "base/text.h"

#include <assert.h>

__attribute__((format(printf, 2, 0))) static void add_sentence(char *text, const char *format,
                                                               va_list arguments)
{
    text_append(text, PROCEDURE_TEXT_SIZE, "%s", text[0] != '\0' ? " " : "");
    text_vappend(text, PROCEDURE_TEXT_SIZE, format, arguments);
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

enum step_result run_end(struct run *run, enum procedure_outcome outcome, const char *format, ...)
{
    struct procedure_report *report = run->report;
    report->outcome = outcome;
    if (!procedure_has_succeeded(report) && run->depth > 0) {
        report->step = run->stack[run->depth - 1].step->name;
    }
    va_list arguments;
    va_start(arguments, format);
    text_vformat(report->text, sizeof report->text, format, arguments);
    va_end(arguments);
    run->depth = 0;
    run->transaction.is_open = false;
    return STEP_END;
}

struct found_device *run_add_device(struct run *run, const struct found_device *device)
{
    struct procedure_report *report = run->report;
    if (report->device_count == PROCEDURE_MAX_DEVICES) {
        text_format(report->advice, sizeof report->advice, "Only the first %d devices are listed.",
                    PROCEDURE_MAX_DEVICES);
        return NULL;
    }
    struct found_device *added = &report->devices[report->device_count++];
    *added = *device;
    added->bitrate = run->context->bitrate;
    return added;
}

unsigned run_round(const struct run *run)
{
    return run->stack[run->depth - 1].round;
}

enum step_result run_use_steps(struct run *run, const struct step *list)
{
    run->stack[run->depth - 1].list = list;
    return STEP_CONTINUE;
}

const struct commissioning_hooks *run_hooks(const struct run *run)
{
    return hooks_of(run->found.type);
}

static void descend(struct run *run, const struct step *list)
{
    assert(run->depth < MAX_DEPTH);
    run->stack[run->depth++] = (struct cursor){.step = list};
}

void run_start(struct run *run, const struct step *list)
{
    run->depth = 0;
    descend(run, list);
}

static enum step_result begin_step(struct run *run, const struct step *step)
{
    if ((step->when != NULL && !step->when(run)) || (step->unless != NULL && step->unless(run))) {
        return STEP_SKIP;
    }
    if (step->read.index != 0) {
        return transaction_sdo(
            run, &(struct sdo_request){.index = step->read.index, .sub = step->read.sub});
    }
    if (step->wait_ms != 0) {
        return transaction_wait(run, NULL, step->wait_ms);
    }
    return step->begin != NULL ? step->begin(run) : STEP_CONTINUE;
}

static enum step_result end_step(struct run *run, const struct step *step)
{
    enum step_result result = step->end != NULL ? step->end(run) : STEP_CONTINUE;
    bool is_done = result == STEP_CONTINUE && step->done != NULL;
    return is_done ? run_end(run, PROCEDURE_DONE, "%s %s", run->label, step->done) : result;
}

static void take_stage(struct run *run, struct cursor *cursor)
{
    const struct step *step = cursor->step;
    const struct cursor next = {.step = step + 1};
    switch (cursor->stage) {
    case STAGE_BEGIN:
        cursor->stage = STAGE_LIST;
        cursor->list = step->list;
        if (begin_step(run, step) == STEP_SKIP) {
            *cursor = next;
        }
        break;
    case STAGE_LIST:
        cursor->stage = STAGE_END;
        if (cursor->list != NULL) {
            descend(run, cursor->list);
        }
        break;
    case STAGE_END:
        if (end_step(run, step) == STEP_REPEAT) {
            *cursor = (struct cursor){.step = step, .round = cursor->round + 1};
        } else {
            *cursor = next;
        }
        break;
    }
}

bool run_steps(struct run *run)
{
    while (run->depth > 0 && !run->transaction.is_open) {
        struct cursor *cursor = &run->stack[run->depth - 1];
        if (cursor->step->name == NULL) {
            run->depth--;
        } else {
            take_stage(run, cursor);
        }
    }
    return run->depth > 0;
}

enum step_result step_repeat(struct run *run)
{
    (void)run;
    return STEP_REPEAT;
}
