#include "device/listen/silence.h"

#include "device/commissioning/run.h"

const struct procedure_set silent_procedures = {.unsupported_text = ONLY_LISTENS_TEXT};

double silent_load(const struct plant_spec *plant, size_t bus)
{
    (void)plant;
    (void)bus;
    return 0;
}

bool silent_next_frame(struct fieldbus *bus, struct frame *frame, int64_t now_us)
{
    (void)bus;
    (void)frame;
    (void)now_us;
    return false;
}

int64_t silent_next_frame_us(const struct fieldbus *bus)
{
    (void)bus;
    return NEVER;
}

void silent_close(struct fieldbus *bus, int64_t now_us)
{
    (void)bus;
    (void)now_us;
}

bool silent_is_closed(const struct fieldbus *bus)
{
    (void)bus;
    return true;
}
