/* A connection's deadlines, in virtual time. */
#include "bridge/modbus/connection.h"
#include "tests/unit/modbus/fixture.h"

#include <stdlib.h>
#include <unistd.h>

struct rig {
    void *fixture;
    struct service service;
    struct connection connection;
    int client;
};

static int set_up(void **state)
{
    struct rig *rig = calloc(1, sizeof *rig);
    assert_non_null(rig);
    fixture_set_up(&rig->fixture);
    struct fixture *f = rig->fixture;
    struct commands *commands = commands_create(f->image);
    rig->service.registers = (struct registers){f->image, f->journal, commands, false,
                                                mailboxes_create(&f->settings, f->image, commands)};
    rig->service.context = modbus_new_tcp(NULL, 0);
    int fds[2];
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, fds), 0);
    connection_init(&rig->connection, fds[0], &(struct peer){.may_write = true}, 0);
    rig->client = fds[1];
    *state = rig;
    return 0;
}

static int tear_down(void **state)
{
    struct rig *rig = *state;
    close(rig->client);
    close(rig->connection.fd);
    modbus_free(rig->service.context);
    mailboxes_destroy(rig->service.registers.mailboxes);
    commands_destroy(rig->service.registers.commands);
    fixture_tear_down(&rig->fixture);
    free(rig);
    return 0;
}

static void arrive(struct rig *rig, int64_t at_ms, const char *hex)
{
    send_bytes(rig->client, hex);
    assert_true(connection_serve(&rig->connection, &rig->service, ms_to_us(at_ms)));
}

static bool has_expired(struct rig *rig, int64_t at_ms)
{
    return connection_expire(&rig->connection, &rig->service, ms_to_us(at_ms));
}

static void a_request_may_come_byte_by_byte(void **state)
{
    struct rig *rig = *state;
    const char *const bytes[] = {"00", "07", "00", "00", "00", "06",
                                 "01", "06", "03", "E8", "00", "01"};
    for (int i = 0; i < 12; i++) {
        assert_string_equal(asked(rig->fixture), "");
        arrive(rig, 1000 + i, bytes[i]);
    }
    expect_bytes(rig->client, "0007 0000 0006 01 06 03E8 0001");
    assert_string_equal(asked(rig->fixture), "1 run 0 0 0");
    assert_false(has_expired(rig, 1000000));
}

static void each_request_has_three_seconds_from_its_first_byte(void **state)
{
    struct rig *rig = *state;
    arrive(rig, 1000, "0001 0000 0006 01 03 00");
    arrive(rig, 3000, "00 0001  0002 00");
    arrive(rig, 5000, "00 0006");
    assert_false(has_expired(rig, 5999));
    assert_true(has_expired(rig, 6000));
    assert_int_equal(lines_logged("half a request"), 1);
}

static void a_client_has_ten_seconds_to_read_its_replies(void **state)
{
    struct rig *rig = *state;
    while (!rig->connection.blocked) {
        arrive(rig, 1000, "0001 0000 0006 01 03 0000 007D");
    }
    arrive(rig, 5000, "0002 0000 0006 01 06 03E8 0001");
    assert_false(has_expired(rig, 10999));
    assert_true(has_expired(rig, 11000));
    assert_int_equal(lines_logged("not reading its replies"), 1);
    assert_string_equal(asked(rig->fixture), "");
}

static void assert_asked_at(struct rig *rig, const char *request, int64_t ms)
{
    struct fixture *f = rig->fixture;
    assert_string_equal(asked(f), request);
    assert_int_equal(f->asked_at_us, ms_to_us(ms));
}

static void a_command_is_as_old_as_its_first_byte(void **state)
{
    struct rig *rig = *state;
    arrive(rig, 1000, "0001 0000 0006 01 06 03E8 00");
    arrive(rig, 3600, "01  0002 0000");
    assert_asked_at(rig, "1 run 0 0 0", 1000);
    arrive(rig, 3700, "0006 01 06 03E8 0000");
    assert_asked_at(rig, "1 off 0 0 0", 3600);
    arrive(rig, 3800, "0003 0000 0006 01 06 03E8 0001");
    assert_asked_at(rig, "1 run 0 0 0", 3800);
}

static void a_command_behind_unread_replies_is_as_old_as_they_are(void **state)
{
    struct rig *rig = *state;
    while (!rig->connection.blocked) {
        arrive(rig, 1000, "0001 0000 0006 01 03 0000 007D");
    }
    arrive(rig, 2000, "0002 0000 0006 01 06 03E8 0001");
    char replies[4096];
    while (read(rig->client, replies, sizeof replies) > 0) {
    }
    assert_true(connection_serve(&rig->connection, &rig->service, ms_to_us(9000)));
    assert_true(connection_serve(&rig->connection, &rig->service, ms_to_us(9000)));
    assert_asked_at(rig, "1 run 0 0 0", 1000);
    arrive(rig, 9100, "0003 0000 0006 01 06 03E8 0000");
    assert_asked_at(rig, "1 off 0 0 0", 9100);
}

static void a_lasting_mistake_is_logged_once(void **state)
{
    struct rig *rig = *state;
    for (int64_t second = 1; second <= 300; second += 10) {
        arrive(rig, 1000 * second, "0001 0000 0002 01 07");
    }
    assert_int_equal(lines_logged("unsupported function"), 1);
    arrive(rig, 400000, "0001 0000 0002 01 07");
    assert_int_equal(lines_logged("unsupported function"), 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_request_may_come_byte_by_byte, set_up, tear_down),
        cmocka_unit_test_setup_teardown(each_request_has_three_seconds_from_its_first_byte, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_client_has_ten_seconds_to_read_its_replies, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_command_is_as_old_as_its_first_byte, set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_command_behind_unread_replies_is_as_old_as_they_are,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(a_lasting_mistake_is_logged_once, set_up, tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
