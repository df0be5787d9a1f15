/*
 * The boot steps for the controller parameter sets (17.3 and 17.4). Each set names a pressure
 * transducer, and the pump cannot hold a pressure that this transducer cannot measure.
 */
#include "base/log.h"
#include "device/family/rexroth_sydfec/pump.h"

#define FIRST_SET_OBJECT 0x5400
#define SET_SOURCE_WIN_PED 1

static void take_set_source(struct setup *setup, const struct reading *reading)
{
    struct sydfec *pump = setup->own;
    pump->sets.knows_source = true;
    pump->sets.source = reading->number;
}

static bool if_win_ped(const struct setup *setup)
{
    const struct sydfec *pump = setup->own;
    return pump->sets.source == SET_SOURCE_WIN_PED;
}

static void take_win_ped_set(struct setup *setup, const struct reading *reading)
{
    struct sydfec *pump = setup->own;
    pump->sets.knows_win_ped_set = reading->number < MAX_PARAMETER_SETS;
    pump->sets.win_ped_set = reading->number;
}

static void take_range(struct setup *setup, const struct reading *reading)
{
    struct sydfec *pump = setup->own;
    size_t input = reading->object.index == 0x5200 ? 0 : reading->object.index - 0x5221U;
    pump->sets.ranges_bar[input] = (uint16_t)reading->number;
}

/* False also for a range that is unknown. */
static bool covers_nominal_pressure(const struct sydfec *pump)
{
    for (size_t input = 0; input < TRANSDUCER_COUNT; input++) {
        if (pump->sets.ranges_bar[input] < pump->nominal_bar) {
            return false;
        }
    }
    return true;
}

/* The sets are read only if it matters which transducer they name, and until one read fails. */
static bool locate_set(const struct setup *setup, unsigned round, struct object *object)
{
    const struct sydfec *pump = setup->own;
    object->index = (uint16_t)(FIRST_SET_OBJECT + round);
    return round < MAX_PARAMETER_SETS && !covers_nominal_pressure(pump) &&
           (round == 0 || pump->sets.transducers[round - 1] != 0);
}

static void take_transducer(struct setup *setup, const struct reading *reading)
{
    struct sydfec *pump = setup->own;
    if (reading->number <= TRANSDUCER_COUNT) {
        pump->sets.transducers[reading->object.index - FIRST_SET_OBJECT] = (uint8_t)reading->number;
    }
}

/* 0 if it is unknown. */
static uint16_t range_of_set(const struct sydfec_sets *sets, size_t set)
{
    return sets->transducers[set] != 0 ? sets->ranges_bar[sets->transducers[set] - 1] : 0;
}

/* The manual does not say which sets the switching inputs choose, so any may be in use. */
static bool may_use(const struct sydfec_sets *sets, size_t set)
{
    return !sets->knows_win_ped_set || sets->win_ped_set == set;
}

static void warn(const struct setup *setup, const char *text)
{
    if (!setup->is_overheard) {
        log_warning("%s: %s", setup->spec->name, text);
    }
}

/* A command is bounded by its own set if it chooses one, and otherwise by each that may be used. */
static void bound_pressure(struct setup *setup)
{
    const struct sydfec *pump = setup->own;
    const struct sydfec_sets *sets = &pump->sets;
    struct device_terms *terms = &setup->facts.terms;
    bool bus_chooses = sets->source == SOURCE_BUS;
    uint32_t least_bar = pump->nominal_bar;
    uint32_t most_bar = 0;
    bool knows_all = true;
    for (size_t set = 0; set < MAX_PARAMETER_SETS; set++) {
        if (!may_use(sets, set)) {
            continue;
        }
        uint32_t bar = range_of_set(sets, set);
        knows_all &= bar != 0;
        bar = bar != 0 && bar < pump->nominal_bar ? bar : pump->nominal_bar;
        terms->set_pressures_bar[set] = (uint16_t)(bus_chooses ? bar : 0);
        least_bar = bar < least_bar ? bar : least_bar;
        most_bar = bar > most_bar ? bar : most_bar;
    }
    uint32_t limit_bar = bus_chooses ? most_bar : least_bar;
    if (limit_bar < pump->nominal_bar) {
        setup->facts.ranges[1].max = limit_bar;
        terms->reasons[1] = REASON_TRANSDUCER;
    }
    if (!knows_all && !covers_nominal_pressure(pump)) {
        warn(setup, "the range of a transducer in use cannot be read; keep its pressure within "
                    "that range with limits");
    }
}

static void check_sets(struct setup *setup)
{
    const struct sydfec *pump = setup->own;
    setup->facts.terms.set_options = CONTROL_PARAMETER_SET;
    if (!pump->sets.knows_source) {
        warn(setup, "its set-source (0x5209:01) cannot be read, so it may ignore the parameter set "
                    "in a command's options");
    } else if (pump->sets.source != SOURCE_BUS) {
        setup->facts.terms.bars_sets = "its set-source (0x5209:01) is not bus";
    }
    bound_pressure(setup);
}

#define SET_STEP (STEP_OWNED | STEP_OPTIONAL | STEP_MAY_BE_SILENT)

const struct boot_step sydfec_steps_sets[] = {
    {"source of its set", {0x5209, 1, 2}, SET_STEP, .take = take_set_source},
    {"Win-Ped's set", {0x5209, 2, 2}, SET_STEP, take_win_ped_set, .applies = if_win_ped},
    {"range of transducer 1", {0x5200, 1, 2}, SET_STEP, .take = take_range},
    {"range of transducer 2", {0x5222, 2, 2}, SET_STEP, .take = take_range},
    {"range of transducer 3", {0x5223, 2, 2}, SET_STEP, .take = take_range},
    {"range of transducer 4", {0x5224, 2, 2}, SET_STEP, .take = take_range},
    {"set's transducer", {FIRST_SET_OBJECT, 7, 2}, SET_STEP, take_transducer, .locate = locate_set},
    {"parameter sets", .flags = STEP_OWNED, .conclude = check_sets},
    {.name = NULL},
};
