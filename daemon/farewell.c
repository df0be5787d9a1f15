#include "daemon/farewell.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/text.h"

#include <string.h>

/* For the link to open, for an address claim to stand, and for a device to answer. */
#define SEARCH_US (500 * US_PER_MS)

/* It leaves the bus loop a second for the last cycles. */
#define SET_UP_US (2 * US_PER_S)

#define MAX_NAMES 4

/* STATE_OFF for one that is not this bus's to stop. A procedure has stopped those that it holds. */
static enum state state_of(const struct image *image, size_t bus, size_t valve, int64_t now_us)
{
    const struct valve_spec *spec = &image_plant(image)->valves[valve];
    if (spec->bus != bus || spec->control == WAY_NONE) {
        return STATE_OFF;
    }
    struct valve_status status;
    image_read_valve(image, valve, now_us, &status);
    return status.reserved ? STATE_OFF : status.state;
}

bool farewell_must_wait(const struct farewell *farewell, const struct image *image, size_t bus,
                        int64_t now_us)
{
    if (now_us - farewell->closing_us >= SET_UP_US) {
        return false;
    }
    bool is_searching = now_us - farewell->started_us < SEARCH_US;
    for (size_t i = 0; i < image_plant(image)->valve_count; i++) {
        enum state state = state_of(image, bus, i, now_us);
        if (state == STATE_STARTING || (state == STATE_OFFLINE && is_searching)) {
            return true;
        }
    }
    return false;
}

void farewell_name_unreached(const struct image *image, size_t bus, int64_t now_us)
{
    const struct plant_spec *plant = image_plant(image);
    char names[LOG_LINE_SIZE] = "";
    size_t count = 0;
    for (size_t i = 0; i < plant->valve_count; i++) {
        enum state state = state_of(image, bus, i, now_us);
        if (state != STATE_OFFLINE && state != STATE_STARTING) {
            continue;
        }
        size_t used = strlen(names);
        if (count <= MAX_NAMES) {
            text_format(names + used, sizeof names - used, "%s%s", count > 0 ? ", " : "",
                        count < MAX_NAMES ? plant->valves[i].name : "...");
        }
        count++;
    }
    if (count > 0) {
        log_warning("bus %s: the safe command may not reach %zu valve%s, which only a watchdog "
                    "stops then: %s",
                    plant->buses[bus].name, count, count == 1 ? "" : "s", names);
    }
}
