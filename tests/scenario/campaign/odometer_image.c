/* Presets the counters of the process image. */
#include "tests/scenario/campaign/odometer.h"

// NOLINTBEGIN(bugprone-suspicious-include)
#include "base/ring.c"
#include "base/snapshot.c"
#include "valve/image/image.c"
// NOLINTEND(bugprone-suspicious-include)

static void wind_ring(struct ring *ring)
{
    ring->pushed += WOUND_TO;
    ring->popped += WOUND_TO;
}

static void wind_versions(struct snapshots *table, size_t rows)
{
    for (size_t row = 0; row < rows; row++) {
        /* As far below the wrap, however wide a version is. */
        table->words[row * stride_of(table->whole_words)] = (word_t)0 - (0U - WOUND_TO);
    }
}

void odometer_wind_image(struct image *image)
{
    wind_ring(image->requests);
    wind_ring(image->events);
    image->requests_confirmed += WOUND_TO;
    wind_versions(image->valves, image->plant->valve_count);
    wind_versions(image->details, image->plant->valve_count);
    wind_versions(image->buses, image->plant->bus_count);
    wind_versions(image->gateway, 1);
}

bool odometer_image_has_wrapped(const struct image *image)
{
    return image->requests->popped < WOUND_TO && image->events->popped < WOUND_TO &&
           image->requests_confirmed < WOUND_TO && image->valves->words[0] < WOUND_TO &&
           image->details->words[0] < WOUND_TO && image->buses->words[0] < WOUND_TO &&
           image->gateway->words[0] < WOUND_TO;
}
