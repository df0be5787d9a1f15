#include "tests/unit/link/adapter.h"
#include "tests/unit/link/rig.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <termios.h>
#include <unistd.h>

static char folder[32];
static char path[64];

/* A second handle on the link's end, opened before the link makes it exclusive. */
static int near_end = -1;

static int open_link(void **state)
{
    (void)state;
    char address[96];
    snprintf(folder, sizeof folder, "/tmp/valvegate-tty-XXXXXX");
    assert_non_null(mkdtemp(folder));
    snprintf(path, sizeof path, "%s/tty", folder);
    snprintf(address, sizeof address, "slcan:%s@57600", path);
    rig_open(address, 250000);
    return 0;
}

static void unplug(void)
{
    unlink(path);
    adapter_attach(-1, NULL);
    close(near_end);
    near_end = -1;
}

static int close_link(void **state)
{
    (void)state;
    rig_close();
    unplug();
    return rmdir(folder);
}

static void make_adapter(const char *answer)
{
    struct termios settings;
    int fd = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
    assert_int_equal(unlockpt(fd), 0);
    near_end = open(ptsname(fd), O_RDWR | O_NOCTTY);
    assert_int_equal(tcgetattr(near_end, &settings), 0);
    settings.c_lflag &= ~(tcflag_t)ECHO;
    assert_int_equal(tcsetattr(near_end, TCSANOW, &settings), 0);
    adapter_attach(fd, answer);
    rig.each_step = adapter_serve;
}

static void plug_in(void)
{
    assert_int_equal(symlink(ptsname(adapter.fd), path), 0);
}

static void connect_adapter(const char *answer)
{
    make_adapter(answer);
    plug_in();
    rig_until(adapter_has("O\r") && rig.state == LINK_OK);
}

static void sets_up_an_adapter_and_drops_its_old_input(void **state)
{
    (void)state;
    rig_until(rig_log_count("cannot open the serial port (No such file or directory)") == 1);
    make_adapter(NULL);
    adapter_write("t1900\r");
    plug_in();
    rig_until(rig.state == LINK_OK);

    rig_send(rig_new_setpoint, 1);
    adapter_write("t1910\r");
    rig_until(adapter.frames == 1 && rig.last_received.id == 0x191);
    assert_string_equal(adapter.input, "?\rC\rS5\rO\rt21040F00BBBB\r");
    assert_int_equal(rig.received, 1);

    struct termios settings;
    tcgetattr(near_end, &settings);
    assert_int_equal(cfgetospeed(&settings), B57600);
    assert_int_equal(flock(near_end, LOCK_EX | LOCK_NB), -1);
}

static void leaves_a_port_in_use_alone(void **state)
{
    (void)state;
    make_adapter(NULL);
    assert_int_equal(flock(near_end, LOCK_EX), 0);
    plug_in();
    rig_until(rig_log_count("the serial port is in use") == 1);
    assert_string_equal(adapter.input, "");
    flock(near_end, LOCK_UN);
    rig_until(rig.state == LINK_OK);
}

static void writes_nothing_to_a_plain_file(void **state)
{
    (void)state;
    int file = open(path, O_RDWR | O_CREAT, 0600);
    rig_until(rig_log_count("check that the path names a serial port") == 1);
    assert_int_equal(lseek(file, 0, SEEK_END), 0);
    close(file);
}

static void reopens_an_adapter_that_was_unplugged(void **state)
{
    (void)state;
    connect_adapter("z\r");
    unplug();
    rig_until(rig.state == LINK_DOWN);
    connect_adapter("z\r");
    rig_send(rig_new_setpoint, 100);
    rig_until(adapter.frames == 100);
    assert_string_equal(rig.states, "ODO");
}

static void sends_nothing_old_after_the_port_was_blocked(void **state)
{
    (void)state;
    connect_adapter(NULL);
    tcflow(near_end, TCOOFF);
    rig_send(rig_old_setpoint, RIG_ENDLESS);
    rig_until(rig.state == LINK_DOWN);
    assert_int_equal(link_counters(rig.link).transmit_drops, rig.taken);

    tcflow(near_end, TCOON);
    rig_until(rig.state == LINK_DEGRADED);
    rig_send(rig_new_setpoint, 1);
    rig_until(adapter_has("O\rt21040F00BBBB\r") && rig.state == LINK_OK);
    assert_int_equal(adapter.frames, 1);
}

static void purges_an_adapter_that_refuses_and_then_stays_quiet(void **state)
{
    (void)state;
    connect_adapter("\a");
    size_t first_set_up = adapter.length;
    rig_send(rig_old_setpoint, RIG_ENDLESS);
    rig_until(rig.state == LINK_DEGRADED && strstr(adapter.input + first_set_up, "C\rS5\rO\r"));

    /* At 250 kbit/s these take longer than the transmit timeout. */
    rig_send(rig_sync, 3000);
    rig_until(rig.pending == 0);
    assert_string_equal(rig.states, "ODG");
    assert_int_equal(rig_log_count("the adapter refuses every frame"), 1);

    adapter.answer = "z\r";
    adapter_write("t710100\r");
    rig_until(rig.state == LINK_OK);
}

#define link_test(test) cmocka_unit_test_setup_teardown(test, open_link, close_link)

int main(void)
{
    const struct CMUnitTest tests[] = {
        link_test(sets_up_an_adapter_and_drops_its_old_input),
        link_test(leaves_a_port_in_use_alone),
        link_test(writes_nothing_to_a_plain_file),
        link_test(reopens_an_adapter_that_was_unplugged),
        link_test(sends_nothing_old_after_the_port_was_blocked),
        link_test(purges_an_adapter_that_refuses_and_then_stays_quiet),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
