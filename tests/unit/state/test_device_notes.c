/* Which valve has a latch after a restart with another configuration. */
#include "base/text.h"
#include "daemon/state/device_notes.h"
#include "tests/testing.h"
#include "valve/valve_set.h"

#include <stdlib.h>

#define TEXT_SIZE 2048

#define BUSES "{name: main, link: 'socketcan:can0'"
#define VALVE(name, slot, address)                                                                 \
    "- {name: " #name ", slot: " #slot ", type: danfoss-pve-ci, address: " #address                \
    ", control: modbus}\n"
#define BOTH VALVE(a, 1, 16) VALVE(b, 2, 17)

static struct {
    const char *boot;
    const char *why_unknown;
    const char *bus;
    bool has_serials; /* the device at each address has that number as its serial number... */
    uint32_t moved;   /* ...but the one from address 16 is now at this one, and the reverse */
    char *file;
} machine;

static int set_up(void **state)
{
    (void)state;
    free(machine.file);
    memset(&machine, 0, sizeof machine);
    machine.boot = "first";
    machine.bus = BUSES;
    machine.moved = 16;
    return 0;
}

static uint32_t serial_at(uint32_t address)
{
    if (!machine.has_serials) {
        return 0;
    }
    if (address == machine.moved) {
        return 16;
    }
    return address == 16 ? machine.moved : address;
}

/* One run of the daemon, in which `faulty` gets a fault. Gives the names of the latched valves. */
static const char *run(const char *valves, const char *faulty)
{
    char text[TEXT_SIZE];
    snprintf(text, sizeof text, "modbus:\nbuses: [%s, bitrate: 250000}]\nvalves:\n%s", machine.bus,
             valves);
    struct config *config = config_parse("/plant.yaml", text, strlen(text), stderr);
    assert_non_null(config);
    struct image *image = image_create(&config->plant);
    struct notes_source source = {machine.boot, machine.file,
                                  machine.file != NULL ? strlen(machine.file) : 0,
                                  machine.why_unknown};
    struct device_notes *notes = device_notes_create(config, &source, image);
    struct valve_set *group = valve_set_create(image, 0, 0);

    static char latched[TEXT_SIZE];
    latched[0] = '\0';
    for (size_t i = 0; i < config->plant.valve_count; i++) {
        const struct valve_spec *spec = &config->plant.valves[i];
        struct valve *valve = valve_set_at(group, i);
        valve_starting(valve, 0);
        valve_describe(valve, &(struct device_facts){.identity.serial = serial_at(spec->address)},
                       0);
        if (strcmp(spec->name, faulty) == 0) {
            struct device_error error = {.code = 0x3412, .class = CLASS_SUPPLY, .text = "Low"};
            error.kind = ERROR_FAULT;
            valve_report_error(valve, EVENT_RAISED, &error, 0, 0);
        }
        if (valve_is_latched(valve)) {
            size_t length = strlen(latched);
            text_copy(latched + length, sizeof latched - length, spec->name);
        }
    }
    device_notes_update(notes, image);
    free(machine.file);
    machine.file = device_notes_print(notes);
    device_notes_destroy(notes);
    valve_set_destroy(group);
    image_destroy(image);
    config_free(config);
    return latched;
}

static void assert_latched(const char *valves, const char *names)
{
    assert_string_equal(run(valves, ""), names);
}

static void latch_a(bool has_serials)
{
    set_up(NULL);
    machine.has_serials = has_serials;
    assert_string_equal(run(BOTH, "a"), "a");
}

static void it_stays_at_its_address(void **state)
{
    (void)state;
    for (int has_serials = 0; has_serials <= 1; has_serials++) {
        latch_a(has_serials);
        assert_latched(VALVE(b, 1, 16) VALVE(a, 2, 17), "b");
        assert_latched(VALVE(c, 9, 16) VALVE(d, 1, 17), "c");
        machine.bus = "{name: other, link: 'socketcan:can0'";
        assert_latched(VALVE(e, 3, 16) VALVE(f, 4, 17), "e");
        machine.bus = "{name: other, link: 'socketcan:can1'";
        assert_latched(BOTH, "a");
        assert_latched(VALVE(a, 2, 17), "");
        assert_latched(VALVE(b, 2, 17), "");
        assert_latched(BOTH, "a");
    }
}

static void it_moves_with_its_name(void **state)
{
    (void)state;
    for (int has_serials = 0; has_serials <= 1; has_serials++) {
        latch_a(has_serials);
        machine.moved = 20;
        assert_latched(VALVE(a, 1, 20) VALVE(b, 2, 17), "a");
        assert_latched(VALVE(a, 1, 20) VALVE(b, 2, 17), "a");
    }
}

static void its_serial_number_finds_it_anywhere(void **state)
{
    (void)state;
    latch_a(true);
    machine.moved = 17;
    assert_latched(VALVE(a, 1, 17) VALVE(b, 2, 16), "a");

    latch_a(true);
    machine.moved = 20;
    assert_latched(BOTH, "");
    assert_latched(BOTH VALVE(c, 3, 21) VALVE(d, 4, 20), "d");
    assert_null(strstr(machine.file, "\"name\""));
}

static void without_one_a_doubt_latches_both(void **state)
{
    (void)state;
    latch_a(false);
    assert_latched(VALVE(a, 1, 17) VALVE(b, 2, 16), "ab");

    latch_a(false);
    assert_latched(VALVE(b, 2, 17) VALVE(c, 3, 20), "c");
    assert_latched(BOTH VALVE(c, 3, 20), "ac");
}

static void a_file_of_the_first_release_is_read_by_name_and_serial_number(void **state)
{
    (void)state;
    static const char file[] =
        "{\"format\":1,\"boot\":\"first\",\"valves\":{\"b\":{\"serial\":17,\"profile\":0,"
        "\"stopped\":false},\"a\":{\"serial\":16,\"profile\":0,\"stopped\":false,\"latch\":{"
        "\"from_device\":true,\"code\":1,\"class\":2,\"trouble_code\":false,\"text\":\"Low\"}}}}";
    machine.has_serials = true;
    machine.file = strdup(file);
    assert_latched(BOTH, "a");
    free(machine.file);
    machine.file = strdup(file);
    assert_latched(VALVE(b, 1, 16) VALVE(a, 2, 17), "b");
}

static void a_reboot_ends_it(void **state)
{
    (void)state;
    latch_a(true);
    assert_latched(VALVE(b, 2, 17), "");
    machine.boot = "second";
    assert_latched(BOTH, "");
}

static void a_latch_that_may_be_missing_is_given_to_absent_devices_too(void **state)
{
    (void)state;
    assert_latched(BOTH, "");
    machine.why_unknown = "It could not be saved";
    assert_latched(VALVE(b, 2, 17), "b");
    machine.why_unknown = NULL;
    assert_latched(BOTH, "ab");
}

static void damage_latches_all(void **state)
{
    (void)state;
    const char *const files[] = {
        "",
        "{\"format\":2,\"boot\":\"first\",\"valves\":{}}",
        "{\"format\":1,\"valves\":{}}",
        "{\"format\":1,\"boot\":\"first\",\"valves\":[]}",
        "{\"format\":1,\"boot\":\"first\",\"valves\":{\"a\":7}}",
        "{\"format\":1,\"boot\":\"first\",\"valves\":{},\"absent\":[{}]}",
    };
    for (size_t i = 0; i < sizeof files / sizeof *files; i++) {
        free(machine.file);
        machine.file = strdup(files[i]);
        assert_latched(BOTH, "ab");
    }
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, set_up)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(it_stays_at_its_address),
        TEST(it_moves_with_its_name),
        TEST(its_serial_number_finds_it_anywhere),
        TEST(without_one_a_doubt_latches_both),
        TEST(a_file_of_the_first_release_is_read_by_name_and_serial_number),
        TEST(a_reboot_ends_it),
        TEST(a_latch_that_may_be_missing_is_given_to_absent_devices_too),
        TEST(damage_latches_all),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
