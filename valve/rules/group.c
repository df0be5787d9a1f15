/* Master/slave groups: they stop together, and are coupled master first. */
#include "valve/rules/rules.h"

#include "base/clock.h"
#include "base/text.h"

#include <math.h>

static struct valve *next_member(const struct valve *valve)
{
    return valve->membership.next;
}

void rules_join(struct valve *valve, struct valve *master)
{
    valve->membership.master = master;
    if (valve != master) {
        valve->membership.next = master->membership.next;
        master->membership.next = valve;
    }
}

bool rules_group_is_held(const struct valve *valve)
{
    for (struct valve *other = next_member(valve); other != valve; other = next_member(other)) {
        if (is_moving(other)) {
            return false;
        }
    }
    return !is_moving(valve);
}

static bool is_at_work(const struct valve *valve)
{
    return is_moving(valve) && valve->jog == 0;
}

static bool is_sound(const struct valve *valve)
{
    return valve->contact == CONTACT_READY && !valve->latched;
}

void rules_hold_group(struct valve *valve, int64_t now_us)
{
    struct membership *own = &valve->membership;
    bool has_left =
        (own->was_at_work && !is_at_work(valve)) || (own->was_sound && !is_sound(valve));
    own->was_at_work = is_at_work(valve);
    own->was_sound = is_sound(valve);
    for (struct valve *other = next_member(valve); other != valve; other = next_member(other)) {
        if (has_left && is_moving(other) && other->membership.stopped_by == NULL) {
            other->membership.stopped_by = valve;
            report_changes(other, now_us);
        }
    }
}

void rules_trip_with_group(struct valve *valve, int64_t now_us)
{
    const struct valve *cause = valve->membership.stopped_by;
    if (cause != NULL) {
        char why[ERROR_TEXT_SIZE];
        text_format(why, sizeof why, "Stopped with %s, which is in its group", cause->spec->name);
        if (cause->trip == TRIP_DEVICE_LOST || cause->trip == TRIP_COMMAND_TIMEOUT) {
            rules_blame_stall_for_loss(valve, why, now_us);
        }
        rules_trip(valve, TRIP_STOPPED, why, now_us);
    }
}

bool rules_asks_to_couple(const struct valve *valve)
{
    const struct command *command = &valve->owner.command;
    return is_at_work(valve) && command->mode == MODE_RUN &&
           (command->options & valve->spec->type->group_option) != 0;
}

/* A member that the master might move unasked, for all that is known; or NULL. */
static const struct valve *doubtful_slave(const struct valve *master)
{
    for (struct valve *slave = next_member(master); slave != master; slave = next_member(slave)) {
        if (!is_sound(slave) || (slave->feedback.coupled && !rules_asks_to_couple(slave))) {
            return slave;
        }
    }
    return NULL;
}

static void trip_for_coupling(struct valve *valve, int64_t now_us)
{
    const struct valve *master = valve->membership.master;
    const struct valve *slave = valve == master ? doubtful_slave(master) : NULL;
    char why[ERROR_TEXT_SIZE] = "Its status does not confirm its part in the group";
    if (slave != NULL) {
        text_format(why, sizeof why, "Its slave %s is not ready", slave->spec->name);
    } else if (valve != master && !master->membership.is_coupled) {
        text_format(why, sizeof why, "Its master %s does not run with option 0x%02X",
                    master->spec->name, master->spec->type->group_option);
    }
    rules_blame_stall_for_loss(valve, why, now_us);
    rules_trip(valve, TRIP_NOT_ENABLED, why, now_us);
}

void rules_follow_coupling(struct valve *valve, int64_t now_us)
{
    struct membership *own = &valve->membership;
    if (own->master == NULL) {
        return;
    }
    bool asks = rules_asks_to_couple(valve);
    bool was_coupled = own->is_coupled;
    if (valve == own->master) {
        own->may_couple = asks && (own->may_couple || doubtful_slave(valve) == NULL);
    } else {
        own->may_couple = asks && own->master->membership.is_coupled;
    }
    /* A master that is told to let go leads until it has done so: its slaves may be told next. */
    bool was_granted = (valve->sent.options & valve->spec->type->group_option) != 0;
    bool still_leads = valve == own->master && was_coupled && is_at_work(valve);
    own->is_coupled = valve->feedback.coupled && (still_leads || (own->may_couple && was_granted));

    if (!is_at_work(valve) || (asks ? own->is_coupled : !valve->feedback.coupled)) {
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
        /* The others depend on it, and their own feedback may be slow. */
        valve->around->alarm_us = earlier(valve->around->alarm_us, now_us);
    }
}
