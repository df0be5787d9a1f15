/* Makes the live list: which addresses answer, and what they are. It changes no station. */
#ifndef PROFIBUS_SURVEY_H
#define PROFIBUS_SURVEY_H

#include "profibus/dp.h"

struct survey_entry {
    bool is_present;
    bool has_ident;
    uint16_t ident;
    size_t data_size; /* if outputs and inputs have the same size; else 0 */
};

struct survey {
    bool is_running;
    uint8_t address;
    enum {
        SURVEY_STATUS,
        SURVEY_DIAGNOSIS,
        SURVEY_CONFIGURATION
    } step;
    bool skipped[FDL_MAX_ADDRESS + 1];
    struct survey_entry entries[FDL_MAX_ADDRESS + 1];
};

/* Call it after `skipped` has been filled in. */
void survey_begin(struct survey *survey);

/* Call these while the survey is running. `reply` is NULL if none has come. */
void survey_ask(const struct survey *survey, struct telegram *request);
void survey_take(struct survey *survey, const struct telegram *reply);

void survey_entry_take_configuration(struct survey_entry *entry, const uint8_t *bytes, size_t size);

#endif
