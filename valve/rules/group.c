/* Master/slave groups: the members stop together, and the master is coupled first. */
#include "valve/rules/private.h"

static struct valve *next_member(const struct valve *valve)
{
    return valve->rules->membership.next;
}

void rules_join(struct valve *valve, struct valve *master)
{
    writable(valve)->membership.master = master;
    if (valve != master) {
        writable(valve)->membership.next = master->rules->membership.next;
        writable(master)->membership.next = valve;
    }
}

bool rules_group_is_held(const struct valve *valve)
{
    for (struct valve *other = next_member(valve); other != valve; other = next_member(other)) {
        if (valve_is_moving(other)) {
            return false;
        }
    }
    return !valve_is_moving(valve);
}

static bool is_run_by_owner(const struct valve *valve)
{
    return valve_is_moving(valve) && valve->rules->jog == 0;
}

static bool is_healthy(const struct valve *valve)
{
    return valve->rules->contact == CONTACT_READY && !valve->rules->latched;
}

void rules_hold_group(struct valve *valve, int64_t now_us)
{
    struct membership *own = &writable(valve)->membership;
    bool has_left = (own->was_run_by_owner && !is_run_by_owner(valve)) ||
                    (own->was_healthy && !is_healthy(valve));
    own->was_run_by_owner = is_run_by_owner(valve);
    own->was_healthy = is_healthy(valve);
    for (struct valve *other = next_member(valve); other != valve; other = next_member(other)) {
        if (has_left && valve_is_moving(other) && other->rules->membership.stopped_by == NULL) {
            writable(other)->membership.stopped_by = valve;
            rules_publish(other, now_us);
        }
    }
}

void rules_trip_with_group(struct valve *valve, int64_t now_us)
{
    const struct valve *cause = valve->rules->membership.stopped_by;
    if (cause != NULL) {
        char why[ERROR_TEXT_SIZE];
        text_format(why, sizeof why, "Stopped with %s, which is in its group", cause->spec->name);
        if (cause->rules->trip == TRIP_DEVICE_LOST || cause->rules->trip == TRIP_COMMAND_TIMEOUT) {
            rules_blame_stall_for_loss(valve, why, now_us);
        }
        rules_trip(valve, TRIP_STOPPED, why, now_us);
    }
}

bool rules_asks_to_couple(const struct valve *valve)
{
    const struct command *command = &valve->rules->owner.command;
    return is_run_by_owner(valve) && command->mode == MODE_RUN &&
           (command->options & valve->spec->type->group_option) != 0;
}

/* A slave that the master might move unasked, as far as the gateway knows; or NULL. */
static const struct valve *unready_slave(const struct valve *master)
{
    for (struct valve *slave = next_member(master); slave != master; slave = next_member(slave)) {
        if (!is_healthy(slave) ||
            (slave->rules->feedback.coupled && !rules_asks_to_couple(slave))) {
            return slave;
        }
    }
    return NULL;
}

static void trip_for_coupling(struct valve *valve, int64_t now_us)
{
    const struct valve *master = valve->rules->membership.master;
    const struct valve *slave = valve == master ? unready_slave(master) : NULL;
    char why[ERROR_TEXT_SIZE] = "Its status does not confirm its part in the group";
    if (slave != NULL) {
        text_format(why, sizeof why, "Its slave %s is not ready", slave->spec->name);
    } else if (valve != master && !master->rules->membership.is_coupled) {
        text_format(why, sizeof why, "Its master %s does not run with option 0x%02X",
                    master->spec->name, master->spec->type->group_option);
    }
    rules_blame_stall_for_loss(valve, why, now_us);
    rules_trip(valve, TRIP_NOT_ENABLED, why, now_us);
}

void rules_follow_coupling(struct valve *valve, int64_t now_us)
{
    struct rules *rules = writable(valve);
    struct membership *own = &rules->membership;
    if (own->master == NULL) {
        return;
    }
    bool asks = rules_asks_to_couple(valve);
    bool was_coupled = own->is_coupled;
    if (valve == own->master) {
        own->may_couple = asks && (own->may_couple || unready_slave(valve) == NULL);
    } else {
        own->may_couple = asks && own->master->rules->membership.is_coupled;
    }
    /* A master that is told to uncouple leads until it has done so: its slaves may be next. */
    bool was_granted = (rules->sent.options & valve->spec->type->group_option) != 0;
    bool still_leads = valve == own->master && was_coupled && is_run_by_owner(valve);
    own->is_coupled = rules->feedback.coupled && (still_leads || (own->may_couple && was_granted));

    if (!is_run_by_owner(valve) || (asks ? own->is_coupled : !rules->feedback.coupled)) {
        own->confirm_by_us = NEVER;
    } else if ((asks && was_coupled && was_granted) || now_us >= own->confirm_by_us) {
        trip_for_coupling(valve, now_us);
        own->may_couple = false;
        own->is_coupled = false;
        own->confirm_by_us = NEVER;
    } else if (own->confirm_by_us == NEVER) {
        own->confirm_by_us = now_us + rules_confirm_time_us(valve);
    }
    if (own->is_coupled != was_coupled) {
        /* The other members depend on this, and their own feedback may be slow. */
        rules->set->alarm_us = earlier(rules->set->alarm_us, now_us);
    }
}
