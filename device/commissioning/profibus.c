/* PROFIBUS has one procedure, the scan. The master makes the live list between its cycles. */
#include "device/commissioning/run.h"
#include "device/profibus/bus.h"

#define LOOK_MS 20

static struct dp_master *master_of(const struct run *run)
{
    return profibus_bus_master(run->context->fieldbus);
}

static enum step_result begin_list(struct run *run)
{
    if (run->order.at_bitrate != 0) {
        return run_end(run, PROCEDURE_UNSUPPORTED, "%s", profibus_procedures.unsupported_text);
    }
    dp_master_begin_survey(master_of(run));
    return STEP_CONTINUE;
}

static enum step_result look_at_list(struct run *run)
{
    if (dp_master_is_yielding(master_of(run))) {
        return run_end(run, PROCEDURE_BUS_DOWN, "another master is on bus %s; remove it first",
                       run->context->spec->name);
    }
    return dp_master_survey(master_of(run))->is_running ? STEP_REPEAT : STEP_CONTINUE;
}

static void add_device(struct run *run, uint8_t address, const struct survey_entry *sighting)
{
    if (scan_add_configured(run, address)) {
        return;
    }
    struct found_device device = {address, .identity.product = sighting->ident};
    for (size_t i = 0; device.type == NULL && hooks_at(i) != NULL; i++) {
        if (hooks_at(i)->recognise.slave != NULL) {
            hooks_at(i)->recognise.slave(run, &device, sighting->data_size);
        }
    }
    run_add_device(run, &device);
}

static enum step_result conclude(struct run *run)
{
    const struct survey *survey = dp_master_survey(master_of(run));
    for (uint8_t address = 0; address <= FDL_MAX_ADDRESS; address++) {
        if (survey->entries[address].is_present) {
            add_device(run, address, &survey->entries[address]);
        }
    }
    return scan_conclude(run);
}

static enum step_result end_list(struct run *run)
{
    dp_master_end_survey(master_of(run));
    return STEP_CONTINUE;
}

static const struct step scanning[] = {
    {"beginning the live list", .begin = begin_list},
    {"asking every address", .wait_ms = LOOK_MS, .end = look_at_list},
    {"listing the stations", .begin = conclude},
    {.name = NULL},
};

static const struct step cleanup[] = {
    {"ending the live list", .begin = end_list},
    {.name = NULL},
};

const struct procedure_set profibus_procedures = {
    .scripts = {[PROCEDURE_SCAN] = scanning},
    .unsupported_text =
        "on profibus there is only a plain scan: a valve's address is set with its DIL "
        "switches, it finds the bit rate itself, and it stores each write at once",
    .cleanup = cleanup,
};
