/* What a bus's role asks of its valves. */
#include "config/sections.h"

#include "base/text.h"
#include "device/catalog.h"

/* NULL unless it is known, and has that role. */
static const struct bus_spec *bus_in_role(const struct loader *loader,
                                          const struct valve_spec *valve, enum bus_role role)
{
    const struct bus_spec *buses = loader->config->plant.buses;
    return valve->bus != NO_BUS && buses[valve->bus].role == role ? &buses[valve->bus] : NULL;
}

bool listening_allows_owner(struct loader *loader, const struct valve_spec *valve,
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

void listening_check_nominal_pressure(struct loader *loader, const struct valve_spec *valve,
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
