/* The flight recorder without its thread, in virtual time. */
#include "base/log.h"
#include "can/candump_file.h"
#include "config/config.h"
#include "daemon/recorder/recorder.h"
#include "tests/frames.h"
#include "tests/testing.h"

#include <ftw.h>
#include <sys/stat.h>
#include <unistd.h>

#define STEP_US (100 * US_PER_MS)

static struct {
    char folder[64];
    struct config *config;
    struct recorder *recorder;
    int64_t now_us;
    uint8_t steps;
    char log[LOG_LINE_SIZE];
} bench;

static void remember(enum log_level level, const char *line)
{
    if (level != LOG_LEVEL_INFO) {
        snprintf(bench.log, sizeof bench.log, "%s", line);
    }
}

static void start(uint32_t limit)
{
    assert_true(recorder_destroy(bench.recorder));
    bench.recorder = recorder_create(&bench.config->plant, bench.folder, limit);
    assert_non_null(bench.recorder);
}

static int open_bench(void **state)
{
    (void)state;
    static const char text[] =
        "buses: [{name: 'main bus', link: 'socketcan:can0', bitrate: 1000000},\n"
        "        {name: old, link: 'replay:a.log', bitrate: 250000, role: listen}]\n"
        "valves: [{name: a, slot: 1, type: rexroth-ifb, address: 1, control: none, bus: main "
        "bus},\n"
        "         {name: b, slot: 2, type: rexroth-ifb, address: 1, control: none, bus: old}]\n";
    memset(&bench, 0, sizeof bench);
    snprintf(bench.folder, sizeof bench.folder, "/tmp/valvegate-recorder-XXXXXX");
    assert_non_null(mkdtemp(bench.folder));
    bench.config = config_parse("bench.yaml", text, strlen(text), stderr);
    assert_non_null(bench.config);
    log_set_sink(remember);
    start(3);
    return 0;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status;
    (void)kind;
    (void)place;
    return remove(path);
}

static int close_bench(void **state)
{
    (void)state;
    recorder_destroy(bench.recorder);
    config_free(bench.config);
    return nftw(bench.folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

/* Each tenth of a second has `frames` frames, which carry its number. */
static void run_steps(unsigned steps, unsigned frames)
{
    for (unsigned step = 0; step < steps; step++) {
        bench.now_us += STEP_US;
        struct frame frame = {.id = 0x181, .length = 8, .data = {++bench.steps}};
        for (unsigned i = 0; i < frames; i++) {
            capture_add(recorder_capture(bench.recorder, 0), &frame, i % 2 == 0, bench.now_us);
        }
        recorder_work(bench.recorder, bench.now_us);
    }
}

struct name {
    char text[RECORDING_NAME_SIZE];
};

static struct name note(enum event_kind kind, enum severity severity, size_t valve)
{
    struct name name;
    struct event event = {kind, valve, bench.now_us, .error.severity = severity};
    recorder_note(bench.recorder, &event, bench.now_us, name.text);
    return name;
}

static struct name fault(void)
{
    return note(EVENT_RAISED, SEVERITY_FAULT, 0);
}

static const char *path_of(const char *name)
{
    static char path[256];
    snprintf(path, sizeof path, "%s/%s", bench.folder, name);
    return path;
}

static bool exists(struct name name)
{
    return name.text[0] != '\0' && access(path_of(name.text), F_OK) == 0;
}

static void assert_holds_steps(struct name name, unsigned first, unsigned last)
{
    struct candump_file file;
    struct candump_entry entry;
    assert_null(candump_file_open(&file, path_of(name.text), ""));
    assert_string_equal(file.interface, "main_bus");
    int64_t first_us = 0;
    for (unsigned step = first; step <= last; step++) {
        assert_true(candump_file_next(&file, &entry));
        assert_int_equal(entry.frame.data[0], step);
        first_us = step == first ? entry.time_us : first_us;
        assert_true(entry.time_us - first_us == (step - first) * STEP_US);
    }
    assert_false(candump_file_next(&file, &entry));
    assert_int_equal(file.bad_lines, 0);
    candump_file_close(&file);
}

static void five_seconds_before_and_two_after_are_saved(void **state)
{
    (void)state;
    run_steps(100, 1);
    struct name name = fault();
    run_steps(1, 1);
    assert_holds_steps(name, 50, 101);
    run_steps(50, 1);
    assert_holds_steps(name, 50, 120);
    assert_string_equal(bench.log, "");
}

static void later_faults_share_and_prolong_it_for_ten_seconds(void **state)
{
    (void)state;
    run_steps(60, 1);
    struct name first = fault();
    for (int second = 1; second <= 10; second++) {
        run_steps(10, 1);
        assert_string_equal(fault().text, first.text);
    }
    run_steps(10, 1);
    struct name next = fault();
    run_steps(30, 1);
    assert_holds_steps(first, 10, 160);
    assert_holds_steps(next, 120, 190);
}

static void only_a_new_fault_on_a_live_bus_is_recorded(void **state)
{
    (void)state;
    assert_string_equal(note(EVENT_RAISED, SEVERITY_WARNING, 0).text, "");
    assert_string_equal(note(EVENT_FOUND, SEVERITY_FAULT, 0).text, "");
    assert_string_equal(note(EVENT_PAST, SEVERITY_FAULT, 0).text, "");
    assert_string_equal(note(EVENT_CLEARED, SEVERITY_FAULT, 0).text, "");
    assert_string_equal(note(EVENT_RAISED, SEVERITY_FAULT, 1).text, "");
    start(0);
    assert_string_equal(fault().text, "");
    run_steps(30, 1);
    assert_int_not_equal(access(path_of("recordings"), F_OK), 0);
}

static void the_newest_stay_across_restarts_and_a_renamed_one_is_kept(void **state)
{
    (void)state;
    struct name names[6];
    struct name kept = {"recordings/crash.log"};
    char kept_path[256];
    snprintf(kept_path, sizeof kept_path, "%s", path_of(kept.text));
    for (size_t i = 0; i < 6; i++) {
        names[i] = fault();
        run_steps(5, 1);
        start(3);
        if (i == 1) {
            assert_int_equal(rename(path_of(names[0].text), kept_path), 0);
        }
    }
    for (size_t i = 0; i < 6; i++) {
        assert_int_equal(exists(names[i]), i >= 3);
    }
    assert_true(exists(kept));
    assert_memory_equal(names[5].text, "recordings/000006-", 18);
}

static void a_fault_that_keeps_coming_is_recorded_once_a_minute(void **state)
{
    (void)state;
    unsigned recorded = 0;
    for (int i = 0; i < 200; i++) {
        recorded += fault().text[0] != '\0' ? 1 : 0;
        run_steps(30, 0);
    }
    assert_int_equal(recorded, RECORDING_BURST + 9);
    assert_non_null(strstr(bench.log, "only one a minute"));
}

static struct name planned_stop(void)
{
    struct name name;
    struct event event = {EVENT_RAISED, 0, bench.now_us,
                          .error = {ERROR_SOURCE_GATEWAY, 0, CLASS_STOPPED, SEVERITY_FAULT}};
    recorder_note(bench.recorder, &event, bench.now_us, name.text);
    return name;
}

static struct name finished(struct name name)
{
    run_steps(22, 1);
    return name;
}

static void planned_stops_go_first_and_use_up_nothing_that_a_fault_needs(void **state)
{
    (void)state;
    struct name first = finished(fault());
    struct name shared = planned_stop();
    run_steps(5, 1);
    assert_string_equal(finished(fault()).text, shared.text);
    struct name oldest_stop = finished(planned_stop());
    struct name newest_stop;
    for (int i = 2; i < RECORDING_BURST; i++) {
        newest_stop = finished(planned_stop());
    }
    assert_true(exists(first) && exists(shared) && exists(newest_stop));
    assert_false(recorder_has(bench.recorder, oldest_stop.text));

    struct name third = finished(fault());
    assert_true(exists(first) && exists(shared) && exists(third));
    assert_false(exists(newest_stop));
    run_steps(1200, 0);
    assert_string_equal(finished(planned_stop()).text, "");
    assert_true(exists(first));
}

static void a_file_that_is_deleted_while_it_is_written_is_not_named_again(void **state)
{
    (void)state;
    struct name name = fault();
    assert_true(recorder_has(bench.recorder, name.text));
    run_steps(1, 1);
    uint32_t revision = recorder_revision(bench.recorder);
    assert_int_equal(unlink(path_of(name.text)), 0);
    assert_false(recorder_has(bench.recorder, name.text));
    run_steps(1, 1);
    assert_int_not_equal(recorder_revision(bench.recorder), revision);
    assert_true(exists(finished(fault())));
}

static void a_flood_fills_no_more_than_the_limit(void **state)
{
    (void)state;
    struct name name = fault();
    run_steps(21, 10000);
    struct stat status;
    assert_int_equal(stat(path_of(name.text), &status), 0);
    assert_in_range(status.st_size, RECORDING_MAX_BYTES - CANDUMP_LINE_SIZE, RECORDING_MAX_BYTES);
}

static void frames_that_nobody_takes_in_time_are_counted(void **state)
{
    (void)state;
    fault();
    run_steps(1, 1);
    run_steps(1, 16384 + 7);
    run_steps(20, 1);
    assert_non_null(strstr(bench.log, "lacks 7 frames"));
}

static void a_failed_disk_is_told_and_tried_again_later(void **state)
{
    (void)state;
    fclose(fopen(path_of("recordings"), "w"));
    run_steps(1, 1);
    assert_string_equal(fault().text, "");
    run_steps(1, 1);
    assert_non_null(strstr(bench.log, "cannot write"));
    assert_string_equal(fault().text, "");
    assert_int_equal(unlink(path_of("recordings")), 0);
    run_steps(600, 0);
    struct name name = fault();
    run_steps(1, 1);
    assert_true(exists(name));
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, open_bench, close_bench)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(five_seconds_before_and_two_after_are_saved),
        TEST(later_faults_share_and_prolong_it_for_ten_seconds),
        TEST(only_a_new_fault_on_a_live_bus_is_recorded),
        TEST(the_newest_stay_across_restarts_and_a_renamed_one_is_kept),
        TEST(a_fault_that_keeps_coming_is_recorded_once_a_minute),
        TEST(planned_stops_go_first_and_use_up_nothing_that_a_fault_needs),
        TEST(a_file_that_is_deleted_while_it_is_written_is_not_named_again),
        TEST(a_flood_fills_no_more_than_the_limit),
        TEST(frames_that_nobody_takes_in_time_are_counted),
        TEST(a_failed_disk_is_told_and_tried_again_later),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
