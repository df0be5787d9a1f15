/* A PDO's mapping: which object is at which bit of the frame. */
#ifndef CAN_CANOPEN_MAPPING_H
#define CAN_CANOPEN_MAPPING_H

#include "can/frame.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MAPPING_MAX_ENTRIES 8

/* An entry is index << 16 | sub-index << 8 | bits, as in objects 0x1600 and 0x1A00. */
struct mapping {
    size_t count;
    uint32_t entries[MAPPING_MAX_ENTRIES];
};

struct field {
    unsigned offset; /* in bits */
    unsigned bits;   /* 0 if the object is not mapped: it is then not written, and reads 0 */
};

/* The PDO's length in bytes, which can be more than a frame has. */
size_t mapping_length(const struct mapping *mapping);

/* Where the object is mapped with that width, under any sub-index. */
struct field mapping_find(const struct mapping *mapping, uint16_t index, unsigned bits);

/* For fields of a mapping that fits a frame. The bits that field_put sets must be clear. */
void field_put(struct field field, struct frame *frame, int32_t value);
int32_t field_get(struct field field, const struct frame *frame);

#endif
