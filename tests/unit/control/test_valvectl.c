/* The real valvectl against the real control server. */
#include "tests/testing.h"
#include "tests/unit/control/bench.h"
#include "tests/unit/control/program.h"

#include "base/text.h"
#include "bridge/sources.h"

#include <jansson.h>
#include <signal.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

static struct program program;

static void start(const struct bench *bench, const char *arguments)
{
    program_start(&program, bench->socket, arguments, false);
}

static void run(const struct bench *bench, const char *arguments, int status, const char *part)
{
    start(bench, arguments);
    program_finish(&program, status, part);
}

static void interrupt(const char *part)
{
    kill(program.pid, SIGINT);
    program_finish(&program, 0, part);
}

static void status_lines_up_any_script_and_says_why(void **state)
{
    struct bench *bench = *state;
    bench_lock(bench);
    bench->valves[BOOM].state = STATE_TRIPPED;
    bench->valves[BOOM].trip = TRIP_COMMAND_TIMEOUT;
    bench->valves[PUMP].state = STATE_RUNNING;
    bench->valves[PUMP].sent[1] = 80;
    bench->valves[PUMP].actual[1] = 79.9;
    bench->valves[COOLER].state = STATE_OFFLINE;
    bench->valves[COOLER].feedback_life_us = 0;
    bench_unlock(bench);
    run(bench, "status", 0,
        "press-1: up 1 d 01:01:01; no all-stop; history stored\n"
        "\n"
        "BUS   STATE  LOAD    SENT  RECEIVED  ERRORS  OUTAGES\n"
        "main  ok     31.5 %  1200  900       0       0\n"
        "\n"
        "SLOT  VALVE   STATE    COMMAND          ACTUAL           WHY\n"
        "1     boom    tripped  0.0 %            0.0 %            no command came for 500 ms; "
        "modbus must send off, then run\n"
        "2     油圧    running  0.0 %, 80.0 bar  0.0 %, 79.9 bar\n"
        "30    Kühler  offline  -                -                node 3 does not answer; check "
        "its supply, cable and bit rate\n");
    run(bench, "status Kühler --json", 0, "\"actual\":{\"position\":null}");
    run(bench, "--json status", 0, "\"actual\":{\"swivel\":0.0,\"pressure\":79.9}");

    bench_fault(bench, BOOM);
    run(bench, "status BOOM", 0, "Supply voltage too low (0x3412, supply)\n");
    assert_contains(program.output, "Supply voltage too low; needs a reset\n");
    assert_contains(program.output, "position -80 to 80\n");
    run(bench, "status bom", 1, "there is no valve \"bom\"");
}

static void bad_usage_exits_with_2_and_asks_nothing_of_a_valve(void **state)
{
    struct bench *bench = *state;
    run(bench, "--help", 0, "Usage: valvectl");
    run(bench, "set --version", 0, "valvectl " VALVEGATE_VERSION "\n");
    run(bench, "", 2, "Usage: valvectl");
    run(bench, "move", 2, "unknown command \"move\"");
    run(bench, "stop boom", 2, "nothing was done");
    run(bench, "status --active", 2, "status does not take --active");
    run(bench, "status -s", 2, "-s needs a value");
    run(bench, "errors -n 0", 2, "-n must be a whole number from 1");
    run(bench, "set boom 2,5", 2, "not a comma");
    run(bench, "set boom position=nan", 2, "is not a number");
    run(bench, "set boom position=", 2, "is not a number");
    run(bench, "set boom position=1 position=2", 2, "position is given twice");
    run(bench, "set boom 1 --second 1", 2, "unknown option --second");
    run(bench, "set boom 1 --seconds 0", 2, "--seconds must be above 0");
    run(bench, "set boom --fast --json", 2, "{\"ok\":false,\"error\":\"unknown option --fast;");
    run(bench, "--json backup boom /", 1, "{\"ok\":false,\"error\":\"/ is no plain file;");
    run(bench, "set boom flow=1", 2, "boom is a danfoss-pve-ci, and takes position in %\n");
    run(bench, "set boom float 1", 2, "float takes no values");
    run(bench, "set 油圧 25", 2, "takes swivel in % and pressure in bar");
    run(bench, "set 油圧 25 pressure=1", 2, "every value with its name, or none");
    assert_int_equal(bench->taken[REQUEST_JOG_START] + bench->taken[REQUEST_ALL_STOP], 0);
}

static void an_absent_or_silent_daemon_is_reported(void **state)
{
    struct bench *bench = *state;
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    char arguments[2 * BENCH_PATH_SIZE];
    text_format(address.sun_path, sizeof address.sun_path, "%s/other", bench->folder);
    text_format(arguments, sizeof arguments, "stop -s %s", address.sun_path);
    run(bench, arguments, 1, "/other: no daemon is listening");
    assert_contains(program.output, "all-stop is NOT confirmed");

    int silent = socket(AF_UNIX, SOCK_STREAM, 0);
    assert_int_equal(bind(silent, (struct sockaddr *)&address, sizeof address), 0);
    assert_int_equal(listen(silent, 1), 0);
    text_format(arguments, sizeof arguments, "watch --seconds=.1 --socket=%s", address.sun_path);
    run(bench, arguments, 1, "the daemon does not answer");
    close(silent);
}

static void release_fails_while_modbus_holds_all_stop(void **state)
{
    struct bench *bench = *state;
    run(bench, "stop", 0, "all-stop holds");
    run(bench, "set boom 10", 1, "boom cannot be jogged: valvectl holds all-stop");
    run(bench, "release --json", 0, "\"all_stop\":[]");
    bench_lock(bench);
    bench->gateway.all_stop = SOURCE_BIT(SOURCE_MODBUS) | SOURCE_BIT(SOURCE_CLI);
    bench_unlock(bench);
    run(bench, "status", 0, "ALL-STOP held by modbus and valvectl;");
    run(bench, "release", 1, "Modbus still holds all-stop");
    run(bench, "status", 0, "ALL-STOP held by modbus;");
}

static void finish_reset(struct bench *bench, unsigned number, enum state outcome)
{
    bench_wait_for(&bench->taken[REQUEST_RESET], number);
    bench_lock(bench);
    bench->valves[BOOM].resetting = false;
    bench->valves[BOOM].state = outcome;
    bench_unlock(bench);
}

static void reset_waits_for_the_outcome(void **state)
{
    struct bench *bench = *state;
    run(bench, "reset boom", 0, "boom has no fault to reset");
    bench_fault(bench, BOOM);
    start(bench, "reset boom");
    finish_reset(bench, 1, STATE_FAULT);
    program_finish(&program, 1, "boom is still in fault: Supply voltage too low");
    start(bench, "reset boom");
    finish_reset(bench, 2, STATE_OFF);
    program_finish(&program, 0, "boom is reset; its state is off");
}

static void assert_sequence(json_int_t newest, size_t count)
{
    json_t *events = json_loads(program.output, 0, NULL);
    assert_int_equal(json_array_size(events), count);
    for (size_t i = 0; i < count; i++) {
        assert_int_equal(json_integer_value(json_object_get(json_array_get(events, i), "seq")),
                         newest - (json_int_t)i);
    }
    json_decref(events);
}

static void errors_pages_through_the_history(void **state)
{
    struct bench *bench = *state;
    run(bench, "errors", 0, "No error is recorded.\n");
    run(bench, "errors boom --json", 0, "[]\n");
    run(bench, "errors bom", 1, "there is no valve \"bom\"");
    bench_record(bench, PUMP, 450);
    bench_record(bench, BOOM, 1);
    run(bench, "errors --json -n all", 0, "]\n");
    assert_sequence(451, 451);
    run(bench, "errors 油圧 --json -n201", 0, "]\n");
    assert_sequence(450, 201);
    run(bench, "errors --json --active", 0, "\"active\":true");
    assert_sequence(451, 1);
    run(bench, "errors Boom", 0,
        "Z  boom   raised, active  fault     0x3412  supply  Supply voltage too low\n");
    run(bench, "errors", 0, "there are older events");
}

static void set_jogs_for_its_seconds(void **state)
{
    struct bench *bench = *state;
    run(bench, "set boom -25.5 --seconds 0.1", 0,
        "boom: service; command -25.5 %; actual -25.5 %\n");
    assert_int_equal(bench->taken[REQUEST_JOG_END], 1);
    run(bench, "set 油圧 Pressure=80 options=0x10 swivel=-5 --seconds 0.1 --json", 0,
        "\"command\":{\"swivel\":-5.0,\"pressure\":80.0}");
    bench_lock(bench);
    uint16_t options = bench->jogged.options;
    bench_unlock(bench);
    assert_int_equal(options, 0x10);
    run(bench, "set boom float --seconds 0.1", 0, "boom: service; command float; actual");
    bench_lock(bench);
    enum mode mode = bench->jogged.mode;
    bench_unlock(bench);
    assert_int_equal(mode, MODE_FLOAT);
}

static void set_feeds_until_ctrl_c(void **state)
{
    struct bench *bench = *state;
    start(bench, "set boom position=25");
    bench_wait_for(&bench->taken[REQUEST_JOG_FEED], 3);
    assert_int_equal(bench->taken[REQUEST_JOG_END], 0);
    interrupt("The jog has ended.\n");
    bench_wait_for(&bench->taken[REQUEST_JOG_END], 1);
}

static void set_says_why_it_did_not_begin_or_has_ended(void **state)
{
    struct bench *bench = *state;
    run(bench, "set boom 120", 1, "position 120 is outside -80 to 80");
    run(bench, "set boom hand", 1, "mode hand is not listed");
    run(bench, "set Kühler 1", 1, "it has control: none");
    start(bench, "set boom 25");
    program_wait_for(&program, "service");
    bench_fault(bench, BOOM);
    program_finish(&program, 1, "has ended: the device has a fault; Supply voltage too low");
    run(bench, "set boom 25", 1, "its state is fault, not off");
}

static void watch_survives_the_daemon_going_away(void **state)
{
    struct bench *bench = *state;
    start(bench, "watch");
    program_wait_for(&program, "waits for the first off from modbus");
    control_server_stop(bench->server);
    bench->server = NULL;
    program_wait_for(&program, "NO DATA");
    bench->server =
        control_server_start(bench->socket, bench->image, bench->history, bench->savers);
    program_wait_for(&program, "boom");
    interrupt("");
    assert_null(strchr(program.output, '\033'));

    start(bench, "watch --json");
    program_wait_for(&program, "{\"ok\":true,\"gateway\":{\"name\":\"press-1\"");
    interrupt("}]}\n");
}

static void watch_fits_the_terminal_and_restores_it(void **state)
{
    struct bench *bench = *state;
    program_start(&program, bench->socket, "watch", true);
    program_wait_for(&program, "2 more lines do not fit");
    kill(program.pid, SIGTSTP);
    program_wait_for(&program, "\033[?7h\033[?25h\033[?1049l");
    int outcome;
    assert_int_equal(waitpid(program.pid, &outcome, WUNTRACED), program.pid);
    kill(program.pid, SIGCONT);
    program_wait_for(&program, "\033[?1049h");
    interrupt("");
    assert_contains(program.output + program.seen, "\033[?7h\033[?25h\033[?1049l");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        bench_test(status_lines_up_any_script_and_says_why),
        bench_test(bad_usage_exits_with_2_and_asks_nothing_of_a_valve),
        bench_test(an_absent_or_silent_daemon_is_reported),
        bench_test(release_fails_while_modbus_holds_all_stop),
        bench_test(reset_waits_for_the_outcome),
        bench_test(errors_pages_through_the_history),
        bench_test(set_jogs_for_its_seconds),
        bench_test(set_feeds_until_ctrl_c),
        bench_test(set_says_why_it_did_not_begin_or_has_ended),
        bench_test(watch_survives_the_daemon_going_away),
        bench_test(watch_fits_the_terminal_and_restores_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
