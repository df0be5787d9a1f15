/* The sentences that explain a valve's state, a refused jog and the end of a jog. */
#include "bridge/json/explain.h"

#include "base/clock.h"
#include "base/text.h"
#include "bridge/sources.h"

void valve_view_read_at(const struct image *image, size_t valve, int64_t now_us,
                        struct valve_view *view)
{
    const struct plant_spec *plant = image_plant(image);
    view->spec = &plant->valves[valve];
    view->bus = &plant->buses[view->spec->bus];
    view->at_us = now_us;
    image_read_valve(image, valve, view->at_us, &view->status);
    image_read_detail(image, valve, &view->detail);
    view->bus_state = image_read_bus(image, view->spec->bus).state;
    view->all_stop = image_read_gateway(image).all_stop;
}

struct valve_view valve_view_read(const struct image *image, size_t valve)
{
    struct valve_view view;
    valve_view_read_at(image, valve, clock_now_us(), &view);
    return view;
}

/* Adds a clause to the explanation. */
__attribute__((format(printf, 2, 3))) static void say(struct explanation *why, const char *format,
                                                      ...)
{
    text_append(why->text, sizeof why->text, "%s", why->text[0] == '\0' ? "" : "; ");
    va_list arguments;
    va_start(arguments, format);
    text_vappend(why->text, sizeof why->text, format, arguments);
    va_end(arguments);
}

static void say_all_stop(struct explanation *why, unsigned sources)
{
    for (enum source source = SOURCE_NONE; source < SOURCE_COUNT; source++) {
        if ((sources & SOURCE_BIT(source)) != 0) {
            say(why, "%s holds all-stop", source_name(source));
        }
    }
}

static void say_unconfirmed(struct explanation *why, const struct valve_status *status)
{
    if (status->unproven == UNPROVEN_NOT_SHOWN) {
        say(why, "it has not shown its safe state");
    } else if (status->unproven == UNPROVEN_NEVER_HEARD && status->state == STATE_FAULT) {
        say(why, "it sends no feedback, so its safe state is not confirmed");
    } else if (status->unproven == UNPROVEN_NO_CONTACT ||
               status->unproven == UNPROVEN_OLD_FEEDBACK) {
        say(why, "it may still move until the safe command or its watchdog stops it");
    }
}

static void say_offline(struct explanation *why, const struct valve_view *view)
{
    bool is_stall =
        view->at_us < view->status.stall_blamed_until_us && view->detail.error_count > 0;
    if (!is_stall && (view->bus_state == BUS_DOWN || view->bus_state == BUS_OFF)) {
        say(why, "bus %s is %s; check its adapter, cable and bit rate", view->bus->name,
            bus_state_name(view->bus_state));
    } else if (is_stall || view->detail.current.class == CLASS_BUS_FAULT) {
        say(why, "%s", view->detail.current.text);
    } else if (view->status.unproven == UNPROVEN_OLD_FEEDBACK) {
        say(why, "its feedback is overdue");
    } else if (view->bus->protocol == PROTOCOL_J1939) {
        say(why, "no flow message comes from address 0x%02X; check its supply and cable",
            view->spec->address);
    } else if (view->bus->role == BUS_LISTENER) {
        say(why, "nothing is heard from node %u; check that its master runs, and the bit rate",
            view->spec->address);
    } else {
        say(why, "node %u does not answer; check its supply, cable and bit rate",
            view->spec->address);
    }
}

static void say_fault(struct explanation *why, const struct valve_view *view)
{
    const struct error *cause = &view->detail.current;
    bool is_active = false;
    for (size_t i = 0; i < view->detail.error_count; i++) {
        is_active |= error_is_same(cause, &view->detail.errors[i]);
    }
    say(why, "%s%s", cause->text, is_active ? "" : " (now gone)");
    say(why, "%s", view->status.resetting ? "being reset" : "needs a reset");
}

static void say_trip(struct explanation *why, const struct valve_view *view)
{
    static const char *const causes[TRIP_COUNT] = {
        [TRIP_DEVICE_LOST] = "contact was lost",
        [TRIP_DEVICE_FAULT] = "it had a fault",
        [TRIP_BUS_FAULT] = "its bus had a fault",
        [TRIP_STOPPED] = "it was stopped",
        [TRIP_NOT_ENABLED] = "the device did not confirm its enable",
    };
    enum trip trip = view->status.trip;
    if (view->detail.trip_text[0] != '\0') {
        say(why, "%s", view->detail.trip_text);
    } else if (trip == TRIP_COMMAND_TIMEOUT) {
        say(why, "no command came for %u ms", view->spec->command_timeout_ms);
    } else if (trip < TRIP_COUNT && causes[trip] != NULL) {
        say(why, "%s", causes[trip]);
    }
}

/* For the states off and tripped. */
static void say_held(struct explanation *why, const struct valve_view *view)
{
    const struct valve_status *status = &view->status;
    const char *owner = source_name(view->spec->control);
    if (view->all_stop != 0) {
        say_all_stop(why, view->all_stop);
    } else if (view->detail.current.class == CLASS_BUS_FAULT) {
        say(why, "%s", view->detail.current.text);
    } else if (status->state == STATE_TRIPPED) {
        say_trip(why, view);
        say(why, "%s must send off, then run", owner);
    } else if (status->ready) {
        say(why, "ready, and waits for run from %s", owner);
    } else if (status->owner_mode != MODE_OFF) {
        say(why, "being enabled");
    } else if (status->feedback_at_us == NEVER ||
               view->at_us - status->feedback_at_us >= status->feedback_life_us) {
        say(why, "it sends no feedback");
    } else {
        say(why, "waits for %s off from %s", status->commanded ? "a new" : "the first", owner);
    }
}

/* Returns false if the state means the same as on a master's bus. */
static bool say_overheard(struct explanation *why, const struct valve_view *view)
{
    enum state state = view->status.state;
    if (view->bus->is_replayed && view->bus_state == BUS_DOWN) {
        say(why, "the log of bus %s has ended, or cannot be read", view->bus->name);
    } else if (state == STATE_STARTING) {
        say(why, "heard, but not yet with its actual values and errors");
    } else if (state == STATE_MONITORING) {
        say(why, "only listened to (role: listen)");
    } else if (state == STATE_OFFLINE) {
        return false;
    }
    if (state != STATE_OFFLINE && view->detail.current.class != CLASS_NONE) {
        say(why, "%s: %s", severity_name(view->detail.current.severity), view->detail.current.text);
    }
    return true;
}

/* The current error cannot be used here: it may be a fault that is active beside the warning. */
static const char *newest_warning(const struct valve_detail *detail)
{
    for (size_t i = 0; i < detail->error_count; i++) {
        if (detail->errors[i].severity == SEVERITY_WARNING) {
            return detail->errors[i].text;
        }
    }
    return detail->current.text;
}

struct explanation explain_state(const struct valve_view *view)
{
    struct explanation why = {""};
    if (view->bus->role == BUS_LISTENER && say_overheard(&why, view)) {
        return why;
    }
    if (view->status.reserved) {
        say(&why, "held for a procedure of valvectl's");
        return why;
    }
    switch (view->status.state) {
    case STATE_OFFLINE:
        say_offline(&why, view);
        say_unconfirmed(&why, &view->status);
        return why;
    case STATE_STARTING:
        say(&why, "being identified and set up");
        return why;
    case STATE_FAULT:
        say_fault(&why, view);
        say_unconfirmed(&why, &view->status);
        return why;
    case STATE_OFF:
    case STATE_TRIPPED:
        say_held(&why, view);
        say_unconfirmed(&why, &view->status);
        break;
    case STATE_SERVICE:
        say(&why, "jogged through valvectl");
        break;
    case STATE_MONITORING:
        say(&why, "only watched (control: none)");
        break;
    default:
        break;
    }
    if (view->status.refusal != REFUSAL_NONE) {
        say(&why, "the last command was refused: %s", refusal_in_words(view->status.refusal));
    }
    const struct error *current = &view->detail.current;
    if (view->status.state == STATE_MONITORING && current->class != CLASS_NONE) {
        say(&why, "%s: %s", severity_name(current->severity), current->text);
    } else if (view->status.warning) {
        say(&why, "warning: %s", newest_warning(&view->detail));
    }
    return why;
}

struct explanation explain_jog_refusal(const struct valve_view *view, const struct command *command)
{
    const struct valve_status *status = &view->status;
    struct explanation why = {""};
    if (view->spec->control == SOURCE_NONE) {
        say(&why, "it has control: none, so the gateway never commands it");
    } else if (view->all_stop != 0) {
        say_all_stop(&why, view->all_stop);
    } else if (status->state == STATE_SERVICE) {
        say(&why, "another valvectl is jogging it");
    } else if (status->state == STATE_RUNNING || status->state == STATE_TRIPPED) {
        say(&why, "its state is %s, not off; %s must send off first", state_name(status->state),
            source_name(view->spec->control));
    } else if (status->state != STATE_OFF) {
        say(&why, "its state is %s, not off: %s", state_name(status->state),
            explain_state(view).text);
    } else if ((command->options & view->spec->type->group_option) != 0) {
        say(&why, "a jog moves it alone, so it takes no option 0x%02X",
            view->spec->type->group_option);
    } else {
        command_explain(view->spec, &status->allowance, command, why.text, sizeof why.text);
    }
    return why;
}

struct explanation explain_jog_end(const struct valve_view *view)
{
    static const char *const causes[TRIP_COUNT] = {
        [TRIP_NONE] = "it was ended",
        [TRIP_NEEDS_OFF] = "its owner sent a mode other than off",
        [TRIP_COMMAND_TIMEOUT] = "valvectl was suspended or too slow to keep it alive",
        [TRIP_DEVICE_LOST] = "contact with the device was lost",
        [TRIP_DEVICE_FAULT] = "the device has a fault",
        [TRIP_BUS_FAULT] = "its bus had a fault",
        [TRIP_STOPPED] = "it was stopped",
        [TRIP_NOT_ENABLED] = "the device did not confirm its enable",
    };
    enum trip end = view->status.jog_end;
    struct explanation why = {""};
    const char *text = view->detail.jog_end_text;
    /*
     * For these two causes, the table only has the most common case, so the exact text replaces it.
     */
    if (text[0] == '\0' || (end != TRIP_COMMAND_TIMEOUT && end != TRIP_NOT_ENABLED)) {
        say(&why, "%s", end < TRIP_COUNT && causes[end] != NULL ? causes[end] : trip_name(end));
    }
    bool is_said_below =
        end == TRIP_STOPPED ? view->all_stop != 0 : view->status.state == STATE_FAULT;
    if (text[0] != '\0' && !is_said_below) {
        say(&why, "%s", text);
    }
    if (end == TRIP_STOPPED) {
        say_all_stop(&why, view->all_stop);
    } else if (view->status.state == STATE_FAULT) {
        say_fault(&why, view);
    }
    return why;
}
