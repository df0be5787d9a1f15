/* What the narrator's files share. */
#ifndef DEVICE_LISTEN_NARRATION_H
#define DEVICE_LISTEN_NARRATION_H

#include "can/canopen/ids.h"
#include "can/j1939/receiver.h"
#include "device/listen/narrator.h"
#include "device/listen/portrait.h"

struct narrator {
    const struct valve_spec *nodes[MAX_NODE_ID + 1];
    struct portrait *portraits[MAX_NODE_ID + 1]; /* of those whose PDOs can be decoded */
    struct sdo_tap taps[MAX_NODE_ID + 1];        /* for all others */

    const struct valve_spec *stations[J1939_GLOBAL + 1];
    const struct valve_spec *numbered[MAX_AUX_VALVES];
    struct receiver *receiver;
    struct outbox unsent;
};

void narrate_canopen(struct narrator *narrator, const struct frame *frame, struct telling *telling);
void narrate_j1939(struct narrator *narrator, const struct frame *frame, int64_t now_us,
                   struct telling *telling);

/* Each adds to the text. */
__attribute__((format(printf, 2, 3))) void tell(struct telling *telling, const char *format, ...);
void tell_command(struct telling *telling, const struct valve_type *type,
                  const struct command *command);
void tell_feedback(struct telling *telling, const struct valve_type *type,
                   const struct feedback *feedback);

#endif
