/* What a change of address is on every protocol. */
#include "base/text.h"
#include "device/procedure/run.h"

#define ADDRESS_TEXT_SIZE 12

bool changes_by_uds(const struct run *run)
{
    return run->order.method == METHOD_UDS;
}

enum turn changes_report_address(struct run *run, enum procedure_outcome outcome)
{
    const struct valve *before = guards_target(run);
    const struct valve *after = run->site->valves[run->order.value];
    char address[ADDRESS_TEXT_SIZE];
    text_format(address, sizeof address,
                run->site->spec->protocol == PROTOCOL_J1939 ? "0x%02X" : "%u", run->order.value);
    if (outcome == PROCEDURE_PENDING) {
        run_advise(run, "Switch the device off and on.");
    }
    if (after != NULL) {
        run_advise(run, "The configuration has %s at that address, so the device serves as that.",
                   valve_spec_of(after)->name);
    } else if (before != NULL) {
        run_advise(run, "In the configuration, give %s `address: %s`, and restart valvegated.",
                   valve_spec_of(before)->name, address);
    } else {
        run_advise(run,
                   "Add it to the configuration with `address: %s`; `valvectl scan` prints "
                   "the lines.",
                   address);
    }
    return run_end(run, outcome, "%s %s address %s", run->label,
                   outcome == PROCEDURE_PENDING ? "has stored" : "now has", address);
}
