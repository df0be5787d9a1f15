/*
 * The procedures against the frames that the manuals print. The device here is no simulation: it
 * gives the printed answer to each printed request.
 */
#include "base/clock.h"
#include "tests/fast_scan.h"
#include "tests/frames.h"
#include "tests/scenario/technician.h"

#include <stdio.h>
#include <string.h>

#define CANOPEN "protocol: canopen, bitrate: 250000"
#define J1939 "protocol: j1939, bitrate: 250000"

/* Every frame that may change something, but for UDS. The fast scan's questions start with 51. */
#define CHANGES "000# 7E5#0 7E5#1 7E5#4 610#2 611#2 617#2 621#2 601#2 602#2 605#2"

#define ANY_BITRATE 0

/* A list ends with an empty one. */
struct line {
    const char *request;
    const char *answer;
    unsigned moves_to; /* the node id from then on, if not 0 */
    uint32_t retunes_to;
};

static struct {
    const struct line *lines;
    const struct line *objects; /* "1810 01" and its four bytes; any other is aborted */
    unsigned node_id;
    uint32_t bitrate;
    struct fast_scan_slave scanned; /* while its node id is 0 */
} device;

static const struct line pve_ci[] = {
    {"001000", .answer = "98010000"}, {"181001", .answer = "19000001"},
    {"181002", .answer = "00003653"}, {"181003", .answer = "20000100"},
    {"181004", .answer = "00012E5B"}, {0},
};

static const char *answer_sdo(const char *data)
{
    static char text[32];
    unsigned id = 0x580 + device.node_id;
    if (data[0] == '2') {
        snprintf(text, sizeof text, "%03X#60%.6s00000000", id, data + 2);
        return text;
    }
    snprintf(text, sizeof text, "%03X#80%.6s00000206", id, data + 2);
    for (const struct line *object = device.objects; object->request != NULL; object++) {
        if (strncmp(data + 2, object->request, 6) == 0) {
            snprintf(text, sizeof text, "%03X#43%s%s", id, object->request, object->answer);
        }
    }
    return text;
}

static const char *answer(const char *frame)
{
    if (device.bitrate != ANY_BITRATE && rig_bitrate() != device.bitrate) {
        return "";
    }
    if (device.node_id == 0 && strncmp(frame, "7E5#51", 6) == 0) {
        struct frame question = frame_from(frame);
        return fast_scan_answers(&device.scanned, &question) ? "7E4#4F00000000000000" : "";
    }
    for (const struct line *line = device.lines; line->request != NULL; line++) {
        if (strcmp(frame, line->request) == 0) {
            device.node_id = line->moves_to != 0 ? line->moves_to : device.node_id;
            device.bitrate = line->retunes_to != 0 ? line->retunes_to : device.bitrate;
            return line->answer;
        }
    }
    char sdo[8];
    snprintf(sdo, sizeof sdo, "%03X#", 0x600 + device.node_id);
    return device.objects != NULL && strncmp(frame, sdo, 4) == 0 ? answer_sdo(frame + 4) : "";
}

#define LINES(...) ((const struct line[]){__VA_ARGS__, {0}})
#define LINE(request, text, ...)                                                                   \
    {                                                                                              \
        request, .answer = text, __VA_ARGS__                                                       \
    }

static void start_partner(unsigned node_id, const struct line *objects, const struct line *lines)
{
    device.lines = lines;
    device.objects = objects;
    device.node_id = node_id;
    device.bitrate = 250000;
    rig_add_partner(answer);
    rig_start();
    rig_allow_tuning();
    rig_run_ms(500);
}

static void open_bus(const char *bus, unsigned node_id, const struct line *objects,
                     const struct line *lines)
{
    rig_open(bus, "");
    start_partner(node_id, objects, lines);
}

#define LSS_STORE LINE("7E5#1700000000000000", "7E4#1700000000000000")
#define LSS_SELECT LINE("7E5#4300012E5B000000", "7E4#4400000000000000")
#define SELECTION                                                                                  \
    "000#0210 7E5#0400000000000000 7E5#4019000001000000 7E5#4100003653000000 "                     \
    "7E5#4220000100000000 7E5#4300012E5B000000 "

static void use_cases_3_and_6(void **state)
{
    (void)state;
    open_bus(CANOPEN, 0x10, pve_ci,
             LINES(LINE("7E5#1117000000000000", "7E4#1100000000000000"), LSS_STORE,
                   LINE("7E5#0400000000000000", "717#00", .moves_to = 0x17),
                   LINE("000#8117", "717#00")));
    assert_outcome("done", PROCEDURE_ADDRESS, 0, 0x10, 0x17, METHOD_LSS_GLOBAL, .confirmed = true);
    assert_string_equal(rig_sent(CHANGES),
                        "000#0200 7E5#0401000000000000 7E5#1117000000000000 7E5#1700000000000000 "
                        "7E5#0400000000000000 617#221110016C6F6164 617#2210100173617665 000#8117");
    assert_true(rig_first_sent_us("000#81") - rig_first_sent_us("617#221010") >= 500 * US_PER_MS);
}

static void use_cases_4_and_6(void **state)
{
    (void)state;
    open_bus(CANOPEN, 0x10, pve_ci,
             LINES(LSS_SELECT,
                   LINE("7E5#1111000000000000", "7E4#1100000000000000", .moves_to = 0x11),
                   LSS_STORE, LINE("7E5#0400000000000000", "711#00"), LINE("000#8111", "711#00")));
    assert_outcome("needs-confirmation", PROCEDURE_ADDRESS, 0, 0x10, .value = 0x11);
    assert_contains(technician_report()->text, "restores the defaults");
    assert_string_equal(rig_sent(CHANGES), "");

    assert_outcome("done", PROCEDURE_ADDRESS, 0, 0x10, 0x11, .confirmed = true);
    assert_string_equal(rig_sent("610#401810"), "610#4018100100000000 610#4018100200000000 "
                                                "610#4018100300000000 610#4018100400000000");
    assert_string_equal(rig_sent(CHANGES),
                        SELECTION "7E5#1111000000000000 7E5#1700000000000000 7E5#0400000000000000 "
                                  "611#221110016C6F6164 611#2210100173617665 000#8111");
    assert_string_equal(technician_report()->advice,
                        "Add it to the configuration with `address: 17`; `valvectl scan` prints "
                        "the lines.");
}

static void a_device_without_a_node_id_gets_one(void **state)
{
    (void)state;
    open_bus(CANOPEN, 0, pve_ci,
             LINES(LSS_SELECT,
                   LINE("7E5#1111000000000000", "7E4#1100000000000000", .moves_to = 0x11),
                   LSS_STORE, LINE("000#8111", "711#00")));
    device.scanned = (struct fast_scan_slave){{0x01000019, 0x53360000, 0x00010020, 0x5B2E0100}, 0};
    assert_outcome("done", .kind = PROCEDURE_SCAN);
    assert_string_equal(technician_finds(), "none danfoss-pve-ci");
    assert_string_equal(rig_sent(CHANGES), "7E5#0400000000000000");

    assert_outcome("no-answer", PROCEDURE_ADDRESS, 0, NO_ADDRESS, 0x11, .has_serial = true);
    assert_outcome("done", PROCEDURE_ADDRESS, 0, NO_ADDRESS, 0x11, .confirmed = true);
    assert_string_equal(rig_sent("000# 7E5#1"),
                        "7E5#1111000000000000 7E5#1700000000000000 000#8111");
}

static void two_devices_with_one_node_id_are_left_alone(void **state)
{
    (void)state;
    open_bus(CANOPEN, 0x10, pve_ci, LINES(LSS_SELECT));
    sim_network_add(rig_network(), "danfoss-pve-ci", 0x10);
    sim_network_add(rig_network(), "rexroth-ifb", 1);
    assert_outcome("address-taken", PROCEDURE_ADDRESS, 0, 0x10, 1, .confirmed = true);
    assert_outcome("several-devices", PROCEDURE_ADDRESS, 0, 0x10, 0x11, .confirmed = true);
    assert_string_equal(rig_sent(CHANGES), "");
}

static void counters_are_cleared_with_the_log(void **state)
{
    (void)state;
    rig_open_one("danfoss-pve-ci", 0x10, "");
    sim_device_power_off(rig_device());
    start_partner(0x10, pve_ci, LINES(LSS_SELECT));
    assert_outcome("done", PROCEDURE_CLEAR_COUNTERS, 0, .address = 0x10);
    assert_string_equal(rig_sent(CHANGES), "610#2F03100000000000 610#22111005706B6473");
    assert_int_equal(rig_status().log_clearing, LOG_CLEARED);
}

#define BIT_TIMING LINE("7E5#1300020000000000", "7E4#1300000000000000")

static void use_case_5(void **state)
{
    (void)state;
    open_bus(CANOPEN, 0x10, pve_ci,
             LINES(BIT_TIMING, LINE("7E5#1500000000000000", "", .retunes_to = 500000), LSS_STORE,
                   LINE("000#8110", "710#00")));
    assert_outcome("done", PROCEDURE_BITRATE, 0, 0x10, 500000, .method = METHOD_LSS_GLOBAL);
    assert_string_equal(rig_sent(CHANGES),
                        "000#0200 7E5#0401000000000000 7E5#1300020000000000 7E5#1500000000000000 "
                        "7E5#1700000000000000 7E5#0400000000000000 000#8110");
    assert_int_equal(rig_bitrate(), 250000);
    assert_contains(technician_report()->advice, "`bitrate: 500000`");
}

static void a_device_that_stays_at_its_rate_is_released_there(void **state)
{
    (void)state;
    open_bus(CANOPEN, 0x10, pve_ci,
             LINES(BIT_TIMING, LINE("000#8110", "710#00", .moves_to = 0x7F)));
    assert_outcome("no-answer", PROCEDURE_BITRATE, 0, 0x10, 500000, .method = METHOD_LSS_GLOBAL);
    assert_int_equal(device.node_id, 0x7F); /* which shows that it has heard the reset */
    assert_int_equal(rig_bitrate(), 250000);
}

static void a_bit_rate_for_one_of_several(void **state)
{
    (void)state;
    open_bus(CANOPEN, 0x10, pve_ci, LINES(LSS_SELECT, BIT_TIMING, LSS_STORE));
    sim_network_add(rig_network(), "rexroth-ifb", 1);
    assert_outcome("bad-value", PROCEDURE_BITRATE, 0, 0x10, .value = 1000000);
    assert_outcome("several-devices", PROCEDURE_BITRATE, 0, 0x10, 500000,
                   .method = METHOD_LSS_GLOBAL);
    assert_string_equal(rig_sent(CHANGES), "");
    assert_outcome("done", PROCEDURE_BITRATE, 0, 0x10, .value = 500000);
    assert_string_equal(rig_sent(CHANGES), SELECTION "7E5#1300020000000000 7E5#1700000000000000 "
                                                     "7E5#0400000000000000 000#8110");
}

static void a_refusal_leaves_no_device_stopped(void **state)
{
    (void)state;
    open_bus(CANOPEN, 0x10, pve_ci,
             LINES(LSS_SELECT, LINE("7E5#1111000000000000", "7E4#1100000000000000"),
                   LINE("7E5#1700000000000000", "7E4#1702000000000000")));
    assert_outcome("refused", PROCEDURE_ADDRESS, 0, 0x10, 0x11, .confirmed = true);
    assert_string_equal(technician_report()->step, "storing the node id");
    assert_string_equal(rig_sent(CHANGES), SELECTION "7E5#1111000000000000 7E5#1700000000000000 "
                                                     "7E5#0400000000000000 000#8111 000#8110");
}

static void tidying_waits_out_an_outage(void **state)
{
    (void)state;
    open_bus(CANOPEN, 0x10, pve_ci, LINES(LINE("000#8110", "710#00")));
    technician_order(ORDER(PROCEDURE_ADDRESS, 0, 0x10, 0x11, .confirmed = true));
    technician_await_frame("7E5#41");
    rig_link(LINK_DOWN);
    rig_mark();
    rig_run_ms(2000);
    rig_link(LINK_OK);
    assert_string_equal(technician_await(), "bus-down");
    assert_string_equal(rig_sent(CHANGES), "7E5#0400000000000000 000#8110");
}

static void a_lost_terminal_cancels_or_finishes(void **state)
{
    (void)state;
    open_bus(CANOPEN, 0x10, pve_ci, LINES(LSS_SELECT, BIT_TIMING, LSS_STORE));
    technician_order(ORDER(PROCEDURE_BITRATE, 0, 0x10, .value = 500000));
    technician_await_frame("610#401810");
    procedure_release(rig_image(), 0);
    rig_run_ms(5000);
    assert_string_equal(rig_sent(CHANGES), "");

    technician_order(ORDER(PROCEDURE_BITRATE, 0, 0x10, .value = 500000));
    technician_await_frame("000#02");
    procedure_release(rig_image(), 0);
    assert_false(procedure_submit(rig_image(), &ORDER(.kind = PROCEDURE_SCAN)));
    rig_terminate();
    assert_string_equal(rig_sent("7E5#17 000#81"), "7E5#1700000000000000 000#8110");
}

static void stores_in_a_loop_are_refused(void **state)
{
    (void)state;
    open_bus(CANOPEN, 0x10, pve_ci, LINES(LINE("", "")));
    int stores = 0;
    do {
        technician_order(ORDER(PROCEDURE_STORE, 0, .address = 0x10));
    } while (strcmp(technician_await(), "done") == 0 && ++stores < 100);
    assert_string_equal(procedure_outcome_names[technician_report()->outcome], "over-budget");
    assert_in_range(stores, 60, 63);
}

static void another_vendors_valve_is_a_cia408(void **state)
{
    (void)state;
    open_bus(CANOPEN, 1, LINES(LINE("001000", "98010200"), LINE("436000", "01000000")),
             LINES(LINE("", "")));
    assert_outcome("done", .kind = PROCEDURE_SCAN);
    assert_string_equal(technician_finds(), "1 cia408");
    assert_outcome("needs-confirmation", PROCEDURE_ADDRESS, 0, 1, .value = 5);
    assert_contains(technician_report()->text, "tried with LSS");

    device.objects = LINES(LINE("001000", "94010000"));
    assert_outcome("done", .kind = PROCEDURE_SCAN);
    assert_string_equal(technician_finds(), "1 -");
}

/* ---- Rexroth ---- */

#define REXROTH(address, rate)                                                                     \
    LINES(LINE("001000", "98010000"), LINE("436000", "01000000"), LINE("004200", address),         \
          LINE("014200", rate))

static void a_rexroth_valve_gets_its_address(void **state)
{
    (void)state;
    open_bus(CANOPEN, 1, REXROTH("01000000", "07000000"),
             LINES(LINE("000#8101", "705#00", .moves_to = 5)));
    assert_outcome("done", PROCEDURE_ADDRESS, 0, 1, .value = 5);
    assert_string_equal(rig_sent(CHANGES), "601#2200420005000000 000#8101");

    /* Its programmed address still reads 1, as if its switches were at 5. */
    assert_outcome("unsupported", PROCEDURE_ADDRESS, 0, 5, .value = 6);
    assert_contains(technician_report()->text, "DIL switches");
    assert_string_equal(rig_sent(CHANGES), "");
}

static void switches_that_override_the_address_are_noticed(void **state)
{
    (void)state;
    open_bus(CANOPEN, 1, REXROTH("01000000", "07000000"), LINES(LINE("000#8101", "701#00")));
    assert_outcome("not-kept", PROCEDURE_ADDRESS, 0, 1, .value = 5);
    assert_contains(technician_report()->advice, "DIL switches");
}

static void a_new_rexroth_valve_is_brought_to_the_bus(void **state)
{
    (void)state;
    open_bus(CANOPEN, 1, REXROTH("01000000", "0C000000"),
             LINES(LINE("000#8101", "", .retunes_to = 250000)));
    device.bitrate = 20000;
    assert_outcome("done", .kind = PROCEDURE_SCAN_BITRATES);
    assert_string_equal(technician_finds(), "1 rexroth-ifb");
    assert_int_equal(technician_report()->devices[0].bitrate, 20000);
    assert_int_equal(rig_bitrate(), 250000);

    assert_outcome("done", PROCEDURE_BITRATE, 0, 1, 250000, .at_bitrate = 20000);
    assert_string_equal(rig_sent(CHANGES), "601#2201420007000000 000#8101");
    assert_int_equal(rig_bitrate(), 250000);
}

static void a_link_that_ignores_its_rate_is_noticed(void **state)
{
    (void)state;
    open_bus(CANOPEN, 0x10, pve_ci, LINES(LSS_SELECT));
    device.bitrate = ANY_BITRATE;
    assert_outcome("fixed-bitrate", .kind = PROCEDURE_SCAN_BITRATES);
    assert_int_equal(rig_bitrate(), 250000);
}

static void a_rate_that_leaves_the_bus_waits_for_a_power_up(void **state)
{
    (void)state;
    open_bus(CANOPEN, 1, REXROTH("01000000", "07000000"), LINES(LINE("", "")));
    assert_outcome("unchanged", PROCEDURE_BITRATE, 0, 1, .value = 250000);
    assert_outcome("pending", PROCEDURE_BITRATE, 0, 1, .value = 500000);
    assert_string_equal(rig_sent(CHANGES), "601#2201420005000000");

    device.node_id = 2;
    device.objects =
        LINES(LINE("001000", "00000000"), LINE("085202", "3B010000"), LINE("005B00", "FA000000"));
    assert_outcome("pending", PROCEDURE_BITRATE, 0, 2, .value = 615000);
    assert_string_equal(rig_sent(CHANGES), "602#2B005B0067020000");
    assert_outcome("unsupported", PROCEDURE_ADDRESS, 0, 2, .value = 3);
}

/* ---- UDS and the commanded address ---- */

static void uds_changes_a_node_id(void **state)
{
    (void)state;
    open_bus(CANOPEN, 0x20, pve_ci,
             LINES(LINE("1BC78820#042E100121", "1BC408F1#036E2002"),
                   LINE("000#8120", "721#00", .moves_to = 0x21), LINE("000#8121", "721#00")));
    assert_outcome("done", PROCEDURE_ADDRESS, 0, 0x20, 0x21, METHOD_UDS, .confirmed = true);
    assert_string_equal(rig_sent("1BC78820#04 " CHANGES),
                        "1BC78820#042E100121 000#8120 "
                        "621#221110016C6F6164 621#2210100173617665 "
                        "000#8121");
}

static void uds_reads_and_writes_by_identifier(void **state)
{
    (void)state;
    open_bus(CANOPEN, 5, NULL,
             LINES(LINE("1BC78805#0322F010", "1BC028F1#0462F011FF 1BC028F1#0462F010A5"),
                   LINE("1BC78805#0322F193", "1BC028F1#037F2231"),
                   LINE("1BC78805#052E20020102", "1BC028F1#056E2002"),
                   LINE("1BC78805#042EF01000", "1BC028F1#037F2E33")));
    assert_outcome("done", PROCEDURE_UDS_READ, 0, 5, .value = 0xF010);
    assert_int_equal(technician_report()->records[0].size, 1);
    assert_int_equal(technician_report()->records[0].data[0], 0xA5);
    assert_outcome("refused", PROCEDURE_UDS_READ, 0, 5, .value = 0xF193);
    assert_outcome("no-answer", PROCEDURE_UDS_READ, 0, 6, .value = 0xF010);

    assert_outcome("done", PROCEDURE_UDS_WRITE, 0, 5, 0x2002, .size = 2, .data = {1, 2});
    assert_outcome("unchanged", PROCEDURE_UDS_WRITE, 0, 5, 0xF010, .size = 1, .data = {0xA5});
    assert_outcome("refused", PROCEDURE_UDS_WRITE, 0, 5, 0xF010, .size = 1);
    assert_outcome("reserved", PROCEDURE_UDS_WRITE, 0, 5, 0x1001, .size = 1, .data = {7});
}

#define CLAIM_OF_0X83 LINE("18EAFF06#00EE00", "18EEFF83#0100200708FF0220 0CFE1383#7D7D00FFFFFFFFFF")

static void the_commanded_address(void **state)
{
    (void)state;
    open_bus(J1939, 0, NULL,
             LINES(CLAIM_OF_0X83, LINE("1CEBFF06#022081FFFFFFFFFF", "18EEFF81#0100200708FF0220")));
    assert_outcome("bad-value", PROCEDURE_ADDRESS, 0, 0x83, .value = 0x90);
    assert_outcome("address-taken", PROCEDURE_ADDRESS, 0, 0x83, .value = 6);
    assert_outcome("done", PROCEDURE_ADDRESS, 0, 0x83, .value = 0x81);
    assert_string_equal(rig_sent("1CE"), "1CECFF06#20090002FFD8FE00 1CEBFF06#010100200708FF02 "
                                         "1CEBFF06#022081FFFFFFFFFF");
    assert_outcome("not-kept", PROCEDURE_ADDRESS, 0, 0x83, .value = 0x82);
}

static void uds_changes_a_j1939_address(void **state)
{
    (void)state;
    open_bus(J1939, 0, NULL,
             LINES(CLAIM_OF_0X83, LINE("1BC78883#042E100186", "1BC408F1#036E1001"),
                   LINE("1BC78883#042E100187", "1BC408F1#037F2E31"),
                   LINE("1BC78883#042E100188", "1BC408F1#036E1001 18EEFF88#0100200708FF0220")));
    assert_outcome("pending", PROCEDURE_ADDRESS, 0, 0x83, 0x86, .method = METHOD_UDS);
    assert_string_equal(rig_sent("1BC"), "1BC78883#03221001 1BC78883#042E100186");
    assert_outcome("refused", PROCEDURE_ADDRESS, 0, 0x83, 0x87, .method = METHOD_UDS);
    assert_outcome("done", PROCEDURE_ADDRESS, 0, 0x83, 0x88, .method = METHOD_UDS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(use_cases_3_and_6, rig_close),
        cmocka_unit_test_teardown(use_cases_4_and_6, rig_close),
        cmocka_unit_test_teardown(a_device_without_a_node_id_gets_one, rig_close),
        cmocka_unit_test_teardown(two_devices_with_one_node_id_are_left_alone, rig_close),
        cmocka_unit_test_teardown(counters_are_cleared_with_the_log, rig_close),
        cmocka_unit_test_teardown(use_case_5, rig_close),
        cmocka_unit_test_teardown(a_device_that_stays_at_its_rate_is_released_there, rig_close),
        cmocka_unit_test_teardown(a_bit_rate_for_one_of_several, rig_close),
        cmocka_unit_test_teardown(a_refusal_leaves_no_device_stopped, rig_close),
        cmocka_unit_test_teardown(tidying_waits_out_an_outage, rig_close),
        cmocka_unit_test_teardown(a_lost_terminal_cancels_or_finishes, rig_close),
        cmocka_unit_test_teardown(stores_in_a_loop_are_refused, rig_close),
        cmocka_unit_test_teardown(another_vendors_valve_is_a_cia408, rig_close),
        cmocka_unit_test_teardown(a_rexroth_valve_gets_its_address, rig_close),
        cmocka_unit_test_teardown(switches_that_override_the_address_are_noticed, rig_close),
        cmocka_unit_test_teardown(a_new_rexroth_valve_is_brought_to_the_bus, rig_close),
        cmocka_unit_test_teardown(a_link_that_ignores_its_rate_is_noticed, rig_close),
        cmocka_unit_test_teardown(a_rate_that_leaves_the_bus_waits_for_a_power_up, rig_close),
        cmocka_unit_test_teardown(uds_changes_a_node_id, rig_close),
        cmocka_unit_test_teardown(uds_reads_and_writes_by_identifier, rig_close),
        cmocka_unit_test_teardown(the_commanded_address, rig_close),
        cmocka_unit_test_teardown(uds_changes_a_j1939_address, rig_close),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
