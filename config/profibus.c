/* The checks and defaults of a PROFIBUS bus. */
#include "config/sections.h"

#include "base/clock.h"
#include "base/text.h"
#include "profibus/dp.h"
#include "profibus/timing.h"
#include "valve/valve.h"

#define DEFAULT_ADDRESS 1
#define MAX_MASTER_ADDRESS 125

/* One lost telegram, and one that is late, must not let the watchdog run out. */
#define WATCHDOG_CYCLES 3

/* A request, its damaged reply, and the pause that shows its end: 66 bytes of 11 bits. */
#define FAILED_EXCHANGE_BITS ((size_t)66 * 11)

bool profibus_bitrate_check(uint32_t bitrate, char *why, size_t size)
{
    for (size_t i = 0; timing_bitrate_at(i) != 0; i++) {
        if (timing_bitrate_at(i) == bitrate) {
            return true;
        }
    }
    text_format(why, size,
                "profibus on a serial port cannot run at %u bit/s; use 9600, 19200, 45450, 93750, "
                "187500, 500000 or 1500000",
                bitrate);
    return false;
}

static void check_watchdog(struct loader *loader, size_t index, const struct setting *life_factor)
{
    const struct bus_spec *bus = &loader->config->plant.buses[index];
    uint32_t watchdog_ms = bus->guard_ms * bus->life_factor;
    uint32_t least_ms = WATCHDOG_CYCLES * bus->cycle_ms;
    if (watchdog_ms > DP_MAX_WATCHDOG_MS) {
        report_mistake(loader->source.report, life_factor->line,
                       "guard_ms x life_factor is %u ms, and a slave's watchdog has %d ms at most",
                       watchdog_ms, DP_MAX_WATCHDOG_MS);
    } else if (watchdog_ms < least_ms) {
        report_mistake(loader->source.report, loader->buses[index].cycle_line,
                       "the slaves' watchdog of %u ms (guard_ms x life_factor) is too short for "
                       "cycle_ms %u; use a guard_ms of %u or more",
                       watchdog_ms, bus->cycle_ms,
                       (least_ms + bus->life_factor - 1) / bus->life_factor);
    }
}

/* After the master has waited for a lost reply, it polls the valve again within the next cycle. */
static void check_slot(struct loader *loader, const struct bus_spec *bus, unsigned line)
{
    int64_t cycle_us = ms_to_us(bus->cycle_ms);
    int64_t wire_us = timing_bits_to_us(bus->bitrate, FAILED_EXCHANGE_BITS);
    int64_t gap_us = 2 * cycle_us + ms_to_us(bus->slot_ms) + wire_us;
    uint32_t watchdog_ms = bus->guard_ms * bus->life_factor;
    int64_t limit_us =
        earlier(ms_to_us(dp_watchdog_ms(watchdog_ms)), valve_feedback_life_us(cycle_us));
    /* A watchdog or a cycle that is too short is a mistake of its own. */
    bool is_sound = watchdog_ms >= WATCHDOG_CYCLES * bus->cycle_ms && wire_us <= cycle_us;
    if (bus->slot_ms >= bus->cycle_ms) {
        report_warning(loader->source.report, line,
                       "slot_ms %u is not less than cycle_ms %u, so a silent valve can delay the "
                       "others' commands and stops by more than a cycle%s",
                       bus->slot_ms, bus->cycle_ms,
                       gap_us > limit_us ? ", and one lost telegram can trip a valve" : "");
    } else if (gap_us > limit_us && is_sound) {
        report_warning(loader->source.report, line,
                       "with slot_ms %u, one lost telegram can leave a valve without its turn for "
                       "%d ms, and it trips after %d ms; lower slot_ms",
                       bus->slot_ms, (int)(gap_us / US_PER_MS) + 1, (int)(limit_us / US_PER_MS));
    }
}

void profibus_bus_complete(struct loader *loader, size_t index,
                           const struct profibus_bus_settings *given)
{
    struct bus_spec *bus = &loader->config->plant.buses[index];
    const struct option address = {"address", .size = sizeof bus->address,
                                   .max = MAX_MASTER_ADDRESS};
    bus->address = DEFAULT_ADDRESS;
    setting_read(&loader->source, &address, read_number, given->address, &bus->address);
    if (!loader->buses[index].has_timing || given->life_factor->failed || given->slot->failed) {
        return;
    }
    check_watchdog(loader, index, given->life_factor);
    check_slot(loader, bus, given->slot->line);
}
