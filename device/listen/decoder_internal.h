/* What the decoder's files share. */
#ifndef DEVICE_LISTEN_DECODER_INTERNAL_H
#define DEVICE_LISTEN_DECODER_INTERNAL_H

#include "can/canopen/ids.h"
#include "can/j1939/transport.h"
#include "device/listen/decoder.h"
#include "device/listen/observed_device.h"

struct decoder {
    const struct valve_spec *nodes[MAX_NODE_ID + 1];
    struct observed_device *observed[MAX_NODE_ID + 1]; /* of the nodes whose PDOs can be decoded */
    struct sdo_tap taps[MAX_NODE_ID + 1];              /* for all others */

    const struct valve_spec *stations[J1939_GLOBAL + 1];
    const struct valve_spec *numbered[MAX_AUX_VALVES];
    struct receiver *receiver;
    struct outbox unsent;
};

void decode_canopen_frame(struct decoder *decoder, const struct frame *frame,
                          struct decoded *decoded);
void decode_j1939_frame(struct decoder *decoder, const struct frame *frame, int64_t now_us,
                        struct decoded *decoded);

/* Each appends to `decoded->text`. */
__attribute__((format(printf, 2, 3))) void append(struct decoded *decoded, const char *format, ...);
void describe_command(struct decoded *decoded, const struct valve_type *type,
                      const struct command *command);
void describe_feedback(struct decoded *decoded, const struct valve_type *type,
                       const struct feedback *feedback);

#endif
