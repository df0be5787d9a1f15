#include "tests/scenario/campaign/odometer.h"

// NOLINTBEGIN(bugprone-suspicious-include)
#include "base/ring.c"
#include "base/snapshot.c"
#include "valve/image.c"
// NOLINTEND(bugprone-suspicious-include)

static void wind_ring(struct ring *ring, uint32_t to)
{
    ring->pushed += to;
    ring->popped += to;
}

static void wind_versions(struct snapshots *table, size_t rows, uint32_t to)
{
    for (size_t row = 0; row < rows; row++) {
        /* As far below the wrap, however wide a version is. */
        table->words[row * stride_of(table->whole_words)] = (word_t)0 - (0U - to);
    }
}

void odometer_wind_image(struct image *image, uint32_t to)
{
    wind_ring(image->requests, to);
    wind_ring(image->events, to);
    image->requests_confirmed += to;
    wind_versions(image->valves, image->plant->valve_count, to);
    wind_versions(image->details, image->plant->valve_count, to);
    wind_versions(image->buses, image->plant->bus_count, to);
    wind_versions(image->gateway, 1, to);
}

bool odometer_has_wrapped(const struct image *image, uint32_t from)
{
    return image->requests->popped < from && image->events->popped < from &&
           image->valves->words[0] < from && image->details->words[0] < from &&
           image->buses->words[0] < from && image->gateway->words[0] < from;
}
