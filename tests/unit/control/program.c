#include "tests/unit/control/program.h"

#include "base/text.h"
#include "tests/testing.h"
#include "tests/unit/control/bench.h"

#include <fcntl.h>
#include <poll.h>
#include <pty.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#define MAX_ARGUMENTS 12
#define LINE_SIZE 300

static void open_output(int ends[2], bool on_terminal)
{
    struct winsize window = {.ws_row = 9, .ws_col = 80};
    if (on_terminal) {
        assert_int_equal(openpty(&ends[0], &ends[1], NULL, NULL, &window), 0);
    } else {
        assert_int_equal(pipe(ends), 0);
    }
    fcntl(ends[0], F_SETFD, FD_CLOEXEC);
}

void program_start(struct program *program, const char *socket, const char *arguments,
                   bool on_terminal)
{
    char line[LINE_SIZE];
    char *words[MAX_ARGUMENTS + 1] = {VALVECTL};
    char *rest;
    text_copy(line, sizeof line, arguments);
    for (size_t i = 1; i < MAX_ARGUMENTS; i++) {
        words[i] = strtok_r(i == 1 ? line : NULL, " ", &rest);
    }
    char variable[LINE_SIZE];
    text_format(variable, sizeof variable, "VALVEGATE_SOCKET=%s", socket);
    char *environment[] = {variable, "TERM=xterm", NULL};

    int ends[2];
    open_output(ends, on_terminal);
    memset(program, 0, sizeof *program);
    program->fd = ends[0];
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDERR_FILENO);
    assert_int_equal(posix_spawn(&program->pid, VALVECTL, &actions, NULL, words, environment), 0);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
}

static bool read_more(struct program *program)
{
    assert_int_equal(poll(&(struct pollfd){program->fd, POLLIN, 0}, 1, BENCH_TIMEOUT_MS), 1);
    ssize_t size = read(program->fd, program->output + program->size,
                        sizeof program->output - 1 - program->size);
    program->size += size > 0 ? (size_t)size : 0;
    return size > 0;
}

void program_wait_for(struct program *program, const char *part)
{
    while (strstr(program->output + program->seen, part) == NULL && read_more(program)) {
    }
    assert_contains(program->output + program->seen, part);
    program->seen = program->size;
}

void program_finish(struct program *program, int status, const char *part)
{
    while (read_more(program)) {
    }
    close(program->fd);
    int outcome;
    assert_int_equal(waitpid(program->pid, &outcome, 0), program->pid);
    assert_contains(program->output, part);
    assert_true(WIFEXITED(outcome));
    assert_int_equal(WEXITSTATUS(outcome), status);
}
