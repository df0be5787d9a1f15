#include "tests/scenario/technician.h"

#include <stdio.h>
#include <stdlib.h>

#define TIMEOUT_MS 120000
#define STEP_MS 10

static struct procedure_report last;

void technician_order(struct procedure_order order)
{
    rig_mark();
    assert_true(procedure_submit(rig_image(), &order));
    rig_run_ms(0);
}

const char *technician_await(void)
{
    for (int ms = 0; ms < TIMEOUT_MS && procedure_result(rig_image(), 0) == NULL; ms += STEP_MS) {
        rig_run_ms(STEP_MS);
    }
    assert_non_null(procedure_result(rig_image(), 0));
    last = *procedure_result(rig_image(), 0);
    procedure_release(rig_image(), 0);
    if (getenv("RIG_VERBOSE") != NULL) {
        fprintf(stderr, "%s (%s) %s\n", last.text, last.step != NULL ? last.step : "", last.advice);
    }
    return procedure_outcome_names[last.outcome];
}

const struct procedure_report *technician_report(void)
{
    return &last;
}

void technician_await_frame(const char *prefixes)
{
    for (int ms = 0; ms < TIMEOUT_MS && rig_count_sent(prefixes) == 0; ms++) {
        rig_run_ms(1);
    }
    assert_true(rig_count_sent(prefixes) > 0);
}

const char *technician_finds(void)
{
    static char text[PROCEDURE_MAX_DEVICES * 32];
    size_t used = 0;
    text[0] = '\0';
    for (size_t i = 0; i < last.device_count; i++) {
        const struct found_device *find = &last.devices[i];
        char address[8] = "none";
        if (find->address != NO_ADDRESS) {
            snprintf(address, sizeof address, "%u", find->address);
        }
        used += (size_t)snprintf(text + used, sizeof text - used, "%s%s %s", i > 0 ? ", " : "",
                                 address, find->type != NULL ? find->type->name : "-");
    }
    return text;
}
