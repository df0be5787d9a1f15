/* Asks each address for its status, diagnosis and configuration. */
#include "profibus/master.h"

#include "profibus/fdl.h"

static void move_to(struct survey *survey, unsigned address)
{
    while (address <= FDL_MAX_ADDRESS && survey->skipped[address]) {
        address++;
    }
    survey->is_running = address <= FDL_MAX_ADDRESS;
    survey->address = (uint8_t)address;
    survey->step = SURVEY_STATUS;
}

void survey_begin(struct survey *survey)
{
    move_to(survey, 0);
}

void survey_ask(const struct survey *survey, struct telegram *request)
{
    *request = (struct telegram){.destination = survey->address,
                                 .function = FUNCTION_REQUEST | FDL_STATUS};
    if (survey->step != SURVEY_STATUS) {
        request->function = fdl_count_function(&(struct fdl_count){0});
        dp_ask(request, survey->step == SURVEY_DIAGNOSIS ? SAP_DIAGNOSIS : SAP_GET_CFG, NULL);
    }
}

void survey_entry_take_configuration(struct survey_entry *entry, const uint8_t *bytes, size_t size)
{
    size_t outputs;
    size_t inputs;
    bool is_even = dp_measure_configuration(bytes, size, &outputs, &inputs) && outputs == inputs;
    entry->data_size = is_even ? outputs : 0;
}

void survey_take(struct survey *survey, const struct telegram *reply)
{
    struct survey_entry *entry = &survey->entries[survey->address];
    struct diagnosis diagnosis;
    if (reply != NULL && survey->step == SURVEY_STATUS) {
        entry->is_present = true;
        survey->step = SURVEY_DIAGNOSIS;
        return;
    }
    if (reply != NULL && survey->step == SURVEY_DIAGNOSIS && dp_read_diagnosis(reply, &diagnosis)) {
        entry->has_ident = true;
        entry->ident = diagnosis.ident;
        survey->step = SURVEY_CONFIGURATION;
        return;
    }
    if (reply != NULL && survey->step == SURVEY_CONFIGURATION) {
        survey_entry_take_configuration(entry, reply->data, reply->size);
    }
    move_to(survey, survey->address + 1U);
}
