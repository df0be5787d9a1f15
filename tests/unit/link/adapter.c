#include "tests/unit/link/adapter.h"

#include "tests/testing.h"

#include <errno.h>
#include <unistd.h>

struct adapter adapter = {.fd = -1};

void adapter_attach(int fd, const char *answer)
{
    if (adapter.fd >= 0) {
        close(adapter.fd);
    }
    memset(&adapter, 0, sizeof adapter);
    adapter.fd = fd;
    adapter.answer = answer;
}

void adapter_write(const char *text)
{
    assert_int_equal(write(adapter.fd, text, strlen(text)), strlen(text));
}

static void answer_line(char letter)
{
    bool is_frame = strchr("tTrR", letter) != NULL;
    adapter.frames += is_frame;
    if (adapter.answer != NULL) {
        const char *answer = is_frame ? adapter.answer : "\r";
        /* The link may have hung up meanwhile. */
        if (write(adapter.fd, answer, strlen(answer)) < 0) {
            adapter.end = errno;
        }
    }
}

void adapter_serve(void)
{
    size_t room = sizeof adapter.input - 1 - adapter.length;
    ssize_t count = read(adapter.fd, adapter.input + adapter.length, room);
    if (adapter.end == 0 && (count == 0 || (count < 0 && errno != EAGAIN))) {
        adapter.end = count == 0 ? -1 : errno;
    }
    for (; count > 0; count--) {
        if (adapter.input[adapter.length++] == '\r') {
            answer_line(adapter.input[adapter.line_start]);
            adapter.line_start = adapter.length;
        }
    }
}

bool adapter_has(const char *text)
{
    return strstr(adapter.input, text) != NULL;
}
