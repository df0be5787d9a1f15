/* Creates the simulated devices that a configuration names. */
#include "sim/program/plant.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"
#include "device/family/rexroth_valve/settings.h"

/* How late a loaded machine may deliver frames before the referee blames the master. */
#define ALLOWED_DELAY_MS 2000

static const char *name_of(const struct plant *plant, const struct sim_device *device)
{
    size_t i = 0;
    while (plant->devices[i] != device && plant->devices[i] != sim_device_original(device)) {
        i++;
    }
    return plant->spec->valves[i].name;
}

static const char *suffix_of(const struct sim_device *device)
{
    return sim_device_original(device) != NULL ? "'s twin" : "";
}

static void log_change(void *context, struct sim_device *device)
{
    char state[LOG_LINE_SIZE];
    struct sim_status status = sim_device_status(device);
    plant_describe(&status, state, sizeof state);
    log_info("%s%s: %s", name_of(context, device), suffix_of(device), state);
}

static void log_violation(void *context, struct sim_device *device, const char *text)
{
    log_warning("%s%s: violation: %s", name_of(context, device), suffix_of(device), text);
}

static struct sim_device *add_device(const struct plant *plant, const struct valve_spec *valve)
{
    struct sim_network *network = plant->networks[valve->bus];
    if (plant->spec->buses[valve->bus].protocol == PROTOCOL_J1939) {
        return sim_network_add_j1939(network, valve->type->name, valve->address,
                                     valve->valve_number);
    }
    if (plant->spec->buses[valve->bus].protocol == PROTOCOL_PROFIBUS) {
        return sim_network_add_profibus(network, valve->type->name, valve->address,
                                        dp_spec_of(valve)->telegram);
    }
    if (valve->type->is_described) {
        return sim_network_add_described(network, valve);
    }
    return sim_network_add(network, valve->type->name, valve->address);
}

bool plant_init(struct plant *plant, const struct plant_spec *spec)
{
    *plant = (struct plant){.spec = spec};
    for (size_t bus = 0; bus < spec->bus_count; bus++) {
        plant->networks[bus] = sim_network_create();
        if (plant->networks[bus] == NULL) {
            log_error("out of memory");
            return false;
        }
        sim_network_set_bitrate(plant->networks[bus], spec->buses[bus].bitrate);
        sim_network_allow_delay(plant->networks[bus], ms_to_us(ALLOWED_DELAY_MS));
    }
    for (size_t i = 0; i < spec->valve_count; i++) {
        const struct valve_spec *valve = &spec->valves[i];
        plant->devices[i] = add_device(plant, valve);
        if (plant->devices[i] == NULL) {
            log_error("%s: cannot simulate %s %s as node %u", valve->name,
                      text_article(valve->type->name), valve->type->name, valve->address);
            return false;
        }
    }

    /* The devices boot before they are observed, so that the log has no line for each boot. */
    struct sim_observer observer = {plant, log_change, log_violation};
    for (size_t bus = 0; bus < spec->bus_count; bus++) {
        sim_network_advance(plant->networks[bus], 0);
        sim_network_observe(plant->networks[bus], &observer);
    }
    return true;
}

void plant_free(struct plant *plant)
{
    for (size_t bus = 0; bus < MAX_BUSES; bus++) {
        sim_network_destroy(plant->networks[bus]);
    }
}
