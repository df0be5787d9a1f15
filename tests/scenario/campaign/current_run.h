/* The time, the outcome and the trace of the run that is under way. */
#ifndef CAMPAIGN_CURRENT_RUN_H
#define CAMPAIGN_CURRENT_RUN_H

#include <stdbool.h>
#include <stdint.h>

/* The eight rules have their own numbers. */
enum rule {
    RULE_ONE_OWNER = 1,
    RULE_NO_UNEXPECTED_START,
    RULE_COMMANDS_EXPIRE,
    RULE_DEVICE_WATCHES,
    RULE_BAD_COMMANDS,
    RULE_FAULTS_LATCH,
    RULE_OLD_VALUES,
    RULE_STOPPING,
    RULE_KEEPS_WORKING, /* or else a gateway that does nothing would pass */
    RULE_DEVICE_SIDE,   /* what the simulated devices really do */
    RULE_STOP_FIRST,    /* a device gets its safe command even if its set-up fails */
    RULE_TRUE_STATUS,   /* what clients are told is what the device does */
    RULE_ERRORS_SHOW,   /* also if their message is lost */
    RULE_TWINS,         /* two devices on one address do not run */
    RULE_COUNT,
};

struct current_run {
    int64_t now_us;
    bool is_tracing;
    enum rule broken; /* the first, or 0 */
    char text[400];
};

extern struct current_run current_run;

const char *rule_name(enum rule rule);

__attribute__((format(printf, 2, 3))) void current_run_fail(enum rule rule, const char *format,
                                                            ...);
__attribute__((format(printf, 1, 2))) void current_run_trace(const char *format, ...);

/* Its arguments cost nothing unless the run is traced. */
#define TRACE(...) (current_run.is_tracing ? current_run_trace(__VA_ARGS__) : (void)0)

#endif
