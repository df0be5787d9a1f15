/* PDOs whose content is set by a mapping object. A PDO is named by its index, such as 0x1400. */
#ifndef SIM_CANOPEN_MAPPING_H
#define SIM_CANOPEN_MAPPING_H

#include "sim/canopen/node.h"

#define SIM_MAX_MAPPED 8

struct sim_mapping {
    size_t length; /* of the PDO, in bytes */
    size_t count;
    struct {
        struct sim_object *object;
        unsigned first_bit;
    } fields[SIM_MAX_MAPPED]; /* without the dummies */
};

/* An abort code if the mapping cannot be used, or 0. */
uint32_t sim_mapping_read(const struct sim_device *device, uint16_t pdo,
                          struct sim_mapping *mapping);

uint64_t sim_mapping_pack(const struct sim_mapping *mapping);

/* Whether the frame neither enables nor resets a valve, and has set-points of zero. */
bool sim_mapping_is_stop(const struct sim_mapping *mapping, const struct frame *frame);

/* Refuses changes to a PDO that is in use, and a mapping that is no good. 0 for other objects. */
uint32_t sim_mapping_check_write(const struct sim_device *device, const struct sim_row *row,
                                 uint32_t value);

#endif
