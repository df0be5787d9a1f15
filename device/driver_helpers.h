/* Small things that the drivers of all protocols do alike. */
#ifndef DEVICE_DRIVER_HELPERS_H
#define DEVICE_DRIVER_HELPERS_H

#include "base/clock.h"
#include "base/text.h"
#include "valve/valve.h"

#include <string.h>

/* Related writes come in a row, and a set-up, such as a mapping, makes no sense between them. */
#define RECONFIGURING_US (300 * US_PER_MS)

/* One round writes the set-up, one writes what depends on it, and one finds all in place. */
#define MAX_PRESET_ROUNDS 3

/* A device on CAN counts as lost after this time without feedback. */
static inline int64_t driver_loss_timeout_us(const struct bus_spec *bus, int64_t feedback_period_us)
{
    return later(ms_to_us(bus->guard_ms) * bus->life_factor,
                 valve_feedback_life_us(feedback_period_us));
}

/* Copies a device's text without the spaces or zeros that pad it. */
static inline void driver_copy_text(char out[IDENTITY_TEXT_SIZE], const uint8_t *data, size_t size)
{
    size_t length = strnlen((const char *)data, size);
    while (length > 0 && data[length - 1] == ' ') {
        length--;
    }
    text_format(out, IDENTITY_TEXT_SIZE, "%.*s", (int)length, (const char *)data);
}

#endif
