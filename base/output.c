/* Notices lost writes to standard output. */
#include "base/output.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The errno of the first failed write. It stays 0 if that write was inside a printf. */
static int cause;

static void note(int error)
{
    cause = cause != 0 ? cause : error;
}

void output_begin(void)
{
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    /*
     * The next socket or file would get the number of a closed descriptor, and with it the output.
     * So /dev/null takes that number, opened for the other direction so that using it still fails.
     */
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
        if (fcntl(fd, F_GETFD) < 0 &&
            open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY) != fd) {
            exit(EXIT_FAILURE);
        }
    }
}

bool output_flush(void)
{
    if (fflush(stdout) != 0) {
        note(errno);
    }
    return cause == 0 && !ferror(stdout);
}

bool output_is_open(void)
{
    struct pollfd entry = {.fd = STDOUT_FILENO};
    if (write(STDOUT_FILENO, "", 0) < 0 && errno != EINTR && errno != EAGAIN) {
        note(errno);
    } else if (poll(&entry, 1, 0) > 0) {
        note(EPIPE);
    }
    return output_flush();
}

int output_end(const char *program, int status)
{
    /* A network file system may report a full disk only when a descriptor is closed. */
    int copy = output_flush() ? dup(STDOUT_FILENO) : -1;
    if (copy >= 0 && close(copy) != 0) {
        note(errno);
    }
    if (output_flush()) {
        return status;
    }
    fprintf(stderr, "%s: cannot write the output: %s\n", program,
            cause != 0 ? strerror(cause) : "a part of it is lost");
    return status != EXIT_SUCCESS ? status : EXIT_FAILURE;
}
