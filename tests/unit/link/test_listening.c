/* Logs: their lines, their files and their replay. And links that never send. */
#include "base/array.h"
#include "can/candump_file.h"
#include "tests/frames.h"
#include "tests/unit/link/adapter.h"
#include "tests/unit/link/rig.h"

#include <fcntl.h>
#include <unistd.h>

static char path[] = "/tmp/valvegate-log-XXXXXX";

static void save(const char *bytes, size_t size)
{
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    assert_int_equal(fwrite(bytes, 1, size, file), size);
    fclose(file);
}

#define SAVE(literal) save(literal, sizeof(literal) - 1)

/* The file's frames for a bus named "main", as a log, and then what was skipped. */
static const char *read_back(void)
{
    static char text[2048];
    struct candump_file file;
    const char *trouble = candump_file_open(&file, path, "main");
    if (trouble != NULL) {
        return trouble;
    }
    size_t length = 0;
    struct candump_entry entry;
    while (candump_file_next(&file, &entry)) {
        length += candump_format(&entry, text + length);
    }
    if (!candump_file_skipped(&file, text + length, sizeof text - length)) {
        text[length] = '\0';
    }
    candump_file_close(&file);
    return text;
}

static void each_of_candumps_formats_is_read(void **state)
{
    (void)state;
    static const struct {
        const char *line;
        int64_t time_us;
        const char *frame;
    } cases[] = {
        {"(1436509052.249713) can0 044#2A366C2BBA", 1436509052249713, "044#2A366C2BBA"},
        {"(1.5) can0 0cfe3306#7dff01ffffffffff T", 1500000, "0CFE3306#7DFF01FFFFFFFFFF"},
        {"(1.000000001) can0 00000080#", 1000000, "00000080#"},
        {"(0.0) can0 701#R1", 0, "701#R1"},
        {"(0.0) can0 701#R R", 0, "701#R0"},
        {"(0.0) can0 123#1122334455667788_E", 0, "123#1122334455667788"},
        {"  can0  18EEFF00   [2]  8E F2", CANDUMP_NO_TIME, "18EEFF00#8EF2"},
        {"  can0       080   [0] ", CANDUMP_NO_TIME, "080#"},
        {"  can0  701   [1]  remote request", CANDUMP_NO_TIME, "701#R1"},
        {" (000.000250)  can0  TX - -  181   [2]  41 42      'AB'", 250, "181#4142"},
        {" (1970-01-02 00:00:01.250000)\tcan0\t181\t[1]\t00", 86401250000, "181#00"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct candump_entry entry;
        assert_int_equal(candump_parse(cases[i].line, &entry), CANDUMP_FRAME);
        assert_true(entry.time_us == cases[i].time_us);
        assert_string_equal(entry.interface, "can0");
        assert_frame(&entry.frame, cases[i].frame);
    }
}

static void what_is_no_classic_frame_is_never_taken_for_one(void **state)
{
    (void)state;
    static const char *const foreign[] = {
        "(0.0) can0 123##1112233", "(0.0) can0 20000004#0004000000000000", "can0 123 [02] 11 22",
        "can0 20000004 [8] 00 04 00 00 00 00 00 00 ERRORFRAME"};
    static const char *const garbage[] = {"(0.0) can0 800#11",
                                          "(0.0) can0 1234#11",
                                          "(0.0) can0 123#112",
                                          "(0.0) can0 123#11 22",
                                          "(0.0) can0 123#112233445566778899",
                                          "(0.0) can0 123#R9",
                                          "(0,5) can0 123#11",
                                          "(999999999999999999999.0) can0 123#11",
                                          "(0.0",
                                          "can0 123 [2] 11",
                                          "can0 123 [1] 11 22",
                                          "can0 123 [9] 11 22 33 44 55 66 77 88 99",
                                          "can0 123 [2] 1122",
                                          "can0 123 [",
                                          "can0"};
    struct candump_entry entry;
    for (size_t i = 0; i < ARRAY_LENGTH(foreign); i++) {
        assert_int_equal(candump_parse(foreign[i], &entry), CANDUMP_FOREIGN);
    }
    for (size_t i = 0; i < ARRAY_LENGTH(garbage); i++) {
        assert_int_equal(candump_parse(garbage[i], &entry), CANDUMP_GARBAGE);
    }
}

static void files_are_read_as_editors_and_terminals_save_them(void **state)
{
    (void)state;
    static const char expected[] = "(0000000001.000000) c 080#\n(0000000002.000000) c 181#0F\n";
    static const char text[] = "(1.0) c 080#\r\n(2.0) c 181#0F\r\n";
    for (size_t high = 0; high < 2; high++) {
        char wide[2 * sizeof text] = {0};
        wide[high] = '\xFE';
        wide[1 - high] = '\xFF';
        for (size_t i = 0; text[i] != '\0'; i++) {
            wide[3 + 2 * i - high] = text[i];
        }
        save(wide, sizeof wide);
        assert_string_equal(read_back(), expected);
    }
    SAVE("\xEF\xBB\xBF(1.0)\xC2\xA0 c 080#\r# Gr\xFC\xDF\r\r(2.0) \x1B[1;31mc\x1B[0m 181#0F");
    assert_string_equal(read_back(), expected);
    SAVE("name,slot\nboom,1\n");
    assert_string_equal(read_back(), "has no CAN frame in candump's log or screen format");
}

static void times_that_are_missing_or_differences_are_added_up(void **state)
{
    (void)state;
    SAVE("c 080 [0]\nc 080 [0]\n");
    assert_string_equal(read_back(), "(0000000000.000000) c 080#\n(0000000000.001000) c 080#\n");
    SAVE("(000.000000) c 080 [0]\n(000.500000) c 080 [0]\n(000.250000) c 080 [0]\n");
    assert_non_null(strstr(read_back(), "(0000000000.750000) c 080#\n"));
}

static void one_interface_is_chosen_and_the_rest_is_told(void **state)
{
    (void)state;
    SAVE("(1.0) can1 181#01\r\n(2.0) main 181#02\r\n\r\nDROPCOUNT\r\n(3.0) main 181#0");
    assert_string_equal(read_back(),
                        "(0000000002.000000) main 181#02\n"
                        "skipped lines that are no frames: 2, from line 4; error frames, CAN FD "
                        "and frames that are not of main: 1");
    char name[CANDUMP_NAME_SIZE];
    candump_name("Kran ü/../links oben", name);
    assert_string_equal(name, "Kran_______link");
}

static void a_log_is_waited_for_and_played_once_at_its_pace(void **state)
{
    (void)state;
    char address[64];
    snprintf(address, sizeof address, "replay:%s", path);
    SAVE("");
    rig_open(address, 250000);
    rig_until(rig_log_count("has no CAN frame") == 1);
    int64_t start_us = clock_now_us();
    SAVE("(5.0) can0 080#\n(5.2) can0 181#01\n(1.0) can0 181#02\n");
    rig_send(rig_sync, RIG_ENDLESS);
    rig_until(rig_log_count("played to its end") == 1);
    assert_true(clock_now_us() - start_us >= 200 * US_PER_MS);
    assert_int_equal(rig.received, 3);
    assert_frame(&rig.last_received, "181#02");
    assert_string_equal(rig.states, "OD");
    assert_int_equal(rig.taken, 0);
    assert_int_equal(link_counters(rig.link).outages, 0);
    rig_close();
}

static void a_listening_adapter_is_given_no_frame(void **state)
{
    (void)state;
    int far_end = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK);
    assert_true(far_end >= 0 && grantpt(far_end) == 0 && unlockpt(far_end) == 0);
    char address[64];
    snprintf(address, sizeof address, "slcan:%s", ptsname(far_end));
    adapter_attach(far_end, NULL);
    rig_open_to_listen(address, 250000);
    rig.each_step = adapter_serve;
    rig_until(adapter_has("O\r") && rig.state == LINK_OK);
    rig_send(rig_new_setpoint, RIG_ENDLESS);
    adapter_write("\r\r\at18110F\r");
    rig_until(rig.received == 1);
    assert_false(link_can_set_bitrate(rig.link, 125000));
    assert_int_equal(rig.taken, 0);
    assert_int_equal(link_counters(rig.link).bus_errors, 0);
    assert_string_equal(adapter.input, "?\rC\rS5\rL\rO\r");
    rig_close();
    adapter_attach(-1, NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_of_candumps_formats_is_read),
        cmocka_unit_test(what_is_no_classic_frame_is_never_taken_for_one),
        cmocka_unit_test(files_are_read_as_editors_and_terminals_save_them),
        cmocka_unit_test(times_that_are_missing_or_differences_are_added_up),
        cmocka_unit_test(one_interface_is_chosen_and_the_rest_is_told),
        cmocka_unit_test(a_log_is_waited_for_and_played_once_at_its_pace),
        cmocka_unit_test(a_listening_adapter_is_given_no_frame),
    };
    close(mkstemp(path));
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    unlink(path);
    return failures;
}
