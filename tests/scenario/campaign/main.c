/* The fault campaign and the long run: see docs/testing.md. */
#include "tests/scenario/campaign/long_run.h"
#include "tests/scenario/campaign/simulation.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EXIT_USAGE 2
#define MAX_FAILURES 20
#define SEEDS_FOR_ALL_SITUATIONS 2000

static void print_statistics(const struct statistics *statistics)
{
    printf("%" PRIu64 " frames, %" PRIu64 " starts, %" PRIu64 " reads of old values\n",
           statistics->packets, statistics->starts, statistics->old_reads);
    printf("stops of a moving valve, by the rule that called for them:");
    for (enum rule rule = RULE_ONE_OWNER; rule < RULE_COUNT; rule++) {
        if (statistics->stops[rule] > 0) {
            printf(" %" PRIu64 " (%s)", statistics->stops[rule], rule_name(rule));
        }
    }
    putchar('\n');
}

/* False if one of the situations has never happened. */
static bool print_situations(const struct statistics *statistics)
{
    static const char *const names[SITUATION_COUNT] = {
        [SITUATION_REMOVED] = "entries removed",
        [SITUATION_PUT_BACK] = "entries put back",
        [SITUATION_RENAMED] = "entries renamed",
        [SITUATION_NAMES_SWAPPED] = "names swapped",
        [SITUATION_ORDER_SWAPPED] = "orders swapped",
        [SITUATION_DISOWNED] = "entries made control: none",
        [SITUATION_LEFT_ENABLED] = "enabled devices that a new run does not command",
        [SITUATION_LATCH_INHERITED] = "latches that a new run must keep",
        [SITUATION_WRITE_FAILED] = "failed writes to the state folder",
        [SITUATION_SET_UP_FAILED] = "set-ups of an enabled device that has a spoilt object",
        [SITUATION_SURVIVED_GUARDING] =
            "looks at a valve that is enabled after its guarding failed",
        [SITUATION_CANOPEN_TWIN] = "looks at lasting twins on CANopen",
        [SITUATION_J1939_TWIN] = "looks at lasting twins on J1939",
        [SITUATION_PROFIBUS_TWIN] = "looks at lasting twins on PROFIBUS",
        [SITUATION_ERROR_UNHEARD] = "looks at a lasting error whose message was lost",
        [SITUATION_OLD_FEEDBACK_WHILE_ENABLED] = "looks at an enabled device with old feedback",
    };
    bool has_all = true;
    for (size_t i = 0; i < SITUATION_COUNT; i++) {
        printf("%10" PRIu64 " %s\n", statistics->situations[i], names[i]);
        has_all = has_all && statistics->situations[i] > 0;
    }
    return has_all;
}

static int play_seeds(const char *program, uint64_t first, uint64_t count)
{
    struct statistics statistics = {0};
    unsigned failures = 0;
    uint64_t seed = first;
    for (; seed < first + count && failures < MAX_FAILURES; seed++) {
        simulation_play(seed, &statistics);
        if (current_run.broken != 0) {
            failures++;
            printf("seed %" PRIu64 " failed: %s\n", seed, current_run.text);
            printf("    replay it with: %s replay %" PRIu64 "\n", program, seed);
        }
    }
    print_statistics(&statistics);
    if (!print_situations(&statistics) && seed - first >= SEEDS_FOR_ALL_SITUATIONS) {
        printf("failed: one of these has never come about\n");
        return EXIT_FAILURE;
    }
    printf("seeds %" PRIu64 " to %" PRIu64 ": %u failed\n", first, seed - 1, failures);
    return failures > 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

/* 0 days for the short form. */
static int run_long(unsigned days)
{
    struct statistics statistics = {0};
    if (days > 0) {
        long_run_days(days, &statistics);
    } else {
        long_run_wraps(&statistics);
    }
    print_statistics(&statistics);
    printf("%s%s\n", current_run.broken != 0 ? "failed: " : "passed", current_run.text);
    return current_run.broken != 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

static bool is_number(const char *text, uint64_t *number)
{
    *number = strtoull(text, NULL, 10);
    return *number > 0 && *number <= UINT32_MAX && text[strspn(text, "0123456789")] == '\0';
}

int main(int argc, char **argv)
{
    uint64_t first = 0;
    uint64_t count = 0;
    setvbuf(stdout, NULL, _IOLBF, 0);
    if (argc == 4 && strcmp(argv[1], "seeds") == 0 && is_number(argv[2], &first) &&
        is_number(argv[3], &count)) {
        return play_seeds(argv[0], first, count);
    }
    if (argc == 3 && strcmp(argv[1], "replay") == 0 && is_number(argv[2], &first)) {
        current_run.is_tracing = true;
        return play_seeds(argv[0], first, 1);
    }
    if (argc == 3 && strcmp(argv[1], "days") == 0 && is_number(argv[2], &count)) {
        return run_long((unsigned)count);
    }
    if (argc == 2 && strcmp(argv[1], "wraps") == 0) {
        return run_long(0);
    }
    fprintf(stderr, "usage: %s seeds FIRST COUNT | replay SEED | days COUNT | wraps\n", argv[0]);
    return EXIT_USAGE;
}
