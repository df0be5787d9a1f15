/* Fills the lists of metrics from the image. */
#include "bridge/sparkplug/node.h"

#include "base/text.h"
#include "bridge/json/payloads.h"
#include "bridge/sources.h"
#include "bridge/sparkplug/decode.h"

#include <math.h>

static struct metric *add_flag(struct metrics *metrics, const char *folder, const char *name,
                               bool is_set)
{
    return metrics_add_number(metrics, folder, name, METRIC_BOOLEAN, is_set);
}

static struct metric *add_whole(struct metrics *metrics, const char *folder, const char *name,
                                double number)
{
    return metrics_add_number(metrics, folder, name, METRIC_INT64, number);
}

static struct metric *add_value(struct metrics *metrics, const char *folder,
                                const struct quantity *quantity, double value)
{
    struct metric *metric =
        metrics_add_number(metrics, folder, quantity->name, METRIC_DOUBLE, value);
    metric->unit = quantity->unit;
    return metric;
}

/* ---- The node ---- */

void tags_of_death(uint8_t bd_seq, struct metrics *metrics)
{
    metrics->count = 0;
    add_whole(metrics, NULL, "bdSeq", bd_seq);
}

void tags_of_node(const struct image *image, struct journal *journal, uint8_t bd_seq,
                  struct metrics *metrics)
{
    const struct plant_spec *plant = image_plant(image);
    struct gateway_status gateway = image_read_gateway(image);
    tags_of_death(bd_seq, metrics);
    add_flag(metrics, NULL, REBIRTH_METRIC, false)->is_writable = true;
    add_flag(metrics, NULL, KEEP_ALIVE_METRIC, false)->is_writable = true;
    metrics_add_text(metrics, NULL, "version", VALVEGATE_VERSION);
    add_flag(metrics, NULL, "all_stop", gateway.all_stop != 0);
    add_flag(metrics, NULL, "history_stored", journal_is_storing(journal));
    add_whole(metrics, "valves", "configured", (double)plant->valve_count);
    add_whole(metrics, "valves", "online", gateway.valves_online);
    add_whole(metrics, "valves", "stopped", gateway.valves_stopped);
    for (size_t i = 0; i < plant->bus_count; i++) {
        char folder[METRIC_NAME_SIZE];
        struct bus_status bus = image_read_bus(image, i);
        text_format(folder, sizeof folder, "bus/%s", plant->buses[i].name);
        metrics_add_text(metrics, folder, "state", bus_state_name(bus.state));
        add_whole(metrics, folder, "load", round(bus.load_permille / 10.0))->unit = "%";
    }
}

/* ---- A device. A text that does not apply is empty, since null means unknown to a host. ---- */

static void add_state(const struct valve_view *view, struct metrics *metrics)
{
    const struct valve_status *status = &view->status;
    const struct valve_type *type = view->spec->type;
    metrics_add_text(metrics, NULL, "state", state_name(status->state));
    metrics_add_text(metrics, NULL, "why", explain_state(view).text);
    for (size_t i = 0; i < valve_type_actual_count(type); i++) {
        add_value(metrics, "actual", type->values[i], payload_round(type, status->actual[i]));
    }
    add_flag(metrics, "flags", "warning", status->warning);
}

/* What only a device that takes commands has. */
static void add_control(const struct valve_view *view, struct metrics *metrics)
{
    const struct valve_status *status = &view->status;
    const struct valve_type *type = view->spec->type;
    metrics_add_text(metrics, NULL, "mode", mode_name(status->device_mode));
    metrics_add_text(metrics, NULL, "trip",
                     status->trip != TRIP_NONE ? trip_name(status->trip) : "");
    add_flag(metrics, NULL, "ready", status->ready);
    for (size_t i = 0; i < type->value_count; i++) {
        add_value(metrics, "command", type->values[i], payload_round(type, status->sent[i]));
        add_value(metrics, "min", type->values[i], status->allowance.limits[i].min);
        add_value(metrics, "max", type->values[i], status->allowance.limits[i].max);
    }
    add_flag(metrics, "flags", "target-reached", status->target_reached);
    add_flag(metrics, "flags", "ramp-running", status->ramp_running);
    add_flag(metrics, "flags", "pressure-control", status->pressure_control);
    add_flag(metrics, "flags", "local-control", status->local_control);
    add_whole(metrics, "info", "command_timeout", view->spec->command_timeout_ms)->unit = "ms";
    if (type->changeover_option != 0) {
        metrics_add_text(metrics, NULL, "changeover", changeover_name(status->changeover));
    }
}

static void add_live(const struct live_names *names, const struct valve_status *status,
                     struct metrics *metrics)
{
    const struct live_values *live = &status->live;
    metrics_add_number(metrics, "live", "temperature", METRIC_DOUBLE, live->temperature_c)->unit =
        "°C";
    for (size_t i = 0; i < MAX_INPUTS; i++) {
        metrics_add_number(metrics, "live", names->inputs[i], METRIC_BOOLEAN, live->inputs[i]);
    }
    for (const struct choice *bit = names->status_bits; bit->name != NULL; bit++) {
        add_flag(metrics, "live", bit->name, (status->status_word & bit->number) != 0)->is_null =
            !status->is_fresh;
    }
}

static void add_error(const struct valve_detail *detail, uint32_t total, struct metrics *metrics)
{
    const struct error *error = &detail->current;
    bool exists = error->class != CLASS_NONE;
    char code[16];
    text_format(code, sizeof code, "0x%0*X", error_code_digits(error), error->code);
    metrics_add_text(metrics, "error", "code", exists ? code : "");
    metrics_add_text(metrics, "error", "class", exists ? error_class_name(error->class) : "");
    metrics_add_text(metrics, "error", "severity", exists ? severity_name(error->severity) : "");
    metrics_add_text(metrics, "error", "text", exists ? error->text : "");
    add_whole(metrics, "error", "active", (double)detail->error_count);
    add_whole(metrics, "error", "total", total);
}

static void add_info(const struct valve_view *view, struct metrics *metrics)
{
    const struct valve_spec *spec = view->spec;
    const struct identity *identity = &view->detail.identity;
    metrics_add_text(metrics, "info", "type", spec->type->name);
    metrics_add_text(metrics, "info", "bus", view->bus->name);
    add_whole(metrics, "info", "address", spec->address);
    metrics_add_text(metrics, "info", "control", source_name(spec->control));
    metrics_add_text(metrics, "info", "name", identity->name);
    metrics_add_text(metrics, "info", "software", identity->software);
    add_whole(metrics, "info", "serial", identity->serial);
}

static void add_writables(const struct valve_spec *spec, const struct held_command *held,
                          struct metrics *metrics)
{
    const struct valve_type *type = spec->type;
    const struct command *command = &held->command;
    size_t first = metrics->count;
    metrics_add_text(metrics, SET_FOLDER, "mode", held->has_mode ? mode_name(command->mode) : "");
    for (size_t i = 0; i < type->value_count; i++) {
        add_value(metrics, SET_FOLDER, type->values[i], command->values[i]);
    }
    add_flag(metrics, SET_FOLDER, "reset", false);
    if (valve_spec_options(spec) != 0) {
        add_whole(metrics, SET_FOLDER, "options", command->options);
    }
    if (type->changeover_option != 0) {
        add_flag(metrics, SET_FOLDER, "changeover", false);
    }
    for (size_t i = first; i < metrics->count; i++) {
        metrics->items[i].is_writable = true;
    }
}

void tags_of_device(const struct valve_view *view, const struct held_command *held,
                    uint32_t error_total, struct metrics *metrics)
{
    const struct valve_type *type = view->spec->type;
    metrics->count = 0;
    add_state(view, metrics);
    if (valve_type_takes_commands(type)) {
        add_control(view, metrics);
    }
    if (type->live != NULL) {
        add_live(type->live, &view->status, metrics);
    }
    add_error(&view->detail, error_total, metrics);
    add_info(view, metrics);
    if (view->spec->control == SOURCE_SPARKPLUG) {
        add_writables(view->spec, held, metrics);
    }
    metrics_add_text(metrics, "refusal", "text", held->error);
    add_whole(metrics, "refusal", "total", held->refusals);
}
