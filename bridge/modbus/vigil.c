#include "bridge/modbus/vigil.h"

void vigil_note(struct vigil *vigil, int64_t waited_us)
{
    bool was_soon = waited_us <= VIGIL_US;
    if (vigil->is_due && !was_soon) {
        vigil->rests = VIGIL_RESTS;
    } else if (vigil->rests > 0) {
        vigil->rests--;
    }
    vigil->is_due = was_soon && vigil->rests == 0;
}
