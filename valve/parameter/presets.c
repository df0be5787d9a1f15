/* Writes the presets (the configuration's `parameters`), and notices a replaced device. */
#include "base/hash.h"
#include "valve/parameter/private.h"

#include <string.h>

/* 0 if it has no banked preset. Digests are stored, so it must stay as it is. */
static uint32_t banked_digest(const struct valve_spec *spec)
{
    uint32_t digest = HASH_32_START;
    for (size_t i = 0; i < spec->preset_count; i++) {
        const struct preset *preset = &spec->presets[i];
        if (preset->row->address.bank != 0) {
            const char *name = preset->row->name;
            digest = hash_32(digest, name, strlen(name));
            digest = hash_32(digest, preset->data, preset->size);
        }
    }
    return digest == HASH_32_START ? 0 : digest;
}

bool presets_note_serial(struct valve *valve, uint32_t serial, int64_t now_us)
{
    struct device_memory *memory = &valve->detail.memory;
    if (serial == 0 || serial == memory->serial) {
        return false;
    }
    bool is_replaced = memory->serial != 0;
    if (is_replaced) {
        struct error warning = {ERROR_SOURCE_GATEWAY, 0, CLASS_DEVICE_REPLACED, SEVERITY_WARNING,
                                .text = ""};
        text_format(warning.text, sizeof warning.text,
                    "The device has been replaced: its serial number is 0x%08X, and was 0x%08X",
                    serial, memory->serial);
        errors_add(valve, EVENT_RAISED, &warning, now_us);
        errors_remove_own(valve, CLASS_DEVICE_REPLACED, now_us);
        /* Its EEPROM is new too, so the budgets start again. */
        memset(valve->jobs->wear, 0, jobs_wear_length(valve->spec) * sizeof *valve->jobs->wear);
    }
    memory->serial = serial;
    memory->banked_digest = 0;
    return is_replaced;
}

void valve_begin_presets(struct valve *valve)
{
    struct jobs *jobs = valve->jobs;
    jobs->next_preset = 0;
    jobs->has_changed_set_up = false;
    jobs->is_reading_selector = false;
    jobs->has_read_selector = false;
    jobs->presets = valve->spec->preset_count > 0 ? PRESETS_UNDER_WAY : PRESETS_IN_PLACE;
}

enum presets_state valve_presets_state(const struct valve *valve)
{
    return valve->jobs->presets;
}

const char *valve_presets_failure(const struct valve *valve)
{
    return valve->jobs->preset_job.text;
}

static void remember_banked(struct valve *valve, uint32_t digest)
{
    valve->detail_changed |= valve->detail.memory.banked_digest != digest;
    valve->detail.memory.banked_digest = digest;
}

static void note_written(struct valve *valve, const struct parameter *row)
{
    bool needs_restart = (row->flags & PARAMETER_NEEDS_RESTART) != 0;
    log_at(needs_restart ? LOG_LEVEL_WARNING : LOG_LEVEL_INFO, "%s: %s is set as configured%s",
           valve->label, row->name, needs_restart ? ", and needs a power cycle" : "");
    valve->jobs->has_changed_set_up |= (row->flags & PARAMETER_SET_UP) != 0;
    if ((row->flags & PARAMETER_WEARS) != 0) {
        /* The EEPROM has changed since last time, so the banked part may have changed too. */
        remember_banked(valve, 0);
    }
}

void presets_note_write(struct valve *valve, uint16_t index)
{
    for (size_t i = 0; i < valve->spec->preset_count; i++) {
        struct parameter_address address = valve->spec->presets[i].row->address;
        if (address.bank != 0 && address.index == index) {
            remember_banked(valve, 0);
        }
    }
}

/*
 * The presets leave the selector at their last bank, which tells their device from a spare when
 * there is no serial number. A new device is at the first bank too, but comparing that bank
 * needs no write.
 */
static void take_selector(struct valve *valve, const struct job *job)
{
    const struct valve_spec *spec = valve->spec;
    const struct parameter *selector = dictionary_at(spec->type->dictionary, job->address);
    int64_t last = spec->presets[spec->preset_count - 1].row->address.bank - 1;
    if (!job_has_succeeded(job) || last == 0 ||
        parameter_decode(selector, job->data, job->size) != last) {
        remember_banked(valve, 0);
    }
    valve->jobs->is_reading_selector = false;
    valve->jobs->has_read_selector = true;
}

void presets_end_job(struct valve *valve)
{
    struct jobs *jobs = valve->jobs;
    struct job *job = &jobs->preset_job;
    if (jobs->is_reading_selector) {
        take_selector(valve, job);
        return;
    }
    const struct parameter *row = valve->spec->presets[jobs->next_preset++].row;
    if (!job_has_succeeded(job)) {
        char why[ERROR_TEXT_SIZE];
        text_copy(why, sizeof why, job->text);
        text_format(job->text, sizeof job->text, "Its %s cannot be set: %s", row->name, why);
        jobs->presets = PRESETS_FAILED;
        return;
    }
    if (job->outcome == JOB_DONE) {
        note_written(valve, row);
    }
    if (jobs->next_preset == valve->spec->preset_count) {
        remember_banked(valve, banked_digest(valve->spec));
        jobs->presets = jobs->has_changed_set_up ? PRESETS_CHANGED_SET_UP : PRESETS_IN_PLACE;
    }
}

static bool load_pressure(struct valve *valve, const struct preset *preset, struct job *job)
{
    if (valve->jobs->has_changed_set_up) {
        /* The nominal pressure may have changed. The next round will know. */
        job->outcome = JOB_UNCHANGED;
        return false;
    }
    const struct parameter *row = preset->row;
    double nominal_bar = valve->detail.nominal_pressure_bar;
    double number = parameter_nearest(row, preset->bar, nominal_bar);
    if (!(number >= (double)row->min && number <= (double)row->max)) {
        return job_fail(job, JOB_BAD_VALUE, "%g bar does not suit its nominal pressure of %g bar",
                        preset->bar, nominal_bar);
    }
    job->size = parameter_size(row);
    parameter_encode(row, (int64_t)number, job->data);
    return true;
}

static bool check_product(const struct valve *valve, struct job *job)
{
    struct product wanted = valve->spec->preset_product;
    struct product found = {valve->detail.identity.vendor, valve->detail.identity.product};
    return product_fits(wanted, found) ||
           job_fail(job, JOB_BAD_VALUE, "the backup is of another product, not of " PRODUCT_FORMAT,
                    found.vendor, found.code);
}

bool presets_load_job(struct valve *valve)
{
    struct jobs *jobs = valve->jobs;
    const struct preset *preset = &valve->spec->presets[jobs->next_preset];
    struct parameter_address address = preset->row->address;
    struct job *job = &jobs->preset_job;
    *job = (struct job){SOURCE_NONE, valve->index,         address,
                        true,        preset->is_unchecked, .size = preset->size};
    memcpy(job->data, preset->data, preset->size);
    if (!check_product(valve, job)) {
        return false;
    }
    if (address.bank != 0 && valve->detail.memory.banked_digest == banked_digest(valve->spec)) {
        if (valve->detail.identity.serial == 0 && !jobs->has_read_selector) {
            *job = (struct job){SOURCE_NONE, valve->index,
                                .address = valve->spec->type->dictionary->bank_selector};
            jobs->is_reading_selector = true;
            return true;
        }
        /* Even comparing it would write the selector to the EEPROM, at every boot. */
        job->outcome = JOB_UNCHANGED;
        return false;
    }
    return !preset->is_in_bar || load_pressure(valve, preset, job);
}
