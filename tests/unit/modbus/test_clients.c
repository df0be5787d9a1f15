/* Many clients, and rude ones. */
#include "base/array.h"
#include "tests/unit/modbus/fixture.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

#define MAX_CLIENTS 64

static void read_version(int fd)
{
    exchange(fd, "03 0000 0001", "03 02 0001");
}

static void keep_alive(int fd)
{
    exchange(fd, "06 0384 0001", "06 0384 0001");
}

static void a_stranger_is_turned_away_unless_anyone_reads(void **state)
{
    struct fixture *f = *state;
    expect_closed(connect_from(f, STRANGER));
    expect_closed(connect_from(f, STRANGER));
    assert_int_equal(lines_logged("client 127.0.0.4 was turned away"), 1);
    modbus_server_stop(f->server);
    f->server = NULL;
    f->settings.anyone_reads = true;
    restart_server(f);
    int stranger = connect_from(f, STRANGER);
    read_version(stranger);
    exchange(stranger, "06 0384 0001", "86 01");
}

static void a_bad_header_closes_the_connection(void **state)
{
    struct fixture *f = *state;
    const char *const headers[] = {"0001 0001 0006 01 06 03E8 0000", "0001 0000 0001 01",
                                   "0001 0000 00FF", "01 06 03E8 0000 09BA"};
    for (size_t i = 0; i < ARRAY_LENGTH(headers); i++) {
        int fd = connect_from(f, WRITER);
        send_bytes(fd, headers[i]);
        expect_closed(fd);
    }
    assert_string_equal(asked(f), "");
}

static void half_a_request_holds_up_nobody_and_is_dropped(void **state)
{
    struct fixture *f = *state;
    int slow = connect_from(f, WRITER);
    send_bytes(slow, "0001 0000 0006 01 06 03E8 00");
    read_version(f->client);
    expect_closed(slow);
    read_version(f->client);
    assert_string_equal(asked(f), "");
}

static void a_client_that_does_not_read_holds_up_nobody_and_loses_nothing(void **state)
{
    struct fixture *f = *state;
    enum {
        REQUESTS = 3000,
        REQUEST_SIZE = 12,
        REPLY_SIZE = 259
    };
    static uint8_t requests[REQUESTS][REQUEST_SIZE];
    for (size_t i = 0; i < REQUESTS; i++) {
        const uint8_t request[] = {i >> 8, i & 0xFF, 0, 0, 0, 6, 1, 3, 0x0B, 0xB8, 0, 125};
        memcpy(requests[i], request, sizeof request);
    }
    int deaf = connect_from(f, READER);
    assert_int_equal(send(deaf, requests, sizeof requests, 0), sizeof requests);
    for (int i = 0; i < 100; i++) {
        read_version(f->client);
    }
    for (size_t i = 0; i < REQUESTS; i++) {
        uint8_t reply[REPLY_SIZE];
        const uint8_t start[] = {i >> 8, i & 0xFF, 0, 0, 0, 253, 1, 3, 250, 0, 0, 0x80, 0};
        assert_int_equal(recv(deaf, reply, sizeof reply, MSG_WAITALL), sizeof reply);
        assert_memory_equal(reply, start, sizeof start);
    }
    read_version(deaf);
}

/* With the longest command timeout, writers stay active however slow the test is. */
static void restart_with_patient_valve(struct fixture *f)
{
    f->valves[BOOM].command_timeout_ms = 60000;
    restart_server(f);
    keep_alive(f->client);
}

static void the_idlest_reader_makes_room(void **state)
{
    struct fixture *f = *state;
    restart_with_patient_valve(f);
    int readers[MAX_CLIENTS - 1];
    for (size_t i = 0; i < ARRAY_LENGTH(readers); i++) {
        readers[i] = connect_from(f, READER);
        exchange(readers[i], "06 0384 0001", "86 01");
    }
    for (size_t i = 0; i < ARRAY_LENGTH(readers); i++) {
        if (i != 7) {
            read_version(readers[i]);
        }
    }
    read_version(connect_from(f, READER));
    expect_closed(readers[7]);
    read_version(readers[0]);
    keep_alive(f->client);
}

static void active_writers_are_never_evicted(void **state)
{
    struct fixture *f = *state;
    restart_with_patient_valve(f);
    int writers[MAX_CLIENTS] = {f->client};
    for (size_t i = 1; i < MAX_CLIENTS; i++) {
        writers[i] = connect_from(f, WRITER);
        keep_alive(writers[i]);
    }
    expect_closed(connect_from(f, WRITER));
    for (size_t i = 0; i < MAX_CLIENTS; i++) {
        keep_alive(writers[i]);
    }
}

static void a_crowd_pushes_out_only_itself(void **state)
{
    struct fixture *f = *state;
    int silent_reader = connect_from(f, READER);
    int first = connect_from(f, OTHER_WRITER);
    for (size_t i = 0; i < MAX_CLIENTS + 10; i++) {
        read_version(connect_from(f, OTHER_WRITER));
    }
    expect_closed(first);
    read_version(silent_reader);
    keep_alive(f->client);
}

static void a_crowd_of_active_writers_leaves_room_for_eight_others(void **state)
{
    struct fixture *f = *state;
    restart_with_patient_valve(f);
    for (size_t i = 1; i < MAX_CLIENTS; i++) {
        keep_alive(connect_from(f, WRITER));
    }
    int silent_plc = connect_from(f, OTHER_WRITER);
    expect_closed(connect_from(f, WRITER));
    for (size_t i = 1; i < 8; i++) {
        keep_alive(connect_from(f, OTHER_WRITER));
    }
    keep_alive(silent_plc);
    expect_closed(connect_from(f, OTHER_WRITER));
}

static void descriptors_above_1023_work(void **state)
{
    struct fixture *f = *state;
    struct rlimit limit;
    assert_int_equal(getrlimit(RLIMIT_NOFILE, &limit), 0);
    limit.rlim_cur = 1100;
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &limit), 0);
    read_version(f->client);
    int fillers[1024];
    for (size_t i = 0; i < ARRAY_LENGTH(fillers); i++) {
        fillers[i] = open("/dev/null", O_RDONLY);
    }
    int high = connect_from(f, WRITER);
    assert_true(high > 1023);
    read_version(high);
    exchange(high, "03 0000 0000", "83 03");
    for (size_t i = 0; i < ARRAY_LENGTH(fillers); i++) {
        close(fillers[i]);
    }
}

static void a_port_that_is_taken_is_reported(void **state)
{
    struct fixture *f = *state;
    assert_null(modbus_server_start(&f->settings, f->image, f->journal));
    assert_int_equal(lines_logged("Address already in use"), 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIXTURE_TEST(a_stranger_is_turned_away_unless_anyone_reads),
        FIXTURE_TEST(a_bad_header_closes_the_connection),
        FIXTURE_TEST(half_a_request_holds_up_nobody_and_is_dropped),
        FIXTURE_TEST(a_client_that_does_not_read_holds_up_nobody_and_loses_nothing),
        FIXTURE_TEST(the_idlest_reader_makes_room),
        FIXTURE_TEST(active_writers_are_never_evicted),
        FIXTURE_TEST(a_crowd_pushes_out_only_itself),
        FIXTURE_TEST(a_crowd_of_active_writers_leaves_room_for_eight_others),
        FIXTURE_TEST(descriptors_above_1023_work),
        FIXTURE_TEST(a_port_that_is_taken_is_reported),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
