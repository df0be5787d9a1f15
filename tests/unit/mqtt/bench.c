#include "tests/unit/mqtt/bench.h"

#include "base/array.h"
#include "bridge/sources.h"
#include "valve/error/journal.h"

#include <stdlib.h>

static const struct quantity position = {"position", "%", 100, .range = {-100, 100}};
static const struct quantity swivel = {"swivel", "%", 100, .range = {-100, 100}};
static const struct quantity pressure = {"pressure", "bar", 10, {0, 450}, .is_pressure = true};
static const struct parameter gain = {"gain", {0x2000, 0, 0}, DATA_U8, PARAMETER_WRITE, .max = 10};
static const struct dictionary dictionary = {&gain, .row_count = 1};
static const struct valve_type pve = {
    "danfoss-pve-ci",          6, 1, {&position}, .extra_modes = MODE_BIT(MODE_FLOAT),
    .dictionary = &dictionary,
};
static const struct valve_type sydfec = {
    "rexroth-sydfec", 5, 2, {&swivel, &pressure}, .options = 0xFE,
};

static struct valve_spec valves[] = {
    [BOOM] = {"boom", 1, &pve, .control = SOURCE_MQTT, 500, {{-80, 80}}},
    [PUMP] = {"pump", 2, &sydfec, .control = SOURCE_MQTT, 500, {{-100, 100}, {0, 315}}},
    [CLAMP] = {"clamp", 3, &pve, .control = SOURCE_MODBUS, 500, {{-100, 100}}},
};
static const struct plant_spec plant = {
    "g", 1, {{.name = "main"}}, .valve_count = ARRAY_LENGTH(valves), .valves = valves};

int bench_set_up(void **state)
{
    struct bench *bench = calloc(1, sizeof *bench);
    bench->image = image_create(&plant);
    bench->journal = journal_create(&plant);
    bench->commands = mqtt_commands_create(bench->image);
    bench->parameters = mqtt_parameters_create(bench->image, true);
    bench->settings = (struct mqtt_settings){.client.interval_ms = BENCH_INTERVAL_MS,
                                             .topic_prefix = DEFAULT_TOPIC_PREFIX};
    bench->publisher = publisher_create(&bench->settings, bench->image, bench->journal,
                                        bench->commands, bench->parameters);
    publisher_restart(bench->publisher);
    *state = bench;
    return 0;
}

int bench_tear_down(void **state)
{
    struct bench *bench = *state;
    publisher_destroy(bench->publisher);
    mqtt_commands_destroy(bench->commands);
    mqtt_parameters_destroy(bench->parameters);
    journal_destroy(bench->journal);
    image_destroy(bench->image);
    free(bench);
    return 0;
}
