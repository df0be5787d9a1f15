/* Checks of a valve's settings against its bus and its type. */
#include "config/sections.h"

#include "base/text.h"
#include "valve/valve.h"

#include <stdlib.h>

/* A watchdog gets a warning if it is slower than both this time and this many command timeouts. */
#define SLOW_WATCHDOG_MS 1000
#define SLOW_WATCHDOG_TIMEOUTS 2

#define SAFE_LIFE_FACTOR 3

/* ---- Mistakes that depend on the bus's role ---- */

/* The valve's bus, or NULL if that is not known or has another role. */
static const struct bus_spec *bus_in_role(const struct loader *loader,
                                          const struct valve_spec *valve, enum bus_role role)
{
    const struct bus_spec *buses = loader->config->plant.buses;
    return valve->bus != NO_BUS && buses[valve->bus].role == role ? &buses[valve->bus] : NULL;
}

bool valve_check_owner(struct loader *loader, const struct valve_spec *valve,
                       const struct setting *control)
{
    const struct bus_spec *bus = bus_in_role(loader, valve, BUS_LISTENER);
    if (bus == NULL || valve->control == SOURCE_NONE) {
        return true;
    }
    report_mistake(loader->source.report, control->line,
                   "control is %s, but bus \"%s\" has role listen and sends nothing; use "
                   "control: none",
                   source_name(valve->control), bus->name);
    return false;
}

void valve_check_nominal_pressure(struct loader *loader, const struct valve_spec *valve,
                                  const struct setting *nominal_pressure)
{
    struct report *report = loader->source.report;
    if (nominal_pressure->value == NULL || nominal_pressure->failed) {
        return;
    }
    if (!catalog_has_nominal_pressure(valve->type)) {
        report_mistake(report, nominal_pressure->line,
                       "%s %s has no nominal pressure; delete nominal_pressure_bar",
                       text_article(valve->type->name), valve->type->name);
    } else if (bus_in_role(loader, valve, BUS_MASTER) != NULL) {
        report_mistake(report, nominal_pressure->line,
                       "a master reads the nominal pressure from the device; delete "
                       "nominal_pressure_bar, or give the bus role listen");
    }
}

void valve_check_address(struct loader *loader, const struct valve_spec *valve, unsigned line)
{
    const struct bus_spec *bus = &loader->config->plant.buses[valve->bus];
    if (has_gateway_address(bus, valve)) {
        report_mistake(loader->source.report, line,
                       "address %u is the gateway's own on bus \"%s\"; give the bus another",
                       valve->address, bus->name);
    }
}

/* ---- Warnings about settings that are allowed, but seldom meant ---- */

static void check_watchdog(struct loader *loader, const struct valve_spec *valve, unsigned line)
{
    const struct bus_spec *bus = &loader->config->plant.buses[valve->bus];
    uint32_t life_ms = bus->guard_ms * bus->life_factor;
    bool times_set_points = catalog_times_set_points(valve->type);
    if (!times_set_points && life_ms > SLOW_WATCHDOG_MS &&
        life_ms > SLOW_WATCHDOG_TIMEOUTS * valve->command_timeout_ms) {
        report_warning(loader->source.report, line,
                       "if the gateway fails, \"%s\" runs on for %u ms, although its "
                       "command_timeout_ms is %u; lower guard_ms or life_factor of bus \"%s\"",
                       valve->name, life_ms, valve->command_timeout_ms, bus->name);
    }
}

/* With a life factor of 2, one lost frame uses up the whole life time, at both ends. */
static void check_life_factor(struct loader *loader, const struct valve_spec *valve, unsigned line)
{
    const struct bus_spec *bus = &loader->config->plant.buses[valve->bus];
    if (bus->protocol == PROTOCOL_CANOPEN && bus->life_factor < SAFE_LIFE_FACTOR) {
        report_warning(loader->source.report, line,
                       "one lost heartbeat or guarding frame can trip \"%s\"; raise life_factor of "
                       "bus \"%s\" from %u to %d",
                       valve->name, bus->name, bus->life_factor, SAFE_LIFE_FACTOR);
    }
}

static void check_cycle(struct loader *loader, const struct valve_spec *valve, unsigned line)
{
    const struct bus_spec *bus = &loader->config->plant.buses[valve->bus];
    if (bus->cycle_ms > valve->command_timeout_ms) {
        report_warning(loader->source.report, line,
                       "a stop may take %u ms to reach \"%s\", although its command_timeout_ms is "
                       "%u; lower cycle_ms of bus \"%s\"",
                       bus->cycle_ms, valve->name, valve->command_timeout_ms, bus->name);
    }
}

static bool is_listed(const struct code_list *list, unsigned long code)
{
    return code <= list->max &&
           device_error_find(list->errors, list->count, (uint32_t)code) != NULL;
}

/* A device may send a code that its manual lacks, so an unknown one is no mistake. */
static void check_code(struct loader *loader, const struct valve_spec *valve, uint32_t code,
                       unsigned line)
{
    enum protocol protocol = loader->config->plant.buses[valve->bus].protocol;
    struct code_list list = catalog_codes(valve->type, protocol);
    char digits[16];
    text_format(digits, sizeof digits, "%u", code);
    if (is_listed(&list, code) || (list.count == 0 && code <= list.max)) {
        return;
    }
    if (is_listed(&list, strtoul(digits, NULL, 16))) {
        report_warning(loader->source.report, line, "%s has no error code %s; did you mean 0x%s?",
                       valve->type->name, digits, digits);
    } else if (code > list.max) {
        report_warning(loader->source.report, line,
                       "0x%X in warnings does nothing, since codes on %s end at 0x%X", code,
                       protocol_name(protocol), list.max);
    } else {
        report_warning(loader->source.report, line,
                       "%s has no known error code 0x%04X (%u); `valvectl errors` shows the codes "
                       "that it gives",
                       valve->type->name, code, code);
    }
}

void valve_give_warnings(struct loader *loader, const struct valve_spec *valve,
                         const struct setting *timeout, const struct setting *warnings)
{
    if (valve->bus == NO_BUS) {
        return;
    }
    for (size_t i = 0; i < valve->warning_count && !warnings->failed; i++) {
        check_code(loader, valve, valve->warnings[i], warnings->line);
    }
    bool is_guarded = loader->config->plant.buses[valve->bus].protocol != PROTOCOL_J1939;
    if (!is_guarded || !loader->buses[valve->bus].has_timing || timeout->failed) {
        return;
    }
    if (valve->control != SOURCE_NONE) {
        check_watchdog(loader, valve, timeout->line);
        check_life_factor(loader, valve, timeout->line);
        check_cycle(loader, valve, timeout->line);
    } else if (!valve_type_takes_commands(valve->type)) {
        check_life_factor(loader, valve, timeout->line);
    }
}
