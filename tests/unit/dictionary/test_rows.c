/* Rows as the manuals print them, and the flags on which rule 1 rests. */
#include "base/array.h"
#include "tests/unit/dictionary/lookup.h"

static void rows_are_as_printed(void **state)
{
    (void)state;
    static const struct {
        const char *type;
        const char *name;
        uint16_t index;
        uint8_t sub;
        int64_t min;
        int64_t max;
        uint16_t manual_number;
        uint8_t block;
        uint8_t block_index;
    } printed[] = {
        {IFB, "position-ramp-acceleration-positive", 0x6332, 1, 0, 65535, 402, 21, 50},
        {IFB, "position-ramp-acceleration-negative", 0x6333, 1, 0, 65535, 403, 21, 47},
        {IFB, "dead-band-a", 0x6343, 1, 0, 8192, 408, 21, 107},
        {IFB, "bit-rate", 0x4201, 0, 0, 13, 486, 0, 0},
        {IFB, "profile-5-wait", 0x4302, 0, 0, 4294836225, 504, 91, 22},
        {PQ, "pressure-offset", 0x63A4, 1, -10000, 10000, 424, 22, 128},
        {PQ, "pressure-output-limit-b", 0x4120, 0, -16364, 0, 482, 90, 55},
        {PQ, "pressure-output-limit-a", 0x4121, 0, 0, 16364, 483, 90, 56},
        {FLOW, "flow-reference-a", 0x4400, 0, 100, 30000, 509, 92, 20},
        {FLOW, "flow-monitor-window", 0x4431, 1, 0, 16384, 532, 92, 204},
        {AXIS, "axis-i-window", 0x4418, 0, 0, 32768, 606, 92, 32},
        {SYDFEC, "nominal-pressure", 0x5208, 2, 1, 450, 0, 0, 0},
        {SYDFEC, "transducer-1-range", 0x5200, 1, 1, 450, 0, 0, 0},
        {SYDFEC, "transducer-4-tolerance", 0x5224, 3, 0, 1000, 0, 0, 0},
        {SYDFEC, "valve-point-4", 0x5205, 6, 35, 315, 0, 0, 0},
        {SYDFEC, "valve-offset-4", 0x5205, 10, -819, 819, 0, 0, 0},
        {SYDFEC, "set-11-slave-feedforward", 0x540B, 9, 0, 16383, 0, 0, 0},
        {SYDFEC, "set-12-pressure-d-filter", 0x540C, 15, 0, 8, 0, 0, 0},
        {PVE, "heartbeat-time", 0x1017, 0, 0, 32767, 0, 0, 0},
        {PVE, "clear-counters", 0x1011, 5, 0x73646B70, 0x73646B70, 0, 0, 0},
        {PVE, "position-command-per-mille", 0x3303, 0, -1000, 1000, 0, 0, 0},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(printed); i++) {
        const struct parameter *row = row_of(printed[i].type, printed[i].name);
        expect_of_row(row, row->address.index == printed[i].index);
        expect_of_row(row, row->address.sub == printed[i].sub);
        expect_of_row(row, row->min == printed[i].min && row->max == printed[i].max);
        expect_of_row(row, row->manual_number == printed[i].manual_number);
        expect_of_row(row, row->block == printed[i].block);
        expect_of_row(row, row->block_index == printed[i].block_index);
    }
    assert_int_equal(row_of(IFB, "profile-5-wait")->address.bank, 6);
}

/* `keys` has spaces between them. */
static void expect_flags(const char *type, const char *keys, unsigned flags)
{
    char list[256];
    char *rest = list;
    strncpy(list, keys, sizeof list - 1);
    list[sizeof list - 1] = '\0';
    while (rest != NULL) {
        const struct parameter *row = row_of(type, strsep(&rest, " "));
        expect_of_row(row, (row->flags & flags) == flags);
    }
}

static void no_write_gets_round_the_owner(void **state)
{
    (void)state;
    expect_flags(PQ, "6040 6300:1 6380:1", PARAMETER_COMMANDS);
    expect_flags(FLOW, "6040 6300:1 6380:1", PARAMETER_COMMANDS);
    expect_flags(PVE, "6040 6300:1 3300 3303", PARAMETER_COMMANDS);
    expect_flags(PQ, "6042 604F 2810 42FF:3 6314:1 6394:1 100C 100D 100E 1200:1 1200:2",
                 PARAMETER_OWNERSHIP);
    expect_flags(SYDFEC, "5208:1 100C 100D 100E", PARAMETER_OWNERSHIP);
    expect_flags(PVE, "6042 1017", PARAMETER_OWNERSHIP);
    expect_flags(SYDFEC, "5104:1 5200:4 5201:1 5202:1 5205:1 5222:5 5223:5 5224:5",
                 PARAMETER_MOVES | PARAMETER_ACTS | PARAMETER_LOCAL);
    assert_int_equal(row_of(IFB, "6043")->flags, PARAMETER_READ);
}

static void what_would_move_a_running_valve_needs_it_off(void **state)
{
    (void)state;
    expect_flags(PQ, "6324:1 63A4:1 4408 411F 6391:1 1005 1014", PARAMETER_SET_UP);
    expect_flags(AXIS, "441D 441E", PARAMETER_SET_UP);
    expect_flags(SYDFEC, "5208:2 5036:1 5036:2 5210:0 5210:1 5101 5102 5300 5310 1011:2",
                 PARAMETER_SET_UP);
    expect_flags(SYDFEC, "5200:0 5200:1 5222:2 5209:1 5400:7 540F:7 52FF", PARAMETER_SET_UP);
    expect_flags(PVE, "1028:1 1011:1", PARAMETER_SET_UP);
}

static void addresses_and_stores_are_for_valvectl(void **state)
{
    (void)state;
    expect_flags(IFB, "4200 4201", PARAMETER_LOCAL | PARAMETER_NEEDS_RESTART);
    expect_flags(SYDFEC, "5B00", PARAMETER_LOCAL | PARAMETER_NEEDS_RESTART);
    expect_flags(IFB, "1003", PARAMETER_LOCAL | PARAMETER_ACTS);
    expect_flags(SYDFEC, "1010:2 1011:2 52FF", PARAMETER_LOCAL | PARAMETER_ACTS);
    expect_flags(PVE, "1003 1010:1 1011:1 1011:5", PARAMETER_LOCAL | PARAMETER_ACTS);
}

static void calibration_stays_with_its_device(void **state)
{
    (void)state;
    expect_flags(FLOW, "M411 M423 M424 M445 M509 M510 M514", PARAMETER_CALIBRATION);
    expect_flags(SYDFEC, "5104", PARAMETER_CALIBRATION);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rows_are_as_printed),
        cmocka_unit_test(no_write_gets_round_the_owner),
        cmocka_unit_test(what_would_move_a_running_valve_needs_it_off),
        cmocka_unit_test(addresses_and_stores_are_for_valvectl),
        cmocka_unit_test(calibration_stays_with_its_device),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
