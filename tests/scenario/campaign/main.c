/* The fault campaign and the long run: see docs/testing.md. */
#include "tests/scenario/campaign/long_run.h"
#include "tests/scenario/campaign/story.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define EXIT_USAGE 2
#define MAX_FAILURES 20
#define SEEDS_FOR_ALL_TRIALS 2000

static void print_tally(const struct tally *tally)
{
    printf("%" PRIu64 " frames, %" PRIu64 " starts, %" PRIu64 " reads of old values\n",
           tally->packets, tally->starts, tally->old_reads);
    printf("stops of a moving valve, by the rule that called for them:");
    for (enum rule rule = RULE_ONE_OWNER; rule < RULE_COUNT; rule++) {
        if (tally->stops[rule] > 0) {
            printf(" %" PRIu64 " (%s)", tally->stops[rule], rule_name(rule));
        }
    }
    putchar('\n');
}

/* False if one of the situations has never happened. */
static bool print_trials(const struct tally *tally)
{
    static const char *const names[TRIAL_COUNT] = {
        [TRIAL_REMOVED] = "entries removed",
        [TRIAL_PUT_BACK] = "entries put back",
        [TRIAL_RENAMED] = "entries renamed",
        [TRIAL_NAMES_SWAPPED] = "names swapped",
        [TRIAL_ORDER_SWAPPED] = "orders swapped",
        [TRIAL_DISOWNED] = "entries made control: none",
        [TRIAL_LEFT_ENABLED] = "enabled devices that a new run does not command",
        [TRIAL_LATCH_INHERITED] = "latches that a new run must keep",
        [TRIAL_WRITE_FAILED] = "failed writes to the state folder",
        [TRIAL_SET_UP_FAILED] = "set-ups of an enabled device that has a spoilt object",
        [TRIAL_SURVIVED_GUARDING] = "looks at a valve that is enabled after its guarding failed",
        [TRIAL_CANOPEN_TWIN] = "looks at lasting twins on CANopen",
        [TRIAL_J1939_TWIN] = "looks at lasting twins on J1939",
        [TRIAL_PROFIBUS_TWIN] = "looks at lasting twins on PROFIBUS",
        [TRIAL_ERROR_UNHEARD] = "looks at a lasting error whose message was lost",
        [TRIAL_OLD_FEEDBACK_WHILE_ENABLED] = "looks at an enabled device with old feedback",
    };
    bool has_all = true;
    for (size_t i = 0; i < TRIAL_COUNT; i++) {
        printf("%10" PRIu64 " %s\n", tally->trials[i], names[i]);
        has_all = has_all && tally->trials[i] > 0;
    }
    return has_all;
}

static int play_seeds(const char *program, uint64_t first, uint64_t count)
{
    struct tally tally = {0};
    unsigned failures = 0;
    uint64_t seed = first;
    for (; seed < first + count && failures < MAX_FAILURES; seed++) {
        story_play(seed, &tally);
        if (verdict.broken != 0) {
            failures++;
            printf("seed %" PRIu64 " failed: %s\n", seed, verdict.text);
            printf("    replay it with: %s replay %" PRIu64 "\n", program, seed);
        }
    }
    print_tally(&tally);
    if (!print_trials(&tally) && seed - first >= SEEDS_FOR_ALL_TRIALS) {
        printf("failed: one of these has never come about\n");
        return EXIT_FAILURE;
    }
    printf("seeds %" PRIu64 " to %" PRIu64 ": %u failed\n", first, seed - 1, failures);
    return failures > 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}

/* 0 days for the short form. */
static int run_long(unsigned days)
{
    struct tally tally = {0};
    if (days > 0) {
        long_run_days(days, &tally);
    } else {
        long_run_wraps(&tally);
    }
    print_tally(&tally);
    printf("%s%s\n", verdict.broken != 0 ? "failed: " : "passed", verdict.text);
    return verdict.broken != 0 ? EXIT_FAILURE : EXIT_SUCCESS;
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
        verdict.is_tracing = true;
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
