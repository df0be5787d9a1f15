/* Where a bus's procedure lies while it passes between the threads. */
#ifndef VALVE_IMAGE_PROCEDURE_DESK_H
#define VALVE_IMAGE_PROCEDURE_DESK_H

#include "valve/procedure.h"

#include <stdatomic.h>

enum desk_state {
    DESK_FREE,
    DESK_FILLING,
    DESK_ORDERED, /* in this state and the next, order and report are the bus thread's */
    DESK_ABANDONED,
    DESK_DONE,
};

struct procedure_desk {
    _Atomic enum desk_state state;
    struct procedure_order order;
    struct procedure_report report;
};

struct procedure_desk *image_procedure_desk(struct image *image, size_t bus);

/* ---- The bus thread ---- */

bool desk_has_order(const struct procedure_desk *desk);
bool desk_is_abandoned(const struct procedure_desk *desk);

/* Hands it back. It must not be touched afterwards. */
void desk_finish(struct procedure_desk *desk);

#endif
