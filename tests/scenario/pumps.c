#include "tests/scenario/pumps.h"

#include "bridge/sources.h"
#include "valve/parameter/text.h"

#include <stdio.h>

#define TIMEOUT_MS 5000

static size_t pump_count(void)
{
    return image_plant(rig_image())->valve_count;
}

void pump_run(size_t pump, uint16_t options, double swivel, double pressure)
{
    struct command command = {MODE_RUN, options, {swivel, pressure}};
    rig_request((struct request){REQUEST_COMMAND, SOURCE_MODBUS, pump, .command = command});
}

void pump_off(size_t pump)
{
    rig_request((struct request){REQUEST_COMMAND, SOURCE_MODBUS, .valve = pump});
}

void pumps_start(void)
{
    rig_start();
    for (size_t i = 0; i < pump_count(); i++) {
        pump_off(i);
    }
    rig_run_ms(1000);
    for (size_t i = 0; i < pump_count(); i++) {
        assert_true(rig_status_of(i).ready);
    }
}

void pumps_run(uint16_t options)
{
    for (size_t i = 0; i < pump_count(); i++) {
        pump_run(i, options, 50, 100);
    }
    rig_run_ms(2000);
    for (size_t i = 0; i < pump_count(); i++) {
        assert_string_equal(state_name(rig_status_of(i).state), "running");
    }
    rig_events();
    rig_mark();
}

const char *pumps_states(void)
{
    static char text[512];
    int used = 0;
    for (size_t i = 0; i < pump_count(); i++) {
        struct valve_status status = rig_status_of(i);
        bool has_trip = status.trip != TRIP_NONE;
        used += snprintf(text + used, sizeof text - (size_t)used, "%s%s%s%s", i > 0 ? " " : "",
                         state_name(status.state), has_trip ? "/" : "",
                         has_trip ? trip_name(status.trip) : "");
    }
    return text;
}

const char *pump_error(size_t pump)
{
    static struct valve_detail detail;
    image_read_detail(rig_image(), pump, &detail);
    return detail.current.text;
}

struct job pump_set(size_t pump, const char *name, const char *value)
{
    char why[PARAMETER_TEXT_SIZE];
    struct valve_detail detail;
    image_read_detail(rig_image(), pump, &detail);
    const struct dictionary *dictionary = image_plant(rig_image())->valves[pump].type->dictionary;
    const struct parameter *row = parameter_find(dictionary, name, why, sizeof why);
    int64_t number = 0;
    assert_non_null(row);
    assert_true(parameter_parse(row, value, detail.nominal_pressure_bar, &number, why, sizeof why));

    struct job job = {SOURCE_CLI, pump, row->address, true, .size = parameter_size(row)};
    parameter_encode(row, number, job.data);
    unsigned ticket = job_submit(rig_image(), &job);
    for (int ms = 0; !job_collect(rig_image(), ticket, &job); ms++) {
        assert_true(ms < TIMEOUT_MS);
        rig_run_ms(1);
    }
    return job;
}

int64_t pump_object(size_t pump, uint16_t index, uint8_t sub)
{
    int64_t value = 0;
    assert_true(sim_device_read(rig_device_of(pump), index, sub, &value));
    return value;
}

struct sim_status pump_truth(size_t pump)
{
    return sim_device_status(rig_device_of(pump));
}
