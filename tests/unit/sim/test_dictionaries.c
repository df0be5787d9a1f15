/*
 * The drivers' dictionaries against the simulated devices, row by row and over SDO. The two were
 * written apart from the same manuals, so a difference is a mistake in one of them.
 */
#include "base/array.h"
#include "device/family/danfoss_pve/pve.h"
#include "device/family/rexroth_sydfec/pump.h"
#include "device/family/rexroth_valve/rexroth.h"
#include "tests/unit/sim/bench.h"

#include <inttypes.h>

#define NODE 2
#define READ_OR_WRITE_ONLY 0x06010000U
#define NO_DATA 0x08000024U
#define NO_SUB 0x06090011U
#define INVALID 0x06040043U
#define TOO_HIGH 0x06090031U
#define TOO_LOW 0x06090032U

static const struct family {
    const char *type;
    const struct dictionary *dictionary;
    size_t rows; /* as docs/simulator.md counts them */
    size_t objects;
} families[] = {
    {"rexroth-ifb", &dictionary_rexroth_ifb, 82, 66},
    {"rexroth-iac-pq", &dictionary_rexroth_iac_pq, 130, 104},
    {"rexroth-iac-flow", &dictionary_rexroth_iac_flow, 145, 119},
    {"rexroth-iac-axis", &dictionary_rexroth_iac_axis, 96, 80},
    {"rexroth-sydfec", &dictionary_rexroth_sydfec, 319, 333},
    {"danfoss-pve-ci", &dictionary_danfoss_pve_ci, 65, 71},
};

struct walk {
    struct sim_network *network;
    struct sim_device *device;
    const struct family *family;
    const struct parameter *row;
    unsigned differences;
};

struct answer {
    uint8_t command;
    uint32_t data;
    uint32_t abort; /* 0 if there was none */
};

static void expect(struct walk *walk, bool holds, const char *what, int64_t number)
{
    if (!holds) {
        print_error("%s, %s (0x%04X:%02X): %s (%" PRId64 ", 0x%" PRIX64 ")\n", walk->family->type,
                    walk->row->name, walk->row->address.index, walk->row->address.sub, what, number,
                    (uint64_t)number);
        walk->differences++;
    }
}

static struct answer ask(struct walk *walk, uint8_t command, struct parameter_address address,
                         int64_t number)
{
    struct frame frame = {.id = 0x600 + NODE, .length = 8};
    uint64_t bits = command | (uint64_t)address.index << 8 | (uint64_t)address.sub << 24 |
                    (uint64_t)number << 32;
    for (size_t i = 0; i < 8; i++) {
        frame.data[i] = (uint8_t)(bits >> (8 * i));
    }
    sim_network_receive(walk->network, &frame, 0);
    struct answer answer = {0};
    while (sim_network_take(walk->network, &frame)) {
        if (frame.id == 0x580 + NODE) {
            answer.command = frame.data[0];
            answer.data = (uint32_t)(frame.data[4] | frame.data[5] << 8 | frame.data[6] << 16) |
                          (uint32_t)frame.data[7] << 24;
        }
    }
    assert_int_not_equal(answer.command, 0);
    answer.abort = answer.command == 0x80 ? answer.data : 0;
    return answer;
}

static uint32_t put(struct walk *walk, int64_t number)
{
    return ask(walk, 0x22, walk->row->address, number).abort;
}

static int64_t held(struct walk *walk)
{
    int64_t value = 0;
    assert_true(
        sim_device_read(walk->device, walk->row->address.index, walk->row->address.sub, &value));
    return value;
}

static bool has(const struct walk *walk, unsigned flags)
{
    return (walk->row->flags & flags) != 0;
}

/* A new device, in a state in which it takes every write. */
static void renew(struct walk *walk)
{
    sim_network_destroy(walk->network);
    walk->network = sim_network_create();
    walk->device = sim_network_add(walk->network, walk->family->type, NODE);
    sim_device_preset(walk->device, 0x4220, 1, 10000);
    sim_device_preset(walk->device, 0x6042, 0, 1);
    sim_device_preset(walk->device, 0x1400, 1, 0x80000202);
    sim_device_preset(walk->device, 0x1800, 1, 0x80000182);
}

static void check_reading(struct walk *walk)
{
    const struct parameter *row = walk->row;
    struct answer answer = ask(walk, 0x40, row->address, 0);
    if (!has(walk, PARAMETER_READ)) {
        /* The store and restore objects can be read, but hold nothing of use. */
        bool is_command = row->address.index == 0x1010 || row->address.index == 0x1011;
        expect(walk, answer.abort == (is_command ? 0 : READ_OR_WRITE_ONLY), "read", answer.abort);
    } else if (row->address.index == 0x1003 && answer.abort != 0) {
        expect(walk, answer.abort == NO_DATA || answer.abort == NO_SUB, "read", answer.abort);
    } else if (row->type == DATA_TEXT) {
        expect(walk, answer.command == 0x41 && answer.data <= row->max, "text", answer.data);
    } else {
        size_t size = 4U - (answer.command >> 2 & 3U);
        expect(walk, answer.abort == 0 && size == parameter_size(row), "size", answer.command);
    }
}

/* Whether the device refuses a number that the driver would not send. */
static void check_limit(struct walk *walk, int64_t number, uint32_t abort)
{
    uint8_t bytes[4];
    parameter_encode(walk->row, number, bytes);
    bool fits = parameter_decode(walk->row, bytes, parameter_size(walk->row)) == number;
    if (fits && !parameter_takes(walk->row, number)) {
        uint32_t given = put(walk, number);
        expect(walk, given == abort || given == INVALID, "taken by the device alone", number);
    }
}

static void check_taken(struct walk *walk, int64_t number)
{
    if (!parameter_takes(walk->row, number)) {
        return;
    }
    renew(walk);
    expect(walk, put(walk, number) == 0, "taken by the driver alone", number);
    if (has(walk, PARAMETER_ACTS)) {
        return;
    }
    unsigned writes = sim_device_status(walk->device).eeprom_writes;
    expect(walk, held(walk) == number, "reads back as", held(walk));
    expect(walk, writes == (has(walk, PARAMETER_WEARS) ? 1 : 0), "EEPROM writes", writes);
}

static void check_choices(struct walk *walk, const struct choice *choice)
{
    for (; choice != NULL && choice->name != NULL; choice++) {
        check_taken(walk, choice->number);
        renew(walk);
        check_limit(walk, choice->number + 1, TOO_HIGH);
    }
}

/* A device takes a write to these, but its manual says to leave them alone. */
static bool is_held_back(const struct walk *walk)
{
    struct parameter_address address = walk->row->address;
    return address.index == 0x6043 || address.index == 0x4220 ||
           (address.index == 0x1400 && address.sub == 2);
}

static void check_writing(struct walk *walk)
{
    const struct parameter *row = walk->row;
    if (!has(walk, PARAMETER_WRITE)) {
        uint32_t abort = put(walk, is_held_back(walk) ? held(walk) : 0);
        expect(walk, abort == (is_held_back(walk) ? 0 : READ_OR_WRITE_ONLY), "a write", abort);
    } else if (row->address.index == 0x1003 || row->address.index == 0x6040) {
        /* Their ranges are for reading: a count is only emptied, and a control word never set. */
        check_taken(walk, 0);
    } else if (row->type == DATA_TEXT) {
        expect(walk, ask(walk, 0x21, row->address, row->max).abort == 0, "length", row->max);
        expect(walk, ask(walk, 0x21, row->address, row->max + 1).abort != 0, "length", row->max);
    } else if (row->is_hexadecimal && !has(walk, PARAMETER_ACTS)) {
        /* An identifier or a mapping has no range. */
        check_taken(walk, held(walk));
    } else {
        check_limit(walk, row->min - 1, TOO_LOW);
        check_limit(walk, row->max + 1, TOO_HIGH);
        check_taken(walk, row->min);
        check_taken(walk, row->max);
        check_choices(walk, row->choices);
        check_choices(walk, row->specials);
    }
}

/* A backup must be able to restore each factory value, and must carry no calibration to a spare. */
static void check_factory_value(struct walk *walk)
{
    if (walk->row->type == DATA_TEXT || !has(walk, PARAMETER_SETTING | PARAMETER_CALIBRATION)) {
        return;
    }
    sim_device_replace(walk->device, 0);
    int64_t first = held(walk);
    sim_device_replace(walk->device, 0);
    expect(walk, parameter_takes(walk->row, first), "its factory value is refused", first);
    expect(walk, held(walk) == first || has(walk, PARAMETER_CALIBRATION), "a spare has",
           held(walk));
}

static void each_row_is_in_the_device(void **state)
{
    (void)state;
    struct walk walk = {0};
    for (size_t i = 0; i < ARRAY_LENGTH(families); i++) {
        const struct dictionary *dictionary = families[i].dictionary;
        size_t rows = 0;
        walk.family = &families[i];
        for (walk.row = dictionary->rows; walk.row < dictionary->rows + dictionary->row_count;
             walk.row++) {
            if (dictionary_has(dictionary, walk.row)) {
                rows++;
                renew(&walk);
                check_reading(&walk);
                check_writing(&walk);
                check_factory_value(&walk);
            }
        }
        assert_int_equal(rows, families[i].rows);
    }
    sim_network_destroy(walk.network);
    assert_int_equal(walk.differences, 0);
}

/* The counts of records, and the types of the SYDFEC's PDOs 2 and 3, which its manual lacks. */
static bool is_left_out(struct sim_object_wear object)
{
    if (object.index == 0x1401 || object.index == 0x1402 || object.index == 0x1801 ||
        object.index == 0x1802) {
        return object.sub != 1;
    }
    static const uint16_t records[] = {0x1010, 0x1011, 0x1018, 0x1028,
                                       0x1200, 0x1400, 0x1403, 0x1800};
    for (size_t i = 0; i < ARRAY_LENGTH(records); i++) {
        if (object.index == records[i] && object.sub == 0) {
            return true;
        }
    }
    return false;
}

static void each_object_is_in_the_dictionary(void **state)
{
    (void)state;
    struct walk walk = {0};
    for (size_t i = 0; i < ARRAY_LENGTH(families); i++) {
        struct sim_object_wear object;
        size_t objects = 0;
        walk.family = &families[i];
        renew(&walk);
        for (; sim_device_object_at(walk.device, objects, &object); objects++) {
            struct parameter row = {"no row", {object.index, object.sub, 0}, .flags = 0};
            struct parameter_address banked = {object.index, object.sub, 1};
            walk.row = &row;
            bool is_listed = dictionary_at(walk.family->dictionary, row.address) != NULL ||
                             dictionary_at(walk.family->dictionary, banked) != NULL;
            expect(&walk, is_listed || is_left_out(object), "only in the device", 0);
        }
        assert_int_equal(objects, families[i].objects);
    }
    sim_network_destroy(walk.network);
    assert_int_equal(walk.differences, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_row_is_in_the_device),
        cmocka_unit_test(each_object_is_in_the_dictionary),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
