/* Presets the counters of the process image. */
#include "tests/scenario/campaign/counters.h"

// NOLINTBEGIN(bugprone-suspicious-include)
#include "base/ring.c"
#include "base/snapshot.c"
#include "valve/image/image.c"
// NOLINTEND(bugprone-suspicious-include)

static void preset_ring(struct ring *ring)
{
    ring->pushed += NEAR_WRAP;
    ring->popped += NEAR_WRAP;
}

static void preset_versions(struct snapshots *table, size_t rows)
{
    for (size_t row = 0; row < rows; row++) {
        /* As far below the wrap, however wide a version is. */
        table->words[row * stride_of(table->whole_words)] = (word_t)0 - (0U - NEAR_WRAP);
    }
}

void counters_preset_image(struct image *image)
{
    preset_ring(image->requests);
    preset_ring(image->events);
    image->requests_confirmed += NEAR_WRAP;
    preset_versions(image->valves, image->plant->valve_count);
    preset_versions(image->details, image->plant->valve_count);
    preset_versions(image->buses, image->plant->bus_count);
    preset_versions(image->gateway, 1);
}

bool counters_image_has_wrapped(const struct image *image)
{
    return image->requests->popped < NEAR_WRAP && image->events->popped < NEAR_WRAP &&
           image->requests_confirmed < NEAR_WRAP && image->valves->words[0] < NEAR_WRAP &&
           image->details->words[0] < NEAR_WRAP && image->buses->words[0] < NEAR_WRAP &&
           image->gateway->words[0] < NEAR_WRAP;
}
