/* Records the first failure of a run, and prints its trace. */
#include "tests/scenario/campaign/current_run.h"

#include "base/clock.h"

#include <stdarg.h>
#include <stdio.h>

struct current_run current_run;

const char *rule_name(enum rule rule)
{
    static const char *const names[RULE_COUNT] = {
        [RULE_ONE_OWNER] = "rule 1",           [RULE_NO_UNEXPECTED_START] = "rule 2",
        [RULE_COMMANDS_EXPIRE] = "rule 3",     [RULE_DEVICE_WATCHES] = "rule 4",
        [RULE_BAD_COMMANDS] = "rule 5",        [RULE_FAULTS_LATCH] = "rule 6",
        [RULE_OLD_VALUES] = "rule 7",          [RULE_STOPPING] = "rule 8",
        [RULE_KEEPS_WORKING] = "availability", [RULE_DEVICE_SIDE] = "device side",
        [RULE_STOP_FIRST] = "stop first",      [RULE_TRUE_STATUS] = "true status",
        [RULE_ERRORS_SHOW] = "errors show",    [RULE_TWINS] = "twins",
    };
    return names[rule];
}

static double now_ms(void)
{
    return (double)current_run.now_us / US_PER_MS;
}

void current_run_fail(enum rule rule, const char *format, ...)
{
    if (current_run.broken != 0) {
        return;
    }
    current_run.broken = rule;
    int at = snprintf(current_run.text, sizeof current_run.text,
                      "%s, at %.3f ms: ", rule_name(rule), now_ms());
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(current_run.text + at, sizeof current_run.text - (size_t)at, format, arguments);
    va_end(arguments);
    TRACE("FAILED: %s", current_run.text);
}

void current_run_trace(const char *format, ...)
{
    printf("%10.3f ", now_ms());
    va_list arguments;
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
    putchar('\n');
}
