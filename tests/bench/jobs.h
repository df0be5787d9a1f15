/* What valvebench can do. main.c names the arguments of each. */
#ifndef TESTS_BENCH_JOBS_H
#define TESTS_BENCH_JOBS_H

void job_sync(char **arguments);
void job_write(char **arguments);
void job_next_cycle(char **arguments);
void job_feedback(char **arguments);
void job_scale(char **arguments);
void job_startup(char **arguments);
void job_load(char **arguments);
void job_plain_server(char **arguments);

#endif
