/* valvebench: the parts of scripts/bench that must be fast. They print samples, and judge none. */
#include "base/array.h"
#include "tests/bench/jobs.h"

#include <stdio.h>
#include <string.h>

static const struct {
    const char *name;
    int argument_count;
    const char *arguments;
    void (*run)(char **arguments);
} jobs[] = {
    {"sync", 1, "CONFIG", job_sync},
    {"write", 1, "CONFIG", job_write},
    {"next-cycle", 1, "CONFIG", job_next_cycle},
    {"feedback", 1, "CONFIG", job_feedback},
    {"scale", 1, "CONFIG", job_scale},
    {"startup", 1, "CONFIG", job_startup},
    {"load", 4, "PORT CLIENTS REGISTERS SECONDS", job_load},
    {"plain-server", 2, "PORT CLIENTS", job_plain_server},
};

int main(int argc, char **argv)
{
    for (size_t i = 0; i < ARRAY_LENGTH(jobs); i++) {
        if (argc == 2 + jobs[i].argument_count && strcmp(argv[1], jobs[i].name) == 0) {
            jobs[i].run(argv + 2);
            return 0;
        }
    }
    for (size_t i = 0; i < ARRAY_LENGTH(jobs); i++) {
        fprintf(stderr, "usage: valvebench %s %s\n", jobs[i].name, jobs[i].arguments);
    }
    return 2;
}
