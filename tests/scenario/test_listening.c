/* `role: listen`: a second gateway hears all that passes between the rig's and its devices. */
#include "base/array.h"
#include "base/clock.h"
#include "config/config.h"
#include "tests/frames.h"
#include "tests/scenario/rig.h"

#define CANOPEN "protocol: canopen, bitrate: 250000"
#define J1939 "protocol: j1939, bitrate: 250000"

static const struct kind {
    const char *bus;
    const char *type;
    unsigned address;
    uint32_t fault;
    const char *fault_text;
} kinds[] = {
    {CANOPEN, "rexroth-ifb", 1, 0x5236, "0x5236"},
    {CANOPEN, "rexroth-iac-pq", 2, 0x8382, "0x8382"},
    {CANOPEN, "rexroth-iac-flow", 3, 0x3422, "0x3422"},
    {CANOPEN, "rexroth-sydfec", 4, 0xFF03, "0xFF03"},
    {CANOPEN, "danfoss-pve-ci", 16, 0x3412, "0x3412"},
    {J1939, "danfoss-pve-ci", 0x83, 0x040273, "0x40273"},
    {J1939, "isobus-valve", 0x81, 0xE7F000, "0xE7F000"},
};

static const struct kind *const valve = &kinds[1];
static const struct kind *const pump = &kinds[3];
static const struct kind *const pve = &kinds[4];
static const struct kind *const pve_j1939 = &kinds[5];

static struct {
    struct config *config;
    struct image *image;
    struct plant *plant;
} second;

/* Whatever happens, it has no frame to give. */
static void overhear(const struct frame *frame)
{
    struct frame own;
    plant_advance(second.plant, rig_now_us());
    if (frame != NULL) {
        plant_receive(second.plant, 0, frame, rig_now_us());
    }
    assert_false(plant_next_frame(second.plant, 0, &own, rig_now_us()));
    assert_true(plant_next_frame_us(second.plant, 0) == NEVER);
    assert_true(plant_deadline(second.plant) > rig_now_us());
}

static void open_master(const struct kind *kind, const char *keys)
{
    char text[1024];
    snprintf(text, sizeof text, "{name: boom, slot: 1, type: %s, address: %u, %s}", kind->type,
             kind->address, keys);
    rig_open(kind->bus, text);
}

static void listen_as(const struct kind *kind, const char *keys)
{
    char text[1024];
    snprintf(text, sizeof text,
             "buses: [{name: main, link: 'socketcan:can0', role: listen, %s}]\n"
             "valves: [{name: boom, slot: 1, type: %s, address: %u, control: none, %s}]\n",
             kind->bus, kind->type, kind->address, keys);
    second.config = config_parse("second.yaml", text, strlen(text), stderr);
    assert_non_null(second.config);
    second.image = image_create(&second.config->plant);
    second.plant = plant_create(second.image, 0, rig_now_us());
    plant_link_changed(second.plant, 0, LINK_OK, rig_now_us());
    rig_add_listener(overhear);
}

static void open_both(const struct kind *kind)
{
    open_master(kind, "control: modbus");
    listen_as(kind, "");
}

static int close_both(void **state)
{
    plant_destroy(second.plant);
    image_destroy(second.image);
    config_free(second.config);
    memset(&second, 0, sizeof second);
    return rig_close(state);
}

static void run_ms(int ms)
{
    for (int i = 0; i < ms; i += 10) {
        rig_run_ms(10);
        overhear(NULL);
    }
}

static void hear(const char *frames)
{
    char one[32];
    int length;
    for (; sscanf(frames, "%31s%n", one, &length) == 1; frames += length) {
        struct frame frame = frame_from(one);
        overhear(&frame);
    }
}

static struct valve_status heard(void)
{
    struct valve_status status;
    image_read_valve(second.image, 0, rig_now_us(), &status);
    return status;
}

static struct valve_detail heard_detail(void)
{
    struct valve_detail detail;
    image_read_detail(second.image, 0, &detail);
    return detail;
}

/* As rig_events writes them. */
static const char *heard_events(void)
{
    static const char *const words[] = {"raised", "found", "past", "cleared"};
    static char text[1024];
    text[0] = '\0';
    struct event event;
    while (image_take_event(second.image, &event)) {
        size_t at = strlen(text);
        char code[16];
        snprintf(code, sizeof code, "0x%04X", event.error.code);
        if (event.kind <= EVENT_CLEARED) {
            snprintf(text + at, sizeof text - at, "%s%s %s", at > 0 ? ", " : "", words[event.kind],
                     event.error.source == ERROR_SOURCE_DEVICE
                         ? code
                         : error_class_name(event.error.class));
        }
    }
    return text;
}

#define assert_heard_state(expected) assert_string_equal(state_name(heard().state), expected)

static void assert_same_values(void)
{
    for (size_t i = 0; i < second.config->plant.valves[0].type->value_count; i++) {
        assert_true(heard().actual[i] == rig_status().actual[i]);
        assert_true(fabs(heard().sent[i] - rig_status().sent[i]) < 0.02);
    }
    assert_int_equal(heard().device_mode, rig_status().device_mode);
    assert_int_equal(heard().owner_mode, rig_status().owner_mode);
    assert_int_equal(heard().status_word, rig_status().status_word);
}

static void every_family_shows_the_masters_values_and_errors(void **state)
{
    for (size_t i = 0; i < ARRAY_LENGTH(kinds); i++) {
        char expected[64];
        open_both(&kinds[i]);
        rig_start_running(-40, 120);
        run_ms(1500);
        assert_heard_state("monitoring");
        assert_near(heard().sent[0], -40);
        assert_near(heard().actual[0], rig_truth().actual[0]);
        assert_same_values();
        assert_string_equal(heard_detail().identity.name, rig_detail().identity.name);
        assert_int_equal(heard_detail().identity.serial, rig_detail().identity.serial);
        assert_string_equal(heard_events(), "");

        sim_device_raise(rig_device(), kinds[i].fault);
        run_ms(2000);
        assert_int_equal(heard().error_code, kinds[i].fault);
        sim_device_clear(rig_device(), kinds[i].fault);
        rig_plc(MODE_OFF, 0, 0);
        rig_ask(REQUEST_RESET, SOURCE_CLI);
        run_ms(5000);
        snprintf(expected, sizeof expected, "raised %s, cleared %s", kinds[i].fault_text,
                 kinds[i].fault_text);
        assert_string_equal(heard_events(), expected);
        assert_same_values();
        assert_int_equal(close_both(state), 0);
    }
}

static void nothing_is_sent_whatever_is_asked(void **state)
{
    for (size_t i = 0; i < ARRAY_LENGTH(kinds); i++) {
        open_both(&kinds[i]);
        rig_start_running(10, 10);
        static const enum request_kind asked[] = {REQUEST_COMMAND, REQUEST_JOG_START, REQUEST_RESET,
                                                  REQUEST_CLEAR_LOG, REQUEST_ALL_STOP};
        for (size_t k = 0; k < ARRAY_LENGTH(asked); k++) {
            struct request request = {asked[k], SOURCE_CLI, .command.mode = MODE_RUN, .jog = 1};
            assert_true(image_submit(second.image, &request, 1));
            run_ms(100);
        }
        /* Requests for everyone's address claim, and a transfer to the default address. */
        hear("18EAFF20#00EE00 1CEC0620#100A0002FFCAFE00");
        plant_close(second.plant, rig_now_us());
        run_ms(2000);
        assert_true(plant_is_closed(second.plant));
        assert_state("running");
        assert_int_equal(close_both(state), 0);
    }
}

static void a_pumps_nominal_pressure_is_overheard_over_the_configured_one(void **state)
{
    (void)state;
    open_master(pump, "control: modbus");
    sim_device_preset(rig_device(), 0x5208, 2, 250);
    listen_as(pump, "nominal_pressure_bar: 315");
    rig_start_running(50, 100);
    run_ms(1500);
    assert_near(heard().sent[1], 100);
    assert_same_values();
    assert_true(heard().live.temperature_c == rig_status().live.temperature_c);
}

static void a_late_listener_takes_the_nominal_pressure_from_its_file(void **state)
{
    (void)state;
    open_master(pump, "control: modbus");
    sim_device_preset(rig_device(), 0x5208, 2, 250);
    sim_device_preset(rig_device(), 0x5036, 1, 1);
    rig_start_running(50, 100);
    listen_as(pump, "nominal_pressure_bar: 250");
    run_ms(100);
    assert_true(rig_count_sent("504#") > 0);
    assert_near(heard().sent[1], 100);
    assert_same_values();
}

static void pressures_are_unknown_without_a_nominal_pressure(void **state)
{
    (void)state;
    open_master(pump, "control: modbus");
    rig_start_running(50, 100);
    listen_as(pump, "invert: true");
    run_ms(100);
    assert_near(heard().sent[0], -50);
    assert_true(isnan(heard().sent[1]) && isnan(heard().actual[1]));

    /* A write that is refused, or not confirmed, teaches nothing. */
    hear("604#22085202C8000000 584#8008520230000906 604#22085202C8000000");
    run_ms(20);
    assert_true(isnan(heard().sent[1]));
    hear("604#22085202C8000000 584#6008520200000000");
    run_ms(20);
    assert_near(heard().sent[1], 100.0 * 200 / rig_detail().nominal_pressure_bar);
}

static void an_overheard_mapping_and_identifier_are_followed(void **state)
{
    (void)state;
    open_master(pve, "control: modbus");
    assert_true(sim_device_preset(rig_device(), 0x1600, 2, 0x33030010));
    assert_true(sim_device_preset(rig_device(), 0x1800, 1, 0x1A5));
    listen_as(pve, "");
    rig_start_running(30, 0);
    assert_string_equal(rig_changes("210#"), "");
    run_ms(200);
    assert_string_equal(rig_changes("210#"), "210#0F002C01");
    assert_near(heard().actual[0], 30);
    assert_same_values();
}

static void a_late_listener_takes_a_mapping_from_its_parameters(void **state)
{
    (void)state;
    open_master(pve, "control: modbus");
    assert_true(sim_device_preset(rig_device(), 0x1600, 2, 0x33030010));
    rig_start_running(30, 0);
    listen_as(pve, "parameters: {rpdo1-map-2: 0x33030010}");
    run_ms(200);
    assert_near(heard().sent[0], 30);
}

static void float_hand_and_emergency_stop_are_told_apart(void **state)
{
    const struct kind *const both[] = {pve, pve_j1939};
    for (size_t i = 0; i < ARRAY_LENGTH(both); i++) {
        open_master(both[i], "control: modbus, modes: [float, hand]");
        listen_as(both[i], "");
        rig_start_running(30, 0);
        for (enum mode mode = MODE_FLOAT; mode <= MODE_HAND; mode++) {
            rig_plc(mode, 0, 0);
            run_ms(1500);
            assert_int_equal(heard().owner_mode, mode);
            assert_same_values();
        }
        rig_plc(MODE_EMERGENCY_STOP, 0, 0);
        run_ms(2000);
        assert_true(mode_is_stop(heard().owner_mode));
        assert_int_equal(heard().error_count, 0);
        assert_int_equal(close_both(state), 0);
    }
}

static void a_stopped_motor_is_a_fault_only_under_a_command(void **state)
{
    (void)state;
    open_both(pump);
    rig_start_running(50, 100);
    sim_device_raise(rig_device(), 0xFF01);
    run_ms(100);
    assert_int_equal(heard_detail().current.severity, SEVERITY_FAULT);
    sim_device_clear(rig_device(), 0xFF01);
    run_ms(1000);
    sim_device_raise(rig_device(), 0xFF01);
    run_ms(100);
    assert_true(heard().warning);
}

static void one_of_two_errors_clears_by_the_overheard_list(void **state)
{
    (void)state;
    open_both(pump);
    rig_start_running(50, 100);
    sim_device_raise(rig_device(), 0x4201);
    sim_device_raise(rig_device(), 0x3102);
    run_ms(1000);
    sim_device_clear(rig_device(), 0x4201);
    run_ms(1000);
    assert_string_equal(heard_events(), "raised 0x4201, raised 0x3102, cleared 0x4201");
}

static void a_fault_from_before_shows_even_without_its_code(void **state)
{
    (void)state;
    open_master(pve, "control: modbus");
    rig_start_running(30, 0);
    sim_device_raise(rig_device(), 0x3412);
    rig_run_ms(1000);
    rig_drop("610#400310");
    listen_as(pve, "");
    run_ms(1000);
    assert_int_equal(heard().error_class, CLASS_OTHER);
    sim_device_clear(rig_device(), 0x3412);
    rig_ask(REQUEST_RESET, SOURCE_CLI);
    run_ms(1000);
    assert_string_equal(heard_events(), "raised 0x0000, cleared 0x0000");
}

static void silence_restarts_and_a_lost_link_are_recorded(void **state)
{
    (void)state;
    open_both(valve);
    rig_start_running(30, 50);
    sim_device_silence(rig_device(), true);
    run_ms(110);
    assert_true(isnan(heard().actual[0]));
    run_ms(200);
    assert_heard_state("offline");
    assert_string_equal(heard_events(), "raised device-lost");
    sim_device_silence(rig_device(), false);
    sim_device_power_cycle(rig_device(), 100);
    run_ms(3000);
    assert_heard_state("monitoring");
    assert_string_equal(heard_events(), "cleared device-lost");

    sim_device_power_cycle(rig_device(), 100);
    run_ms(3000);
    assert_string_equal(heard_events(), "raised device-lost, cleared device-lost");
    plant_link_changed(second.plant, 0, LINK_DOWN, rig_now_us());
    assert_heard_state("offline");
    plant_link_changed(second.plant, 0, LINK_OK, rig_now_us());
    run_ms(100);
    assert_heard_state("monitoring");
    assert_string_equal(heard_events(), "raised bus-fault, cleared bus-fault");
}

static void another_type_is_reported_and_not_decoded(void **state)
{
    (void)state;
    open_master(valve, "control: modbus");
    listen_as(&(struct kind){CANOPEN, "rexroth-iac-flow", .address = valve->address}, "");
    rig_start_running(30, 50);
    assert_heard_state("fault");
    assert_string_equal(heard_events(), "found wrong-device");
    assert_true(isnan(heard().actual[0]) && isnan(heard().sent[0]));
}

static void values_that_the_master_polls_are_shown(void **state)
{
    (void)state;
    open_master(valve, "control: none");
    listen_as(valve, "");
    sim_device_analog_input(rig_device(), 40, 300);
    rig_start();
    run_ms(2000);
    assert_heard_state("monitoring");
    assert_near(heard().actual[0], 40);
    assert_true(isnan(heard().sent[0]));
}

static void long_messages_to_another_station_are_put_together(void **state)
{
    (void)state;
    open_both(pve_j1939);
    rig_start_running(30, 0);
    run_ms(3000);
    hear("1CEC2083#100A0002FFCBFE00 1CEC8320#110201FFFFCBFE00 "
         "1CEB2083#0100FF7302040173 1CEB2083#02020302FFFFFFFF");
    assert_string_equal(heard_events(), "past 0x40273, past 0x30273");
}

static void short_and_senseless_frames_are_counted_and_change_nothing(void **state)
{
    (void)state;
    open_both(valve);
    rig_start_running(30, 50);
    hear("202#0700 182#0F00 082#82 202#R6 00000202#070000400000 582#4F43600001000000");
    assert_same_values();
    run_ms(200);
    struct bus_status bus = image_read_bus(second.image, 0);
    assert_int_equal(bus.frames_ignored, 3);
    assert_string_equal(heard_events(), "");
}

#define EDS(name) "eds: '" TEST_FILES "/" name ".eds'"

static void any_cia_408_valve_is_decoded_early_or_late(void **state)
{
    static const struct kind any = {CANOPEN, "cia408", .address = 3};
    static const char *const files[] = {EDS("valve"), EDS("valve-float"), EDS("valve-split"),
                                        EDS("valve-pq")};
    for (size_t i = 0; i < 2 * ARRAY_LENGTH(files); i++) {
        char keys[512];
        snprintf(keys, sizeof keys, "control: modbus, %s", files[i / 2]);
        open_master(&any, keys);
        if (i % 2 == 0) {
            listen_as(&any, files[i / 2]);
        }
        rig_start_running(-25, 125);
        if (i % 2 == 1) {
            listen_as(&any, files[i / 2]);
        }
        run_ms(500);
        assert_heard_state("monitoring");
        assert_near(heard().sent[0], -25);
        assert_same_values();
        assert_true(sim_device_raise(rig_device(), 0x4200));
        run_ms(1000);
        assert_string_equal(heard_events(), "raised 0x4200");
        assert_int_equal(close_both(state), 0);
    }
}

static void a_sensor_is_decoded_from_its_pdo_or_from_polling(void **state)
{
    static const struct kind sensor = {CANOPEN, "canopen-sensor", .address = 5};
    static const char *const values[] = {"", ", {name: oil, object: 0x2000, unit: K}"};
    for (size_t i = 0; i < ARRAY_LENGTH(values); i++) {
        char keys[512];
        snprintf(keys, sizeof keys,
                 "control: none, " EDS("sensor") ", values: [{name: p, object: '0x9130:01', "
                                                 "unit: bar, scale: 0.001}%s]",
                 values[i]);
        open_master(&sensor, keys);
        listen_as(&sensor, keys + strlen("control: none, "));
        sim_device_analog_input(rig_device(), 187.654, 0);
        rig_start();
        run_ms(2000);
        assert_heard_state("monitoring");
        assert_true(fabs(heard().actual[0] - 187.654) < 1e-9);
        assert_true(sim_device_raise(rig_device(), 0x4200));
        run_ms(1000);
        sim_device_clear_all(rig_device());
        run_ms(1000);
        assert_string_equal(heard_events(), "raised 0x4200, cleared 0x4200");
        assert_int_equal(close_both(state), 0);
    }
}

#define STORY(name) cmocka_unit_test_teardown(name, close_both)

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_family_shows_the_masters_values_and_errors),
        cmocka_unit_test(nothing_is_sent_whatever_is_asked),
        STORY(a_pumps_nominal_pressure_is_overheard_over_the_configured_one),
        STORY(a_late_listener_takes_the_nominal_pressure_from_its_file),
        STORY(pressures_are_unknown_without_a_nominal_pressure),
        STORY(an_overheard_mapping_and_identifier_are_followed),
        STORY(a_late_listener_takes_a_mapping_from_its_parameters),
        cmocka_unit_test(float_hand_and_emergency_stop_are_told_apart),
        STORY(a_stopped_motor_is_a_fault_only_under_a_command),
        STORY(one_of_two_errors_clears_by_the_overheard_list),
        STORY(a_fault_from_before_shows_even_without_its_code),
        STORY(silence_restarts_and_a_lost_link_are_recorded),
        STORY(another_type_is_reported_and_not_decoded),
        STORY(values_that_the_master_polls_are_shown),
        STORY(long_messages_to_another_station_are_put_together),
        cmocka_unit_test(any_cia_408_valve_is_decoded_early_or_late),
        cmocka_unit_test(a_sensor_is_decoded_from_its_pdo_or_from_polling),
        STORY(short_and_senseless_frames_are_counted_and_change_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
