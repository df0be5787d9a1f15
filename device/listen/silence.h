/* What the listening protocols share: no frame to send, no load, and no procedure. */
#ifndef DEVICE_LISTEN_SILENCE_H
#define DEVICE_LISTEN_SILENCE_H

#include "device/fieldbus.h"

extern const struct procedure_set silent_procedures;

double silent_load(const struct plant_spec *plant, size_t bus);
bool silent_next_frame(struct fieldbus *bus, struct frame *frame, int64_t now_us);
int64_t silent_next_frame_us(const struct fieldbus *bus);
void silent_close(struct fieldbus *bus, int64_t now_us);
bool silent_is_closed(const struct fieldbus *bus);

/* For the initialiser of a `struct fieldbus_protocol`. */
#define SILENT_PROTOCOL                                                                            \
    .planned_load = silent_load, .next_frame = silent_next_frame,                                  \
    .next_frame_us = silent_next_frame_us, .close = silent_close, .is_closed = silent_is_closed,   \
    .procedures = &silent_procedures

#endif
