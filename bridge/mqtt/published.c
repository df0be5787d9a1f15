/* Compares a valve with what was last published of it. */
#include "bridge/mqtt/published.h"

#include "bridge/json/payloads.h"

#include <math.h>
#include <string.h>

#define NO_VALUE INT32_MIN

/* A change of exactly the dead band must count as within it, despite rounding errors. */
#define BAND_MARGIN (1 + 1e-9)

static int32_t hundredths_of(double value)
{
    return isnan(value) ? NO_VALUE : (int32_t)lround(value * 100);
}

static struct published summarise(const struct valve_type *type, const struct valve_status *status,
                                  enum bus_state bus, unsigned all_stop)
{
    const bool flags[] = {status->ready,         status->target_reached,   status->ramp_running,
                          status->local_control, status->pressure_control, status->commanded,
                          status->resetting};
    uint32_t bits = 0;
    for (size_t i = 0; i < sizeof flags / sizeof flags[0]; i++) {
        bits = bits << 1 | flags[i];
    }
    return (struct published){
        {payload_round(type, status->actual[0]), payload_round(type, status->actual[1])},
        {
            {hundredths_of(status->sent[0]), hundredths_of(status->sent[1])},
            {status->state, status->trip, status->device_mode, status->owner_mode, status->refusal,
             bus, all_stop, bits},
            status->detail_revision,
            status->changeover,
            {type->live != NULL && status->is_fresh ? status->status_word : -1,
             hundredths_of(status->live.temperature_c), hundredths_of(status->live.inputs[0]),
             hundredths_of(status->live.inputs[1]), hundredths_of(status->live.inputs[2])},
        },
    };
}

struct published published_of(const struct valve_view *view)
{
    return summarise(view->spec->type, &view->status, view->bus_state, view->all_stop);
}

static double band_of(const struct dead_bands *bands, const char *name)
{
    const struct {
        const char *name;
        double band;
    } named[] = {
        {"position", bands->position}, {"spool", bands->position},    {"swivel", bands->swivel},
        {"flow", bands->flow},         {"pressure", bands->pressure},
    };
    for (size_t i = 0; i < sizeof named / sizeof named[0]; i++) {
        if (strcmp(name, named[i].name) == 0) {
            return named[i].band;
        }
    }
    return bands->other;
}

static bool is_beyond_band(double before, double now, double band)
{
    if (isnan(before) || isnan(now)) {
        return !isnan(before) || !isnan(now);
    }
    return fabs(now - before) > band * BAND_MARGIN;
}

bool published_is_outdated(const struct published *published, const struct dead_bands *bands,
                           const struct image *image, size_t valve,
                           const struct valve_status *status)
{
    const struct valve_spec *spec = &image_plant(image)->valves[valve];
    struct bus_status bus = image_read_bus(image, spec->bus);
    struct gateway_status gateway = image_read_gateway(image);
    struct published now = summarise(spec->type, status, bus.state, gateway.all_stop);
    for (size_t i = 0; i < valve_type_actual_count(spec->type); i++) {
        if (is_beyond_band(published->actual[i], now.actual[i],
                           band_of(bands, spec->type->values[i]->name))) {
            return true;
        }
    }
    return memcmp(&now.exact, &published->exact, sizeof now.exact) != 0;
}
