/* What a procedure may know of a valve. Reserving it is among the rules. */
#include "valve/rules/reserve.h"

#include "valve/model.h"

bool valve_is_at_rest(const struct valve *valve)
{
    bool is_obeying = valve->contact == CONTACT_READY && valve->spec->control != SOURCE_NONE;
    bool is_stopping = valve->feedbacks_until_settled > 0 || valve->feedback.enabled;
    return !(is_obeying && is_stopping) && !valve_has_jobs(valve) && !valve_is_in_job(valve);
}

bool valve_is_online(const struct valve *valve)
{
    return rules_shown_state(valve) != STATE_OFFLINE;
}

bool valve_is_in_contact(const struct valve *valve)
{
    return valve->contact != CONTACT_NONE;
}

const struct identity *valve_identity(const struct valve *valve)
{
    bool is_settled = valve->contact == CONTACT_READY || valve->contact == CONTACT_UNFIT;
    return is_settled && !valve->is_wrong_device ? &valve->detail.identity : NULL;
}

/* One that is not fit to run may be so for just that reason. */
bool valve_may_fall_back(const struct valve *valve)
{
    return valve->spec->type->has_fallback && valve_is_in_contact(valve) &&
           (valve->spec->accept_fallback || valve->contact != CONTACT_READY);
}
