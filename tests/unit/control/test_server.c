/* The daemon's side of the socket, against clients that speak its lines by hand. */
#include "base/array.h"
#include "base/text.h"
#include "bridge/search/search_thread.h"
#include "daemon/control/client.h"
#include "daemon/control/protocol.h"
#include "tests/testing.h"
#include "tests/unit/control/bench.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#define STATUS "{\"command\":\"status\"}\n"
#define STOP "{\"command\":\"stop\"}\n"
#define ERRORS "{\"command\":\"errors\"}\n"
#define FEED "{\"command\":\"jog-feed\"}\n"
#define JOG "{\"command\":\"jog\",\"valve\":\"boom\",\"values\":[25]}\n"
#define OK "{\"ok\":true"

static struct sockaddr_un address_of(const struct bench *bench)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    text_copy(address.sun_path, sizeof address.sun_path, bench->socket);
    return address;
}

static int dial(const struct bench *bench)
{
    struct sockaddr_un address = address_of(bench);
    int fd = socket(AF_UNIX, SOCK_STREAM, 0);
    assert_int_equal(connect(fd, (struct sockaddr *)&address, sizeof address), 0);
    return fd;
}

static void tell(int fd, const char *text)
{
    assert_int_equal(send(fd, text, strlen(text), MSG_NOSIGNAL), strlen(text));
}

/* The next line; empty once the server has hung up. */
static const char *hear(int fd)
{
    static char line[8192];
    size_t length = 0;
    do {
        assert_int_equal(poll(&(struct pollfd){fd, POLLIN, 0}, 1, BENCH_TIMEOUT_MS), 1);
    } while (recv(fd, &line[length], 1, 0) == 1 && line[length] != '\n' &&
             ++length < sizeof line - 1);
    line[length] = '\0';
    return line;
}

static void assert_answer(int fd, const char *request, const char *part)
{
    tell(fd, request);
    const char *reply = hear(fd);
    assert_contains(reply, part);
}

static void assert_answer_to_newcomer(const struct bench *bench, const char *request,
                                      const char *part)
{
    int fd = dial(bench);
    assert_answer(fd, request, part);
    close(fd);
}

static void only_a_stale_socket_is_replaced(void **state)
{
    struct bench *bench = *state;
    struct stat file;
    assert_int_equal(stat(bench->socket, &file), 0);
    assert_int_equal(file.st_mode & 0777, 0660);
    assert_null(control_server_start(bench->socket, bench->image, bench->history, bench->savers));
    assert_answer_to_newcomer(bench, STATUS, OK);

    control_server_stop(bench->server);
    bench->server = NULL;
    int plain_file = open(bench->socket, O_CREAT | O_EXCL | O_WRONLY, 0600);
    assert_int_equal(close(plain_file), 0);
    assert_null(control_server_start(bench->socket, bench->image, bench->history, bench->savers));
    assert_int_equal(unlink(bench->socket), 0);

    struct sockaddr_un address = address_of(bench);
    int stale = socket(AF_UNIX, SOCK_STREAM, 0);
    assert_int_equal(bind(stale, (struct sockaddr *)&address, sizeof address), 0);
    close(stale);
    bench->server =
        control_server_start(bench->socket, bench->image, bench->history, bench->savers);
    assert_answer_to_newcomer(bench, STATUS, OK);
}

static void bad_requests_are_refused_and_change_nothing(void **state)
{
    struct bench *bench = *state;
    const char *const requests[] = {
        "stop\n",
        "\n",
        "[\"\xFF\"]\n",
        "{\"command\":5}\n",
        "{\"command\":\"explode\"}\n",
        "{\"command\":\"status\",\"command\":\"stop\"}\n",
        "{\"command\":\"reset\"}\n",
        "{\"command\":\"errors\",\"count\":201}\n",
        "{\"command\":\"jog\",\"valve\":\"boom\"}\n",
        "{\"command\":\"jog\",\"valve\":\"boom\",\"values\":[\"25\"]}\n",
        "{\"command\":\"jog\",\"valve\":\"boom\",\"values\":[1],\"options\":65536}\n",
        "{\"command\":\"jog\",\"valve\":\"boom\",\"mode\":\"off\"}\n",
    };
    int fd = dial(bench);
    for (size_t i = 0; i < ARRAY_LENGTH(requests); i++) {
        assert_answer(fd, requests[i], "\"usage\":true");
    }
    assert_answer(fd, FEED, "has no jog");

    char endless[CONTROL_MAX_REQUEST + 1] = "";
    memset(endless, ' ', CONTROL_MAX_REQUEST);
    assert_answer(fd, endless, "4096 bytes at most");
    assert_string_equal(hear(fd), "");
    close(fd);
    assert_true(image_await(bench->image, BENCH_TIMEOUT_MS));
    for (size_t i = 0; i < ARRAY_LENGTH(bench->taken); i++) {
        assert_int_equal(bench->taken[i], 0);
    }
}

static void split_and_joined_requests_are_answered_in_order(void **state)
{
    int fd = dial(*state);
    tell(fd, "{\"comm");
    assert_answer_to_newcomer(*state, STATUS, OK);
    assert_answer(fd, "and\":\"stop\"}\n" STATUS ERRORS, "\"all_stop\":[\"valvectl\"]");
    assert_answer(fd, "", "\"gateway\"");
    assert_answer(fd, "", "\"events\":[]");
    close(fd);
}

static void stuck_clients_hold_up_no_stop_and_push_out_no_jog(void **state)
{
    int jogger = dial(*state);
    assert_answer(jogger, JOG, "\"state\":\"service\"");
    int deaf = dial(*state);
    while (send(deaf, STATUS, strlen(STATUS), MSG_DONTWAIT) > 0) {
    }
    assert_answer_to_newcomer(*state, STOP, OK);

    int silent[2 * CONTROL_MAX_CLIENTS];
    for (size_t i = 0; i < ARRAY_LENGTH(silent); i++) {
        silent[i] = dial(*state);
    }
    assert_answer_to_newcomer(*state, STOP, OK);
    assert_string_equal(hear(silent[0]), "");
    assert_answer(jogger, FEED, OK);
    for (size_t i = 0; i < ARRAY_LENGTH(silent); i++) {
        close(silent[i]);
    }
    close(deaf);
    close(jogger);
}

static void a_stuck_disk_holds_up_no_stop(void **state)
{
    bench_disk.hold = true;
    int reader = dial(*state);
    tell(reader, ERRORS);
    bench_wait_for(&bench_disk.held, 1);
    int stopper = dial(*state);
    tell(stopper, STOP);
    bench_wait_for(&bench_disk.held, 2);
    assert_answer_to_newcomer(*state, STATUS, "\"all_stop\":[\"valvectl\"]");
    assert_answer(stopper, "", "is not saved (the disk does not answer)");
    close(stopper);
    close(reader);
    bench_disk.hold = false;
    assert_answer_to_newcomer(*state, STOP, "\"unconfirmed\":[],\"saved\":true");
    assert_answer_to_newcomer(*state, ERRORS, "\"events\":[]");
}

static void a_jog_is_fed_only_by_its_client_and_ends_with_the_connection(void **state)
{
    struct bench *bench = *state;
    int fd = dial(bench);
    assert_answer(fd, JOG, OK);
    assert_answer(fd, JOG, "has a jog already");
    assert_answer_to_newcomer(bench, JOG, "another valvectl is jogging it");
    assert_answer_to_newcomer(bench, FEED, "has no jog");
    assert_answer(fd, FEED, OK);
    assert_answer(fd, FEED, OK);
    close(fd);
    bench_wait_for(&bench->taken[REQUEST_JOG_END], 1);
    assert_int_equal(bench->taken[REQUEST_JOG_FEED], 2);
    assert_answer_to_newcomer(bench, JOG, OK);
}

static void a_jog_that_a_frozen_bus_loop_finds_later_is_already_ended(void **state)
{
    struct bench *bench = *state;
    int fd = dial(bench);
    bench_lock(bench);
    tell(fd, JOG);
    const char *reply = hear(fd);
    size_t waiting = image_requests_waiting(bench->image);
    bench_unlock(bench);
    assert_contains(reply, "bus loop does not answer");
    assert_int_equal(waiting, 2);
    bench_wait_for(&bench->taken[REQUEST_JOG_END], 1);
    close(fd);
}

/* As a daemon finds them when it has been frozen: requests whose senders have given up. */
static void of_a_client_that_has_gone_only_a_stop_is_carried_out(void **state)
{
    struct bench *bench = *state;
    struct context context = {.image = bench->image};
    context.searches = search_thread_start("control-find", history_search_source(bench->history));
    const char *const requests[] = {JOG, "{\"command\":\"release\"}\n", STOP};
    for (size_t i = 0; i < ARRAY_LENGTH(requests); i++) {
        int ends[2];
        assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends), 0);
        tell(ends[0], requests[i]);
        close(ends[0]);
        struct client *client = client_create(ends[1], &context);
        while (client_serve(client, POLLIN | POLLHUP, false)) {
        }
        client_destroy(client);
    }
    search_thread_stop(context.searches, CONTROL_TIMEOUT_MS);
    bench_wait_for(&bench->taken[REQUEST_ALL_STOP], 1);
    assert_int_equal(bench->taken[REQUEST_JOG_START] + bench->taken[REQUEST_RELEASE], 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        bench_test(only_a_stale_socket_is_replaced),
        bench_test(bad_requests_are_refused_and_change_nothing),
        bench_test(split_and_joined_requests_are_answered_in_order),
        bench_test(stuck_clients_hold_up_no_stop_and_push_out_no_jog),
        bench_test(a_stuck_disk_holds_up_no_stop),
        bench_test(a_jog_is_fed_only_by_its_client_and_ends_with_the_connection),
        bench_test(a_jog_that_a_frozen_bus_loop_finds_later_is_already_ended),
        bench_test(of_a_client_that_has_gone_only_a_stop_is_carried_out),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
