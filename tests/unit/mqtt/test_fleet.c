/* Failing over, dead bands, and the Sparkplug node's timing, in virtual time. */
#include "tests/unit/mqtt/bench.h"

#include "base/clock.h"
#include "base/text.h"
#include "bridge/mqtt/published.h"
#include "bridge/mqtt/reconnect.h"
#include "bridge/sparkplug/decode.h"
#include "bridge/sparkplug/node.h"

#include <math.h>
#include <payload.pb-c.h>
#include <stdlib.h>
#include <string.h>

static void the_pause_grows_with_each_round_of_failures(void **state)
{
    (void)state;
    struct reconnect reconnect = {.broker_count = 2};
    const int64_t pauses_us[] = {250000, 250000, 250000, 375000, 250000, 562500};
    for (size_t i = 0; i < 6; i++) {
        assert_int_equal(reconnect_advance(&reconnect, 0, false, UINT16_MAX), pauses_us[i]);
        assert_int_equal(reconnect.broker, (i + 1) % 2);
    }
    for (size_t i = 0; i < 41; i++) {
        reconnect_advance(&reconnect, 4 * US_PER_S, false, 0);
    }
    struct reconnect twin = reconnect;
    assert_int_equal(reconnect_advance(&reconnect, 0, false, UINT16_MAX), 10 * US_PER_S);
    assert_int_equal(reconnect_advance(&twin, 0, false, 0), 5 * US_PER_S);
}

static void after_a_lasting_connection_the_first_broker_is_tried_first(void **state)
{
    (void)state;
    struct reconnect reconnect = {3, 1, 10 * US_PER_S};
    struct reconnect twin = reconnect;
    assert_int_equal(reconnect_advance(&reconnect, 5 * US_PER_S, false, 0), 125000);
    assert_int_equal(reconnect.broker, 0);
    reconnect_advance(&twin, 5 * US_PER_S, true, 0);
    assert_int_equal(twin.broker, 2);
}

/* The feedback lasts for an hour. */
static void show(struct bench *bench, enum state state, double swivel, double pressure)
{
    struct valve_status status = {state, .actual = {swivel, pressure},
                                  .feedback_life_us = 3600 * US_PER_S};
    image_write_valve(bench->image, PUMP, &status);
}

static bool is_state_published(struct bench *bench, int64_t now_ms)
{
    bool found = false;
    struct outgoing message;
    while (publisher_next(bench->publisher, &message, ms_to_us(now_ms))) {
        found |= strcmp(message.topic, "valvegate/g/valve/pump/state") == 0;
        free(message.payload);
    }
    return found;
}

static void a_dead_band_hides_small_moves_and_nothing_else(void **state)
{
    struct bench *bench = *state;
    bench->settings.client.dead_bands = (struct dead_bands){.swivel = 0.5, .pressure = 2};
    show(bench, STATE_RUNNING, 10, 100);
    assert_true(is_state_published(bench, 0));
    show(bench, STATE_RUNNING, 10.3, 98);
    assert_false(is_state_published(bench, 1000));
    show(bench, STATE_RUNNING, 10.51, 98);
    assert_true(is_state_published(bench, 2000));
    show(bench, STATE_TRIPPED, 10.51, 98);
    assert_true(is_state_published(bench, 3000));
    show(bench, STATE_TRIPPED, NAN, 98);
    assert_true(is_state_published(bench, 4000));
}

static bool is_sensor_news(double before, double now, double band)
{
    static const struct quantity stroke = {"stroke", "m", 10000, .range = {-1e9, 1e9}};
    static const struct valve_type type = {"canopen-sensor", 9, 1, {&stroke}, .is_sensor = true};
    static struct valve_spec sensor = {"gauge", 1, &type, .control = SOURCE_NONE};
    static const struct plant_spec plant = {
        "g", 1, {{.name = "main"}}, .valve_count = 1, .valves = &sensor};
    struct image *image = image_create(&plant);
    struct valve_view view;
    valve_view_read_at(image, 0, 0, &view);
    view.status.actual[0] = before;
    struct published shown = published_of(&view);
    view.status.actual[0] = now;
    struct dead_bands bands = {.other = band};
    bool is_news = published_is_outdated(&shown, &bands, image, 0, &view.status);
    image_destroy(image);
    return is_news;
}

static void a_sensor_is_compared_as_finely_as_it_is_published(void **state)
{
    (void)state;
    assert_false(is_sensor_news(0.001, 0.001, 0));
    assert_true(is_sensor_news(0.001, 0.002, 0));
    assert_false(is_sensor_news(0.1, 0.102, 0.002));
    assert_true(is_sensor_news(0.1, 0.1021, 0.002));
    /* In hundredths, these two lie on either side of the end of 32 bits. */
    assert_false(is_sensor_news(21474836, 21474837, 5));
}

struct edge {
    struct sparkplug_settings settings;
    struct sparkplug_commands *commands;
    struct edge_node *node;
};

static void open_edge(struct bench *bench, struct edge *edge)
{
    edge->settings = (struct sparkplug_settings){{.interval_ms = 100}, .group = "p"};
    edge->commands = sparkplug_commands_create(bench->image);
    edge->node = edge_node_create(&edge->settings, bench->image, bench->journal, edge->commands);
    struct outgoing will;
    edge_node_begin(edge->node, 7, &will, 0);
    free(will.payload);
}

static void close_edge(struct edge *edge)
{
    edge_node_destroy(edge->node);
    sparkplug_commands_destroy(edge->commands);
}

/* "NBIRTH 0, DDATA 1, ": each verb with its seq. */
static const char *said(struct edge *edge, int64_t now_ms)
{
    static char text[200];
    text[0] = '\0';
    struct outgoing message;
    while (edge_node_next(edge->node, &message, ms_to_us(now_ms))) {
        Spb__Payload *payload = spb__payload__unpack(NULL, message.size, (void *)message.payload);
        const char *verb = message.topic + strlen("spBv1.0/p/");
        size_t used = strlen(text);
        text_format(text + used, sizeof text - used, "%.*s %d, ", (int)strcspn(verb, "/"), verb,
                    payload->has_seq ? (int)payload->seq : -1);
        spb__payload__free_unpacked(payload, NULL);
        free(message.payload);
    }
    return text;
}

static void data_is_paced_and_its_seq_wraps(void **state)
{
    struct bench *bench = *state;
    struct edge edge;
    open_edge(bench, &edge);
    edge.settings.client.dead_bands.pressure = 2;
    show(bench, STATE_RUNNING, 0, 100);
    assert_string_equal(said(&edge, 0), "");
    edge_node_ask_birth(edge.node);
    assert_string_equal(said(&edge, 0), "NBIRTH 0, DBIRTH 1, ");
    for (int64_t turn = 1; turn <= 254; turn++) {
        show(bench, STATE_RUNNING, (double)turn / 10, 100);
        assert_string_equal(said(&edge, 100 * turn - 1), "");
        assert_memory_equal(said(&edge, 100 * turn), "DDATA", 5);
    }
    show(bench, STATE_RUNNING, 25.4, 101);
    assert_string_equal(said(&edge, 35399), "");
    assert_string_equal(said(&edge, 35400), "DDATA 0, ");
    assert_string_equal(said(&edge, 99000), "");

    show(bench, STATE_OFF, 0, 0);
    edge_node_finish(edge.node, true);
    assert_string_equal(said(&edge, 99001), "DDATA 1, NDEATH -1, ");
    close_edge(&edge);
}

static void a_rebirth_stops_the_data_and_comes_once_a_second(void **state)
{
    struct bench *bench = *state;
    struct edge edge;
    open_edge(bench, &edge);
    edge_node_ask_birth(edge.node);
    assert_string_equal(said(&edge, 0), "NBIRTH 0, ");
    show(bench, STATE_RUNNING, 0, 0);
    assert_string_equal(said(&edge, 1), "DBIRTH 1, ");
    show(bench, STATE_RUNNING, 5, 0);
    edge_node_ask_birth(edge.node);
    edge_node_ask_birth(edge.node);
    assert_string_equal(said(&edge, 999), "");
    assert_string_equal(said(&edge, 1000), "NBIRTH 0, DBIRTH 1, ");
    show(bench, STATE_OFFLINE, NAN, NAN);
    assert_string_equal(said(&edge, 1001), "DDATA 2, ");
    assert_string_equal(said(&edge, 1002), "DDEATH 3, ");
    assert_string_equal(said(&edge, 5000), "");
    close_edge(&edge);
}

static bool hear(struct host *host, const char *payload)
{
    return decode_host_state(host, payload, strlen(payload));
}

static void a_host_is_believed_only_in_the_order_of_its_timestamps(void **state)
{
    (void)state;
    struct host host = {0};
    assert_false(hear(&host, "ONLINE"));
    assert_false(hear(&host, "{\"online\":true}"));
    assert_true(hear(&host, "{\"online\":false,\"timestamp\":1797586200000}"));
    assert_true(hear(&host, "{\"online\":true,\"timestamp\":1797586199999}"));
    assert_int_equal(host.state, HOST_AWAITED);
    hear(&host, "{\"online\":true,\"timestamp\":1797586200000}");
    assert_int_equal(host.state, HOST_ONLINE);
    hear(&host, "{\"online\":false,\"timestamp\":1797586200000}");
    hear(&host, "{\"online\":true,\"timestamp\":1797586200001}");
    assert_int_equal(host.state, HOST_GONE);
}

/* The specification asks hosts to leave the type out, which the independent codec cannot do. */
static void a_command_needs_no_types(void **state)
{
    struct bench *bench = *state;
    static const char payload[] = "\x12\x0F\x0A\x08set/mode\x7A\x03run"
                                  "\x12\x12\x0A\x0Aset/swivel\x50\xE7\xFF\xFF\xFF\x0F";
    struct set set = {0};
    decode_device_command(image_plant(bench->image)->valves[PUMP].type, payload, sizeof payload - 1,
                          &set);
    assert_string_equal(set.error, "");
    assert_true(set.has_mode && set.command.mode == MODE_RUN && set.command.values[0] == -25);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_pause_grows_with_each_round_of_failures),
        cmocka_unit_test(after_a_lasting_connection_the_first_broker_is_tried_first),
        bench_test(a_dead_band_hides_small_moves_and_nothing_else),
        cmocka_unit_test(a_sensor_is_compared_as_finely_as_it_is_published),
        bench_test(data_is_paced_and_its_seq_wraps),
        bench_test(a_rebirth_stops_the_data_and_comes_once_a_second),
        cmocka_unit_test(a_host_is_believed_only_in_the_order_of_its_timestamps),
        bench_test(a_command_needs_no_types),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
