/* The test plays both systemd and the bus loop. */
#include "daemon/system/supervisor.h"
#include "tests/testing.h"

#include <stdlib.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/un.h>
#include <unistd.h>

#define TIMEOUT_S 60

static struct plant_spec plant = {.bus_count = 2};
static struct image *image;
static int systemd_fd;

static int set_up(void **state)
{
    (void)state;
    /* With no name given, the kernel picks a free abstract one. */
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    socklen_t size = sizeof address;
    struct timeval timeout = {.tv_sec = TIMEOUT_S};
    systemd_fd = socket(AF_UNIX, SOCK_DGRAM, 0);
    assert_int_equal(bind(systemd_fd, (struct sockaddr *)&address, sizeof(sa_family_t)), 0);
    assert_int_equal(getsockname(systemd_fd, (struct sockaddr *)&address, &size), 0);
    setsockopt(systemd_fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
    address.sun_path[0] = '@';
    setenv("NOTIFY_SOCKET", address.sun_path, 1);
    setenv("WATCHDOG_USEC", "250000", 1);
    unsetenv("WATCHDOG_PID");
    image = image_create(&plant);
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    image_destroy(image);
    return close(systemd_fd);
}

static void assert_next_message(const char *expected)
{
    char message[256] = "";
    assert_true(recv(systemd_fd, message, sizeof message - 1, 0) > 0);
    assert_string_equal(message, expected);
}

static struct supervisor *start(void)
{
    struct supervisor *supervisor = supervisor_start(image);
    assert_next_message("STATUS=Valves: 0 of 0 online, 0 tripped or in fault; buses: 0 of 2 ok");
    assert_next_message("READY=1");
    return supervisor;
}

static void stop(struct supervisor *supervisor)
{
    supervisor_stop(supervisor);
    assert_next_message("STOPPING=1\nSTATUS=Stopped");
}

/* Each status line proves a round of the supervisor's in which it did not feed. */
static void feeds_the_watchdog_only_while_the_loop_turns(void **state)
{
    (void)state;
    struct supervisor *supervisor = start();
    image_write_gateway(image, &(struct gateway_status){.alive = UINT32_MAX});
    assert_next_message("WATCHDOG=1");

    image_write_bus(image, 1, &(struct bus_status){.state = BUS_OK});
    assert_next_message("STATUS=Valves: 0 of 0 online, 0 tripped or in fault; buses: 1 of 2 ok");
    image_write_bus(image, 1, &(struct bus_status){.state = BUS_DEGRADED});
    assert_next_message("STATUS=Valves: 0 of 0 online, 0 tripped or in fault; buses: 0 of 2 ok");

    image_write_gateway(image, &(struct gateway_status){.alive = 0});
    assert_next_message("WATCHDOG=1");
    stop(supervisor);
}

static void shows_all_stop_and_feeds_no_watchdog_that_is_off(void **state)
{
    (void)state;
    unsetenv("WATCHDOG_USEC");
    struct supervisor *supervisor = start();
    image_write_gateway(image,
                        &(struct gateway_status){.alive = 1, .all_stop = SOURCE_BIT(SOURCE_CLI)});
    assert_next_message(
        "STATUS=Valves: 0 of 0 online, 0 tripped or in fault; buses: 0 of 2 ok; ALL-STOP holds");
    stop(supervisor);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(feeds_the_watchdog_only_while_the_loop_turns, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(shows_all_stop_and_feeds_no_watchdog_that_is_off, set_up,
                                        tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
