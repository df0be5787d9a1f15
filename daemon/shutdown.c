/* Decides how long a shutdown waits for valves, and logs those that are not confirmed safe. */
#include "daemon/shutdown.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"

/* The time for the link to open, for an address claim to succeed, and for a device to answer. */
#define SEARCH_US (500 * US_PER_MS)

/* It leaves the bus loop a second for the last cycles. */
#define SET_UP_US (2 * US_PER_S)

#define MAX_NAMES 4

/* Returns STATE_OFF for a valve that this bus need not stop, such as one that a procedure holds. */
static enum state state_of(const struct image *image, size_t bus, size_t valve, int64_t now_us)
{
    const struct valve_spec *spec = &image_plant(image)->valves[valve];
    if (spec->bus != bus || spec->control == SOURCE_NONE) {
        return STATE_OFF;
    }
    struct valve_status status;
    image_read_valve(image, valve, now_us, &status);
    return status.reserved ? STATE_OFF : status.state;
}

bool shutdown_must_wait(const struct shutdown *shutdown, const struct image *image, size_t bus,
                        int64_t now_us)
{
    if (now_us - shutdown->closing_us >= SET_UP_US) {
        return false;
    }
    bool is_searching = now_us - shutdown->started_us < SEARCH_US;
    for (size_t i = 0; i < image_plant(image)->valve_count; i++) {
        enum state state = state_of(image, bus, i, now_us);
        if (state == STATE_STARTING || (state == STATE_OFFLINE && is_searching)) {
            return true;
        }
    }
    return false;
}

struct name_list {
    size_t count;
    char text[LOG_LINE_SIZE];
};

static void add_name(struct name_list *list, const char *name)
{
    if (list->count <= MAX_NAMES) {
        text_append(list->text, sizeof list->text, "%s%s", list->count > 0 ? ", " : "",
                    list->count < MAX_NAMES ? name : "...");
    }
    list->count++;
}

void shutdown_name_unconfirmed(const struct image *image, size_t bus, int64_t now_us)
{
    const struct plant_spec *plant = image_plant(image);
    struct name_list silent = {0};
    struct name_list heard = {0};
    for (size_t i = 0; i < plant->valve_count; i++) {
        const struct valve_spec *spec = &plant->valves[i];
        struct valve_status status;
        image_read_valve(image, i, now_us, &status);
        if (spec->bus == bus && spec->control != SOURCE_NONE && !status.is_safe) {
            add_name(status.is_fresh ? &heard : &silent, spec->name);
        }
    }
    if (silent.count > 0) {
        log_warning("bus %s: the safe command may not reach %zu valve%s, which only a watchdog "
                    "stops then: %s",
                    plant->buses[bus].name, silent.count, silent.count == 1 ? "" : "s",
                    silent.text);
    }
    if (heard.count > 0) {
        log_warning("bus %s: %zu valve%s not shown the safe state yet: %s", plant->buses[bus].name,
                    heard.count, heard.count == 1 ? " has" : "s have", heard.text);
    }
}
