/* How a SYDFEC is identified and brought under the bus's control. */
#include "can/canopen/ids.h"
#include "device/family/rexroth_sydfec/pump.h"

#define MAX_NOMINAL_BAR 450
#define FOURTH_RPDO_PARAMETERS 0x1403

static void take_nominal_pressure(struct setup *setup, const struct reading *reading)
{
    struct sydfec *pump = setup->own;
    if (reading->number < 1 || reading->number > MAX_NOMINAL_BAR) {
        setup_reject(setup, CLASS_WRONG_DEVICE,
                     "Its nominal pressure (0x5208:02) reads %u, not 1 to 450 bar; check its type",
                     reading->number);
        return;
    }
    pump->nominal_bar = reading->number;
    setup->facts.nominal_pressure_bar = reading->number;
    setup->facts.ranges[1].max = reading->number;
    setup->facts.terms.reasons[1] = "its nominal pressure";
}

static void take_source(struct setup *setup, const struct reading *reading)
{
    struct sydfec *pump = setup->own;
    pump->source = reading->number;
}

static void take_fallback(struct setup *setup, const struct reading *reading)
{
    setup->has_fallback = setup->has_fallback || reading->number != 0;
}

/* Guarding would make it take up those values when the gateway stops, so it gets none. */
static void check_fallback(struct setup *setup)
{
    static const char why[] = "Without the gateway it would follow 0x5210:00 and :01, which are "
                              "not zero; clear them, or set accept_fallback";
    const struct sydfec *pump = setup->own;
    if (!setup->has_fallback || setup->spec->accept_fallback) {
        return;
    }
    if (pump->source == SOURCE_BUS) {
        setup_keep_safe(setup, "%s", why);
    } else {
        /* Switching it to the bus would make it follow them at once. */
        setup_reject(setup, CLASS_NOT_ENABLED, "%s", why);
    }
}

static void take_transmission(struct setup *setup, const struct reading *reading)
{
    struct sydfec *pump = setup->own;
    pump->takes_commands_at_once = reading->number == TRANSMISSION_AT_ONCE;
    if (pump->takes_commands_at_once) {
        setup->command_parameters = FOURTH_RPDO_PARAMETERS;
        setup->ids.command = ID_RPDO4 + setup->spec->address;
    }
}

/* 0x5036:01 decides this, whatever the PDO's transmission type says. */
static void choose_transmission(struct setup *setup)
{
    const struct sydfec *pump = setup->own;
    setup->event_driven = pump->takes_commands_at_once;
}

/*
 * With another source, the pump follows no command of an earlier run, and may have to be left
 * alone.
 */
static void assume_command_if_on_bus(struct setup *setup)
{
    const struct sydfec *pump = setup->own;
    if (pump->source == SOURCE_BUS) {
        setup_assume_command(setup);
    }
}

static void know_command_if_on_bus(struct setup *setup)
{
    if (setup->command == COMMAND_ASSUMED) {
        setup_know_command(setup);
    }
}

static const struct boot_step steps_type[] = {
    {"nominal pressure", {0x5208, 2, 2}, STEP_IDENTIFIES, .take = take_nominal_pressure},
    {"command source", {0x5208, 1, 2}, STEP_IDENTIFIES, .take = take_source},
    {"usual command", .flags = STEP_OWNED, .conclude = assume_command_if_on_bus},
    {"command transmission", {0x5036, 1, 2}, OWNED_OPTIONAL, .take = take_transmission},
    {.name = NULL},
};

static const struct boot_step steps_fallback[] = {
    {"safe command", .flags = STEP_OWNED, .conclude = know_command_if_on_bus},
    {"fallback swivel angle", {0x5210, 0, 2}, STEP_OWNED, .take = take_fallback},
    {"fallback pressure", {0x5210, 1, 2}, STEP_OWNED, .take = take_fallback},
    {"fallback", .flags = STEP_OWNED, .conclude = check_fallback},
    {.name = NULL},
};

static const struct boot_step steps_source[] = {
    {"command transmission", .conclude = choose_transmission},
    {"safe command", .flags = STEP_OWNED, .conclude = setup_know_command},
    {"command source", {0x5208, 1, 2}, STEP_OWNED, FIXED_VALUE(SOURCE_BUS)},
    {.name = NULL},
};

const struct boot_step *const sydfec_boot[] = {
    steps_type,        steps_command_pdo,  steps_fallback, steps_names,
    sydfec_steps_pace, sydfec_steps_group, steps_pdos,     sydfec_steps_changeover,
    sydfec_steps_sets, steps_guarding,     steps_source,   NULL,
};
