/* Tracks which targets a newer connection has written. */
#include "bridge/modbus/late_writes.h"

#include "base/array.h"
#include "base/clock.h"

static uint64_t bit_of(size_t target)
{
    return UINT64_C(1) << target % 64;
}

static bool has_any(const struct targets *targets)
{
    uint64_t any = 0;
    for (size_t i = 0; i < ARRAY_LENGTH(targets->bits); i++) {
        any |= targets->bits[i];
    }
    return any != 0;
}

bool overtaking_note_silence(struct overtaking *own, int64_t silence_us,
                             int64_t shortest_timeout_us)
{
    if (silence_us <= shortest_timeout_us || !has_any(&own->overtaken)) {
        return false;
    }
    bool begins = own->silence_us == 0;
    own->silence_us = later(own->silence_us, silence_us);
    return begins;
}

bool overtaking_is_late(const struct overtaking *own, size_t target, int64_t timeout_us)
{
    return own->silence_us > timeout_us && (own->overtaken.bits[target / 64] & bit_of(target)) != 0;
}

/* A suspect stop is applied, but does not show that a start which follows it is current. */
void overtaking_note_written(struct overtaking *own, size_t target)
{
    own->written.bits[target / 64] |= bit_of(target);
    if (own->silence_us == 0) {
        own->overtaken.bits[target / 64] &= ~bit_of(target);
    }
}

void overtaking_note_refused(struct overtaking *own, size_t target)
{
    own->refused.bits[target / 64] |= bit_of(target);
}

void overtaking_end_suspicion(struct overtaking *own)
{
    for (size_t i = 0; i < ARRAY_LENGTH(own->refused.bits); i++) {
        own->overtaken.bits[i] &= ~own->refused.bits[i];
    }
    own->refused = (struct targets){0};
    own->silence_us = 0;
}

bool overtaking_take_written(struct overtaking *own, struct targets *written)
{
    *written = own->written;
    own->written = (struct targets){0};
    return has_any(written);
}

void overtaking_learn(struct overtaking *older, const struct targets *written)
{
    for (size_t i = 0; i < ARRAY_LENGTH(written->bits); i++) {
        older->overtaken.bits[i] |= written->bits[i];
    }
}
