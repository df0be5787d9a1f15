/* Explains in plain text why a valve does not move. */
#ifndef BRIDGE_JSON_EXPLAIN_H
#define BRIDGE_JSON_EXPLAIN_H

#include "valve/image/image.h"

/* All that the image knows about one valve. */
struct valve_view {
    const struct valve_spec *spec;
    const struct bus_spec *bus;
    int64_t at_us;
    struct valve_status status;
    struct valve_detail detail;
    enum bus_state bus_state;
    unsigned all_stop;
};

struct valve_view valve_view_read(const struct image *image, size_t valve);

void valve_view_read_at(const struct image *image, size_t valve, int64_t now_us,
                        struct valve_view *view);

struct explanation {
    char text[2 * ERROR_TEXT_SIZE];
};

/* The text is empty for a valve that runs without a problem. */
struct explanation explain_state(const struct valve_view *view);

/* The text is empty if the image shows no reason to refuse this jog. */
struct explanation explain_jog_refusal(const struct valve_view *view,
                                       const struct command *command);

struct explanation explain_jog_end(const struct valve_view *view);

#endif
