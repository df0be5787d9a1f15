/* The state of the devices, in words and as JSON. */
#include "base/log.h"
#include "base/text.h"
#include "sim/program/plant.h"

#include <inttypes.h>
#include <jansson.h>
#include <math.h>
#include <string.h>

#define CODE_SIZE 12
#define JSON_STEPS_PER_UNIT 1000
#define JSON_DIGITS 10

static const char *const nmt_names[] = {
    [SIM_POWERED_OFF] = "powered-off",
    [SIM_BOOTING] = "booting",
    [SIM_PRE_OPERATIONAL] = "pre-operational",
    [SIM_OPERATIONAL] = "operational",
    [SIM_STOPPED] = "stopped",
};

static const char *const source_names[] = {
    [SIM_SOURCE_NONE] = "none",     [SIM_SOURCE_BUS] = "bus",     [SIM_SOURCE_ANALOG] = "analog",
    [SIM_SOURCE_STORED] = "stored", [SIM_SOURCE_LEVER] = "lever",
};

void plant_describe(const struct sim_status *status, char *out, size_t size)
{
    text_format(out, size, "%s, %s, source %s%s%s%s", nmt_names[status->nmt],
                status->enabled ? "enabled" : "not enabled", source_names[status->source],
                status->floating ? ", in float" : "", status->faulted ? ", faulted" : "",
                status->silent ? ", silent" : "");
    for (size_t i = 0; i < status->error_count; i++) {
        size_t used = strlen(out);
        text_format(out + used, size - used, "%s 0x%0*" PRIX32, i == 0 ? ", errors" : "",
                    status->code_digits, status->errors[i]);
    }
}

static void print_valve(const struct plant *plant, size_t index, FILE *out)
{
    const struct valve_spec *valve = &plant->spec->valves[index];
    const struct sim_referee *referee = sim_device_referee(plant->devices[index]);
    struct sim_status status = sim_device_status(plant->devices[index]);
    char state[LOG_LINE_SIZE];
    plant_describe(&status, state, sizeof state);
    fprintf(out, "%s (%s, node %u on %s): %s\n", valve->name, valve->type->name,
            sim_device_address(plant->devices[index]), plant->spec->buses[valve->bus].name, state);
    for (size_t i = 0; i < valve->type->value_count; i++) {
        const struct quantity *value = valve->type->values[i];
        fprintf(out, "  %s %.1f %s, set-point %.1f\n", value->name, status.actual[i], value->unit,
                status.set_points[i]);
    }
    fprintf(out, "  EEPROM writes %u, violations %u\n", status.eeprom_writes, status.violations);
    for (enum sim_rule rule = 0; rule < SIM_RULE_COUNT; rule++) {
        if (referee->counts[rule] > 0) {
            fprintf(out, "  %u x %s: %s\n", referee->counts[rule], sim_rule_name(rule),
                    referee->texts[rule]);
        }
    }
}

void plant_print(const struct plant *plant, size_t first, size_t end, FILE *out)
{
    for (size_t i = first; i < end; i++) {
        print_valve(plant, i, out);
    }
}

static json_t *values_json(const struct valve_type *type, const double *values)
{
    json_t *object = json_object();
    for (size_t i = 0; i < type->value_count; i++) {
        double rounded = round(values[i] * JSON_STEPS_PER_UNIT) / JSON_STEPS_PER_UNIT;
        json_object_set_new(object, type->values[i]->name, json_real(rounded));
    }
    return object;
}

static json_t *errors_json(const struct sim_status *status)
{
    json_t *array = json_array();
    for (size_t i = 0; i < status->error_count; i++) {
        char code[CODE_SIZE];
        text_format(code, sizeof code, "0x%0*" PRIX32, status->code_digits, status->errors[i]);
        json_array_append_new(array, json_string(code));
    }
    return array;
}

static json_t *wear_json(const struct sim_device *device)
{
    json_t *object = json_object();
    struct sim_object_wear wear;
    for (size_t place = 0; sim_device_object_at(device, place, &wear); place++) {
        if (wear.writes > 0) {
            char key[CODE_SIZE];
            text_format(key, sizeof key, "0x%04X:%02X", wear.index, wear.sub);
            json_object_set_new(object, key, json_integer(wear.writes));
        }
    }
    return object;
}

static json_t *violations_json(const struct sim_referee *referee)
{
    json_t *array = json_array();
    for (enum sim_rule rule = 0; rule < SIM_RULE_COUNT; rule++) {
        if (referee->counts[rule] > 0) {
            json_array_append_new(array, json_pack("{ss sI ss}", "rule", sim_rule_name(rule),
                                                   "count", (json_int_t)referee->counts[rule],
                                                   "text", referee->texts[rule]));
        }
    }
    return array;
}

static json_t *valve_json(const struct plant *plant, size_t index)
{
    const struct valve_spec *valve = &plant->spec->valves[index];
    struct sim_status status = sim_device_status(plant->devices[index]);
    json_t *object = json_object();
    json_object_set_new(object, "name", json_string(valve->name));
    json_object_set_new(object, "type", json_string(valve->type->name));
    json_object_set_new(object, "bus", json_string(plant->spec->buses[valve->bus].name));
    uint8_t address = sim_device_address(plant->devices[index]);
    json_object_set_new(object, "address",
                        address == SIM_NO_ADDRESS ? json_null() : json_integer(address));
    json_object_set_new(object, "bitrate", json_integer(status.bitrate));
    json_object_set_new(object, "spare", json_integer(status.spare));
    json_object_set_new(object, "nmt", json_string(nmt_names[status.nmt]));
    json_object_set_new(object, "silent", json_boolean(status.silent));
    json_object_set_new(object, "enabled", json_boolean(status.enabled));
    json_object_set_new(object, "starts", json_integer(status.starts));
    json_object_set_new(object, "source", json_string(source_names[status.source]));
    json_object_set_new(object, "floating", json_boolean(status.floating));
    json_object_set_new(object, "faulted", json_boolean(status.faulted));
    json_object_set_new(object, "guarded", json_boolean(status.guarded));
    json_object_set_new(object, "control_word", json_integer(status.control_word));
    json_object_set_new(object, "status_word", json_integer(status.status_word));
    json_object_set_new(object, "set_points", values_json(valve->type, status.set_points));
    json_object_set_new(object, "actual", values_json(valve->type, status.actual));
    json_object_set_new(object, "errors", errors_json(&status));
    json_object_set_new(object, "eeprom_writes", json_integer(status.eeprom_writes));
    json_object_set_new(object, "eeprom_writes_by_object", wear_json(plant->devices[index]));
    json_object_set_new(object, "violations",
                        violations_json(sim_device_referee(plant->devices[index])));
    return object;
}

void plant_print_json(const struct plant *plant, size_t first, size_t end, FILE *out)
{
    json_t *valves = json_array();
    for (size_t i = first; i < end; i++) {
        json_array_append_new(valves, valve_json(plant, i));
    }
    json_t *document = json_pack("{so}", "valves", valves);
    json_dumpf(document, out, JSON_COMPACT | JSON_REAL_PRECISION(JSON_DIGITS));
    json_decref(document);
    fputc('\n', out);
}
