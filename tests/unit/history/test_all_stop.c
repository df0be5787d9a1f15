/* All-stop in the history, from the rules to the database. No device is there. */
#include "base/text.h"
#include "bridge/sources.h"
#include "tests/unit/history/fixture.h"
#include "valve/valve_set.h"

#include <string.h>

#define MAX_RECORDS 256

static const struct valve_type type = {.name = "valve"};
static struct image *image;
static struct valve_set *group;
static struct record records[MAX_RECORDS];

static void pass_ms(struct fixture *f, int ms)
{
    for (int passed = 0; passed < ms; passed += 10) {
        valve_set_advance(group, f->now_us);
        struct event event;
        while (image_take_event(image, &event)) {
            history_writer_take(f->writer, &event);
        }
        f->now_us += ms_to_us(10);
    }
}

static void start_daemon(struct fixture *f, unsigned all_stop)
{
    f->valves[BOOM].type = &type;
    f->valves[BOOM].control = SOURCE_MODBUS;
    f->valves[TILT].type = &type;
    start(f);
    image = image_create(&f->plant);
    group = valve_set_create(image, all_stop, f->now_us);
    pass_ms(f, 10);
}

static void stop_daemon(struct fixture *f)
{
    valve_set_close(group, f->now_us);
    pass_ms(f, 10);
    valve_set_destroy(group);
    image_destroy(image);
    stop(f);
}

static void ask(struct fixture *f, enum request_kind kind, enum source source, enum mode mode)
{
    struct request request = {kind, source, BOOM, f->now_us, .command = {.mode = mode}};
    assert_true(image_submit(image, &request, 1));
    pass_ms(f, 10);
}

static size_t read_records(struct fixture *f)
{
    return history_writer_find(f->writer, f->now_us, &(struct history_query){0}, records,
                               MAX_RECORDS);
}

/* Oldest first: "+All-stop by modbus* ", with a star if it is active. */
static const char *story(struct fixture *f)
{
    static char text[1024];
    text[0] = '\0';
    for (size_t i = read_records(f); i-- > 0;) {
        size_t used = strlen(text);
        assert_string_equal(records[i].valve, "boom");
        text_format(text + used, sizeof text - used, "%s%c%s%s", used > 0 ? " " : "",
                    records[i].raised ? '+' : '-', records[i].raised ? records[i].error.text : "",
                    records[i].active ? "*" : "");
    }
    return text;
}

static void it_stands_from_the_stop_to_the_release_whatever_the_owner_sends(void **state)
{
    struct fixture *f = *state;
    start_daemon(f, 0);
    ask(f, REQUEST_ALL_STOP, SOURCE_CLI, MODE_OFF);
    ask(f, REQUEST_COMMAND, SOURCE_MODBUS, MODE_EMERGENCY_STOP);
    ask(f, REQUEST_COMMAND, SOURCE_MODBUS, MODE_OFF);
    pass_ms(f, 4970);
    assert_string_equal(story(f), "+All-stop by valvectl*");
    ask(f, REQUEST_RELEASE, SOURCE_CLI, MODE_OFF);
    assert_string_equal(story(f), "+All-stop by valvectl -");
    assert_in_range(records[0].wall_ms - records[1].wall_ms, 4900, 5100);
    stop_daemon(f);
}

static void it_names_all_that_hold_it(void **state)
{
    struct fixture *f = *state;
    start_daemon(f, 0);
    ask(f, REQUEST_ALL_STOP, SOURCE_CLI, MODE_OFF);
    ask(f, REQUEST_ALL_STOP, SOURCE_MODBUS, MODE_OFF);
    ask(f, REQUEST_RELEASE, SOURCE_CLI, MODE_OFF);
    assert_string_equal(story(f), "+All-stop by valvectl - +All-stop by modbus and valvectl - "
                                  "+All-stop by modbus*");
    stop_daemon(f);
}

static void an_emergency_stop_that_outlasts_it_is_active_again(void **state)
{
    struct fixture *f = *state;
    start_daemon(f, 0);
    ask(f, REQUEST_COMMAND, SOURCE_MODBUS, MODE_EMERGENCY_STOP);
    ask(f, REQUEST_ALL_STOP, SOURCE_CLI, MODE_OFF);
    ask(f, REQUEST_RELEASE, SOURCE_CLI, MODE_OFF);
    ask(f, REQUEST_COMMAND, SOURCE_MODBUS, MODE_OFF);
    assert_string_equal(story(f), "+Emergency stop by its owner - +All-stop by valvectl - "
                                  "+Emergency stop by its owner -");
    stop_daemon(f);
}

static void a_restart_neither_ends_it_nor_records_it_twice(void **state)
{
    struct fixture *f = *state;
    start_daemon(f, 0);
    ask(f, REQUEST_ALL_STOP, SOURCE_CLI, MODE_OFF);
    stop_daemon(f);
    start_daemon(f, SOURCE_BIT(SOURCE_CLI));
    report(f, EVENT_SETTLED, BOOM, 0);
    assert_string_equal(story(f), "+All-stop by valvectl*");
    stop_daemon(f);
    start_daemon(f, 0);
    assert_string_equal(story(f), "+All-stop by valvectl -");
    stop_daemon(f);
}

static void a_hold_that_no_run_has_recorded_is_recorded_at_its_end(void **state)
{
    struct fixture *f = *state;
    start_daemon(f, SOURCE_BIT(SOURCE_CLI));
    pass_ms(f, 3000);
    assert_string_equal(story(f), "");
    ask(f, REQUEST_RELEASE, SOURCE_CLI, MODE_OFF);
    assert_string_equal(story(f), "+All-stop by valvectl -");
    assert_in_range(records[0].wall_ms - records[1].wall_ms, 2900, 3100);
    stop_daemon(f);
}

static void a_flood_of_holds_is_joined_and_ends_at_the_last_release(void **state)
{
    struct fixture *f = *state;
    start_daemon(f, 0);
    for (int i = 0; i < 1025; i++) {
        ask(f, REQUEST_ALL_STOP, SOURCE_MODBUS, MODE_OFF);
        ask(f, REQUEST_RELEASE, SOURCE_MODBUS, MODE_OFF);
    }
    pass_ms(f, 2000);
    size_t count = read_records(f);
    assert_in_range(count, 2 * 20, 2 * (20 + 12));
    assert_false(records[0].raised);
    assert_in_range(records[0].wall_ms - records[count - 1].wall_ms, 20400, 20600);
    stop_daemon(f);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIXTURE_TEST(it_stands_from_the_stop_to_the_release_whatever_the_owner_sends),
        FIXTURE_TEST(it_names_all_that_hold_it),
        FIXTURE_TEST(an_emergency_stop_that_outlasts_it_is_active_again),
        FIXTURE_TEST(a_restart_neither_ends_it_nor_records_it_twice),
        FIXTURE_TEST(a_hold_that_no_run_has_recorded_is_recorded_at_its_end),
        FIXTURE_TEST(a_flood_of_holds_is_joined_and_ends_at_the_last_release),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
