/* Sends a request on the control socket, and reads and prints replies. */
#include "cli/session.h"

#include "base/clock.h"
#include "base/text.h"
#include "cli/terminal/presence.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

/* Several times the status of the largest plant with every error at once. */
#define MAX_REPLY_SIZE ((size_t)16 * 1024 * 1024)
#define CHUNK_SIZE 65536
#define FAILURE_SIZE 400

/* The steps below give 0, or a number of errno's that `explain` knows. */

static int connect_to_daemon(struct session *session)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    if (strlen(session->path) >= sizeof address.sun_path) {
        return ENAMETOOLONG;
    }
    memcpy(address.sun_path, session->path, strlen(session->path) + 1);
    session->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (session->fd < 0 || connect(session->fd, (struct sockaddr *)&address, sizeof address) != 0) {
        return errno;
    }
    return 0;
}

static int send_request(int fd, const json_t *request)
{
    char line[CONTROL_MAX_REQUEST];
    size_t size = json_dumpb(request, line, sizeof line, JSON_COMPACT);
    if (size == 0 || size >= sizeof line) {
        return EMSGSIZE;
    }
    line[size++] = '\n';
    /* The last request has been answered, so the socket's buffer is empty and takes it whole. */
    return send(fd, line, size, MSG_NOSIGNAL) == (ssize_t)size ? 0 : ECONNRESET;
}

/* Polls once more after the deadline, since valvectl itself may have been suspended. */
static int wait_readable(int fd, int64_t deadline_us)
{
    while (!signals_ended()) {
        int64_t left_ms = later(deadline_us - clock_now_us(), 0) / US_PER_MS;
        struct pollfd entry = {.fd = fd, .events = POLLIN};
        int ready = poll(&entry, 1, (int)left_ms);
        if (ready >= 0) {
            return ready > 0 ? 0 : ETIMEDOUT;
        }
    }
    return EINTR;
}

static int receive_line(int fd, int64_t deadline_us, FILE *line)
{
    char chunk[CHUNK_SIZE];
    for (size_t total = 0; total < MAX_REPLY_SIZE;) {
        int error = wait_readable(fd, deadline_us);
        if (error != 0) {
            return error;
        }
        ssize_t size = recv(fd, chunk, sizeof chunk, 0);
        if (size <= 0) {
            return ECONNRESET;
        }
        total += (size_t)size;
        fwrite(chunk, 1, (size_t)size, line);
        if (memchr(chunk, '\n', (size_t)size) != NULL) {
            return 0;
        }
    }
    return EPROTO;
}

static int receive_reply(int fd, int timeout_ms, json_t **reply)
{
    char *text;
    size_t size;
    FILE *line = open_memstream(&text, &size);
    if (line == NULL) {
        return errno;
    }
    int error = receive_line(fd, clock_now_us() + ms_to_us(timeout_ms), line);
    fclose(line);
    if (error == 0) {
        *reply = json_loadb(text, size, 0, NULL);
        error = json_is_boolean(json_object_get(*reply, "ok")) ? 0 : EPROTO;
    }
    free(text);
    return error;
}

static const char *explain(int error)
{
    switch (error) {
    case ENOENT:
    case ECONNREFUSED:
        return "no daemon is listening; start valvegated, or give its socket with -s";
    case EACCES:
    case EPERM:
        return "permission denied; use sudo, or join the group that owns the socket";
    case EAGAIN:
    case ETIMEDOUT:
        return "the daemon does not answer; see whether it is frozen or overloaded";
    case ECONNRESET:
        return "the daemon has closed the connection; see its log";
    case EPROTO:
        return "what answers there is not valvegated";
    case EMSGSIZE:
        return "the arguments are too long to send";
    default:
        return strerror(error);
    }
}

json_t *session_ask(struct session *session, json_t *request, int timeout_ms)
{
    json_t *reply = NULL;
    int error = session->fd < 0 ? connect_to_daemon(session) : 0;
    error = error != 0 ? error : send_request(session->fd, request);
    error = error != 0 ? error : receive_reply(session->fd, timeout_ms, &reply);
    json_decref(request);
    if (error == 0) {
        return reply;
    }
    json_decref(reply);
    session_close(session);
    return refusal_of("%.200s: %s", session->path, explain(error));
}

json_t *refusal_of(const char *format, ...)
{
    char text[FAILURE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    text_vformat(text, sizeof text, format, arguments);
    va_end(arguments);
    return json_pack("{s:b, s:s}", "ok", false, "error", text);
}

void session_close(struct session *session)
{
    if (session->fd >= 0) {
        close(session->fd);
        session->fd = -1;
    }
}

bool reply_is_ok(const json_t *reply)
{
    return is_true_at(reply, "ok");
}

int session_fail(const struct session *session, json_t *reply)
{
    int status = is_true_at(reply, "usage") ? EXIT_USAGE : EXIT_FAILURE;
    if (session->json) {
        print_json(reply);
    }
    complain("%s", text_at(reply, "error"));
    json_decref(reply);
    return status;
}

int session_show(const struct session *session, json_t *reply, reply_printer *print,
                 const struct arguments *arguments)
{
    if (!reply_is_ok(reply)) {
        return session_fail(session, reply);
    }
    if (session->json) {
        print_json(reply);
    } else {
        print(reply, arguments);
    }
    json_decref(reply);
    return EXIT_SUCCESS;
}

static bool has_printed_json;

void print_failure_unless_told(void)
{
    const char *error = complaint_so_far();
    if (!has_printed_json) {
        json_t *failure = json_pack("{s:b, s:s}", "ok", false, "error",
                                    error[0] != '\0' ? error : "standard error tells the cause");
        print_json(failure);
        json_decref(failure);
    }
}

void print_json(const json_t *value)
{
    has_printed_json = true;
    json_dumpf(value, stdout, CONTROL_JSON_FORMAT);
    putchar('\n');
}

const char *text_at(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text != NULL ? text : "";
}

json_int_t integer_at(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

double real_at(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

bool is_true_at(const json_t *object, const char *key)
{
    return json_is_true(json_object_get(object, key));
}

bool has_text_at(const json_t *object, const char *key, const char *text)
{
    return strcmp(text_at(object, key), text) == 0;
}
