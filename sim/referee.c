/* Names and records the broken rules. */
#include "sim/referee.h"

#include "base/text.h"
#include "sim/model.h"

static const char *const rule_names[SIM_RULE_COUNT] = {
    [SIM_RULE_EEPROM_UNCHANGED] = "eeprom-unchanged",
    [SIM_RULE_EEPROM_WEAR] = "eeprom-wear",
    [SIM_RULE_SYNC_SPACING] = "sync-spacing",
    [SIM_RULE_RPDO_LENGTH] = "rpdo-length",
    [SIM_RULE_RPDO_BEFORE_START] = "rpdo-before-start",
    [SIM_RULE_RPDO_CONTENT] = "rpdo-content",
    [SIM_RULE_FAULTING_NMT] = "faulting-nmt",
    [SIM_RULE_RUN_WHILE_FAULTED] = "run-while-faulted",
    [SIM_RULE_DOWNLOAD_COMMAND] = "download-command",
    [SIM_RULE_UNGUARDED] = "unguarded",
    [SIM_RULE_SOURCE_ORDER] = "source-order",
    [SIM_RULE_RESET_AFTER_STORE] = "reset-after-store",
    [SIM_RULE_UNSUPPORTED] = "unsupported",
    [SIM_RULE_UNCLAIMED_ADDRESS] = "unclaimed-address",
    [SIM_RULE_MESSAGE_LENGTH] = "message-length",
    [SIM_RULE_COMMAND_CONTENT] = "command-content",
};

const char *sim_rule_name(enum sim_rule rule)
{
    return rule_names[rule];
}

void sim_violation(struct sim_device *device, enum sim_rule rule, const char *format, ...)
{
    struct sim_referee *referee = &device->referee;
    struct sim_bus *bus = device->bus;
    referee->total++;
    bus->violations++;
    if (referee->counts[rule]++ > 0) {
        return;
    }

    char *text = referee->texts[rule];
    va_list arguments;
    va_start(arguments, format);
    text_vformat(text, SIM_VIOLATION_SIZE, format, arguments);
    va_end(arguments);

    if (bus->violations == 1) {
        text_format(bus->first_violation, sizeof bus->first_violation, "node %u (%s): %s",
                    device->address, device->type->name, text);
    }
    if (bus->observer.violated != NULL) {
        bus->observer.violated(bus->observer.context, device, text);
    }
}
