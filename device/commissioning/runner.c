/* Starts, paces and ends the procedures of one bus. */
#include "device/commissioning/runner.h"

#include "base/log.h"
#include "base/text.h"
#include "device/commissioning/run.h"
#include "valve/image/handover.h"

#include <math.h>
#include <stdlib.h>

/* A procedure's frames, and their answers, fill the bus up to FULL_LOAD, within these shares. */
#define FULL_LOAD 0.9
#define MIN_SHARE 0.1
#define MAX_SHARE 0.5

struct runner {
    struct bus_context context;
    struct procedure_slot *slot;
    bool is_running;
    bool is_closing;
    int64_t next_frame_us; /* the earliest time for the procedure's next frame */
    struct run run;
};

struct runner *runner_create(struct image *image, size_t bus, struct fieldbus *fieldbus,
                             struct valve_set *valves)
{
    struct runner *runner = calloc(1, sizeof *runner);
    if (runner == NULL) {
        return NULL;
    }
    struct bus_context *context = &runner->context;
    context->plant = image_plant(image);
    context->spec = &context->plant->buses[bus];
    context->fieldbus = fieldbus;
    context->bitrate = context->spec->bitrate;
    context->spare_load = FULL_LOAD - fieldbus->protocol->planned_load(context->plant, bus);
    for (size_t i = 0; i < context->plant->valve_count; i++) {
        if (context->plant->valves[i].bus == bus) {
            context->valves[context->plant->valves[i].address] = valve_set_at(valves, i);
        }
    }
    runner->slot = image_procedure_slot(image, bus);
    return runner;
}

void runner_destroy(struct runner *runner)
{
    free(runner);
}

void runner_set_bitrate_ops(struct runner *runner, struct bitrate_ops bitrate_ops)
{
    runner->context.bitrate_ops = bitrate_ops;
}

/* ---- A procedure from its start to its end ---- */

static void write_label(struct run *run)
{
    const struct valve *valve = preconditions_target(run);
    const struct bus_spec *bus = run->context->spec;
    unsigned address = run->order.address;
    if (valve != NULL) {
        text_copy(run->label, sizeof run->label, valve_label(valve));
    } else if (address == NO_ADDRESS) {
        text_format(run->label, sizeof run->label, "the device without an address on %s",
                    bus->name);
    } else if (bus->protocol == PROTOCOL_J1939) {
        text_format(run->label, sizeof run->label, "station 0x%02X on %s", address, bus->name);
    } else {
        text_format(run->label, sizeof run->label, "node %u on %s", address, bus->name);
    }
}

static bool is_scan(const struct run *run)
{
    return run->order.kind == PROCEDURE_SCAN || run->order.kind == PROCEDURE_SCAN_BITRATES;
}

/* A bus that only listens has no procedures, not even a family's. */
static const struct step *find_script(const struct run *run, const struct procedure_set *set)
{
    const struct bus_spec *bus = run->context->spec;
    const struct valve *valve = preconditions_target(run);
    enum procedure_kind kind = run->order.kind;
    if (bus->role != BUS_MASTER) {
        return NULL;
    }
    const struct valve_type *type = valve != NULL ? valve_spec_of(valve)->type : NULL;
    const struct step *own = hooks_of(type)->scripts[bus->protocol][kind];
    const struct step *script = own != NULL ? own : set->scripts[kind];
    for (size_t i = 0; script == NULL && hooks_at(i) != NULL; i++) {
        script = hooks_at(i)->scripts[bus->protocol][kind];
    }
    return script;
}

static void begin(struct runner *runner, int64_t now_us)
{
    struct run *run = &runner->run;
    *run = (struct run){&runner->context, runner->slot->order, &runner->slot->report, now_us,
                        .address = runner->slot->order.address};
    runner->is_running = true;
    write_label(run);
    const struct procedure_set *set = runner->context.fieldbus->protocol->procedures;
    const struct step *script = find_script(run, set);
    bool sets_bitrate = run->order.kind == PROCEDURE_SCAN_BITRATES || run->order.at_bitrate != 0;
    if (script == NULL) {
        run_end(run, PROCEDURE_UNSUPPORTED, "%s", set->unsupported_text);
    } else if (run->address == NO_ADDRESS && !is_scan(run) &&
               run->order.kind != PROCEDURE_ADDRESS) {
        run_end(run, PROCEDURE_BAD_VALUE, "give the device an address first");
    } else if (!runner->context.is_link_up && !sets_bitrate) {
        transaction_fail(run);
    } else {
        run_start(run, script);
    }
}

static enum step_result warn_if_left_stopped(struct run *run)
{
    if (run->is_cut_off && (run->is_in_lss || run->needs_restart)) {
        run_advise(run, "The device may have been left stopped: switch it off and on.");
    }
    return STEP_CONTINUE;
}

static const struct step restoring_bitrate[] = {
    {"checking the tidying", .begin = warn_if_left_stopped},
    {"setting the configured bit rate again", .begin = preconditions_restore_bitrate},
    {.name = NULL},
};

/* The protocol's own cleanup goes on top of the stack, so that it runs first. */
static void begin_cleanup(struct runner *runner)
{
    struct run *run = &runner->run;
    const struct step *cleanup = runner->context.fieldbus->protocol->procedures->cleanup;
    run->is_cleaning_up = true;
    run->listener = NULL;
    run_start(run, restoring_bitrate);
    if (cleanup != NULL) {
        run->stack[run->depth++] = (struct cursor){.step = cleanup};
    }
}

static void finish(struct runner *runner)
{
    struct run *run = &runner->run;
    struct bus_context *context = &runner->context;
    preconditions_release(run);
    if (context->is_exclusive && context->is_link_up) {
        context->fieldbus->protocol->link_up(context->fieldbus, run->now_us);
    }
    context->is_exclusive = false;
    if (run->is_committed) {
        log_at(procedure_has_succeeded(run->report) ? LOG_LEVEL_INFO : LOG_LEVEL_WARNING,
               "valvectl %s: %s", procedure_kind_names[run->order.kind], run->report->text);
    }
    runner->is_running = false;
    handover_leave(&runner->slot->handover, HANDOVER_DONE);
}

static void work(struct runner *runner, int64_t now_us)
{
    struct run *run = &runner->run;
    run->now_us = now_us;
    bool is_cancelled =
        runner->is_closing || handover_is(&runner->slot->handover, HANDOVER_ABANDONED);
    if (is_cancelled && !run->is_committed && !run->is_cleaning_up) {
        run_end(run, PROCEDURE_CANCELLED, "it was cancelled, and nothing was changed");
    }
    transaction_advance(run);
    if (run_steps(run)) {
        return;
    }
    if (!run->is_cleaning_up) {
        begin_cleanup(runner);
    }
    if (!run_steps(run)) {
        finish(runner);
    }
}

/* ---- The calls of the plant ---- */

void runner_link_changed(struct runner *runner, bool is_up, int64_t now_us)
{
    struct run *run = &runner->run;
    runner->context.is_link_up = is_up;
    if (runner->is_running && is_up) {
        work(runner, now_us);
    } else if (runner->is_running && !run->transaction.awaits_link && !run->is_cleaning_up) {
        transaction_fail(run);
    }
}

void runner_advance(struct runner *runner, int64_t now_us)
{
    if (!runner->is_running && handover_is_pending(&runner->slot->handover)) {
        begin(runner, now_us);
    }
    if (runner->is_running) {
        work(runner, now_us);
    }
}

bool runner_receive(struct runner *runner, const struct frame *frame, int64_t now_us)
{
    runner->run.now_us = now_us;
    return transaction_receive(&runner->run, frame) || runner->context.is_exclusive;
}

int64_t runner_next_frame_us(const struct runner *runner)
{
    bool has_frame = runner->context.is_link_up && transaction_has_frame(&runner->run);
    return has_frame ? runner->next_frame_us : NEVER;
}

static void pace(struct runner *runner, const struct frame *frame, int64_t now_us)
{
    const struct bus_context *context = &runner->context;
    const struct transaction *transaction = &runner->run.transaction;
    double share =
        context->is_exclusive ? MAX_SHARE : fmin(fmax(context->spare_load, MIN_SHARE), MAX_SHARE);
    unsigned bits = frame_bits(frame) * (transaction->is_sdo || transaction->test != NULL ? 2 : 1);
    runner->next_frame_us =
        now_us + (int64_t)ceil(bits * (double)US_PER_S / (share * context->bitrate));
}

bool runner_next_frame(struct runner *runner, struct frame *frame, int64_t now_us)
{
    if (now_us < runner_next_frame_us(runner)) {
        return false;
    }
    runner->run.now_us = now_us;
    transaction_take_frame(&runner->run, frame);
    pace(runner, frame, now_us);
    return true;
}

int64_t runner_deadline(const struct runner *runner)
{
    return runner->run.transaction.is_open ? runner->run.transaction.ends_us : runner->run.now_us;
}

void runner_close(struct runner *runner)
{
    runner->is_closing = true;
}

bool runner_is_running(const struct runner *runner)
{
    return runner->is_running;
}

bool runner_is_exclusive(const struct runner *runner)
{
    return runner->context.is_exclusive;
}
